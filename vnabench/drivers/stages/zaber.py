"""Zaber devices that speak the ASCII protocol."""

import re
from typing import Any, ClassVar, NamedTuple

from vnabench.drivers.instrument import Identity
from vnabench.drivers.options import positive, whole
from vnabench.drivers.stages.motor import MotorStage
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError
from vnabench.findings import warn

_REPLY = re.compile(r"@(\d+) (\d+) (OK|RJ) (IDLE|BUSY) (\S\S) ([^:]*)(?::([0-9A-Fa-f]{2}))?")
_MOST_UNASKED_LINES = 100
_DATA_SHEET_RESOLUTION = "64"
_COARSEST_MICROSTEP = 1e-4
_UNREFERENCED = {"WR", "WH"}
# These, and every flag that starts with F, mean that the position cannot be trusted.
_FLAGS = {
    "FS": "stalled",
    "FE": "limit error",
    "FD": "driver disabled",
    "FQ": "encoder error",
    "WL": "unexpected limit switch",
    "WS": "stalled and recovered",
    "WM": "displaced while at rest",
    "NC": "moved by its knob",
}


class _Reply(NamedTuple):
    accepted: bool
    busy: bool
    gravest_flag: str
    data: str


def _microstep(value: object, name: str) -> float:
    if (size := positive(value, name, "length")) > _COARSEST_MICROSTEP:
        raise InputError(f"{name} is {size:g} m; write its unit, as in '0.047625 um'")
    return size


def _exchange(link: Link, device: int, axis: int, command: str) -> _Reply:
    link.write(f"/{device} {axis} {command}".rstrip())
    for _ in range(_MOST_UNASKED_LINES):
        if not (line := link.read_line()).startswith(("!", "#")):
            break
    match = _REPLY.fullmatch(line)
    if match is None or (int(match[1]), int(match[2])) != (device, axis):
        raise link.error(f"'{shown(line)}' does not answer the command")
    if match[7] and (sum(line[1:-3].encode("latin-1")) + int(match[7], 16)) % 256:
        raise link.error(f"'{shown(line)}' has a wrong checksum")
    return _Reply(match[3] == "OK", match[4] == "BUSY", match[5], match[6].strip())


class Zaber(MotorStage):
    """`controller` is the device's number on the chain, and `channel` its axis."""

    driver = "zaber"
    probe_order = 20
    probe_preamble = b"\n"
    self_test_options: ClassVar = {"microstep_size": 1e-6}
    option_checks: ClassVar = {"microstep_size": _microstep, "controller": whole, "channel": whole}

    _step = 1

    def __init__(
        self,
        address: str,
        *,
        microstep_size: float | str,
        controller: int = 1,
        channel: int = 1,
        **options: Any,
    ) -> None:
        self._unit = _microstep(microstep_size, "microstep_size")
        self._device, self._channel = whole(controller, "controller"), whole(channel, "channel")
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link, device: int = 1) -> Identity:
        firmware = _exchange(link, device, 0, "get version").data
        setting = "deviceid" if firmware.startswith("6.") else "device.id"
        model = _exchange(link, device, 0, f"get {setting}").data
        serial = _exchange(link, device, 0, "get system.serial")
        return Identity("Zaber", f"device {model}", serial.data * serial.accepted, firmware)

    def _identify(self) -> Identity:
        return self.ask_identity(self._link, self._device)

    def _set_up(self) -> tuple[float, float]:
        resolution = self._try("get resolution")
        if resolution.accepted and resolution.data != _DATA_SHEET_RESOLUTION:
            warn(
                "microstep-size",
                f"The Zaber stage is set to {resolution.data} microsteps a step; 'microstep_size' "
                f"must be for that, while data sheets give it for {_DATA_SHEET_RESOLUTION}.",
            )
        return self._get("limit.min"), self._get("limit.max")

    def _enable(self) -> None:
        self._try("warnings clear")

    def _start_move(self, target: float) -> None:
        self._order(f"move abs {round(target)}")

    def _start_homing(self) -> None:
        self._order("home")

    def _halt(self) -> None:
        self._order("stop")

    def _is_moving(self) -> bool:
        return self._order("").busy

    def _is_homed(self) -> bool:
        reply = self._try("warnings")
        if reply.accepted:
            return _UNREFERENCED.isdisjoint(reply.data.split())
        return not reply.gravest_flag.startswith(("F", "W"))  # any of these may hide WR

    def _read_position(self) -> float:
        return self._get("pos")

    def _check_faults(self) -> None:
        faults = [flag for flag in self._flags() if flag in _FLAGS or flag.startswith("F")]
        if faults:
            causes = (f"{flag}, {_FLAGS.get(flag, 'see the manual')}" for flag in faults)
            raise self._fault(f"the motion ended with warning {'; '.join(causes)}")

    def _flags(self) -> list[str]:
        """Return every warning; firmware that cannot list them still gives the gravest."""
        reply = self._try("warnings")
        return reply.data.split()[1:] if reply.accepted else [reply.gravest_flag]

    def _get(self, setting: str) -> float:
        return self._number(self._order(f"get {setting}").data)

    def _try(self, command: str) -> _Reply:
        return _exchange(self._link, self._device, self._channel, command)

    def _order(self, command: str) -> _Reply:
        reply = self._try(command)
        if not reply.accepted:
            raise self._fault(f"'{command}' was refused: {shown(reply.data)}")
        return reply
