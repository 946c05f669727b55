"""A reciprocal N-port, from one analyser port, a sliding short and loads."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.findings import announce, collected
from vnabench.network.arrays import Real
from vnabench.procedures.config.common import Delay, Pair, Whole, pair_name
from vnabench.procedures.kinds import sliding, terminations
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import DeviceData, Reduction, Slide
from vnabench.procedures.plan.rig import Rig

if TYPE_CHECKING:
    from vnabench.procedures.kinds.real_short import KnownShort


class MultiportSlidingShort(terminations.Pairwise, sliding.Sliding):
    """A reciprocal N-port, from one analyser port, a sliding short and loads."""

    kind: Literal["multiport-sliding-short"]
    delays: dict[Pair, Delay] = Field({}, description="Each path's rough delay, for its sign")
    inverting: list[Pair] = Field([], description="The paths that add 180 degrees to their delay")
    exclude: dict[Pair, list[Whole]] = Field({}, description="Positions to leave out, for a pair")

    def plan(self, rig: Rig) -> list[Acquisition]:
        for pair in (*self.delays, *self.inverting, *self.exclude):
            if max(pair) > self.ports:
                raise InputError(f"a {self.ports}-port has no pair {pair_name(pair)}")
        positions = sliding.distances(self, rig)
        planned = terminations.acquisitions(self, rig, (1,))
        planned += sliding.short_acquisitions(self, rig, positions)
        for driven, slid in self._pairs():
            sliding.kept(self, self._excluded((driven, slid)))
            setup = rig.device_setup((driven,), self.ports, slider=slid)
            planned += sliding.acquisitions(_prefix((driven, slid)), setup, positions)
        return planned

    def reduce(self, data: DeviceData) -> Reduction:
        short = sliding.find_short(self, data)
        slides = {pair: self._fit(data, short, pair) for pair in self._pairs()}
        assembly = cal.assemble_reciprocal(
            {pair: sliding.two_port(slide, data) for pair, slide in slides.items()},
            terminations.known_loads(self, data),
            self.solve_terminations,
            delays=self.delays,
            inverting=self.inverting,
            line=data.rig.line,
            ports=self.ports,
            reflections=terminations.extra_reflections(self, data),
        )
        terminations.check_load(self, data, assembly)
        result = terminations.reduction(self, assembly)
        redundant = self._redundant(slides.values())
        facts = {
            f"{key}, {slide.label}": text
            for slide in slides.values()
            for key, text in sliding.corrections(slide.fit).items()
        }
        result = replace(
            result,
            residuals={**result.residuals, **{x.label: x.fit.residual for x in redundant}},
            sign_settled=assembly.sign_settled,
            sign_assumed=assembly.sign_assumed,
            slides=list(slides.values()),
            facts={**result.facts, **facts},
            scatter=_scatter(redundant),
        )
        return short.finish(result)

    def fits(self, data: DeviceData) -> Reduction:
        short = sliding.find_short(self, data)
        slides = [self._fit(data, short, pair) for pair in self._pairs()]
        scatter = _scatter(self._redundant(slides))
        return Reduction(slides[0].fit.network, slides=slides, scatter=scatter)

    def _redundant(self, slides: Iterable[Slide]) -> list[Slide]:
        return [slide for slide in slides if sliding.spare(self, slide.labels)]

    def _pairs(self) -> list[tuple[int, int]]:
        """Return (driven port, port with the short), in the order that moves the cable least."""
        return list(combinations(range(1, self.ports + 1), 2))

    def _excluded(self, pair: tuple[int, int]) -> list[int]:
        return [*self.exclude.get(pair, []), *self.exclude.get((pair[1], pair[0]), [])]

    def _fit(self, data: DeviceData, short: "KnownShort", pair: tuple[int, int]) -> Slide:
        numbers, label = sliding.kept(self, self._excluded(pair)), f"pair {pair_name(pair)}"
        with collected():
            slide = sliding.fit_slide(self, data, short, numbers, label=label, prefix=_prefix(pair))
        # Signs and isolated pairs are the assembly's to judge.
        announce(mistake.within(label.capitalize()) for mistake in slide.fit.mistake_findings)
        if slide.fit.suspect is not None:
            without = [*self._excluded(pair), numbers[slide.fit.suspect]]
            sliding.advise_excluding(data, f"exclude.{pair_name(pair)}", without)
        return slide


def _prefix(pair: tuple[int, int]) -> str:
    return f"pair-{pair[0]}-{pair[1]}-"


def _scatter(slides: list[Slide]) -> Real | None:
    """Return the median of the fits' estimates (F,) of the noise, passing over those that fail."""
    if not (estimates := [x.fit.noise for x in slides if x.fit.noise is not None]):
        return None
    stacked = np.array(estimates)
    missing = np.isnan(stacked).all(axis=0)
    return np.where(missing, np.nan, np.nanmedian(np.where(missing, 0, stacked), axis=0))
