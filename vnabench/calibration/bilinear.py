"""The fit of reading = a + p*g / (1 - c*g), which a sliding short and a one-port calibration share.

Arrays are (K, F): K terminations of reflection g at F frequencies. For a given c the model is
linear in a and p, so the search is over c alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from vnabench.calibration.continuity import Indices
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.uncertainty import Array, Uncertain, propagate

Terms = tuple[Complex, Complex, Complex]

# Entries fitted at a time, so that the temporary arrays stay in the processor's cache.
_BLOCK = 8160
# A column that keeps less than this share of its squared length is lost in rounding.
_DEPENDENT = 1e-13
# A step is the last when it changes c*g/(1 - c*g) by less than this share, since what it leaves
# is smaller than itself by the same share.
_TOLERANCE = 1e-2
_HALVINGS = 12
_OTHER_STARTS = np.append(0, np.outer([0.6, 0.9], np.exp(2j * np.pi * np.arange(6) / 6)))


@dataclass(frozen=True, eq=False)
class BilinearFit:
    """The terms `a`, `p` and `c` (F,), which are NaN where the fit is `singular`.

    `rough_squares` (F,) is the sum of squared residuals to about 1 %, which the fit has at hand.
    All else is computed when first asked for.
    """

    g: Complex
    readings: Complex
    a: Complex
    p: Complex
    c: Complex
    rough_squares: Real

    @property
    def singular(self) -> Mask:
        return np.isnan(self.c)

    @cached_property
    def residuals(self) -> Complex:
        """The readings less the model, (K,F)."""
        with np.errstate(all="ignore"):
            return _residuals(self.readings, self.a, self.p, self._h)

    @cached_property
    def sum_of_squares(self) -> Real:
        return squared_norm(self.residuals)

    @property
    def residual(self) -> Real:
        """The rms magnitude of the residuals at each frequency."""
        return np.sqrt(self.sum_of_squares / len(self.g))

    @cached_property
    def noise_gain(self) -> Real:
        """How much the choice of g magnifies noise: 1 at best, infinite without three distinct."""
        return noise_gain(self.g)

    def at(self, indices: Indices) -> "BilinearFit":
        """Return the fit at some of its frequencies."""
        return BilinearFit(*(getattr(self, x.name).take(indices, -1) for x in fields(self)))

    @cached_property
    def slope(self) -> Complex:
        """The derivative (K,F) of each reading with respect to its own g."""
        with np.errstate(all="ignore"):
            return np.asarray(self.p / np.square(1 - self.c * self.g))

    @cached_property
    def sensitivity(self) -> Complex:
        """The change (3,K,F) of a, p and c for a unit change in each reading."""
        span, (first, second) = self._span, self._columns
        rows = np.empty((3, *self.g.shape), complex)
        with np.errstate(all="ignore"):
            to_pc = np.multiply(second.conj(), span.second_scale, out=rows[2])
            to_p = np.subtract(first.conj() * span.first_scale, span.overlap * to_pc, out=rows[1])
            rows[0] = 1 / len(self.g) - span.first_mean * to_p - span.second_mean * to_pc
            to_pc *= 1 / self.p
        return rows

    @cached_property
    def basis(self) -> Complex:
        """Orthonormal columns (3,K,F) that span the changes in the readings that a fit absorbs."""
        with np.errstate(all="ignore"):
            first, second = (x * (squared_norm(x) ** -0.5 + 0j) for x in self._columns)
        return np.stack([np.full_like(first, len(first) ** -0.5), first, second])

    @property
    def modes(self) -> Complex:
        """The change (3,3,F) of a, p and c (axis 1) for a unit step along each of `basis`."""
        span, modes = self._span, np.zeros((3, 3, self.c.size), complex)
        modes[0, 0] = len(self.g) ** -0.5
        with np.errstate(all="ignore"):
            modes[1, 1], second = np.sqrt(span.first_scale.real), np.sqrt(span.second_scale.real)
            modes[2, 1], modes[2, 2] = -span.overlap * second, second / self.p
            modes[1:, 0] = -span.first_mean * modes[1:, 1]
            modes[2, 0] -= span.second_mean * second
        return modes

    @cached_property
    def _h(self) -> Complex:
        return _seen(self.g, self.c)

    @cached_property
    def _span(self) -> "_Span":
        with np.errstate(all="ignore"):
            return _Span(self._h, self._h * self._h)

    @cached_property
    def _columns(self) -> tuple[Complex, Complex]:
        with np.errstate(all="ignore"):
            return self._span.orthogonal()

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
    terms, squares = np.empty((3, points), complex), np.empty(points)
    hard, width = np.zeros(points, bool), max(_BLOCK // count, 64)
    with np.errstate(all="ignore"):
        for start in range(0, points, width):
            part = slice(start, start + width)
            known, read = (np.ascontiguousarray(x[:, part], complex) for x in (g, readings))
            a, p, c = _linear_fit(known, read)
            if steps:
                (a, p, c), squares[part], hard[part] = _first_step(known, read, (a, p, c))
            else:
                c[np.isinf(noise_gain(known))] = np.nan
                squares[part] = _squares(known, read, (a, p, c))
            terms[0, part], terms[1, part], terms[2, part] = a, p, c
        rest = np.flatnonzero(hard & (steps > 1))
        for start in range(0, rest.size, width):
            at = rest[start : start + width]
            known, read = (x.take(at, 1).astype(complex) for x in (g, readings))
            terms[:, at] = a, p, c = _search(known, read, _best_start(known, read), steps)
            squares[at] = _squares(known, read, (a, p, c))
        lost = np.flatnonzero(~np.isfinite(squares + terms[2].real))
        terms[:, lost] = squares[lost] = np.nan
    return BilinearFit(g, readings, terms[0], terms[1], terms[2], squares)


def noise_gain(g: Complex) -> Real:
    """Return sqrt(K * trace(inv(J^H J)) / 3), where J has rows (1, g, g^2), for g of (K, ...)."""
    with np.errstate(all="ignore"):
        span = _Span(g, g * g)
        crossed = span.second_mean - span.overlap * span.first_mean
        trace = (
            1 / len(g)
            + (1 + power(span.first_mean)) * span.first_scale.real
            + (1 + power(span.overlap) + power(crossed)) * span.second_scale.real
        )
        return np.fmin(np.sqrt(trace * (len(g) / 3)), np.inf)


def power(z: Complex) -> Real:
    """Return the squared magnitude."""
    return np.asarray((z * np.conj(z)).real)


def squared_norm(z: Complex) -> Real:
    """Return the sum of squared magnitudes over the first axis."""
    parts = np.ascontiguousarray(z, complex).view(np.float64)
    sums: Real = np.einsum("k...,k...->...", parts, parts)
    return sums[..., ::2] + sums[..., 1::2]


class _Span:
    """Least squares on the columns (1, first, second), at every frequency at once.

    It is Gram-Schmidt on their sums of products, in about half the passes over the columns. The
    digits that this loses come back when the residual is fitted again. NaN marks dependent columns.
    """

    def __init__(self, first: Complex, second: Complex) -> None:
        self._columns, self._duals = (first, second), (first.conj(), second.conj())
        self._share = 1 / len(first)
        sums = first.sum(0), second.sum(0)
        self.first_mean, self.second_mean = sums[0] * self._share, sums[1] * self._share
        self._dual_means = self.first_mean.conj(), self.second_mean.conj()
        length = _dot(self._duals[0], first)
        self.first_scale = _inverse(length - self._dual_means[0] * sums[0], length)
        shared = self._product(0, second, sums[1])
        self.overlap = shared * self.first_scale
        length = _dot(self._duals[1], second)
        kept = length - self._dual_means[1] * sums[1] - self.overlap * shared.conj()
        self.second_scale = _inverse(kept, length)

    def solve(self, column: Complex) -> tuple[Terms, Real]:
        """Return the multiples nearest to `column`, and the squared length that they make up."""
        total = column.sum(0)
        along = self._product(0, column, total)
        beyond = self._product(1, column, total) - self.overlap.conj() * along
        mean, plain = total * self._share, along * self.first_scale
        second = beyond * self.second_scale
        first = plain - second * self.overlap
        constant = mean - first * self.first_mean - second * self.second_mean
        length = mean * total.conj() + plain * along.conj() + second * beyond.conj()
        return (constant, first, second), length.real

    def orthogonal(self) -> tuple[Complex, Complex]:
        """Return each column less its part along those before it. The scales are 1/length^2."""
        first = self._columns[0] - self.first_mean
        return first, self._columns[1] - self.second_mean - self.overlap * first

    def _product(self, index: int, column: Complex, total: Complex) -> Complex:
        return _dot(self._duals[index], column) - self._dual_means[index] * total


def _dot(dual: Complex, column: Complex) -> Complex:
    return np.asarray(np.add.reduce(dual * column))


def _inverse(kept: Complex, length: Complex) -> Complex:
    # Complex, because numpy multiplies mixed types at half the speed.
    return (1 / np.where(kept.real > _DEPENDENT * length.real, kept.real, np.nan)).astype(complex)


def _centred(z: Complex) -> Complex:
    return np.asarray(z - z.sum(0) * (1 / len(z)))


def _seen(g: Complex, c: Complex) -> Complex:
    """Return h = g / (1 - c*g), in which the reading is linear."""
    h = c * g
    return np.divide(g, np.subtract(1, h, out=h), out=h)


def _residuals(readings: Complex, a: Complex, p: Complex, h: Complex) -> Complex:
    left = readings - a
    left -= p * h
    return left


def _linear_fit(g: Complex, readings: Complex) -> Terms:
    # Measured from one of them, readings on a tiny circle keep their digits.
    moved = readings - readings[0]
    a, b, c = _Span(g, g * moved).solve(moved)[0]
    return a + readings[0], b + a * c, c


def _squares(g: Complex, readings: Complex, terms: Terms) -> Real:
    return squared_norm(_residuals(readings, terms[0], terms[1], _seen(g, terms[2])))


def _first_step(g: Complex, readings: Complex, start: Terms) -> tuple[Terms, Real, Mask]:
    """One Gauss-Newton step serves where the model fits. The mask shows where it does not."""
    a, p, c = start
    h = _seen(g, c)
    span, left = _Span(h, h * h), _residuals(readings, a, p, h)
    (to_a, to_p, to_pc), removed = span.solve(left)
    p = p + to_p
    change, squares = to_pc / p, np.maximum(squared_norm(left) - removed, 0)
    return (a + to_a, p, c + change), squares, ~_settled(span, change) & np.isfinite(c)


def _settled(span: _Span, change: Complex) -> Mask:
    largest = 1 / span.first_scale.real + power(span.first_mean)  # about the largest h, squared
    return np.asarray(largest * power(change) <= _TOLERANCE**2)


class _Trial:
    """The best a and p for a given c, and Newton's step from there."""

    def __init__(self, g: Complex, readings: Complex, c: Complex) -> None:
        h = _seen(g, c)
        self.c, self.mean, self.span = c, readings.mean(0), _Span(h, h * h)
        first, second = self.span.orthogonal()
        residuals = readings - self.mean
        self.p = _dot(first.conj(), residuals) * self.span.first_scale
        residuals -= self.p * first
        self.cost = squared_norm(residuals)
        step = _dot(second.conj(), residuals) * self.span.second_scale
        # Gauss-Newton leaves out this curvature, and so crawls where the residuals are large.
        bend = _dot((h * h * (h - self.span.overlap)).conj(), residuals)
        bend *= 2 * self.span.second_scale / self.p.conj()
        bend *= np.minimum(1, 0.95 / np.abs(bend))
        self.change = (step + bend * step.conj()) / ((1 - power(bend)) * self.p)

    def terms(self, change: Complex) -> Terms:
        step = change * self.p
        p = self.p - step * self.span.overlap
        a = self.mean - p * self.span.first_mean - step * self.span.second_mean
        return a, p, self.c + change


def _cost(g: Complex, readings: Complex, c: Complex) -> Real:
    h, rest = _centred(_seen(g, c)), _centred(readings)
    rest -= h * (_dot(h.conj(), rest) / squared_norm(h))
    return squared_norm(rest)


def _best_start(g: Complex, readings: Complex) -> Complex:
    """Where the linear fit explains little, it may lie in the wrong valley."""
    c = np.where(np.isinf(noise_gain(g)), np.nan, _linear_fit(g, readings)[2])
    cost = _cost(g, readings, c)
    poor = np.flatnonzero(cost > 0.02 * squared_norm(_centred(readings)))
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
    return terms
