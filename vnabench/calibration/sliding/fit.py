"""The sliding-short fit: from readings to a two-port, with its uncertainty and its warnings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.input_checks import Noise, optional_line
from vnabench.calibration.noise import TOO_FEW_READINGS
from vnabench.calibration.numerics.bilinear import BilinearFit, fit_bilinear
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.passivity import not_passive
from vnabench.calibration.sign.choice import Phase, checked_delay, checked_phase, settle_sign
from vnabench.calibration.sliding import inputs
from vnabench.calibration.sliding.conditioning import FitDiagnosis, conditioning, tamed
from vnabench.calibration.sliding.covariance import Errors
from vnabench.calibration.sliding.diagnosis import misfit
from vnabench.calibration.sliding.model import Linearized, Slide
from vnabench.calibration.sliding.positions import PositionEquations, fitted_positions
from vnabench.calibration.sliding.propagation import fitted_gamma
from vnabench.calibration.sliding.result import SlidingShortResult
from vnabench.calibration.sliding.short import MeasuredShort
from vnabench.calibration.sliding.solution import Setting, Solution, Stated
from vnabench.calibration.sliding.wu import circle_terms
from vnabench.errors import InputError, suggestion
from vnabench.findings import announce, texts
from vnabench.network.arrays import Real, frozen
from vnabench.network.core import Network
from vnabench.network.grid import common_grid
from vnabench.network.lines import Line, Waveguide, checked_line
from vnabench.network.uncertainty import GUIDE_WIDTH, POSITIONS, Source, Uncertain

_METHODS = ("likelihood", "circle")


def sliding_short(
    readings: Sequence[Network],
    positions: ArrayLike,
    line: Line,
    *,
    reflection: ArrayLike | Network | MeasuredShort = -1,
    delay: float | None = None,
    phase: Phase | None = None,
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
    short's own. `phase` settles the sign of S21: (10e9, -120) says that it is near -120 degrees at
    10 GHz. Failing that, a rough one-way `delay` in seconds suggests it.
    `noise` is the standard deviation of each part of a reading that carries no noise of its own;
    without it, or with "residuals", the residuals give an estimate. The other uncertainties are in
    metres. Messages count the readings from 1, or use their `numbers`, and add their `names`.
    Gain is a warning only if the device should be `passive`.
    """
    sweeps = inputs.checked_sweeps(readings, "reading", names, numbers)
    hints = checked_delay(delay), checked_phase(phase, sweeps.f)
    x = _checked_plan(positions, method, fit_propagation, fit_positions)
    _checked_noise(noise, sweeps.f.size, spare=x.size > 3 + bool(fit_propagation))
    setting = replace(
        checked_setting(
            sweeps, x, line, reflection, noise, position_uncertainty, width_uncertainty
        ),
        fit_propagation=fit_propagation,
        fit_positions=fit_positions,
        by_circle=method == "circle",
    )
    return solve_slide(setting, *hints, diagnose=diagnose, passive=passive)


def checked_setting(
    sweeps: inputs.OnePorts,
    positions: ArrayLike,
    line: Line,
    reflection: ArrayLike | Network | MeasuredShort,
    noise: Noise,
    position_uncertainty: ArrayLike | None,
    width_uncertainty: float | None,
) -> Setting:
    f, x, line = sweeps.f, inputs.checked_positions(positions), checked_line(line)
    if x.size != (count := len(sweeps.values)):
        raise InputError(f"there are {count} readings and {x.size} positions; give one for each")
    departure = _width_error(width_uncertainty, line, f)
    own = reflection.network if isinstance(reflection, MeasuredShort) else reflection
    short = inputs.checked_reflection(own, f)
    if isinstance(reflection, MeasuredShort):
        # The width's error must be the very one that the measuring of the short has met.
        measured = reflection.departure
        departure = measured if measured.known else Uncertain(measured.value, departure.terms)
    stated = Stated(
        [short] * x.size,
        _checked_noise(noise, f.size, spare=x.size > 3),
        inputs.checked_spread(position_uncertainty, "the positions", x.size, ", or one for each"),
        departure,
        [Source(POSITIONS) for _ in x],
    )
    nominal = Slide(line, f, line.gamma(f) + departure.value, short.value[:, 0, 0], x)
    return Setting(sweeps, nominal, stated, own if isinstance(own, Network) else sweeps.networks[0])


def solve_slide(
    setting: Setting,
    delay: float | None = None,
    phase: Phase | None = None,
    *,
    diagnose: bool = True,
    passive: bool = False,
) -> SlidingShortResult:
    sweeps, nominal, doubted = setting.sweeps, setting.nominal, setting.doubted
    g, free_gamma = nominal.terminations(), setting.fit_propagation
    inputs.refuse_copies(sweeps, g)
    with np.errstate(all="ignore"):
        slide = fitted_gamma(sweeps.values, nominal) if free_gamma else nominal
        if setting.fit_positions:
            slide, fit = fitted_positions(sweeps.values, slide, doubted, free_gamma=free_gamma)
        else:
            fit = fit_bilinear(g if slide is nominal else slide.terminations(), sweeps.values)
        linear = Linearized(fit, slide.positions if free_gamma else None)
        equations = PositionEquations(linear, slide, doubted) if setting.fit_positions else None
    solution = Solution(
        sweeps, linear, setting.stated, doubted, nominal, slide, equations, setting.by_circle
    )
    return _finished(solution, setting.far_side, delay, phase, nominal.line, diagnose, passive)


def fit_terminations(
    readings: Sequence[Network],
    ideals: Sequence[Network],
    *,
    delay: float | None = None,
    phase: Phase | None = None,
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
    return _finished(solution, known.networks[0], delay, checked_phase(phase, f), line, diagnose)


def _checked_plan(
    positions: ArrayLike, method: str, fit_propagation: bool, fit_positions: bool
) -> Real:
    if method not in _METHODS:
        raise InputError(f"'{method}' is not a method; {suggestion(str(method), _METHODS)}")
    if method == "circle" and fit_propagation:
        raise InputError("the circle method cannot fit the propagation constant; use the default")
    asked = {"the propagation constant": fit_propagation, "positions": fit_positions}
    extras = [name for name, fitted in asked.items() if fitted]
    purpose = f"fitting {' and '.join(extras)}" if extras else "a fit"
    return inputs.checked_positions(positions, 3 + len(extras), purpose)


def _checked_noise(noise: Noise, points: int, *, spare: bool) -> Real | None:
    if isinstance(noise, str):
        if noise != "residuals":
            raise InputError(f"noise must be a number or 'residuals', not '{noise}'")
        if not spare:
            raise InputError(TOO_FEW_READINGS)
        return None
    return inputs.checked_spread(noise, "trace noise", points, ", or one for each frequency")


def _width_error(sigma: float | None, line: Line, f: Real) -> Uncertain:
    """Return gamma's departure from the line's: none, but for the uncertainty of the width."""
    width = inputs.checked_spread(sigma, "the guide width", 1, "")
    if width is None:
        return Uncertain(np.zeros(f.size, complex))
    if not isinstance(line, Waveguide):
        raise InputError(f"an uncertainty of the guide width was given, but the line is {line}")
    step = 1e-7 * line.a
    slope = (line.with_width(line.a + step).gamma(f) - line.gamma(f)) / step
    return Uncertain(np.zeros(f.size, complex), {Source(GUIDE_WIDTH): slope[None] * width})


def _plainly_passive(fit: BilinearFit) -> bool:
    """Whether 1 - S^H S has a positive trace and determinant everywhere, which is quick to see."""
    total = power(fit.a) + power(fit.c) + 2 * np.abs(fit.p)
    return bool((total <= 1 + np.minimum(power(fit.a * fit.c - fit.p), 1)).all())


def _finished(
    solution: Solution,
    far_side: Network,
    delay: float | None,
    phase: Phase | None,
    line: Line | None,
    diagnose: bool,
    passive: bool = True,
) -> SlidingShortResult:
    first = solution.readings.networks[0]
    with np.errstate(all="ignore"):
        gain = solution.noise_gain
        cause = misfit(solution) if diagnose else FitDiagnosis()
        found, weak = conditioning(solution, explained=bool(cause.flagged.any()))
        if (fit := tamed(solution.linear.fit, weak)) is not solution.linear.fit:
            solution = replace(solution, linear=replace(solution.linear, fit=fit))
        if solution.by_circle:
            a, p, c = np.where(fit.singular, np.nan, circle_terms(fit.g, fit.readings))
            fit = replace(fit, a=a, p=p, c=c)
        flagged = found.flagged | cause.flagged | ~np.isfinite(fit.p)
        sign = settle_sign(
            first.f, fit.p, delay, line, flagged=flagged, phase=phase, takes_phase=True
        )
        entries = np.stack([fit.a, sign.transmission, sign.transmission, fit.c], axis=-1)
        errors = Errors(solution)
        s = errors.attached(entries.reshape(-1, 2, 2))
        ends = np.broadcast_arrays(inputs.references(first), inputs.references(far_side))
        network = Network(first.f, s, np.hstack(ends), waves=first.waves, flagged=flagged)
        variance = errors.noise_variance if errors.only_residuals else None
        doubtful = diagnose and passive and not _plainly_passive(fit)
        active = not_passive(network, fit.readings, variance) if doubtful else None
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
        sign_assumed=sign.assumed,
        suspect=cause.suspect,
        warnings=texts(findings),
        mistakes=texts(cause.findings),
        _findings=findings,
        _fit=fit,
        _errors=errors,
    )
