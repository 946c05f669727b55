"""Least squares on three columns (K,F), at every frequency at once."""

import numpy as np

from vnabench.network.arrays import Complex, Real

Terms = tuple[Complex, Complex, Complex]

# A column is lost in rounding if it keeps less than so many roundings of its squared length.
_DEPENDENT = 500
# From so many entries on, a table beats the complex exponential.
_MANY = 1000
# Its steps are so fine that the series between them needs no fourth power.
_SPOKES = 8192
_WHEEL = np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)


def power(z: Complex) -> Real:
    """Return the squared magnitude."""
    return np.asarray((z * np.conj(z)).real)


def all_finite(z: Complex) -> bool:
    """Test the parts as reals, which is quick. A dot product would be too, but wakes threads."""
    return bool(np.isfinite(np.ascontiguousarray(z).view(np.float64)).all())


def phasor(phase: Real) -> Complex:
    """Return exp(j * phase), as the nearest entry of a table turned by a short series."""
    if phase.size < _MANY:
        return np.asarray(np.exp(1j * phase))
    rest, z = phase * (_SPOKES / (2 * np.pi)), np.empty(phase.shape, complex)
    nearest, step = np.rint(rest), 2 * np.pi / _SPOKES
    rest -= nearest
    square = rest * rest
    np.subtract(1, square * (step**2 / 2), out=z.real)
    np.multiply(step - square * (step**3 / 6), rest, out=z.imag)
    with np.errstate(invalid="ignore"):
        z *= _WHEEL.take(nearest.astype(np.int64) & (_SPOKES - 1))
    return z


def polar(size: Real, phase: Real) -> Complex:
    """Return size * exp(j * phase). One tangent costs far less than a complex exponential."""
    half, z = np.tan(phase * 0.5), np.empty(phase.shape, complex)
    scale = 2 * size / (1 + half * half)
    np.subtract(scale, size, out=z.real)
    np.multiply(scale, half, out=z.imag)
    return z


def squared_norm(z: Complex) -> Real:
    """Return the sum of squared magnitudes over the first axis."""
    parts = np.ascontiguousarray(z, complex).view(np.float64)
    sums: Real = np.einsum("k...,k...->...", parts, parts)
    return sums[..., ::2] + sums[..., 1::2]


class Span:
    """Least squares on the columns (1, first, second), at every frequency at once.

    It is Gram-Schmidt on their sums of products, in about half the passes over the columns. The
    digits that this loses come back when the residual is fitted again. NaN marks dependent columns.
    """

    def __init__(self, first: Complex, second: Complex) -> None:
        self._columns, self._duals = (first, second), (first.conj(), second.conj())
        self._share = complex(1 / len(first))
        sums = np.add.reduce(first), np.add.reduce(second)
        self.first_mean, self.second_mean = sums[0] * self._share, sums[1] * self._share
        self._dual_means = self.first_mean.conj(), self.second_mean.conj()
        length = dot(self._duals[0], first)
        self.first_scale = _inverse(length - self._dual_means[0] * sums[0], length)
        shared = self._product(0, second, sums[1])
        self.overlap = shared * self.first_scale
        length = dot(self._duals[1], second)
        kept = length - self._dual_means[1] * sums[1] - self.overlap * shared.conj()
        self.second_scale = _inverse(kept, length)
        self._second_length = length.real

    @property
    def rounding(self) -> Real:
        """The share by which rounding may change a solution."""
        cancelled = self._second_length * self.second_scale.real
        return np.asarray(np.finfo(cancelled.dtype).eps * cancelled)

    def solve(self, column: Complex) -> tuple[Terms, Terms]:
        """Return the multiples of the columns nearest to `column`, and its products with them."""
        total = np.add.reduce(column)
        along = self._product(0, column, total)
        beyond = self._product(1, column, total) - self.overlap.conj() * along
        second = beyond * self.second_scale
        first = along * self.first_scale - second * self.overlap
        constant = total * self._share - first * self.first_mean - second * self.second_mean
        return (constant, first, second), (total, along, beyond)

    def squared_length(self, products: Terms) -> Real:
        """Return how much of a column's squared length lies in the span, from its products."""
        total, along, beyond = (x * x.conj() for x in products)
        return (total * self._share + along * self.first_scale + beyond * self.second_scale).real

    def orthogonal(self) -> tuple[Complex, Complex]:
        """Return each column less its part along those before it. The scales are 1/length^2."""
        first = self._columns[0] - self.first_mean
        return first, self._columns[1] - self.second_mean - self.overlap * first

    def _product(self, index: int, column: Complex, total: Complex) -> Complex:
        return np.asarray(dot(self._duals[index], column) - self._dual_means[index] * total)


def dot(dual: Complex, column: Complex) -> Complex:
    return np.asarray(np.add.reduce(dual * column))


def _inverse(kept: Complex, length: Complex) -> Complex:
    # Complex, because numpy multiplies mixed types at half the speed.
    size = kept.real.copy()
    size[size <= _DEPENDENT * np.finfo(size.dtype).eps * length.real] = np.nan
    return np.reciprocal(size, out=size).astype(kept.dtype)


def noise_gain(g: Complex) -> Real:
    """Return sqrt(K * trace(inv(J^H J)) / 3), where J has rows (1, g, g^2), for g of (K, ...)."""
    with np.errstate(all="ignore"):
        span = Span(g, g * g)
        crossed = span.second_mean - span.overlap * span.first_mean
        trace = (
            1 / len(g)
            + (1 + power(span.first_mean)) * span.first_scale.real
            + (1 + power(span.overlap) + power(crossed)) * span.second_scale.real
        )
        return np.fmin(np.sqrt(trace * (len(g) / 3)), np.inf)
