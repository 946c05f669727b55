"""One entry of a network over its sweep, and how its errors reach what is computed from it."""

import numpy as np

from vnabench.analysis.curves import Entry
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network, checked_network
from vnabench.network.entries import parse_entry, ports_of
from vnabench.network.uncertainty import STATED, TRACE_NOISE

Parameter = str | Entry
"""A name such as "S21", or the entry's row and column from 0."""


def entry_of(network: Network, parameter: Parameter) -> Entry:
    ports = checked_network(network).ports
    if not isinstance(parameter, tuple):
        return parse_entry(parameter, ports_of(network))
    if len(parameter) != 2 or not all(0 <= index < ports for index in parameter):
        raise InputError(f"a {ports}-port has no entry {parameter}")
    return parameter


def usable_points(network: Network, entry: Entry) -> Mask:
    return np.asarray(np.isfinite(network.s[:, *entry]) & ~network.flagged)


def usable_stretch(used: Mask) -> slice:
    """From the first usable point to the last."""
    return slice(int(used.argmax()), used.size - int(used[::-1].argmax()))


def variances(network: Network, entry: Entry, used: Mask, gains: Complex) -> Real:
    """Carry the uncertainty to results that move by Re(gains @ change of the `used` points)."""
    total = np.zeros(len(gains))
    for source, term in network.uncertain.entries(entry).gathered():
        changes = np.nan_to_num(term[:, used, 0])
        moves = (gains[:, None, :] * changes).real
        apart, together = (moves**2).sum(axis=(1, 2)), (moves.sum(axis=2) ** 2).sum(axis=1)
        if source.kind == TRACE_NOISE:
            total += apart
        else:
            # A bare covariance does not say whether it is new at each frequency.
            total += np.maximum(apart, together) if source.kind == STATED else together
    return total
