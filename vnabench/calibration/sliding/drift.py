"""A steady drift of the analyser's gain and phase, as the cause of a residual."""

import numpy as np

from vnabench.calibration.numerics.least_squares import squared_norm
from vnabench.calibration.sliding.model import Linearized
from vnabench.network.arrays import Real


def fit_drift(linear: Linearized, f: Real) -> tuple[Real, float]:
    """Return the sum of squares (F,) that a drift leaves, and its turn over the slide in degrees.

    The readings are taken to be in the order of time. A drift multiplies the whole reading, where
    a wrong line turns only the short's part of it; and it follows the time, not the position.
    """
    fit = linear.fit
    change = linear.left_over(np.linspace(-0.5, 0.5, len(fit.g))[:, None] * fit.readings)
    known = np.isfinite(change + fit.residuals).all(axis=0)
    # A cable's phase drifts in proportion to frequency, and a receiver's alike at all.
    shapes = np.array([np.ones(f.size), 1j * np.ones(f.size), 1j * f / f.max()])
    columns = (shapes[:, None] * change)[..., known].reshape(3, -1)
    target = np.ascontiguousarray(fit.residuals[:, known]).ravel()
    sizes = np.linalg.lstsq(np.ascontiguousarray(columns).view(float).T, target.view(float))[0]
    drift = sizes @ shapes
    return squared_norm(fit.residuals - drift * change), float(np.degrees(abs(drift.imag).mean()))
