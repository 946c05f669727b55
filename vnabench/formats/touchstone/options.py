"""The option line, and the number of ports that a file's name states."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from vnabench.errors import FileError
from vnabench.formats.numbers import NumberedLine, plain_number, tidy
from vnabench.formats.pairs import FORMATS
from vnabench.formats.text import FilePath, excerpt, warn_at

UNITS = ("Hz", "kHz", "MHz", "GHz")

_MEANINGS = {
    **{unit.lower(): ("unit", unit) for unit in (*UNITS, "THz")},
    **{kind: ("kind", kind) for kind in "syzgh"},
    **{form.lower(): ("form", form) for form in FORMATS},
}
_EXTENSION = re.compile(r"\.[syzgh](\d{1,9})p", re.I | re.ASCII)
_REFERENCE_MARK = re.compile(r"\br\s*[=:]?\s*(?=[-+(.\d])")
_OHMS = re.compile(r"(?<=[\d\s])(ohms?|ω)(?!\w)")
_BETWEEN_WORDS = re.compile(r"[\s;\"|]+|,(?!\d)|(?<!\d),")


@dataclass(frozen=True)
class Options:
    unit: str = "GHz"
    kind: str = "s"
    form: str = "MA"
    references: tuple[complex, ...] = (50,)
    line: int | None = field(default=None, compare=False)


def ports_in_name(path: FilePath) -> int | None:
    match = _EXTENSION.fullmatch(PurePath(path).suffix)
    return int(match[1]) if match else None


def option_words(text: str) -> list[str] | None:
    """Return the words of an option line, or None for another line, such as a title behind '#'."""
    text = tidy(text).lstrip(' \t"').lower()
    if not text.startswith("#"):
        return None
    text = _OHMS.sub("", _REFERENCE_MARK.sub("r ", text.lstrip("#")))
    words = [word for word in _BETWEEN_WORDS.split(text) if word]
    known = sum(word in _MEANINGS or word == "r" for word in words)
    unknown = sum(_impedance(word) is None for word in words) - known
    return words if not words or known >= max(unknown, 1) else None


def parse_options(words: list[str], line: int, source: FilePath) -> Options:
    found: dict[str, Any] = {}
    references: list[complex] = []
    for position, word in enumerate(words):
        if word in _MEANINGS:
            name, value = _MEANINGS[word]
            if found.setdefault(name, value) != value:
                raise FileError(source, f"the option line has both {found[name]} and {value}", line)
        elif "r" in words[:position] and (ohms := _impedance(word)) is not None:
            references.append(ohms)
        elif word != "r":
            cause = f"'{excerpt(word)}' is not a word of the option line"
            raise FileError(source, f"{cause}; write it as in '# GHz S RI R 50'", line)
    if "r" in words:
        if not references or not all(
            0 < z.real < 1e300 and abs(z.imag) < 1e300 for z in references
        ):
            raise FileError(source, "R must be followed by a positive reference impedance", line)
        found["references"] = tuple(references)
    return Options(**found, line=line)


def option_lines(others: Iterable[NumberedLine], source: FilePath) -> list[Options]:
    """Parse every option line. A bare '#' counts only if there is nothing better."""
    found = [(line, words) for line, text in others if (words := option_words(text)) is not None]
    spelt_out = [(line, words) for line, words in found if words]
    return [parse_options(words, line, source) for line, words in spelt_out or found[:1]]


def first_counts(candidates: list[Options], source: FilePath) -> Options:
    first = candidates[0]
    if other := next((each for each in candidates if each != first), None):
        cause = f"this option line differs from the one on line {first.line}, and is ignored"
        warn_at(source, cause, other.line)
    return first


def _impedance(word: str) -> complex | None:
    if (real := plain_number(word)) is not None:
        return real
    try:
        return complex(word) if word.endswith(("j", "j)")) else None
    except ValueError:
        return None
