"""A simulated PI C-863 with one axis."""

from typing import Any

from vnabench.simulator.server import Connection
from vnabench.simulator.stages.base import StageTwin, number
from vnabench.units import unit_factor

_SINGLE_BYTES = b"\x05\x07\x18"
_AXIS_COMMANDS = {"SVO", "MOV", "MVR", "VEL", "FRF", "FNL", "FPL", "HLT"}


class PiGcsTwin(StageTwin):
    """`tells_unit=False` makes it one of the controllers that lack `PUN?`."""

    driver = "pi-gcs"

    def __init__(
        self,
        *arguments: Any,
        channel: int | str = 1,
        unit: str = "mm",
        tells_unit: bool = True,
        **options: Any,
    ) -> None:
        super().__init__(*arguments, **options)
        self.channel, self.unit, self.tells_unit = str(channel), unit, tells_unit
        self.servo = False
        self._metres = unit_factor(unit, "length")
        self._on_target = True
        self._error = 2  # left by whoever came before

    def motion_ended(self, outcome: str) -> None:
        if error := {"stall": -1024, "limit-switch": 216}.get(outcome):
            self._error, self.servo, self._on_target = error, False, False

    def receive(self, connection: Connection) -> None:
        arrived = bytes(connection.buffer)
        connection.buffer.clear()
        for byte in arrived:
            if byte in _SINGLE_BYTES:
                self.handle_line(chr(byte), connection)
            else:
                connection.buffer.append(byte)
                super().receive(connection)

    def answer(self, line: str, connection: Connection) -> str | None:
        command, *arguments = line.split(" ")
        reply = self._run(command.upper(), [word for word in arguments if word], connection)
        return None if reply is None else f"{reply}\n"

    def _run(self, command: str, arguments: list[str], connection: Connection) -> str | None:
        match command:
            case "":
                pass
            case "*IDN?":
                return "(c)2015 Physik Instrumente (PI) GmbH & Co. KG, C-863.11, 0123456789, 1.3.0"
            case "SAI?":
                return self.channel
            case "ERR?":
                code, self._error = self._error, 0
                return str(code)
            case "\x05":
                return f"{self.moving:d}"
            case "\x07":
                return "\xb0" if self.homing else "\xb1"
            case "STP" | "\x18":
                self.halt()
                self._error = 10
            case _ if command not in self._values() and command not in _AXIS_COMMANDS:
                self._error = 2
            case _ if arguments and arguments[0] != self.channel:
                self._error = 15
            case _ if command in self._values():
                return f"{self.channel}={self._values()[command]}"
            case _:
                amount = number(" ".join(arguments[1:]))
                self._error = self._obey(command, amount, connection) or self._error
        return None

    def _values(self) -> dict[str, str]:
        lengths = {"POS?": self.reading, "VEL?": self.speed}
        lengths["TMN?"], lengths["TMX?"] = self.travel
        return {
            **{query: f"{length / self._metres:.7f}" for query, length in lengths.items()},
            **({"PUN?": self.unit.upper()} if self.tells_unit else {}),
            "CST?": "SIMULATED",
            "SVO?": f"{self.servo:d}",
            "FRF?": f"{self.homed:d}",
            "ONT?": f"{self.servo and self._on_target and not self.moving:d}",
        }

    def _obey(self, command: str, amount: float | None, connection: Connection) -> int:
        """Carry out a command; return the code of its error, or 0."""
        if command == "HLT":
            if not self.homing:
                self.halt()
            return 10
        if command in ("FRF", "FNL", "FPL"):
            if self.servo:
                self.start_homing()
            return 0 if self.servo else 5
        if amount is None or (command == "VEL" and amount <= 0):
            return 1
        if command == "SVO":
            self.servo, self._on_target = bool(amount), True
        elif command == "VEL":
            self.speed = amount * self._metres
        elif not (self.servo and self.homed):
            return 5
        elif not self.allows(target := amount * self._metres + self.reading * (command == "MVR")):
            return 7
        elif not self.start_move(target, connection):
            return 1
        return 0
