"""A simulated Zaber stage with firmware 7, left with its alerts and checksums on."""

import re
from typing import Any

from vnabench.simulator.server import Connection
from vnabench.simulator.stages.base import StageTwin
from vnabench.units import parse_quantity

_COMMAND = re.compile(r"/ *(?:(\d{1,2})\b *(?:(\d)\b *(?:(\d{1,2})\b)?)?)?([^/]*)$")
_GRAVEST_FIRST = ("FS", "FE", "WL", "WR", "NI")


class _Rejected(Exception):
    pass


class ZaberTwin(StageTwin):
    driver = "zaber"

    def __init__(
        self,
        *arguments: Any,
        microstep_size: float | str = 0.047625e-6,
        controller: int = 1,
        channel: int = 1,
        **options: Any,
    ) -> None:
        super().__init__(*arguments, **options)
        if isinstance(microstep_size, str):
            microstep_size = parse_quantity(microstep_size, "length")
        self._microstep = microstep_size
        self.controller, self.channel = int(controller), int(channel)
        self.resolution = 64
        self._flags = {"NI"}
        self._alert_due = False

    def motion_ended(self, outcome: str) -> None:
        self._alert_due = True
        if flag := {"stall": "FS", "limit-switch": "WL", "stopped": "NI"}.get(outcome):
            self._flags.add(flag)

    def tick(self, connection: Connection) -> float | None:
        due = super().tick(connection)
        if self._alert_due:
            self._alert_due = False
            connection.send(self._line("!", f"{self.channel} IDLE {self._top_flag()}"))
        return due

    def answer(self, line: str, connection: Connection) -> str | None:
        match = _COMMAND.search(line)
        if match is None or int(match[1] or 0) not in (0, self.controller):
            return None
        axis = int(match[2] or 0)
        try:
            if axis not in (0, self.channel):
                raise _Rejected("BADAXIS")
            verdict, data = "OK", self._run(match[4].split(), connection)
        except _Rejected as reason:
            verdict, data = "RJ", str(reason)
        head = f"{axis} {int(match[3]):02d}" if match[3] else f"{axis}"
        status = "BUSY" if self.moving else "IDLE"
        return self._line("@", f"{head} {verdict} {status} {self._top_flag()} {data}")

    def _run(self, words: list[str], connection: Connection) -> object:
        match words:
            case []:
                pass
            case ["get", name] if name in self._settings():
                return self._settings()[name]
            case ["warnings"] | ["warnings", "clear"]:
                active = self._active_flags()
                if "clear" in words:
                    self._flags.clear()
                return " ".join([f"{len(active):02d}", *active])
            case ["home"]:
                self.start_homing()
            case ["stop"] | ["estop"]:
                self.halt()
            case ["move", "abs" | "rel" as how, count]:
                self._move(how, count, connection)
            case _:
                raise _Rejected("BADCOMMAND")
        return 0

    def _move(self, how: str, count: str, connection: Connection) -> None:
        if not self.homed or not re.fullmatch(r"-?[0-9]{1,10}", count):
            raise _Rejected("BADDATA")
        target = int(count) + self._counts(self.reading) * (how == "rel")
        low, high = map(self._counts, self.travel)
        if not low <= target <= high:
            raise _Rejected("BADDATA")
        self._flags.discard("NI")
        place = min(max(target * self._microstep, self.travel[0]), self.travel[1])
        if not self.start_move(place, connection):
            raise _Rejected("AGAIN")

    def _settings(self) -> dict[str, object]:
        return {
            "version": "7.34",
            "device.id": 50081,
            "system.serial": 12345,
            "system.axiscount": self.channel,
            "resolution": self.resolution,
            "pos": self._counts(self.reading),
            "limit.min": self._counts(self.travel[0]),
            "limit.max": self._counts(self.travel[1]),
            "limit.home.triggered": int(self.homed),
        }

    def _counts(self, length: float) -> int:
        return round(length / self._microstep)

    def _active_flags(self) -> list[str]:
        active = self._flags if self.homed else self._flags | {"WR"}
        return [flag for flag in _GRAVEST_FIRST if flag in active]

    def _top_flag(self) -> str:
        return next(iter(self._active_flags()), "--")

    def _line(self, mark: str, text: str) -> str:
        body = f"{self.controller:02d} {text}"
        return f"{mark}{body}:{-sum(body.encode('ascii')) & 0xFF:02X}\r\n"
