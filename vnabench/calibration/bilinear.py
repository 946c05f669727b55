"""The fit of reading = a + p*g / (1 - c*g), which a sliding short and a one-port calibration share.

Arrays are (K, F): K terminations of reflection g at F frequencies. For a given c the model is
linear in a and p, so the search is over c alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.uncertainty import Array, Uncertain, propagate

# Entries fitted at a time, so that the temporary arrays stay in the processor's cache.
_BLOCK = 8000
# A column that keeps less than this share of its squared length is lost in rounding.
_DEPENDENT = 1e-22
# The search ends when a bound on its remaining error is this share of the residual.
_TOLERANCE = 1e-2
_HALVINGS = 12
_OTHER_STARTS = np.append(0, np.outer([0.6, 0.9], np.exp(2j * np.pi * np.arange(6) / 6)))


@dataclass(frozen=True, eq=False)
class BilinearFit:
    """The terms `a`, `p` and `c` (F,), which are NaN where the fit is `singular`.

    `residuals` (K,F) are the readings less the model. `noise_gain` (F,) says how much the choice
    of g magnifies noise: 1 at best, and infinite with fewer than three distinct g.
    """

    g: Complex
    a: Complex
    p: Complex
    c: Complex
    residuals: Complex
    sum_of_squares: Real
    noise_gain: Real

    @property
    def singular(self) -> Mask:
        return np.isnan(self.c)

    @property
    def residual(self) -> Real:
        """The rms magnitude of the residuals at each frequency."""
        return np.sqrt(self.sum_of_squares / len(self.g))

    @cached_property
    def slope(self) -> Complex:
        """The derivative (K,F) of each reading with respect to its own g."""
        with np.errstate(all="ignore"):
            return np.asarray(self.p / np.square(1 - self.c * self.g))

    @cached_property
    def sensitivity(self) -> Complex:
        """The change (3,K,F) of a, p and c for a unit change in each reading."""
        span = self._span
        with np.errstate(all="ignore"):
            to_pc = span.second.conj() * (1 / span.second_size)
            to_p = span.first.conj() * (1 / span.first_size) - span.overlap * to_pc
            to_a = 1 / len(self.g) - span.first_mean * to_p - span.second_mean * to_pc
            return np.stack([to_a, to_p, to_pc * (1 / self.p)])

    @cached_property
    def basis(self) -> Complex:
        """Orthonormal columns (3,K,F) that span the changes in the readings that a fit absorbs."""
        span = self._span
        with np.errstate(all="ignore"):
            first, second = span.first * span.first_size**-0.5, span.second * span.second_size**-0.5
        return np.stack([np.full_like(first, len(first) ** -0.5), first, second])

    @cached_property
    def _span(self) -> "_Span":
        with np.errstate(all="ignore"):
            h = self.g / (1 - self.c * self.g)
            return _Span(h, h * h)

    def propagate(self, g: Sequence[Uncertain], readings: Sequence[Uncertain]) -> Uncertain:
        """Return (a, p, c) as one (F,3) quantity, from K uncertain (F,) g and K such readings."""
        count = len(self.g)
        value = np.stack([self.a, self.p, self.c], axis=-1)

        def tangent(terms: Sequence[Array | None]) -> Array:
            moves = [(k, x) for k, x in enumerate(terms[count:]) if x is not None]
            moves += [(k, -self.slope[k] * x) for k, x in enumerate(terms[:count]) if x is not None]
            parts = (self.sensitivity[:, k] * move[:, None] for k, move in moves)
            return np.swapaxes(sum(parts, next(parts)), 1, 2)

        return propagate(lambda *_: value, [*g, *readings], tangent=tangent)


def fit_bilinear(g: Complex, readings: Complex, *, steps: int = 60) -> BilinearFit:
    """Fit by maximum likelihood, in at most `steps` steps from the linear least-squares fit.

    With `steps=0` the result is that linear fit, of reading = a + b*g + c*g*reading.
    """
    if g.shape != readings.shape or g.ndim != 2 or len(g) < 3:
        raise InputError("a fit needs three or more readings, each with its known reflection")
    count, points = g.shape
    terms, residuals = np.empty((3, points), complex), np.empty(g.shape, complex)
    squares, gain = np.empty((2, points))
    width = max(_BLOCK // count, 64)
    with np.errstate(all="ignore"):
        for start in range(0, points, width):
            part = np.s_[..., start : start + width]
            known, read = (np.ascontiguousarray(x[part], complex) for x in (g, readings))
            gain[part] = noise_gain(known)
            found = _linear_fit(known, read)
            found[:, ~np.isfinite(gain[part] + found.sum(0))] = np.nan
            if steps and count > 3:
                found = _likeliest(known, read, found[2], steps)
            terms[part] = a, p, c = found
            residuals[part] = left = read - a - p * known / (1 - c * known)
            squares[part] = squared_norm(left)
    return BilinearFit(g, terms[0], terms[1], terms[2], residuals, squares, gain)


def noise_gain(g: Complex) -> Real:
    """Return sqrt(K * trace(inv(J^H J)) / 3), where J has rows (1, g, g^2), for g of (K, ...)."""
    with np.errstate(all="ignore"):
        span = _Span(g, g * g)
        crossed = span.second_mean - span.overlap * span.first_mean
        trace = (
            1 / len(g)
            + (1 + power(span.first_mean)) / span.first_size
            + (1 + power(span.overlap) + power(crossed)) / span.second_size
        )
        return np.where(span.dependent, np.inf, np.sqrt(trace * (len(g) / 3)))


def power(z: Complex) -> Real:
    """Return the squared magnitude."""
    return z.real**2 + z.imag**2


def squared_norm(z: Complex) -> Real:
    """Return the sum of squared magnitudes over the first axis."""
    parts = np.ascontiguousarray(z, complex).view(np.float64)
    sums: Real = np.einsum("k...,k...->...", parts, parts)
    return sums[..., ::2] + sums[..., 1::2]


class _Span:
    """Gram-Schmidt on the columns (1, first, second), at every frequency at once."""

    def __init__(self, first: Complex, second: Complex) -> None:
        self.first_mean, self.second_mean = _mean(first), _mean(second)
        self.first, self.second = first - self.first_mean, second - self.second_mean
        self.first_size = squared_norm(self.first)
        self._dual = self.first.conj()
        self.overlap = self.along_first(self.second)
        self.second -= self.overlap * self.first
        self.second_size = squared_norm(self.second)

    def along_first(self, column: Complex) -> Complex:
        return np.asarray((self._dual * column).sum(0) * (1 / self.first_size))

    def along_second(self, column: Complex) -> Complex:
        return np.asarray((self.second.conj() * column).sum(0) * (1 / self.second_size))

    @property
    def dependent(self) -> Mask:
        count = len(self.first)
        removed = count * power(self.second_mean) + power(self.overlap) * self.first_size
        first_kept = self.first_size > _DEPENDENT * count * power(self.first_mean)
        return ~(first_kept & (self.second_size > _DEPENDENT * removed))


def _mean(z: Complex) -> Complex:
    return np.asarray(z.sum(0) * (1 / len(z)))


def _linear_fit(g: Complex, readings: Complex) -> Complex:
    span, mean = _Span(g, g * readings), _mean(readings)
    rest = readings - mean
    along = span.along_first(rest)
    rest -= along * span.first
    c = np.where(span.dependent, np.nan, span.along_second(rest))
    b = along - c * span.overlap
    a = mean - b * span.first_mean - c * span.second_mean
    return np.stack([a, b + a * c, c])


class _Trial:
    """The best a and p for a given c, and the Gauss-Newton step from there."""

    def __init__(self, g: Complex, readings: Complex, c: Complex) -> None:
        self.c, self.h = c, g / (1 - c * g)
        self.span, self.mean = _Span(self.h, self.h * self.h), _mean(readings)
        self.residuals = readings - self.mean
        self.p = self.span.along_first(self.residuals)
        self.residuals -= self.p * self.span.first
        self.cost = squared_norm(self.residuals)
        self.step = self.span.along_second(self.residuals)  # p times the change in c

    def terms(self, step: Complex | float) -> Complex:
        span = self.span
        p = self.p - step * span.overlap
        a = self.mean - p * span.first_mean - step * span.second_mean
        return np.stack([a, p, self.c + step / self.p])

    @property
    def settled(self) -> Mask:
        """Whether the step is the last that matters: what it leaves is of second order."""
        span = self.span
        largest = span.first_size + power(span.first_mean)  # about the largest h, squared
        left = 4 * largest * power(self.step / self.p)
        return ~(left > _TOLERANCE**2)

    def newton_change(self) -> Complex:
        """The change in c, with the curvature that large residuals add wherever it is safe."""
        second = self.h * self.h * (self.h - self.span.overlap)
        bend = 2 * (self.residuals * second.conj()).sum(0) / (self.p.conj() * self.span.second_size)
        bend *= np.minimum(1, 0.95 / np.abs(bend))
        return np.asarray((self.step + bend * self.step.conj()) / ((1 - power(bend)) * self.p))


def _likeliest(g: Complex, readings: Complex, c: Complex, steps: int) -> Complex:
    """One step serves where the model fits; the other frequencies get a guarded search."""
    trial = _Trial(g, readings, c)
    terms = trial.terms(trial.step)
    hard = np.flatnonzero(~trial.settled)
    if hard.size and steps > 1:
        g, readings = g.take(hard, 1), readings.take(hard, 1)
        terms[:, hard] = _search(g, readings, _best_start(g, readings, c[hard]), steps)
    return terms


def _cost(g: Complex, readings: Complex, c: Complex | complex) -> Real:
    h = g / (1 - c * g)
    h -= _mean(h)
    rest = readings - _mean(readings)
    rest -= h * ((h.conj() * rest).sum(0) / squared_norm(h))
    return squared_norm(rest)


def _best_start(g: Complex, readings: Complex, c: Complex) -> Complex:
    """Where the linear fit explains little, it may lie in the wrong valley."""
    cost = _cost(g, readings, c)
    poor = np.flatnonzero(~(cost < 0.02 * squared_norm(readings - _mean(readings))))
    if poor.size:
        g, readings = g.take(poor, 1), readings.take(poor, 1)
        scale = 1 / np.abs(g).max(0)
        starts = np.vstack([c[poor], _OTHER_STARTS[:, None] * scale])
        costs = np.nan_to_num([_cost(g, readings, start) for start in starts], nan=np.inf)
        c[poor] = starts[costs.argmin(0), np.arange(poor.size)]
    return c


def _search(g: Complex, readings: Complex, c: Complex, steps: int) -> Complex:
    terms, active = np.empty((3, c.size), complex), np.arange(c.size)
    for _ in range(steps):
        trial = _Trial(g, readings, c)
        settled, change = trial.settled, trial.newton_change()
        terms[:, active] = trial.terms(np.where(settled, change * trial.p, 0))
        going = ~settled
        uphill = np.flatnonzero(going)
        for _ in range(_HALVINGS):
            cost = _cost(g.take(uphill, 1), readings.take(uphill, 1), (c + change)[uphill])
            uphill = uphill[~(cost < trial.cost[uphill])]
            if not uphill.size:
                break
            change[uphill] *= 0.4
        going[uphill] = False
        if not going.any():
            break
        g, readings = g.compress(going, 1), readings.compress(going, 1)
        c, active = (c + change)[going], active[going]
    return terms
