"""GRBL 1.1.

Moves are jogs: unlike G-code they leave the user's modes alone, and can be stopped without a
reset, which would lose the position and run the start-up blocks. A build without jogging gets
plain G-code.
"""

import re
import time
from typing import Any, ClassVar

from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import flag, positive
from vnabench.drivers.stages.motor import MotorStage
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError, InstrumentError

_AXES = ("X", "Y", "Z")
_STATUS, _CANCEL_JOG, _HOLD, _RESET = b"?", b"\x85", b"!", b"\x18"
_UNKNOWN_COMMAND = ("error:1", "error:2", "error:3", "error:20")
_REPORT_INCHES, _HOMING_ENABLED, _STEPS_PER_MM = 13, 22, 100
_BOOT_SECONDS = 2.5
_MOST_LINES = 200
_FASTEST = 1.0
# GRBL asks for no more than five status reports a second; more only as a move ends.
_SLOWEST_POLL = 0.2
_MESSAGES = {
    "error:2": "bad number",
    "error:5": "homing is not enabled in its settings",
    "error:8": "it is not idle",
    "error:9": "it is locked by an alarm",
    "error:15": "beyond its own travel",
    "ALARM:1": "limit switch",
    "ALARM:2": "beyond its own travel",
    "ALARM:3": "reset while moving",
    **dict.fromkeys((f"ALARM:{code}" for code in range(6, 10)), "homing failed"),
}


def _axis_index(value: object, name: str) -> int:
    if str(value).upper() not in _AXES:
        raise InputError(f"{name} must be X, Y or Z, not {value!r}")
    return _AXES.index(str(value).upper())


def _speed(value: object, name: str) -> float:
    if (speed := positive(value, name, "speed")) >= _FASTEST:
        raise InputError(f"{name} is {speed:g} m/s; write its unit, as in '5 mm/s'")
    return speed


def _explained(message: str) -> str:
    return f"{shown(message)}, {_MESSAGES.get(message, 'see the GRBL manual')}"


def _await_boot(link: Link) -> None:
    if link.serial:  # opening the port restarts most boards
        link.wait(_BOOT_SECONDS)
        link.discard(0.1)


def _ask_version(link: Link) -> Identity:
    link.write("$I")
    match = None
    for _ in range(_MOST_LINES):
        line = link.read_line()
        match = match or re.match(r"\[VER:([^:\]]*):?([^\]]*)", line)
        if match and line == "ok":
            return Identity("GRBL", "controller", match[2], match[1])
    raise link.error("no GRBL version is among the replies")


class Grbl(MotorStage):
    """`channel` is X, Y or Z; the scale is its machine coordinate.

    With homing disabled in its settings, GRBL counts from wherever it was at its last reset;
    `referenced=True` vouches that this is right.
    """

    driver = "grbl"
    resolution = 10e-6
    probe_order = 10
    probe_preamble = b"\n"
    option_checks: ClassVar = {"channel": _axis_index, "speed": _speed, "referenced": flag}

    def __init__(
        self,
        address: str,
        *,
        channel: str = "X",
        speed: float | str = 5e-3,
        referenced: bool = False,
        **options: Any,
    ) -> None:
        self._index = _axis_index(channel, "channel")
        self._mm_per_second = _speed(speed, "speed") * 1e3
        self._vouched = flag(referenced, "referenced")
        self._settings: dict[int, float] = {}
        self._state, self._alarm = "", ""
        self._target = 0.0
        self._work_offset: float | None = None
        self._homing = False
        self._jogs = True
        self._refusal = ""
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        _await_boot(link)
        return _ask_version(link)

    def _identify(self) -> Identity:
        _await_boot(self._link)
        # It tells its version only when at rest, and a lost connection may have left it moving.
        if self._homing or not self._jogs:
            self._halt()
        deadline = time.monotonic() + self._link.seconds
        while self._report(greeted=True)[0] == "Jog" and time.monotonic() < deadline:
            self._link.write_bytes(_CANCEL_JOG)
            time.sleep(0.02)
        return _ask_version(self._link)

    def _set_up(self) -> None:
        for line in self._order("$$"):
            if match := re.match(r"\$(\d+)=(\S+)", line):
                self._settings[int(match[1])] = self._number(match[2])
        steps = self._settings.get(_STEPS_PER_MM + self._index, 0)
        if steps <= 0 or not {_REPORT_INCHES, _HOMING_ENABLED} <= self._settings.keys():
            raise self._fault(f"its settings do not describe an axis {_AXES[self._index]}")
        self._step = 1 / steps

    def _resume(self) -> None:
        self._work_offset = None
        if self._read_position() == 0:  # as after the restart that a new connection may cause
            self._vouched = False

    def _enable(self) -> None:
        self._alarm = ""

    def _start_move(self, target: float) -> None:
        self._target = target
        feed = self._mm_per_second * 60
        words = f"{_AXES[self._index]}{target:z.4f}F{feed:.3f}"
        if self._jogs:
            try:
                self._order(f"$J=G21G90G53{words}")
            except InstrumentError:
                if self._refusal not in _UNKNOWN_COMMAND:
                    raise
                self._jogs = False
        if not self._jogs:
            self._order(f"G21G90G53G1{words}")
            time.sleep(_SLOWEST_POLL)  # an earlier report may still say Idle

    def _start_homing(self) -> None:
        self._homing = True
        self._link.write("$H")

    def _halt(self) -> None:
        if not self._homing:
            self._link.write_bytes(_CANCEL_JOG if self._jogs else _HOLD)
            if self._jogs or not self._is_held():
                return
        self._link.write_bytes(_RESET)  # nothing else ends a homing cycle, or drops a held move
        self._link.discard(_SLOWEST_POLL)
        self._homing = False

    def _is_held(self) -> bool:
        """Wait while it brakes, since a reset in motion would lose the position."""
        deadline = time.monotonic() + self._link.seconds
        while (state := self._report(greeted=True)[0]) in ("Run", "Hold:1"):
            if time.monotonic() > deadline:
                return True
            time.sleep(_SLOWEST_POLL)
        return state.startswith("Hold")

    def _is_moving(self) -> bool:
        if self._homing:  # no status is reported until the cycle's own "ok"
            if self._link.wait(_SLOWEST_POLL) and self._ends_reply(self._next_line(), "$H"):
                self._homing = False
            return self._homing
        remaining = abs(self._target - self._read_position()) / self._mm_per_second
        self._poll_seconds = min(max(remaining, MotorStage._poll_seconds), _SLOWEST_POLL)
        return self._state in ("Jog", "Run", "Home", "Hold:1")

    def _is_homed(self) -> bool:
        self._read_position()
        return self._state != "Alarm" and bool(self._settings[_HOMING_ENABLED] or self._vouched)

    def _read_position(self) -> float:
        for _ in range(_MOST_LINES):  # the work offset comes only with some of the reports
            self._state, fields = self._report()
            if "WCO" in fields:
                self._work_offset = self._coordinate(fields["WCO"])
            if "MPos" in fields:
                return self._on_step(self._coordinate(fields["MPos"]))
            if "WPos" in fields and self._work_offset is not None:
                return self._on_step(self._coordinate(fields["WPos"]) + self._work_offset)
        raise self._link.error("its status reports give no machine position")

    def _check_faults(self) -> None:
        self._read_position()
        if self._alarm or self._state != "Idle":
            cause = _explained(self._alarm) if self._alarm else f"state {shown(self._state)}"
            raise self._fault(f"the motion ended in {cause}")

    def _on_step(self, millimetres: float) -> float:
        return round(millimetres / self._step) * self._step

    def _coordinate(self, field: str) -> float:
        value = self._number("".join(field.split(",")[self._index : self._index + 1]))
        return value * 25.4 if self._settings[_REPORT_INCHES] else value

    def _report(self, greeted: bool = False) -> tuple[str, dict[str, str]]:
        self._link.write_bytes(_STATUS)
        for _ in range(_MOST_LINES):
            line = self._next_line(greeted)
            if line.startswith("<") and line.endswith(">"):
                state, *fields = line[1:-1].split("|")
                return state, dict(field.partition(":")[::2] for field in fields)
            if line.startswith("Grbl") and not greeted:  # a restart forgets the question
                self._link.write_bytes(_STATUS)
        raise self._link.error("no status report is among the replies")

    def _order(self, command: str) -> list[str]:
        self._refusal = ""
        self._link.write(command)
        lines: list[str] = []
        while not self._ends_reply(line := self._next_line(), command):
            if len(lines) > _MOST_LINES:
                raise self._link.error("the reply does not end")
            lines.append(line)
        return lines

    def _ends_reply(self, line: str, command: str) -> bool:
        if line.startswith(("error:", "ALARM:")):
            self._homing, self._refusal = False, line
            self._link.discard(0.05)
            raise self._fault(f"'{command}' failed: {_explained(line)}")
        return line == "ok"

    def _next_line(self, greeted: bool = False) -> str:
        line = self._link.read_line().strip()
        if line.startswith("ALARM:"):
            self._alarm = line
        if line in ("ALARM:1", "ALARM:2"):  # it has stopped, and now hears nothing but a reset
            self._link.write_bytes(_RESET)
        if line.startswith("Grbl") and not greeted:
            self._vouched = False
        return line
