"""The error boxes that matched lines of several lengths determine.

Cascade matrices here map (a2, b2) to (b1, a1) and are stored as (2, 2, ..., F), so that a line is
diag(t, 1/t) with t = exp(-gamma * length). The best pair of lines gives a first answer in closed
form. What error then remains is small and enters linearly, so that all the lines can be weighed
by least squares: their reflections against t^2, and the logarithm of t against length.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vnabench.calibration.error_models import entries
from vnabench.calibration.numerics.least_squares import power
from vnabench.network.arrays import Complex, Mask, Real


def cascade_matrices(lines: Complex) -> Complex:
    """Return (2, 2, K, F) for the S matrices (K, F, 2, 2)."""
    s11, s12, s21, s22 = entries(lines)
    over = 1 / s21
    return np.array([[s12 - s11 * s22 * over, s11 * over], [-s22 * over, over]])


@dataclass(frozen=True, eq=False)
class Lines:
    """The S parameters (K, F) of the lines, as far as some boxes correct them."""

    s11: Complex
    s12: Complex
    s21: Complex
    s22: Complex


@dataclass(frozen=True, eq=False)
class Boxes:
    """The inverses (2, 2, F) of the two error boxes: a device is left @ raw @ right."""

    left: Complex
    right: Complex

    def lines(self, raw: Complex) -> Lines:
        t = _product(_product(self.left[:, :, None], raw), self.right[:, :, None])
        s21 = 1 / t[1, 1]
        s11 = t[0, 1] * s21
        return Lines(s11, t[0, 0] - s11 * t[1, 0], s21, -t[1, 0] * s21)

    @property
    def matches(self) -> Real:
        """The size of the product of the two source matches. The other root has its inverse."""
        left, right = self.left, self.right
        return np.asarray(np.abs(left[1, 0] * right[0, 1]) / np.abs(left[0, 0] * right[0, 0]))

    def other_root(self, where: Mask) -> "Boxes":
        """Exchange the forward and the backward wave at some frequencies."""
        if not where.any():
            return self
        left, right = self.left, self.right
        return Boxes(np.where(where, left[::-1], left), np.where(where, right[:, ::-1], right))

    def improved(self, lines: Lines) -> tuple["Boxes", Complex, Complex]:
        """Take out the directivity and match that the lines still show.

        Also returns what is left of their S11 and S22.
        """
        round_trip = lines.s21 * lines.s12
        # A reflection holds the error of the near connection, and of the far one through the line.
        weights = 1 / (1 + power(round_trip) / power(round_trip).max(axis=0))
        (directivity1, directivity2), (match2, match1), (left1, left2) = _straight_lines(
            round_trip, np.stack([lines.s11, lines.s22]), weights / weights.sum(axis=0)
        )
        one = np.ones_like(match1)
        left = _product(np.array([[one, -directivity1], [match1, one]]), self.left)
        right = _product(self.right, np.array([[one, -match2], [directivity2, one]]))
        return Boxes(left, right), left1, left2

    def scaled(self, first: Complex, second: Complex | float, *, left: bool = False) -> "Boxes":
        """Multiply the corrected device by diag(first, second), on its right or on its left."""
        factors = np.array(np.broadcast_arrays(first, second))
        if left:
            return Boxes(self.left * factors[:, None], self.right)
        return Boxes(self.left, self.right * factors)

    def terms(self) -> tuple[Complex, Complex, Complex]:
        """Return the three terms of each port, and the forward path through both boxes."""
        x, y = self.left / self.left[0, 0], self.right / self.right[0, 0]
        port1 = np.stack([-x[0, 1], x[1, 0], _determinant(x)])
        port2 = np.stack([y[1, 0], -y[0, 1], _determinant(y)])
        return port1, port2, port1[2] * port2[2] * self.left[0, 0] * self.right[0, 0]


def first_boxes(raw: Complex) -> tuple[Boxes, Real]:
    """Solve the best pair of lines at each frequency, taking the root with the smaller matches.

    Also returns the largest |sinh(gamma * difference in length)| of any pair: for lossless lines,
    the sine of the phase between them.
    """
    first, second = np.transpose(list(combinations(range(raw.shape[2]), 2)))
    a, b = raw[:, :, first], raw[:, :, second]
    trace = a[0, 0] * b[1, 1] + a[1, 1] * b[0, 0] - a[0, 1] * b[1, 0] - a[1, 0] * b[0, 1]
    determinants = _determinant(raw)
    sinh = np.sqrt(np.abs(trace * trace / (4 * determinants[first] * determinants[second]) - 1))
    # A lossy line lies far from the others, but is seen through more noise.
    loss = np.abs(raw[1, 1])
    best = np.argmax(sinh / (loss[first] * loss[second]), axis=0)
    each = np.arange(raw.shape[-1])
    a, b = raw[:, :, first[best], each], raw[:, :, second[best], each]
    p = _product(b, _adjugate(a))
    half = (p[0, 0] - p[1, 1]) / 2
    root = np.sqrt(half * half + p[0, 1] * p[1, 0])
    far = np.where((root * half.conj()).real < 0, half - root, half + root)
    one = np.ones_like(far)
    left = np.array([[one, p[0, 1] / far], [-p[1, 0] / far, one]])
    boxes = Boxes(left, _adjugate(_product(left, a)))
    return boxes.other_root(boxes.matches > 1), sinh.max(axis=0)


def propagation(
    lines: Lines, lengths: Real, beta: Real, tracking: tuple[Real, Real]
) -> tuple[Complex, Complex, Complex]:
    """Fit gamma to both transmissions, counting whole turns by the rough `beta`.

    `lengths` (K, 1) or (K, F) are beyond the thru's. `tracking` is the raw power of the thru's S21
    and S12. Also returns what the fit leaves of S21 and S12, relative to the thru's.
    """
    ratios = [t * (1 / t[0]) for t in (lines.s21, lines.s12)]
    weights = power(ratios[0])
    weights /= weights.sum(axis=0)
    spread = lengths - (weights * lengths).sum(axis=0)
    exponents = [-0.5 * np.log(power(t)) + 1j * unwound(t, beta * lengths) for t in ratios]
    exponents = [x - (weights * x).sum(axis=0) for x in exponents]
    lever = weights * spread / (weights * spread**2).sum(axis=0)
    forward, reverse = ((lever * x).sum(axis=0) for x in exponents)
    gamma = (tracking[0] * forward + tracking[1] * reverse) / (tracking[0] + tracking[1])
    left21, left12 = (t * (gamma * spread - x) for t, x in zip(ratios, exponents, strict=True))
    return gamma, left21, left12


def unwound(t: Complex, rough: Real) -> Real:
    """Return the phase lag of `t` that is nearest to a rough one."""
    lag = -np.angle(t)
    return np.asarray(lag + 2 * np.pi * np.round((rough - lag) / (2 * np.pi)))


def _straight_lines(x: Complex, y: Complex, weights: Real) -> tuple[Complex, Complex, Complex]:
    """Return the intercepts, slopes and residuals of each of `y` (2, K, F) against `x` (K, F)."""
    x_mean, y_mean = (weights * x).sum(axis=0), (weights * y).sum(axis=1)
    x, y = x - x_mean, y - y_mean[:, None]
    slopes = (weights * x.conj() * y).sum(axis=1) / (weights * power(x)).sum(axis=0)
    return y_mean - slopes * x_mean, slopes, y - slopes[:, None] * x


def _product(a: Complex, b: Complex) -> Complex:
    return np.asarray(a[:, 0, None] * b[0] + a[:, 1, None] * b[1])


def _adjugate(a: Complex) -> Complex:
    return np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]])


def _determinant(a: Complex) -> Complex:
    return np.asarray(a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0])
