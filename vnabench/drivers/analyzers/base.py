"""What every analyser offers: sweeps of any size, joined and averaged, and its state kept."""

import json
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from vnabench.drivers.analyzers.correction import doubts, refuse_unfit
from vnabench.drivers.analyzers.own_correction import CorrectingSweeper
from vnabench.drivers.analyzers.segments import Segment, split
from vnabench.drivers.analyzers.settings import SweepSettings, whole_number
from vnabench.drivers.options import flag, whole
from vnabench.errors import InputError
from vnabench.findings import Finding, announce, warn
from vnabench.network import Network
from vnabench.network.arrays import Complex, Real
from vnabench.network.grid import describe_grid
from vnabench.units import format_quantity

_SELF_TEST_POINTS = 11


class Analyzer(CorrectingSweeper):
    """A vector network analyser that gives fresh sweeps: raw, unless `keep_correction` is called.

    A driver states its limits below (in `_prepare` where the instrument must be asked) and writes
    `_apply` and `_measure`. Both may be repeated, and `_apply` always comes first on a new
    connection and after a spoiled sweep. `max_points` lowers the size at which sweeps are split.
    """

    kind = "analyzer"
    has_switch_terms: ClassVar[bool] = False
    #: The option `source_off` can be honoured.
    has_output_switch: ClassVar[bool] = False
    #: Some model of the family takes a power in dBm.
    has_power: ClassVar[bool] = True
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
    #: `_measure` can drive the first port alone, as `_forward` asks.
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
        self._max_points = None if max_points is None else whole(max_points, "max_points")
        self._settings: SweepSettings | None = None
        self._save_state: Callable[[dict[str, str] | None], None] = lambda state: None
        super().__init__(address, **options)

    @property
    def settings(self) -> SweepSettings | None:
        """The sweep as read back by `configure`; None before that."""
        return self._settings

    @property
    def switches_factory_correction_off(self) -> bool:
        """Whether it does so for raw data. Sweeps stored by the first release had it on."""
        return False

    @classmethod
    def check_request(cls, settings: SweepSettings | None, options: Mapping[str, Any]) -> None:
        """Refuse, without connecting, a sweep or an option that no model of the family can do."""
        if options.get("source_off") and not cls.has_output_switch:
            raise InputError(f"{cls.driver} cannot switch its source off; leave out 'source_off'")
        if settings and not cls.has_power and any(x.power is not None for x in settings.parts):
            raise InputError(f"{cls.driver} cannot set its power in dBm; leave the power out")
        low, high = cls._range(options)
        if settings is not None and not low <= settings.start <= settings.stop <= high:
            beyond = settings.start if settings.start < low else settings.stop
            at, *ends = (format_quantity(x, "frequency", 12) for x in (beyond, low, high))
            raise InputError(
                f"{cls.driver} cannot sweep at {at}: its models cover {ends[0]} to {ends[1]}"
            )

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

    def _measure_switch_terms(self, segment: Segment, first: int, second: int) -> Complex:
        """Sweep afresh and return the forward and reverse terms as (F, 2)."""
        raise self._without_switch_terms()

    def _sweeps_log(self, settings: SweepSettings) -> bool:
        """Tell whether it has a sweep type for this log sweep."""
        return False

    @classmethod
    def _range(cls, options: Mapping[str, Any]) -> tuple[float, float]:
        return cls.frequency_range

    def _network(self, f: Real, driven: Complex) -> Network:
        s = np.zeros((f.size, driven.shape[1], driven.shape[1]), dtype=np.complex128)
        s[:, :, : driven.shape[-1]] = driven
        if self._correction is None:
            return Network(f, s)
        return Network(f, s, np.broadcast_to(self._correction.z0, s.shape[:2]))

    def _before_changes(self, action: Callable[[], None]) -> None:
        """Have something done before each message that may change a setting."""
        self._link.before_sending = action

    def _own_settings(self) -> SweepSettings | None:
        """Return the sweep that the instrument was found with, if it can tell."""
        return None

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

    def _split(self, settings: SweepSettings) -> list[Segment]:
        counts, most = self._allowed_counts(), self._most_averages
        if self._corrected:
            return self._split_corrected(settings, counts, most)
        return split(settings, counts, most, self._sweeps_log, self._table_rows)
