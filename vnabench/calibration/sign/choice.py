"""The sign of S21, where only the product S12*S21 of a reciprocal device is measured.

A phase that the user states at one frequency settles it. Failing that, `witnesses` weighs the delay
and the measured phase. Either way, the sweep must be fine enough to carry the sign across the band.
"""

from dataclasses import dataclass

import numpy as np

from vnabench.calibration.numerics.least_squares import phasor
from vnabench.calibration.numerics.sampling import thinned
from vnabench.calibration.sign.continuity import Root, continuous_root
from vnabench.calibration.sign.witnesses import (
    ASK_DELAY,
    CLOSE,
    FAR,
    ROUGH,
    Curve,
    Verdict,
    by_delay,
    by_extrapolation,
    guide_delays,
    off_axis,
)
from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Mask, Real, real_array
from vnabench.network.grid import bands, describe_bands
from vnabench.network.lines import Line
from vnabench.units import format_quantity

# With no delay given, a sweep must be fine enough to follow one of this many seconds.
_LONG_DELAY = 3e-9
# With a phase given, a sweep that could not follow a delay of this many seconds settles nothing.
_USUAL_DELAY = 1e-9
_ASK_PHASE = "Give its rough 'phase' at one frequency"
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
    if phase is None:
        verdict, main, anchor = _by_witnesses(root, omega, guided, size, trusted[kept], delay)
    else:
        verdict, main, anchor = _by_phase(root, omega, trusted[kept], phase, delay)
    transmission[kept] = phasor(root.phase) * (-size if verdict.flip else size)
    doubt[kept] = ~main | (not verdict.settled)
    shown, ask_phase = int(np.flatnonzero(finite)[anchor]), takes_phase and phase is None
    return _described(f, transmission, doubt & trusted, verdict, shown, ask_phase)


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


def _by_witnesses(
    root: Root, omega: Real, guided: Real | None, size: Real, trusted: Mask, delay: float | None
) -> tuple[Verdict, Mask, int]:
    """Return the verdict, the points that it holds for, and the first trusted one of them."""
    size = np.where(trusted, size, 0)
    main = _main_stretch(root, size)
    at = thinned(np.flatnonzero(main & trusted), 400)
    curve = Curve(omega[at], None if guided is None else guided[at], root.phase[at], size[at])
    verdict = by_extrapolation(curve) if delay is None else by_delay(curve, delay)
    if verdict.settled and _too_coarse(root.surprise, omega, delay):
        remedy = _ASK_POINTS + f", or {ASK_DELAY}" * (delay is None)
        verdict = Verdict(verdict.flip, False, _COARSE, remedy=remedy)
    elif verdict.settled and _unresolved(size, size[at]):
        verdict = Verdict(verdict.flip, False, "too few points lie in the pass band to follow it")
    elif verdict.settled and delay and curve.is_filled_section(not verdict.flip, delay):
        reason = "it transmits like a dielectric in the guide, whose sign is not that of its delay"
        verdict = Verdict(not verdict.flip, False, reason)
    return verdict, main, int(at[0])


def _by_phase(
    root: Root, omega: Real, trusted: Mask, phase: Phase, delay: float | None
) -> tuple[Verdict, Mask, int]:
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
    elif off_axis(miss) > FAR:
        reason = f"both signs are about as far from the stated {stated}"
    elif omega.size > 1 and _too_coarse(root.surprise, omega, delay, longest=0):
        reason = f"{_COARSE}; {_ASK_POINTS}"
    else:
        sparse = omega.size > 1 and delay is None and np.pi / step < _USUAL_DELAY
        reason = f"by the phase of {stated}" + ", followed in coarse steps" * sparse
        return Verdict(flip, True, reason, sparse), main, anchor
    return Verdict(flip, False, reason), main, anchor


def _described(
    f: Real, s21: Complex, doubt: Mask, verdict: Verdict, shown: int, ask_phase: bool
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
    return [(omega, delay), *((guided, x) for x in guide_delays(omega, guided, delay))]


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
        return sparse or not -np.pi / 2 < surprise < CLOSE
    leeway = 2 * ROUGH * abs(delay) * step
    return bool(abs(surprise) > (2 * FAR if leeway < np.pi else CLOSE))
