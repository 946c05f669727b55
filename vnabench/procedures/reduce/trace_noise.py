"""The noise of raw sweeps, where it is neither stated nor repeated and residuals must show it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vnabench.calibration.noise import USUAL_AGREEMENT, pooled_variance, widening
from vnabench.network.arrays import Real
from vnabench.procedures.plan.acquisition import Taken
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.procedure import Reduction
from vnabench.procedures.reduce.study import Study

# The noise that is added to see how the residuals answer: far above rounding, and still linear.
_PROBE = 1e-7
_FEWEST_POINTS = 8


def from_fits(study: Study, reduction: Reduction) -> Real | None:
    """Return the raw noise (F,) behind the scatter of sliding-short fits, if they show any."""
    # What a mistake leaves is not noise, and must not be made to excuse that mistake.
    scatter = reduction.scatter
    if scatter is None or any(slide.fit.mistakes for slide in reduction.slides):
        return None
    tracking = [
        np.interp(study.f, calibration.f, np.abs(term))
        for calibration in study.calibrations.values()
        for name, term in calibration.terms.items()
        if "reflection tracking" in name
    ]
    return _filled(study.f, scatter * (np.mean(np.array(tracking), axis=0) if tracking else 1))


def from_pairs(study: Study, unit: Unit) -> Real | None:
    """Return the raw noise (F,) that would make an N-port's repeated reflections differ so.

    The noise of the standards and of measured loads shows in them too, so their response is found
    by trial: a known noise is added to every sweep.
    """
    plain = replace(study, plain=True)
    noisier = replace(plain, taken=_noisier(study.taken))
    if not (both := study.plan.procedure.disagreements(plain.data(unit), noisier.data(unit))):
        return None
    found, probed = both
    misfits, response = found.misfits, (probed.misfits - found.misfits) / _PROBE

    def variance(order: int) -> Real:
        """From differences of this order between neighbouring frequencies."""
        rough = (np.diff(x, order, axis=0) for x in (misfits, response))
        squares = (np.pad((np.abs(x) ** 2).sum(axis=1), order // 2, "edge") for x in rough)
        freedom = found.freedom / (2 if order else 1)
        (own, pooled), (probe, _) = (pooled_variance(x, freedom) for x in squares)
        # Both are estimates, which halves the degrees of freedom of their ratio.
        return np.asarray(own / probe * widening(pooled / 2))

    with np.errstate(all="ignore"):
        whole = variance(0)
        white = variance(2) if study.f.size >= _FEWEST_POINTS else whole
    if study.plan.rig.uncertainty.repeatability is not None:
        return _filled(study.f, np.sqrt(white))
    # Nothing else speaks for the connections, so the noise does, up to what a sound bench shows.
    return _filled(study.f, np.sqrt(np.fmin(whole, np.fmax(white, USUAL_AGREEMENT**2 / 8))))


def _noisier(taken: Mapping[str, Taken]) -> dict[str, Taken]:
    rng, noisier = np.random.default_rng(0), {}
    for name, sweep in taken.items():
        s = sweep.network.s
        noise = rng.normal(0, _PROBE, (*s.shape, 2)).view(complex)[..., 0]
        # What a one-path analyser leaves at zero was not read.
        noisier[name] = replace(sweep, network=sweep.network.replace(s=s + noise * (s != 0)))
    return noisier


def _filled(f: Real, noise: Real) -> Real | None:
    known = np.isfinite(noise)
    return np.asarray(np.interp(f, f[known], noise[known])) if known.any() else None
