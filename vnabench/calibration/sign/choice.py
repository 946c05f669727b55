"""The sign of S21, where only the product S12*S21 of a reciprocal device is measured.

A phase that the user states at one frequency settles it. Failing that there are two witnesses: the
user's rough delay, and the measured phase followed down to zero frequency. One must be clear, and
the other must not contradict it. A device may be half a turn from its delay, or from zero at a
guide's cutoff, with much the same slope; so a sign that rests on those is only assumed.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from vnabench.calibration.numerics.least_squares import phasor, polar
from vnabench.calibration.sign.continuity import Root, continuous_root, thinned
from vnabench.calibration.sign.filled_guide import fits_filled_section
from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Mask, Real, real_array
from vnabench.network.grid import bands, describe_bands
from vnabench.network.lines import Line
from vnabench.units import format_quantity

# The share by which a rough delay may be off.
_ROUGH = 0.15
# With no delay given, a sweep must be fine enough to follow one of this many seconds.
_LONG_DELAY = 3e-9
_EXACT, _CLOSE, _NEAR, _FAIR, _FAR = np.radians([8, 25, 45, 60, 75])
# With a phase given, a sweep that could not follow a delay of this many seconds settles nothing.
_USUAL_DELAY = 1e-9
_ASK_PHASE = "Give its rough 'phase' at one frequency"
_ASK_DELAY = "give the device's phase delay, -phase / (2 pi f)"
_ASK_POINTS = "sweep more points"
_COARSE = "the frequency steps are too coarse to follow its phase"

Phase = tuple[float, float]
"""A frequency in Hz, and the rough phase of S21 there in degrees."""


@dataclass(frozen=True, eq=False)
class SignChoice:
    """`transmission` (F,) is S21. Where `open` (F,) holds, its sign is only a best guess.

    `how` is a phrase that says what settled the sign, or that it is open.
    """

    transmission: Complex
    open: Mask
    how: str
    findings: tuple[Finding, ...]
    assumed: bool = False

    @property
    def settled(self) -> bool:
        return not self.findings


@dataclass(frozen=True)
class _Verdict:
    flip: bool
    settled: bool
    reason: str
    assumed: bool = True
    #: What would help, where no phase can be given.
    remedy: str = ""


def settle_sign(
    f: Real,
    product: Complex,
    delay: float | None = None,
    line: Line | None = None,
    *,
    flagged: Mask | None = None,
    phase: Phase | None = None,
    takes_phase: bool = False,
) -> SignChoice:
    """Return the root of `product` (F,) that is S21. The caller announces the findings.

    `delay` is the rough one-way phase delay, -phase / (2 pi f). If `line` is a waveguide and the
    device disperses like it, a group delay or a length over the speed of light is recognised too.
    A `phase` goes before the delay, which then only helps to follow S21 on a coarse grid.
    Frequencies that are `flagged`, or NaN, have no say. If the caller `takes_phase` from its user,
    an open sign asks for that, and not for a delay.
    """
    delay = checked_delay(delay)
    finite = np.isfinite(product)
    trusted = finite if flagged is None or not (finite & ~flagged).any() else finite & ~flagged
    transmission, doubt = np.full(f.shape, np.nan, complex), np.zeros(f.shape, bool)
    if not (trusted & (product != 0)).any():
        transmission[finite] = np.sqrt(product[finite])
        return SignChoice(transmission, doubt, "there is no transmission to give a sign to", ())
    kept = slice(None) if finite.all() else finite
    omega, size = 2 * np.pi * f[kept], np.sqrt(np.abs(product[kept]))
    cutoff = 0.0 if line is None else 2 * np.pi * line.cutoff
    guided = np.sqrt(np.maximum(omega**2 - cutoff**2, 0)) if 0 < cutoff < omega[-1] else None
    root = continuous_root(product[kept], trusted[kept], _models(omega, guided, delay or 0))
    if phase is not None:
        verdict, main, anchor = _by_phase(root, omega, trusted[kept], phase, delay)
        transmission[kept] = phasor(root.phase) * (-size if verdict.flip else size)
        doubt[kept] = ~main | (not verdict.settled)
        shown = int(np.flatnonzero(finite)[anchor])
        return _described(f, transmission, doubt & trusted, verdict, shown)
    trusted_size = np.where(trusted[kept], size, 0)
    main = _main_stretch(root, trusted_size)
    at = thinned(np.flatnonzero(main & trusted[kept]), 400)
    curve = _Curve(omega[at], None if guided is None else guided[at], root.phase[at], size[at])
    verdict = _by_extrapolation(curve) if delay is None else _by_delay(curve, delay)
    if verdict.settled and _too_coarse(root.surprise, omega, delay):
        remedy = _ASK_POINTS + f", or {_ASK_DELAY}" * (delay is None)
        verdict = _Verdict(verdict.flip, False, _COARSE, remedy=remedy)
    elif verdict.settled and _unresolved(trusted_size, size[at]):
        verdict = _Verdict(verdict.flip, False, "too few points lie in the pass band to follow it")
    elif verdict.settled and delay and curve.is_filled_section(not verdict.flip, delay):
        reason = "it transmits like a dielectric in the guide, whose sign is not that of its delay"
        verdict = _Verdict(not verdict.flip, False, reason)
    transmission[kept] = phasor(root.phase) * (-size if verdict.flip else size)
    doubt[kept] = ~main | (not verdict.settled)
    shown = int(np.flatnonzero(finite)[at[0]])
    return _described(f, transmission, doubt & trusted, verdict, shown, ask_phase=takes_phase)


def checked_delay(delay: float | None) -> float | None:
    if delay is None:
        return None
    value = real_array(delay, "the delay")
    if value.ndim or abs(value) > 1e-3:
        raise InputError(f"the delay must be one number in seconds, as in 100e-12, not {delay}")
    return float(value)


def checked_phase(phase: Phase | None, f: Real) -> Phase | None:
    if phase is None:
        return None
    pair = real_array(phase, "the phase")
    if pair.shape != (2,):
        raise InputError("the phase must be a frequency in Hz and degrees, as in (10e9, -120)")
    if not f[0] * (1 - 1e-6) <= pair[0] <= f[-1] * (1 + 1e-6):
        at, low, high = (format_quantity(x, "frequency") for x in (pair[0], f[0], f[-1]))
        raise InputError(f"the phase is given at {at}, outside the sweep from {low} to {high}")
    return float(pair[0]), float(pair[1])


def _by_phase(
    root: Root, omega: Real, trusted: Mask, phase: Phase, delay: float | None
) -> tuple[_Verdict, Mask, int]:
    """Return the verdict, the points that it holds for, and the one nearest to the stated phase."""
    at, stated = (
        2 * np.pi * phase[0],
        f"{phase[1]:g} deg at {format_quantity(phase[0], 'frequency')}",
    )
    tied = np.flatnonzero(trusted & (root.stretch >= 0))
    anchor = int(tied[np.abs(omega[tied] - at).argmin()]) if tied.size else 0
    main = np.asarray(root.stretch == root.stretch[anchor])
    miss = float(np.interp(at, omega[main], root.phase[main])) - np.radians(phase[1])
    flip, step = bool(np.cos(miss) < 0), float(np.diff(omega).min(initial=np.inf))
    if not omega[main][0] * (1 - 1e-6) <= at <= omega[main][-1] * (1 + 1e-6):
        reason = f"S21 is not known well where its phase is stated ({stated}); choose another place"
    elif _off_axis(miss) > _FAR:
        reason = f"both signs are about as far from the stated {stated}"
    elif omega.size > 1 and _too_coarse(root.surprise, omega, delay, longest=0):
        reason = f"{_COARSE}; {_ASK_POINTS}"
    else:
        sparse = omega.size > 1 and delay is None and np.pi / step < _USUAL_DELAY
        reason = f"by the phase of {stated}" + ", followed in coarse steps" * sparse
        return _Verdict(flip, True, reason, sparse), main, anchor
    return _Verdict(flip, False, reason), main, anchor


def _described(
    f: Real, s21: Complex, doubt: Mask, verdict: _Verdict, shown: int, *, ask_phase: bool = False
) -> SignChoice:
    if not verdict.settled:
        reason, advice = verdict.reason, ""
        if ask_phase:
            then = f"; if it stays open, {_ASK_POINTS}" if reason == _COARSE else " to settle it"
            advice = f" {_ASK_PHASE}{then}."
        elif verdict.remedy:
            reason += f"; {verdict.remedy}"
        where = format_quantity(f[shown], "frequency")
        taken = f"{round(np.angle(s21[shown], deg=True))} deg at {where}"
        finding = Finding(
            "sign-open",
            f"The sign of S21 is open: its phase is given as {taken}, and may be 180 deg from "
            f"that, because {reason}.{advice}",
        )
        return SignChoice(s21, doubt, f"open: {reason}", (finding,))
    how = f"{'assumed' if verdict.assumed else 'settled'} {verdict.reason}"
    if not doubt.any():
        return SignChoice(s21, doubt, how, (), verdict.assumed)
    where = describe_bands(f, doubt)
    finding = Finding(
        "sign-open",
        f"The sign of S21 is open at {where}: its phase cannot be followed that far, across a "
        "notch, a gap or a jump. More points or less noise there would help.",
        bands(f, doubt),
    )
    return SignChoice(s21, doubt, f"open at {where}; elsewhere {how}", (finding,), verdict.assumed)


def _models(omega: Real, guided: Real | None, delay: float) -> list[tuple[Real, float]]:
    if guided is None:
        return [(omega, delay)]
    return [(omega, delay), *((guided, x) for x in _guide_delays(omega, guided, delay))]


def _guide_delays(omega: Real, guided: Real, delay: float) -> list[float]:
    """A guide's length over c, if `delay` is its phase delay, that ratio, or its group delay."""
    middle = (omega[0] + omega[-1]) / 2
    slowing = max(float(np.interp(middle, omega, guided) / middle), 0.1)
    return [delay / slowing, delay, delay * slowing]


def _main_stretch(root: Root, size: Real) -> Mask:
    """Choose the lowest stretch that transmits well: a rough delay is best at low frequencies."""
    if not root.stretch.any():
        return np.ones(size.size, bool)
    size = np.where(root.stretch >= 0, size, -1)
    return np.asarray(root.stretch == root.stretch[np.argmax(size >= size.max() / 2)])


def _unresolved(size: Real, followed: Real) -> bool:
    """Whether the points that were followed hardly sample a pass band."""
    return bool((followed >= size.max() / 2).sum() < min(4, size.size / 2))


def _too_coarse(
    surprise: float, omega: Real, delay: float | None, longest: float = _LONG_DELAY
) -> bool:
    step = float(np.diff(omega).min(initial=omega[-1]))
    if delay is None:
        # Delays pi/step apart look alike, and a phase that rises steadily is such an alias.
        sparse = omega.size < 200 and np.pi / step < longest
        return sparse or not -np.pi / 2 < surprise < _CLOSE
    leeway = 2 * _ROUGH * abs(delay) * step
    return bool(abs(surprise) > (2 * _FAR if leeway < np.pi else _CLOSE))


class _Curve:
    """A root's phase where the device transmits well, against the axis that straightens it."""

    def __init__(self, omega: Real, guided: Real | None, phase: Real, size: Real) -> None:
        strong = size >= size.max() / 2
        self.starts_strong = bool(strong[0])
        self._skirt = omega[: np.argmax(strong) + 1], phase[: np.argmax(strong) + 1]
        self.omega, self.phase, self.size = omega[strong], phase[strong], size[strong]
        self.guided = None if guided is None else guided[strong]
        self.axis, self.dispersive, self.plain = self.omega, False, guided is None
        if self.guided is not None and self.omega.size > 3 and np.ptp(self.guided) > 0:
            in_air, in_guide = (_scatter(x, self.phase) + 1e-9 for x in (self.omega, self.guided))
            self.dispersive, self.plain = in_guide < 0.7 * in_air, in_air < 0.5 * in_guide
            self.axis = self.guided if self.dispersive else self.omega
        self.low = slice(max(int(np.searchsorted(self.axis, 3 * self.axis[0])), 6))
        self._bottom = self.omega <= 1.2 * self.omega[0]
        self.reach = self.axis[self.low][-1] / max(self.axis[0], 1e-30)
        self.delay, self.intercept, self.error = _extrapolated(
            self.axis[self.low], self.phase[self.low]
        )

    def points_to(self, within: float) -> bool:
        """Whether the phase surely goes to 0 or 180 degrees at zero frequency."""
        return _off_axis(self.intercept) + self.error < within

    @property
    def clear_cut(self) -> bool:
        """A device that blocks low frequencies, or is seen over less than an octave, may invert."""
        if not (self.starts_strong and self.reach >= 2 and self.points_to(_CLOSE)):
            return False
        return bool(self.size[0] > 0.85 * np.median(self.size[self.low]))

    def turns_below(self, delay: float) -> bool:
        """Whether a zero or a filter's skirt turns the phase over before the device transmits."""
        omega, phase = self._skirt
        beyond = phase - phase[-1] + delay * (omega - omega[-1])
        return bool(np.abs(beyond).max() > 2 * _FAIR)

    def is_filled_section(self, flip: bool, delay: float) -> bool:
        """Whether a dielectric in the guide explains this root, and better than the other."""
        root, guided = polar(-self.size if flip else self.size, self.phase), self.guided
        return guided is not None and fits_filled_section(self.omega, guided, root, abs(delay))

    def offset(self, expected: Real) -> float:
        """The phase beyond what is expected, at the low end of the band."""
        beyond = (self.phase - expected)[self._bottom]
        return cmath.phase(np.exp(1j * beyond).sum())

    def opposes(self, expected: Real) -> bool:
        """Whether the other root is the nearer to the expected phase."""
        return math.cos(self.offset(expected)) < 0

    def follows(self, expected: Real, within: float) -> bool:
        """Whether one of the two roots stays near the expected phase over the whole band."""
        along = np.cos(self.phase - expected) * np.sign(np.cos(self.offset(expected)))
        return bool(np.count_nonzero(along > math.cos(within)) / along.size >= 0.9)


def _off_axis(angle: float) -> float:
    return abs(math.remainder(angle, math.pi))


def _line(x: Real, y: Real) -> tuple[float, float, Real]:
    """Return the value at zero, the slope and the residuals of a straight line."""
    middle, level = x.sum() / x.size, y.sum() / x.size
    centred = x - middle
    slope = centred @ y / (centred @ centred)
    return float(level - slope * middle), float(slope), y - level - slope * centred


def _scatter(x: Real, y: Real) -> float:
    residuals = _line(x, y)[2]
    return float(np.sqrt(residuals @ residuals / (x.size - 2)))


def _extrapolated(axis: Real, phase: Real) -> tuple[float, float, float]:
    """Return the delay, the phase at zero, and a bound on its error from noise and curvature."""
    if axis[0] == axis[-1]:
        return 0.0, float(phase[0]), np.inf
    x = axis / axis[-1]
    intercept, slope, residuals = _line(x, phase - phase[0])
    error = np.inf
    if x.size > 3:
        at_zero, _, parabola = _line(x, x * x)
        bend = abs(at_zero * (parabola @ residuals) / (parabola @ parabola))
        centred = x - x.sum() / x.size
        lever = np.sqrt((x @ x) / x.size / (centred @ centred))
        error = bend + (1 + 2 * lever) * np.sqrt(residuals @ residuals / (x.size - 2))
    return -slope / float(axis[-1]), intercept + float(phase[0]), float(error)


def _by_extrapolation(curve: _Curve) -> _Verdict:
    # From a narrow band the extrapolation is noise, and the root nearest to 0 deg is as good.
    guess = curve.intercept if curve.reach > 1.1 else curve.phase[0]
    flip = bool(np.cos(guess) < 0)
    if not curve.clear_cut:
        reason = "the measured phase alone does not decide it"
        return _Verdict(flip, False, reason, remedy=_ASK_DELAY)
    end, delay = "cutoff" if curve.dispersive else "zero frequency", _time(curve.delay)
    reason = f"by following the phase to {end} (a delay of {delay}, taken not to invert)"
    return _Verdict(flip, True, reason, assumed=curve.guided is not None)


def _by_delay(curve: _Curve, delay: float) -> _Verdict:
    stated, measured = f"the delay of {_time(delay)}", _by_extrapolation(curve)
    literal, (expected, rivals) = -delay * curve.omega, _expected_phases(curve, delay)
    flip, miss = curve.opposes(expected), _off_axis(curve.offset(expected))
    if any(curve.opposes(rival) != flip and curve.follows(rival, _NEAR) for rival in rivals):
        exact = _off_axis(float(np.median(curve.phase - literal))) < _EXACT
        if exact and not curve.dispersive and curve.follows(literal, 2 * _EXACT):
            # Ripple hides how the phase bends, but no other meaning fits as well.
            return _Verdict(curve.opposes(literal), True, f"by {stated}")
        reason = f"in this guide {stated} gives one sign as a phase delay, and the other as a group"
        return _Verdict(curve.opposes(literal) if exact else flip, False, reason + " delay")
    if curve.turns_below(delay):
        reason = f"its phase turns over below the pass band, which {stated} does not describe"
        return _Verdict(flip, False, reason)
    if _fits_badly(curve, expected, literal) and not measured.settled:
        reason = f"the measured phase fits {stated} badly"
        if _similar(curve.delay, delay):
            return _Verdict(curve.opposes(literal), False, reason)
        return _Verdict(bool(np.cos(curve.phase - literal).sum() < 0), False, reason)
    straight = curve.reach >= 1.3 and curve.points_to(_FAIR)
    if straight and measured.flip != flip:
        # Too near the measured slope to be meant otherwise, but too far to count the turns.
        merely_rough = _similar(curve.delay, delay) and not curve.follows(expected, _FAIR)
        if merely_rough and measured.settled:
            return measured
        reason = f"{stated} gives one sign, and the measured slope ({_time(curve.delay)}) the other"
        return _Verdict(measured.flip if merely_rough else flip, False, reason)
    short = _ROUGH * abs(expected[0]) + miss < np.pi / 2
    if (straight and miss < _FAR) or (short and curve.follows(expected, _FAR)):
        return _Verdict(flip, True, f"by {stated}")
    if measured.settled:
        return measured
    reason = (
        f"{stated} would have to be right to {_time(np.pi / 2 / max(curve.omega[0], 1.0))}, "
        "and the measured phase does not confirm it"
    )
    if not _similar(curve.delay, delay):
        # The delay does not describe the slope, so no end of the band is better than the other.
        flip = bool(np.cos(curve.phase - expected).sum() < 0)
    return _Verdict(flip, False, reason)


def _fits_badly(curve: _Curve, expected: Real, literal: Real) -> bool:
    """In a guide, a filled section has another phase than any reading of its delay gives."""
    if curve.guided is None or curve.omega.size < 4:
        return False
    if curve.opposes(expected) != curve.opposes(literal):
        # Only a close fit may overrule the delay as it was given.
        return _off_axis(curve.offset(expected)) > _CLOSE and curve.follows(literal, _FAR)
    gained = _line(curve.omega / curve.omega[-1], curve.phase - expected)[1]
    gained *= 1 - curve.omega[0] / curve.omega[-1]
    return bool(abs(gained) > max(_NEAR, 3 * _ROUGH * np.ptp(expected)))


def _expected_phases(curve: _Curve, delay: float) -> tuple[Real, list[Real]]:
    """Return the phase that the delay most likely stands for, and others that it may stand for."""
    literal = -delay * curve.omega
    if curve.guided is None or curve.plain or delay <= 0:
        return literal, []
    lengths = _guide_delays(curve.omega, curve.guided, delay)
    if not curve.dispersive:
        return literal, [-length * curve.guided for length in lengths[1:]]
    length = min(lengths, key=lambda length: abs(length - curve.delay))
    return (-length * curve.guided, [literal]) if _similar(curve.delay, length) else (literal, [])


def _similar(measured: float, stated: float) -> bool:
    return stated / 1.5 < measured < stated * 1.5


def _time(seconds: float) -> str:
    return format_quantity(round(seconds, 15) + 0.0, "time", 3)
