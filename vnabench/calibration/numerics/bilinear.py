"""The fit of reading = a + p*g / (1 - c*g), which a sliding short and a one-port calibration share.

Arrays are (K, F): K terminations of reflection g at F frequencies.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np

from vnabench.calibration.numerics.bilinear_steps import (
    Outcome,
    no_step,
    one_step,
    residuals_of,
    search,
    seen,
)
from vnabench.calibration.numerics.least_squares import Span, noise_gain, squared_norm
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Indices, Mask, Real
from vnabench.network.pointwise import linearised
from vnabench.network.slices import Rows, keep_memory_at_hand
from vnabench.network.uncertainty import Array, Uncertain

# Entries fitted at a time, so that the temporary arrays stay in the processor's cache.
_BLOCK = 81_920
# Beyond so many entries, up to so many steps are first tried in single precision.
_LONG, _QUICK_STEPS = 20_480, 3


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
            return residuals_of(self.readings, self.a, self.p, seen(self.g, self.c))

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
        return np.concatenate([noise_gain(self.g[:, part]) for part in blocks(*self.g.shape)])

    def at(self, rows: Rows) -> "BilinearFit":
        """Return the fit at some of its frequencies."""
        arrays = (getattr(self, x.name) for x in fields(self))
        if not isinstance(rows, slice):
            return BilinearFit(*(x.take(rows, -1) for x in arrays))
        whole = rows == slice(0, self.c.size)
        return self if whole else BilinearFit(*(x[..., rows] for x in arrays))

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
        modes = np.zeros((3, 3, self.c.size), complex)
        modes[0, 0] = len(self.g) ** -0.5
        with np.errstate(all="ignore"):
            for part in blocks(*self.g.shape):
                h = seen(self.g[:, part], self.c[part])
                span, (_, first, second) = Span(h, h * h), modes[..., part]
                first[1], size = np.sqrt(span.first_scale.real), np.sqrt(span.second_scale.real)
                second[1], second[2] = -span.overlap * size, size / self.p[part]
                first[0] = -span.first_mean * first[1]
                second[0] = -span.first_mean * second[1] - span.second_mean * size
        return modes

    @cached_property
    def _span(self) -> "Span":
        with np.errstate(all="ignore"):
            h = seen(self.g, self.c)
            return Span(h, h * h)

    @cached_property
    def _columns(self) -> tuple[Complex, Complex]:
        with np.errstate(all="ignore"):
            return self._span.orthogonal()

    def propagate(self, g: Sequence[Uncertain], readings: Sequence[Uncertain]) -> Uncertain:
        """Return (a, p, c) as one (F,3) quantity, from K uncertain (F,) g and K such readings."""
        value = np.stack([self.a, self.p, self.c], axis=-1)
        return linearised(value, [*g, *readings], lambda rows: self.at(rows)._tangent)

    def _tangent(self, terms: Sequence[Array | None]) -> Array:
        count = len(self.g)
        moves = [(k, x) for k, x in enumerate(terms[count:]) if x is not None]
        moves += [(k, -self.slope[k] * x) for k, x in enumerate(terms[:count]) if x is not None]
        parts = (self.sensitivity[:, k] * move[:, None] for k, move in moves)
        return np.swapaxes(sum(parts, next(parts)), 1, 2)


def fit_bilinear(g: Complex, readings: Complex, *, steps: int = 60) -> BilinearFit:
    """Fit by maximum likelihood, in at most `steps` steps from the linear least-squares fit.

    With `steps=0` the result is that linear fit, of reading = a + b*g + c*g*reading.
    """
    if g.shape != readings.shape or g.ndim != 2 or len(g) < 3:
        raise InputError("a fit needs three or more readings, each with its known reflection")
    g, readings = np.asarray(g, complex), np.asarray(readings, complex)
    count, points = g.shape
    if g.size > _LONG:
        keep_memory_at_hand()
    terms, squares = np.empty((3, points), complex), np.empty(points)
    hard = np.ones(points, bool)

    def keep(at: slice | Indices, outcome: Outcome) -> None:
        (terms[0, at], terms[1, at], terms[2, at]), squares[at], hard[at] = outcome

    def unfinished() -> Iterator[tuple[Indices, tuple[Complex, Complex]]]:
        left = np.flatnonzero(hard)
        for at in (left[part] for part in blocks(count, left.size)):
            yield at, (g.take(at, 1), readings.take(at, 1))

    with np.errstate(all="ignore"):
        if steps > _QUICK_STEPS and count > 3 and g.size > _LONG:
            # Single precision finds the steps of a long sweep, since each mends the one before.
            quick = partial(one_step, precision=np.complex64)
            for part in blocks(count, points):
                keep(part, quick(g[:, part], readings[:, part]))
            for _ in range(_QUICK_STEPS - 1):
                for at, data in unfinished():
                    keep(at, quick(*data, (terms[0, at], terms[1, at], terms[2, at])))
        stages: list[Callable[[Complex, Complex], Outcome]] = [one_step if steps else no_step]
        for stage in stages + [partial(search, steps=steps)] * (steps > 1):
            for at, data in unfinished():
                keep(at, stage(*data))
        lost = np.flatnonzero(~np.isfinite(squares + terms[2].real))
        terms[:, lost] = squares[lost] = np.nan
    return BilinearFit(g, readings, terms[0], terms[1], terms[2], squares)


def blocks(count: int, points: int) -> list[slice]:
    """Cut the frequencies into parts of a size that suits the cache."""
    width = max(_BLOCK // count, 64)
    return [slice(start, start + width) for start in range(0, points, width)]
