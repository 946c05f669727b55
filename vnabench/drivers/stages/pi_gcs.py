"""Physik Instrumente controllers that speak GCS 2, such as the C-863."""

import re
from typing import Any, ClassVar

from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import length_unit
from vnabench.drivers.stages.motor import MotorStage
from vnabench.drivers.transport import shown
from vnabench.errors import InputError, suggestion

_HOMING = {"reference": "FRF", "negative-limit": "FNL", "positive-limit": "FPL"}
_WHICH_AXES_MOVE, _IS_READY = b"\x05", b"\x07"
_READY, _BUSY = "\xb1", "\xb0"
_ERRORS = {
    1: "syntax error",
    2: "unknown command",
    5: "not homed, or the servo is off",
    7: "beyond the controller's limits",
    10: "stopped by a command",
    15: "no such axis",
    31: "the stage has no reference switch; choose another 'home_to'",
    216: "limit switch",
    -1024: "motion error (a stall)",
}


def _axis_name(value: object, name: str) -> str:
    if isinstance(value, bool) or not re.fullmatch(r"\w{1,16}", str(value), re.ASCII):
        raise InputError(f"{name} must be the name of one axis, such as 1 or X, not {value!r}")
    return str(value)


def _homing_command(value: object, name: str) -> str:
    if str(value) not in _HOMING:
        raise InputError(f"{name} cannot be {value!r}; {suggestion(str(value), _HOMING)}")
    return _HOMING[str(value)]


class PiGcs(MotorStage):
    """`channel` names the axis; `unit` is needed only if the controller does not tell its own."""

    driver = "pi-gcs"
    self_test_options: ClassVar = {"unit": "mm"}
    option_checks: ClassVar = {
        "channel": _axis_name,
        "unit": length_unit,
        "home_to": _homing_command,
    }

    def __init__(
        self,
        address: str,
        *,
        channel: int | str | None = None,
        unit: str | None = None,
        home_to: str = "reference",
        **options: Any,
    ) -> None:
        self._channel = "" if channel is None else _axis_name(channel, "channel")
        self._given_unit = None if unit is None else length_unit(unit, "unit")
        self._homing_command = _homing_command(home_to, "home_to")
        self._axes: list[str] = []
        self._goal: str | None = None  # the query that answers 1 when the motion has ended
        self._error = 0
        super().__init__(address, **options)

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return "physik instrumente" in identity.maker.casefold()

    def _set_up(self) -> tuple[float, float]:
        self._read_error()
        self._axes = self._list_axes()
        if not self._channel and len(self._axes) == 1:
            self._channel = self._axes[0]
        if self._channel not in self._axes:
            raise InputError(f"{self.driver}: set 'channel' to one of {', '.join(self._axes)}")
        self._unit = self._given_unit or self._read_unit()
        return self._ask("TMN?"), self._ask("TMX?")

    def _list_axes(self) -> list[str]:
        lines = [self._link.query("SAI?")]
        while lines[-1].endswith(" "):  # a blank before the line end says that more follow
            lines.append(self._link.read_line())
        return [shown(line.strip()) for line in lines]

    def _read_unit(self) -> float:
        # A controller that lacks the query stays silent, so follow it with one that all answer.
        self._link.write(f"PUN? {self._channel}")
        _, known, unit = self._link.query("ERR?").partition("=")
        if known:
            self._link.read_line()
        try:
            return length_unit(unit.strip(), "unit")
        except InputError:
            raise InputError(
                f"{self.driver}: the controller names no unit of length for axis "
                f"{self._channel}; give the option 'unit', which for most stages is mm"
            ) from None

    def _enable(self) -> None:
        self._read_error()
        self._order(f"SVO {self._channel} 1")

    def _start_move(self, target: float) -> None:
        self._order(f"MOV {self._channel} {target:z.6f}")
        self._goal = "ONT?"

    def _start_homing(self) -> None:
        self._order(f"{self._homing_command} {self._channel}")
        self._goal = "FRF?"

    def _halt(self) -> None:
        self._goal = None
        self._link.write("STP")  # unlike HLT, it also ends a search for the reference
        self._read_error()  # every stop sets error 10

    def _is_moving(self) -> bool:
        if self._goal is None:
            self._link.write_bytes(_WHICH_AXES_MOVE)
            mask = int(self._number(self._link.read_line(), base=16))
            return bool(mask >> self._axes.index(self._channel) & 1)
        if self._goal == "FRF?":
            self._link.write_bytes(_IS_READY)
            if (reply := self._link.read_line()) not in (_READY, _BUSY):
                raise self._link.error(f"'{shown(reply)}' is neither ready nor busy")
            if reply == _BUSY:
                return True
        arrived = self._ask(self._goal)
        self._error = self._read_error()  # after a fault the axis never comes on target
        if arrived or self._error:
            self._goal = None
        return self._goal is not None

    def _is_homed(self) -> bool:
        return bool(self._ask("FRF?"))

    def _read_position(self) -> float:
        return self._ask("POS?")

    def _check_faults(self, what: str = "the motion") -> None:
        code, self._error = self._error, 0
        if code:
            raise self._fault(f"{what} failed: error {code}, {_ERRORS.get(code, 'see the manual')}")

    def _order(self, command: str) -> None:
        self._link.write(command)
        self._error = self._read_error()
        self._check_faults(f"'{command}'")

    def _read_error(self) -> int:
        return round(self._number(self._link.query("ERR?")))

    def _ask(self, query: str) -> float:
        reply = self._link.query(f"{query} {self._channel}")
        axis, _, value = reply.partition("=")
        if axis.strip() != self._channel:
            raise self._link.error(f"'{shown(reply)}' does not answer the command")
        return self._number(value)
