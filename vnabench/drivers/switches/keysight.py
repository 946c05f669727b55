"""Keysight switch drivers: 11713B/C/D/E, L4490A, L4491A, L4445A and 34980A."""

import re
from collections.abc import Iterable, Mapping

from vnabench.drivers.instrument import Identity
from vnabench.drivers.switches.base import Switch
from vnabench.drivers.transport import shown
from vnabench.errors import InputError


def _channel_list(names: Iterable[str]) -> str:
    return f"(@{','.join(names)})"


class KeysightSwitch(Switch):
    """`{"101": 1, "102": 0}` closes channel 101 and opens 102. Channels open before any closes."""

    driver = "keysight-switch"

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        maker = re.match(r"keysight|agilent", identity.maker, re.IGNORECASE)
        return bool(maker and re.match(r"11713|L449[01]|L4445|34980", identity.model))

    def self_test(self) -> list[str]:
        self._repeat(lambda: self._finish("*OPC?"))
        return ["error queue: empty"]

    def _prepare(self) -> None:
        self._link.write("*CLS")

    def _resume(self) -> None:
        self._prepare()

    @classmethod
    def _check_entry(cls, name: str, position: int) -> None:
        if not re.fullmatch(r"[1-9][0-9]{2,3}", name) or position not in (0, 1):
            raise InputError(
                f"{cls.driver} sets channels such as 101 or 1102 to 1 (closed) or 0 (open), "
                f"not {name!r}: {position}"
            )

    def _write(self, setting: Mapping[str, int]) -> None:
        for position, verb in enumerate(("OPEN", "CLOS")):
            if names := [name for name in setting if setting[name] == position]:
                command = f"ROUT:{verb} {_channel_list(names)}"
                self._link.write(command)
                self._finish(command)

    def _read(self, names: list[str]) -> dict[str, int]:
        query = f"ROUT:CLOS? {_channel_list(names)}"
        # A channel that the box lacks earns no reply, so chain a query that always has one.
        *states, done = self._link.query(f"{query};*OPC?").split(";")
        if not states and done.strip(" +") == "1":
            self._check_errors(query)
        values = [value.strip(" +") for value in "".join(states).split(",")]
        if len(values) != len(names) or not set(values) <= {"0", "1"}:
            raise self._link.error(f"'{shown(';'.join([*states, done]))}' is not a list of states")
        return dict(zip(names, map(int, values), strict=True))

    def _finish(self, command: str) -> None:
        if (reply := self._link.query("*OPC?")).strip(" +") != "1":
            raise self._link.error(f"'{shown(reply)}' does not answer the command")
        self._check_errors(command)

    def _check_errors(self, command: str) -> None:
        reply = self._link.query("SYST:ERR?")
        if not (match := re.match(r"\s*([-+]?\d+)\s*,", reply)):
            raise self._link.error(f"'{shown(reply)}' is not an entry of the error queue")
        if int(match[1]):
            self._link.write("*CLS")
            raise self._fault(f"'{command}' failed: {shown(reply, 120)}")
