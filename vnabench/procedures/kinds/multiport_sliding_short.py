"""A reciprocal N-port, from one analyser port, a sliding short and loads."""

from dataclasses import replace
from itertools import combinations
from typing import Literal

from pydantic import ConfigDict, Field

from vnabench import calibration as cal
from vnabench.errors import InputError, warn
from vnabench.procedures.config.common import Delay, Pair, Whole, pair_name
from vnabench.procedures.kinds import sliding, terminations
from vnabench.procedures.notices import collected
from vnabench.procedures.plan.procedure import (
    Evidence,
    Reduction,
    Rig,
    Slide,
    device_setup,
    typical,
)
from vnabench.procedures.plan.steps import Reading


class Settings(terminations.PairwiseSettings, sliding.SlidingSettings):
    """A reciprocal N-port, from one analyser port, a sliding short and loads."""

    model_config = ConfigDict(title="multiport-sliding-short")
    kind: Literal["multiport-sliding-short"]
    delays: dict[Pair, Delay] = Field({}, description="Each path's rough delay, for its sign")
    inverting: list[Pair] = Field([], description="The paths that add 180 degrees to their delay")
    exclude: dict[Pair, list[Whole]] = Field({}, description="Positions to leave out, for a pair")


def plan(settings: Settings, rig: Rig) -> list[Reading]:
    for pair in (*settings.delays, *settings.inverting, *settings.exclude):
        if max(pair) > settings.ports:
            raise InputError(f"a {settings.ports}-port has no pair {pair_name(pair)}")
    positions = sliding.distances(settings, rig)
    readings = terminations.load_readings(settings, rig, (1,))
    for driven, slid in _pairs(settings):
        _kept(settings, (driven, slid))
        setup = device_setup(rig, (driven,), settings.ports, slider=slid)
        readings += sliding.slide_readings(_prefix((driven, slid)), setup, positions)
    return readings


def reduce(settings: Settings, rig: Rig, evidence: Evidence) -> Reduction:
    slides = {pair: _fitted(settings, rig, evidence, pair) for pair in _pairs(settings)}
    assembly = cal.assemble_reciprocal(
        {pair: sliding.two_port(slide, evidence) for pair, slide in slides.items()},
        terminations.known_loads(settings, rig, evidence),
        settings.solve_terminations,
        delays=settings.delays,
        inverting=settings.inverting,
        line=evidence.line,
        ports=settings.ports,
        reflections=terminations.extra_reflections(settings, evidence),
    )
    result = terminations.reduction(settings, assembly)
    redundant = [slide for slide in slides.values() if sliding.spare(settings, slide.labels)]
    noises = [slide.fit.noise for slide in redundant if slide.fit.noise is not None]
    facts = {
        f"{key}, {slide.label}": text
        for slide in slides.values()
        for key, text in sliding.corrections(slide.fit).items()
    }
    return replace(
        result,
        residuals={**result.residuals, **{x.label: x.fit.residual for x in redundant}},
        sign_settled=assembly.sign_settled,
        slides=list(slides.values()),
        facts={**result.facts, **facts},
        scatter=typical(noises),
    )


def _pairs(settings: Settings) -> list[tuple[int, int]]:
    """Return (driven port, port with the short), so that the cable moves as seldom as it can."""
    return list(combinations(range(1, settings.ports + 1), 2))


def _prefix(pair: tuple[int, int]) -> str:
    return f"pair-{pair[0]}-{pair[1]}-"


def _excluded(settings: Settings, pair: tuple[int, int]) -> list[int]:
    return [*settings.exclude.get(pair, []), *settings.exclude.get((pair[1], pair[0]), [])]


def _kept(settings: Settings, pair: tuple[int, int]) -> list[int]:
    return sliding.kept(settings, _excluded(settings, pair))


def _fitted(settings: Settings, rig: Rig, evidence: Evidence, pair: tuple[int, int]) -> Slide:
    numbers, label = _kept(settings, pair), f"pair {pair_name(pair)}"
    with collected():
        slide = sliding.fitted(settings, rig, evidence, numbers, label=label, prefix=_prefix(pair))
    # Signs and isolated pairs are the assembly's to judge.
    for mistake in slide.fit.mistakes:
        warn(f"{label.capitalize()}: {mistake}")
    if slide.fit.suspect is not None:
        without = ",".join(
            map(str, sorted([*_excluded(settings, pair), numbers[slide.fit.suspect]]))
        )
        key = f"procedure.exclude.{pair_name(pair)}"
        warn(f'To leave it out: vnabench reprocess FOLDER --set "{key}=[{without}]"')
    return slide
