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
from vnabench.drivers.stages.grbl_setup import HOMING, MAX_TRAVEL, Homing, read_homing
from vnabench.drivers.stages.motor import MotorStage
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError, InstrumentError

_AXES = ("X", "Y", "Z")
_STATUS, _CANCEL_JOG, _HOLD, _RESET = b"?", b"\x85", b"!", b"\x18"
_UNKNOWN_COMMAND = ("error:1", "error:2", "error:3", "error:20")
_REPORT_INCHES, _STEPS_PER_MM = 13, 100
_BOOT_SECONDS = 2.5
_MOST_LINES = 200
_FASTEST = 1.0
_REPORT_ROUNDING = 0.003  # mm; a work position and its offset are each rounded, perhaps in inches
# GRBL asks for no more than five status reports a second; more only as a move ends.
_QUICKEST_POLL, _SLOWEST_POLL = 0.002, 0.2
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


def _ask_version(link: Link) -> tuple[Identity, list[str]]:
    """Return the identity, and the lines that describe the build."""
    link.write("$I")
    match, lines = None, []
    for _ in range(_MOST_LINES):
        lines.append(line := link.read_line())
        match = match or re.match(r"\[VER:([^:\]]*):?([^\]]*)", line)
        if match and line == "ok":
            return Identity("GRBL", "controller", match[2], match[1]), lines
    raise link.error("no GRBL version is among the replies")


class Grbl(MotorStage):
    """`channel` is X, Y or Z; the scale is its machine coordinate.

    GRBL does not say whether it was homed, and counts from wherever it was at its last restart.
    Where no lock at power-up shows that it was, `referenced=True` vouches for the scale.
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
        self._work_offset: list[float] | None = None
        self._build: list[str] = []
        self._cycle = Homing()
        #: None until the first status is judged. Once lost, only homing brings it back.
        self._referenced: bool | None = None
        self._homed_here = self._all_zero = False
        self._homing = False
        self._jogs = True
        self._refusal = ""
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        _await_boot(link)
        return _ask_version(link)[0]

    @property
    def needs_homing(self) -> bool:
        # Someone may have lifted the lock with $X.
        return not self.homed or (self._cycle.enabled and not self._homed_here)

    @property
    def counts_from_restart(self) -> bool:
        return self.homed and self._all_zero and not self._homed_here

    def _identify(self) -> Identity:
        _await_boot(self._link)
        # It tells its version only when at rest, and a lost connection may have left it moving.
        if self._homing or not self._jogs:
            self._halt()
        deadline = time.monotonic() + self._link.seconds
        while self._report(greeted=True)[0] == "Jog" and time.monotonic() < deadline:
            self._link.write_bytes(_CANCEL_JOG)
            time.sleep(0.02)
        identity, self._build = _ask_version(self._link)
        return identity

    def _set_up(self) -> tuple[float, float]:
        for line in self._order("$$"):
            if match := re.match(r"\$(\d+)=(\S+)", line):
                self._settings[int(match[1])] = self._number(match[2])
        steps = self._settings.get(_STEPS_PER_MM + self._index, 0)
        if steps <= 0 or not {_REPORT_INCHES, HOMING} <= self._settings.keys():
            raise self._fault(f"its settings do not describe an axis {_AXES[self._index]}")
        self._step = 1 / steps
        self._cycle = read_homing(self._build, self._settings, self._index)
        self._limits_advice = (
            "give it in machine coordinates, as they are after homing, or correct "
            f"${MAX_TRAVEL + self._index}"
        )
        return self._cycle.space

    def _resume(self) -> None:
        self._work_offset = None
        self._read_position()
        if self._all_zero:  # as after the restart that a new connection may cause
            self._referenced = False

    def _enable(self) -> None:
        self._alarm = ""

    def _start_move(self, target: float) -> None:
        if not self._referenced:
            self._check_reference()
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
        self._homing, self._referenced = True, False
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
                self._homing, self._referenced, self._homed_here = False, True, True
            return self._homing
        remaining = abs(self._target - self._read_position()) / self._mm_per_second
        self._poll_seconds = min(max(remaining, _QUICKEST_POLL), _SLOWEST_POLL)
        return self._state in ("Jog", "Run", "Home", "Hold:1")

    def _is_homed(self) -> bool:
        position = self._read_position()
        if self._state.startswith("Alarm"):
            self._referenced = False
        if self._referenced is None:
            self._referenced = self._was_found_homed(position)
        return self._referenced

    def _was_found_homed(self, position: float) -> bool:
        """Judge a board that this driver has not homed, and that shows no alarm."""
        cycle = self._cycle
        if not cycle.enabled:
            return self._vouched
        if self._all_zero:  # where a restart leaves it, and homing only on some builds
            return self._vouched and cycle.sets_origin
        low, high = cycle.space
        inside = low - self._step <= position <= high + self._step
        return inside and (self._vouched or cycle.locks_at_power_up)

    def _read_position(self) -> float:
        for _ in range(_MOST_LINES):  # the work offset comes only with some of the reports
            self._state, fields = self._report()
            if "WCO" in fields:
                self._work_offset = self._coordinates(fields["WCO"])
            if "MPos" in fields:
                places = self._coordinates(fields["MPos"])
            elif "WPos" in fields and self._work_offset is not None:
                pairs = zip(self._coordinates(fields["WPos"]), self._work_offset, strict=False)
                places = [place + offset for place, offset in pairs]
            else:
                continue
            self._all_zero = all(abs(place) < _REPORT_ROUNDING for place in places)
            return self._on_step(places[self._index])
        raise self._link.error("its status reports give no machine position")

    def _check_faults(self) -> None:
        self._read_position()
        if self._alarm or self._state != "Idle":
            cause = _explained(self._alarm) if self._alarm else f"state {shown(self._state)}"
            raise self._fault(f"the motion ended in {cause}")
        if not self._referenced:  # it restarted on the way
            self._check_reference()

    def _on_step(self, millimetres: float) -> float:
        return round(millimetres / self._step) * self._step

    def _coordinates(self, field: str) -> list[float]:
        scale = 25.4 if self._settings[_REPORT_INCHES] else 1.0
        if len(values := field.split(",")) <= self._index:
            raise self._link.error(f"'{shown(field)}' has no axis {_AXES[self._index]}")
        return [self._number(value) * scale for value in values]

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
            self._referenced = False
        return line
