"""Sensitivities a slice of frequency at a time, so that a long sweep never holds them all."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vnabench.network.arrays import Indices
from vnabench.network.threads import THREADS

Array = NDArray[Any]
Rows = slice | Indices
"""Some frequencies: a slice with both ends given, or their indices."""

_Source = TypeVar("_Source")

# A slice has about so many entries of a quantity, which suits the processor's cache...
_ENTRIES = 2**15
# ...but enough points to be worth the calls that it takes. Both are powers of two.
_FEWEST_POINTS, _MOST_POINTS = 2**8, 2**12
# The terms of the last slice are kept up to this size, since several results may draw on them.
_SLICE_BYTES = 32 * 2**20


class Term(NamedTuple):
    """The `changes` (M, F, ...) of a value for one standard deviation of each of M variables.

    A `circular` source has M more, whose changes are j times these. Noise is so, and stays so
    through any analytic function, which halves the work.
    """

    changes: Array
    circular: bool = False

    @property
    def real_changes(self) -> Array:
        """The change for each real variable."""
        return np.concatenate([self.changes, 1j * self.changes]) if self.circular else self.changes


def points_per_slice(entries: int) -> int:
    """Return a power of two, so that each of a result's slices lies within one of its inputs'."""
    return min(max(_ENTRIES >> max(entries - 1, 0).bit_length(), _FEWEST_POINTS), _MOST_POINTS)


def cut(points: int, length: int) -> list[slice]:
    if points > length:
        keep_memory_at_hand()
    return [slice(start, min(start + length, points)) for start in range(0, points, length)]


@cache
def keep_memory_at_hand() -> None:
    """Free one untouched array that is larger than a slice's, which costs microseconds.

    Until it has seen one, glibc hands every temporary array back to the system, and fetching the
    pages again takes as long as the work on them. It heeds none above 32 MiB.
    """
    np.empty(30 * 2**20, np.uint8)


def joined(parts: Sequence[tuple[_Source, Term]]) -> tuple[_Source, Term]:
    """Join one source's terms in successive slices."""
    source, first = parts[0]
    return source, Term(np.concatenate([x.changes for _, x in parts], axis=1), first.circular)


class Slices(Generic[_Source]):
    """Computes terms on request. It keeps the last slices'; or given `room` bytes, all or none."""

    def __init__(
        self,
        compute: Callable[[Rows], Iterator[tuple[_Source, Term]]],
        points: int,
        length: int,
        room: int | None = None,
        inputs: Sequence["Slices[_Source]"] = (),
    ) -> None:
        self.length, self._inputs = length, inputs
        self._compute, self._points, self._room = compute, points, room
        self._kept: dict[range, list[tuple[_Source, Term]]] = {}

    def within(self, rows: Rows) -> Iterator[tuple[_Source, Term]]:
        wanted = range(self._points)[rows] if isinstance(rows, slice) else None
        for held, terms in [*self._kept.items()]:
            if wanted is None and len(held) == self._points:
                return _picked(terms, rows)
            if wanted is not None and held.start <= wanted.start and wanted.stop <= held.stop:
                return _picked(terms, slice(wanted.start - held.start, wanted.stop - held.start))
        if wanted is None:
            return self._compute(rows)
        parts = [self._kept.get(range(x.start, x.stop)) for x in cut(self._points, self.length)]
        if len(wanted) == self._points and all(parts):
            return map(joined, zip(*filter(None, parts), strict=True))
        return self._compute(rows) if self._room == 0 else self._keeping(wanted)

    def keep(self, rows: slice, terms: list[tuple[_Source, Term]]) -> None:
        """Take a slice's terms that were computed on the way to something else."""
        wanted = range(rows.start, rows.stop)
        if sum(term.changes.nbytes for _, term in terms) <= self._limit(wanted):
            self._kept[wanted] = terms

    def release(self) -> None:
        """Drop the last slices of a long sweep, here and in the inputs, once a pass is over."""
        waiting, seen = [self], {self}
        while waiting:
            each = waiting.pop()
            if each._room is None and each._points > each.length:
                each._kept = {}
            waiting += set(each._inputs) - seen
            seen.update(each._inputs)

    def _limit(self, wanted: range) -> float:
        return _SLICE_BYTES if self._room is None else self._room * len(wanted) / self._points

    def _keeping(self, wanted: range) -> Iterator[tuple[_Source, Term]]:
        terms, size, limit = [], 0, self._limit(wanted)
        for source, term in self._compute(slice(wanted.start, wanted.stop)):
            size += term.changes.nbytes
            terms.append((source, term))
            if size > limit:
                terms.clear()
            yield source, term
        if size <= limit:
            self._kept[wanted] = terms
        for old in [*self._kept][:-THREADS] if self._room is None else ():
            self._kept.pop(old, None)


def _picked(terms: list[tuple[_Source, Term]], rows: Rows) -> Iterator[tuple[_Source, Term]]:
    return ((source, Term(term.changes[:, rows], term.circular)) for source, term in terms)
