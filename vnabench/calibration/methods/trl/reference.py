"""From the impedance of TRL's lines to 50 ohm."""

import numpy as np

from vnabench.calibration.input_checks import per_frequency
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real

OHMS = 50.0
LABEL = "Referred to"
UNSTATED = "the impedance of the TRL lines, whatever that is; the figure in ohms is only a label"


def checked_impedance(given: object, f: Real) -> Complex:
    impedance = per_frequency(given, "line_impedance", f)
    if isinstance(given, bool) or (impedance.real <= 0).any():
        raise InputError("line_impedance must be a positive number of ohms")
    return impedance


def describe(impedance: Complex) -> str:
    low, high = impedance.real.min(), impedance.real.max()
    span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    return f"{OHMS:g} ohm, from TRL lines that are taken to have exactly {span} ohm"


def at_50_ohm(impedance: Complex, reflection: Complex) -> Complex:
    """Return a reflection (F,) that was referred to the lines."""
    step = (impedance - OHMS) / (impedance + OHMS)
    return np.asarray((reflection + step) / (1 + step * reflection))


def terms_at_50_ohm(impedance: Complex, terms: Complex) -> Complex:
    """Return the twelve terms (F,12) with a step from the lines to 50 ohm behind each port."""
    step, moved = (impedance - OHMS) / (impedance + OHMS), []
    for directivity, source, tracking, load, transmission, isolation in terms.T.reshape(2, 6, -1):
        near, far = 1 / (1 + step * source), 1 / (1 + step * load)
        moved += [
            directivity - tracking * step * near,
            at_50_ohm(impedance, source),
            tracking * (1 - step**2) * near**2,
            at_50_ohm(impedance, load),
            transmission * (1 - step**2) * near * far,
            isolation,
        ]
    return np.stack(moved).T
