"""Where a sliding short is put, and its sweeps on the bare test port."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.findings import announce
from vnabench.formats.spec import FilledIn, Length
from vnabench.network import Line, Standard, Waveguide
from vnabench.procedures.plan.acquisition import STAGE, Acquisition
from vnabench.procedures.plan.rig import Rig
from vnabench.procedures.plan.setup import Part
from vnabench.units import format_quantity

_MOST_POSITIONS = 1000
# Sums of steps are rounded to this many decimals of a metre, so that 7 x 2.5 mm is 17.5 mm.
_DECIMALS = 12


class SpacingSpec(FilledIn):
    """Equally spaced positions; with `count` alone they are planned."""

    start: Length | None = Field(None, description="The first position; 0 mm by default")
    step: Length | None = Field(None, description="From one to the next")
    stop: Length | None = Field(None, description="The last position, instead of a step")
    count: int = Field(le=_MOST_POSITIONS, description="How many")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step is not None and self.stop is not None:
            raise InputError("give 'step' or 'stop', not both")
        if self.step is None and self.stop is None and self.start is not None:
            raise InputError("give 'step' or 'stop' too, or 'count' alone for planned positions")
        if self.count < 3:
            raise InputError(f"a fit needs at least three distinct positions, not {self.count}")
        return self


Positions = Literal["auto"] | SpacingSpec | list[Length]


def spacing_of(given: Positions) -> SpacingSpec | list[float]:
    return SpacingSpec(count=8) if given == "auto" else given


def choose_positions(given: Positions, rig: Rig) -> list[float]:
    """Return the positions, and warn where they are poor."""
    from vnabench.calibration.sliding.planning import position_findings

    line, spacing = line_of(rig), spacing_of(given)
    chosen = spacing if isinstance(spacing, list) else _spaced(spacing, rig, line)
    if len(chosen) > _MOST_POSITIONS:
        raise InputError(f"there are more than the limit of {_MOST_POSITIONS} positions")
    announce(position_findings(rig.f, line, chosen))
    if rig.uncertainty.guide_width is not None and not isinstance(line, Waveguide):
        raise InputError("'uncertainty.guide_width' is given, but the line is not a waveguide")
    return chosen


def pin_positions(given: Positions, chosen: Sequence[float]) -> dict[str, object]:
    """Return the key that fixes the positions, if a planner chose them."""
    spacing = spacing_of(given)
    if isinstance(spacing, list) or spacing.step is not None or spacing.stop is not None:
        return {}
    return {"positions": [format_quantity(x, "length", 12) for x in chosen]}


def kept_numbers(
    spacing: SpacingSpec | Sequence[float], exclude: Sequence[int], needed: int
) -> list[int]:
    """Return the numbers of the positions that are not left out, if they are enough."""
    total = spacing.count if isinstance(spacing, SpacingSpec) else len(spacing)
    if wrong := [number for number in exclude if not 1 <= number <= total]:
        raise InputError(f"cannot exclude position {wrong[0]}: they are numbered 1 to {total}")
    numbers = [number for number in range(1, total + 1) if number not in exclude]
    places = numbers if isinstance(spacing, SpacingSpec) else {spacing[n - 1] for n in numbers}
    if len(places) < needed:
        raise InputError(
            f"this fit needs at least {needed} distinct positions, and has {len(places)}"
        )
    return numbers


def slide_name(number: int) -> str:
    return f"slide-{number:02}"


def slide_on_port(rig: Rig, positions: Sequence[float]) -> list[Acquisition]:
    """Return the sweeps of the short with nothing between it and the test port."""
    short = Standard("sliding short", "short")
    setup = rig.setup(Part("standard", ((1, 1),), short.name, port=2, standard=short))
    return [
        Acquisition(slide_name(number), setup, (1,), {STAGE: position})
        for number, position in enumerate(positions, start=1)
    ]


def line_of(rig: Rig) -> Line:
    if rig.line is None:
        raise InputError("a sliding short needs its 'line', such as 'line: WR-90' or 'line: coax'")
    return rig.line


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
