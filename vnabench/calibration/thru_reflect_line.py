"""TRL and multiline TRL."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.bilinear import power, squared_norm
from vnabench.calibration.error_models import (
    TWELVE_TERM,
    reflection,
    twelve_from_boxes,
    without_switch,
)
from vnabench.calibration.findings import Findings, typical
from vnabench.calibration.line_boxes import Boxes, cascade_matrices, first_boxes, propagation
from vnabench.calibration.line_roots import Estimate, forward_root, reflect_root
from vnabench.calibration.noise import noise_from_residuals
from vnabench.calibration.readings import (
    Definition,
    Noise,
    checked_definition,
    checked_noise,
    checked_reading,
    listed,
    per_frequency,
    refuse_one_way,
    refuse_repeated,
    shared_grid,
    variance,
    with_noise,
)
from vnabench.calibration.switch_terms import SwitchTerms
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real, frozen, real_array, real_number
from vnabench.network.core import Network
from vnabench.network.lines import SPEED_OF_LIGHT, Line
from vnabench.network.uncertainty import STANDARDS, Source, Uncertain, checked_sigma, propagate

_LEAST_SINE = np.sin(np.radians(20))
# Below this, rounding alone decides the answer.
_SINGULAR = 1e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrlCalibration(Calibration):
    """A calibration to the impedance of its lines, which has also measured them and its reflect."""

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
            return -((self.gamma / _wave_number(self.f)) ** 2)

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
) -> TrlCalibration:
    """Solve the error terms from raw sweeps of a thru, one or more lines, and a reflect.

    The first line is the thru. `lengths` are in metres between the reference planes, so a first
    length of 0 puts the planes in the middle of the thru. `eps_eff`, or else `line`, need only be
    rough, as need `reflect_estimate` and its distance `reflect_offset` beyond the plane.
    `length_uncertainty` and `reflect_asymmetry` (of each part of the difference between the
    reflects on the two ports) are standard deviations.
    """
    sweeps, given = _checked_sweeps(lines, reflect), _checked_lengths(lengths, lines)
    f = shared_grid(sweeps)
    estimate, sigma = _estimate(f, eps_eff, line), checked_noise(noise, f)
    expected = _reflect_estimate(reflect_estimate, f)
    offset = real_number(reflect_offset, "reflect_offset")
    unread = [_lengths(given, length_uncertainty), _asymmetry(f, reflect_asymmetry)]
    switch, findings = SwitchTerms(switch_terms, f), Findings(f, sweeps)
    switch.check(findings)
    for sweep in sweeps:
        findings.check_values(sweep.name, sweep.s)
    with np.errstate(all="ignore"):
        terms = [x.value for x in switch.uncertain()]
        raw, ends = _freed([sweep.s for sweep in sweeps], *terms)
        boxes, beta = _boxes(findings, [x.name for x in sweeps], raw, given, estimate)
        fit = _fit(boxes, raw, given, beta)
        square = np.prod(_reflections(fit.boxes, ends), axis=0)
        root = reflect_root(findings, square, expected * np.exp(-2 * fit.gamma * offset))
        value = _solution(fit, ends, root, 0, *terms)
        residual, squares = _residuals(fit, value)
        freedom = 2 * (4 * given.size - 7)
        if isinstance(sigma, str):
            # Where the lines look alike, the residuals do not follow the noise.
            sigma = _filled(f, noise_from_residuals(squares, freedom))
        readings = [with_noise(sweep, sigma) for sweep in sweeps]
        stated = _stated_variance(readings[:-1]) if not isinstance(noise, str) else np.nan
        findings.check_residual(residual, np.sqrt(squares / (freedom * stated)))

    def solve(lengths: Real, asymmetry: Complex, *values: Complex) -> Complex:
        raw, ends = _freed(values[2:], *values[:2])
        moved = _fit(boxes, raw, lengths, beta)
        nearest = root * np.sqrt(np.prod(_reflections(moved.boxes, ends), axis=0) / square)
        return _solution(moved, ends, nearest, asymmetry, *values[:2])

    inputs = [*unread, *switch.uncertain(sigma), *readings]
    solved = propagate(solve, inputs, value=findings.settled(value))
    calibration = TrlCalibration(
        method="trl" if given.size == 2 else "multiline-trl",
        f=f,
        z0=sweeps[0].z0,
        waves=sweeps[0].waves,
        residual=residual,
        flagged=findings.flagged,
        warnings=tuple(findings.sentences),
        noise=sigma,
        _model=TWELVE_TERM,
        _errors=solved.rearranged(lambda x: x[:, :12]),
        _solved={
            "gamma": solved.rearranged(lambda x: x[:, 12]),
            "reflect": solved.rearranged(lambda x: x[:, 13]),
        },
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
    findings: Findings, names: list[str], raw: Complex, lengths: Real, estimate: Estimate
) -> tuple[Boxes, Real]:
    boxes, sine = first_boxes(raw)
    findings.flag(
        ~(sine > _LEAST_SINE),
        "no two lines differ by 20 to 160 deg (plus whole half turns)",
        "add a line of another length for these frequencies",
    )
    boxes = boxes.scaled(np.where(sine > _SINGULAR, 1 + 0j, np.nan), 1)
    boxes, beta = forward_root(findings, names, boxes, raw, lengths, estimate)
    for _ in range(2 if lengths.size > 2 else 0):
        boxes = boxes.improved(boxes.lines(raw))[0]
    return boxes, beta


def _fit(boxes: Boxes, raw: Complex, lengths: Real, beta: Real) -> _Fit:
    """One more step from boxes that are nearly right. The thru alone sets the planes."""
    lines = boxes.lines(raw)
    boxes, left11, left22 = boxes.improved(lines)
    thru = raw[:, :, 0]
    reverse = power(thru[0, 0] * thru[1, 1] - thru[0, 1] * thru[1, 0])
    beyond = (lengths - lengths[0])[:, None]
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


def _residuals(fit: _Fit, solution: Complex) -> tuple[Real, Real]:
    """Return the rms misfit of the corrected lines, and its sum of squares in raw readings."""
    squares = np.stack([squared_norm(misfit) for misfit in fit.misfits])
    squares[0] *= power(solution[:, 14])
    squares[3] /= power(solution[:, 14])
    tracking = power(solution.T[[2, 10, 4, 8]])
    count = 4 * len(fit.misfits[0])
    return np.sqrt(squares.sum(axis=0) / count), (squares * tracking).sum(axis=0)


def _filled(f: Real, sigma: Real) -> Real:
    known = np.isfinite(sigma)
    return np.interp(f, f[known], sigma[known]) if known.any() else np.zeros(f.size)


def _stated_variance(lines: list[Uncertain]) -> Real | float:
    if not any(line.known for line in lines):
        return np.nan
    mean = np.mean([variance(line) for line in lines], axis=(0, 2, 3)) / 2
    return np.where(mean > 0, mean, np.nan)


def _checked_sweeps(lines: object, reflect: object) -> list[Network]:
    given = listed(lines, "lines")
    if len(given) < 2:
        raise InputError("TRL needs at least two lines: the thru, and a line of another length")
    roles = ["the thru", *(f"line {place}" for place in range(2, len(given) + 1))]
    if len(given) == 2:
        roles[1] = "the line"
    sweeps = [checked_reading(sweep, role, 2) for sweep, role in zip(given, roles, strict=True)]
    ends = checked_reading(reflect, "the reflect", 2)
    shared_grid([*sweeps, ends])
    refuse_repeated([*sweeps, ends])
    step = ends.f.size // 64 + 1
    for sweep in sweeps:
        if typical(np.abs(ends.s[::step, 1, 0]) - np.abs(sweep.s[::step, 1, 0])) > 0:
            raise InputError(
                f"{ends.name} transmits more than {sweep.name}; they seem to have been exchanged"
            )
        refuse_one_way(sweep)
    return [*sweeps, ends]


def _checked_lengths(lengths: ArrayLike, lines: Sequence[Network]) -> Real:
    given = real_array(lengths, "lengths")
    if given.shape != (len(lines),):
        raise InputError(f"{len(lines)} lines need {len(lines)} lengths, not {given.size}")
    if not np.ptp(given):
        raise InputError("TRL needs lines of at least two different lengths")
    return given


def _lengths(given: Real, uncertainty: ArrayLike | None) -> Uncertain:
    if uncertainty is None:
        return Uncertain(given)
    sigma = checked_sigma(uncertainty, "the lengths")
    if sigma.shape not in ((), given.shape):
        raise InputError("length_uncertainty must be one number, or one for each line")
    # A thru of length 0 defines the planes, so one figure for all does not apply to it.
    return Uncertain(
        given, {Source(STANDARDS): np.diag(sigma if sigma.ndim else sigma * (given != 0))}
    )


def _asymmetry(f: Real, sigma: ArrayLike | None) -> Uncertain:
    none = Uncertain(np.zeros(f.size, complex))
    if sigma is None:
        return none
    return none.with_error(STANDARDS, checked_sigma(sigma, "the reflect's symmetry"))


def _reflect_estimate(given: object, f: Real) -> Complex:
    expected = checked_definition(given, "reflect_estimate", Network(f, np.zeros(f.size))).s
    if not (np.abs(expected) > 0).all():
        raise InputError("reflect_estimate cannot be zero; give -1 for a short or 1 for an open")
    return expected[:, 0, 0]


def _wave_number(f: Real) -> Real:
    return 2 * np.pi * f / SPEED_OF_LIGHT


def _estimate(f: Real, eps_eff: ArrayLike, line: Line | None) -> Estimate:
    eps = per_frequency(eps_eff, "eps_eff", f)
    if (eps.real <= 0).any():
        raise InputError("eps_eff must be above zero")
    if line is None:
        k = _wave_number(f) * np.sqrt(eps.real)
        return Estimate(k, k)
    if not isinstance(line, Line):
        raise InputError(f"line must be a Coax or a Waveguide, not a {type(line).__name__}")
    if (eps != 1).any():
        raise InputError("give eps_eff or line as the estimate, not both")
    return Estimate(line.gamma(f).imag, _wave_number(f) * np.sqrt(line.eps_r))
