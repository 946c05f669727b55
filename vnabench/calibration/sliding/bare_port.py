"""The short slid on a bare test port. The port then stands where the device does in the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.input_checks import Noise, variance
from vnabench.calibration.sliding import inputs
from vnabench.calibration.sliding.fit import checked_setting, solve_slide
from vnabench.calibration.sliding.line_fit import LineEquations, fitted_line
from vnabench.calibration.sliding.result import SlidingShortResult
from vnabench.calibration.sliding.solution import Setting
from vnabench.findings import Finding, collected
from vnabench.network.core import Network
from vnabench.network.lines import Line, Waveguide
from vnabench.network.uncertainty import GUIDE_WIDTH, TRACE_NOISE, Array, Source, Uncertain


@dataclass(frozen=True, eq=False)
class BareSlide:
    """The `fit` takes the short as ideal, so its two-port is the test port and the short's flaw."""

    fit: SlidingShortResult
    #: (F,) what the line's gamma has beyond the stated one.
    departure: Uncertain
    findings: tuple[Finding, ...]


def fit_bare_slide(
    readings: Sequence[Network],
    positions: ArrayLike,
    line: Line,
    *,
    fit_line: bool = False,
    fit_positions: bool = False,
    noise: Noise = None,
    position_uncertainty: ArrayLike | None = None,
    width_uncertainty: float | None = None,
    numbers: Sequence[int] | None = None,
) -> BareSlide:
    """Fit the readings, and the line if asked. The caller announces the findings."""
    sweeps = inputs.checked_sweeps(readings, "reading", None, numbers)
    setting = checked_setting(
        sweeps, positions, line, -1, noise, position_uncertainty, width_uncertainty
    )
    setting = replace(setting, fit_positions=fit_positions)
    needed = 3 + bool(fit_line) + bool(fit_positions)
    inputs.checked_positions(setting.nominal.positions, needed, "this fit")
    if fit_line:
        setting = _with_fitted_line(setting)
    with collected():
        fit = solve_slide(setting)
    findings = (x for x in fit.findings if x.code != "sign-open")
    named = tuple(_advised(x).within("With the short on the test port") for x in findings)
    return BareSlide(fit, setting.stated.departure, named)


def _advised(finding: Finding) -> Finding:
    if finding.code != "inexact-line":
        return finding
    return replace(finding, text=f"{finding.text} 'fit_line' fits its width and wall loss.")


def _with_fitted_line(setting: Setting) -> Setting:
    slide, stated, sweeps = setting.nominal, setting.stated, setting.sweeps
    with np.errstate(all="ignore"):
        equations = fitted_line(sweeps.values, slide, setting.doubted, free=setting.fit_positions)
        terms = _position_terms(setting, equations)

    def moved(terms: dict[Source, Array]) -> Setting:
        departure = Uncertain(equations.gamma - slide.gamma, terms)
        nominal = replace(slide, gamma=equations.gamma)
        return replace(setting, nominal=nominal, stated=replace(stated, departure=departure))

    with collected():
        noise = solve_slide(moved(terms), diagnose=False).noise
    if noise is None:
        noise = np.sqrt(_own_variance(sweeps.networks) / 2)
    # The noise that moves the line stays in the residuals, so it is independent of the fit's.
    source = Source(GUIDE_WIDTH if isinstance(slide.line, Waveguide) else TRACE_NOISE)
    scatter = equations.scatter(float(np.sqrt(np.nanmean(noise**2))))
    return moved({**terms, source: scatter @ equations.slopes})


def _own_variance(readings: Sequence[Network]) -> Array:
    """Return the variance (F,) of a reading's own noise, which its neighbour does not share."""
    first, second = (x.uncertain.terms for x in readings[:2])
    own = {source: x[..., 0, 0] for source, x in first.items() if source not in second}
    return variance(Uncertain(readings[0].s[:, 0, 0], own))


def _position_terms(setting: Setting, equations: LineEquations) -> dict[Source, Array]:
    """An error of position is partly taken for one of the line."""
    stated, terms = setting.stated, {}
    if stated.positions is not None:
        shifts = equations.linear.turn * equations.gamma * stated.positions[:, None]
        for alone, source in zip(np.eye(len(shifts)), stated.position_sources, strict=True):
            terms[source] = (equations.step(shifts * alone[:, None]) @ equations.slopes)[None]
    return terms
