"""A simulated Newport SMC100CC."""

import re
from typing import Any

from vnabench.simulator.server import Connection
from vnabench.simulator.stages.base import StageTwin, number

# The error letter with which each state refuses a command.
_REFUSAL = {"0A": "H", "0B": "H", "0F": "H", "1E": "L", "28": "M", "3C": "J", "3D": "J"}
_ENDINGS = {
    "arrived": ("33", 0),
    "homed": ("32", 0),
    "stall": ("3D", 0x20),
    "limit-switch": ("0F", 0x02),
}


class Smc100Twin(StageTwin):
    driver = "newport-smc100"
    line_end = b"\r\n"

    def __init__(self, *arguments: Any, controller: int = 1, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.controller = int(controller)
        self.state = "33" if self.homed else "0A"
        self._fault_bits = 0
        self._error = "C"  # left by whoever came before

    def motion_ended(self, outcome: str) -> None:
        stopped = ("33" if self.homed else "0B", 0)
        self.state, bits = _ENDINGS.get(outcome, stopped)
        self._fault_bits |= bits
        self.homed = self.homed and outcome != "limit-switch"

    def answer(self, line: str, connection: Connection) -> str | None:
        match = re.fullmatch(r"(\d{0,2})([A-Z]{2})(.*)", line.replace(" ", "").upper())
        if match is None:
            self._error = "A"
            return None
        address, command, value = match.groups()
        if not address and command != "ST":
            self._error = "B"
        elif not address or int(address) == self.controller:
            if (reply := self._tell(command, value)) is not None:
                return f"{address}{command}{reply}\r\n"
            self._error = self._obey(command, value, connection) or self._error
        return None

    def _tell(self, command: str, value: str) -> str | None:
        match command, value:
            case "VE", _:
                return " SMC_CC - Controller-driver version 3. 1. 2"
            case "ID", "?":
                return "SIMULATED"
            case "TP", _:
                return f"{self.reading * 1e3:.6f}"
            case "TH", _:
                return f"{(self.targets[-1] if self.moving else self.reading) * 1e3:.6f}"
            case "TS", _:
                bits, self._fault_bits = self._fault_bits, 0
                return f"{bits:04X}{self.state}"
            case "TE", _:
                letter, self._error = self._error, "@"
                return letter
            case "TB", _:
                asked = value[:1] or self._tell("TE", "")
                return f"{asked} {'No error' if asked == '@' else 'Command refused'}"
            case "SL" | "SR", "?":
                return f"{self.travel[command == 'SR'] * 1e3:.6f}"
            case "VA", "?":
                return f"{self.speed * 1e3:g}"
            case "BA" | "BH", "?":
                return "0"
        return None

    def _obey(self, command: str, value: str, connection: Connection) -> str | None:
        """Carry out a command, or return the letter of its error."""
        refusal, amount = _REFUSAL.get(self.state), number(value)
        match command:
            case "ST":
                self.halt()
                return "H" if refusal == "H" else None
            case "RS":
                self.halt()
                self.state, self.homed = "0A", False
            case "OR" if refusal == "H":
                self.start_homing()
                self.state = "1E"
            case "OR":
                return "E" if refusal == "L" else refusal or "K"
            case "PA" | "PR" | "VA" | "MM" if amount is None:
                return "C"
            case "MM" if refusal in (None, "J"):
                self.state = "34" if amount else "3C"
            case "PA" | "PR" | "VA" | "MM" if refusal:
                return refusal
            case "VA" if amount is not None:
                if amount <= 0:
                    return "C"
                self.speed = amount / 1e3
            case "PA" | "PR" if amount is not None:
                return self._move(amount / 1e3 + self.reading * (command == "PR"), connection)
            case _:
                return "A"
        return None

    def _move(self, target: float, connection: Connection) -> str | None:
        if not self.allows(target):
            return "G"
        if not self.start_move(target, connection):
            return "D"
        self.state = "28"
        return None
