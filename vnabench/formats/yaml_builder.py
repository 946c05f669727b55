"""From a YAML parser's events to plain data that remember their lines."""

import copy
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import yaml

from vnabench.errors import FileError, InputError
from vnabench.formats.spelling import fold
from vnabench.formats.text import FilePath
from vnabench.formats.yaml_scanner import TolerantScanner
from vnabench.formats.yaml_serials import split_serials

_MAX_YAML_DEPTH = 50
_MAX_YAML_VALUES = 100_000
_Keys = tuple[Any, ...]
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_INTEGER = re.compile(r"[-+]?(?:0|[1-9][0-9]{0,17})")
_FLOAT = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WHOLE_PART = re.compile(r"[-+]?[0-9]+")
_DECIMALS = re.compile(r"[0-9]+(?![0-9.]).*")
_LIST_MARKS = re.compile(r"[;；，、]")
_QUANTITY = re.compile(r"[-+]?[.,]?\d[\d.,]{0,40}(?:[eEdD][-+]?\d+)? ?[^\W\d]*")
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")


class TypedNumber(float):
    """A number whose `str` is what was typed, so that a name such as 1.10 is not lost."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class YamlDocument:
    """Plain dicts, lists and scalars. `str(number)` gives a number as it was typed."""

    data: Any
    lines: Mapping[_Keys, int] = field(default_factory=dict, repr=False, compare=False)

    def line(self, keys: Sequence[str | int]) -> int | None:
        """Return the line of the deepest of these keys that exists, in any spelling."""
        for path in (tuple(keys[:depth]) for depth in range(len(keys), 0, -1)):
            if line := self.lines.get(path) or self._folded_lines.get(tuple(map(fold, path))):
                return line
        return None

    @cached_property
    def _folded_lines(self) -> dict[_Keys, int]:
        return {tuple(map(fold, keys)): line for keys, line in self.lines.items()}


def build_document(text: str, source: FilePath) -> YamlDocument:
    """Parse text as it stands. The errors of the YAML library pass through."""
    return _Builder(text, source).document()


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _WHOLE_PART.fullmatch(text) or not _FLOAT.fullmatch(text) or math.isinf(float(text)):
        return text
    if repr(float(text)) == text:
        return float(text)
    number = TypedNumber(text)
    number.text = text
    return number


def _line_of(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _is_plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and event.style is None and event.tag is None


def _split_number(left: Any, right: Any) -> bool:
    """Tell whether two values in brackets could be one number with a decimal comma."""
    return bool(
        _is_plain(left)
        and _is_plain(right)
        and right.start_mark.index == left.end_mark.index + 1
        and _WHOLE_PART.fullmatch(left.value)
        and _DECIMALS.fullmatch(right.value)
    )


class _Builder:
    """Turns the parser's events into data, within the limits."""

    def __init__(self, text: str, source: FilePath) -> None:
        self._parser: Any = TolerantScanner(text.replace("\t", " "))
        self._text, self._source = text, source
        self._lines: dict[_Keys, int] = {}
        # An anchor's value, with the number of values in it and the levels below it.
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def document(self) -> YamlDocument:
        data = None
        self._parser.get_event()
        while self._parser.check_event(yaml.DocumentStartEvent):
            start = self._parser.get_event()
            value = self._value(self._parser.get_event(), ())
            if data is not None and value is not None:
                raise self._error(start, "a second document starts here; remove the '---'")
            data = data if value is None else value
            self._parser.get_event()
        return YamlDocument(data, self._lines)

    def _error(self, event: Any, cause: str) -> FileError:
        return FileError(self._source, cause, _line_of(event))

    def _spend(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > _MAX_YAML_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {_MAX_YAML_DEPTH} levels")
        if self._count > _MAX_YAML_VALUES:
            raise self._error(
                event, f"more than the limit of {_MAX_YAML_VALUES} values and aliases"
            )

    def _value(self, event: Any, keys: _Keys) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"'*{event.anchor}' refers to no finished anchor; quote it if it is text"
                raise self._error(event, cause)
            value, count, levels = self._anchors[event.anchor]
            self._spend(event, count, len(keys) + levels)
            return copy.deepcopy(value)
        count_before, deepest_before, self._deepest = self._count, self._deepest, 0
        self._spend(event, 1, len(keys))
        value = self._content(event, keys)
        if event.anchor:
            spent = (self._count - count_before, self._deepest - len(keys))
            self._anchors[event.anchor] = (value, *spent)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _content(self, event: Any, keys: _Keys) -> Any:
        if event.tag is not None and event.tag not in _TEXT_TAGS:
            raise self._error(
                event, f"the tag '{event.tag}' is not allowed; quote it if it is text"
            )
        if isinstance(event, yaml.SequenceStartEvent):
            return self._sequence(event, keys)
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(event, keys)
        if event.anchor and _is_plain(event) and not event.value:
            raise self._error(event, f"'&{event.anchor}' names nothing; quote it if it is text")
        return _scalar(event.value) if _is_plain(event) else event.value

    def _sequence(self, start: Any, keys: _Keys) -> list[Any]:
        items: list[Any] = []
        events: list[Any] = []
        while not isinstance(event := self._parser.get_event(), yaml.SequenceEndEvent):
            self._lines[(*keys, len(items))] = _line_of(event)
            items.append(self._value(event, (*keys, len(items))))
            events.append(event)
        if keys and fold(keys[-1]) == "serials":
            return self._serials(items, events)
        if start.flow_style:
            if quantities := self._between_semicolons(start, event):
                return quantities
            self._refuse_split_numbers(events)
        return items

    def _serials(self, items: list[Any], events: list[Any]) -> list[Any]:
        typed = [self._text[each.start_mark.index : each.end_mark.index] for each in events]
        serials: list[Any] = []
        for index, (item, event) in enumerate(zip(items, events, strict=True)):
            neighbours = typed[max(index - 3, 0) : index] + typed[index + 1 : index + 4]
            try:
                found = split_serials(typed[index], neighbours) if _is_plain(event) else []
            except InputError as error:
                raise self._error(event, str(error)) from None
            serials += [item] if found in ([], [typed[index]]) else found
        return serials

    def _between_semicolons(self, start: Any, end: Any) -> list[Any]:
        """Read [0 mm; 2,5 mm] as it is typed where the comma marks decimals."""
        typed = self._text[start.end_mark.index : end.start_mark.index].replace("\t", " ")
        pieces = [piece.strip() for piece in _LIST_MARKS.split(typed)]
        fits = len(pieces) > 1 and all(map(_QUANTITY.fullmatch, pieces))
        return list(map(_scalar, pieces)) if fits else []

    def _refuse_split_numbers(self, events: list[Any]) -> None:
        """Let [1,2,3] pass as three numbers, but neither [2,5 mm] nor [2,5, 5]."""
        pairs = list(pairwise(events))
        spaced = any(right.start_mark.index > left.end_mark.index + 1 for left, right in pairs)
        for left, right in pairs:
            if _split_number(left, right) and (spaced or not right.value.isdigit()):
                a, b = left.value, right.value
                cause = f"'{a},{b}' could be one value or two; write '{a}.{b}' or '{a}, {b}'"
                raise self._error(left, cause)

    def _mapping(self, start: Any, keys: _Keys) -> dict[Any, Any]:
        own: dict[Any, Any] = {}
        merged: dict[Any, Any] = {}
        while not isinstance(event := self._parser.get_event(), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a word or a number; quote it if it is text")
            key = self._value(event, keys)
            if key in own:
                first = self._lines[(*keys, key)]
                raise self._error(event, f"'{key}' is given twice (first on line {first})")
            self._lines[(*keys, key)] = _line_of(event)
            value = self._entry(start, (*keys, key))
            if key == "<<" and _is_plain(event):
                merged = {**self._merged(event, value), **merged}
            else:
                own[key] = value
        return {**merged, **own}

    def _entry(self, start: Any, keys: _Keys) -> Any:
        event = self._parser.get_event()
        if start.flow_style and _split_number(event, self._parser.peek_event()):
            # In {start: 8,2 GHz} the comma marks decimals, since "2 GHz" has no value of its own.
            decimals, rest = self._parser.get_event(), self._parser.get_event()
            if not _is_plain(rest) or rest.value:
                raise self._error(event, f"put a space after the comma that follows {event.value}")
            return f"{event.value},{decimals.value}"
        return self._value(event, keys)

    def _merged(self, event: Any, value: Any) -> dict[Any, Any]:
        parts = value if isinstance(value, list) else [value]
        if not all(isinstance(part, dict) for part in parts):
            raise self._error(event, "'<<' can merge only groups of keys")
        return {key: item for part in reversed(parts) for key, item in part.items()}
