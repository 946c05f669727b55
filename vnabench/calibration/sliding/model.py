"""The reflection of a short on a line, and a fit's response to small changes in its readings."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from vnabench.calibration.numerics.bilinear import BilinearFit
from vnabench.calibration.numerics.least_squares import phasor, power, squared_norm
from vnabench.calibration.numerics.sampling import thinned
from vnabench.network.arrays import Complex, Indices, Real
from vnabench.network.lines import Line
from vnabench.network.slices import Rows


@dataclass(frozen=True, eq=False)
class Slide:
    """A short of `reflection` (F,) at `positions` (K,) on a line whose `gamma` may be fitted."""

    line: Line
    f: Real
    gamma: Complex
    reflection: Complex
    positions: Real

    @property
    def span(self) -> float:
        """The longest difference in path, there and back."""
        return 2 * float(np.ptp(self.positions))

    @property
    def lossless(self) -> bool:
        return not self._line_is_lossy and bool((np.abs(power(self.reflection) - 1) < 1e-12).all())

    @cached_property
    def _line_is_lossy(self) -> bool:
        return bool((self.gamma.real != 0).any())

    def terminations(self) -> Complex:
        """Return what port 2 sees, (K,F)."""
        g = np.empty((self.positions.size, self.f.size), complex)
        previous, factors = self.reflection, {0.0: np.ones(1, complex)}
        loss = -2 * self.gamma.real if self._line_is_lossy else None
        turn = -2 * self.gamma.imag
        # Exponentials are the dearest part of a fit, and equal steps share theirs.
        with np.errstate(all="ignore"):
            for row, (start, end) in zip(g, pairwise([0.0, *self.positions.tolist()]), strict=True):
                step = end - start
                step = next((x for x in factors if abs(step - x) <= 1e-14 * abs(step)), step)
                if step not in factors:
                    factors[step] = phasor(step * turn)
                    if loss is not None:
                        factors[step] *= np.exp(step * loss)
                previous = np.multiply(previous, factors[step], out=row)
        return g

    def at(self, indices: Indices) -> "Slide":
        """Return the same slide at some of its frequencies."""
        f, gamma, reflection = self.f[indices], self.gamma[indices], self.reflection[indices]
        return Slide(self.line, f, gamma, reflection, self.positions)


@dataclass(frozen=True, eq=False)
class Linearized:
    """A fit near its solution. Giving `positions` makes gamma an unknown at each frequency."""

    fit: BilinearFit
    positions: Real | None = None

    @property
    def spare(self) -> int:
        """The number of readings beyond those that the unknowns use up."""
        return len(self.fit.g) - (3 if self.positions is None else 4)

    def at(self, rows: Rows) -> "Linearized":
        """Return the same at some of its frequencies."""
        fit = self.fit.at(rows)
        return self if fit is self.fit else Linearized(fit, self.positions)

    @cached_property
    def turn(self) -> Complex:
        """The change (K,F) in each reading for a unit change in its gamma times position."""
        return np.asarray(-2 * self.fit.slope * self.fit.g)

    @cached_property
    def basis(self) -> Complex:
        """Orthonormal columns (3 or 4, K, F) that span the changes that the fit absorbs."""
        if self.positions is None:
            return self.fit.basis
        return np.concatenate([self.fit.basis, [self._gamma_column[0]]])

    @cached_property
    def sensitivity(self) -> Complex:
        """The change (3,K,F) of S11, S12*S21 and S22 for a unit change in each reading."""
        if self.positions is None:
            return self.fit.sensitivity
        return np.asarray(self.fit.sensitivity - self._gamma_effect[:, None] * self.to_gamma)

    @property
    def modes(self) -> Complex:
        """The change (3 or 4, 3, F) in those three for a unit change along each of `basis`."""
        if self.positions is None:
            return self.fit.modes
        return np.concatenate([self.fit.modes, [-self._gamma_effect / self._gamma_column[1]]])

    @cached_property
    def to_gamma(self) -> Complex:
        """The change (K,F) of gamma for a unit change in each reading."""
        column, size = self._gamma_column
        return np.asarray(column.conj() * (1 / size))

    @property
    def noise_gain(self) -> Real:
        """The noise gain (F,), with what an unknown gamma adds to it."""
        if self.positions is None:
            return self.fit.noise_gain
        a, p, c = self._gamma_effect
        added = squared_norm(np.stack([a, p, c * self.fit.p])) / self._gamma_column[1] ** 2
        gain = np.sqrt(self.fit.noise_gain**2 + added * len(self.fit.g) / 3)
        return np.where(self.fit.singular, self.fit.noise_gain, np.fmin(gain, np.inf))

    def left_over(self, change: Complex) -> Complex:
        """Return the part of a change (K,F) in the readings that stays in the residuals."""
        return outside(self.basis, change)

    @cached_property
    def redundancy(self) -> Real:
        """The share (K,F) of a change in one reading alone that stays in the residuals."""
        return 1 - squared_norm(self.basis)

    @cached_property
    def _gamma_change(self) -> Complex:
        return np.asarray(self.turn * np.asarray(self.positions)[:, None])

    @cached_property
    def _gamma_column(self) -> tuple[Complex, Real]:
        column = outside(self.fit.basis, self._gamma_change)
        size = np.sqrt(squared_norm(column))
        return column * (1 / size), size

    @cached_property
    def _gamma_effect(self) -> Complex:
        return np.asarray((self.fit.sensitivity * self._gamma_change).sum(1))


def outside(basis: Complex, change: Complex) -> Complex:
    """Return a change (K,F) less its parts along orthonormal columns."""
    for column in basis:
        change = change - column * (column.conj() * change).sum(0)
    return change


def spread(readings: Complex) -> Real:
    """Return the sum of squares (F,) of the readings about their mean."""
    return np.maximum(squared_norm(readings) - power(readings.sum(0)) / len(readings), 0)


def unit_gain_squared(first: Complex, second: Complex) -> Real:
    """Where |g| = 1, the noise gain depends only on the means of g and of g squared."""
    common = 2 * power(first) + power(second)
    determinant = 1 - common + 2 * (first * first * second.conj()).real
    return np.asarray(np.maximum(1 - common / 3, 1e-7) / np.maximum(determinant, 1e-14))


def telling(spreads: Real, most: int) -> Indices:
    """Choose frequencies, evenly, among those at which the short moves the reading well."""
    finite = spreads[thinned(np.flatnonzero(np.isfinite(spreads)), 500)]
    if not finite.size:
        return np.zeros(0, np.intp)
    rank = finite.size - 1 - finite.size // 50
    return thinned(np.flatnonzero(spreads > 0.01 * np.partition(finite, rank)[rank]), most)
