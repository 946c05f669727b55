"""Wu's route: first the circle on which the readings lie, then S from where they lie on it."""

import numpy as np

from vnabench.calibration.numerics.bilinear import fit_bilinear
from vnabench.calibration.numerics.circle import wu_circle
from vnabench.calibration.numerics.least_squares import power
from vnabench.network.arrays import Complex


def circle_terms(g: Complex, readings: Complex) -> Complex:
    """Return S11, S12*S21 and S22 as (3,F), for terminations of one magnitude at each frequency."""
    center, radius = wu_circle(readings)
    size = np.abs(g)
    directions = (readings - center) / np.abs(readings - center)
    around = fit_bilinear(g / size, directions, steps=0)
    s22, turn = around.c, around.p - around.a * around.c
    scale = radius * turn / np.abs(turn)
    product = scale * (1 - power(s22))
    return np.stack([center - scale * s22.conj(), product / size.mean(0), s22 / size.mean(0)])


def circle_sensitivity(g: Complex, readings: Complex) -> tuple[Complex, Complex]:
    """Return the changes (3,K,F) in those terms for each reading's change, and its conjugate."""
    step = 1e-6 * np.abs(readings - readings.mean(0)).max(0)

    def derivative(direction: complex) -> Complex:
        nudges = (direction * step * row[:, None] for row in np.eye(len(g)))
        changes = [circle_terms(g, readings + x) - circle_terms(g, readings - x) for x in nudges]
        return np.asarray(np.stack(changes, axis=1) / (2 * step))

    real, imaginary = derivative(1), derivative(1j)
    return (real - 1j * imaginary) / 2, (real + 1j * imaginary) / 2
