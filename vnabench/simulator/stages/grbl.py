"""A simulated GRBL 1.1 board, left reporting work coordinates with an offset."""

import re
from typing import Any

from vnabench.simulator.server import Connection
from vnabench.simulator.stages.base import StageTwin

_GREETING = "\r\nGrbl 1.1h ['$' for help]\r\n"
_WORDS = re.compile(r"([A-Z])([-+]?(?:\d+\.?\d*|\.\d+))")
_WORK_OFFSET_MM = 7.5
_REPORTS_BETWEEN_OFFSETS = 10


class GrblTwin(StageTwin):
    """It has no encoder, so it cannot show a stall. `speed` is its top speed.

    `settings` changes `$` settings, such as {13: 1} for inches or {22: 0} for no homing.
    `init_lock` is the build option that locks it from power-up until it is homed, and `restarts`
    makes each connection restart it, as opening the port does to most boards.

    The build fits `travel`: a stock one below zero, and one that homes to zero above. No build
    has a machine space on both sides of zero, so for such a travel it lists none.
    """

    driver = "grbl"
    fault_kinds = ("drop", "late", "error", "limit-switch")

    def __init__(
        self,
        *arguments: Any,
        channel: str = "X",
        settings: dict[int, float] | None = None,
        init_lock: bool = True,
        restarts: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(*arguments, **options)
        self.channel = channel.upper()
        self._top_speed = self.speed
        self.init_lock, self.restarts = init_lock, restarts
        low, high = self.travel
        per_axis = {100: 1000.0, 110: self.speed * 60e3, 120: 10.0}
        if not low < 0 < high:
            per_axis[130] = max(-low, high) * 1e3
        axes = {first + n: value for first, value in per_axis.items() for n in range(3)}
        general = {1: 25, 10: 0, 13: 0, 20: 1, 21: 1, 22: 1, 23: 7}
        self.settings = {**general, **axes, **(settings or {})}
        self.alarm = bool(self.settings[22]) and init_lock and not self.homed
        #: The G-code modes, as a colleague left them: inches and relative moves.
        self.modes = {"units": 20, "distance": 91, "feed": 0.0}
        self._deaf = self._jogging = False
        self._reports = 0
        self._outbox = ""

    def connected(self, connection: Connection) -> None:
        if self.restarts:
            self.restart()

    def restart(self) -> None:
        super().restart()
        self.alarm, self._outbox = bool(self.settings[22]) and self.init_lock, ""
        self._reset()

    def motion_ended(self, outcome: str) -> None:
        if outcome == "homed":
            self.alarm = False
            self._outbox += "ok\r\n"
        elif outcome == "limit-switch":
            self.alarm, self._deaf, self.homed = True, True, False
            self._outbox += "ALARM:1\r\n[MSG:Reset to continue]\r\n"

    def receive(self, connection: Connection) -> None:
        arrived, line = bytes(connection.buffer), connection.buffer
        line.clear()
        for byte in arrived:
            self.tick(connection)
            if byte == 0x18:
                line.clear()
                self._reset()
            elif self._deaf or self.homing:
                continue
            elif byte == ord("?"):
                connection.send(self._report())
            elif byte == ord("!") or (byte == 0x85 and self._jogging):
                self.halt()
            elif byte in b"\r\n":
                text = line.decode("ascii").upper()
                line.clear()
                self.handle_line(text, connection)
            elif 0x20 < byte < 0x7E:
                line.append(byte)

    def tick(self, connection: Connection) -> float | None:
        due = super().tick(connection)
        connection.send(self._outbox)
        self._outbox = ""
        return due

    def answer(self, line: str, connection: Connection) -> str | None:
        if line.startswith("$") and self.moving and not line.startswith("$J="):
            return "error:8\r\n"
        match line:
            case "$I":
                build = "V" + "Z" * (self.travel[0] >= 0) + "L" * (not self.init_lock)
                return f"[VER:1.1h.20190825:]\r\n[OPT:{build},15,128]\r\nok\r\n"
            case "$$":
                return "".join(f"${n}={v:g}\r\n" for n, v in self.settings.items()) + "ok\r\n"
            case "$H" if self.settings[22]:
                self.speed = self._top_speed
                self.start_homing()
                return None
            case "$H":
                error = 5
            case "$X":
                self.alarm, error = False, 0
            case _ if line.startswith("$J="):
                error = 8 if self.alarm else self._g_code(line[3:], connection, jog=True)
            case _ if line.startswith("$"):
                error = self._store(line)
            case _:
                locked = line and (self.alarm or (self.moving and self._jogging))
                error = 9 if locked else self._g_code(line, connection, jog=False)
        return f"error:{error}\r\n" if error else "ok\r\n"

    def _store(self, line: str) -> int:
        """Change a setting; return the code of the error, or 0."""
        match = re.fullmatch(r"\$(\d{1,3})=(\d{1,9}(?:\.\d*)?)", line)
        if match is None or int(match[1]) not in self.settings:
            return 3
        number, value = int(match[1]), float(match[2])
        if number >= 100 and not value:
            return 4
        self.settings[number] = value
        if number == 110 + "XYZ".index(self.channel):
            self._top_speed = value / 60e3
        return 0

    def _g_code(self, line: str, connection: Connection, jog: bool) -> int:
        """Carry out a block; return the code of its error, or 0."""
        if rest := _WORDS.sub("", line):
            return 2 if rest[0].isalpha() else 1
        words = [(letter, float(value)) for letter, value in _WORDS.findall(line)]
        codes, values = {value for letter, value in words if letter == "G"}, dict(words)
        known = {20, 21, 53, 90, 91} | (set() if jog else {0, 1, 4})
        if codes - known or set(values) - set("GXYZFP"):
            return 16 if jog else 20
        modes = {**self.modes, "feed": 0.0} if jog else self.modes
        modes["units"] = max(codes & {20, 21}, default=modes["units"])
        modes["distance"] = max(codes & {90, 91}, default=modes["distance"])
        metres = 0.0254 if modes["units"] == 20 else 1e-3
        modes["feed"] = values["F"] * metres / 60 if "F" in values else modes["feed"]
        while 4 in codes and (due := self.tick(connection)) is not None:
            connection.pause(due)
        if self.channel not in values:
            return 0
        if modes["feed"] <= 0 and 0 not in codes:
            return 22
        origin = self.reading if modes["distance"] == 91 else _WORK_OFFSET_MM / 1e3
        target = values[self.channel] * metres + (0 if 53 in codes else origin)
        self._jogging = jog
        return self._move(target, self._top_speed if 0 in codes else modes["feed"], connection)

    def _move(self, target: float, speed: float, connection: Connection) -> int:
        if self.settings[20] and not self.allows(target):
            return 15
        steps_per_metre = self.settings[100 + "XYZ".index(self.channel)] * 1e3
        self.speed = min(speed, self._top_speed)
        place = round(target * steps_per_metre) / steps_per_metre
        return 0 if self.start_move(place, connection) else 8

    def _reset(self) -> None:
        if self.moving:
            self._outbox += "ALARM:6\r\n" if self.homing else "ALARM:3\r\n"
            self.alarm, self.homed = True, False
            self.halt()
        self._deaf, self._reports = False, 0
        self.modes = {"units": 21, "distance": 90, "feed": 0.0}
        self._outbox += _GREETING + "[MSG:'$H'|'$X' to unlock]\r\n" * self.alarm

    def _report(self) -> str:
        motion = "Jog" if self._jogging else "Run"
        state = "Alarm" if self.alarm else motion if self.moving else "Idle"
        # Once homed, the other axes stand off their switches.
        parked = self.settings[22] and not self._origin
        others = (1 if self.travel[0] >= 0 else -1) if parked else 0
        if int(self.settings[10]) & 1:
            place = f"MPos:{self._coordinates(self.reading * 1e3, others)}"
        else:
            place = f"WPos:{self._coordinates(self.reading * 1e3 - _WORK_OFFSET_MM, others)}"
        self._reports += 1
        due = self._reports % _REPORTS_BETWEEN_OFFSETS == 0
        offset = f"|WCO:{self._coordinates(_WORK_OFFSET_MM)}" * due
        return f"<{state}|{place}|FS:0,0{offset}>\r\n"

    def _coordinates(self, millimetres: float, others: float = 0) -> str:
        scale, decimals = (25.4, 4) if self.settings[13] else (1, 3)
        places = (millimetres if axis == self.channel else others for axis in "XYZ")
        return ",".join(f"{place / scale:z.{decimals}f}" for place in places)
