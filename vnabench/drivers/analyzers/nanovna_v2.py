"""NanoVNA V2 (S-A-A-2) and LiteVNA: binary registers, and a sweep that never pauses."""

import struct
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.replies import paired
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.settings import SweepSettings
from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import positive
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real
from vnabench.network.grid import describe_grid
from vnabench.units import format_quantity

_INDICATE, _READ_1, _READ_2, _READ_4, _READ_QUEUE = 0x0D, 0x10, 0x11, 0x12, 0x18
_WRITE_1, _WRITE_2, _WRITE_8 = 0x20, 0x21, 0x23
_START, _STEP, _POINTS, _REPEATS, _MODE, _QUEUE = 0x00, 0x10, 0x20, 0x22, 0x26, 0x30
_VERSIONS = range(0xF0, 0xF5)
_MEASURING, _OWN_SCREEN = 0, 2

_RECORD = np.dtype([("waves", "<i4", 6), ("index", "<u2"), ("reserved", "V6")])
_MOST_RECORDS = 255
# A point that was under way when the queue was emptied may have seen the last device.
_DOUBTFUL_RECORDS = 2
_POINT_SECONDS = 0.045
# The parts of a wave are scaled by 2**30, so those of a ratio stop at 2.
_SATURATED = 2**31 - 128
_LOWEST = 50e3
_V2, _V2_PLUS4, _LITE = "V2", "V2 Plus4", "LiteVNA"
_HIGHEST = {_V2: 3e9, _V2_PLUS4: 4.4e9, _LITE: 6.3e9}
_BOOTLOADER = "255."
_UNSETTLED_FIRST_POINT = ("1.0", "1.1")
_TRIAL = SweepSettings(200e6, 800e6, 11)


class _Run(NamedTuple):
    """Points a whole number of hertz apart, which is all that the registers can express."""

    start: int
    step: int
    points: int


def _frequency(value: object, name: str) -> float:
    return positive(value, name, "frequency")


def _synchronize(link: Link) -> None:
    """Complete any half-sent command with no-ops, and wait until all before is carried out."""
    link.write_bytes(bytes(8) + bytes([_INDICATE]))
    if (reply := link.read_bytes(1)) != b"2":
        raise link.error(f"'{shown(reply)}' is not the answer of a NanoVNA V2 or LiteVNA")


class NanoVnaV2(Analyzer):
    """`max_frequency` replaces the model's upper limit, which the instrument does not state."""

    driver = "nanovna-v2"
    one_path = True
    has_power = False
    # Before any question with a blank in it: here that byte writes to a register.
    probe_order = 5
    option_checks: ClassVar = {"max_frequency": _frequency}

    _point_counts = range(2, 1025)
    frequency_range = (_LOWEST, _HIGHEST[_V2_PLUS4])

    def __init__(
        self, address: str, *, max_frequency: float | str | None = None, **options: Any
    ) -> None:
        self._highest = (
            None if max_frequency is None else _frequency(max_frequency, "max_frequency")
        )
        self._running: _Run | None = None
        self._screen_taken = False
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        _synchronize(link)
        link.write_bytes(b"".join(bytes([_READ_1, register]) for register in _VERSIONS))
        variant, protocol, board, major, minor = link.read_bytes(len(_VERSIONS))
        if (variant, protocol) != (2, 1):
            raise link.error(f"variant {variant} with protocol {protocol} is not known")
        model = _LITE if (board, major) == (2, 2) else _V2_PLUS4 if board >= 4 else _V2
        return Identity("NanoVNA", model, "", f"{major}.{minor}")

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker == "NanoVNA" and identity.model in (_V2, _V2_PLUS4)

    def found_state(self) -> dict[str, str]:
        return {"screen": "its own"} if self._screen_taken else {}

    def inherit_state(self, found: Mapping[str, str]) -> None:
        self._screen_taken |= bool(found)

    def self_test(self) -> list[str]:
        """Its own band cannot be read, so the trial takes one that every model has."""
        self.configure(_TRIAL)
        raw = self.sweep()
        found = f"raw |S11| up to {np.abs(raw.s).max():.3g}"
        return [*super().self_test(), f"sweep: {describe_grid(raw.f)}; {found}"]

    @classmethod
    def _range(cls, options: Mapping[str, Any]) -> tuple[float, float]:
        if (stated := options.get("max_frequency")) is None:
            return cls.frequency_range
        return _LOWEST, _frequency(stated, "max_frequency")

    def _prepare(self) -> None:
        if self.identity.firmware.startswith(_BOOTLOADER):
            raise self._fault("it is in its bootloader; switch it off and on again")

    def _restore(self) -> None:
        if self._screen_taken:
            self._link.write_bytes(bytes([_WRITE_1, _MODE, _OWN_SCREEN]))
            _synchronize(self._link)

    def _apply(self, segment: Segment) -> Segment:
        start, stop = round(segment.start), round(segment.stop)
        highest = self._highest or _HIGHEST[self.identity.model]
        if start < _LOWEST or stop > highest:  # it would sweep there without complaint
            low, high, beyond = (
                format_quantity(x, "frequency", 12)
                for x in (_LOWEST, highest, start if start < _LOWEST else stop)
            )
            raise InputError(
                f"{self.driver} cannot sweep at {beyond}: the {self.identity.model} covers "
                f"{low} to {high}"
            )
        self._running = None
        return replace(segment, start=start, stop=stop, if_bandwidth=None, power=None)

    def _frequency_tolerance(self, segment: Segment) -> float:
        return segment.points

    def _axis(self, segment: Segment) -> Real:
        runs = self._runs(segment)
        return np.concatenate([r.start + r.step * np.arange(float(r.points)) for r in runs])

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        ratios = np.concatenate([self._ratios(run) for run in self._runs(segment)])
        return ratios[:, : len(ports), None]

    @property
    def _first_point_unsettled(self) -> bool:
        return self.identity.firmware in _UNSETTLED_FIRST_POINT

    def _runs(self, segment: Segment) -> list[_Run]:
        """Round the step down, and take the last point alone if the steps then fall short of it."""
        start, stop = round(segment.start), round(segment.stop)
        step, short = divmod(stop - start, segment.points - 1)
        first, last = int(self._first_point_unsettled), int(short > 0)
        runs = (
            _Run(start, 0, first),
            _Run(start + first * step, step, segment.points - first - last),
            _Run(stop, 0, last),
        )
        return [run for run in runs if run.points]

    def _ratios(self, run: _Run) -> Complex:
        """Return S11 and S21 as (F, 2)."""
        lead = int(self._first_point_unsettled or run.points == 1)
        points = run.points + lead
        self._set(_Run(run.start - lead * run.step, run.step, points))
        records = np.frombuffer(self._fresh_records(points), _RECORD)
        records = records[np.argsort(records["index"])]
        if not np.array_equal(records["index"], np.arange(points)):
            raise self._spoiled("points are missing from the sweep")
        parts = records["waves"][lead:].astype(np.float64)
        if (np.abs(parts) >= _SATURATED).any():
            raise self._spoiled("a reading is saturated; attenuate the signal", overload=True)
        waves = paired(parts)
        with np.errstate(all="ignore"):
            # Without a reference wave there are no data; infinity would pass for an overload.
            return np.where(waves[:, :1] == 0, np.nan, waves[:, 1:] / waves[:, :1])

    def _set(self, run: _Run) -> None:
        if run == self._running:
            return
        self._running, self._screen_taken = None, True
        self._link.write_bytes(
            bytes([_WRITE_1, _MODE, _MEASURING])
            + struct.pack("<BBQ", _WRITE_8, _START, run.start)
            + struct.pack("<BBQ", _WRITE_8, _STEP, run.step)
            + struct.pack("<BBH", _WRITE_2, _POINTS, run.points)
            + bytes([_READ_4, _START, _READ_4, _START + 4, _READ_4, _STEP, _READ_4, _STEP + 4])
            + bytes([_READ_2, _POINTS])
        )
        if struct.unpack("<QQH", self._link.read_bytes(18)) != run:
            raise self._link.error("the sweep registers do not hold what was written")
        self._running = run

    def _fresh_records(self, points: int) -> bytes:
        # Writing the repeats makes it take up all the registers again, should its screen have been
        # used meanwhile, and unlike the others does not slow the next sweep.
        restart = struct.pack("<BBH", _WRITE_2, _REPEATS, 1)
        self._link.write_bytes(restart + bytes([_WRITE_1, _QUEUE, 0]))
        wanted, parts = points + _DOUBTFUL_RECORDS, []
        for done in range(0, wanted, _MOST_RECORDS):
            count = min(wanted - done, _MOST_RECORDS)
            self._link.write_bytes(bytes([_READ_QUEUE, _QUEUE, count]))
            with self._link.timeout(self._link.seconds + count * _POINT_SECONDS):
                parts.append(self._link.read_bytes(count * _RECORD.itemsize))
        return b"".join(parts)[_DOUBTFUL_RECORDS * _RECORD.itemsize :]


class LiteVna(NanoVnaV2):
    """It could take longer sweeps, but splitting them keeps the rounded steps from adding up."""

    driver = "litevna"
    frequency_range = (_LOWEST, _HIGHEST[_LITE])

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.model == _LITE
