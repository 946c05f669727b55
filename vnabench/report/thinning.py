"""Drawing fewer points than were measured, without losing a peak, a notch or a gap."""

import numpy as np

from vnabench.network.arrays import Indices, Mask, Real

_POINTS_PER_FIGURE = 80_000
_FEWEST, _MOST = 300, 5_000


def points_per_trace(traces: int) -> int:
    return min(max(_POINTS_PER_FIGURE // max(traces, 1), _FEWEST), _MOST)


def thinned(points: int, *curves: Real) -> Indices:
    """Choose about `points` indices: each curve's extremes and first gap in every slice."""
    return summits(points, *curves, *(-curve for curve in curves))


def summits(points: int, *curves: Real) -> Indices:
    """Like `thinned`, but keep only the highest point of each curve in a slice."""
    size = len(curves[0])
    if size <= points:
        return np.arange(size)
    count = max(points // len(curves), 1)
    chosen = [np.array([0, size - 1]), *(peaks(count, curve) for curve in curves)]
    gaps = np.logical_or.reduce(np.isnan(curves))
    if gaps.any():
        first = peaks(count, gaps.astype(float))
        chosen.append(first[gaps[first]])
    kept = np.zeros(size, bool)
    kept[np.concatenate(chosen)] = True
    return np.flatnonzero(kept)


def peaks(count: int, curve: Real) -> Indices:
    """Cut a curve into at most `count` slices, and return where each is highest."""
    width = -(-len(curve) // count)
    padded = np.full(-(-len(curve) // width) * width, -np.inf)
    np.fmax(curve, -np.inf, out=padded[: len(curve)])
    highest: Indices = padded.reshape(-1, width).argmax(axis=1)
    return highest + np.arange(0, len(curve), width)


def stretches(chosen: Mask, join: int = 0) -> Indices:
    """Return the start and stop (n,2) of each run of True, bridging gaps of up to `join`."""
    padded = np.concatenate([[False], chosen, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    if len(edges) <= 2:
        return edges.reshape(-1, 2)
    bridged = 2 * np.flatnonzero(edges[2::2] - edges[1:-1:2] <= join) + 1
    return np.delete(edges, np.concatenate([bridged, bridged + 1])).reshape(-1, 2)
