"""The two edges of a band around a peak, and the 95 % interval of their difference or mean."""

import math
from dataclasses import dataclass

import numpy as np

from vnabench.analysis.curve_errors import Errors
from vnabench.analysis.extremes import maximum_ceiling, maximum_floor
from vnabench.network.arrays import Real
from vnabench.network.intervals import COVERAGE

# In standard deviations: the points that noise could have put on either side of the level; those
# that any error could; and a rise between them that is the curve's own.
_NOISY, _DOUBTFUL, _RISE = 4.0, 2.5, 7.0


@dataclass(frozen=True, eq=False)
class Edge:
    """Where a curve first falls below a level. `walk` has the indices from its peak outwards."""

    frequency: float
    walk: np.ndarray
    #: The place in `walk` of the first point below the level.
    beyond: int


def find_edge(f: Real, heights: Real, peak: int, step: int) -> Edge | None:
    """Walk from the peak to where the `heights` above the level end. A gap ends the walk."""
    walk = np.arange(peak, f.size if step > 0 else -1, step)
    walk = walk[: _first(np.isnan(heights[walk]))]
    if (beyond := _first(heights[walk] < 0)) == walk.size:
        return None
    inner, outer = walk[beyond - 1 : beyond + 1]
    share = 1.0 if np.isinf(heights[inner]) else heights[inner] / (heights[inner] - heights[outer])
    return Edge(float(f[inner] + share * (f[outer] - f[inner])), walk, beyond)


def edges_interval(
    f: Real, heights: Real, errors: Errors, edges: dict[Edge, float], *, from_peak: bool
) -> tuple[float, float]:
    """Bound a weighted sum of edges. A level that is taken `from_peak` has the peak's error."""
    rise, reaches = 0.0, np.zeros(2)
    if from_peak:
        errors = errors.less(errors.shared[:, np.nanargmax(heights)])
        # Points in a stopband have vast errors in dB, but are no rivals for the peak.
        usable = np.isfinite(heights + errors.sigma) & (heights >= 0)
        own = Errors(errors.noise[:, usable], errors.shared[:, usable], errors.stated[usable])
        if not usable.any():
            return math.nan, math.nan
        floor, ceiling = maximum_floor(heights[usable], own), maximum_ceiling(heights[usable], own)
        rise = floor.middle - float(np.nanmax(heights))
        reaches = np.array([floor.low, ceiling]) - floor.middle
    middle, per_level, weights, detours = 0.0, 0.0, np.zeros(f.size), np.zeros(2)
    for edge, factor in edges.items():
        frequency, slope, own_weights = _smoothed(f, heights - rise, errors, edge)
        middle += factor * frequency
        per_level += factor / slope
        weights += factor / slope * own_weights
        detours += np.sort(factor * _detour(f, heights, errors, edge))
    below, above = np.hypot(np.sort(per_level * reaches), COVERAGE * errors.of_sum(weights))
    return float(middle - below + detours[0]), float(middle + above + detours[1])


def _smoothed(f: Real, heights: Real, errors: Errors, edge: Edge) -> tuple[float, float, Real]:
    """Fit a line where noise blurs the edge: the first noisy crossing lies too far in.

    Return its crossing, its slope, and each point's weight in its height there.
    """
    along, blur = heights[edge.walk], _NOISY * errors.scatter[edge.walk]
    start = min(max(_first(along < blur) - 1, 0), edge.beyond - 1)
    near = edge.walk[start : max(_first(along < -blur), edge.beyond) + 1]
    if near.size == 3:  # a point that merely lies on the level is no blur, and the curve may bend
        near = edge.walk[edge.beyond - 1 : edge.beyond + 1]
    offsets = f[near] - f[near].mean()
    slope = offsets @ heights[near] / (offsets @ offsets)
    crossing = -heights[near].mean() / slope
    weights = np.zeros(f.size)
    weights[near] = 1 / near.size + crossing * offsets / (offsets @ offsets)
    return float(f[near].mean() + crossing), float(slope), weights


def _detour(f: Real, heights: Real, errors: Errors, edge: Edge) -> Real:
    """Return how far in and out the edge could jump, where a ripple comes near the level."""
    along, doubt = heights[edge.walk], _DOUBTFUL * errors.sigma[edge.walk]
    inner, outer = min(_first(along < doubt), edge.beyond), _first(along < -doubt)
    between = slice(inner, outer + 1)
    rises = along[between] - np.minimum.accumulate(along[between])
    if not (rises > _RISE * errors.scatter[edge.walk[between]]).any():
        return np.zeros(2)
    endless = math.copysign(math.inf, edge.walk[1] - edge.walk[0])
    last = f[edge.walk[outer]] if outer < edge.walk.size else endless
    return np.asarray(np.array([f[edge.walk[max(inner - 1, 0)]], last]) - edge.frequency)


def _first(marked: np.ndarray) -> int:
    """Return the first marked index, or the length if there is none."""
    return int(marked.argmax()) if marked.any() else marked.size
