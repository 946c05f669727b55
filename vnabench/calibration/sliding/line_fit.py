"""A line's width and wall loss, each one number for the whole band.

In coax the filling takes the place of the width.
"""

from dataclasses import replace

import numpy as np

from vnabench.calibration.numerics.bilinear import fit_bilinear
from vnabench.calibration.sliding.conditioning import outlying
from vnabench.calibration.sliding.model import Linearized, Slide, spread, telling
from vnabench.calibration.sliding.positions import PositionEquations, fitted_positions
from vnabench.calibration.sliding.propagation import best_departure
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.lines import Coax, Line
from vnabench.units import format_quantity

_COPPER = 58e6
# Beyond this share the line is another one, which is for the diagnosis to say.
_MOST_DEPARTURE = 0.05
_STEPS = 12


def _gamma_of(line: Line, f: Real, unknowns: Real) -> Complex:
    """Return gamma for a relative change of size, and so many times the loss of copper walls."""
    size, walls = unknowns
    if isinstance(line, Coax):
        # Without diameters, only the way that the loss grows with frequency is known.
        return np.asarray(line.gamma(f) * (1 + size) + walls * (0.1 + 0.1j) * np.sqrt(f / 1e10))
    guide = line.with_width(line.a * (1 + size))
    copper, perfect = (replace(guide, conductivity=x).gamma(f) for x in (_COPPER, None))
    return np.asarray(guide.gamma(f) + walls * (copper - perfect))


def _slopes(line: Line, f: Real, unknowns: Real, gamma: Complex) -> Complex:
    """Return the change (2,F) in `gamma` for a unit change in each unknown."""
    return np.array([(_gamma_of(line, f, unknowns + x) - gamma) / 1e-7 for x in 1e-7 * np.eye(2)])


class LineEquations:
    """The normal equations of the two unknowns, with all that else is fitted projected out."""

    def __init__(
        self, readings: Complex, slide: Slide, unknowns: Real, ignored: Mask, *, free: bool
    ) -> None:
        """`slide` has the stated line, and the positions are `free` to be corrected or not."""
        self.gamma = _gamma_of(slide.line, slide.f, unknowns)
        self.slopes = _slopes(slide.line, slide.f, unknowns, self.gamma)
        slide = replace(slide, gamma=self.gamma)
        if free:
            slide, fit = fitted_positions(readings, slide, ignored, free_gamma=False)
        else:
            fit = fit_bilinear(slide.terminations(), readings)
        self.linear = Linearized(fit)
        self._positions = PositionEquations(self.linear, slide, ignored) if free else None
        stray = outlying(fit.rough_squares, spread(readings))
        self._used = ~ignored & ~stray & np.isfinite(fit.sum_of_squares)
        lever = self.linear.turn * slide.positions[:, None]
        self._columns = np.array([self._left(lever * slope) for slope in self.slopes])
        normal = (self._columns.conj() @ self._columns.T).real
        if not np.linalg.det(normal) > 1e-12 * normal[0, 0] * normal[1, 1]:
            raise InputError("the slide does not determine the line; use more positions or travel")
        self._inverse = np.linalg.inv(normal)

    def step(self, change: Complex) -> Real:
        """Return the change in the unknowns that a change (K,F) in the readings brings about."""
        return np.asarray(self._inverse @ (self._columns.conj() @ self._left(change)).real)

    def scatter(self, noise: float) -> Real:
        """Return two independent errors (2,2) of the unknowns, from white noise."""
        return np.asarray(noise * np.linalg.cholesky(self._inverse).T)

    def _left(self, change: Complex) -> Complex:
        change = self._positions.corrected(change) if self._positions else change
        return np.asarray(self.linear.left_over(change)[:, self._used].ravel())


def fitted_line(readings: Complex, slide: Slide, ignored: Mask, *, free: bool) -> LineEquations:
    """Return the equations at the line that fits best."""
    at = telling(np.where(ignored, np.nan, spread(readings)), 24)
    factor = best_departure(readings[:, at], slide.at(at)).factor if at.size else 1.0
    if abs(factor - 1) > _MOST_DEPARTURE:
        return LineEquations(readings, slide, np.zeros(2), ignored, free=free)
    # A guide that narrowed further would cut the band's low end off.
    least = max(-_MOST_DEPARTURE, 0.99 * (slide.line.cutoff / max(slide.f[0], 1.0) - 1))
    unknowns = np.zeros(2)
    for _ in range(_STEPS):
        equations = LineEquations(readings, slide, unknowns, ignored, free=free)
        step = equations.step(equations.linear.fit.residuals)
        phase = np.abs(step @ equations.slopes).max() * slide.span
        if phase < 1e-7:
            break
        unknowns = unknowns + step * min(1, 0.5 / phase)
        unknowns[0] = np.clip(unknowns[0], least, _MOST_DEPARTURE)
    return equations


def describe_line(line: Line, f: Real, departure: Complex) -> str:
    """Give the size and the loss that a fitted departure from a line stands for."""
    gamma, unknowns = line.gamma(f) + departure, np.zeros(2)
    for _ in range(4):
        here = _gamma_of(line, f, unknowns)
        slopes, rest = _slopes(line, f, unknowns, here), gamma - here
        unknowns += np.linalg.lstsq(slopes.view(float).T, rest.view(float), rcond=None)[0]
    middle, scale = f.size // 2, 1 + unknowns[0]
    loss = 20 / np.log(10) * gamma.real[middle]
    if isinstance(line, Coax):
        size = f"eps_r {line.eps_r * scale**2:.5f}"
    else:
        size = f"{format_quantity(line.a * scale, 'length', 5)} wide"
    return f"{size}, losing {loss:z.2f} dB/m at {format_quantity(f[middle], 'frequency')}"
