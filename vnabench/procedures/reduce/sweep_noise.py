"""The noise that sweeps show in themselves: to use where none is stated, or to doubt it.

Roughness is read from the corrected sweep. A real analyser's error terms ripple, often a hundred
times more than its noise, and the correction takes that out. What stays is the noise of the
device's sweep and of the standards' together.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from vnabench.calibration.noise import running_mean
from vnabench.calibration.roughness import FEWEST_POINTS, may_exceed, noise_from_roughness
from vnabench.findings import warn
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.network.grid import same_grid
from vnabench.network.uncertainty import TRACE_NOISE
from vnabench.procedures.plan.acquisition import Acquisition, Taken
from vnabench.procedures.plan.plan import Plan

# A stated noise is doubted where the sweeps show this many times as much...
_CONTRADICTS = 2.0
# ...at this share of the points of some entry.
_WIDESPREAD = 0.25
_FEWEST_READINGS = 16
# A floor too high to be taken as the noise still contradicts a stated one.
_GROSS = 0.3
# The least share of a corrected sweep's variance that is put down to the device's own sweep.
_OWN_SHARE = 0.1


def is_wanted(plan: Plan) -> bool:
    """Sliding shorts and N-ports have residuals, from which they take their noise or doubt it."""
    return plan.procedure.ports <= 2 and not plan.positions


def estimate(corrected: Network, plan: Plan) -> Real | None:
    """Return the noise (F,N,N) that a corrected sweep shows beyond what it carries, or None."""
    total = noise_from_roughness(corrected.f, corrected.s)
    # An entry that is missing, or that was left at zero, has not been read.
    sizes = np.abs(np.nan_to_num(corrected.s)).mean(axis=0)
    shown = total.copy()
    for i, j in np.argwhere(sizes > 0):
        # Noise grows with the level, so only an entry that is not much weaker can stand in.
        stand_in = np.fmax.reduce(shown[:, sizes > sizes[i, j] / 3], axis=1)
        total[:, i, j] = np.where(np.isnan(shown[:, i, j]), stand_in, shown[:, i, j])
    if not sizes.any() or np.isnan(total[:, sizes > 0]).any():
        return None
    variance = np.nan_to_num(total) ** 2
    # Interpolation smooths a calibration's noise, which then does not show as roughness.
    carried = 0 if is_interpolated(plan) else _carried(corrected)
    return np.asarray(np.sqrt(np.fmax(variance - carried, _OWN_SHARE * variance)))


def is_interpolated(plan: Plan) -> bool:
    allowed = plan.calibration is not None and plan.calibration.interpolate
    return allowed and not all(same_grid(x.f, plan.rig.f) for x in plan.saved.values())


def doubt_stated(
    plan: Plan, sweeps: Sequence[Acquisition], taken: Mapping[str, Taken], result: Network
) -> None:
    """Warn if a device's sweeps are far noisier than is stated. Less only widens the intervals."""
    if (stated := plan.rig.uncertainty.noise) is None or not is_wanted(plan):
        return
    limit = max(_CONTRADICTS * stated, 1e-12)
    readings = [[taken[name].network for name in plan.repeat_names(x.name)] for x in sweeps]
    if plan.repeats > 1:
        shown = _between_repeats(readings)
    else:
        shown = _from_roughness([first for first, *_ in readings], result, limit)
    if shown > limit:
        warn(
            "noise-understated",
            f"The sweeps show a trace noise of about {shown:.1e}, and 'uncertainty.noise' is "
            f"{stated:g}, so the intervals are too narrow. Correct it, or leave it out.",
        )


def _carried(network: Network) -> Real:
    """The variance of each part that is known already, pooled as the estimate is."""
    if (part := network.budget.get(TRACE_NOISE)) is None:
        return np.zeros(network.s.shape)
    variance = np.nan_to_num(np.einsum("fijkk->fij", part)) / 2
    return np.apply_along_axis(running_mean, 0, variance, FEWEST_POINTS // 2)


def _between_repeats(readings: Sequence[Sequence[Network]]) -> float:
    # A fourth difference takes out the drift between the two, and has 280 times the variance.
    changes = [np.diff(b.s - a.s, 4, axis=0)[:, a.s.any(axis=0)] for a, b, *_ in readings]
    if (power := np.abs(np.concatenate(changes, axis=None)) ** 2).size < _FEWEST_READINGS:
        return 0.0
    return float(np.sqrt(np.median(power) / np.log(2) / 280))


def _from_roughness(raws: Sequence[Network], result: Network, limit: float) -> float:
    """Return the raw noise that the result shows, if the raw sweeps are as rough; else zero."""
    if not any(may_exceed(x.s, limit / 1.5) for x in raws):
        return 0.0
    with np.errstate(all="ignore"):
        ratio = noise_from_roughness(result.f, result.s, _GROSS) / np.sqrt(_carried(result))
    if not (over := (ratio > _CONTRADICTS).mean(axis=0) > _WIDESPREAD).any():
        return 0.0
    # The roughness may be that of a saved calibration, of which nothing was stated.
    raw = np.hstack([noise_from_roughness(x.f, x.s, _GROSS)[:, x.s.any(axis=0)] for x in raws])
    if not ((~(raw <= limit)).mean(axis=0) > _WIDESPREAD).any():
        return 0.0
    excess = ratio[:, over][ratio[:, over] > _CONTRADICTS]
    shown = np.median(excess) * limit / _CONTRADICTS
    return float(shown if np.isfinite(shown) else np.fmax.reduce(raw, axis=None))
