"""Whether a device was really turned round between its two sweeps on a one-path analyser."""

from collections.abc import Sequence

import numpy as np

from vnabench.calibration.input_checks import variance
from vnabench.calibration.numerics.least_squares import power
from vnabench.network.arrays import Complex
from vnabench.network.core import Network
from vnabench.network.uncertainty import Uncertain

# The rms difference that no noise explains, and that which is noise in too short a sweep to tell.
_MOST_NOISE, _USUAL_NOISE = 0.02, 5e-4
# A difference counts as noise up to this many times the power that noise would give it.
_EXCESS = 4
_DRIFT, _FEWEST_POINTS = 0.02, 6


def reads_alike(device: Network, sweeps: Sequence[Uncertain]) -> bool:
    """Tell whether the two raw sweeps of a corrected device agree to within their noise."""
    sound = ~device.flagged
    there, back = device.s[sound, :, 0], device.s[sound, ::-1, 1]
    if not there.size or power(there - back).mean() > (3 * _MOST_NOISE) ** 2:
        return False
    first, second = sweeps
    if first.known and second.known:
        noise = (variance(first) + variance(second))[sound, :, 0]
        squares = power(first.value - second.value)[sound, :, 0]
        if (squares.mean(axis=0) <= _EXCESS * noise.mean(axis=0)).all():
            return True
    with np.errstate(all="ignore"):
        drift = np.vdot(back, there) / np.vdot(back, back)
    difference = there - back * (drift if abs(drift - 1) < _DRIFT else 1)
    return _is_noise(difference, transmits=bool(np.median(np.abs(there[:, 1])) > 0.1))


def _is_noise(difference: Complex, *, transmits: bool) -> bool:
    """Noise is small, new at each point, and of a like size in both entries (F,2)."""
    size = power(difference).mean(axis=0)
    if size.max() < 1e-24:
        return True
    if size.max() > _MOST_NOISE**2 or (transmits and size[0] > 25 * size[1]):
        return False
    if len(difference) < _FEWEST_POINTS:
        return bool(size.max() < _USUAL_NOISE**2)
    return bool((size <= _EXCESS * power(np.diff(difference, axis=0)).mean(axis=0) / 2).all())
