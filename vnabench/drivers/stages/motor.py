"""The safety rules of a motor stage, written once; a driver supplies only its commands."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from vnabench.drivers.stages.axis import Axis, millimetres
from vnabench.drivers.stages.base import Stage
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError, LinkError, VnabenchError
from vnabench.findings import warn

T = TypeVar("T")

_HOMING_SECONDS = 600.0
_BRAKING_SECONDS = 10.0


def _patience(link: Link) -> float:
    """Return the seconds that a stage may take to show progress; a servo settles within one."""
    return max(link.seconds, 1.0)


class MotorStage(Stage):
    """A stage with a controller. The hooks work in the controller's own unit of length."""

    default_timeout = 2.0

    #: Metres for each of the controller's units, and its smallest step in those units.
    _unit = 1e-3
    _step = 1e-6
    #: The pause after a status has been answered, so that no controller can be flooded.
    _poll_seconds = 0.001
    _limits_advice = "give it on the stage's own scale"

    def __init__(
        self,
        address: str,
        *,
        axis: Axis | None = None,
        travel: tuple[float, float] | None = None,
        **options: Any,
    ) -> None:
        self._set_axis(axis, travel)
        self._may_be_moving = False
        self._last_target: float | None = None  # known only while the backlash is taken up
        self._own_limits = (-math.inf, math.inf)
        self._had_reference = self._reconnected = False
        super().__init__(address, **options)

    @property
    def homed(self) -> bool:
        return self._repeat(self._is_homed)

    def home(self) -> None:
        self._last_target = None
        self._repeat(self._make_ready)
        self._guarded(self._home, self._refuse_second_homing)
        self._had_reference = True

    def stop(self) -> None:
        self._repeat(self._come_to_rest)

    def snapshot(self) -> dict[str, Any]:
        return {**super().snapshot(), "metres_per_unit": self._unit}

    def self_test(self) -> list[str]:
        low, high = self._own_limits
        return [
            f"homed: {self.homed}",
            f"moving: {self._repeat(self._is_moving)}",
            f"position: {self._repeat(self._read_position):.9g} in the controller's units",
            f"limits: {low:.9g} to {high:.9g}" if high < math.inf else "limits: not reported",
        ]

    @abstractmethod
    def _set_up(self) -> tuple[float, float] | None:
        """Read the scale, changing nothing; return the controller's limits if it has any."""

    @abstractmethod
    def _enable(self) -> None:
        """Forget old faults and power the motor, without moving."""

    @abstractmethod
    def _start_move(self, target: float) -> None:
        """Start an absolute move; raise if the controller refuses it."""

    @abstractmethod
    def _start_homing(self) -> None:
        """Start the search for the reference; raise if the controller refuses it."""

    @abstractmethod
    def _halt(self) -> None:
        """Send the stop command before reading anything: the link may be out of step."""

    @abstractmethod
    def _is_moving(self) -> bool: ...

    @abstractmethod
    def _is_homed(self) -> bool: ...

    @abstractmethod
    def _read_position(self) -> float: ...

    @abstractmethod
    def _check_faults(self) -> None:
        """Raise if the motion that has just ended went wrong."""

    def _number(self, text: str, base: int | None = None) -> float:
        """Read a number from a reply; anything else means that the link is out of step."""
        with suppress(ValueError):
            if math.isfinite(value := float(text) if base is None else int(text, base)):
                return value
        raise self._link.error(f"'{shown(text)}' is not a number")

    def _prepare(self) -> None:
        self._own_limits = self._set_up() or self._own_limits
        if self._axis is None:
            return
        low, high = (limit * self._unit for limit in self._own_limits)
        least, most = self._axis.travel
        if least < low - self._allowance() or most > high + self._allowance():
            raise InputError(
                f"{self.driver}: the travel, {millimetres(least)} to {millimetres(most)}, exceeds "
                f"the controller's own limits, {millimetres(low)} to {millimetres(high)}; "
                f"{self._limits_advice}"
            )

    def _restore(self) -> None:
        if self._may_be_moving:
            self._come_to_rest()

    def _reading(self) -> float:
        reading = self._repeat(self._read_position)
        if self._had_reference and self._reconnected:
            self._repeat(self._check_reference)
        return reading * self._unit

    def _reconnect(self) -> None:
        self._reconnected = True
        super()._reconnect()

    def _move(self, target: float) -> float:
        self._repeat(self._make_ready_to_move)
        return self._guarded(lambda: self._approach(target), self._check_unharmed)

    def _make_ready_to_move(self) -> None:
        """One step, so that the reference is asked for again on a new connection."""
        if not self._is_homed():
            raise self._not_homed()
        self._had_reference, self._reconnected = True, False
        if self._last_target is None:
            self._make_ready()

    def _make_ready(self) -> None:
        if self._is_moving():  # as a killed process may leave it
            self._come_to_rest()
        self._enable()

    def _guarded(self, motion: Callable[[], T], before_repeating: Callable[[], None]) -> T:
        """Carry out a motion, again if the link fails; whatever goes wrong, stop the stage."""

        attempts = 0

        def attempt() -> T:
            nonlocal attempts
            try:
                if attempts:
                    self._come_to_rest()
                    before_repeating()
                attempts += 1
                self._may_be_moving = True
                result = motion()
            except LinkError:
                with suppress(LinkError):  # the old connection may still carry a command
                    self._halt()
                raise
            self._may_be_moving = False
            return result

        try:
            return self._repeat(attempt)
        except BaseException as error:
            if not isinstance(error, VnabenchError):
                self._link.in_step = False  # it may have struck between a question and its reply
            try:
                self._repeat(self._come_to_rest, tell=False)
            except VnabenchError as second:
                warn(
                    "stage-not-stopped",
                    f"The stage may still be moving, since it could not be stopped: {second}.",
                )
            raise

    def _come_to_rest(self) -> None:
        self._last_target = None
        self._halt()
        if not self._wait(_BRAKING_SECONDS):
            raise self._fault("the stage does not stop; switch the controller off")
        self._may_be_moving = False

    def _home(self) -> None:
        self._start_homing()
        if not self._wait(_HOMING_SECONDS):
            raise self._fault(f"homing did not end within {_HOMING_SECONDS:g} s")
        self._check_faults()
        if not self._is_homed():
            raise self._fault("homing ended without finding the reference")

    def _refuse_second_homing(self) -> None:
        raise self._fault("the link failed during homing, so the stage was stopped; home it again")

    def _check_unharmed(self) -> None:
        """Refuse to repeat a move that also met a power cut, a stall or a limit switch."""
        self._check_reference()
        self._check_faults()

    def _check_reference(self) -> None:
        if not self._is_homed():
            raise self._fault("the stage lost its reference; 'home: true' asks for homing")

    def _approach(self, target: float) -> float:
        here, last = self._read_position() * self._unit, self._last_target
        if last is not None and abs(here - last) <= self._allowance():
            before = self.axis.run_up(last, target, taut=True)
        else:
            before = self.axis.run_up(here, target)
        if before is not None:
            here = self._go(here, before, settle=0)
        here = self._go(here, target, self.axis.settle)
        self._last_target = target
        return here

    def _go(self, start: float, target: float, settle: float) -> float:
        low, high = self._own_limits
        steps = self.axis.nearest_step(target, self._step * self._unit)
        self._start_move(min(max(steps * self._step, low), high))
        for work in self._meanwhile:
            work()
        self._follow(start, target)
        self._check_faults()
        if settle:
            time.sleep(settle)
        here = self._read_position() * self._unit
        if abs(here - target) > self._allowance():
            raise self._fault(
                f"the stage stopped at {millimetres(here)} on its scale, not at "
                f"{millimetres(target)}; check that the plunger is free"
            )
        return here

    def _follow(self, start: float, target: float) -> None:
        """Wait for as long as the stage keeps getting nearer, however slow it is."""
        gap = abs(target - start)
        while not self._wait(_patience(self._link)):
            here = self._read_position() * self._unit
            if abs(target - here) >= gap:
                raise self._fault(
                    f"the stage is at {millimetres(here)} on its scale and gets no nearer to "
                    f"{millimetres(target)}; check that the plunger is free"
                )
            gap = abs(target - here)

    def _wait(self, seconds: float) -> bool:
        """Say whether the stage comes to rest within this time."""
        deadline = time.monotonic() + seconds
        while self._is_moving():
            if time.monotonic() > deadline:
                return False
            time.sleep(self._poll_seconds)
        return True

    def _allowance(self) -> float:
        return max(self.axis.tolerance, self._step * self._unit)
