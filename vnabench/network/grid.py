"""Frequency grids: checking, comparing, and naming parts of them in messages."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError
from vnabench.findings import Bands
from vnabench.network.arrays import Mask, Real, real_array
from vnabench.units import format_quantity

# Covers a change of unit and ten printed digits, and is far below any real offset.
GRID_TOLERANCE = 1e-9
_NAMED_BANDS = 3


def checked_grid(f: ArrayLike) -> Real:
    """Return frequencies as a new (F,) array: finite, not negative, strictly rising."""
    grid = np.atleast_1d(real_array(f, "frequencies"))
    if grid.ndim != 1 or grid.size == 0:
        raise InputError(f"frequencies must be a list of one or more, not of shape {grid.shape}")
    if grid[0] < 0:
        raise InputError("frequencies cannot be negative")
    if (stalls := np.flatnonzero(np.diff(grid) <= 0)).size:
        before, after = (format_quantity(x, "frequency", 12) for x in grid[stalls[0] :][:2])
        raise InputError(f"frequencies must rise, but {after} follows {before}")
    return grid


def same_grid(a: Real, b: Real) -> bool:
    """Tell whether two grids are equal but for rounding."""
    if a.shape != b.shape:
        return False
    return a is b or bool((np.abs(a - b) <= GRID_TOLERANCE * a).all())


def common_grid(grids: Mapping[str, Real]) -> Real:
    """Return the grid that all share, or name two that differ."""
    (first_name, first), *others = grids.items()
    for name, grid in others:
        if not same_grid(first, grid):
            detail = f"{describe_grid(first)} against {describe_grid(grid)}"
            if first.shape == grid.shape:
                shift = format_quantity(float(np.abs(first - grid).max()), "frequency", 3)
                detail += f"; points differ by up to {shift}"
            raise InputError(f"{first_name} and {name} are on different frequency grids ({detail})")
    return first


def within(f: Real, band: tuple[float, float]) -> Mask:
    """Tell which frequencies lie in a band, ends included but for rounding."""
    return (f >= band[0] * (1 - GRID_TOLERANCE)) & (f <= band[1] * (1 + GRID_TOLERANCE))


def describe_grid(f: Real) -> str:
    """Describe a grid, as in "201 points, 8.2 GHz to 12.4 GHz"."""
    return f"{f.size} point{'s' * (f.size != 1)}, {span(f[0], f[-1])}"


def describe_band(band: tuple[float, float]) -> str:
    """Describe limits, as in "from 1 GHz to 2 GHz" or "from 1 GHz up"."""
    low, high = (format_quantity(x, "frequency") for x in band)
    return f"from {low} up" if band[1] == np.inf else f"from {low} to {high}"


def bands(f: Real, chosen: Mask) -> Bands:
    """Return the first and last frequency of each stretch of a grid where `chosen` holds."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return tuple(zip(f[edges[:, 0]].tolist(), f[edges[:, 1] - 1].tolist(), strict=True))


def describe_bands(f: Real, chosen: Mask) -> str:
    """Name the stretches of a grid where `chosen` holds, as in "9 GHz to 9.2 GHz, 11 GHz"."""
    found = bands(f, chosen)
    named = ", ".join(span(*band) for band in found[:_NAMED_BANDS])
    more = len(found) - _NAMED_BANDS
    return f"{named} and {more} more stretches" if more > 0 else named


def span(low: float, high: float, digits: int = 6) -> str:
    return " to ".join(dict.fromkeys(format_quantity(x, "frequency", digits) for x in (low, high)))
