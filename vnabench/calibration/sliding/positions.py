"""Position self-calibration.

An error in a position is the same at every frequency, so a broad sweep determines it. The K real
corrections are fitted jointly, with each frequency's own unknowns projected out.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vnabench.calibration.numerics.bilinear import BilinearFit, blocks, fit_bilinear
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.sliding.model import Linearized, Slide, outside
from vnabench.calibration.sliding.propagation import refined_gamma
from vnabench.network.arrays import Complex, Indices, Mask, Real

# A frequency whose sum of squares exceeds this many times the median has its weight cut.
_OUTLYING = 10
# In radians at the top of the band.
_LONGEST_STEP, _PRECISE = 0.6, 0.01
# Below this share, the least flaw in the model would pass for a large error of position.
_LEAST_SHARE = 1e-4


class _Piece(NamedTuple):
    """Sums over frequency go piece by piece, so that the arrays stay in the processor's cache."""

    at: Indices
    basis: Complex
    shift: Complex


class PositionEquations:
    """The normal equations of the corrections. Frequencies that are `ignored` have no say.

    A pattern of corrections that the device could nearly mimic is left at zero, unless `greedy`.
    """

    def __init__(
        self, linear: Linearized, slide: Slide, ignored: Mask, *, greedy: bool = False
    ) -> None:
        self.linear, self._slide, self._greedy = linear, slide, greedy
        squares = linear.fit.rough_squares
        used = np.flatnonzero(~ignored & np.isfinite(squares))
        self._pieces = [self._piece(used[part]) for part in blocks(len(slide.positions), used.size)]
        used = np.concatenate([used[:0], *(piece.at for piece in self._pieces)])
        self._points, self.weights = max(used.size, 1), np.zeros(squares.size)
        if used.size:
            typical = _OUTLYING * np.median(squares[used]) + 1e-24
            self.weights[used] = 1 / np.fmax(squares[used] / typical, 1)

    def _piece(self, at: Indices) -> _Piece:
        linear = self.linear.at(at)
        sound = np.isfinite(linear.basis[-1, 0])
        if not sound.all():
            return self._piece(at[sound])
        return _Piece(at, linear.basis, linear.turn * self._slide.gamma[at])

    @cached_property
    def shift(self) -> Complex:
        """The change (K,F) in each reading when its position grows by a metre."""
        return np.asarray(self.linear.turn * self._slide.gamma)

    @cached_property
    def _patterns(self) -> tuple[Real, int]:
        """Return the determined patterns as columns, and the number of the others."""
        # A common offset only moves the reference plane, and a common scale only changes gamma.
        fixed = np.vander(self._slide.positions, 1 if self.linear.positions is None else 2)
        free = np.linalg.svd(fixed)[0][:, fixed.shape[1] :]
        kept, patterns = np.linalg.eigh(free.T @ self._weighted_normal @ free)
        patterns = free @ patterns
        share = kept / (self._diagonal(self.weights) @ patterns**2)
        determined = share > 1e-9 if self._greedy else self._worth_fitting(kept, share)
        return patterns[:, determined] / np.sqrt(kept[determined]), int((~determined).sum())

    def _worth_fitting(self, kept: Real, share: Real) -> Mask:
        """`share` is how much of each pattern's effect shows in the residuals."""
        squares = np.nansum(self.weights * self.linear.fit.rough_squares)
        variance = squares / (2 * self.linear.spare * self._points)
        phase_variance = variance / kept * 4 * power(self._slide.gamma).max()
        # Such a pattern adds no more error to the result than the noise of one frequency does.
        harmless = share > min(0.25 / self._points, 5e-3)
        # A large S22 crowds the positions' effect into a few readings, but not that of a flaw.
        mismatch = np.fmin(power(self.linear.fit.c * self._slide.reflection), 1)
        passed = 1 - float(self.weights @ mismatch) / self._points
        least = _LEAST_SHARE * np.clip(1.5 * passed, 0.2, 1) ** 3
        return np.asarray((share > least) & (harmless | (phase_variance < _PRECISE**2)))

    @property
    def determined(self) -> int:
        return int(self._patterns[0].shape[1])

    @property
    def undetermined(self) -> int:
        return self._patterns[1]

    def corrections(self, change: Complex) -> Real:
        """Return the corrections (K,) that a change (K,F) in the readings would bring about."""
        pull, patterns = np.zeros(len(change)), self._patterns[0]
        for at, basis, shift in self._pieces:
            pull += (shift.conj() * outside(basis, change.take(at, 1))).real @ self.weights[at]
        return np.asarray(patterns @ (pull @ patterns))

    def gain(self, corrections: Real) -> float:
        """Return by how much such corrections should lower the weighted sum of squares."""
        return float(corrections @ self._weighted_normal @ corrections)

    def corrected(self, change: Complex) -> Complex:
        """Return a change in the readings, less what those corrections take up."""
        return np.asarray(change - self.shift * self.corrections(change)[:, None])

    def scatter(self, variance: Real) -> Real:
        """Return independent errors (M,K) of the corrections, from white noise of `variance`."""
        patterns = self._patterns[0]
        weights = self.weights**2 * np.nan_to_num(variance)
        sizes, mixtures = np.linalg.eigh(patterns.T @ self._normal(weights) @ patterns)
        return np.asarray((patterns @ mixtures * np.sqrt(np.maximum(sizes, 0))).T)

    @cached_property
    def _weighted_normal(self) -> Real:
        return self._normal(self.weights)

    def _diagonal(self, weights: Real) -> Real:
        parts = (power(shift) @ weights[at] for at, _, shift in self._pieces)
        return sum(parts, np.zeros(self._slide.positions.size))

    def _normal(self, weights: Real) -> Real:
        normal = np.diag(self._diagonal(weights))
        for at, basis, shift in self._pieces:
            for absorbed in (basis * (shift.conj() * np.sqrt(weights[at]))).view(np.float64):
                normal -= absorbed @ absorbed.T
        return normal


def fitted_positions(
    readings: Complex, slide: Slide, ignored: Mask, *, free_gamma: bool, steps: int = 30
) -> tuple[Slide, BilinearFit]:
    """Return the slide with corrected positions, and the fit that goes with it."""
    fit, stated = fit_bilinear(slide.terminations(), readings), slide.positions
    turn = 2 * float(np.abs(slide.gamma).max())
    for _ in range(steps):
        linear = Linearized(fit, slide.positions if free_gamma else None)
        equations = PositionEquations(linear, replace(slide, positions=stated), ignored)
        step = equations.corrections(fit.residuals)
        cost = np.nansum(equations.weights * fit.sum_of_squares)
        phase = turn * np.abs(step).max()
        # Done once the step is a small part of the corrections' own standard deviation.
        if phase < 1e-12 or equations.gain(step) * readings.size < 1e-3 * cost:
            break
        step *= min(1, _LONGEST_STEP / phase)
        for share in (1, 0.3, 0.1):
            trial = replace(slide, positions=slide.positions + share * step)
            if free_gamma:
                trial = replace(trial, gamma=refined_gamma(readings, trial)[0])
            new_fit = fit_bilinear(trial.terminations(), readings)
            if np.nansum(equations.weights * new_fit.sum_of_squares) < cost:
                slide, fit = trial, new_fit
                break
        else:
            break
    return slide, fit
