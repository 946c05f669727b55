"""Stepping the short and fitting its readings, for the procedures that have one."""

from collections.abc import Sequence, Sized
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vnabench import calibration as cal
from vnabench.calibration.sliding.planning import position_findings
from vnabench.errors import InputError
from vnabench.findings import announce, warn
from vnabench.formats.spec import FilledIn, Length, key_error
from vnabench.network import Line, Network, Waveguide
from vnabench.network.uncertainty import GUIDE_WIDTH, POSITIONS
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.plan.acquisition import STAGE, Acquisition
from vnabench.procedures.plan.connectors import connector, mated
from vnabench.procedures.plan.procedure import DeviceData, Procedure, Slide
from vnabench.procedures.plan.rig import Rig
from vnabench.procedures.plan.setup import Setup
from vnabench.units import format_quantity

MAX_POSITIONS = 1000
# Sums of steps are rounded to this many decimals of a metre, so that 7 x 2.5 mm is 17.5 mm.
_DECIMALS = 12


class SpacingSpec(FilledIn):
    """Equally spaced positions; with `count` alone they are planned."""

    start: Length | None = Field(None, description="The first position; 0 mm by default")
    step: Length | None = Field(None, description="From one to the next")
    stop: Length | None = Field(None, description="The last position, instead of a step")
    count: int = Field(le=MAX_POSITIONS, description="How many")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step is not None and self.stop is not None:
            raise InputError("give 'step' or 'stop', not both")
        if self.step is None and self.stop is None and self.start is not None:
            raise InputError("give 'step' or 'stop' too, or 'count' alone for planned positions")
        if self.count < 3:
            raise InputError(f"a fit needs at least three distinct positions, not {self.count}")
        return self


class Sliding(Procedure):
    """The keys of a sliding short."""

    positions: Literal["auto"] | SpacingSpec | list[Length] = Field(
        description="Distances from the device's port to the short: auto, a spacing or a list"
    )
    short: StandardEntry | None = Field(None, description="The short itself, if it is not ideal")
    method: Literal["likelihood", "circle"] = Field(
        "likelihood", description="circle is Wu's route"
    )
    fit_propagation: bool = Field(False, description="Fit the line's propagation constant too")
    fit_positions: bool = Field(False, description="Fit a correction to each position too")

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        if self.method == "circle" and self.fit_propagation:
            raise key_error("method", "the circle route cannot fit the propagation constant")
        return self

    @property
    def spacing(self) -> SpacingSpec | list[float]:
        return SpacingSpec(count=8) if self.positions == "auto" else self.positions

    @property
    def short_definition(self) -> StandardEntry | None:
        return self.short

    def error_sources(self, rig: Rig) -> list[str]:
        width = isinstance(rig.line, Waveguide) and not self.fit_propagation
        own = [*[POSITIONS] * (not self.fit_positions), *[GUIDE_WIDTH] * width]
        return [*super().error_sources(rig), *own]

    def pinned(self, positions: Sequence[float]) -> dict[str, object]:
        given = self.spacing
        if isinstance(given, list) or given.step is not None or given.stop is not None:
            return {}
        return {"positions": [format_quantity(x, "length", 12) for x in positions]}


def distances(settings: Sliding, rig: Rig) -> list[float]:
    """Return the positions, and warn where they are poor."""
    line, given = _line(rig.line), settings.spacing
    chosen = given if isinstance(given, list) else _spaced(given, rig, line)
    if len(chosen) > MAX_POSITIONS:
        raise InputError(f"there are more than the limit of {MAX_POSITIONS} positions")
    announce(position_findings(rig.f, line, chosen))
    if settings.short is not None:
        short = rig.standards.get(settings.short).network(rig.f)
        if short.ports != 1 or not short.s.all():
            raise InputError("the 'short' must be a one-port that reflects")
    if rig.uncertainty.guide_width is not None and not isinstance(line, Waveguide):
        raise InputError("'uncertainty.guide_width' is given, but the line is not a waveguide")
    return chosen


def acquisitions(prefix: str, setup: Setup, positions: Sequence[float]) -> list[Acquisition]:
    return [
        Acquisition(_name(prefix, number), setup, (1,), {STAGE: position})
        for number, position in enumerate(positions, start=1)
    ]


def kept(settings: Sliding, exclude: Sequence[int]) -> list[int]:
    """Return the numbers of the positions that are not left out, if they are enough."""
    total = len(given) if isinstance(given := settings.spacing, list) else given.count
    if wrong := [number for number in exclude if not 1 <= number <= total]:
        raise InputError(f"cannot exclude position {wrong[0]}: they are numbered 1 to {total}")
    numbers = [number for number in range(1, total + 1) if number not in exclude]
    distinct = len({given[n - 1] for n in numbers} if isinstance(given, list) else numbers)
    if distinct < (needed := 3 + settings.fit_propagation + settings.fit_positions):
        raise InputError(f"this fit needs at least {needed} distinct positions, and has {distinct}")
    return numbers


def spare(settings: Sliding, readings: Sized) -> bool:
    """Tell whether there are more readings than unknowns. Only then is there a residual."""
    return len(readings) > 3 + settings.fit_propagation


def fit_slide(
    settings: Sliding,
    data: DeviceData,
    numbers: Sequence[int],
    *,
    label: str = "",
    prefix: str = "",
    delay: float | None = None,
) -> Slide:
    """Fit the readings at the positions with these numbers."""
    names = [_name(prefix, number) for number in numbers]
    positions = [data.position(name) for name in names]
    short = settings.short and data.definition(data.rig.standards.get(settings.short))
    fit = cal.sliding_short(
        [data.corrected(name) for name in names],
        positions,
        _line(data.rig.line),
        reflection=short or -1,
        delay=delay,
        method=settings.method,
        fit_propagation=settings.fit_propagation,
        fit_positions=settings.fit_positions,
        position_uncertainty=data.rig.uncertainty.position,
        width_uncertainty=data.rig.uncertainty.guide_width,
        numbers=numbers,
        # Gain is judged for the run's whole result, unless its device is active.
        passive=False,
    )
    return Slide(label, tuple(format_quantity(x, "length") for x in positions), fit)


def advise_excluding(data: DeviceData, key: str, numbers: Sequence[int]) -> None:
    change = f"procedure.{key}=[{','.join(map(str, sorted(numbers)))}]"
    warn("exclude-position", f'To leave it out: vnabench reprocess {data.folder} --set "{change}"')


def two_port(slide: Slide, data: DeviceData) -> Network:
    """Return a fit's network, with the repeatability of the short's own connector."""
    if (sigma := data.rig.uncertainty.repeatability) is None:
        return slide.fit.network
    return mated(slide.fit.network, {2: data.definition(connector(sigma))})


def corrections(fit: cal.SlidingShortResult) -> dict[str, str]:
    """State each position's fitted correction, if they were fitted."""
    if fit.corrections is None:
        return {}
    return {"Position corrections": ", ".join(f"{x * 1e6:+z.1f}" for x in fit.corrections) + " um"}


def _name(prefix: str, number: int) -> str:
    return f"{prefix}position-{number:02}"


def _line(line: Line | None) -> Line:
    if line is None:
        raise InputError("a sliding short needs its 'line', such as 'line: WR-90' or 'line: coax'")
    return line


def _spaced(spacing: SpacingSpec, rig: Rig, line: Line) -> list[float]:
    start = spacing.start or 0.0
    if spacing.step is not None:
        positions = start + spacing.step * np.arange(spacing.count, dtype=float)
    elif spacing.stop is not None:
        positions = np.linspace(start, spacing.stop, spacing.count)
    elif rig.axis is None:
        raise InputError("positions can be planned only for a stage; list those of the files")
    else:
        least, greatest = rig.axis.reach_with_run_up
        least = max(least, 0.0)
        positions = cal.plan_positions(
            rig.f, line, spacing.count, greatest - least, resolution=rig.resolution, start=least
        )
    return [round(float(position), _DECIMALS) for position in positions]
