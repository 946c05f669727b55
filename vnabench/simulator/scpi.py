"""The SCPI grammar, for twins: headers, chains, arguments and the error queue.

Commands are declared as manuals print them, as in `[SENSe<c>]:BANDwidth|BWIDth[:RESolution]?`:
capitals are the short form, brackets an optional node, `|` another name for a node, `<c>` a numeric
suffix that is 1 when left out, and `?` a query.
"""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

_MESSAGES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -151: "Invalid string data",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -240: "Hardware error",
    -256: "File name not found",
    -350: "Queue overflow",
}
_QUEUE_LENGTH = 100
_EXPONENTS = {"": 0, "T": 12, "G": 9, "MA": 6, "K": 3, "M": -3, "U": -6, "N": -9, "P": -12}

_PATTERN_NODE = re.compile(r"(\[?):?([*\w|]+)(?:<(\w+)>)?:?\]?")
_WORD = re.compile(r"(\*?[A-Z](?:[A-Z_\d]*[A-Z_])?)(\d{0,9})")
_UNIT = re.compile(r"([:*\w]+)(\??)(.*)", re.DOTALL | re.ASCII)
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,3})?)\s*([A-Z]*)", re.ASCII)
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|\([^)]*\)|[^'"(;,]+|.""", re.DOTALL)


class ScpiError(Exception):
    """Raised by a handler to refuse a command; the interpreter queues it and sends no reply."""

    def __init__(self, code: int, text: str | None = None) -> None:
        self.code, self.text = code, text or _MESSAGES[code]
        super().__init__(code, self.text)


@dataclass(frozen=True)
class Call:
    """One command as received: `call["c"]` is a suffix, and the methods read its arguments."""

    suffixes: Mapping[str, int]
    arguments: tuple[str, ...]

    def __getitem__(self, suffix: str) -> int:
        return self.suffixes.get(suffix, 1)

    def argument(self, index: int = 0) -> str:
        """Return an argument as it was sent. A channel list, `(@101,102)`, is one argument."""
        if index >= len(self.arguments) or not self.arguments[index]:
            raise ScpiError(-109)
        return self.arguments[index]

    def text(self, index: int = 0) -> str:
        """Return an argument without its quotes, if it has any."""
        given = self.argument(index)
        quote = given[0]
        if quote not in "'\"":
            return given
        if len(given) < 2 or given[-1] != quote:
            raise ScpiError(-151)
        return given[1:-1].replace(quote * 2, quote)

    def choice(self, *mnemonics: str, index: int = 0) -> str:
        """Return the short form of the mnemonic that an argument names."""
        given = self.argument(index).upper()
        for mnemonic in mnemonics:
            if given in (_short_form(mnemonic), mnemonic.upper()):
                return _short_form(mnemonic)
        raise ScpiError(-224)

    def number(
        self, unit: str = "", limits: tuple[float, float] | None = None, index: int = 0
    ) -> float:
        """Read a number with an optional unit. Given limits, take MIN and MAX, and clamp."""
        match = _NUMBER.fullmatch(self.argument(index).upper())
        if match is None and limits is not None:
            return limits[self.choice("MINimum", "MAXimum", index=index) == "MAX"]
        if match is None:
            raise ScpiError(-104)
        value = float(Decimal(match[1]).scaleb(_exponent(match[2], unit)))
        if not math.isfinite(value):
            raise ScpiError(-222)
        return value if limits is None else min(max(value, limits[0]), limits[1])

    def integer(self, limits: tuple[float, float] | None = None, index: int = 0) -> int:
        return round(self.number("", limits, index))

    def boolean(self, index: int = 0) -> bool:
        if self.argument(index)[0].isalpha():
            return self.choice("ON", "OFF", index=index) == "ON"
        return self.integer(index=index) != 0


Handler = Callable[[Call], str | bytes | None]


@dataclass(frozen=True)
class _Node:
    spellings: frozenset[str]
    optional: bool
    suffix: str | None


class Interpreter:
    """Carries out program messages. It knows `*CLS`, `*ESR?`, `*STB?` and `SYSTem:ERRor?`."""

    def __init__(self, no_error: str = '+0,"No error"') -> None:
        self.errors: deque[ScpiError] = deque()
        self.events = 0
        self._no_error = no_error
        self._handlers: dict[str, Handler] = {}
        self._found: dict[tuple[str, ...], tuple[Handler, dict[str, int]]] = {}
        self.add("*CLS", self.clear_status)
        self.add("*ESR?", self._read_events)
        self.add("*STB?", lambda _: f"{4 * bool(self.errors):+d}")
        self.add("SYSTem:ERRor[:NEXT]?", self.next_error)
        self.add("SYSTem:ERRor:COUNt?", lambda _: f"{len(self.errors):+d}")

    def add(self, pattern: str, handler: Handler) -> None:
        """Declare a command or a query. Where two declarations match, the later one counts."""
        self._handlers.pop(pattern, None)
        self._handlers[pattern] = handler
        self._found.clear()

    def execute(self, line: str) -> bytes:
        """Carry out one line; return its replies, joined by `;` and ended by LF, or nothing."""
        replies: list[bytes] = []
        try:
            for handler, call in self._commands(line):
                if (reply := self._run(handler, call)) is not None:
                    replies.append(reply.encode("latin-1") if isinstance(reply, str) else reply)
        except ScpiError as error:
            self.report(error)
        return b";".join(replies) + b"\n" if replies else b""

    def report(self, error: ScpiError) -> None:
        """Queue an error and set its bit in the event register."""
        self.events |= {1: 32, 2: 16, 4: 4}.get(-error.code // 100, 8)
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def next_error(self, _: Call | None = None) -> str:
        if not self.errors:
            return self._no_error
        error = self.errors.popleft()
        return f'{error.code:+d},"{error.text}"'

    def clear_status(self, _: Call | None = None) -> None:
        self.errors.clear()
        self.events = 0

    def _read_events(self, _: Call) -> str:
        events, self.events = self.events, 0
        return f"{events:+d}"

    def _run(self, handler: Handler, call: Call) -> str | bytes | None:
        try:
            return handler(call)
        except ScpiError as error:
            if -199 <= error.code <= -100:  # a fault of syntax loses the rest of the line
                raise
            self.report(error)
            return None

    def _commands(self, line: str) -> Iterator[tuple[Handler, Call]]:
        path: list[str] = []
        for unit in filter(None, _split(line, ";")):
            match = _UNIT.fullmatch(unit)
            if match is None:
                raise ScpiError(-102)
            header, mark, rest = match.groups()
            if rest and not (mark or rest[0].isspace() or rest[0] in "'\"("):
                raise ScpiError(-102)
            words = header.upper().removeprefix(":").split(":")
            if not words[0].startswith("*"):
                words = words if header.startswith(":") else path + words
                path = words[:-1]
            handler, suffixes = self._find(words, mark)
            yield handler, Call(suffixes, tuple(_split(rest, ",")) if rest else ())

    def _find(self, words: Sequence[str], mark: str) -> tuple[Handler, dict[str, int]]:
        key = (*words, mark)
        if key not in self._found:
            self._found[key] = self._search(words, query=bool(mark))
        return self._found[key]

    def _search(self, words: Sequence[str], query: bool) -> tuple[Handler, dict[str, int]]:
        # A short form begins its long one, so most patterns need not be taken apart.
        last = words[-1].rstrip("0123456789")
        for pattern, handler in reversed(self._handlers.items()):
            if pattern.endswith("?") == query and last in pattern.upper():
                suffixes = _match(_nodes(pattern), words)
                if suffixes is not None:
                    return handler, suffixes
        raise ScpiError(-113)


def _short_form(mnemonic: str) -> str:
    """Return "FREQ" for "FREQuency"."""
    return "".join(letter for letter in mnemonic if not letter.islower())


def block(payload: bytes, digits: int = 0) -> bytes:
    """Wrap bytes as a definite-length block whose count has at least `digits` digits."""
    count = f"{len(payload):0{digits}d}"
    return f"#{len(count)}{count}".encode("ascii") + payload


@cache
def _nodes(pattern: str) -> tuple[_Node, ...]:
    return tuple(
        _Node(
            frozenset(form(name) for name in names.split("|") for form in (_short_form, str.upper)),
            bool(bracket),
            suffix or None,
        )
        for bracket, names, suffix in _PATTERN_NODE.findall(pattern)
    )


def _match(nodes: Sequence[_Node], words: Sequence[str]) -> dict[str, int] | None:
    """Return the suffixes if the words spell the nodes."""
    if not nodes:
        return None if words else {}
    node = nodes[0]
    own = _spell(node, words[0]) if words else None
    if own is not None and (rest := _match(nodes[1:], words[1:])) is not None:
        return own | rest
    return _match(nodes[1:], words) if node.optional else None


def _spell(node: _Node, word: str) -> dict[str, int] | None:
    if word in node.spellings:
        return {}
    if node.suffix and (match := _WORD.fullmatch(word)) and match[1] in node.spellings:
        return {node.suffix: int(match[2])}
    return None


def _split(text: str, separator: str) -> list[str]:
    """Split outside quotes and brackets."""
    parts = [""]
    for piece in _PIECE.findall(text):
        if piece == separator:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _exponent(suffix: str, unit: str) -> int:
    if not suffix:
        return 0
    if suffix == "MHZ" and unit == "HZ":  # the standard's exception to M for milli
        return 6
    prefix = suffix.removesuffix(unit)
    if prefix == suffix or prefix not in _EXPONENTS:
        raise ScpiError(-131)
    return _EXPONENTS[prefix]
