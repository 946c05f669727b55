"""A band of a sweep: its measured points, and its edges where they lie between two points."""

from dataclasses import dataclass

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Indices, Mask, Real
from vnabench.network.grid import GRID_TOLERANCE, describe_grid, span, within

Band = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Samples:
    """Frequencies `f`, each a `share` of the way from the point `below` to the point `above`."""

    f: Real
    below: Indices
    above: Indices
    share: Real

    @classmethod
    def at(cls, grid: Real, f: Real) -> "Samples":
        above = np.minimum(np.searchsorted(grid, f * (1 - GRID_TOLERANCE)), grid.size - 1)
        # On a very narrow sweep several points lie within the tolerance.
        exact = np.minimum(np.searchsorted(grid, f), grid.size - 1)
        above = np.where(grid[exact] == f, exact, above)
        measured = (grid[above] <= f * (1 + GRID_TOLERANCE)) | (above == 0)
        below = above - ~measured
        step = np.where(measured, np.inf, grid[above] - grid[below])
        return cls(np.where(measured, grid[above], f), below, above, (f - grid[below]) / step)

    @classmethod
    def within(cls, grid: Real, band: Band | None) -> "Samples":
        if band is None:
            return cls.at(grid, grid)
        edges = cls.at(grid, np.array(band)).f
        return cls.at(grid, np.union1d(grid[within(grid, band)], edges))

    @np.errstate(invalid="ignore")
    def of(self, values: Real, *, period: float | None = None) -> Real:
        """Interpolate values (...,F) linearly; with a `period`, the shorter way round."""
        found = values[..., self.below]
        if (between := np.flatnonzero(self.share)).size:
            first, second = found[..., between], values[..., self.above[between]]
            if period is not None:
                second = second - period * np.round((second - first) / period)
            found[..., between] = (1 - self.share[between]) * first + self.share[between] * second
        return found

    def touch(self, marked: Mask) -> Mask:
        """Tell which samples rest on a marked point."""
        return np.asarray(marked[self.below] | marked[self.above])

    def only(self, kept: Mask) -> "Samples":
        return Samples(self.f[kept], self.below[kept], self.above[kept], self.share[kept])

    def spread(self, weights: Real, points: int) -> Real:
        """Turn weights on the samples into weights on the points of the sweep."""
        lower = np.bincount(self.below, weights * (1 - self.share), points)
        return np.asarray(lower + np.bincount(self.above, weights * self.share, points), float)

    def points(self, count: int) -> Mask:
        """Mark the points that the samples rest on."""
        return self.spread(np.ones(self.f.size), count) > 0


def validate_band(band: Band | None, f: Real) -> None:
    """Refuse a band that the sweep cannot speak for. One frequency may lie between two points."""
    if band is None:
        return
    low, high = band
    named = f"its {'frequency' if low == high else 'band'} ({span(low, high, 10)})"
    sweep = f"the sweep ({describe_grid(f)})"
    if low > high:
        raise InputError(f"{named} must start at its lower end")
    if low < f[0] * (1 - GRID_TOLERANCE) or high > f[-1] * (1 + GRID_TOLERANCE):
        raise InputError(f"{named} reaches outside {sweep}; change it or widen the sweep")
    if low < high and not within(f, band).any():
        raise InputError(f"{named} holds no point of {sweep}; widen it or sweep more points")
