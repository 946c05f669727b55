"""Whether a fit is as good as it should be.

Clean data cost only a look at a few frequencies. The search for a cause starts when that fails.
"""

import numpy as np

from vnabench.calibration.noise import excess, rare
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.sliding.conditioning import FitDiagnosis, outlying
from vnabench.calibration.sliding.covariance import Errors
from vnabench.calibration.sliding.mistakes import (
    Evidence,
    likeliest_mistake,
    odd_correction,
    reversed_scale,
)
from vnabench.calibration.sliding.model import telling
from vnabench.calibration.sliding.solution import Solution
from vnabench.findings import Finding
from vnabench.network.arrays import Mask, Real
from vnabench.network.uncertainty import GUIDE_WIDTH, TRACE_NOISE
from vnabench.units import format_quantity

_SAMPLE = 32
# A residual is worth a warning at this many times the stated noise, or the noise that it shows.
_OVER_STATED, _OVER_SHOWN = 1.5, 3.0
_SIGNIFICANT = 3.5
# A residual this small is rounding.
_NEGLIGIBLE = 1e-7
# The share of the readings' spread that errors of position may leave if they cannot be fitted.
_UNCORRECTED = 1e-5
# A wall loss counts from this many nepers to the farthest position and back, and from this many
# times its own uncertainty.
_TELLING_LOSS, _SURE = 0.002, 5


def misfit(solution: Solution) -> FitDiagnosis:
    """Name the mistake that the fit shows, or else a residual that the noise does not explain."""
    fit, spreads = solution.linear.fit, solution.readings.spreads
    usable = ~(solution.doubted | outlying(fit.rough_squares, spreads))
    at = telling(np.where(usable, spreads, np.nan), _SAMPLE)
    if not at.size:
        return FitDiagnosis()
    linear = solution.linear.at(at)
    evidence = Evidence(solution, linear, at, spreads[at])
    if mistake := reversed_scale(evidence):
        return mistake
    surplus = None
    if linear.spare:
        errors = Errors(solution)
        expected = errors.expected_squares(linear, at) if errors.stated else {}
        possible, surplus = _surplus(evidence, expected)
        searched = possible and (surplus is not None or evidence.suggestive)
        if searched and (mistake := likeliest_mistake(evidence)):
            return mistake
    if mistake := _large_correction(solution):
        return mistake
    if surplus is None and (mistake := _unstated_loss(evidence)):
        return mistake
    return FitDiagnosis(() if surplus is None else (Finding("fit-residual", surplus),))


def _surplus(evidence: Evidence, expected: dict[str, Real]) -> tuple[bool, str | None]:
    """Return whether the residual may exceed its known causes, and a message if it surely does."""
    linear, known = evidence.linear, np.isfinite(evidence.linear.fit.sum_of_squares)
    if known.mean() < 0.5:
        return True, None
    size = int(known.sum()) * len(linear.fit.g)
    observed = float(linear.fit.sum_of_squares[known].sum())
    sums = {kind: float(np.nansum(squares[known])) for kind, squares in expected.items()}
    noise = sums.pop(TRACE_NOISE, None)
    # These sources take one value for a whole sweep, so more frequencies do not average them.
    allowed = size * _NEGLIGIBLE**2 + sum(
        total * rare(1 if kind == GUIDE_WIDTH else max(linear.spare / 2, 1))
        for kind, total in sums.items()
    )
    if (equations := evidence.solution.equations) and equations.undetermined:
        allowed += _UNCORRECTED * float(evidence.spreads.sum())
    if observed <= allowed:
        return False, None
    freedom, margin = 2.0 * linear.spare * known.sum(), _OVER_STATED
    if noise is None:
        noise, margin = _white_part(evidence, known), _OVER_SHOWN
        significance = excess(np.divide(observed - allowed, noise), freedom, freedom / 2)
    else:
        significance = excess(np.divide(observed - allowed, noise + 1e-300), freedom)
    if not (observed - allowed > margin**2 * noise and significance > _SIGNIFICANT):
        return TRACE_NOISE not in expected, None
    causes = "noise and the stated uncertainties explain" if sums else "noise explains"
    return True, (
        f"The residual, {np.sqrt(observed / size):.2g} rms, is larger than the {causes} "
        f"({np.sqrt((noise + sum(sums.values())) / size):.2g}). Look for drift, a loose "
        "connection, or terminations that are not as stated."
    )


def _white_part(evidence: Evidence, known: Mask) -> float:
    """Return the noise's sum of squares: unlike a misfit, it differs from point to point."""
    fit = evidence.solution.linear.fit
    if fit.c.size < 8:
        return np.nan
    beside = fit.at(np.abs(evidence.at - 1)).residuals
    return float(np.nansum(power(evidence.linear.fit.residuals - beside)[:, known]) / 2)


def _unstated_loss(evidence: Evidence) -> FitDiagnosis | None:
    """Find a loss that hides in the allowance for errors of position, which only turn a reading."""
    linear, slide = evidence.linear, evidence.solution.slide
    sigma = evidence.solution.stated.positions
    if slide is None or sigma is None or linear.positions is not None:
        return None
    if linear.spare < 2 or evidence.at.size < 8:
        return None
    column = linear.left_over(linear.turn * slide.positions[:, None])
    residuals, size = linear.fit.residuals, np.sum(power(column))
    loss = np.sum((column.conj() * residuals).real) / size
    noise = np.sum(power(residuals - loss * column)) / (2 * linear.spare * evidence.at.size)
    moved = (column.conj() * linear.turn * slide.gamma[evidence.at]).real.sum(axis=1) / size
    spread = np.sqrt(noise / size + np.sum((moved * sigma) ** 2))
    if not abs(loss) > max(_SURE * spread, _TELLING_LOSS / 2 / np.abs(slide.positions).max()):
        return None
    finding = Finding(
        "inexact-line",
        f"The line seems to lose {abs(loss) * 20 / np.log(10):.2g} dB/m "
        f"{'more' if loss > 0 else 'less'} than is stated. Correct its 'conductivity', or fit the "
        "propagation constant.",
    )
    return FitDiagnosis((finding,))


def _large_correction(solution: Solution) -> FitDiagnosis | None:
    """Self-calibration absorbs one bad position, which the user should still hear of."""
    moved, nominal = solution.corrections, solution.nominal
    if moved is None or nominal is None or (k := odd_correction(moved)) is None:
        return None
    jump = moved[k] - np.delete(moved, k).mean()
    if 2 * abs(jump * nominal.gamma).max() < 0.1:
        return None
    where = solution.readings.names[k].at(nominal.positions[k])
    finding = Finding(
        "position-corrected",
        f"The short at {where} was off by {format_quantity(jump, 'length', 3)}, far more than at "
        "the others. This has been corrected, but shifts the reference plane; better leave it out.",
    )
    return FitDiagnosis((finding,), suspect=k)
