"""The option line, and the number of ports that a file's name states."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from vnabench.errors import FileError
from vnabench.formats.numbers import NumberedLine, plain_number
from vnabench.formats.pairs import FORMATS
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.units import tidy

UNITS = ("Hz", "kHz", "MHz", "GHz")

_MEANINGS = {
    **{unit.lower(): ("unit", unit) for unit in (*UNITS, "THz")},
    **{kind: ("kind", kind) for kind in "syzgh"},
    **{form.lower(): ("form", form) for form in FORMATS},
}
_OTHER_STIMULI = {"dbm", "sec", "ms", "us", "ns", "ps"}
# So many of its words make an option line, even if the '#' was lost.
_WORDS_WITHOUT_MARK = 3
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


def is_option_line(text: str, least: int = 2) -> bool:
    """Tell whether a line has at least so many words, all of them an option line's."""
    words = _words(text)
    return words is not None and len(words) >= least and _tally(words)[1] == 0


def _words(text: str) -> list[str] | None:
    text = " ".join(tidy(text).split()).lstrip(' "').lower()
    bare = _OHMS.sub("", _REFERENCE_MARK.sub("r ", text.lstrip("#")))
    words = [word for word in _BETWEEN_WORDS.split(bare) if word]
    if text.startswith("#"):
        return words
    known, unknown = _tally(words[:20])
    return words if known >= _WORDS_WITHOUT_MARK and not unknown else None


def _tally(words: list[str]) -> tuple[int, int]:
    """Count the words that belong on an option line, and those that do not."""
    known = sum(word in _MEANINGS or word == "r" for word in words)
    numbers = sum(_impedance(word) is not None for word in words) if known else 0
    return known, len(words) - known - numbers


def _parse(words: list[str], line: int, source: FilePath) -> Options:
    found: dict[str, Any] = {}
    references: list[complex] = []
    if words.count("s") > 1 or _OTHER_STIMULI.intersection(words):
        raise FileError(source, "the option line states a sweep that is not over frequency", line)
    for k, word in enumerate(words):
        if word in _MEANINGS:
            name, value = _MEANINGS[word]
            if found.setdefault(name, value) != value:
                raise FileError(source, f"the option line has both {found[name]} and {value}", line)
        elif (ohms := _impedance(word)) is not None and ("r" in words[:k] or len(found) == 3):
            references.append(ohms)
        elif word != "r":
            cause = f"'{excerpt(word)}' is not a word of the option line"
            raise FileError(source, f"{cause}; write it as in '# GHz S RI R 50'", line)
    if references or "r" in words:
        if not references or not all(
            0 < z.real < 1e300 and abs(z.imag) < 1e300 for z in references
        ):
            raise FileError(source, "R must be followed by a positive reference impedance", line)
        found["references"] = tuple(references)
    return Options(**found, line=line)


def option_lines(others: Iterable[NumberedLine], source: FilePath) -> list[Options]:
    """Parse the option lines. Titles may also stand behind '#', and so may nothing at all."""
    found = [(line, words) for line, text in others if (words := _words(text)) is not None]
    tallied = [(line, words, *_tally(words)) for line, words in found]
    sound = [(line, words) for line, words, known, unknown in tallied if known and not unknown]
    # A title such as "# 10 GHz" holds only an option line's words, but starts with a number.
    sound = [each for each in sound if _impedance(each[1][0]) is None] or sound
    faulty = [(line, words) for line, words, known, unknown in tallied if known >= unknown > 0]
    bare = [(line, words) for line, words in found if not words]
    return [_parse(words, line, source) for line, words in sound or faulty or bare[:1]]


def first_options(candidates: list[Options], source: FilePath) -> Options:
    """Return the first option line, and warn if a later one differs."""
    first = candidates[0]
    if other := next((each for each in candidates if each != first), None):
        cause = f"this option line differs from the one on line {first.line}, and is ignored"
        warn_at("options-conflict", source, cause, other.line)
    return first


def warn_of_defaults(form: str | None, unit: str | None, source: FilePath, line: int) -> None:
    """Say what stands in for a missing option line, unless the caller gave both form and unit."""
    if not (form and unit):
        assumed = f"# {unit or Options.unit} S {form or Options.form} R 50"
        cause = f"there is no option line, so '{assumed}' is assumed"
        warn_at("options-assumed", source, cause, line)


def _impedance(word: str) -> complex | None:
    if (real := plain_number(word)) is not None:
        return real
    word = re.sub(r"j([\d.]+)", r"\1j", word)
    try:
        return complex(word) if word.endswith(("j", "j)")) else None
    except ValueError:
        return None
