"""Connection repeatability: each mated connector is a small reflection, alike from both sides."""

from collections.abc import Mapping, Sequence

import numpy as np

from vnabench.network import Network, Standard
from vnabench.network.arrays import Complex
from vnabench.network.uncertainty import REPEATABILITY, Array, Source, Uncertain, propagate


def connector(sigma: float) -> Standard:
    """Return one mating as a standard: it should reflect nothing, and its error is its own."""
    return Standard("connector", "load", uncertainty=sigma)


def mated(network: Network, reflections: Mapping[int, Network]) -> Network:
    """Return a network as seen through connectors, given the reflection of each by its port."""
    # Entries that a calibration does not give are NaN, and must not spoil the others.
    s, identity = np.nan_to_num(network.s), np.eye(network.ports)
    slopes = [
        np.diag(identity[port - 1]) + s[:, :, port - 1, None] * s[:, None, port - 1]
        for port in reflections
    ]

    def added(parts: Sequence[Array | None]) -> Complex:
        moves = [x * slope for x, slope in zip(parts[1:], slopes, strict=True) if x is not None]
        first, *others = moves if parts[0] is None else [parts[0], *moves]
        return np.asarray(sum(others, first))

    inputs = [network.uncertain, *(_as_repeatability(x.uncertain) for x in reflections.values())]
    return network.replace(s=propagate(lambda *values: added(values), inputs, tangent=added))


def _as_repeatability(reflection: Uncertain) -> Uncertain:
    terms = {Source(REPEATABILITY, source.key): term for source, term in reflection.stream()}
    return Uncertain(reflection.value, terms)
