"""The two witnesses to the sign of S21: a rough delay, and the phase followed to zero frequency.

One must be clear, and the other must not contradict it. A device may be half a turn from its delay,
or from zero at a guide's cutoff, with much the same slope; so a sign that rests on those is only
assumed.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from vnabench.calibration.numerics.least_squares import polar
from vnabench.calibration.sign.filled_guide import fits_filled_section
from vnabench.network.arrays import Real
from vnabench.units import format_quantity

# The share by which a rough delay may be off.
ROUGH = 0.15
_EXACT, CLOSE, _NEAR, _FAIR, FAR = np.radians([8, 25, 45, 60, 75])
ASK_DELAY = "give the device's phase delay, -phase / (2 pi f)"


@dataclass(frozen=True)
class Verdict:
    flip: bool
    settled: bool
    reason: str
    assumed: bool = True
    #: What would help, where no phase can be given.
    remedy: str = ""


class Curve:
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
        return off_axis(self.intercept) + self.error < within

    @property
    def clear_cut(self) -> bool:
        """A device that blocks low frequencies, or is seen over less than an octave, may invert."""
        if not (self.starts_strong and self.reach >= 2 and self.points_to(CLOSE)):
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


def off_axis(angle: float) -> float:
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


def by_extrapolation(curve: Curve) -> Verdict:
    # From a narrow band the extrapolation is noise, and the root nearest to 0 deg is as good.
    guess = curve.intercept if curve.reach > 1.1 else curve.phase[0]
    flip = bool(np.cos(guess) < 0)
    if not curve.clear_cut:
        reason = "the measured phase alone does not decide it"
        return Verdict(flip, False, reason, remedy=ASK_DELAY)
    end, delay = "cutoff" if curve.dispersive else "zero frequency", _time(curve.delay)
    reason = f"by following the phase to {end} (a delay of {delay}, taken not to invert)"
    return Verdict(flip, True, reason, assumed=curve.guided is not None)


def by_delay(curve: Curve, delay: float) -> Verdict:
    stated, measured = f"the delay of {_time(delay)}", by_extrapolation(curve)
    literal, (expected, rivals) = -delay * curve.omega, _expected_phases(curve, delay)
    flip, miss = curve.opposes(expected), off_axis(curve.offset(expected))
    if any(curve.opposes(rival) != flip and curve.follows(rival, _NEAR) for rival in rivals):
        exact = off_axis(float(np.median(curve.phase - literal))) < _EXACT
        if exact and not curve.dispersive and curve.follows(literal, 2 * _EXACT):
            # Ripple hides how the phase bends, but no other meaning fits as well.
            return Verdict(curve.opposes(literal), True, f"by {stated}")
        reason = f"in this guide {stated} gives one sign as a phase delay, and the other as a group"
        return Verdict(curve.opposes(literal) if exact else flip, False, reason + " delay")
    if curve.turns_below(delay):
        reason = f"its phase turns over below the pass band, which {stated} does not describe"
        return Verdict(flip, False, reason)
    if _fits_badly(curve, expected, literal) and not measured.settled:
        reason = f"the measured phase fits {stated} badly"
        if _similar(curve.delay, delay):
            return Verdict(curve.opposes(literal), False, reason)
        return Verdict(bool(np.cos(curve.phase - literal).sum() < 0), False, reason)
    straight = curve.reach >= 1.3 and curve.points_to(_FAIR)
    if straight and measured.flip != flip:
        # Too near the measured slope to be meant otherwise, but too far to count the turns.
        merely_rough = _similar(curve.delay, delay) and not curve.follows(expected, _FAIR)
        if merely_rough and measured.settled:
            return measured
        reason = f"{stated} gives one sign, and the measured slope ({_time(curve.delay)}) the other"
        return Verdict(measured.flip if merely_rough else flip, False, reason)
    short = ROUGH * abs(expected[0]) + miss < np.pi / 2
    if (straight and miss < FAR) or (short and curve.follows(expected, FAR)):
        return Verdict(flip, True, f"by {stated}")
    if measured.settled:
        return measured
    reason = (
        f"{stated} would have to be right to {_time(np.pi / 2 / max(curve.omega[0], 1.0))}, "
        "and the measured phase does not confirm it"
    )
    if not _similar(curve.delay, delay):
        # The delay does not describe the slope, so no end of the band is better than the other.
        flip = bool(np.cos(curve.phase - expected).sum() < 0)
    return Verdict(flip, False, reason)


def _fits_badly(curve: Curve, expected: Real, literal: Real) -> bool:
    """In a guide, a filled section has another phase than any reading of its delay gives."""
    if curve.guided is None or curve.omega.size < 4:
        return False
    if curve.opposes(expected) != curve.opposes(literal):
        # Only a close fit may overrule the delay as it was given.
        return off_axis(curve.offset(expected)) > CLOSE and curve.follows(literal, FAR)
    gained = _line(curve.omega / curve.omega[-1], curve.phase - expected)[1]
    gained *= 1 - curve.omega[0] / curve.omega[-1]
    return bool(abs(gained) > max(_NEAR, 3 * ROUGH * np.ptp(expected)))


def _expected_phases(curve: Curve, delay: float) -> tuple[Real, list[Real]]:
    """Return the phase that the delay most likely stands for, and others that it may stand for."""
    literal = -delay * curve.omega
    if curve.guided is None or curve.plain or delay <= 0:
        return literal, []
    lengths = guide_delays(curve.omega, curve.guided, delay)
    if not curve.dispersive:
        return literal, [-length * curve.guided for length in lengths[1:]]
    length = min(lengths, key=lambda length: abs(length - curve.delay))
    return (-length * curve.guided, [literal]) if _similar(curve.delay, length) else (literal, [])


def _similar(measured: float, stated: float) -> bool:
    return stated / 1.5 < measured < stated * 1.5


def _time(seconds: float) -> str:
    return format_quantity(round(seconds, 15) + 0.0, "time", 3)


def guide_delays(omega: Real, guided: Real, delay: float) -> list[float]:
    """A guide's length over c, if `delay` is its phase delay, that ratio, or its group delay."""
    middle = (omega[0] + omega[-1]) / 2
    slowing = max(float(np.interp(middle, omega, guided) / middle), 0.1)
    return [delay / slowing, delay, delay * slowing]
