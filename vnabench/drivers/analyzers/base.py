"""What every analyser does alike: check, split, average and repeat sweeps."""

import json
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np

from vnabench.drivers.analyzers.correction import RAW_WAY, Correction, doubts, refuse_unfit
from vnabench.drivers.analyzers.segments import Segment, picked, split
from vnabench.drivers.analyzers.settings import (
    SweepSettings,
    settings_for,
    single_sweep_seconds,
    whole_number,
)
from vnabench.drivers.instrument import Instrument
from vnabench.drivers.options import flag, whole
from vnabench.errors import InputError, InstrumentError, OverloadError
from vnabench.findings import Bands, Finding, announce, warn
from vnabench.network import Network
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.grid import GRID_TOLERANCE, bands, describe_bands, describe_grid
from vnabench.units import format_quantity

T = TypeVar("T")

_TRIES = 3
# No ratio of waves comes near this; SCPI marks overload and missing data by 9.9e37 and 9.91e37.
_LARGEST_READING, _NO_DATA = 1e15, 9.91e37
_POWER_TOLERANCE = 0.051
_TIME_MARGIN = 1.5
# Of a frequency: makers round the steps of a log sweep in their own ways.
_LOG_TOLERANCE = 1e-6
_SELF_TEST_POINTS = 11


class SpoiledSweepError(InstrumentError):
    """A sweep came back unusable, and taking it again may cure that."""

    overload: bool = False
    frequencies: Bands = ()


class Analyzer(Instrument, ABC):
    """A vector network analyser that gives fresh sweeps: raw, unless `keep_correction` is called.

    A driver states its limits below (in `_prepare` where the instrument must be asked) and writes
    `_apply` and `_measure`. Both may be repeated, and `_apply` always comes first on a new
    connection and after a spoiled sweep. `max_points` lowers the size at which sweeps are split.
    """

    kind = "analyzer"
    #: Only port 1 can drive.
    one_path: ClassVar[bool] = False
    has_switch_terms: ClassVar[bool] = False
    #: It can send data as its own calibration corrects them.
    has_correction: ClassVar[bool] = False
    #: The option `source_off` can be honoured.
    has_output_switch: ClassVar[bool] = False
    #: In Hz, where no model of the family goes beyond it.
    frequency_range: ClassVar[tuple[float, float]] = (0.0, np.inf)
    option_checks: ClassVar[Mapping[str, Callable[[object, str], object]]] = {
        "max_points": whole,
        "source_off": flag,
    }

    ports: int = 2
    #: The sizes, rising, that one sweep can have; others are pieced together from these.
    _point_counts: Sequence[int] = range(2, 1602)
    #: How many sweeps the instrument is trusted to average; the rest are averaged here.
    _most_averages: int = 1
    #: `_measure` heeds `_forward`.
    _drives_singly: ClassVar[bool] = False
    #: How many lines its segment table is given at most; 0 if none is used.
    _table_rows: int = 0

    def __init__(
        self,
        address: str,
        *,
        max_points: int | None = None,
        source_off: bool = False,
        **options: Any,
    ) -> None:
        self._source_off = flag(source_off, "source_off")
        self.check_request(None, {"source_off": source_off})
        self._corrected = self._forward = False
        self._correction: Correction | None = None
        self._own: tuple[Real, int] | None = None
        self._max_points = None if max_points is None else whole(max_points, "max_points")
        self._settings: SweepSettings | None = None
        self._segments: list[Segment] = []
        self._loaded: tuple[Segment, Segment, Real] | None = None
        self._save_state: Callable[[dict[str, str] | None], None] = lambda state: None
        super().__init__(address, **options)

    @property
    def settings(self) -> SweepSettings | None:
        """The sweep as read back by `configure`; None before that."""
        return self._settings

    @property
    def correction(self) -> Correction | None:
        """The state of its own correction when last checked; None for raw data."""
        return self._correction

    @property
    def correction_switched_off(self) -> bool:
        """Whether the owner's correction was on, and is off until `close`."""
        return False

    @classmethod
    def check_request(cls, settings: SweepSettings | None, options: Mapping[str, Any]) -> None:
        """Refuse, without connecting, a sweep or an option that no model of the family can do."""
        if options.get("source_off") and not cls.has_output_switch:
            raise InputError(f"{cls.driver} cannot switch its source off; leave out 'source_off'")
        low, high = cls._range(options)
        if settings is not None and not low <= settings.start <= settings.stop <= high:
            beyond = settings.start if settings.start < low else settings.stop
            at, *ends = (format_quantity(x, "frequency", 12) for x in (beyond, low, high))
            raise InputError(
                f"{cls.driver} cannot sweep at {at}: its models cover {ends[0]} to {ends[1]}"
            )

    @classmethod
    def require_correction(cls) -> None:
        """Refuse an analyser that has no corrected data to give."""
        if not cls.has_correction:
            raise InputError(
                f"{cls.driver} sends only raw data, whatever its screen shows; {RAW_WAY}, in which "
                f"the method is to be {'one-path' if cls.one_path else 'solt'}"
            )

    def keep_correction(self) -> None:
        """Before any `configure`, choose data as the analyser's own calibration corrects them."""
        self.require_correction()
        if not self._corrected and (self._settings or self._loaded):
            raise InputError("keep_correction must come before the first configure or sweep")
        self._corrected = True

    def own_sweep(self) -> SweepSettings:
        """After `keep_correction`, return the sweep that the analyser was found with."""
        f, averages = self._found_sweep()
        rising, _ = self._rising(f)
        return settings_for(rising, _rounding(rising[-1]), averages)

    def configure(self, settings: SweepSettings) -> SweepSettings:
        """Set the sweep up, and return it as the instrument reads it back."""
        if not isinstance(settings, SweepSettings):
            raise InputError(f"configure takes SweepSettings, not {type(settings).__name__}")
        segments = self._split(settings)
        self._loaded = None
        last, _ = self._repeat(partial(self._load, segments[-1]))
        # Each bandwidth and power is tried now, and not after the first standards are measured.
        kinds = {(x.if_bandwidth, x.power): x for x in reversed(segments)}
        read = {key: self._repeat(partial(self._load, x))[0] for key, x in kinds.items()}
        first, _ = self._repeat(partial(self._load, segments[0]))
        if any(x.if_bandwidth for x in segments) and first.if_bandwidth is None:
            warn(
                "no-if-bandwidth",
                f"{self.driver} has no IF bandwidth to set; use averages to lower the noise.",
            )

        def as_read(part: SweepSettings) -> SweepSettings:
            actual = read[part.if_bandwidth, part.power]
            return replace(part, if_bandwidth=actual.if_bandwidth, power=actual.power)

        if settings.segments:
            parts = tuple(replace(as_read(part), averages=1) for part in settings.parts)
            settings = replace(settings, segments=parts)
        elif settings.listed or first.spacing == "own":
            settings = as_read(settings)
        else:
            stop = last.stop if last.keep != slice(1) else last.start
            settings = replace(as_read(settings), start=first.start, stop=stop)
        self._segments, self._settings = segments, settings
        return settings

    def sweep(self, ports: Iterable[int] = (1,), *, forward: bool = False) -> Network:
        """Take a fresh sweep, and return the ratios between these ports, in this order.

        With `forward`, and on a one-path analyser, only the first port drives, and the other
        columns are zeros. Before any `configure`, the band and points are the instrument's own.
        """
        chosen, found = self._checked_ports(ports), set[Finding]()
        self._forward = forward or self.one_path

        def measure(segment: Segment) -> Complex:
            if self._corrected:
                found.update(self._judge_correction(chosen))
            return self._measure(segment, chosen)

        if self._forward and not (self.one_path or self._drives_singly):
            raise InputError(f"{self.driver} cannot keep its other ports from driving")
        f, driven = self._take(measure)
        announce(sorted(found, key=str))
        return self._network(f, driven)

    def check_correction(self, ports: Iterable[int], *, forward: bool = False) -> list[Finding]:
        """Without sweeping, refuse a correction that cannot serve a sweep, or return its doubts."""
        chosen, self._forward = self._checked_ports(ports), forward or self.one_path
        self.keep_correction()
        if self._settings is None:
            self._configure_as_found()

        def judge() -> list[Finding]:
            self._load(self._segments[0])
            return self._judge_correction(chosen)

        return self._repeat(judge)

    def read_screen(self, ports: Iterable[int] = (1,)) -> Network:
        """Return the corrected data that the analyser holds, without sweeping."""
        chosen, self._forward = self._checked_ports(ports), self.one_path
        if self._settings is not None:
            raise InputError("read_screen must come before the first configure or sweep")
        self.keep_correction()
        f, values, state = self._repeat(partial(self._read_screen, chosen))
        refuse_unfit(state, self.identity.model, chosen, self._forward)
        if len(values) != f.size or not self._usable(values).all() or not values.any(axis=0).all():
            raise self._fault("its screen holds overload, or no whole sweep of these ports")
        self._correction = state
        announce(doubts(state, self.identity.model, chosen, self._forward))
        rising, places = self._rising(f)
        return self._network(rising, values[places])

    def switch_terms(self, ports: Iterable[int] = (1, 2)) -> tuple[Network, Network]:
        """With a thru connected, return a2/b2 while port 1 drives, and a1/b1 while port 2 does."""
        if not self.has_switch_terms:
            raise self._without_switch_terms()
        if self._corrected:
            raise InputError("switch terms belong to raw data; leave out keep_correction")
        chosen, self._forward = self._checked_ports(ports), False
        if len(chosen) != 2:
            raise InputError(f"switch terms belong to two ports, not to {len(chosen)}")
        f, terms = self._take(lambda segment: self._measure_switch_terms(segment, *chosen))
        return Network(f, terms[:, 0]), Network(f, terms[:, 1])

    def found_state(self) -> dict[str, str]:
        """Return the user's settings that `close` will put back, to be saved in case of a kill."""
        return {}

    def inherit_state(self, found: Mapping[str, str]) -> None:
        """Before `configure`, take on the `found_state` of a process that was killed.

        It is put back on closing, unless someone has set the instrument going again since.
        """

    def keep_state(self, save: Callable[[dict[str, str] | None], None]) -> None:
        """Have `save` called with the `found_state` before each setting in it is first changed.

        It is called with None once all has been put back.
        """
        saved: dict[str, str] | None = None

        def save_if_new() -> None:
            nonlocal saved
            if (state := self.found_state()) != saved:
                saved = state  # first, so that a `save` that fails does not also stop `close`
                save(state)

        self._save_state = save
        self._before_changes(save_if_new)

    def close(self) -> None:
        restoring = not self._closed
        super().close()
        if restoring:
            self._save_state(None)

    def snapshot(self) -> dict[str, Any]:
        # As it reads back from a run's record, with lists for tuples.
        sweep = self._settings and json.loads(json.dumps(asdict(self._settings)))
        own = {"correction": self._correction.to_json()} if self._correction else {}
        return {**super().snapshot(), "ports": self.ports, "sweep": sweep, **own}

    def self_test(self) -> list[str]:
        """Take one short sweep at port 1, in the instrument's own band and at its own power."""
        lines = [f"ports: {self.ports}", f"most points in one sweep: {self._point_counts[-1]}"]
        if (own := self._repeat(self._own_settings)) is None:
            return lines
        self.configure(replace(own, points=min(own.points, _SELF_TEST_POINTS)))
        raw = self.sweep()
        size = np.abs(raw.s)
        found = f"raw |S11| from {size.min():.3g} to {size.max():.3g}"
        return [*lines, f"sweep: {describe_grid(raw.f)}; {found}"]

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

    def _measure_switch_terms(self, segment: Segment, first: int, second: int) -> Complex:
        """Sweep afresh and return the forward and reverse terms as (F, 2)."""
        raise self._without_switch_terms()

    def _read_own_sweep(self) -> tuple[Real, int]:
        """With `has_correction`: return the axis and the averaging count, changing neither."""
        raise NotImplementedError

    def _read_correction(self, ports: tuple[int, ...]) -> Correction:
        """With `has_correction`: return its state for the sweep that is about to be taken."""
        raise NotImplementedError

    def _read_screen(self, ports: tuple[int, ...]) -> tuple[Real, Complex, Correction]:
        """With `has_correction`: return the axis, the data as `_measure` does, and their state."""
        raise NotImplementedError

    def _interpolates(self) -> bool:
        """Tell whether its correction stays on for a linear sweep within its own band."""
        return True

    def _sweeps_log(self, settings: SweepSettings) -> bool:
        """Tell whether it has a sweep type for this log sweep."""
        return False

    @classmethod
    def _range(cls, options: Mapping[str, Any]) -> tuple[float, float]:
        return cls.frequency_range

    def _found_sweep(self) -> tuple[Real, int]:
        self.keep_correction()
        self._own = self._own or self._repeat(self._read_own_sweep)
        return self._own

    def _split(self, settings: SweepSettings) -> list[Segment]:
        counts, most = self._allowed_counts(), self._most_averages
        if not self._corrected:
            return split(settings, counts, most, self._sweeps_log, self._table_rows)
        own, _ = self._found_sweep()
        tolerance = _rounding(own.max())
        if (exact := picked(settings, own, tolerance, most)) is not None:
            return exact
        within = own.min() - tolerance <= settings.start and settings.stop <= own.max() + tolerance
        if not (within and self._repeat(self._interpolates)):
            raise InputError(
                f"the {self.identity.model} stands at {describe_grid(np.unique(own))}, and its "
                f"correction would not hold {'between' if within else 'beyond'} those; leave the "
                "sweep out, or calibrate the analyser over it"
            )
        return split(settings, counts, most)  # linear, since another type may switch it off

    def _judge_correction(self, ports: tuple[int, ...]) -> list[Finding]:
        state = self._read_correction(ports)
        if state.interpolated is None and self._segments[0].spacing != "own":
            state = replace(state, interpolated=True)
        refuse_unfit(state, self.identity.model, ports, self._forward)
        self._correction = state
        return doubts(state, self.identity.model, ports, self._forward)

    def _rising(self, f: Real) -> tuple[Real, list[int]]:
        """Sort an axis whose segments may fall or overlap; return it, and each point's place."""
        rising, places = np.unique(f, return_index=True)
        if rising.size < f.size:
            text = f"The {self.identity.model} sweeps some frequencies twice; the first is kept."
            warn("frequency-repeated", text)
        return rising, places.tolist()

    def _network(self, f: Real, driven: Complex) -> Network:
        s = np.zeros((f.size, driven.shape[1], driven.shape[1]), dtype=np.complex128)
        s[:, :, : driven.shape[-1]] = driven
        if self._correction is None:
            return Network(f, s)
        return Network(f, s, np.broadcast_to(self._correction.z0, s.shape[:2]))

    def _before_changes(self, action: Callable[[], None]) -> None:
        """Have something done before each message that may change a setting."""
        self._link.before_sending = action

    def _axis(self, segment: Segment) -> Real:
        """Return the frequencies of the segment just applied."""
        return segment.frequencies

    def _own_settings(self) -> SweepSettings | None:
        """Return the sweep that the instrument was found with, if it can tell."""
        return None

    def _frequency_tolerance(self, segment: Segment) -> float:
        """Return by how many hertz rounding can move a point."""
        return _rounding(segment.stop)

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

    def _take(self, measure: Callable[[Segment], Complex]) -> tuple[Real, Complex]:
        """Return the axis and the readings of all segments, averaged and joined."""
        settings = self._settings or self._configure_as_found()
        axes, readings = [], []
        for segment in self._segments:
            repeats = settings.averages // segment.averages
            f, total = self._sound_sweep(segment, measure)
            for _ in range(repeats - 1):
                total = total + self._sound_sweep(segment, measure)[1]
            axes.append(f[segment.keep])
            readings.append(total[segment.keep] / repeats)
        return np.concatenate(axes), np.concatenate(readings)

    def _configure_as_found(self) -> SweepSettings:
        if self._corrected:
            return self.configure(self.own_sweep())
        if (own := self._repeat(self._own_settings)) is None:
            raise InputError(f"{self.driver} needs configure(SweepSettings(...)) before a sweep")
        return self.configure(own)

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

    def _allowed_counts(self) -> Sequence[int]:
        counts = self._point_counts
        if self._max_points is not None and self._max_points < counts[0]:
            raise InputError(f"max_points must be at least {counts[0]} for {self.driver}")
        return counts[: bisect_right(counts, self._max_points or counts[-1])]

    def _checked_ports(self, ports: Iterable[int]) -> tuple[int, ...]:
        given = tuple(ports) if isinstance(ports, Iterable) else (ports,)
        chosen = tuple(whole_number(p, f"a port of this {self.driver}", self.ports) for p in given)
        if not chosen or len(set(chosen)) != len(chosen):
            raise InputError(f"name each port once, as in (1, 2), not {chosen}")
        if self.one_path and chosen[0] != 1:
            raise InputError(f"{self.driver} drives port 1 only; sweep ports (1,) or (1, 2)")
        return chosen

    def _without_switch_terms(self) -> InputError:
        return InputError(
            f"{self.driver} cannot measure switch terms; use a calibration that needs none"
        )


def _rounding(highest: float) -> float:
    return max(1.0, highest * GRID_TOLERANCE)
