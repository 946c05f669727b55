"""The propagation constant as a further unknown.

At one frequency many values of gamma fit. So the whole band first chooses one smooth curve near
the nominal line's, and each frequency then only refines its own value.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnabench.calibration.numerics.bilinear import fit_bilinear
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.sliding.model import Linearized, Slide, spread, telling
from vnabench.network.arrays import Complex, Real

# Phases below are those that a change in gamma causes over the whole slide, in radians.
_SCAN_STEP, _LONGEST_STEP, _REACH, _STRAY = 0.4, 0.7, 3.0, 0.3
_SCAN_LIMITS, _SCAN_POINTS = (0.5, 2.0), 600
_FINALISTS = 5


@dataclass(frozen=True)
class Departure:
    """A line whose phase constant at `reference` (gamma, f) is `factor` times the nominal one.

    The `cause` is "scale", "width" or "filling", and decides how that goes with frequency.
    """

    cause: str
    factor: float
    reference: tuple[complex, float]

    def gamma(self, slide: Slide) -> Complex:
        return np.asarray(_departed(slide, self.cause, np.array([self.factor]), self.reference)[0])


def fitted_gamma(readings: Complex, slide: Slide) -> Slide:
    """Return the slide with the gamma that fits best at each frequency."""
    at = telling(spread(readings), 24)
    if not at.size:
        return slide
    start = best_departure(readings[:, at], slide.at(at)).gamma(slide)
    gamma, cost = refined_gamma(readings, replace(slide, gamma=start))
    if gamma.size >= 5:
        # A frequency that went astray tries again from where its neighbours ended.
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(gamma - start, 4, "reflect"), 9)
        usual = start + np.median(windows.real, axis=1) + 1j * np.median(windows.imag, axis=1)
        stray = np.flatnonzero(np.abs(gamma - usual) * slide.span > _STRAY)
        retry = replace(slide, gamma=usual).at(stray)
        again, new_cost = refined_gamma(readings[:, stray], retry, reach=_STRAY)
        as_good = ~(new_cost > 2 * cost[stray] + 5 * np.median(np.nan_to_num(cost)) + 1e-20)
        gamma[stray[as_good]] = again[as_good]
    return replace(slide, gamma=gamma)


def refined_gamma(
    readings: Complex, slide: Slide, steps: int = 25, reach: float = _REACH
) -> tuple[Complex, Real]:
    """Return the nearest minimum at each frequency, and its sum of squares."""
    gamma, active = slide.gamma.copy(), np.arange(slide.f.size)
    cost, step, gain = _gauss_newton(readings, slide)
    for _ in range(steps):
        step[active] *= np.minimum(1, _LONGEST_STEP / (np.abs(step[active]) * slide.span))
        worthwhile = (gain > 1e-6 * cost) & (np.abs(step) * slide.span > 1e-12)
        active = active[worthwhile[active]]
        if not active.size:
            break
        trial = replace(slide.at(active), gamma=gamma[active] + step[active])
        new_cost, new_step, new_gain = _gauss_newton(readings.take(active, 1), trial)
        near = np.abs(trial.gamma - slide.gamma[active]) * slide.span < reach
        better = near & (new_cost < cost[active])
        gamma[active[better]], cost[active[better]] = trial.gamma[better], new_cost[better]
        step[active] = np.where(better, new_step, step[active] / 4)
        gain[active] = np.where(better, new_gain, gain[active] / 16)
    return gamma, cost


def _gauss_newton(readings: Complex, slide: Slide) -> tuple[Real, Complex, Real]:
    """Return the sum of squares, the step in gamma, and by how much the step should lower it."""
    fit = fit_bilinear(slide.terminations(), readings, steps=8)
    linear = Linearized(fit, slide.positions)
    gain = power((linear.basis[-1].conj() * fit.residuals).sum(0))
    return fit.sum_of_squares, (linear.to_gamma * fit.residuals).sum(0), gain


def best_departure(readings: Complex, slide: Slide) -> Departure:
    """Scan for the smooth change of gamma that suits a few frequencies best."""
    middle = slide.f.size // 2
    reference = complex(slide.gamma[middle]), float(slide.f[middle])
    step = min(_SCAN_STEP / max(float(np.abs(slide.gamma).max()) * slide.span, 1e-30), 0.05)
    factors = 1 + step * np.arange(-_SCAN_POINTS, _SCAN_POINTS + 1)
    factors = factors[(factors >= _SCAN_LIMITS[0]) & (factors <= _SCAN_LIMITS[1])]
    found = [
        (Departure(cause, factor, reference), cost)
        for cause in (("width", "filling", "scale") if slide.line.cutoff else ("scale",))
        for factor, cost in _minima(readings, slide, cause, factors, reference)
    ]
    # Aliases fit alike but for noise, and few frequencies cannot tell them apart.
    margin = 1.05 + 15 / (slide.f.size * max(len(readings) - 3, 1)) ** 1.5
    least = min(cost for _, cost in found)

    def implausibility(departure: Departure) -> tuple[bool, float]:
        g = replace(slide, gamma=departure.gamma(slide)).terminations()
        mirrored = np.mean(np.abs(fit_bilinear(g, readings, steps=0).c * slide.reflection) > 1)
        return bool(mirrored > 0.5), round(abs(np.log(departure.factor)) / (3 * step))

    return min((x for x, cost in found if cost <= margin * least + 1e-7), key=implausibility)


def _minima(
    readings: Complex, slide: Slide, cause: str, factors: Real, reference: tuple[complex, float]
) -> list[tuple[float, float]]:
    """Return the deepest valleys and the one nearest to the nominal line, the best first."""

    def costs(trials: Real) -> Real:
        gamma = _departed(slide, cause, trials.ravel(), reference)
        g = np.exp(-2 * np.multiply.outer(slide.positions - slide.positions.mean(), gamma))
        return mismatch(g, readings).reshape(trials.shape)

    coarse = np.pad(costs(factors), 1, constant_values=np.inf)
    valleys = np.flatnonzero((coarse[1:-1] <= coarse[:-2]) & (coarse[1:-1] <= coarse[2:]))
    nearest = valleys[np.abs(factors[valleys] - 1).argmin()]
    best = factors[np.union1d(valleys[np.argsort(coarse[1:-1][valleys])[:_FINALISTS]], [nearest])]
    width, rows = factors[1] - factors[0], np.arange(best.size)
    for _ in range(6):
        trials = best[:, None] + width * np.linspace(-1, 1, 7)
        fine = costs(trials)
        best, width = trials[rows, fine.argmin(1)], width / 3
    return sorted(zip(best.tolist(), fine.min(1).tolist(), strict=True), key=lambda x: x[1])


def _departed(slide: Slide, cause: str, factors: Real, reference: tuple[complex, float]) -> Complex:
    if cause == "scale":
        return np.outer(factors, slide.gamma)
    growth = (slide.f / reference[1]) ** 2 if cause == "filling" else np.ones(slide.f.size)
    added = np.outer(factors**2 - 1, growth) * reference[0].imag ** 2
    return np.asarray(1j * np.sqrt(added - slide.gamma**2))


def mismatch(g: Complex, readings: Complex) -> Real:
    """Say, from 0 to 1, how badly each of H sets of terminations (K,H,F) suits the readings.

    The terminations are fitted to the readings and not the reverse, since that misfit does not
    depend on the device: its valleys stay wide when |S22| is near 1.
    """
    count, sets, points = g.shape
    flat = g.reshape(count, -1)
    fit = fit_bilinear(np.tile(readings - readings[0], sets), flat, steps=0)
    share = np.fmin(fit.rough_squares / spread(flat), 1).reshape(sets, points)
    return np.asarray(np.sqrt(share).mean(1) ** 2)
