"""Propagation through functions that treat each frequency on its own, and so work in slices."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vnabench.network.slices import Rows, Term
from vnabench.network.uncertainty import Array, Cost, Source, Tangent, Uncertain, differences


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
    return linearised(
        solve(*values) if value is None else value,
        quantities,
        lambda rows: differences(solve, [x[rows] for x in values]),
        analytic=analytic,
    )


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
