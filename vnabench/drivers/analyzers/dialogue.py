"""SCPI questions and answers, with a memory of the settings as they were found."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from vnabench.drivers.transport import Link, shown
from vnabench.network.arrays import Real

_ERROR_CODE = re.compile(r"\s*([-+]?\d+)")
_REPLY = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_HEADER = re.compile(r"[\w<>:]+", re.ASCII)
_COMMAND_ERRORS = range(100, 200)  # some makers leave the minus sign out
_MOST_ERRORS = 200


class Dialogue:
    """Speaks to one channel, whose number stands for `<c>` in a header.

    `chains` says that the instrument should answer several queries in one line, which is tried.
    """

    def __init__(self, link: Link, channel: int, chains: bool) -> None:
        self.link, self.channel = link, channel
        #: The user's value of each setting, by header, from before it was first changed.
        self.found: dict[str, str] = {}
        #: Called before each command that is not a query.
        self.before_writing: Callable[[], None] = lambda: None
        self._absent: set[str] = set()
        link.write("*CLS")  # an old error would pass for the refusal of a query
        self._chains = chains and self._answers_chains()

    def write(self, command: str) -> None:
        self.before_writing()
        self.link.write(self._addressed(command))

    def query(self, command: str) -> str:
        return self.link.query(self._addressed(command)).strip()

    def number(self, command: str) -> float:
        return self.as_number(self.query(command))

    def as_number(self, reply: str) -> float:
        numbers = self._numbers(reply)
        if numbers.size != 1 or not np.isfinite(numbers[0]):
            raise self.link.error(f"'{shown(reply)}' is not a number")
        return float(numbers[0])

    def values(self, headers: Iterable[str]) -> list[str]:
        """Read several settings, in one exchange where the instrument allows."""
        queries = [self._addressed(f"{header}?") for header in headers]
        if not self._chains:
            return [self.query(query) for query in queries]
        replies = _REPLY.findall(self.query(";:".join(queries)))
        if len(replies) != len(queries):
            raise self.link.error(f"{len(replies)} replies came to {len(queries)} queries")
        return [reply.strip() for reply in replies]

    def optional(self, command: str) -> str | None:
        """Ask what only some models know; None from the others."""
        if command in self._absent:
            return None
        # An unknown query gets no reply; one ahead of it spares waiting for the time-out.
        ahead = "*OPC?;:" if self._chains else ""
        reply = self._unless_refused(ahead + command)
        if reply is not None and ahead and not (reply := reply.partition(";")[2] or None):
            self.errors()
        if reply is None:
            self._absent.add(command)
        return reply

    def switch(self, header: str) -> bool | None:
        """Tell whether something is on; None if the instrument has no such setting."""
        reply = self.optional(f"{header}?")
        return None if reply is None else not agrees(reply, "0")

    def lacks(self, header: str) -> bool:
        """Say whether a setting has been asked for in vain."""
        return f"{header}?" in self._absent

    def array(self, command: str, binary: bool) -> Real:
        """Read numbers, as a little-endian 64-bit block or as text."""
        if not binary:
            return self._numbers(self.query(command))
        self.link.write(self._addressed(command))
        data = self.link.read_block()
        if len(data) % 8:
            raise self.link.error(f"a block of {len(data)} bytes does not hold 64-bit numbers")
        return np.frombuffer(data, "<f8").astype(np.float64)

    def wait(self, seconds: float) -> None:
        """Wait for the sweep just started. Unlike a status flag, `*OPC?` cannot be left over."""
        with self.link.timeout(seconds):
            if self.number("*OPC?") != 1:
                raise self.link.error("the reply is not 1")

    def errors(self) -> list[str]:
        """Empty the error queue."""
        queued: list[str] = []
        while len(queued) < _MOST_ERRORS:
            reply = self.query("SYST:ERR?")
            if error_code(reply) == 0 or reply.strip('"').casefold() == "no error":
                break
            queued.append(shown(reply, 200))
        return queued

    def remember(self, header: str, optional: bool = False) -> bool:
        """Note a setting before its first change; say whether the instrument has it."""
        if header not in self.found:
            reply = (self.optional if optional else self.query)(f"{header}?")
            if reply is None:
                return False
            self.found[header] = reply
        return True

    def found_number(self, header: str) -> float:
        """Return the user's value of a setting, whether or not it has been changed yet."""
        return self.as_number(self.found.get(header) or self.query(f"{header}?"))

    def found_integer(self, header: str | None) -> int | None:
        return round(self.as_number(self.found[header])) if header in self.found else None

    def inherit(self, found: Mapping[str, str]) -> None:
        """Take on another process's `found`. It was in a file: nothing may add a command."""
        self.found |= {
            header: value
            for header, value in found.items()
            if _HEADER.fullmatch(header)
            if isinstance(value, str) and value.isprintable() and ";" not in value
        }

    def put_back(self, headers: Iterable[str]) -> None:
        for header in headers:
            if header in self.found:
                self.write(f"{header} {self.found[header]}")

    def _answers_chains(self) -> bool:
        reply = self._unless_refused("*OPC?;*OPC?")
        if reply is not None and ";" not in reply:  # the second reply may follow on its own line
            self.link.reconnect()
            self.errors()
        return ";" in (reply or "")

    def _unless_refused(self, command: str) -> str | None:
        def refused() -> bool:
            codes = map(error_code, self.errors())
            return any(code is None or abs(code) in _COMMAND_ERRORS for code in codes)

        return self.link.unless_refused(lambda: self.query(command), refused)

    def _addressed(self, command: str) -> str:
        header, blank, arguments = command.partition(" ")
        return header.replace("<c>", str(self.channel)) + blank + arguments

    def _numbers(self, reply: str) -> Real:
        try:
            return np.array(reply.replace(",", " ").split(), dtype=np.float64)
        except ValueError:
            raise self.link.error(f"'{shown(reply)}' is not made of numbers") from None


def error_code(entry: str) -> int | None:
    """Return the number of an entry in the error queue; some makers give text alone."""
    match = _ERROR_CODE.match(entry)
    return int(match[1]) if match else None


def agrees(reply: str, value: str) -> bool:
    """Say whether a setting reads back as the short form or digit that it was given."""
    plain = re.sub(r"[+\s]", "", reply.upper())
    digits = {"ON": "1", "OFF": "0"}
    return digits.get(plain, plain).startswith(digits.get(value, value))
