"""Newport SMC100 and CONEX-CC."""

import re
from typing import Any, ClassVar

from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import whole
from vnabench.drivers.stages.motor import MotorStage
from vnabench.drivers.transport import Link, shown

_REFERENCED = {0x28, *range(0x32, 0x39), *range(0x3C, 0x40), 0x46, 0x47}
_IN_MOTION = {0x1E, 0x1F, 0x28}
_READY = range(0x32, 0x39)
_DISABLED = range(0x3C, 0x40)
_FAULTS = (
    "negative limit switch",
    "positive limit switch",
    "peak current limit",
    "RMS current limit",
    "short circuit",
    "following error (a stall)",
    "homing time-out",
    "wrong stage",
    "low supply voltage",
    "power overload",
)
_REFUSALS = {
    "A": "unknown command",
    "B": "wrong controller address",
    "C": "parameter missing or out of range",
    "D": "command not allowed",
    "E": "homing has already started",
    "G": "beyond the controller's limits",
    "H": "not homed",
    "I": "in configuration state",
    "J": "disabled",
    "K": "not allowed while ready",
    "L": "homing",
    "M": "moving",
}


def _ask(link: Link, controller: int, command: str) -> str:
    reply = link.query(f"{controller}{command}")
    match = re.fullmatch(rf"\s*0?{controller}{command[:2]}(.*)", reply)
    if match is None:
        raise link.error(f"'{shown(reply)}' does not answer the command")
    return match[1].strip()


class NewportSmc100(MotorStage):
    """`controller` is the address on the RS-485 chain. The stage's unit is taken to be mm."""

    driver = "newport-smc100"
    write_termination = "\r\n"
    baud_rate = 57600
    flow_control = "xon_xoff"
    probe_order = 80
    probe_preamble = b"\r\n"
    option_checks: ClassVar = {"controller": whole}

    def __init__(self, address: str, *, controller: int = 1, **options: Any) -> None:
        self._controller = whole(controller, "controller")
        self._state = self._fault_bits = 0
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link, controller: int = 1) -> Identity:
        model, _, firmware = _ask(link, controller, "VE").partition(" ")
        # The controller has no serial number to give; its stage's name tells two apart.
        stage = _ask(link, controller, "ID?")
        return Identity("Newport", model, stage, " ".join(firmware.strip(" -").split()))

    def _identify(self) -> Identity:
        return self.ask_identity(self._link, self._controller)

    def _set_up(self) -> tuple[float, float]:
        return self._number(self._ask("SL?")), self._number(self._ask("SR?"))

    def _enable(self) -> None:
        self._fault_bits = 0
        self._ask("TE")
        if self._state in _DISABLED:
            self._order("MM1")

    def _start_move(self, target: float) -> None:
        self._order(f"PA{target:z.6f}")

    def _start_homing(self) -> None:
        if not self._is_homed():  # once homed, only a reset would let it home again
            self._order("OR")

    def _halt(self) -> None:
        self._link.write(f"{self._controller}ST")
        self._ask("TE")  # a stop is itself refused in some states

    def _is_moving(self) -> bool:
        return self._read_state() in _IN_MOTION

    def _is_homed(self) -> bool:
        return self._read_state() in _REFERENCED

    def _read_position(self) -> float:
        return self._number(self._ask("TP"))

    def _check_faults(self) -> None:
        bits, self._fault_bits = self._fault_bits, 0
        faults = [name for bit, name in enumerate(_FAULTS) if bits >> bit & 1]
        if faults or self._state not in _READY:
            cause = ", ".join(faults) or "no fault given"
            raise self._fault(f"the motion ended in state {self._state:02X}: {cause}")

    def _read_state(self) -> int:
        reply = self._ask("TS")
        if not re.fullmatch(r"[0-9A-Fa-f]{6}", reply):
            raise self._link.error(f"'{shown(reply)}' is not a status")
        self._state = int(reply[4:], 16)
        self._fault_bits |= int(reply[:4], 16)  # reading clears them in the controller
        return self._state

    def _order(self, command: str) -> None:
        """Send a command; the controller is silent even when it refuses one."""
        self._link.write(f"{self._controller}{command}")
        if (letter := self._ask("TE")) != "@":
            cause = _REFUSALS.get(letter, "see the controller's manual")
            raise self._fault(f"'{command}' was refused with error {shown(letter)}: {cause}")

    def _ask(self, command: str) -> str:
        return _ask(self._link, self._controller, command)
