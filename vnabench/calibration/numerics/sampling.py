"""A few of a sweep's frequencies, where those are enough to judge by."""

from functools import lru_cache

import numpy as np

from vnabench.network.arrays import Indices


def thinned(indices: Indices, most: int) -> Indices:
    """Return at most `most` of the indices, evenly spread, with the first and the last."""
    if indices.size <= most:
        return indices
    return indices[_spaced(indices.size, most)]


@lru_cache(maxsize=16)
def _spaced(size: int, most: int) -> Indices:
    return np.linspace(0, size - 1, most).round().astype(np.intp)
