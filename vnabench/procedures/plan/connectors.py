"""Connection repeatability: each mated connector is a small reflection, alike from both sides."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from vnabench.network import Network, Standard
from vnabench.network.arrays import Complex
from vnabench.network.pointwise import linearised
from vnabench.network.slices import Rows
from vnabench.network.uncertainty import REPEATABILITY, Array, Source, Tangent


def connector(sigma: float) -> Standard:
    """Return one mating as a standard: it should reflect nothing, and its error is its own."""
    return Standard("connector", "load", uncertainty=sigma)


def mated(network: Network, reflections: Mapping[int, Network]) -> Network:
    """Return a network as seen through connectors, given the reflection of each by its port."""
    # Entries that a calibration does not give are NaN, and must not spoil the others.
    s, identity = np.nan_to_num(network.s), np.eye(network.ports)

    def tangent(rows: Rows) -> Tangent:
        slopes = [
            np.diag(identity[port - 1]) + s[rows, :, port - 1, None] * s[rows, None, port - 1]
            for port in reflections
        ]
        return partial(_added, slopes)

    errors = [
        x.uncertain.relabelled(lambda y: Source(REPEATABILITY, y.key)) for x in reflections.values()
    ]
    inputs = [network.uncertain, *errors]
    value = tangent(slice(0, len(s)))([x.value for x in inputs])
    return network.replace(s=linearised(value, inputs, tangent))


def _added(slopes: Sequence[Complex], parts: Sequence[Array | None]) -> Complex:
    moves = [x * slope for x, slope in zip(parts[1:], slopes, strict=True) if x is not None]
    first, *others = moves if parts[0] is None else [parts[0], *moves]
    return np.asarray(sum(others, first))
