"""The geometry of a sliding short: where it may go, and from which side it arrives."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self

from vnabench.drivers.options import finite, not_negative, pause, positive
from vnabench.errors import InputError, suggestion
from vnabench.units import format_quantity

Approach = Literal["outward", "inward"]

# Metres; far below any stage's step, and far above the rounding of a sum of lengths.
ROUNDING = 1e-12
_APPROACHES: tuple[Approach, ...] = ("outward", "inward")


def millimetres(length: float) -> str:
    return f"{round(length * 1e3, 6) + 0.0:.9g} mm"


@dataclass(frozen=True)
class Axis:
    """How the short's distance from the device maps to the stage's own scale. Units are SI.

    scale = zero + direction * distance, and `travel` is on the scale. Each position is reached
    moving "outward" (to greater distance) or "inward", after a run-up of at least `backlash`.
    The stage then rests for `settle`, and must read within `tolerance` of the target.
    """

    travel: tuple[float, float]
    zero: float = 0.0
    direction: int = 1
    approach: Approach | None = None
    backlash: float = 0.2e-3
    settle: float = 0.0
    tolerance: float = 10e-6

    def __post_init__(self) -> None:
        if isinstance(self.direction, bool) or self.direction not in (1, -1):
            raise InputError(f"direction must be 1 or -1, not {self.direction!r}")
        if self.approach not in (None, *_APPROACHES):
            advice = suggestion(str(self.approach), _APPROACHES)
            raise InputError(f"approach cannot be {self.approach!r}; {advice}")
        checked = {
            "travel": _travel(self.travel),
            "zero": finite(self.zero, "zero", "length"),
            "direction": int(self.direction),
            "backlash": not_negative(self.backlash, "backlash", "length"),
            "settle": pause(self.settle, "settle"),
            "tolerance": positive(self.tolerance, "tolerance", "length"),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest distance within the travel."""
        least, greatest = sorted(self.to_distance(end) for end in self.travel)
        return least, greatest

    @property
    def reach_with_run_up(self) -> tuple[float, float]:
        """The part of `reach` that leaves room to take up the backlash."""
        least, greatest = self.reach
        if self.approach == "inward":
            return least, greatest - self.backlash
        return least + self.backlash, greatest

    @property
    def heading(self) -> int:
        """The sign, on the stage's scale, of the last motion towards each position."""
        return -self.direction if self.approach == "inward" else self.direction

    def to_scale(self, distance: float) -> float:
        return self.zero + self.direction * distance

    def to_distance(self, reading: float) -> float:
        return self.direction * (reading - self.zero) + 0.0

    def check(self, distances: Iterable[float]) -> None:
        """Refuse a distance beyond the travel."""
        least, greatest = self.reach
        for distance in distances:
            if not least - ROUNDING <= finite(distance, "a position") <= greatest + ROUNDING:
                raise InputError(
                    f"the position {format_quantity(distance, 'length', 9)} is beyond the stage's "
                    f"travel, which reaches from {millimetres(least)} to {millimetres(greatest)}"
                )

    def has_run_up(self, distance: float) -> bool:
        """Say whether there is room to take up the backlash before this position."""
        least, greatest = self.reach_with_run_up
        return least - ROUNDING <= distance <= greatest + ROUNDING

    def for_positions(self, distances: Iterable[float]) -> Self:
        """Check the positions and, if no side of approach is named, take the one with most room."""
        wanted = list(distances)
        self.check(wanted)
        if self.approach is not None:
            return self
        sides = (replace(self, approach=side) for side in _APPROACHES)
        return max(sides, key=lambda axis: sum(map(axis.has_run_up, wanted)))

    def run_up(self, start: float | None, target: float, *, taut: bool = False) -> float | None:
        """Return the reading to visit before `target`, or None if the stage can go straight there.

        All are on the stage's scale. `taut` says that `start` was itself approached properly.
        """
        if start is not None:
            ahead = self.heading * (target - start)
            if ahead >= (0 if taut else self.backlash) - ROUNDING:
                return None
        low, high = self.travel
        before = min(max(target - self.heading * self.backlash, low), high)
        return before if abs(before - target) > ROUNDING else None

    def nearest_step(self, reading: float, step: float) -> int:
        """Return the whole number of steps nearest to a reading that lies within the travel."""
        low, high = self.travel
        count = round(reading / step)
        count += (count * step < low - ROUNDING) - (count * step > high + ROUNDING)
        if not low - ROUNDING <= count * step <= high + ROUNDING:
            raise InputError(f"no step of {millimetres(step)} lies within the stage's travel")
        return count


def _travel(given: Iterable[object]) -> tuple[float, float]:
    ends = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if len(ends) != 2:
        raise InputError(f"travel must be two lengths, the low and the high end, not {given!r}")
    low, high = (finite(end, "travel", "length") for end in ends)
    if low >= high:
        raise InputError(
            f"travel must go from the low end to the high, not from {millimetres(low)} "
            f"to {millimetres(high)}; a scale that runs backwards needs 'direction: -1'"
        )
    return low, high
