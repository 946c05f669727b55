"""Reading lines of numbers into arrays, quickly and however they were spelt."""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import fastnumbers
import numpy as np
import orjson

from vnabench.errors import FileError
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.network.arrays import Indices, Real
from vnabench.units import tidy

NumberedLine = tuple[int, str]

# Small enough for one batch to stay in the processor's cache.
_BATCH_CHARACTERS = 2**17

_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_NO_VALUE = re.compile(r"[-+]?(?:nan(?:\(\w+\))?|1[.,]#(?:ind|qnan|snan)\d*)", re.I)
_INFINITE = re.compile(r"([-+]?)(?:inf(?:inity)?|1[.,]#inf\d*|∞)", re.I)
_SEPARATORS = re.compile(r"[\s;\"|]+")
_NUMERIC_START = re.compile(
    r"[\s;,\"|]*[-+]?[.,]?\d[\d.,]*(?:[eEdD][-+]?\d[\d.,]*)?(?![^\s;\"|+-])"
)
# A comma that cannot be a decimal one: after a fraction or exponent, or before a sign or fraction.
_SEPARATING_COMMA = re.compile(r"[.,eEdD][-+]?\d+,\d|\d,[-+.]|\d,\d+\.")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Fortran's fixed columns leave no space before a sign, and no letter before a long exponent.
_RUN_TOGETHER = re.compile(r"(\d[eEdD][-+]\d+)(?=[-+]\d*\.\d)")
_BARE_EXPONENT = re.compile(r"(\.\d+)(?=[-+]\d{3}(?![^\s,;]))")
_FORTRAN_AND_COMMA = str.maketrans("dD,", "ee.")


@dataclass(frozen=True)
class Rows:
    """The numbers of a text: row k is `values[offsets[k]:offsets[k + 1]]`, on line `lines[k]`."""

    values: Real
    offsets: Indices
    lines: Indices

    @property
    def counts(self) -> Indices:
        return np.diff(self.offsets)

    def __len__(self) -> int:
        return len(self.lines)

    def part(self, start: int, stop: int) -> "Rows":
        offsets = self.offsets[start : stop + 1]
        values = self.values[offsets[0] : offsets[-1]]
        return Rows(values, offsets - offsets[0], self.lines[start:stop])

    def between(self, after: float, before: float) -> "Rows":
        """Return the rows that lie strictly between two lines."""
        start = int(np.searchsorted(self.lines, after, "right"))
        return self.part(start, max(start, int(np.searchsorted(self.lines, before))))


def plain_number(word: str) -> float | None:
    """Read one number with a decimal point or comma; None if the word is something else."""
    if _NUMBER.fullmatch(word):
        return float(word.translate(_FORTRAN_AND_COMMA))
    if infinite := _INFINITE.fullmatch(word):
        return float(f"{infinite[1]}inf")
    return float("nan") if _NO_VALUE.fullmatch(word) else None


def fast_numbers(words: Sequence[str]) -> Real:
    """Read words that are plain numbers; any other gives NaN."""
    return fastnumbers.try_array(words, dtype=np.float64, on_fail=np.nan)


def scan(text: str, source: FilePath) -> tuple[Rows, list[NumberedLine]]:
    """Sort lines into rows of numbers and lines of anything else, leaving out the empty ones."""
    values, counts, odd = _parse(text)
    mended, others = _mend(odd, source)
    if mended:
        lines = text.split("\n")
        for line, respelt in mended:
            lines[line - 1] = respelt
        values, counts, _ = _parse("\n".join(lines), set_aside={line for line, _ in others})
    filled = np.flatnonzero(counts)
    return Rows(values, np.concatenate([[0], np.cumsum(counts[filled])]), filled + 1), others


def _parse(
    text: str, set_aside: set[int] | None = None
) -> tuple[Real, Indices, list[NumberedLine]]:
    """Return numbers, their count on each line, and the lines that were set aside instead.

    Unless `set_aside` names those lines, they are the ones that are not plain finite numbers.
    """
    all_values, all_counts = [np.empty(0)], [np.empty(0, np.intp)]
    odd: list[NumberedLine] = []
    first = 1
    for batch in _batches(text):
        parsed = _as_json(batch)
        if parsed is None:
            lines = batch.split("\n")[:-1]
            values, counts = _word_by_word(lines)
            owners = np.searchsorted(counts.cumsum(), np.flatnonzero(~np.isfinite(values)), "right")
            doubted = sorted(set(owners.tolist()))
            left = [k for k in doubted if set_aside is None or first + k in set_aside]
            odd += [(first + k, lines[k]) for k in left]
            kept = np.ones(len(lines), bool)
            kept[left] = False
            parsed = values[np.repeat(kept, counts)], counts * kept
        all_values.append(parsed[0])
        all_counts.append(parsed[1])
        first += len(parsed[1])
    return np.concatenate(all_values), np.concatenate(all_counts), odd


def _batches(text: str) -> Iterator[str]:
    """Yield a few whole lines at a time, each with its line end."""
    start = 0
    while stop := text.find("\n", start + _BATCH_CHARACTERS) + 1:
        yield text[start:stop]
        start = stop
    yield text[start:] + "\n"


def _as_json(batch: str) -> tuple[Real, Indices] | None:
    """Read numbers without making a string of each, if they are spelt as JSON spells them."""
    raw = bytearray(batch, "utf-8", "replace")
    codes = np.frombuffer(raw, np.uint8)
    # Every other value in JSON needs one of these signs, or a character beyond "e".
    if codes.max() > ord("e") or any(sign in raw for sign in (b",", b'"', b"[")):
        return None
    blank = codes <= ord(" ")
    word_ends = np.flatnonzero(blank[1:] > blank[:-1]) + 1
    line_ends = np.flatnonzero(codes == ord("\n"))
    codes[word_ends] = ord(",")
    try:
        numbers = orjson.loads(b"[" + raw + b"0]")
    except orjson.JSONDecodeError:
        return None
    counts = np.diff(np.searchsorted(word_ends, line_ends, "right"), prepend=0)
    return np.frombuffer(struct.Struct(f"{len(numbers)}d").pack(*numbers))[:-1], counts


def _word_by_word(lines: Sequence[str]) -> tuple[Real, Indices]:
    rows = list(map(str.split, lines))
    counts = np.fromiter(map(len, rows), np.intp, len(rows))
    return fast_numbers(list(chain.from_iterable(rows))), counts


def _mend(
    lines: list[NumberedLine], source: FilePath
) -> tuple[list[NumberedLine], list[NumberedLine]]:
    """Respell the lines that are numbers after all, and return them apart from the rest."""
    tidied = [tidy(text) for _, text in lines]
    commas_separate = any(_NUMERIC_START.match(t) and _SEPARATING_COMMA.search(t) for t in tidied)
    mended, others, spelt = [], [], []
    for (line, original), text in zip(lines, tidied, strict=True):
        words = words_of(text.replace(",", " ") if commas_separate else text)
        numbers = [plain_number(word) for word in words]
        if None in numbers:
            words = _BARE_EXPONENT.sub(r"\1e", _RUN_TOGETHER.sub(r"\1 ", " ".join(words))).split()
            numbers = [plain_number(word) for word in words]
        if None in numbers:
            others.append((line, original))
        else:
            mended.append((line, " ".join(map(str, numbers))))
            spelt += [(line, word) for word in words]
    refuse_mixed_marks(spelt, source)
    return mended, others


def words_of(text: str) -> list[str]:
    """Split a line at anything that can only be a separator."""
    words = (word.rstrip(",") for word in _SEPARATORS.split(text))
    return [word for word in words if word]


def refuse_mixed_marks(words: Sequence[NumberedLine], source: FilePath) -> None:
    """Where points and commas both occur, 1,500 or 1.500 may well mean thousands."""
    marked = [[(line, word) for line, word in words if mark in word] for mark in ",."]
    if not all(marked):
        return
    for group in marked:
        if all(_MAYBE_THOUSANDS.fullmatch(word) for _, word in group):
            line, word = group[0]
            cause = f"'{word}' could mean thousands or decimals, as the file has both marks"
            raise FileError(source, f"{cause}; write numbers without thousands marks", line)


def refuse_damaged_row(line: int, text: str, source: FilePath) -> None:
    """Tell a row of data with a slip in it from a title, which can be passed over."""
    words = words_of(tidy(text).replace(",", " ") if "." in text else tidy(text))
    wrong = [word for word in words if plain_number(word) is None]
    if wrong and 2 * len(wrong) < len(words) and not re.match(r"[^\W\d]{2}|[#%/']", words[0]):
        raise FileError(source, f"'{excerpt(wrong[0])}' is not a number", line)


def warn_if_cut(column: Sequence[str], line: int, source: FilePath) -> None:
    """Given the last column of a text with no final line end, see if its last number is whole."""
    *earlier, last = (len(re.sub(r"^[-+]?\d*", "", word.strip())) for word in column)
    if not earlier or min(earlier) < 4:
        return
    # A format with a fixed number of digits shows itself by trailing zeros or an exponent.
    padded = any(re.search("0$|[eE]", word) for word in column[:-1])
    alike = padded and len(earlier) > 1 and len(set(earlier)) == 1
    if last < min(earlier) - (0 if alike else 2):
        cause = f"the last number, {excerpt(column[-1])}, is shorter than those above it"
        warn_at("file-cut", source, f"{cause} and no line end follows; the file may be cut", line)
