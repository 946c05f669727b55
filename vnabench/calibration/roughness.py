"""Trace noise, estimated from the roughness of one sweep over frequency.

A short stretch of a sweep is a sum of a few echoes, however long the cables, so all stretches lie
in a small subspace. White noise fills the other directions evenly: the smallest eigenvalues of the
stretches then form a floor. Where there is no such floor, nothing is estimated.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vnabench.calibration.noise import running_sum, widening
from vnabench.network.arrays import Complex, Mask, Real

FEWEST_POINTS = 40
_STRETCH = 16
# The points on either side that are pooled: the noise is then known to about 7 %.
_REACH = 32
# A stretch with this many times the power of its neighbours holds a resonance or a step.
_APART = 4.0
_SPIKY = 1.25
# Below this share of the signal the floor is rounding, and above this size it is not noise.
_ROUNDING, _LARGEST = 1e-7, 0.03


def noise_from_roughness(f: Real, s: Complex, largest: float = _LARGEST) -> Real:
    """Return the noise (F,N,N) of each part of each entry, or NaN where the sweep cannot tell."""
    noise = np.full(s.shape, np.nan)
    for part in _even_parts(f):
        for i, j in np.ndindex(s.shape[1:]):
            noise[part, i, j] = _of_trace(s[part, i, j], largest)
    # The point or two where segments meet belong to neither.
    for joint in _joints(f):
        noise[joint] = np.fmax.reduce(noise[joint - 1 : joint + 2 : 2])
    return noise


def may_exceed(s: Complex, noise: float) -> bool:
    """Tell cheaply whether some entry is rough enough that its noise is worth estimating."""
    if len(s) < FEWEST_POINTS:
        return False
    # White noise grows by the root of 70 in a fourth difference.
    power = np.abs(np.diff(s, 4, axis=0)) ** 2 / 140
    return bool((power.mean(axis=0) > noise**2).any())


def _even_parts(f: Real) -> list[slice]:
    """Split a grid where its step jumps, since uneven steps make a smooth trace look rough."""
    edges = pairwise([0, *_breaks(f), f.size])
    return [slice(low, high) for low, high in edges if high - low >= FEWEST_POINTS]


def _breaks(f: Real) -> list[int]:
    # Steps that are equal, or that grow by a constant factor, have no second difference.
    return [int(x) + 2 for x in np.flatnonzero(np.abs(np.diff(np.log(np.diff(f)), 2)) > 0.01)]


def _joints(f: Real) -> list[int]:
    return [low for low, high in pairwise(_breaks(f)) if high == low + 1]


def _of_trace(trace: Complex, largest: float) -> Real | float:
    if not np.isfinite(trace).all():
        return np.nan
    width = min(_STRETCH, len(trace) // 3)
    stretches = np.ascontiguousarray(sliding_window_view(trace, width))
    kept = np.ones(len(stretches), bool)
    for _ in range(4):
        used = stretches[kept]
        levels, directions = np.linalg.eigh(used.conj().T @ used / len(used))
        floor = _floor_width(levels, len(used))
        # Without a floor, the quietest directions still show which stretches are to blame.
        quiet = directions[:, : floor or width // 3]
        power = (np.abs(stretches @ quiet) ** 2).mean(axis=1) / 2
        calm = kept & _calm(power, kept)
        if calm.sum() < max(len(stretches) / 3, 1.5 * width):
            return np.nan
        if settled := calm.sum() > 0.99 * kept.sum():
            break
        kept = calm
    if not (floor and settled) or levels[0] <= _ROUNDING**2 * levels.mean():
        return np.nan
    if _is_spiky(stretches[calm] @ quiet @ quiet.conj().T):
        return np.nan
    count = running_sum(calm.astype(float), _REACH)
    at = np.flatnonzero(count >= width)
    # The echoes were fitted to these same stretches, and took some of the noise with them.
    variance = running_sum(power * calm, _REACH)[at] / count[at] / (1 - (width - floor) / len(used))
    variance *= widening(2 * count[at] * floor / width)
    if not at.size or np.median(variance) > largest**2:
        return np.nan
    variance = np.interp(np.arange(len(trace)), at + (width - 1) / 2, variance)
    # A resonance is brief, or has a peak. A long and level disturbance is a band of more noise.
    for low, high in np.flatnonzero(np.diff(~calm, prepend=False, append=False)).reshape(-1, 2):
        level = power[low:high].mean()
        if np.sum(power[low:high] > level / 3) > 1.4 * width and level < largest**2:
            variance[low + (width // 2 if low else 0) : high + width] = level
    return np.asarray(np.sqrt(variance))


def _floor_width(levels: Real, samples: int) -> int:
    """Count the smallest eigenvalues that spread no more than noise does (Marchenko and Pastur)."""
    for count in range(len(levels), len(levels) // 3 - 1, -1):
        spread, mean = np.sqrt(count / samples), levels[:count].mean()
        low, high = (1 - spread) ** 2 / 2, 1.25 * (1 + spread) ** 2
        if low * mean < levels[0] and levels[count - 1] < high * mean:
            return count
    return 0


def _is_spiky(rest: Complex) -> bool:
    """A resonance narrower than a step makes a floor too, but from a point or two of a stretch."""
    power = np.abs(rest) ** 2
    strongest = np.sort(power, axis=1)[:, -3:].sum() / power.sum()
    # In noise, the k-th largest of n powers is on average 1/k + ... + 1/n times their mean.
    ranks = np.arange(1, power.shape[1] + 1)
    return bool(strongest > _SPIKY * np.mean(np.minimum(ranks, 3) / ranks))


def _calm(power: Real, kept: Mask) -> Mask:
    """Compare each stretch with the louder of its two sides, so that a step in the noise stays."""
    at, span = np.flatnonzero(kept), min(2 * _REACH, int(kept.sum()))
    usual = np.median(sliding_window_view(power[at], span)[::8], axis=1)
    place = np.searchsorted(at, np.arange(len(power)))
    before, after = (usual[np.clip(x // 8, 0, len(usual) - 1)] for x in (place - span, place))
    return np.asarray(power <= _APART * np.maximum(before, after))
