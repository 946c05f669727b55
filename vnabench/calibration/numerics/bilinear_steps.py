"""The steps of the bilinear fit. For a given c the model is linear, so only c is searched for."""

import numpy as np

from vnabench.calibration.numerics.least_squares import (
    Span,
    Terms,
    dot,
    noise_gain,
    power,
    squared_norm,
)
from vnabench.network.arrays import Complex, Mask, Real

# The terms, their sum of squares, and where they need more work.
Outcome = tuple[Terms, Real, Mask]

# A step is the last when it changes c*g/(1 - c*g) by less than this share, since what it leaves
# is smaller than itself by the same share.
_TOLERANCE = 1e-2
# The rounding error that may stay in the terms of exact readings.
_EXACT = 7e-14
# The share of the readings' spread that a poor fit leaves.
_POOR = 0.02
_HALVINGS = 12
_OTHER_STARTS = np.append(0, np.outer([0.6, 0.9], np.exp(2j * np.pi * np.arange(6) / 6)))


def _centred(z: Complex) -> Complex:
    return np.asarray(z - z.sum(0) * (1 / len(z)))


def seen(g: Complex, c: Complex) -> Complex:
    """Return h = g / (1 - c*g), in which the reading is linear."""
    h = c * g
    return np.divide(g, np.subtract(1, h, out=h), out=h)


def residuals_of(readings: Complex, a: Complex, p: Complex, h: Complex) -> Complex:
    left = readings - a
    left -= p * h
    return left


def _through_three(g: Complex, readings: Complex) -> Terms:
    u, v = (readings[1:] - readings[0]) / (g[1:] - g[0])
    c = (u - v) / (u * g[1] - v * g[2])
    q = u * (1 - c * g[1])
    return readings[0] - q * g[0], q * (1 - c * g[0]), c


def _linear_fit(g: Complex, readings: Complex) -> Terms:
    if len(g) == 3:
        return _through_three(g, readings)
    # Measured from one of them, readings on a tiny circle keep their digits.
    moved = readings - readings[0]
    a, b, c = Span(g, g * moved).solve(moved)[0]
    return a + readings[0], b + a * c, c


def _squares(g: Complex, readings: Complex, terms: Terms) -> Real:
    return squared_norm(residuals_of(readings, terms[0], terms[1], seen(g, terms[2])))


def no_step(g: Complex, readings: Complex) -> Outcome:
    a, p, c = _linear_fit(g, readings)
    c[np.isinf(noise_gain(g))] = np.nan
    return (a, p, c), _squares(g, readings, (a, p, c)), np.zeros(c.size, bool)


def one_step(
    g: Complex, readings: Complex, start: Terms | None = None, *, precision: type = np.complex128
) -> Outcome:
    """Take a Gauss-Newton step from `start` or the linear fit. Residuals have full precision."""

    def cast(z: Complex) -> Complex:
        return z.astype(precision, copy=False)

    a, p, c = start or (x.astype(complex, copy=False) for x in _linear_fit(cast(g), cast(readings)))
    h = seen(g, c)
    left, h = cast(residuals_of(readings, a, p, h)), cast(h)
    span = Span(h, h * h)
    (to_a, to_p, to_pc), products = span.solve(left)
    change, removed = to_pc / (cast(p) + to_p), span.squared_length(products)
    squares = np.maximum(dot(left.conj(), left).real - removed, 0)
    done = _settled(span, change)
    if precision is np.complex128:
        done |= np.isnan(c)
    else:
        # The step's own rounding must be lost in the noise or, for exact readings, be negligible.
        exact = (power(change) + power(to_p)) * span.rounding**2 < _EXACT**2
        done &= (removed < 10 * squares) | exact
    if start is not None:
        # Only a search can tell whether a fit that explains little lies in the right valley.
        done &= squares < _POOR * power(cast(p)) / span.first_scale.real
    return (a + to_a, p + to_p, c + change), squares, ~done


def _settled(span: Span, change: Complex) -> Mask:
    largest = 1 / span.first_scale.real + power(span.first_mean)  # about the largest h, squared
    return np.asarray(largest * power(change) <= _TOLERANCE**2)


class _Trial:
    """The best a and p for a given c, and Newton's step from there."""

    def __init__(self, g: Complex, readings: Complex, c: Complex) -> None:
        h = seen(g, c)
        self.c, self.mean, self.span = c, readings.mean(0), Span(h, h * h)
        first, second = self.span.orthogonal()
        residuals = readings - self.mean
        self.p = dot(first.conj(), residuals) * self.span.first_scale
        residuals -= self.p * first
        self.cost = squared_norm(residuals)
        step = dot(second.conj(), residuals) * self.span.second_scale
        # Gauss-Newton leaves out this curvature, and so crawls where the residuals are large.
        bend = dot((h * h * (h - self.span.overlap)).conj(), residuals)
        bend *= 2 * self.span.second_scale / self.p.conj()
        bend *= np.minimum(1, 0.95 / np.abs(bend))
        self.change = (step + bend * step.conj()) / ((1 - power(bend)) * self.p)

    def terms(self, change: Complex) -> Terms:
        step = change * self.p
        p = self.p - step * self.span.overlap
        a = self.mean - p * self.span.first_mean - step * self.span.second_mean
        return a, p, self.c + change


def _cost(g: Complex, readings: Complex, c: Complex) -> Real:
    h, rest = _centred(seen(g, c)), _centred(readings)
    rest -= h * (dot(h.conj(), rest) / squared_norm(h))
    return squared_norm(rest)


def _best_start(g: Complex, readings: Complex) -> Complex:
    """Where the linear fit explains little, it may lie in the wrong valley."""
    c = np.where(np.isinf(noise_gain(g)), np.nan, _linear_fit(g, readings)[2])
    cost = _cost(g, readings, c)
    poor = np.flatnonzero(cost > _POOR * squared_norm(_centred(readings)))
    if poor.size:
        g, readings = g.take(poor, 1), readings.take(poor, 1)
        scale = 1 / np.abs(g).max(0)
        starts = np.vstack([c[poor], _OTHER_STARTS[:, None] * scale])
        costs = np.nan_to_num([_cost(g, readings, start) for start in starts], nan=np.inf)
        c[poor] = starts[costs.argmin(0), np.arange(poor.size)]
    return c


def search(g: Complex, readings: Complex, steps: int) -> Outcome:
    """Take Newton's steps, each shortened until it lowers the sum of squares."""
    given, c = (g, readings), _best_start(g, readings)
    terms, active = np.empty((3, c.size), complex), np.arange(c.size)
    for _ in range(steps):
        trial = _Trial(g, readings, c)
        settled, change = _settled(trial.span, trial.change), trial.change
        terms[:, active] = trial.terms(np.where(settled, change, 0))
        going = ~settled & np.isfinite(change)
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
    found = terms[0], terms[1], terms[2]
    return found, _squares(*given, found), np.zeros(terms.shape[1], bool)
