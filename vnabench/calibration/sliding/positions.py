"""Position self-calibration.

An error in a position is the same at every frequency, so a broad sweep determines it. The K real
corrections are fitted jointly, with each frequency's own unknowns projected out.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from vnabench.calibration.bilinear import BilinearFit, fit_bilinear, power
from vnabench.calibration.sliding.model import Linearized, Slide
from vnabench.calibration.sliding.propagation import refined_gamma
from vnabench.network.arrays import Complex, Mask, Real

# A frequency whose sum of squares exceeds this many times the median has its weight cut.
_OUTLYING = 10
# In radians at the top of the band.
_LONGEST_STEP, _PRECISE = 0.6, 0.01
# Below this share, the least flaw in the model would pass for a large error of position.
_LEAST_SHARE = 1e-4


class PositionEquations:
    """The normal equations of the corrections. Frequencies that are `ignored` have no say.

    A pattern of corrections that the device could nearly mimic is left at zero, unless `greedy`.
    """

    def __init__(
        self, linear: Linearized, slide: Slide, ignored: Mask, *, greedy: bool = False
    ) -> None:
        self.linear, self._slide, self._greedy = linear, slide, greedy
        #: The change (K,F) in each reading when its position grows by a metre.
        self.shift: Complex = linear.turn * slide.gamma
        squares = linear.fit.sum_of_squares
        self._used = ~ignored & np.isfinite(squares + linear.redundancy.sum(0))
        typical = _OUTLYING * np.median(squares[self._used]) if self._used.any() else 0
        self.weights: Real = np.where(self._used, 1 / np.fmax(squares / (typical + 1e-24), 1), 0)

    @cached_property
    def _patterns(self) -> tuple[Real, int]:
        """Return the determined patterns as columns, and the number of the others."""
        # A common offset only moves the reference plane, and a common scale only changes gamma.
        fixed = np.vander(self._slide.positions, 1 if self.linear.positions is None else 2)
        free = np.linalg.svd(fixed)[0][:, fixed.shape[1] :]
        kept, patterns = np.linalg.eigh(free.T @ self._normal(self.weights) @ free)
        patterns = free @ patterns
        share = kept / (self._diagonal(self.weights) @ patterns**2)
        determined = share > 1e-9 if self._greedy else self._worth_fitting(kept, share)
        return patterns[:, determined] / np.sqrt(kept[determined]), int((~determined).sum())

    def _worth_fitting(self, kept: Real, share: Real) -> Mask:
        """`share` is how much of each pattern's effect shows in the residuals."""
        points = max(int(self._used.sum()), 1)
        squares = np.nansum(self.weights * self.linear.fit.sum_of_squares)
        variance = squares / (2 * self.linear.spare * points)
        phase_variance = variance / kept * 4 * power(self._slide.gamma).max()
        # Such a pattern adds no more error to the result than the noise of one frequency does.
        harmless = share > min(0.25 / points, 5e-3)
        return np.asarray((share > _LEAST_SHARE) & (harmless | (phase_variance < _PRECISE**2)))

    @property
    def determined(self) -> int:
        return int(self._patterns[0].shape[1])

    @property
    def undetermined(self) -> int:
        return self._patterns[1]

    def corrections(self, change: Complex) -> Real:
        """Return the corrections (K,) that a change (K,F) in the readings would bring about."""
        pull = (self.shift.conj() * self.linear.left_over(change)).real
        patterns = self._patterns[0]
        return np.asarray(patterns @ (self.weights[self._used] @ pull.T[self._used] @ patterns))

    def corrected(self, change: Complex) -> Complex:
        """Return a change in the readings, less what those corrections take up."""
        return np.asarray(change - self.shift * self.corrections(change)[:, None])

    def scatter(self, variance: Real) -> Real:
        """Return independent errors (M,K) of the corrections, from white noise of `variance`."""
        patterns = self._patterns[0]
        weights = self.weights**2 * np.nan_to_num(variance)
        sizes, mixtures = np.linalg.eigh(patterns.T @ self._normal(weights) @ patterns)
        return np.asarray((patterns @ mixtures * np.sqrt(np.maximum(sizes, 0))).T)

    def _diagonal(self, weights: Real) -> Real:
        return np.asarray(power(self.shift[:, self._used]) @ weights[self._used])

    def _normal(self, weights: Real) -> Real:
        normal, scaled = np.diag(self._diagonal(weights)), self.shift.conj() * np.sqrt(weights)
        for column in self.linear.basis:
            absorbed = (scaled * column).compress(self._used, 1).view(np.float64)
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
        gain = np.nansum(
            equations.weights * power(linear.left_over(equations.shift * step[:, None]))
        )
        phase = turn * np.abs(step).max()
        # Done once the step is a small part of the corrections' own standard deviation.
        if phase < 1e-12 or gain * readings.size < 1e-3 * cost:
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
