"""A calibration's sensitivities as it holds them: computed once, without the rows that are zero.

They are rounded to about eight digits, which is what numerical differences give. A file then holds
them exactly, in a fraction of the room.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from vnabench.calibration.error_models import NO_VALUE
from vnabench.calibration.numerics.least_squares import polar
from vnabench.network.arrays import Complex, Mask, Whole
from vnabench.network.slices import Rows, Slices, Term, points_per_slice
from vnabench.network.uncertainty import Source, Uncertain

# The natural logarithm of a change is rounded to steps of a turn over this number.
_STEPS = 2**30
_STEP = 2 * np.pi / _STEPS
# The levels that stand for zero, when negative, and for no value.
_BEYOND = 2**36


class Moves(NamedTuple):
    """One source's `changes` (R,F), for the R pairs of variable and entry that `moved` marks."""

    moved: Mask
    changes: Complex
    circular: bool


class Held(Uncertain):
    """A quantity (F,...) whose terms are the `moves` of each source."""

    def __init__(self, value: Complex, moves: Callable[[], Mapping[Source, Moves]]) -> None:
        super().__init__(value)
        self.moves = moves
        # Any slice is as cheap as another, so the length is left to what is corrected.
        self._slices = Slices(partial(_expanded, value, moves), len(value), points_per_slice(1))


def held(quantities: Sequence[Uncertain]) -> list[Uncertain]:
    """Return quantities whose terms are worked out together, when the first is asked for."""
    wanted = {k: x for k, x in enumerate(quantities) if x.known and not isinstance(x, Held)}

    @cache
    def everything() -> dict[int, dict[Source, Moves]]:
        found = dict(zip(wanted, _gathered([*wanted.values()]), strict=True))
        wanted.clear()  # which frees all that the solver kept for this
        return found

    def moves(k: int) -> dict[Source, Moves]:
        return everything()[k]

    return [
        Held(x.value, partial(moves, k)) if k in wanted else x for k, x in enumerate(quantities)
    ]


@np.errstate(all="ignore")
def to_steps(changes: Complex) -> tuple[Whole, Whole]:
    """Return the level and the angle of each change, as whole numbers of steps."""
    level = np.rint(np.log(np.abs(changes)) * (1 / _STEP))
    level = np.fmin(np.maximum(level, -_BEYOND), _BEYOND)
    angle = np.where(np.abs(level) < _BEYOND, np.rint(np.angle(changes) * (1 / _STEP)), 0)
    return level.astype(np.int64), angle.astype(np.int64) & (_STEPS - 1)


@np.errstate(all="ignore")
def from_steps(level: Whole, angle: Whole) -> Complex:
    size = np.exp(level * _STEP, dtype=np.float64)
    size[level <= -_BEYOND], size[level >= _BEYOND] = 0, np.nan
    return polar(size, np.multiply(angle, _STEP, dtype=np.float64))


def _gathered(quantities: Sequence[Uncertain]) -> list[dict[Source, Moves]]:
    """Go through the slices once for all the quantities, which mostly have one origin."""
    first, found = quantities[0], [dict[Source, Moves]() for _ in quantities]
    for k, quantity in enumerate(quantities):
        if quantity.slices != first.slices:
            (found[k],) = _gathered([quantity])
    alike = [k for k, quantity in enumerate(quantities) if quantity.slices == first.slices]
    parts = first.by_slice(lambda rows: (rows, [_rounded(quantities[k], rows) for k in alike]))
    for rows, each in parts:
        for k, sources in zip(alike, each, strict=True):
            for source, (moved, changes, circular) in sources.items():
                whole = _widened(found[k].get(source), moved, len(first.value), circular)
                whole.changes[moved[whole.moved], rows] = changes
                found[k][source] = whole
    return found


def _rounded(quantity: Uncertain, rows: slice) -> dict[Source, Moves]:
    answered = np.isfinite(quantity.value[rows]).reshape(-1, quantity.value[0].size).T
    found = {}
    for source, (changes, circular) in quantity.within(rows):
        lines = changes.reshape(len(changes), -1, len(answered)).swapaxes(1, 2)
        moved = ((lines != 0) & answered).any(axis=2)
        rounded = from_steps(*to_steps(np.ascontiguousarray(lines[moved], complex)))
        found[source] = Moves(moved, rounded, circular)
    return found


def _widened(moves: Moves | None, moved: Mask, points: int, circular: bool) -> Moves:
    """Make room for rows that the slices so far have left at zero."""
    if moves is None:
        return Moves(moved, np.zeros((moved.sum(), points), complex), circular)
    if not (moved & ~moves.moved).any():
        return moves
    wider = _widened(None, moved | moves.moved, points, circular)
    wider.changes[moves.moved[wider.moved]] = moves.changes
    return wider


def _expanded(
    value: Complex, moves: Callable[[], Mapping[Source, Moves]], rows: Rows
) -> Iterator[tuple[Source, Term]]:
    missing = np.isnan(value[rows])
    some_missing = missing.any()
    for source, (moved, changes, circular) in moves().items():
        lines = np.zeros((*moved.shape, len(missing)), complex)
        lines[moved] = changes[:, rows]
        term = lines.swapaxes(1, 2).reshape(len(moved), *missing.shape)
        if some_missing:
            term[:, missing] = NO_VALUE
        yield source, Term(term, circular)
