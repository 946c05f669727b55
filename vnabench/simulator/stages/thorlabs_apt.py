"""A simulated Thorlabs KDC101."""

import struct
from typing import Any

from vnabench.simulator.server import Connection
from vnabench.simulator.stages.base import StageTwin
from vnabench.units import parse_number

_MESSAGES_WITHOUT_KEEPALIVE = 50
_SPEED_SCALE = 65536 * 2048 / 6e6
_END_MESSAGES = {"arrived": 0x0464, "homed": 0x0444}


class AptTwin(StageTwin):
    """Like the real cube, it checks neither travel nor homing, and overshoots when going down.

    `announces=False` leaves out the messages at the end of a motion, as some cubes do.
    """

    driver = "thorlabs-apt"

    def __init__(
        self, *arguments: Any, counts_per_mm: float = 34304, announces: bool = True, **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        self._count = 1e-3 / parse_number(counts_per_mm)
        self.announces = announces
        self.enabled = False
        self.own_backlash = round(0.3e-3 / self._count)
        self._trouble = 0
        self._final_target: float | None = None
        self._outbox: list[bytes] = []
        self._since_keepalive = 0
        self._late = False

    def motion_ended(self, outcome: str) -> None:
        target, self._final_target = self._final_target, None
        if target is not None and outcome == "arrived":
            self._set_off(target, target, outcome)
            self.advance()
            return
        self._trouble = {"stall": 0x4000, "limit-switch": 0x1}.get(outcome, 0)
        if self.announces:
            payload = b"" if outcome == "homed" else self._status()
            self._post(_END_MESSAGES.get(outcome, 0x0466), payload, status=True)

    def be_late(self, connection: Connection) -> None:
        self._late = True  # for the next answer, not for a message that nobody waits for

    def receive(self, connection: Connection) -> None:
        data = connection.buffer
        while len(data) >= 6:
            length = 6 + (int.from_bytes(data[2:4], "little") if data[4] & 0x80 else 0)
            if len(data) < length:
                return
            frame = bytes(data[:length])
            del data[:length]
            self.advance()
            if frame[4] & 0x7F == 0x50:
                self._obey(frame, connection)
            self.drop_if_due(connection)

    def tick(self, connection: Connection) -> float | None:
        due = super().tick(connection)
        connection.send(b"".join(self._outbox))
        self._outbox.clear()
        return due

    def _obey(self, frame: bytes, connection: Connection) -> None:
        value = int.from_bytes(frame[8:12], "little", signed=True)
        message = int.from_bytes(frame[:2], "little")
        if self._late and message in (0x0411, 0x0429, 0x0490):
            self._late = False
            connection.hold_back()
        match message:
            case 0x0005:
                info = struct.pack("<i8sH4B64xH", 27000001, b"KDC101", 16, 8, 2, 2, 0, 1)
                self._post(0x0006, info)
            case 0x0492:
                self._since_keepalive = 0
            case 0x0210:
                self.enabled = frame[3] == 1
            case 0x0411:
                self._post(0x0412, struct.pack("<Hi", 1, round(self.reading / self._count)))
            case 0x0429:
                self._post(0x042A, struct.pack("<HI", 1, self._bits()), status=True)
            case 0x0490:
                self._post(0x0491, self._status(), status=True)
            case 0x0480:
                counts = round(self.reading / self._count)
                self._post(0x0481, struct.pack("<HiiI", 1, counts, 0, self._bits()), status=True)
            case 0x0413 if len(frame) == 20:
                if (top := int.from_bytes(frame[16:], "little", signed=True)) > 0:
                    self.speed = top / _SPEED_SCALE * self._count
            case 0x043A if len(frame) == 12:
                self.own_backlash = value
            case 0x043B:
                self._post(0x043C, struct.pack("<Hi", 1, self.own_backlash))
            case 0x0443 if self.enabled:
                self.start_homing()
            case 0x0453 if self.enabled and len(frame) == 12:
                self._move(value * self._count, connection)
            case 0x0465:
                self.halt()

    def _move(self, target: float, connection: Connection) -> None:
        overshoot = self.own_backlash * self._count if target < self.reading else 0.0
        self._trouble = 0
        if not self.start_move(target - overshoot, connection):
            self._post(0x0081, struct.pack("<HH64s", 0x0453, 1, b"Simulated hardware fault"))
        elif overshoot:
            self._final_target = self.targets[-1] + overshoot

    def _bits(self) -> int:
        motion = 0x200 if self.homing else 0x10 * self.moving
        return self._trouble | motion | 0x400 * self.homed | 0x80000000 * self.enabled

    def _status(self) -> bytes:
        return struct.pack("<HihHI", 1, round(self.reading / self._count), 0, 0, self._bits())

    def _post(self, message: int, payload: bytes, status: bool = False) -> None:
        self._since_keepalive += status
        if status and self._since_keepalive > _MESSAGES_WITHOUT_KEEPALIVE:
            return
        header = struct.pack("<HHBB", message, len(payload) or 1, 0x81 if payload else 0x01, 0x50)
        self._outbox.append(header + payload)
