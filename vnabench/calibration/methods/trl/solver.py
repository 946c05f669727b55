"""TRL and multiline TRL."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import (
    TWELVE_TERM,
    reflection,
    twelve_from_boxes,
    without_switch,
)
from vnabench.calibration.input_checks import (
    CheckedNoise,
    Definition,
    Noise,
    checked_noise,
    noise_to_use,
    variance,
    with_noise,
)
from vnabench.calibration.methods.switch_terms import SwitchTerms
from vnabench.calibration.methods.trl import reference
from vnabench.calibration.methods.trl.error_boxes import (
    Boxes,
    cascade_matrices,
    first_boxes,
    propagation,
)
from vnabench.calibration.methods.trl.input_checks import (
    checked_estimate,
    checked_lengths,
    checked_reflect_estimate,
    checked_sweeps,
    uncertain_asymmetry,
    uncertain_lengths,
    wave_number,
)
from vnabench.calibration.methods.trl.reciprocity import check_reciprocity
from vnabench.calibration.methods.trl.roots import Estimate, forward_root, reflect_root
from vnabench.calibration.numerics.least_squares import power, squared_norm
from vnabench.network.arrays import Complex, Real, frozen, real_number
from vnabench.network.core import Network
from vnabench.network.lines import Line
from vnabench.network.pointwise import pointwise

_LEAST_SINE = np.sin(np.radians(20))
# Below this, rounding alone decides the answer.
_SINGULAR = 1e-6
# Columns of a solution: the tracking of S11, S12, S21 and S22, and what follows the twelve terms.
_TRACKING = [2, 10, 4, 8]
_GAMMA, _REFLECT, _FACTOR = 12, 13, 14


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrlCalibration(Calibration):
    """A calibration that has also measured its lines and its reflect."""

    def __post_init__(self) -> None:
        # Set here, so that files which were saved without facts say it too.
        object.__setattr__(self, "facts", {reference.LABEL: reference.UNSTATED, **self.facts})
        super().__post_init__()

    @property
    def gamma(self) -> Complex:
        """The propagation constant (F,) of the lines in 1/m."""
        return frozen(self._solved["gamma"].value)

    @property
    def gamma_covariance(self) -> Real | None:
        """The covariance (F, 2, 2) of the attenuation and phase constants; None if not known."""
        return self._solved["gamma"].covariance

    @property
    def eps_eff(self) -> Complex:
        """The effective permittivity (F,), -(gamma / k0)^2. In a waveguide it is below 1."""
        with np.errstate(all="ignore"):
            return -((self.gamma / wave_number(self.f)) ** 2)

    @property
    def reflect(self) -> Network:
        """The reflect as solved, at the reference plane."""
        s = self._solved["reflect"]
        return Network(self.f, s, self.z0[:, :1], name="reflect", flagged=self.flagged)


def trl(
    lines: Sequence[Network],
    lengths: ArrayLike,
    reflect: Network,
    reflect_estimate: Definition = -1,
    eps_eff: ArrayLike = 1,
    switch_terms: tuple[Definition, Definition] | None = None,
    *,
    line: Line | None = None,
    reflect_offset: float = 0,
    noise: Noise = None,
    length_uncertainty: ArrayLike | None = None,
    reflect_asymmetry: ArrayLike | None = None,
    line_impedance: ArrayLike | None = None,
) -> TrlCalibration:
    """Solve the error terms from raw sweeps of a thru, one or more lines, and a reflect.

    The first line is the thru. `lengths` are in metres between the reference planes, so a first
    length of 0 puts the planes in the middle of the thru. `eps_eff`, or else `line`, need only be
    rough, as need `reflect_estimate` and its distance `reflect_offset` beyond the plane.
    `length_uncertainty` and `reflect_asymmetry` (of each part of the difference between the
    reflects on the two ports) are standard deviations. With `line_impedance`, in ohms, results are
    referred to 50 ohm; without it, to the lines.
    """
    sweeps = checked_sweeps(lines, reflect)
    f, names = sweeps[0].f, [sweep.name for sweep in sweeps]
    estimate, stated = checked_estimate(f, eps_eff, line), checked_noise(noise, f)
    given = checked_lengths(lengths, len(sweeps) - 1, estimate)
    expected = checked_reflect_estimate(reflect_estimate, f)
    offset = real_number(reflect_offset, "reflect_offset")
    impedance = None if line_impedance is None else reference.checked_impedance(line_impedance, f)
    defined = (
        uncertain_lengths(f, given, length_uncertainty),
        uncertain_asymmetry(f, reflect_asymmetry),
    )
    switch, diagnosis = SwitchTerms(switch_terms, f), Diagnosis(f, sweeps)
    diagnosis.check_inputs(*switch.networks, *sweeps)
    with np.errstate(all="ignore"):
        terms = [term.value for term in switch.uncertain()]
        raw, ends = _freed([sweep.s for sweep in sweeps], *terms)
        boxes, beta = _boxes(diagnosis, names, raw, given, estimate)
        fit = _fit(boxes, raw, given[:, None], beta)
        square = np.prod(_reflections(fit.boxes, ends), axis=0)
        root = reflect_root(diagnosis, square, expected * np.exp(-2 * fit.gamma * offset))
        value = _solution(fit, ends, root, 0, *terms)
        residual, sigma = _judged(diagnosis, fit, value, sweeps[:-1], stated)
        check_reciprocity(diagnosis, sweeps, switch, None if isinstance(stated, str) else sigma)
    inputs = [*defined, *switch.uncertain(sigma), *(with_noise(sweep, sigma) for sweep in sweeps)]
    near = [boxes.left.transpose(2, 0, 1), boxes.right.transpose(2, 0, 1), beta, root]
    # The lines are weighed by magnitudes, which is not analytic.
    solved = pointwise(_nearby, [*near, *inputs], value=diagnosis.settled(value), analytic=False)
    errors = solved.mapped(lambda x: x[:, :_GAMMA])
    reflected = solved.mapped(lambda x: x[:, _REFLECT])
    z0, facts = sweeps[0].z0, switch.facts
    if impedance is not None:
        with np.errstate(all="ignore"):
            errors = pointwise(reference.terms_at_50_ohm, [impedance, errors])
            reflected = pointwise(reference.at_50_ohm, [impedance, reflected])
        z0, facts[reference.LABEL] = np.full_like(z0, reference.OHMS), reference.describe(impedance)
    calibration = TrlCalibration(
        method="trl" if given.size == 2 else "multiline-trl",
        f=f,
        z0=z0,
        waves=sweeps[0].waves,
        residual=residual,
        **diagnosis.doubts(),
        noise=sigma,
        facts=facts,
        _model=TWELVE_TERM,
        _errors=errors,
        _solved={"gamma": solved.mapped(lambda x: x[:, _GAMMA]), "reflect": reflected},
    )
    return announced(calibration)


class _Fit(NamedTuple):
    """Boxes that lack only what the reflect gives, and what they leave of S11, S12, S21, S22."""

    boxes: Boxes
    gamma: Complex
    misfits: tuple[Complex, ...]


def _freed(sweeps: Sequence[Complex], *switch: Complex) -> tuple[Complex, Complex]:
    """Return the lines' cascade matrices and the reflect's S matrix, without switch terms."""
    if any(term.any() for term in switch):
        sweeps = [without_switch(sweep, *switch) for sweep in sweeps]
    return cascade_matrices(np.stack(sweeps[:-1])), sweeps[-1]


def _boxes(
    diagnosis: Diagnosis, names: list[str], raw: Complex, lengths: Real, estimate: Estimate
) -> tuple[Boxes, Real]:
    boxes, sine = first_boxes(raw)
    diagnosis.flag(
        "line-phase",
        ~(sine > _LEAST_SINE),
        "no two lines differ by 20 to 160 deg (plus whole half turns)",
        "add a line of another length for these frequencies",
    )
    boxes = boxes.scaled(np.where(sine > _SINGULAR, 1 + 0j, np.nan), 1)
    boxes, beta = forward_root(diagnosis, names, boxes, raw, lengths, estimate)
    for _ in range(2 if lengths.size > 2 else 0):
        boxes = boxes.improved(boxes.lines(raw))[0]
    return boxes, beta


def _fit(boxes: Boxes, raw: Complex, lengths: Real, beta: Real) -> _Fit:
    """One more step from boxes that are nearly right. The thru alone sets the planes."""
    lines = boxes.lines(raw)
    boxes, left11, left22 = boxes.improved(lines)
    thru = raw[:, :, 0]
    reverse = power(thru[0, 0] * thru[1, 1] - thru[0, 1] * thru[1, 0])
    beyond = lengths - lengths[0]
    gamma, left21, left12 = propagation(lines, beyond, beta, (np.ones(beta.shape), reverse))
    t = np.exp(-gamma * lengths[0])
    first, second = t / lines.s12[0], lines.s21[0] / t
    misfits = left11, left12 * t, left21 * t, left22 * (first / second)
    return _Fit(boxes.scaled(first, second), gamma, misfits)


def _reflections(boxes: Boxes, reflect: Complex) -> Complex:
    """The reflect as each port sees it. The two differ from the truth by inverse factors."""
    port1, port2, _ = boxes.terms()
    return np.stack([reflection(port1, reflect[:, 0, 0]), reflection(port2, reflect[:, 1, 1])])


def _solution(
    fit: _Fit, reflect: Complex, root: Complex, asymmetry: Complex | float, *switch: Complex
) -> Complex:
    """Return (F, 15): the twelve terms, gamma, the reflect, and the factor that it settled."""
    factor = (root + asymmetry / 2) / _reflections(fit.boxes, reflect)[0]
    boxes = fit.boxes.scaled(factor, 1, left=True).scaled(1 / factor, 1)
    return np.vstack([twelve_from_boxes(*boxes.terms(), *switch), fit.gamma, root, factor]).T


def _nearby(
    left: Complex, right: Complex, beta: Real, root: Complex, lengths: Real, *values: Complex
) -> Complex:
    """Solve again for slightly different inputs, keeping every choice of root and turn."""
    asymmetry, switch, sweeps = values[0], values[1:3], values[3:]
    boxes = Boxes(left.transpose(1, 2, 0), right.transpose(1, 2, 0))
    raw, ends = _freed(sweeps, *switch)
    fit = _fit(boxes, raw, lengths.T, beta)
    nearest = root * np.sqrt(np.prod(_reflections(fit.boxes, ends), axis=0) / root**2)
    return _solution(fit, ends, nearest, asymmetry, *switch)


def _judged(
    diagnosis: Diagnosis,
    fit: _Fit,
    solution: Complex,
    lines: list[Network],
    noise: CheckedNoise,
) -> tuple[Real, Real | None]:
    """Return the rms misfit of the corrected lines, and the trace noise, stated or shown by it."""
    parts = np.stack([squared_norm(misfit) for misfit in fit.misfits])
    parts[0] *= power(solution[:, _FACTOR])
    parts[3] /= power(solution[:, _FACTOR])
    residual = np.sqrt(parts.sum(axis=0) / (4 * len(lines)))
    squares = (parts * power(solution.T[_TRACKING])).sum(axis=0)
    # The lines leave seven unknowns: gamma, and all of the error boxes but the reflect's factor.
    freedom = 2 * (4 * len(lines) - 7)
    sigma = noise_to_use(noise, squares, freedom)
    stated = np.mean([variance(with_noise(line, sigma)) for line in lines], axis=(0, 2, 3)) / 2
    diagnosis.check_residual(residual, np.sqrt(squares / (freedom * stated)))
    return residual, sigma
