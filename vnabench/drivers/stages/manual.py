"""A sliding short that the operator sets with a micrometer."""

import sys
from collections.abc import Callable
from typing import Any, ClassVar

from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import length_unit
from vnabench.drivers.stages.axis import ROUNDING, Axis
from vnabench.drivers.stages.base import Stage
from vnabench.drivers.transport import Traffic
from vnabench.errors import InputError
from vnabench.units import parse_quantity

Prompt = Callable[[str, float], str]

_DONE = {"", "y", "yes", "ok", "done"}
_TRIES = 5
# A reading further than this from the one asked for is more likely a slip of the finger.
_PLAUSIBLE = 0.1e-3
_FINEST_STEP = 1e-6


def _at_the_terminal(message: str, wanted: float) -> str:
    if sys.stdin is not None and sys.stdin.isatty():
        print(message, end=" ", file=sys.stderr, flush=True)
        if line := sys.stdin.readline():
            return str(line)
    raise InputError("the manual stage needs an operator, but there is no terminal to answer at")


class ManualStage(Stage):
    """Asks for each position through `prompt(message, reading wanted in metres)`.

    The answer is empty for "done", or the actual reading: in `unit`, unless it has its own.
    """

    driver = "manual"
    manual = True
    resolution = 10e-6
    probe_order = None
    option_checks: ClassVar = {"unit": length_unit}

    def __init__(
        self,
        address: None = None,
        *,
        axis: Axis | None = None,
        travel: tuple[float, float] | None = None,
        unit: str = "mm",
        prompt: Prompt | None = None,
        traffic: Traffic | None = None,
    ) -> None:
        if address:
            raise InputError("the manual stage has no address; leave it out")
        self._set_axis(axis, travel)
        self._unit_name, self._unit = unit, length_unit(unit, "unit")
        self._decimals = next(n for n in range(9) if self._unit / 10**n < _FINEST_STEP + ROUNDING)
        self._prompt, self._traffic = prompt or _at_the_terminal, traffic
        self._here: float | None = None
        self.identity = Identity("Manual", "micrometer")

    @property
    def homed(self) -> bool:
        return True

    def home(self) -> None:
        """Do nothing: a micrometer's scale is its own reference."""

    def stop(self) -> None:
        """Do nothing: only the operator moves it."""

    def close(self) -> None:
        """Do nothing: there is no connection."""

    def snapshot(self) -> dict[str, Any]:
        return {**super().snapshot(), "unit": self._unit_name}

    def _reading(self) -> float:
        if self._here is None:
            raise InputError("the position of a manual stage is not known before its first move")
        return self._here

    def _move(self, target: float) -> float:
        step = self._unit / 10**self._decimals
        target = self.axis.nearest_step(target, step) * step
        before = self.axis.run_up(self._here, target, taut=True)
        self._here = None
        message = f"Set the micrometer to {self._written(target)}"
        if before is not None:
            side = "below" if self.axis.heading > 0 else "above"
            message += f", coming from {self._written(before)} or {side}"
            if not self.axis.travel[0] < before < self.axis.travel[1]:
                message = message.removesuffix(f" or {side}")
        self._here = self._ask(f"{message}. Press Enter, or type the actual reading:", target)
        return self._here

    def _ask(self, message: str, target: float) -> float:
        remark, doubted = "", None
        for _ in range(_TRIES):
            typed = self._prompt(remark + message, target).strip()
            if self._traffic is not None:
                self._traffic(f"{self.driver} > {message} < {typed!a}")
            if typed.casefold() in _DONE:
                return target
            try:
                reading = self._parse(typed)
            except InputError as error:
                remark = f"That cannot be used: {error}. "
                continue
            if reading == doubted or abs(reading - target) <= max(_PLAUSIBLE, self.axis.tolerance):
                return reading
            doubted = reading
            remark = f"{self._written(reading)} is far off; type it again if it is right. "
        raise InputError(f"no usable reading of the micrometer after {_TRIES} tries")

    def _parse(self, typed: str) -> float:
        has_unit = typed[-1].isalpha()
        reading = parse_quantity(typed if has_unit else f"{typed} {self._unit_name}", "length")
        low, high = self.axis.travel
        if not low - self.axis.tolerance <= reading <= high + self.axis.tolerance:
            raise InputError(f"{self._written(reading)} is beyond the travel")
        return reading

    def _written(self, reading: float) -> str:
        return f"{reading / self._unit:z.{self._decimals}f} {self._unit_name}"
