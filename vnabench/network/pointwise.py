"""Propagation through functions that treat each frequency on its own, and so work in slices."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from vnabench.network.slices import Rows, Term, cut
from vnabench.network.uncertainty import Array, Cost, Source, Tangent, Uncertain, differences

# Shifted copies of a short sweep are solved together, up to so many points in all.
_STACKED = 4096
# A Jacobian takes this share of each input's size as its error; or of 1, if that is negligible.
_TYPICAL_ERROR, _NEGLIGIBLE = 1e-4, 1e-9
# A change below this share of the result is only the rounding of the differences, and is dropped.
_ROUNDING = 2e-12


def pointwise(
    solve: Callable[..., Array],
    inputs: Sequence[Uncertain | Array],
    *,
    value: Array | None = None,
    analytic: bool = True,
) -> Uncertain:
    """Return what `propagate` does, where `solve` may be given any few of the frequencies.

    So whatever it needs of each frequency must be among the inputs, if only as a plain array.
    It is not `analytic` if it takes a conjugate, a magnitude or a part of an uncertain number.
    """
    quantities = [x if isinstance(x, Uncertain) else Uncertain(x) for x in inputs]
    values = [quantity.value for quantity in quantities]
    result = solve(*values) if value is None else value

    def tangent(rows: Rows) -> Tangent:
        here = [x[rows] for x in values]
        numerical = stacked_differences(solve, here)
        return numerical if analytic else _by_jacobians(numerical, here, result[rows])

    return linearised(result, quantities, tangent, analytic=analytic)


def stacked_differences(solve: Callable[..., Array], values: Sequence[Array]) -> Tangent:
    """Like `differences`, for a pointwise function. A short sweep then takes few calls."""
    points = len(values[0])
    if (most := _STACKED // points) < 2:
        return differences(solve, values)

    @cache
    def repeated(count: int) -> Tangent:
        return differences(solve, [np.concatenate([x] * count) for x in values])

    def part(terms: Sequence[Array | None], which: slice) -> Array:
        count = which.stop - which.start
        stacked = [x if x is None else x[which].reshape(1, -1, *x.shape[2:]) for x in terms]
        changes = repeated(count)(stacked)
        return changes.reshape(count, points, *changes.shape[2:])

    def tangent(terms: Sequence[Array | None]) -> Array:
        count = next(len(term) for term in terms if term is not None)
        return np.concatenate([part(terms, which) for which in cut(count, most)])

    return tangent


def _by_jacobians(tangent: Tangent, values: Sequence[Array], result: Array) -> Tangent:
    """Ask a tangent once for each real number among its inputs, however many sources move it."""

    @cache
    def jacobian(index: int) -> tuple[Array, tuple[int, ...]]:
        value = values[index]
        unit = np.eye(value[0].size).reshape(-1, 1, *value.shape[1:])
        if np.iscomplexobj(value):
            unit = np.stack([unit, 1j * unit], axis=1).reshape(-1, *unit.shape[1:])
        largest = np.abs(np.nan_to_num(value)).reshape(len(value), -1).max(axis=1)
        size = _TYPICAL_ERROR * np.where(largest > _NEGLIGIBLE, largest, 1)
        terms = unit * size.reshape(-1, *[1] * (value.ndim - 1))
        changes = tangent([terms if k == index else None for k in range(len(values))])
        changes[np.abs(changes) < _ROUNDING * np.abs(result)] = 0
        slopes = changes.reshape(len(unit), len(value), -1).swapaxes(0, 1)
        slopes = np.multiply(slopes, 1 / size[:, None, None], order="C", dtype=complex)
        return slopes.view(float), changes.shape[2:]

    def part(index: int, term: Array) -> Array:
        slopes, shape = jacobian(index)
        causes = np.ascontiguousarray(term.swapaxes(0, 1), values[index].dtype)
        changes = (causes.reshape(len(slopes), len(term), -1).view(float) @ slopes).view(complex)
        return np.asarray(changes.reshape(len(slopes), len(term), *shape).swapaxes(0, 1))

    def combined(terms: Sequence[Array | None]) -> Array:
        first, *others = (part(k, term) for k, term in enumerate(terms) if term is not None)
        return np.asarray(sum(others, first))

    return combined


def linearised(
    value: Array,
    inputs: Sequence[Uncertain],
    tangent_at: Callable[[Rows], Tangent],
    *,
    analytic: bool = True,
    cost: Cost = "usual",
) -> Uncertain:
    """Give a value the sensitivities that follow from a tangent at each slice of frequency."""
    if not any(quantity.known for quantity in inputs):
        return Uncertain(value)

    def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
        moved: dict[Source, dict[int, Term]] = {}
        for index, quantity in enumerate(inputs):
            for source, term in quantity.within(rows):
                moved.setdefault(source, {})[index] = term
        # Frequencies with no answer hold NaN, and stay so.
        with np.errstate(all="ignore"):
            tangent = tangent_at(rows)
        for source, terms in moved.items():
            circular = analytic and all(term.circular for term in terms.values())
            changes: list[Array | None] = [None] * len(inputs)
            with np.errstate(all="ignore"):
                for index, term in terms.items():
                    changes[index] = term.changes if circular else term.real_changes
                result = tangent(changes)
            yield source, Term(result, circular)

    return Uncertain.sliced(value, within, inputs, cost=cost)
