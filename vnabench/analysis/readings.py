"""One entry of a network over its sweep, and how its errors reach what is computed from it."""

from dataclasses import dataclass

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network, checked_network
from vnabench.network.intervals import parse_entry, ports_of
from vnabench.network.uncertainty import STATED, TRACE_NOISE

Parameter = str | tuple[int, int]
"""A name such as "S21", or the entry's row and column from 0."""

COVERAGE = 1.959963984540054


@dataclass(frozen=True, eq=False)
class Variances:
    """Of some results: from errors that are new at each frequency, and from those that hold."""

    noise: Real
    held: Real


def entry_of(network: Network, parameter: Parameter) -> tuple[int, int]:
    ports = checked_network(network).ports
    if not isinstance(parameter, tuple):
        return parse_entry(parameter, ports_of(network))
    if len(parameter) != 2 or not all(0 <= index < ports for index in parameter):
        raise InputError(f"a {ports}-port has no entry {parameter}")
    return parameter


def usable_points(network: Network, entry: tuple[int, int]) -> Mask:
    return np.asarray(np.isfinite(network.s[:, *entry]) & ~network.flagged)


def variances(network: Network, entry: tuple[int, int], used: Mask, gains: Complex) -> Variances:
    """Carry the uncertainty to results that move by Re(gains @ change of the `used` points)."""
    noise, held = np.zeros((2, len(gains)))
    for source, term in network.uncertain.entries(entry).gathered():
        changes = np.nan_to_num(term[:, used, 0])
        moves = (gains[:, None, :] * changes).real
        apart, together = (moves**2).sum(axis=(1, 2)), (moves.sum(axis=2) ** 2).sum(axis=1)
        if source.kind == TRACE_NOISE:
            noise += apart
        else:
            # A bare covariance does not say which of the two it is.
            held += np.maximum(apart, together) if source.kind == STATED else together
    return Variances(noise, held)
