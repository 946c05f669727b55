"""Carrying error terms from the calibrated frequencies to those of a sweep."""

from dataclasses import dataclass

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Indices, Mask, Real
from vnabench.network.grid import describe_bands, describe_grid, same_grid, within
from vnabench.network.selection import neighbours

# Match terms turn about as fast as tracking does. At this step a chord misses their arc by 3 %.
_LARGEST_TURN = np.radians(30)
# Cables' delays there and back, in seconds: the longest that is looked for, and that up to which
# one is suspected unless the sweep rules it out.
_LONGEST_DELAY, _USUAL_DELAY = 110e-9, 26e-9
_MOST_TURNS, _FEWEST_STEPS = 32, 3
# An entry smaller than this says nothing of phase.
_WEAKEST = 0.003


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

    def too_coarse(self, calibrated: Real, tracking: Complex) -> Mask:
        """Mark the frequencies across which a tracking term (F, T) turns too far to follow."""
        turn = np.angle(tracking[1:] * tracking[:-1].conj())
        fast, steps = (np.abs(turn) > _LARGEST_TURN).any(axis=1), np.diff(calibrated)
        if fast.sum() >= _FEWEST_STEPS:
            # A step that is wider than several fast ones only seems slow: it holds whole turns.
            fast |= steps > 1.01 * np.sort(steps[fast])[_FEWEST_STEPS - 1]
        return np.asarray(np.append(fast, False)[self.below] & (self.below != self.above))

    def hidden_delay(self, calibrated: Real, f: Real, s: Complex, flagged: Mask) -> float | None:
        """Return a delay of the cables that may lie unseen between the calibrated points.

        No calibration shows whole turns from one point to the next. The corrected sweep `s` takes
        them over, so it can: it is smoother without them if they are there, and else with them.
        """
        between = (self.share > 0) & ~flagged
        if not between.any():
            return None
        step = float(np.median((calibrated[self.above] - calibrated[self.below])[between]))
        at = np.flatnonzero(~flagged[1:] & ~flagged[:-1])
        at = at[:: at.size // 400 + 1]
        pairs = np.nan_to_num(s[at + 1] * s[at].conj()).reshape(at.size, s[0].size)
        if at.size:
            pairs = pairs[:, np.abs(pairs).mean(axis=0) > _WEAKEST**2]
            if not pairs.size:
                return None
        pairs = pairs / np.abs(pairs).sum(axis=0)
        rough, doubt = 1 - pairs.real.sum(axis=0) + 1e-12, None
        for turns in range(1, int(min(_LONGEST_DELAY * step, _MOST_TURNS)) + 1):
            error = np.exp(2j * np.pi * turns * self.share)
            if np.abs(error[between] - 1).max() < 0.1:
                continue
            undo, cleared = error[at + 1] * error[at].conj(), False
            if at.size >= _FEWEST_STEPS:
                without = 1 - (undo @ pairs).real
                resolved = turns * np.median(f[at + 1] - f[at]) < 0.51 * step
                if resolved and (without < rough / 10).any():
                    return turns / step
                cleared = (resolved or undo.real.mean() < 0.5) and (rough < without / 2).any()
            if not cleared and turns / step < _USUAL_DELAY:
                doubt = doubt or turns / step
        return doubt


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
