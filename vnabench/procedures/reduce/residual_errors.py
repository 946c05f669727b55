"""Errors that a correction leaves: a data sheet's terms, and the drift that a run has measured.

To first order they move the entry (i, j) of a corrected sweep by

    directivity (if i = j) + tracking * S[i, j] + the sum over k of S[i, k] * match * S[k, j],

where the match of port k is the source match if k = j, and the load match if not.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from vnabench.network import Network
from vnabench.network import uncertainty as sources
from vnabench.network.arrays import Complex, Real
from vnabench.network.slices import Rows, Term
from vnabench.network.uncertainty import Source
from vnabench.procedures.config.calibration import ResidualSpec
from vnabench.procedures.plan.plan import Plan

#: The line in the budget of each key under `uncertainty.residual`.
LINES = {
    "directivity": sources.DIRECTIVITY,
    "source_match": sources.SOURCE_MATCH,
    "load_match": sources.LOAD_MATCH,
    "tracking": sources.TRACKING,
}

Bounds = Mapping[str, float | Real]
"""The largest size of some terms, by their keys, as one number or for each frequency."""


class Drift(NamedTuple):
    """How far a corrected reading has moved (F,), and what share of the reading that is."""

    change: Real
    share: Real

    def bounds(self, scale: float) -> Bounds:
        """One sweep cannot show which term has moved, so either may have."""
        return {"directivity": scale * self.change, "tracking": scale * self.share}


def applies(plan: Plan) -> bool:
    """Tell whether the calibration, if there is one, was made outside this run."""
    return not plan.recipes


def stated_bounds(spec: ResidualSpec) -> Bounds:
    levels = spec.model_dump(exclude_none=True)
    return {key: 10 ** (level / 20) - (key == "tracking") for key, level in levels.items()}


def with_terms(
    network: Network,
    bounds: Bounds,
    cables: Sequence[int],
    source: Callable[[str, Hashable], Source],
) -> Network:
    """Give each part of each term half its bound as its uncertainty.

    `source` returns the source of a term, given its key and the cables that it belongs to.
    """
    if not bounds:
        return network
    # Entries that a calibration does not give are NaN, and must not spoil the others.
    s, earlier = network.s, network.uncertain

    def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
        yield from earlier.within(rows)
        for key, bound in bounds.items():
            size = np.broadcast_to(bound, len(s))[rows, None, None] / 2
            for (port, driver), slope in _slopes(key, np.nan_to_num(s[rows])):
                move = Term((slope * size + 0 * s[rows])[None], circular=True)
                yield source(key, (cables[port], cables[driver])), move

    return network.replace(s=earlier.derived(s, within))


def _slopes(key: str, s: Complex) -> Iterator[tuple[tuple[int, int], Complex]]:
    """Yield how S answers to the term of each port, with each port driving."""
    for port, driver in product(range(s.shape[1]), repeat=2):
        if key != "tracking" and (port == driver) == (key == "load_match"):
            continue
        slope = np.zeros_like(s)
        if key == "directivity":
            slope[:, port, driver] = 1
        elif key == "tracking":
            slope[:, port, driver] = s[:, port, driver]
        else:
            slope[:, :, driver] = s[:, :, port] * s[:, port, driver, None]
        yield (port, driver), slope
