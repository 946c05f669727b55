"""What to sweep."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Real as Number
from typing import Any, Literal, Self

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
    """A sweep, in Hz and dBm. None leaves the instrument's own value.

    `centered`, `from_frequencies` and `from_segments` make the other forms.
    """

    start: float
    stop: float
    points: int
    if_bandwidth: float | None = None
    power: float | None = None
    averages: int = 1
    spacing: Literal["linear", "log"] = field(default="linear", kw_only=True)
    listed: tuple[float, ...] = field(default=(), kw_only=True, repr=False)
    segments: tuple["SweepSettings", ...] = field(default=(), kw_only=True, repr=False)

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

        if self.spacing not in ("linear", "log"):
            raise InputError(f"spacing is 'linear' or 'log', not {self.spacing!r}")
        if self.listed or self.segments:
            self._check_parts()

    @classmethod
    def centered(cls, center: float, span: float, points: int, **settings: Any) -> Self:
        middle, half = _frequency(center, "center"), _finite(span, "span", "Hz") / 2
        if not 0 <= half < middle:
            raise InputError("span must be from 0 Hz to less than twice the center")
        return cls(middle - half, middle + half, points, **settings)

    @classmethod
    def from_frequencies(cls, frequencies: Iterable[float], **settings: Any) -> Self:
        """Sweep a list of rising frequencies."""
        f = tuple(_frequency(x, "each frequency") for x in frequencies)
        if not f:
            raise InputError("the list of frequencies is empty")
        _refuse_falling(pairwise(f), "frequencies must rise")
        return cls(f[0], f[-1], len(f), listed=f, **settings)

    @classmethod
    def from_segments(cls, segments: Iterable["SweepSettings"], **settings: Any) -> Self:
        """Join rising sweeps. Each may have its own IF bandwidth and power."""
        parts = tuple(segments)
        if not parts or not all(isinstance(x, SweepSettings) for x in parts):
            raise InputError("segments are one or more SweepSettings")
        if any(x.segments or x.averages != 1 for x in parts):
            raise InputError("a segment has neither segments nor averages of its own")
        joints = ((low.stop, high.start) for low, high in pairwise(parts))
        _refuse_falling(joints, "each segment must start above the end of the one before")
        points = sum(x.points for x in parts)
        return cls(parts[0].start, parts[-1].stop, points, segments=parts, **settings)

    @property
    def frequencies(self) -> Real:
        """The nominal axis; an instrument's own may differ by its rounding."""
        if self.segments:
            return np.concatenate([x.frequencies for x in self.segments])
        if self.listed:
            return np.array(self.listed)
        return spaced(self.start, self.stop, self.points, self.spacing)

    @property
    def parts(self) -> list["SweepSettings"]:
        """The segments, with what they inherit filled in; or else the sweep itself."""
        return [
            replace(
                x,
                if_bandwidth=x.if_bandwidth or self.if_bandwidth,
                power=self.power if x.power is None else x.power,
                averages=self.averages,
            )
            for x in self.segments
        ] or [self]

    def duration(self, ports: int | Sequence[int] = 1) -> float:
        """Return the rough time in seconds to drive these ports, or this many, in turn."""
        count = len(ports) if isinstance(ports, Sequence) else ports
        once = sum(single_sweep_seconds(x.points, x.if_bandwidth) for x in self.parts)
        return count * self.averages * once

    def _check_parts(self) -> None:
        f = self.frequencies
        agree = (f[0], f[-1], f.size) == (self.start, self.stop, self.points)
        if not agree or self.spacing != "linear" or (np.diff(f) <= 0).any():
            raise InputError("a list or segments fix start, stop, points and spacing themselves")


def spaced(start: float, stop: float, points: int, spacing: str) -> Real:
    return np.asarray((np.geomspace if spacing == "log" else np.linspace)(start, stop, points))


def settings_for(f: Real, tolerance: float, averages: int = 1) -> SweepSettings:
    """Return the plainest sweep that comes within `tolerance` hertz of these frequencies."""
    for spacing in ("linear", "log"):
        plain = SweepSettings(f[0], f[-1], f.size, averages=averages, spacing=spacing)
        if (np.abs(plain.frequencies - f) <= tolerance).all():
            return plain
    return SweepSettings.from_frequencies(f, averages=averages)


def single_sweep_seconds(points: int, if_bandwidth: float | None) -> float:
    return points * (1 / (if_bandwidth or _USUAL_BANDWIDTH) + _SETTLING)


def whole_number(value: object, name: str, most: int) -> int:
    """Return a count from 1 to `most`, or refuse it."""
    number: Any = value if isinstance(value, Number) and not isinstance(value, bool) else 0
    if not (1 <= number <= most and number % 1 == 0):
        raise InputError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
    return int(number)


def _refuse_falling(pairs: Iterable[tuple[float, float]], rule: str) -> None:
    for pair in pairs:
        if pair[1] <= pair[0]:
            before, after = (format_quantity(x, "frequency", 12) for x in pair)
            raise InputError(f"{rule}, but {after} follows {before}")


def _finite(value: object, name: str, unit: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Number) or not math.isfinite(value):
        raise InputError(f"{name} must be a number in {unit}, not {value!r}")
    return float(value)


def _frequency(value: object, name: str) -> float:
    if (hertz := _finite(value, name, "Hz")) <= 0:
        raise InputError(f"{name} must be above 0 Hz, not {value!r}")
    return hertz
