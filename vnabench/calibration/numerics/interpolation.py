"""Carrying error terms from the calibrated frequencies to those of a sweep."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.grid import describe_bands, describe_grid, same_grid, within
from vnabench.network.selection import neighbours

# Match terms turn about as fast as tracking does. At this step a chord misses their arc by 3 %.
_LARGEST_TURN = np.radians(30)

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Regridding:
    """For each new frequency, the old points on either side and the share of the way between."""

    below: Indices
    above: Indices
    share: Real
    unchanged: bool = False

    @property
    def nearest(self) -> Indices:
        return np.where(self.share > 0.5, self.above, self.below)

    def apply(self, terms: Complex, polar: Mask) -> Complex:
        """Interpolate (F, T) terms, those marked `polar` in magnitude and phase."""
        result = terms[self.below]
        between = np.flatnonzero(self.share)
        low, high, share = result[between], terms[self.above[between]], self.share[between, None]
        with np.errstate(all="ignore"):
            turned = low * (high / low) ** share
            result[between] = np.where(polar, turned, low + (high - low) * share)
        return result

    def too_coarse(self, tracking: Complex) -> Mask:
        """Mark the frequencies across which a tracking term (F, T) turns too far to follow."""
        turn = np.angle(tracking[self.above] * tracking[self.below].conj())
        return np.asarray((np.abs(turn) > _LARGEST_TURN).any(axis=1))


def regridding(calibrated: Real, f: Real, what: str, interpolate: bool) -> Regridding:
    """Say how to reach `f`, or why it cannot be reached."""
    if same_grid(calibrated, f):
        each = np.arange(f.size)
        return Regridding(each, each, np.zeros(f.size), unchanged=True)
    outside = ~within(f, (calibrated[0], calibrated[-1]))
    if outside.any():
        raise InputError(
            f"{what} lies outside the calibrated band ({describe_grid(calibrated)}) at "
            f"{describe_bands(f, outside)}; calibrate over a wider band, or crop the sweep"
        )
    below, above = neighbours(calibrated, f)
    exact = below == above
    if not (interpolate or exact.all()):
        raise InputError(
            f"{what} lies between the calibrated points ({describe_grid(calibrated)}) at "
            f"{describe_bands(f, ~exact)}; sweep on the same points, or ask to interpolate"
        )
    step = calibrated[above] - calibrated[below]
    share = np.divide(f - calibrated[below], step, out=np.zeros(f.size), where=~exact)
    return Regridding(below, above, share)
