"""What a run varies and reads beside its sweeps, and the states that follow from it."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from vnabench.procedures.plan.acquisition import Setting

POWER, TIME = "power", "time"


@dataclass(frozen=True)
class Steady:
    within: float
    duration: float
    timeout: float
    query: str | None


@dataclass(frozen=True)
class Control:
    """Something that is set or read. Its numbers are in its `unit`, and its times in seconds."""

    name: str
    unit: str = ""
    #: What it is set to in turn. A sensor has none.
    values: Sequence[float] = ()
    range: tuple[float, float] = (-math.inf, math.inf)
    by_hand: bool = False
    settle: float = 0.0
    tolerance: float | None = None
    share: float = 0.01
    #: The largest step, and the rest after each.
    ramp: tuple[float, float] | None = None
    park: float | None = None
    steady: Steady | None = None

    def setting(self, value: float) -> Setting:
        return Setting(value + 0.0, self.unit, self.by_hand)

    def agrees(self, value: float, read_back: float) -> bool:
        """Unless a tolerance is stated: within the `share`, and never nearer to another state."""
        if (allowed := self.tolerance) is None:
            (smallest, largest), levels = self._sizes, self._levels
            at = bisect_left(levels, value)
            gaps = (abs(x - value) for x in levels[max(at - 1, 0) : at + 2] if x != value)
            size = abs(value) or smallest
            # An instrument's resolution goes by its largest value.
            allowed = self.share * min(max(size, largest / 10), 10 * size)
            if levels[at : at + 1] == [value]:
                allowed = min(allowed, min(gaps, default=math.inf) / 2)
        return abs(read_back - value) <= allowed * (1 + 1e-9)

    @cached_property
    def _levels(self) -> list[float]:
        return sorted(set(self.values))

    @cached_property
    def _sizes(self) -> tuple[float, float]:
        """The smallest but for zero, and the largest."""
        sizes = [abs(x) for x in self.values if x] or [abs(x) for x in self.range if x]
        sizes = [x for x in sizes if math.isfinite(x)] or [1e-3]
        return min(sizes), max(sizes)


@dataclass(frozen=True)
class Experiment:
    """The states are numbered from 0. The first of the `varied` is the outermost loop."""

    varied: Sequence[Control] = ()
    sensors: Sequence[Control] = ()
    #: Where the outermost loop is time until stopped, the seconds from one round to the next.
    every: float | None = None
    #: The controls that are declared, and neither varied nor read.
    idle: Sequence[str] = ()

    @property
    def endless(self) -> bool:
        return self.every is not None

    @cached_property
    def count(self) -> int:
        """The number of states; if they are endless, of those in one round."""
        return math.prod(len(x.values) for x in self.varied) if self.varied else 0

    @cached_property
    def units(self) -> Mapping[str, str]:
        return {x.name: x.unit for x in (*self.varied, *self.sensors)}

    def control(self, name: str) -> Control | None:
        return next((x for x in self.varied if x.name == name), None)

    def places(self, number: int) -> list[int]:
        """Return how far each loop has come in a state."""
        places = []
        for control in reversed(self.varied[1:]):
            number, place = divmod(number, len(control.values))
            places.append(place)
        return [number, *reversed(places)]

    def state(self, number: int) -> dict[str, Setting]:
        state = {}
        for control, place in zip(self.varied, self.places(number), strict=True):
            every = self.every if control is self.varied[0] else None
            value = control.values[place] if every is None else round(place * every, 9)
            state[control.name] = control.setting(value)
        return state

    def neighbour(self, number: int) -> int | None:
        """Return the earlier state that differs from this one by one step of one loop."""
        places = self.places(number)
        moved = [loop for loop, place in enumerate(places) if place]
        return number - self._stride(moved[-1]) if moved else None

    def time_zero(self, number: int) -> int:
        """Return the state from which the time of this one counts."""
        loop = [x.name for x in self.varied].index(TIME)
        return number - number % self._stride(loop - 1) if loop else 0

    def _stride(self, loop: int) -> int:
        return math.prod(len(x.values) for x in self.varied[loop + 1 :])
