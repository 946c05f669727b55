"""Mini-Circuits RC switch boxes, over Telnet."""

import re
from collections.abc import Mapping

from vnabench.drivers.instrument import Identity
from vnabench.drivers.switches.base import Switch
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError

_LETTERS = tuple("ABCDEFGH")
_MODEL = re.compile(r"-([1-8])(SPDT|SP4T|SP6T)")
_POSITIONS = {"SPDT": range(1, 3), "SP4T": range(5), "SP6T": range(7)}
_MOST_LINES = 10


def _ask(link: Link, command: str, pattern: str) -> str:
    """Return the group of `pattern` in the reply, past blank lines and Telnet's own bytes."""
    link.write(command)
    for _ in range(_MOST_LINES):
        if line := re.sub(
            r"\xff[\xfb-\xfe].|[^ -~]", "", link.read_line(), flags=re.DOTALL
        ).strip():
            break
    if not (match := re.fullmatch(pattern, line)):
        raise link.error(f"'{shown(line)}' does not answer the command")
    return match[1]


class MiniCircuitsSwitch(Switch):
    """`{"A": 2}` joins the common port of switch A to port 2; 0 disconnects an SP4T or SP6T."""

    driver = "mini-circuits"
    write_termination = "\r\n"
    probe_order = 70

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        model = _ask(link, "MN?", r"MN=(\S+)")
        serial = _ask(link, "SN?", r"(?:SN=)?(\S+)")
        return Identity("Mini-Circuits", model, serial, _ask(link, "FIRMWARE?", r"(?:\w+=)?(.+)"))

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return _MODEL.search(identity.model) is not None

    def self_test(self) -> list[str]:
        return [f"switch {name}: {at}" for name, at in self.state(self._names).items()]

    def _prepare(self) -> None:
        if not (match := _MODEL.search(self.identity.model)):
            raise self._fault(
                f"the model {self.identity.model!a} does not name SPDT, SP4T or SP6T switches, "
                "so its commands are unknown"
            )
        count, self._type = match.groups()
        self._names = _LETTERS[: int(count)]

    @classmethod
    def _check_entry(cls, name: str, position: int) -> None:
        if name not in _LETTERS or position not in _POSITIONS["SP6T"]:
            raise InputError(
                f"{cls.driver} has switches A to H with ports up to 6, not {name!r}: {position}"
            )

    def _check_fits(self, setting: Mapping[str, int]) -> None:
        positions = _POSITIONS[self._type]
        for name, position in setting.items():
            if name not in self._names or position not in positions:
                raise InputError(
                    f"the {self.identity.model} has {', '.join(self._names)} with positions "
                    f"{positions[0]} to {positions[-1]}, not {name}: {position}"
                )

    def _write(self, setting: Mapping[str, int]) -> None:
        for name, position in setting.items():
            if self._type == "SPDT":
                command = f"SET{name}={position - 1}"
            else:
                command = f"{self._type}{name}:STATE:{position}"
            if (reply := _ask(self._link, command, r"(-?\d+)\b.*")) != "1":
                raise self._fault(f"'{command}' failed with status {reply}; check its DC supply")

    def _read(self, names: list[str]) -> dict[str, int]:
        if self._type == "SPDT":
            mask = self._count("SWPORT?")
            return {name: 1 + (mask >> _LETTERS.index(name) & 1) for name in names}
        return {name: self._count(f"{self._type}{name}:STATE?") for name in names}

    def _count(self, query: str) -> int:
        return int(_ask(self._link, query, r"(\d+)"))
