"""The noise that raw sweeps show in themselves: to use where none is stated, or to doubt it."""

from collections.abc import Mapping, Sequence

import numpy as np

from vnabench.calibration.roughness import may_exceed, noise_from_roughness
from vnabench.findings import warn
from vnabench.network.arrays import Real
from vnabench.procedures.plan.acquisition import Acquisition, Taken
from vnabench.procedures.plan.plan import Plan

# A stated noise is doubted where the sweeps show this many times as much...
_CONTRADICTS = 2.0
# ...over this share of their readings.
_WIDESPREAD = 0.25
_FEWEST_READINGS = 16


def is_wanted(plan: Plan) -> bool:
    """Sliding shorts and N-ports have residuals, from which they take their noise or doubt it."""
    return plan.procedure.ports <= 2 and not plan.positions


def estimate(
    sweeps: Sequence[Acquisition], taken: Mapping[str, Taken], others: Mapping[str, Real]
) -> dict[str, Real]:
    """Return the noise (F,N,N) of each sweep by name, or nothing if the sweeps cannot tell.

    An entry that cannot tell takes the largest noise that the rest of its sweep shows, or else
    that which these sweeps and `others` of the same run usually show.
    """
    networks = {x.name: taken[x.name].network for x in sweeps}
    found = {name: noise_from_roughness(x.f, x.s) for name, x in networks.items()}
    largest = {name: np.fmax.reduce(x, axis=(1, 2)) for name, x in {**others, **found}.items()}
    if not (whole := [x for x in largest.values() if np.isfinite(x).all()]):
        return {}
    usual = np.median(whole, axis=0)
    for name, noise in found.items():
        stand_in = np.where(np.isnan(largest[name]), usual, largest[name])
        # What a one-path analyser leaves at zero was not read.
        read = networks[name].s.any(axis=0)
        found[name] = np.where(np.isnan(noise), stand_in[:, None, None], noise) * read
    return found


def doubt_stated(
    plan: Plan, sweeps: Sequence[Acquisition], taken: Mapping[str, Taken], whose: str
) -> None:
    """Warn if the sweeps are far noisier than is stated. Less noise only widens the intervals."""
    if (stated := plan.rig.uncertainty.noise) is None or not sweeps or not is_wanted(plan):
        return
    limit = max(_CONTRADICTS * stated, 1e-12)
    shown = np.concatenate([_shown(plan, sweep, taken, limit) for sweep in sweeps])
    if shown.size >= _FEWEST_READINGS and np.mean(shown > limit) > _WIDESPREAD:
        warn(
            "noise-understated",
            f"The sweeps of {whose} show a trace noise of about "
            f"{np.median(shown[shown > limit]):.1e}, and 'uncertainty.noise' is {stated:g}, so "
            "the intervals are too narrow. Correct it, or leave it out.",
        )


def _shown(plan: Plan, sweep: Acquisition, taken: Mapping[str, Taken], limit: float) -> Real:
    """Return the noise of each reading of a sweep, and zero where it is below notice."""
    first, *repeats = (taken[name].network for name in plan.repeat_names(sweep.name))
    read = first.s.any(axis=0)
    if repeats:
        # A fourth difference takes out the drift between the two, and has 280 times the variance.
        change = np.diff(repeats[0].s - first.s, 4, axis=0)[:, read]
        if change.size < _FEWEST_READINGS:
            return np.zeros(0)
        return np.full(change.size, np.sqrt(np.median(np.abs(change) ** 2) / np.log(2) / 280))
    if not may_exceed(first.s, limit / 1.5):
        return np.zeros(first.s[:, read].size)
    noise = noise_from_roughness(first.f, first.s)[:, read]
    return np.asarray(noise[np.isfinite(noise)])
