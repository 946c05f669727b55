"""Thorlabs K-Cubes and T-Cubes that speak the binary APT protocol."""

import struct
import time
from enum import IntEnum
from typing import Any, ClassVar

from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import positive
from vnabench.drivers.stages.motor import MotorStage
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError
from vnabench.findings import warn


class _Id(IntEnum):
    REQUEST_INFO = 0x0005
    STOP_UPDATES = 0x0012
    NO_FLASH_PROGRAMMING = 0x0018
    FAULT = 0x0080
    FAULT_WITH_TEXT = 0x0081
    ENABLE = 0x0210
    REQUEST_POSITION = 0x0411
    REQUEST_STATUS = 0x0429
    SET_BACKLASH = 0x043A
    REQUEST_BACKLASH = 0x043B
    BACKLASH = 0x043C
    HOME = 0x0443
    HOMED = 0x0444
    MOVE_ABSOLUTE = 0x0453
    MOVED = 0x0464
    STOP = 0x0465
    STOPPED = 0x0466
    STILL_HERE = 0x0492


_CUBE, _HOST, _HAS_PAYLOAD, _CHANNEL = 0x50, 0x01, 0x80, 1
_SWITCH_ON, _RAMPED = 1, 2
_LIMIT_SWITCHES, _IN_MOTION, _HOMED, _MOTION_ERROR = 0x3, 0x2F0, 0x400, 0x4000
_ENDINGS = {_Id.MOVED, _Id.HOMED, _Id.STOPPED}
_FAULTS = {_Id.FAULT, _Id.FAULT_WITH_TEXT}
_LONGEST_PAYLOAD = 255
# The status may not show a motion at once, and some cubes never announce its end.
_START_SECONDS = 0.5

_Messages = dict[int, bytes]


def _send(link: Link, message: int, first: int = 0, second: int = 0) -> None:
    link.write_bytes(struct.pack("<H4B", message, first, second, _CUBE, _HOST))


def _request(link: Link, message: int, channel: int, least: int, unasked: _Messages) -> bytes:
    """Return the payload of the answer, whose id is the next one; keep what else arrives."""
    _send(link, message, channel)
    deadline = time.monotonic() + link.seconds
    while True:
        header = link.read_bytes(6)
        found, length, destination, _ = struct.unpack("<HHBB", header)
        length *= bool(destination & _HAS_PAYLOAD)
        wanted = found == message + 1
        if found > 0x0FFF or length > _LONGEST_PAYLOAD or (wanted and length < least):
            raise link.error(f"'{shown(header)}' does not start an APT message")
        payload = link.read_bytes(length) if length else b""
        if wanted:
            return payload
        unasked[found] = payload
        if time.monotonic() > deadline:
            raise link.error("messages arrive, but not the answer")


class ThorlabsApt(MotorStage):
    """`counts_per_mm` depends on the actuator, which the cube does not know."""

    driver = "thorlabs-apt"
    flow_control = "rts_cts"
    probe_order = 1
    self_test_options: ClassVar = {"counts_per_mm": 1}
    option_checks: ClassVar = {"counts_per_mm": positive}

    _step = 1

    def __init__(self, address: str, *, counts_per_mm: float, **options: Any) -> None:
        self._unit = 1e-3 / positive(counts_per_mm, "counts_per_mm")
        self._unasked: _Messages = {}
        self._bits = 0
        self._target: float | None = None
        self._starting_until = 0.0
        self._users_backlash: bytes | None = None
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        info = _request(link, _Id.REQUEST_INFO, 0, 18, {})
        serial, model, _, minor, interim, major = struct.unpack_from("<i8sH3B", info)
        name = shown(model.partition(b"\0")[0].strip())
        return Identity("Thorlabs", name, str(serial), f"{major}.{interim}.{minor}")

    def _set_up(self) -> None:
        _send(self._link, _Id.NO_FLASH_PROGRAMMING)
        _send(self._link, _Id.STOP_UPDATES)

    def _enable(self) -> None:
        # The cube's own backlash correction would overshoot without regard to the travel.
        if self._users_backlash is None:
            self._users_backlash = self._read_backlash()
        self._write(_Id.SET_BACKLASH, 0)
        _send(self._link, _Id.ENABLE, _CHANNEL, _SWITCH_ON)
        self._unasked.clear()

    def _read_backlash(self) -> bytes:
        # Some cubes leave replies out, so one that they all give follows it.
        _send(self._link, _Id.REQUEST_BACKLASH, _CHANNEL)
        self._read(_Id.REQUEST_STATUS)
        if not (counts := self._unasked.get(_Id.BACKLASH, b"")[2:6]):
            warn(
                "not-restored",
                f"The {self.identity.model} does not tell its backlash distance; it is left at 0.",
            )
        return counts

    def _restore(self) -> None:
        super()._restore()
        if counts := self._users_backlash:
            self._write(_Id.SET_BACKLASH, int.from_bytes(counts, "little", signed=True))
            self._read(_Id.REQUEST_STATUS)  # so that a dead link is noticed

    def _start_move(self, target: float) -> None:
        if abs(target) >= 2**31:
            raise InputError(f"{target:.0f} counts are too many; check 'counts_per_mm'")
        self._expect_motion(target)
        self._write(_Id.MOVE_ABSOLUTE, round(target))

    def _start_homing(self) -> None:
        self._expect_motion(None)
        _send(self._link, _Id.HOME, _CHANNEL)

    def _halt(self) -> None:
        self._starting_until = 0.0
        _send(self._link, _Id.STOP, _CHANNEL, _RAMPED)

    def _is_moving(self) -> bool:
        self._bits = self._read(_Id.REQUEST_STATUS)
        if self._bits & _IN_MOTION:
            self._starting_until = 0.0
            return True
        ended = self._unasked.keys() & (_ENDINGS | _FAULTS)
        return not ended and time.monotonic() < self._starting_until

    def _is_homed(self) -> bool:
        return bool(self._read(_Id.REQUEST_STATUS) & _HOMED)

    def _read_position(self) -> float:
        return self._read(_Id.REQUEST_POSITION)

    def _check_faults(self) -> None:
        if self._unasked.keys() & _FAULTS:
            text = self._unasked.get(_Id.FAULT_WITH_TEXT, b"")[4:].partition(b"\0")[0]
            raise self._fault(f"the controller reports a fault: {shown(text) or 'no cause given'}")
        if self._bits & _MOTION_ERROR:
            raise self._fault("the motion ended with a position error (a stall)")
        # A stage may rest on its switch at an end of travel, so only a move cut short counts.
        if (
            self._bits & _LIMIT_SWITCHES
            and self._target is not None
            and abs(self._read_position() - self._target) * self._unit > self._allowance()
        ):
            raise self._fault("the motion was stopped by a limit switch")

    def _expect_motion(self, target: float | None) -> None:
        self._unasked.clear()
        self._target, self._starting_until = target, time.monotonic() + _START_SECONDS

    def _write(self, message: int, value: int) -> None:
        frame = struct.pack("<HHBBHi", message, 6, _CUBE | _HAS_PAYLOAD, _HOST, _CHANNEL, value)
        self._link.write_bytes(frame)

    def _read(self, message: int) -> int:
        _send(self._link, _Id.STILL_HERE)  # without it a cube on USB falls silent
        payload = _request(self._link, message, _CHANNEL, 6, self._unasked)
        return int.from_bytes(payload[2:6], "little", signed=True)
