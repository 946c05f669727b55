"""The mechanics that all simulated stages share: a motor, a slack screw and a plunger."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from vnabench.errors import InputError
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection, Twin

_TICK_SECONDS = 0.01
_ROUNDING = 1e-9


@dataclass(frozen=True)
class _Motion:
    start: float
    end: float
    began: float
    seconds: float
    outcome: str


class StageTwin(Twin):
    """A stage in metres on its own scale. The plunger trails the motor by half of `backlash`.

    A motion ends in one of "arrived", "homed", "stopped", "stall" and "limit-switch". Until it
    is homed, the stage counts from where it stood at power-up.
    """

    fault_kinds: ClassVar[tuple[str, ...]] = ("drop", "late", "error", "stall", "limit-switch")

    def __init__(
        self,
        bench: Bench,
        faults: Iterable[Fault] = (),
        *,
        travel: tuple[float, float] = (0.0, 0.05),
        speed: float = 0.02,
        backlash: float = 0.0,
        homed: bool = True,
    ) -> None:
        super().__init__(bench, faults)
        if not (travel[0] < travel[1] and 0 < speed < math.inf and 0 <= backlash < math.inf):
            raise InputError(
                "a simulated stage needs a travel from low to high, a positive speed "
                "and a backlash that is not negative"
            )
        self.travel, self.speed, self.backlash, self.homed = travel, speed, backlash, homed
        self.motor = self._plunger = round(travel[0] + 0.4 * (travel[1] - travel[0]), 6)
        #: Every place that the motor was sent to, homing included.
        self.targets: list[float] = []
        self._origin = 0.0 if homed else self.motor
        self._motion: _Motion | None = None
        self._dropping = False
        bench.move_short(self._plunger)

    @property
    def moving(self) -> bool:
        return self._motion is not None

    @property
    def homing(self) -> bool:
        return self._motion is not None and self._motion.outcome == "homed"

    @property
    def reading(self) -> float:
        """Where the controller believes that it is."""
        return self.motor - self._origin

    def allows(self, reading: float) -> bool:
        return self.travel[0] - _ROUNDING <= reading <= self.travel[1] + _ROUNDING

    def start_move(self, reading: float, connection: Connection) -> bool:
        """Set off; return False if an injected error makes the controller refuse instead."""
        faults = self.next_faults()
        self._dropping = "drop" in faults
        if "late" in faults:
            self.be_late(connection)
        if "error" in faults:
            return False
        target = reading + self._origin
        end = min(max(target, self.travel[0]), self.travel[1])
        outcome = "arrived" if self.allows(target) else "limit-switch"
        for mishap in sorted(faults & {"stall", "limit-switch"}):
            end, outcome = (self.motor + end) / 2, mishap
        self._set_off(target, end, outcome)
        return True

    def be_late(self, connection: Connection) -> None:
        connection.hold_back()

    def start_homing(self) -> None:
        self.homed = False
        self._set_off(self.travel[0], self.travel[0], "homed")

    def halt(self) -> None:
        self.advance()
        if (motion := self._motion) is not None:
            self.busy_seconds -= abs(motion.end - self.motor) / self.speed
            self._motion = None
            self.motion_ended("stopped")

    def restart(self) -> None:
        """Lose the power for a moment: stop, and count from here."""
        self.halt()
        self.homed, self._origin = False, self.motor

    def motion_ended(self, outcome: str) -> None:
        """Change the controller's state as a motion ends."""

    def advance(self) -> None:
        """Bring the stage to where it is by now."""
        if (motion := self._motion) is None:
            return
        elapsed = time.monotonic() - motion.began
        done = not self.bench.realtime or elapsed >= motion.seconds
        way = motion.end - motion.start
        self.motor = motion.end if done else motion.start + way * elapsed / motion.seconds
        slack = self.backlash / 2
        self._plunger = min(max(self._plunger, self.motor - slack), self.motor + slack)
        self.bench.move_short(self._plunger)
        if done:
            self._motion = None
            if motion.outcome == "homed":
                self.homed, self._origin = True, 0.0
            self.motion_ended(motion.outcome)

    def handle_line(self, line: str, connection: Connection) -> None:
        self.advance()
        reply = self.answer(line, connection)
        self.drop_if_due(connection)
        if reply is not None:
            connection.send(reply)

    def answer(self, line: str, connection: Connection) -> str | None:
        """Act on a command, and return the reply with its line end, if there is one."""
        return None

    def drop_if_due(self, connection: Connection) -> None:
        if self._dropping:
            self._dropping = False
            connection.drop()

    def tick(self, connection: Connection) -> float | None:
        self.advance()
        if (motion := self._motion) is None:
            return None
        return min(motion.began + motion.seconds - time.monotonic(), _TICK_SECONDS)

    def _set_off(self, target: float, end: float, outcome: str) -> None:
        self.halt()
        seconds = abs(end - self.motor) / self.speed
        self.busy_seconds += seconds
        self.targets.append(target)
        self._motion = _Motion(self.motor, end, time.monotonic(), seconds, outcome)


def number(text: str) -> float | None:
    """Read a command's argument."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None
