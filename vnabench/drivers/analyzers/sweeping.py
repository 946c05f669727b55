"""Taking one segment of a sweep: set up, read back, checked, and repeated if it is spoiled."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.settings import single_sweep_seconds
from vnabench.drivers.instrument import Instrument
from vnabench.errors import InputError, InstrumentError, OverloadError
from vnabench.findings import Bands, warn
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.grid import GRID_TOLERANCE, bands, describe_bands
from vnabench.units import format_quantity

T = TypeVar("T")

_TRIES = 3
# No ratio of waves comes near this; SCPI marks overload and missing data by 9.9e37 and 9.91e37.
_LARGEST_READING, _NO_DATA = 1e15, 9.91e37
_POWER_TOLERANCE = 0.051
_TIME_MARGIN = 1.5
# Of a frequency: makers round the steps of a log sweep in their own ways.
_LOG_TOLERANCE = 1e-6


class SpoiledSweepError(InstrumentError):
    """A sweep came back unusable, and taking it again may cure that."""

    overload: bool = False
    frequencies: Bands = ()


class SegmentSweeper(Instrument, ABC):
    """The part of an `Analyzer` that drivers fill in, and that holds them to what was asked."""

    #: The analyser's axis and averaging count as found, once they have been asked for.
    _own: tuple[Real, int] | None = None
    #: The segment that is set up, the same as read back, and its axis.
    _loaded: tuple[Segment, Segment, Real] | None = None

    @abstractmethod
    def _apply(self, segment: Segment) -> Segment:
        """Hold the sweep, set it up for raw data, and return what the instrument made of it.

        Give None for a power or IF bandwidth that it cannot state. The caller compares the two.
        """

    @abstractmethod
    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        """Sweep afresh and return (F, receiving port, driving port); one column if `_forward`.

        Raise `self._spoiled(cause)` for a sweep that is worth taking again, with `overload=True`
        if a receiver was overloaded.
        """

    def _axis(self, segment: Segment) -> Real:
        """Return the frequencies of the segment just applied."""
        return segment.frequencies

    def _frequency_tolerance(self, segment: Segment) -> float:
        """Return by how many hertz rounding can move a point."""
        return rounding(segment.stop)

    def _sweep_timeout(self, segment: Segment, sweeps: int = 1, reported: float = 0.0) -> float:
        """Return how long to wait for so many passes, each with all the segment's averages."""
        single = max(reported, single_sweep_seconds(segment.points, segment.if_bandwidth))
        return self._link.seconds + _TIME_MARGIN * single * segment.averages * sweeps

    def _usable(self, values: Complex) -> Mask:
        """Tell at which points all readings are numbers, and none a mark of overload."""
        return np.asarray((np.abs(values) < _LARGEST_READING).reshape(len(values), -1).all(axis=1))

    def _overloaded(self, values: Complex) -> bool:
        """Tell whether any reading is a mark of overload, and not merely one of missing data."""
        parts = np.abs([values.real, values.imag])
        missing = np.isclose(parts, _NO_DATA, rtol=1e-5)
        return bool(((parts >= _LARGEST_READING) & ~missing).any())

    def _spoiled(
        self, cause: str, *, overload: bool = False, frequencies: Bands = ()
    ) -> SpoiledSweepError:
        error = SpoiledSweepError(str(self._fault(cause)))
        error.overload, error.frequencies = overload, frequencies
        return error

    def _repeat(self, action: Callable[[], T], *, tell: bool = True) -> T:
        def in_step() -> T:
            # After Ctrl-C, commands would queue behind the sweep that was being waited for.
            if not self._link.in_step:
                self._reconnect()
            try:
                return action()
            except KeyboardInterrupt:
                self._link.in_step = False
                raise

        return super()._repeat(in_step, tell=tell)

    def _reconnect(self) -> None:
        self._loaded = None
        super()._reconnect()

    def _sound_sweep(
        self, segment: Segment, measure: Callable[[Segment], Complex]
    ) -> tuple[Real, Complex]:
        spoiled: list[SpoiledSweepError] = []
        while len(spoiled) < _TRIES:
            try:
                result = self._repeat(partial(self._checked_sweep, segment, measure))
            except SpoiledSweepError as error:
                self._loaded = None
                spoiled.append(error)
            else:
                if spoiled:
                    warn(
                        "sweep-repeated",
                        f"{spoiled[0]}; the sweep was taken again.",
                        spoiled[0].frequencies,
                    )
                return result
        kind = OverloadError if all(error.overload for error in spoiled) else InstrumentError
        raise kind(f"{spoiled[-1]}; {_TRIES} sweeps in a row were spoiled")

    def _checked_sweep(
        self, segment: Segment, measure: Callable[[Segment], Complex]
    ) -> tuple[Real, Complex]:
        actual, f = self._load(segment)
        values = measure(actual)
        if len(values) != f.size:
            raise self._link.error(f"{len(values)} points came in place of {f.size}")
        if (bad := ~self._usable(values)).any():
            raise self._spoiled(
                f"overload or no data at {describe_bands(f, bad)}; check power and connections",
                overload=self._overloaded(values),
                frequencies=bands(f, bad),
            )
        return f, values

    def _load(self, segment: Segment) -> tuple[Segment, Real]:
        """Have the instrument set to a segment; return it as read back, and its axis."""
        if self._loaded is None or self._loaded[0] != segment:
            self._loaded = None
            actual = self._apply(segment)
            self._check_read_back(segment, actual)
            self._loaded = segment, actual, self._checked_axis(actual)
        return self._loaded[1:]

    def _check_read_back(self, asked: Segment, actual: Segment) -> None:
        def refuse(what: str, wanted: object, given: object) -> InputError:
            return InputError(
                f"{self.driver} cannot sweep with {what} {wanted}: the "
                f"{self.identity.model} sets {given} instead; ask for what it can do"
            )

        ends = {"start": (asked.start, actual.start), "stop": (asked.stop, actual.stop)}
        for name, pair in ends.items():
            if not abs(pair[0] - pair[1]) <= self._frequency_tolerance(asked):
                raise refuse(name, *(format_quantity(x, "frequency", 12) for x in pair))
        if actual.points != asked.points:
            raise refuse("points", asked.points, actual.points)
        if actual.averages != asked.averages:
            raise refuse("averages", asked.averages, actual.averages)
        if asked.power is None:
            return
        if actual.power is None:
            raise InputError(f"{self.driver} cannot set its power in dBm; leave the power out")
        if not abs(actual.power - asked.power) <= _POWER_TOLERANCE:
            raise refuse("power", f"{asked.power:g} dBm", f"{actual.power:g} dBm")

    def _checked_axis(self, segment: Segment) -> Real:
        f = self._axis(segment)
        nominal = self._own[0] if self._own and segment.spacing == "own" else segment.frequencies
        if segment.spacing == "own" and not np.array_equal(f, nominal):
            raise self._fault("its sweep has been changed since it was found; put that back")
        if f.shape != nominal.shape:
            raise self._link.error(f"{f.size} frequencies came in place of {nominal.size}")
        slack = _LOG_TOLERANCE * nominal * (segment.spacing == "log")
        if not (np.abs(f - nominal) <= self._frequency_tolerance(segment) + slack).all():
            raise self._fault(f"its frequency axis is not the {segment.spacing} sweep that was set")
        if (np.diff(f[segment.keep]) <= 0).any():
            raise InputError(f"{self.driver} cannot step so finely; ask for fewer points")
        return f


def rounding(highest: float) -> float:
    """Return by how many hertz an instrument may miss a point of a sweep up to this frequency."""
    return max(1.0, highest * GRID_TOLERANCE)
