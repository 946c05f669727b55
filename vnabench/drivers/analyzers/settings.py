"""What to sweep, and how a sweep is cut into segments that an instrument can take."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real as Number
from typing import Any

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Real
from vnabench.units import format_quantity

_MOST_POINTS = 10_000_001
_MOST_AVERAGES = 1_000_000
_USUAL_BANDWIDTH = 1e3
_SETTLING = 50e-6


@dataclass(frozen=True)
class SweepSettings:
    """A linear sweep, in Hz and dBm. None leaves the instrument's own value."""

    start: float
    stop: float
    points: int
    if_bandwidth: float | None = None
    power: float | None = None
    averages: int = 1

    def __post_init__(self) -> None:
        vars(self).update(
            start=_frequency(self.start, "start"),
            stop=_frequency(self.stop, "stop"),
            points=whole_number(self.points, "points", _MOST_POINTS),
            averages=whole_number(self.averages, "averages", _MOST_AVERAGES),
        )
        if self.if_bandwidth is not None:
            vars(self).update(if_bandwidth=_frequency(self.if_bandwidth, "if_bandwidth"))
        if self.power is not None:
            vars(self).update(power=_finite(self.power, "power", "dBm"))
        if self.stop < self.start:
            start, stop = (format_quantity(x, "frequency", 12) for x in (self.start, self.stop))
            raise InputError(f"the sweep stops at {stop}, below its start at {start}")
        if (self.start == self.stop) != (self.points == 1):
            raise InputError("a sweep has one point if start equals stop, and otherwise more")

    @property
    def frequencies(self) -> Real:
        """The nominal axis; an instrument's own may differ by its rounding."""
        return np.linspace(self.start, self.stop, self.points)

    def duration(self, ports: int | Sequence[int] = 1) -> float:
        """Return the rough time in seconds to drive these ports, or this many, in turn."""
        count = len(ports) if isinstance(ports, Sequence) else ports
        return count * self.averages * single_sweep_seconds(self.points, self.if_bandwidth)


@dataclass(frozen=True)
class Segment:
    """One sweep as the instrument takes it; `keep` picks the points that are wanted of it."""

    start: float
    stop: float
    points: int
    if_bandwidth: float | None
    power: float | None
    averages: int
    keep: slice


def single_sweep_seconds(points: int, if_bandwidth: float | None) -> float:
    return points * (1 / (if_bandwidth or _USUAL_BANDWIDTH) + _SETTLING)


def split(settings: SweepSettings, counts: Sequence[int], most_averages: int) -> list[Segment]:
    """Cover a sweep with segments whose sizes are among `counts`, which rise.

    Their averaging count divides the one asked for, so that equal repeats make up the rest.
    """
    f, wanted = settings.frequencies, settings.averages
    averages = next(n for n in range(min(wanted, most_averages), 0, -1) if wanted % n == 0)

    def segment(first: int, last: int, points: int, keep: slice) -> Segment:
        band = float(f[first]), float(f[last])
        return Segment(*band, points, settings.if_bandwidth, settings.power, averages, keep)

    if f.size < counts[0]:
        return [segment(0, -1, *_finer(f.size, counts))]
    segments, done = [], 0
    while done < f.size:
        points = counts[max(bisect_right(counts, f.size - done) - 1, 0)]
        first = min(done, f.size - points)  # a remainder too short to sweep reaches back
        segments.append(segment(first, first + points - 1, points, slice(done - first, None)))
        done = first + points
    return segments


def whole_number(value: object, name: str, most: int) -> int:
    """Return a count from 1 to `most`, or refuse it."""
    number: Any = value if isinstance(value, Number) and not isinstance(value, bool) else 0
    if not (1 <= number <= most and number % 1 == 0):
        raise InputError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
    return int(number)


def _finer(points: int, counts: Sequence[int]) -> tuple[int, slice]:
    """Return the size of a sweep that holds one of too few points, and where they lie in it."""
    if points == 1:
        return counts[0], slice(1)
    for count in counts:
        if (count - 1) % (points - 1) == 0:
            return count, slice(None, None, (count - 1) // (points - 1))
    raise InputError(f"this analyser cannot sweep {points} points; ask for {counts[0]} or more")


def _finite(value: object, name: str, unit: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Number) or not math.isfinite(value):
        raise InputError(f"{name} must be a number in {unit}, not {value!r}")
    return float(value)


def _frequency(value: object, name: str) -> float:
    if (hertz := _finite(value, name, "Hz")) <= 0:
        raise InputError(f"{name} must be above 0 Hz, not {value!r}")
    return hertz
