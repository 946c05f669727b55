"""Writing arrays as lines of numbers, quickly and without loss."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import orjson
from numpy.typing import NDArray

from vnabench.network.arrays import Real

# Small enough for one batch to stay in the processor's cache.
_BATCH_NUMBERS = 2**13


def format_rows(table: Real, separator: str = " ") -> bytes:
    """Write each row on a line, with the fewest digits that read back exactly."""
    return b"".join(formatted_batches(table, separator))


def format_lines(table: Real, separator: str) -> list[memoryview]:
    """Return the lines of `format_rows`, without their ends."""
    text = _as_list(table)
    if separator != ",":
        text = np.where(text == ord(","), np.uint8(ord(separator)), text)
    ends, whole = np.flatnonzero(text == ord("]")).tolist()[:-1], text.data
    return [whole[start + 3 : end] for start, end in pairwise([-1, *ends])]


def formatted_batches(
    table: Real, separator: str = " ", breaks: Iterable[int] = ()
) -> Iterator[bytes]:
    """Yield the text of `format_rows` a few rows at a time, so that it is never all in memory.

    A line also ends after each column in `breaks`. A value that is not finite leaves a gap.
    """
    pattern = np.full(table.shape[1], ord(separator), np.uint8)
    pattern[[*breaks, -1]] = ord("\n")
    step = 1 + _BATCH_NUMBERS // table.shape[1]
    for start in range(0, len(table), step):
        yield _formatted(table[start : start + step], pattern)


def _formatted(table: Real, pattern: NDArray[np.uint8]) -> bytes:
    """Write a JSON list, and put what should follow each column in place of its commas."""
    text = _as_list(table.ravel())[1:].copy()
    text[-1] = ord(",")
    text[np.flatnonzero(text == ord(",")).reshape(table.shape)] = pattern
    return text.tobytes()


def _as_list(numbers: Real) -> NDArray[np.uint8]:
    """Return the characters of a JSON list, with nothing in the place of each "null"."""
    numbers = np.ascontiguousarray(numbers, np.float64)
    text = np.frombuffer(orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY), np.uint8)
    return text if np.isfinite(numbers).all() else text[text < ord("l")]
