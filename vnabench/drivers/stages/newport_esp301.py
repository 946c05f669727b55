"""Newport ESP301 and ESP300."""

import re
from contextlib import suppress
from typing import Any, ClassVar

from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import flag, whole
from vnabench.drivers.stages.motor import MotorStage
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InstrumentError
from vnabench.findings import warn

_METRES = {2: 1e-3, 3: 1e-6, 4: 25.4e-3, 5: 25.4e-6, 6: 25.4e-9}
_QUEUE_LENGTH = 10
_ERRORS = {6: "unknown command", 7: "out of range", 9: "no such axis", 37: "axis number missing"}
_AXIS_ERRORS = {
    3: "following error (a stall)",
    4: "positive limit switch",
    5: "negative limit switch",
    6: "positive software limit",
    7: "negative software limit",
    8: "no stage connected",
    13: "motor is off",
    20: "homing aborted",
}


class NewportEsp301(MotorStage):
    """`channel` is the axis number.

    The controller cannot say whether it was homed. With its motor off, as after power-up, the
    axis is refused; with it on there is a warning. `referenced=True` vouches for it.
    """

    driver = "newport-esp301"
    write_termination = "\r"
    baud_rate = 19200
    flow_control = "rts_cts"
    probe_order = 90
    probe_preamble = b"\r"
    option_checks: ClassVar = {"channel": whole, "referenced": flag}

    def __init__(
        self, address: str, *, channel: int = 1, referenced: bool = False, **options: Any
    ) -> None:
        self._channel = whole(channel, "channel")
        self._vouched = flag(referenced, "referenced")
        self._was_powered = self._warned = False
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        reply = link.query("VE?")
        if not (match := re.fullmatch(r"\s*(ESP\w+)\s+(?:Version\s+)?(.*)", reply)):
            raise link.error(f"'{shown(reply)}' is not the version of an ESP controller")
        return Identity("Newport", match[1], "", match[2].strip())

    @property
    def homed(self) -> bool:
        return self._vouched and super().homed

    @property
    def counts_from_restart(self) -> bool:
        unpowered = self._vouched and not self._repeat(lambda: self._ask("MO?"))
        return unpowered and abs(self._reading()) <= self._allowance()

    def require_homed(self) -> None:
        if not self._repeat(self._is_homed):
            raise self._not_homed()

    def home(self) -> None:
        self._vouched = True
        try:
            super().home()
        except BaseException:
            self._vouched = False
            with suppress(InstrumentError):  # so that later runs too see it as not homed
                self._order("MF")
            raise

    def _set_up(self) -> tuple[float, float]:
        code = round(self._ask("SN?"))
        if code not in _METRES:
            raise self._fault(
                f"axis {self._channel} counts in unit {code}, which is not a length; "
                "set it to mm on the controller"
            )
        self._unit = _METRES[code]
        return self._ask("SL?"), self._ask("SR?")

    def _enable(self) -> None:
        self._errors()
        if not (self._vouched or self._warned):
            self._warned = True
            warn(
                "homing-unknown",
                "The ESP301 cannot say whether it has been homed since power-up; "
                "'referenced: true' vouches for it, and 'home: true' asks for homing.",
            )
        self._order("MO")
        self._was_powered = True

    def _start_move(self, target: float) -> None:
        self._order(f"PA{target:z.6f}")

    def _start_homing(self) -> None:
        self._order("OR")  # in the mode stored for this stage

    def _halt(self) -> None:
        self._link.write(f"{self._channel}ST")

    def _is_moving(self) -> bool:
        return not self._ask("MD?")

    def _is_homed(self) -> bool:
        # A motor that has gone off meanwhile may mean that the power was cut.
        powered = bool(self._ask("MO?"))
        self._was_powered |= powered
        return powered or (self._vouched and not self._was_powered)

    def _read_position(self) -> float:
        return self._ask("TP")

    def _check_faults(self, what: str = "the motion") -> None:
        if codes := self._errors():
            raise self._fault(f"{what} failed: {', '.join(map(_explained, codes))}")

    def _errors(self) -> list[int]:
        """Empty the queue, and return the errors that are not about another axis."""
        codes: list[int] = []
        while len(codes) <= _QUEUE_LENGTH and (code := self._number(self._link.query("TE?"))):
            codes.append(round(code))
        return [code for code in codes if code // 100 in (0, self._channel)]

    def _order(self, command: str) -> None:
        self._link.write(f"{self._channel}{command}")
        self._check_faults(f"'{command}'")

    def _ask(self, command: str) -> float:
        return self._number(self._link.query(f"{self._channel}{command}"))


def _explained(code: int) -> str:
    names = _AXIS_ERRORS if code >= 100 else _ERRORS
    return f"error {code}, {names.get(code % 100, 'see the manual')}"
