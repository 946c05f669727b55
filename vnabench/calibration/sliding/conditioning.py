"""The frequencies at which the readings do not determine the device, and why."""

from dataclasses import dataclass, field

import numpy as np

from vnabench.calibration.noise import pooled_variance
from vnabench.calibration.numerics.bilinear import BilinearFit
from vnabench.calibration.numerics.least_squares import noise_gain, squared_norm
from vnabench.calibration.sliding.planning import FLAGGED_GAIN, advice, poor_gain
from vnabench.calibration.sliding.solution import Solution
from vnabench.findings import Finding
from vnabench.network.arrays import Mask, Real
from vnabench.network.grid import bands, describe_bands

# Readings must spread over this many noise variances, for S22 to be known to about 0.1.
_WEAK = 100
# A circle's radius may vary by this share before Wu's route is doubted.
_SPIRAL = 1e-3


@dataclass(frozen=True, eq=False)
class FitDiagnosis:
    """Findings, and what they make untrustworthy: some frequencies, all, or none."""

    findings: tuple[Finding, ...] = ()
    flagged: Mask = field(default_factory=lambda: np.zeros(1, bool))
    suspect: int | None = None


def conditioning(solution: Solution, *, explained: bool) -> tuple[FitDiagnosis, Mask]:
    """Return the diagnosis, and where the device passes too little to show the short.

    If a mistake has been found that `explained` the fit's troubles, they are not listed again.
    """
    f, fit, gain = solution.readings.f, solution.linear.fit, solution.noise_gain
    spreads, own = solution.readings.spreads, ~solution.doubted & (not explained)
    poor = own & ~(gain <= FLAGGED_GAIN)
    stray = own & ~poor & outlying(fit.rough_squares, spreads)
    weak = own & ~poor & ~stray & (fit.singular | (spreads < _noise_floor(solution)))
    findings = []
    if poor.any():
        findings.append(
            Finding("ill-conditioned", _ill_conditioned(solution, poor), bands(f, poor))
        )
    if stray.any():
        text = (
            f"The readings fit far worse at {describe_bands(f, stray)} than elsewhere, as from "
            "interference, an overload or a second mode. These frequencies are flagged."
        )
        findings.append(Finding("outlying-frequencies", text, bands(f, stray)))
    if weak.any():
        text = (
            f"At {describe_bands(f, weak)} the termination changes the reading by little more "
            "than the noise or the residual, so S21 and S22 are poorly known. These frequencies "
            "are flagged; the device may pass too little there, or the short did not move."
        )
        findings.append(Finding("weak-transmission", text, bands(f, weak)))
    findings += _about_method(solution)
    return FitDiagnosis(tuple(findings), solution.doubted | poor | stray | weak), weak


def outlying(squares: Real, spreads: Real) -> Mask:
    """Mark residuals that are large, both beside the circle and beside other frequencies'."""
    large = (squares > 0.003 * spreads) & (squares > 1e-18)
    return large & (squares > 100 * np.nanmedian(squares)) if large.any() else large


def tamed(fit: BilinearFit, weak: Mask) -> BilinearFit:
    """Where noise drives S22 beyond 1, or nothing shows it, it spoils S11: hold it at zero."""
    wild = np.flatnonzero(weak)
    wild = wild[~(np.abs(fit.c[wild]) <= 1)]
    if not wild.size:
        return fit
    g, read = (x[:, wild] - x[:, wild].mean(0) for x in (fit.g, fit.readings))
    a, p, c, squares = fit.a.copy(), fit.p.copy(), fit.c.copy(), fit.rough_squares.copy()
    c[wild], p[wild] = 0, (g.conj() * read).sum(0) / squared_norm(g)
    a[wild] = (fit.readings[:, wild] - p[wild] * fit.g[:, wild]).mean(0)
    squares[wild] = squared_norm(read - p[wild] * g)
    return BilinearFit(fit.g, fit.readings, a, p, c, squares)


def _noise_floor(solution: Solution) -> Real | float:
    """Return the spread of the readings below which they show mostly noise."""
    linear, noise, spreads = solution.linear, solution.stated.noise, solution.readings.spreads
    factor, squares = _WEAK + 2 * len(linear.fit.g), linear.fit.rough_squares
    if noise is not None:
        return factor * noise**2
    if linear.spare and (spreads < 10 * factor * squares / linear.spare).any():
        return np.asarray(factor * pooled_variance(squares, 2 * linear.spare)[0])
    return 0.0


def _ill_conditioned(solution: Solution, poor: Mask) -> str:
    linear, slide = solution.linear, solution.nominal
    where = poor_gain(solution.readings.f, solution.noise_gain, poor)
    if slide is None:
        remedy = "Add a termination of another phase."
    elif (noise_gain(linear.fit.g[:, poor]) <= FLAGGED_GAIN).all():
        remedy = "Fitting the propagation constant there takes a longer travel."
    else:
        remedy = advice(slide.gamma, slide.positions.size)
    return f"The fit is ill-conditioned, and flagged, {where}. {remedy}"


def _about_method(solution: Solution) -> list[Finding]:
    findings = []
    if solution.by_circle:
        size = np.abs(solution.linear.fit.g)
        spiral = np.nan_to_num(np.ptp(size, axis=0) / size.max(0)).max()
        if spiral > _SPIRAL:
            text = (
                f"On this lossy line the readings spiral inwards by {100 * spiral:.2g} %, which "
                "the circle method ignores; the default method allows for it."
            )
            findings.append(Finding("lossy-circle", text))
    if (equations := solution.equations) and equations.undetermined:
        total = equations.determined + equations.undetermined
        text = (
            f"The band is too narrow to determine the positions: {equations.undetermined} of "
            f"their {total} independent errors cannot be told from the device, and are left "
            "uncorrected. Sweep a wider band."
        )
        findings.append(Finding("positions-undetermined", text))
    return findings
