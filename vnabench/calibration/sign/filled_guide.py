"""A dielectric that fills a length of guide, as a rival to the sign that a delay gives.

Its phase delay is neither its length over c nor that times the root of its permittivity, and can
be half a turn from both at much the same slope. Its own ripple and dispersion give it away.
"""

import numpy as np

from vnabench.network.arrays import Complex, Real

_PERMITTIVITIES = np.geomspace(1, 16, 36)[:, None, None]
_LENGTHS, _POINTS = 160, 9
# The rms misfit, as a share of the transmission, up to which a section describes a device.
_FITS = 0.07


def fits_filled_section(omega: Real, guided: Real, s21: Complex, delay: float) -> bool:
    """Tell whether a filled section of about this delay fits `s21`, and better than -`s21`."""
    if omega.size < _POINTS:
        return False
    at = np.linspace(0, omega.size - 1, _POINTS, dtype=int)
    omega, empty, s21 = omega[at], guided[at], s21[at]
    if not empty.all():
        return False
    filled = np.sqrt(empty**2 + (_PERMITTIVITIES - 1) * omega**2)
    shortest, longest = 0.6 * delay / np.sqrt(_PERMITTIVITIES), 1.3 * delay
    seconds = shortest + (longest - shortest) * np.linspace(0, 1, _LENGTHS)[:, None]
    angle, mismatch = filled * seconds, (filled / empty + empty / filled) / 2
    models = (1 / (np.cos(angle) + 1j * mismatch * np.sin(angle))).reshape(-1, _POINTS)
    # The size is left free, for loss.
    likeness = (models @ s21.conj()).real / np.linalg.norm(models, axis=1) / np.linalg.norm(s21)
    best = np.abs(likeness).argmax()
    if likeness[best] < np.sqrt(1 - _FITS**2):
        return False
    # A flat device with a straight phase comes near some section too, but lacks its ripple.
    ripple, shown = (np.abs(x) / np.abs(x).mean() - 1 for x in (models[best], s21))
    return bool(np.linalg.norm(shown - ripple) < np.linalg.norm(ripple) / 2)
