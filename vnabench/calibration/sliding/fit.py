"""The sliding-short fit: from readings to a two-port, with its uncertainty and its warnings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.input_checks import Noise, optional_line
from vnabench.calibration.noise import TOO_FEW_READINGS
from vnabench.calibration.numerics.bilinear import fit_bilinear
from vnabench.calibration.passivity import not_passive
from vnabench.calibration.sign.choice import checked_delay, settle_sign
from vnabench.calibration.sliding import inputs
from vnabench.calibration.sliding.conditioning import FitDiagnosis, conditioning, tamed
from vnabench.calibration.sliding.covariance import Errors
from vnabench.calibration.sliding.diagnosis import misfit
from vnabench.calibration.sliding.model import Linearized, Slide, spread
from vnabench.calibration.sliding.positions import PositionEquations, fitted_positions
from vnabench.calibration.sliding.propagation import fitted_gamma
from vnabench.calibration.sliding.result import SlidingShortResult
from vnabench.calibration.sliding.solution import Solution, Stated
from vnabench.calibration.sliding.wu import circle_terms
from vnabench.errors import InputError, suggestion
from vnabench.findings import announce, texts
from vnabench.network.arrays import Real, frozen
from vnabench.network.core import Network
from vnabench.network.grid import common_grid
from vnabench.network.lines import Line, Waveguide, checked_line

_METHODS = ("likelihood", "circle")


def sliding_short(
    readings: Sequence[Network],
    positions: ArrayLike,
    line: Line,
    *,
    reflection: ArrayLike | Network = -1,
    delay: float | None = None,
    fit_propagation: bool = False,
    fit_positions: bool = False,
    noise: Noise = None,
    method: Literal["likelihood", "circle"] = "likelihood",
    position_uncertainty: ArrayLike | None = None,
    width_uncertainty: float | None = None,
    names: Sequence[str] | None = None,
    numbers: Sequence[int] | None = None,
    diagnose: bool = True,
    passive: bool = True,
) -> SlidingShortResult:
    """Find a reciprocal two-port from K readings at port 1, with a short behind port 2.

    `positions` are the K distances in metres from port 2 to the short, and `reflection` is the
    short's own. `delay` is the device's rough one-way delay in seconds, for the sign of S21.
    `noise` is the standard deviation of each part of a reading that carries no noise of its own;
    without it, or with "residuals", the residuals give an estimate. The other uncertainties are in
    metres. Messages count the readings from 1, or use their `numbers`, and add their `names`.
    Gain is a warning only if the device should be `passive`.
    """
    sweeps = inputs.checked_sweeps(readings, "reading", names, numbers)
    f, delay = sweeps.f, checked_delay(delay)
    x = _checked_plan(positions, len(sweeps.values), method, fit_propagation, fit_positions)
    sigma = _checked_noise(noise, f.size, spare=x.size > 3 + bool(fit_propagation))
    short, line = inputs.checked_reflection(reflection, f), checked_line(line)
    nominal = Slide(line, f, line.gamma(f), short.value[:, 0, 0], x)
    stated = Stated(
        [short] * x.size,
        sigma,
        inputs.checked_spread(position_uncertainty, "the positions", x.size, ", or one for each"),
        _checked_width(width_uncertainty, line),
    )
    far_side = reflection if isinstance(reflection, Network) else sweeps.networks[0]
    doubted, g = sweeps.flagged | far_side.flagged, nominal.terminations()
    inputs.refuse_copies(sweeps, g)
    with np.errstate(all="ignore"):
        slide = fitted_gamma(sweeps.values, nominal) if fit_propagation else nominal
        if fit_positions:
            slide, fit = fitted_positions(sweeps.values, slide, doubted, free_gamma=fit_propagation)
        else:
            fit = fit_bilinear(g if slide is nominal else slide.terminations(), sweeps.values)
        linear = Linearized(fit, slide.positions if fit_propagation else None)
        equations = PositionEquations(linear, slide, doubted) if fit_positions else None
    by_circle = method == "circle"
    solution = Solution(sweeps, linear, stated, doubted, nominal, slide, equations, by_circle)
    return _finished(solution, far_side, delay, line, diagnose, passive)


def fit_terminations(
    readings: Sequence[Network],
    ideals: Sequence[Network],
    *,
    delay: float | None = None,
    noise: Noise = None,
    line: Line | None = None,
    names: Sequence[str] | None = None,
    diagnose: bool = True,
) -> SlidingShortResult:
    """Find a reciprocal two-port from readings with any known one-ports, `ideals`, on port 2.

    The options are those of `sliding_short`; `line` serves only the sign of S21.
    """
    sweeps = inputs.checked_sweeps(readings, "reading", names)
    known = inputs.checked_sweeps(ideals, "ideal")
    if len(known.values) != len(sweeps.values):
        raise InputError(
            f"there are {len(sweeps.values)} readings and {len(known.values)} ideals; "
            "each reading needs the definition of its termination"
        )
    f, delay = common_grid({"the readings": sweeps.f, "the ideals": known.f}), checked_delay(delay)
    line = optional_line(line)
    stated = Stated(known.uncertain, _checked_noise(noise, f.size, spare=len(known.values) > 3))
    inputs.refuse_copies(sweeps, known.values)
    linear = Linearized(fit_bilinear(known.values, sweeps.values))
    if np.isinf(linear.noise_gain).all():
        raise InputError("a fit needs at least three distinct terminations; some ideals are equal")
    solution = Solution(sweeps, linear, stated, sweeps.flagged | known.flagged)
    return _finished(solution, known.networks[0], delay, line, diagnose)


def _checked_plan(
    positions: ArrayLike, count: int, method: str, fit_propagation: bool, fit_positions: bool
) -> Real:
    if method not in _METHODS:
        raise InputError(f"'{method}' is not a method; {suggestion(str(method), _METHODS)}")
    if method == "circle" and fit_propagation:
        raise InputError("the circle method cannot fit the propagation constant; use the default")
    extras = ["the propagation constant"] * bool(fit_propagation) + ["positions"] * bool(
        fit_positions
    )
    purpose = f"fitting {' and '.join(extras)}" if extras else "a fit"
    x = inputs.checked_positions(positions, 3 + len(extras), purpose)
    if x.size != count:
        raise InputError(f"there are {count} readings and {x.size} positions; give one for each")
    return x


def _checked_noise(noise: Noise, points: int, *, spare: bool) -> Real | None:
    if isinstance(noise, str):
        if noise != "residuals":
            raise InputError(f"noise must be a number or 'residuals', not '{noise}'")
        if not spare:
            raise InputError(TOO_FEW_READINGS)
        return None
    return inputs.checked_spread(noise, "trace noise", points, ", or one for each frequency")


def _checked_width(sigma: float | None, line: Line) -> float | None:
    width = inputs.checked_spread(sigma, "the guide width", 1, "")
    if width is not None and not isinstance(line, Waveguide):
        raise InputError(f"an uncertainty of the guide width was given, but the line is {line}")
    return None if width is None else float(width[0])


def _finished(
    solution: Solution,
    far_side: Network,
    delay: float | None,
    line: Line | None,
    diagnose: bool,
    passive: bool = True,
) -> SlidingShortResult:
    first = solution.readings.networks[0]
    with np.errstate(all="ignore"):
        spreads, gain = spread(solution.readings.values), solution.noise_gain
        cause = misfit(solution, spreads) if diagnose else FitDiagnosis()
        found, weak = conditioning(solution, spreads, explained=bool(cause.flagged.any()))
        if (fit := tamed(solution.linear.fit, weak)) is not solution.linear.fit:
            solution = replace(solution, linear=replace(solution.linear, fit=fit))
        if solution.by_circle:
            a, p, c = np.where(fit.singular, np.nan, circle_terms(fit.g, fit.readings))
            fit = replace(fit, a=a, p=p, c=c)
        flagged = found.flagged | cause.flagged | ~np.isfinite(fit.p)
        sign = settle_sign(first.f, fit.p, delay, line, flagged=flagged)
        entries = np.stack([fit.a, sign.transmission, sign.transmission, fit.c], axis=-1)
        errors = Errors(solution)
        s = errors.attached(entries.reshape(-1, 2, 2))
        ends = np.broadcast_arrays(inputs.references(first), inputs.references(far_side))
        network = Network(first.f, s, np.hstack(ends), waves=first.waves, flagged=flagged)
        variance = errors.noise_variance if errors.only_residuals else None
        active = not_passive(network, fit.readings, variance) if diagnose and passive else None
    findings = (*cause.findings, *found.findings, *([active] if active else []), *sign.findings)
    announce(findings)
    slide = solution.slide
    return SlidingShortResult(
        network=network,
        positions=frozen(slide.positions) if slide else None,
        corrections=solution.corrections,
        gamma=frozen(slide.gamma) if slide else None,
        noise_gain=frozen(gain),
        sign=sign.how,
        sign_settled=sign.settled,
        suspect=cause.suspect,
        warnings=texts(findings),
        mistakes=texts(cause.findings),
        _findings=findings,
        _fit=fit,
        _errors=errors,
    )
