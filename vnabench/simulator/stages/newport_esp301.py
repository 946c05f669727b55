"""A simulated Newport ESP301 with one stage."""

import re
from collections import deque
from typing import Any

from vnabench.simulator.server import Connection
from vnabench.simulator.stages.base import StageTwin, number

_UNITS = {2: 1e-3, 3: 1e-6, 4: 0.0254, 5: 0.0254e-3, 6: 0.0254e-6}
_AXIS_COMMANDS = {"ID", "SN", "SL", "SR", "TP", "MD", "MO", "MF", "VA", "PA", "PR", "OR", "ST"}
_AXIS_COMMANDS |= {"WS", "DH"}


class Esp301Twin(StageTwin):
    """`unit_code` is what `SN?` answers. Like the real one, it moves whether homed or not."""

    driver = "newport-esp301"
    line_end = b"\r"

    def __init__(
        self, *arguments: Any, channel: int = 1, unit_code: int = 2, **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        self.channel, self.unit_code = int(channel), unit_code
        self.powered = self.homed
        self._unit = _UNITS.get(unit_code, 1e-7)
        self._errors = deque([6], maxlen=10)  # left by whoever came before

    def restart(self) -> None:
        super().restart()
        self.powered = False

    def motion_ended(self, outcome: str) -> None:
        if code := {"stall": 3, "limit-switch": 4}.get(outcome):
            self._errors.append(100 * self.channel + code)
            self.powered = False

    def answer(self, line: str, connection: Connection) -> str | None:
        commands = filter(None, line.replace(" ", "").upper().split(";"))
        replies = [self._run(command, connection) for command in commands]
        return "".join(f"{reply}\r\n" for reply in replies if reply is not None)

    def _run(self, text: str, connection: Connection) -> str | None:
        self.advance()
        match = re.fullmatch(r"(\d?)([A-Z]{2})(.*)", text)
        axis, command, value = match.groups() if match else ("", "", "")
        if (command, value) == ("VE", "?"):
            return "ESP301 Version 3.0.1 6/1/99"
        if command in ("TE", "TB") and value == "?":
            code = self._errors.popleft() if self._errors else 0
            text = "ERROR" if code else "NO ERROR DETECTED"
            return str(code) if command == "TE" else f"{code}, 0, {text}"
        if command == "TS":
            return chr(0x40 | 0x10 * self.powered | self.moving << self.channel - 1)
        if command == "AB":
            error = self._obey("MF", None, connection)
        elif command not in _AXIS_COMMANDS:
            error = 6
        elif not axis:
            error = 37
        elif int(axis) != self.channel:
            error = 100 * int(axis) + 8 if axis in "123" else 9
        elif value == "?" or command == "TP":
            return self._tell(command)
        else:
            error = self._obey(command, number(value), connection)
        if error:
            self._errors.append(error)
        return None

    def _tell(self, command: str) -> str | None:
        lengths = {"TP": self.reading, "SL": self.travel[0], "SR": self.travel[1], "VA": self.speed}
        if command in lengths:
            return f"{lengths[command] / self._unit:.6f}"
        counts = {"SN": self.unit_code, "MD": not self.moving, "MO": self.powered}
        if command in counts:
            return f"{counts[command]:d}"
        return "SIMULATED, SN0001" if command == "ID" else None

    def _obey(self, command: str, amount: float | None, connection: Connection) -> int:
        """Carry out a command; return the code of its error, or 0."""
        if command in ("ST", "MF"):
            self.halt()
            self.powered = self.powered and command == "ST"
        elif command == "WS":
            while (due := self.tick(connection)) is not None:
                connection.pause(due)
        elif command == "DH":
            self._origin = self.motor - (amount or 0) * self._unit
        elif command == "MO":
            self.powered = True
        elif command == "VA" and amount is not None and amount > 0:
            self.speed = amount * self._unit
        elif command in ("OR", "PA", "PR") and not self.powered:
            return 100 * self.channel + 13
        elif command == "OR":
            self.start_homing()
        elif command in ("PA", "PR") and amount is not None:
            target = amount * self._unit + self.reading * (command == "PR")
            if not self.allows(target):
                return 100 * self.channel + (6 if target > self.travel[1] else 7)
            return 0 if self.start_move(target, connection) else 7
        else:
            return 7
        return 0
