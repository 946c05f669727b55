"""What the repeated first sweep says of the drift, as a source in each device's budget."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from vnabench.calibration.noise import running_mean
from vnabench.calibration.roughness import noise_from_roughness
from vnabench.findings import collected
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.network.slices import Rows, Term
from vnabench.network.uncertainty import DRIFT, Source, Uncertain
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.reduce.residual_errors import Drift
from vnabench.procedures.reduce.study import Study

#: A sweep that returns less than this says little of the tracking.
WEAK = 0.1
_REACH = 10


def measure_drift(study: Study, first: Acquisition, again: Acquisition) -> Drift:
    """Return the change of the entry that moved most, less what trace noise explains."""
    with collected():
        before, after = study.raw(first), study.raw(again)
    change = after.s - before.s
    power = np.abs(change) ** 2
    if study.noise_known and before.covariance is not None and after.covariance is not None:
        noise = np.einsum("fijkk->fij", before.covariance + after.covariance)
    else:
        noise = 2 * np.nan_to_num(noise_from_roughness(before.f, change)) ** 2
    # Neighbours are pooled, but a change that stands far out of the noise counts where it is.
    pooled = np.apply_along_axis(running_mean, 0, power - noise, _REACH)
    moved = np.sqrt(np.fmax(np.fmax(pooled, power - 10 * noise), 0).max(axis=(1, 2)))
    tracking = _tracking(study, first)
    size = np.fmax(np.abs(before.s).max(axis=(1, 2)), WEAK * tracking)
    return Drift(moved / tracking, moved / size)


def with_drift(network: Network, drifting: Callable[[], Network]) -> Network:
    """Add the drift that `drifting`, a second reduction, carries.

    The first knows nothing of it, so that drift changes no value and excuses no residual.
    """

    @cache
    def second() -> Uncertain:
        with collected():
            return drifting().uncertain

    def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
        yield from network.uncertain.within(rows)
        yield from (x for x in second().within(rows) if x[0].kind == DRIFT)

    return network.replace(s=network.uncertain.derived(network.s, within))


def _tracking(study: Study, sweep: Acquisition) -> Real:
    """Return the raw change (F,) for a unit change of a corrected reading."""
    calibration = study.calibrations.get(sweep.route)
    terms = calibration.terms.items() if calibration else ()
    sizes = [np.abs(term) for name, term in terms if "tracking" in name]
    if calibration is None or not sizes or not (known := np.min(sizes, axis=0) > 0).any():
        return np.ones(study.f.size)
    return np.asarray(np.interp(study.f, calibration.f[known], np.mean(sizes, axis=0)[known]))
