"""Signs that hold for a stretch of the band only: of a nearly isolated pair, or beyond a notch.

What an isolated pair transmits comes mostly from the loads, so no delay foretells its phase. With
the right sign the correction removes that leakage; with the wrong one it doubles it, which a device
of low loss cannot do and stay passive. Ports are counted from 0 here.
"""

from collections.abc import Collection, Mapping

import numpy as np

from vnabench.calibration.multiport.equations import Estimate
from vnabench.calibration.multiport.inputs import Pair
from vnabench.calibration.multiport.signs import (
    CANCELLED,
    ENOUGH_POINTS,
    excess_gain,
    patterns,
    signed,
)
from vnabench.calibration.numerics.least_squares import power
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.uncertainty import Array

# Pairs whose signs are tried in every combination.
_TOGETHER = 3
# Passivity counts this much more than isolation, where they disagree.
_PASSIVITY_WEIGHT = 10
_MARGIN = 0.005
_JUMP = np.radians(45)


def stretch_signs(
    estimate: Estimate,
    signs: Real,
    loose: Mapping[Pair, Mask],
    isolated: Collection[Pair],
    noise: float,
) -> tuple[Real, dict[Pair, Mask]]:
    """Refine `signs` (N,N) to (F,N,N) at each pair's `loose` frequencies; say where they stay open.

    `noise` is the size of S21 squared below which its sign does not matter.
    """
    points, ports = estimate.loads.shape
    refined, still_open, paths = np.tile(signs, (points, 1, 1)), {}, list(loose)
    for first in range(0, len(paths), _TOGETHER):
        group = paths[first : first + _TOGETHER]
        trials = patterns(ports, group)
        gains, sizes = _outcomes(estimate, refined, trials, group)
        sizes *= np.array([path in isolated for path in group])[:, None]
        scores = _PASSIVITY_WEIGHT * gains + sizes.sum(axis=1)
        for index, path in enumerate(group):
            transmission, flips = estimate.transmission[:, *path], trials[:, *path] < 0
            label = _labels(transmission, loose[path])
            score, gain, size = (_best(x, flips, label) for x in (scores, gains, sizes[:, index]))
            flip = loose[path] & (score[1] < score[0] - _MARGIN / 10)
            gain, size = (np.where(flip, x[::-1], x) for x in (gain, size))
            clear = gain[1] > 2 * gain[0] + _MARGIN
            long_enough = np.bincount(label)[label] >= ENOUGH_POINTS
            clear |= (size[0] < CANCELLED * size[1]) & long_enough
            matters = _mean(power(transmission), label) > noise
            still_open[path] = loose[path] & matters & ~clear
            refined[flip, *path] *= -1
            refined[flip, *path[::-1]] *= -1
    return refined, still_open


def _outcomes(
    estimate: Estimate, signs: Real, trials: Real, group: list[Pair]
) -> tuple[Real, Real]:
    """Return each trial's excess gain (T,F), and the sizes (T,K,F) of the group's entries of S."""
    gains, sizes = [], []
    for trial in trials:
        s = signed(estimate, signs * trial)
        gains.append(excess_gain(s))
        sizes.append([np.abs(s[:, *path]) for path in group])
    return np.array(gains), np.nan_to_num(sizes)


def _labels(transmission: Complex, loose: Mask) -> Array:
    """Number the stretches over which the phase can be followed."""
    jumps = np.abs(np.angle(transmission[1:] * transmission[:-1].conj())) > _JUMP
    return np.cumsum([0, *(jumps | np.diff(loose) | (transmission[1:] == 0))])


def _best(values: Real, flips: Mask, label: Array) -> Real:
    """Return each stretch's mean (2,F) of the least value, with the sign kept and reversed."""
    return np.array([_mean(values[chosen].min(axis=0), label) for chosen in (~flips, flips)])


def _mean(values: Real, label: Array) -> Real:
    return np.asarray((np.bincount(label, values) / np.bincount(label))[label])
