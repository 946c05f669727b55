"""The structure of a CITIfile: packages of variables and arrays."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.notes import comment_text
from vnabench.formats.numbers import Rows, plain_number, refuse_damaged_row, scan, words_of
from vnabench.formats.parsed import check_size
from vnabench.formats.text import FilePath, excerpt
from vnabench.network.arrays import Indices, Real

_COMMENT = re.compile(r'[\s"]*(?:[#!]|COMMENT\b)(.*)', re.I)
_DECLARATION = re.compile(r"\w+[\s,;]+(.*\S)[\s,;]+(\w+)")
_LISTS = re.compile(r"(VAR_LIST_BEGIN.*?(?:END|\Z))", re.I | re.S)
# Outside the lists, the one comma on a line parts its two numbers, even in "1,5".
_PAIR = re.compile(r"^([-+.\deE \t]+),(?=[ \t]*[-+.\deE]+[ \t]*$)", re.M)
_OPENERS = ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN", "BEGIN")
_CLOSERS = ("VAR_LIST_END", "SEG_LIST_END", "END")


@dataclass(frozen=True)
class Declared:
    """A VAR line with its count, or a DATA line with its format."""

    name: str
    detail: str
    line: int


@dataclass
class Package:
    line: int
    name: str = ""
    variables: list[Declared] = field(default_factory=list)
    arrays: list[Declared] = field(default_factory=list)
    lists: list[tuple[Real, Indices]] = field(default_factory=list)  # values, and their lines
    blocks: list[tuple[int, Rows]] = field(default_factory=list)  # the line of BEGIN, and rows
    comments: list[str] = field(default_factory=list)


def parse_packages(text: str, source: FilePath) -> list[Package]:
    lines = text.split("\n")
    comments = {}
    for index, line in enumerate(lines):
        if comment := _COMMENT.match(line):
            comments[index + 1], lines[index] = comment_text(comment[1]), ""
    parts = _LISTS.split("\n".join(lines))
    parts[::2] = [_PAIR.sub(r"\1 ", part) for part in parts[::2]]
    rows, others = scan("".join(parts), source)
    parser = _Parser(rows, source)
    for number, line in sorted([*others, *comments.items()]):
        if number in comments:
            parser.packages[-1].comments.append(line)
        else:
            parser.take(number, line.strip(' \t,;"'))
    return parser.finish()


class _Parser:
    def __init__(self, rows: Rows, source: FilePath) -> None:
        self.packages = [Package(1)]
        self._rows, self._source = rows, source
        self._open: tuple[str, int] | None = None
        self._segments: list[tuple[Real, Indices]] = []
        self._segment_points = 0

    def take(self, line: int, text: str) -> None:
        word = re.split(r"[\s,;]", text, maxsplit=1)[0].upper()
        if self._open is None:
            self._header(word, line, text)
        elif word in _CLOSERS:
            self._close(*self._open, line)
        elif word == "SEG" and self._open[0] == "SEG_LIST_BEGIN":
            self._segments.append(self._segment(line, text))
        else:
            refuse_damaged_row(line, text, self._source)
            cause = f"'{excerpt(text)}' is among the numbers that begin on line {self._open[1]}"
            raise FileError(self._source, cause, line)

    def finish(self) -> list[Package]:
        if self._open is not None:
            cause = f"this {self._open[0]} is never ended; the file seems to be cut"
            raise FileError(self._source, cause, self._open[1])
        return [package for package in self.packages if package.arrays]

    def _header(self, word: str, line: int, text: str) -> None:
        package = self.packages[-1]
        if word == "CITIFILE":
            if package.arrays:
                self.packages.append(Package(line))
                check_size(self._source, line, networks=len(self.packages))
        elif word in _OPENERS:
            self._open = (word, line)
        elif word == "NAME":
            package.name = text[len(word) :].strip(" \t,;")
        elif word in ("VAR", "DATA") and (match := _DECLARATION.fullmatch(text[:200])):
            self._declare(word, Declared(match[1], match[2].upper(), line), text)
        else:
            package.comments.append(text)

    def _declare(self, word: str, declared: Declared, text: str) -> None:
        package = self.packages[-1]
        if word == "VAR" and re.fullmatch(r"[0-9]+", declared.detail) and int(declared.detail):
            name = re.sub(r"[\s,;]+\w+$", "", declared.name)
            package.variables.append(Declared(name, declared.detail, declared.line))
            count = math.prod(int(variable.detail) for variable in package.variables)
            check_size(self._source, declared.line, points=count, variables=len(package.variables))
        elif word == "DATA" and (package.variables or "[" in declared.name) and not package.blocks:
            package.arrays.append(declared)
        else:  # a title or a footer that happens to begin with the word
            package.comments.append(text)

    def _close(self, opener: str, start: int, line: int) -> None:
        package, rows = self.packages[-1], self._rows.between(start, line)
        if opener == "BEGIN":
            package.blocks.append((start, rows))
        elif opener == "VAR_LIST_BEGIN":
            package.lists.append((rows.values, np.repeat(rows.lines, rows.counts)))
        elif self._segments:
            values, lines = zip(*self._segments, strict=True)
            package.lists.append((np.concatenate(values), np.concatenate(lines)))
        self._open, self._segments = None, []

    def _segment(self, line: int, text: str) -> tuple[Real, Indices]:
        numbers = [plain_number(word) for word in words_of(text)[1:]]
        finite = [number for number in numbers if number is not None and abs(number) < 1e300]
        if len(numbers) != 3 or len(finite) != 3 or finite[2] < 1 or not finite[2].is_integer():
            raise FileError(self._source, "SEG needs a start, a stop and a number of points", line)
        count = int(finite[2])
        self._segment_points += count
        check_size(self._source, line, points=self._segment_points)
        return np.linspace(finite[0], finite[1], count), np.full(count, line)
