"""The usual mistakes at a sliding-short bench, each tried as an explanation of a poor fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from vnabench.calibration.numerics.bilinear import fit_bilinear
from vnabench.calibration.numerics.least_squares import power, squared_norm
from vnabench.calibration.sliding.conditioning import FitDiagnosis
from vnabench.calibration.sliding.drift import fit_drift
from vnabench.calibration.sliding.model import Linearized, Slide
from vnabench.calibration.sliding.positions import fitted_positions
from vnabench.calibration.sliding.propagation import best_departure, mismatch, refined_gamma
from vnabench.calibration.sliding.solution import Solution
from vnabench.findings import Code, Finding
from vnabench.network.arrays import Complex, Indices, Real
from vnabench.network.lines import SPEED_OF_LIGHT, WAVEGUIDES, Coax, Line, Waveguide
from vnabench.units import format_quantity, unit_factor

_UNITS = ("mm", "m", "cm", "inch", "um", "mil")
# An explanation must cut the sum of squares by this factor, and by more than chance could.
_BETTER, _CHANCE = 3.0, 1e-5
# A simpler explanation is preferred unless a later one leaves this many times less.
_SIMPLER = 2.5
# Of a drift and a wrong line, one must leave this many times less to be named alone.
_TOLD_APART = 1.5
_EVERYWHERE = np.ones(1, bool)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A solution at a few frequencies, `at`, with the fit and the readings' spreads there."""

    solution: Solution
    linear: Linearized
    at: Indices
    spreads: Real

    @property
    def readings(self) -> Complex:
        return self.linear.fit.readings

    def level(self, squares: Real, spare: int) -> float:
        """Return a typical sum of squares for each spare reading. No fit at all counts as poor."""
        bounded = np.clip(np.fmin(squares, self.spreads), 1e-16 * self.spreads, None)
        return float(np.mean(bounded**0.5) ** 2 / spare)

    @cached_property
    def present(self) -> float:
        return self.level(self.linear.fit.sum_of_squares, self.linear.spare)

    @cached_property
    def signal(self) -> float:
        return self.level(self.spreads, len(self.readings))

    def convincing(self, level: float, spare: int) -> bool:
        ratio = level / self.present
        # With few readings to spare, a smooth error can shrink by luck at all frequencies at once.
        better = _BETTER * max(4 / spare, 1)
        return bool(ratio < 1 / better and ratio ** (spare * self.at.size) < _CHANCE)

    @property
    def suggestive(self) -> bool:
        """Whether the residual is gross, or a linear estimate says that one cause may remove it."""
        linear, slide = self.linear, self.solution.slide
        fit, spare = linear.fit, linear.spare - 1
        # On a fine grid a smooth misfit has shown by now. Only a noisy reading may still hide.
        fine = self.solution.readings.f.size > 1000
        if self.present > self.signal / (50 if fine else 1000):
            return True
        shares = np.nansum(power(fit.residuals), axis=1)
        if spare < 1 or (fine and shares.max() < 2 * shares.mean()):
            return False
        left = fit.sum_of_squares - power(fit.residuals) / linear.redundancy
        if slide is not None and linear.positions is None:
            column = linear.left_over(linear.turn * slide.positions[:, None])
            gain = power((column.conj() * fit.residuals).sum(0)) / squared_norm(column)
            left = np.vstack([left, fit.sum_of_squares - gain])
        return self.convincing(self.level(left[np.nansum(left, axis=1).argmin()], spare), spare)


@dataclass(frozen=True, eq=False)
class _Explanation:
    """What is left with the mistake undone. A `grave` one leaves nothing of the result."""

    code: Code
    squares: Real
    spare: int
    claim: str
    remedy: str
    grave: bool = False
    suspect: int | None = None


def likeliest_mistake(evidence: Evidence) -> FitDiagnosis | None:
    """Return the simplest explanation that removes most of the residual, if there is one."""
    best, least = None, np.inf
    for explanation in _explanations(evidence):
        level = evidence.level(explanation.squares, explanation.spare)
        close = level < max(evidence.present / 100, evidence.signal / 300)
        if close and evidence.convincing(level, explanation.spare) and level * _SIMPLER < least:
            best, least = explanation, level
    if best is None:
        return None
    if best.code in ("inexact-line", "slide-drift") and not best.grave:
        best = _drift_or_line(evidence, best)
        least = evidence.level(best.squares, best.spare)
    count = len(evidence.readings)
    before = np.sqrt(evidence.present * evidence.linear.spare / count)
    finding = Finding(
        best.code,
        f"{best.claim}: the residual, {before:.2g} rms, is larger than the noise explains, and "
        f"would fall to {np.sqrt(least * best.spare / count):.2g}. {best.remedy}",
    )
    return FitDiagnosis((finding,), _EVERYWHERE & best.grave, best.suspect)


def reversed_scale(evidence: Evidence) -> FitDiagnosis | None:
    """A scale that runs backwards fits perfectly, but turns |S22| into its reciprocal."""
    fit, slide = evidence.linear.fit, evidence.solution.slide
    size = np.abs(fit.g).mean(0)
    if slide is None or np.mean(np.abs(fit.c) * size < 1) > 0.2:
        return None
    mirrored = fit_bilinear(size**2 / fit.g, evidence.readings)
    good = mirrored.sum_of_squares < 0.01 * evidence.spreads
    passive = np.abs(evidence.readings).max(0) < 1.1
    if np.mean(good & passive & (np.abs(mirrored.c) * size < 1)) < 0.7:
        return None
    finding = Finding(
        "reversed-scale",
        "The position scale runs the wrong way: as given |S22| exceeds 1, and reversed it does "
        "not. Positions must grow as the short moves away from the device; check the stage's "
        "direction and the order of the readings. Failing that, the load was exchanged with "
        "another of the calibration standards, which looks the same.",
    )
    return FitDiagnosis((finding,), _EVERYWHERE)


def odd_correction(corrections: Real) -> int | None:
    """Return the index of the one position whose correction is far from all the others."""
    if corrections.size < 5:
        return None
    k = int(np.abs(corrections - np.median(corrections)).argmax())
    others = np.delete(corrections, k)
    return k if abs(corrections[k] - others.mean()) > 8 * others.std(ddof=1) else None


def _explanations(evidence: Evidence) -> Iterator[_Explanation]:
    """Yield explanations, from those that assume least to those with the most unknowns."""
    solution = evidence.solution
    if solution.nominal is None or solution.slide is None:
        yield _exchanged(evidence, evidence.linear.fit.g)
        yield from _one_bad_reading(evidence, None)
        return
    nominal, slide = solution.nominal.at(evidence.at), solution.slide.at(evidence.at)
    yield _wrong_unit(evidence, nominal)
    yield from _wrong_line(evidence, nominal)
    yield _exchanged(evidence, replace(slide, positions=nominal.positions).terminations())
    if evidence.linear.positions is None:
        yield _inexact_line(evidence, nominal)
    yield _drift(evidence)
    yield from _one_bad_reading(evidence, slide)
    yield from _more_unknowns(evidence, slide)


def _best_of(evidence: Evidence, trials: list[Complex]) -> tuple[int, Real, int]:
    """Return which set of terminations suits best, its sums of squares, and its spare readings."""
    best = int(mismatch(np.stack(trials, axis=1), evidence.readings).argmin())
    fit = fit_bilinear(trials[best], evidence.readings, steps=10)
    return best, fit.sum_of_squares, len(fit.g) - 3


def _wrong_unit(evidence: Evidence, slide: Slide) -> _Explanation:
    mix_ups: dict[float, str] = {}
    for meant in _UNITS:
        for read in _UNITS:
            factor = float(f"{unit_factor(meant, 'length') / unit_factor(read, 'length'):.9g}")
            mix_ups.setdefault(factor, f"as if numbers in {meant} had been taken as {read}")
    del mix_ups[1]
    mix_ups |= {0.5: "as if they were the path there and back", 2: "as from a wrong screw pitch"}
    # Among aliases, the one with the least travel comes first.
    factors = sorted(mix_ups)
    trials = [replace(slide, positions=slide.positions * x).terminations() for x in factors]
    best, squares, spare = _best_of(evidence, trials)
    factor = factors[best]
    claim = (
        f"The positions seem to be in the wrong unit, {mix_ups[factor]}, and should be "
        f"{factor:.4g} times as large"
    )
    return _Explanation(
        "wrong-unit", squares, spare, claim, "Check their unit and scale.", grave=True
    )


def _wrong_line(evidence: Evidence, slide: Slide) -> Iterator[_Explanation]:
    lowest = evidence.solution.readings.f[0]
    guides = (Waveguide(name) for name in WAVEGUIDES)
    lines: list[Line] = [Coax(), *(x for x in guides if lowest / 3 < x.cutoff < lowest)]
    lines = [x for x in lines if abs(x.cutoff - slide.line.cutoff) > 0.005 * x.cutoff]
    if lines:
        trials = [replace(slide, gamma=x.gamma(slide.f)).terminations() for x in lines]
        best, squares, spare = _best_of(evidence, trials)
        what = "guide size" if slide.line.cutoff and lines[best].cutoff else "kind of line"
        claim = f"The {what} seems wrong, as the readings suit {lines[best]} and not {slide.line}"
        yield _Explanation("wrong-line", squares, spare, claim, "Check the line.", grave=True)


def _inexact_line(evidence: Evidence, slide: Slide) -> _Explanation:
    departure, line = best_departure(evidence.readings, slide), slide.line
    found = replace(slide, gamma=departure.gamma(slide))
    squares = fit_bilinear(found.terminations(), evidence.readings, steps=10).sum_of_squares
    (gamma, f), factor = departure.reference, departure.factor
    added = (factor**2 - 1) * gamma.imag**2
    scale = f"positions {factor:.5g} times as large"
    if isinstance(line, Coax):
        eps_r = line.eps_r * factor**2
        like = f"eps_r = {eps_r:.5g}, or {scale}" if eps_r >= 1 else scale
    elif departure.cause == "width":
        width = np.pi / np.sqrt(max((np.pi / line.a) ** 2 - added, 1e-6))
        like = f"a guide width of {format_quantity(width, 'length', 4)}"
    elif departure.cause == "filling":
        like = f"eps_r = {line.eps_r + added * (SPEED_OF_LIGHT / (2 * np.pi * f)) ** 2:.5g}"
    else:
        like = scale
    claim = f"The line or the scale is not as stated ({line}), since the readings suit {like}"
    remedy = "Correct it, or fit the propagation constant."
    return _Explanation(
        "inexact-line", squares, len(found.positions) - 3, claim, remedy, abs(factor - 1) > 0.05
    )


def _drift(evidence: Evidence) -> _Explanation:
    squares, turn = fit_drift(evidence.linear, evidence.solution.readings.f[evidence.at])
    claim = f"The analyser or its cable seems to have drifted during the slide, by {turn:.2g} deg"
    remedy = "Let the bench settle, and measure again; fitting the line would make it worse."
    return _Explanation("slide-drift", squares, evidence.linear.spare, claim, remedy)


def _drift_or_line(evidence: Evidence, best: _Explanation) -> _Explanation:
    """The two look much alike, and the cure for a wrong line is harmful in a drift."""
    drift, nominal = _drift(evidence), evidence.solution.nominal
    if nominal is None or evidence.linear.positions is not None:
        return best
    line = best if best.code == "inexact-line" else _inexact_line(evidence, nominal.at(evidence.at))
    of_drift, of_line = (evidence.level(x.squares, x.spare) for x in (drift, line))
    if of_drift * _TOLD_APART < of_line:
        return drift
    if of_line * _TOLD_APART < of_drift:
        return line
    remedy = (
        "A steady drift fits about as well, and fitting the propagation constant would make that "
        "worse. To tell them apart, take every second position going out and the rest coming back."
    )
    return replace(drift if of_drift < of_line else line, remedy=remedy)


def _exchanged(evidence: Evidence, g: Complex) -> _Explanation:
    count = len(g)
    pairs = [(i, j) for i, j in combinations(range(count), 2) if count <= 16 or j == i + 1]
    trials = [g[[{i: j, j: i}.get(k, k) for k in range(count)]] for i, j in pairs]
    best, squares, spare = _best_of(evidence, trials)
    first, second = (evidence.solution.readings.names[k] for k in pairs[best])
    claim = f"It seems that {first} and {second} were exchanged"
    return _Explanation("swapped-readings", squares, spare, claim, "Check their order.", grave=True)


def _one_bad_reading(evidence: Evidence, slide: Slide | None) -> Iterator[_Explanation]:
    spare, g = evidence.linear.spare - 1, evidence.linear.fit.g
    if spare < 1:
        return

    def without(k: int) -> Real:
        readings = np.delete(evidence.readings, k, 0)
        if slide is None or evidence.linear.positions is None:
            return fit_bilinear(np.delete(g, k, 0), readings, steps=10).sum_of_squares
        others = replace(slide, positions=np.delete(slide.positions, k))
        return refined_gamma(readings, others, 8)[1]

    left = [without(k) for k in range(len(g))]
    levels = [evidence.level(squares, spare) for squares in left]
    k, runner_up = (int(x) for x in np.argsort(levels)[:2])
    if levels[runner_up] < 1.5 * levels[k]:
        return
    yield _bad_reading(evidence, k, left[k], spare)


def _bad_reading(evidence: Evidence, k: int, squares: Real, spare: int) -> _Explanation:
    label, nominal = evidence.solution.readings.names[k], evidence.solution.nominal
    name = label if nominal is None else label.at(nominal.positions[k])
    claim = f"Only {name} disagrees with the others"
    return _Explanation(
        "bad-position", squares, spare, claim, "Measure it again, or leave it out.", suspect=k
    )


def _more_unknowns(evidence: Evidence, slide: Slide) -> Iterator[_Explanation]:
    readings, spare = evidence.readings, evidence.linear.spare
    free_gamma = evidence.linear.positions is not None
    if spare > 1 and not free_gamma:
        claim = "The line's loss or phase constant is not as stated"
        remedy = "Correct the line, or fit the propagation constant."
        yield _Explanation(
            "inexact-line", refined_gamma(readings, slide, 8)[1], spare - 1, claim, remedy
        )
    if evidence.solution.equations is None and evidence.at.size >= 8:
        ignored = np.zeros(evidence.at.size, bool)
        found, fit = fitted_positions(readings, slide, ignored, free_gamma=free_gamma, steps=6)
        if (k := odd_correction(found.positions - slide.positions)) is not None:
            yield _bad_reading(evidence, k, fit.sum_of_squares, spare)
        size = format_quantity(float(np.std(found.positions - slide.positions)), "length", 2)
        claim = f"The positions seem to be off by about {size} rms"
        remedy = "Fit the positions, or state their uncertainty."
        yield _Explanation("inexact-positions", fit.sum_of_squares, spare, claim, remedy)
