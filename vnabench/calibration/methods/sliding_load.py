"""A sliding load, reduced to the reading that a perfect load would give.

The readings lie on a circle whose centre is near the directivity but not at it: the source match
displaces it by about tracking * conj(match) * rho^2. The other standards supply the match.
"""

import numpy as np

from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.input_checks import variance
from vnabench.calibration.numerics.bilinear import fit_bilinear
from vnabench.calibration.numerics.circle import wu_circle
from vnabench.calibration.numerics.least_squares import power
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import Uncertain, propagate

# Each round shrinks the error by about rho^2.
_ROUNDS, _SETTLED = 60, 1e-14
# Positions spread over about 60 degrees of the circle magnify noise this much.
_WORST_GAIN = 15
_CLEAR_OF_NOISE = 4


class LoadCircle:
    """`readings` (P, F) of the load, beside the reflections `g` and readings of the standards."""

    def __init__(self, readings: Complex, g: Complex, standards: Complex) -> None:
        self.readings = readings
        centre, self._radius = wu_circle(readings)
        self._directions = (readings - centre) / np.abs(readings - centre)
        self.sum_of_squares: Real = ((np.abs(readings - centre) - self._radius) ** 2).sum(axis=0)
        self._matched = centre
        for _ in range(_ROUNDS):
            before = self._matched
            self._matched = _improved(before, centre, self._radius, g, standards)
            if not (np.abs(self._matched - before) > _SETTLED * self._radius).any():
                break

    def as_standard(self, g: Complex, standards: Complex) -> tuple[Complex, Complex]:
        """Return the standards' reflections and readings, with those of a perfect load added."""
        return _with_load(g, standards, self._matched)

    def matched_reading(
        self, positions: list[Uncertain], g: list[Uncertain], standards: list[Uncertain]
    ) -> Uncertain:
        """Return the perfect load's reading, with the uncertainty of all that it comes from."""

        def solve(*values: Complex) -> Complex:
            slid, known, read = np.split(np.stack(values), [len(positions), -len(g)])
            centre, radius = wu_circle(slid)
            matched = self._matched
            for _ in range(3):
                matched = _improved(matched, centre, radius, known, read)
            return matched

        return propagate(solve, [*positions, *g, *standards], value=self._matched)

    def check(self, diagnosis: Diagnosis, position: Uncertain) -> None:
        """Flag the frequencies where the positions do not pin the centre down."""
        spread = self._directions - self._directions.mean(axis=0)
        size = power(spread).mean(axis=0)
        gain = np.sqrt(size / (size**2 - power((spread**2).mean(axis=0))))
        spare = max(len(self.readings) - 3, 1)
        noise = np.sqrt(np.maximum(self.sum_of_squares / spare, variance(position) / 2))
        diagnosis.flag(
            "sliding-load-arc",
            ~((gain < _WORST_GAIN) & (self._radius > _CLEAR_OF_NOISE * noise)),
            "the sliding load does not trace enough of a circle",
            "spread its positions further, or use a fixed load there",
        )


def _with_load(g: Complex, standards: Complex, matched: Complex) -> tuple[Complex, Complex]:
    return np.vstack([g, np.zeros_like(matched)]), np.vstack([standards, matched])


def _improved(
    matched: Complex, centre: Complex, radius: Real, g: Complex, standards: Complex
) -> Complex:
    fit = fit_bilinear(*_with_load(g, standards, matched))
    size = np.abs(fit.p)
    rho = 2 * radius / (size + np.sqrt(size**2 + 4 * radius**2 * power(fit.c)))
    return np.asarray(centre - radius * rho * fit.c.conj() * fit.p / size)
