"""A dielectric that fills a length of guide, as a rival to the sign that a delay gives.

Its phase delay is neither its length over c nor that times the root of its permittivity, and can
be half a turn from both at much the same slope. Its own ripple and dispersion give it away.
"""

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.network.slices import Array

_PERMITTIVITIES = np.geomspace(1, 16, 36)[:, None]
_LENGTHS, _POINTS = 160, 9
_SHARES = np.linspace(0, 1, _LENGTHS)
# The rms misfit, as a share of the transmission, up to which a section describes a device.
_FITS = 0.07


def fits_filled_section(omega: Real, guided: Real, s21: Complex, delay: float) -> bool:
    """Tell whether a filled section of about this delay fits `s21`, and better than -`s21`."""
    if omega.size < _POINTS:
        return False
    at = np.arange(_POINTS) * (omega.size - 1) // (_POINTS - 1)
    omega, empty, s21 = omega[at], guided[at], s21[at]
    if not empty.all():
        return False
    filled = np.sqrt(empty**2 + (_PERMITTIVITIES - 1) * omega**2)
    shortest, longest = 0.6 * delay / np.sqrt(_PERMITTIVITIES), 1.3 * delay
    seconds = shortest + (longest - shortest) * _SHARES
    mismatch = (filled / empty + empty / filled) / 2
    kind, seconds = _in_phase(filled, mismatch, seconds, s21)
    if not kind.size:
        return False
    angle = filled[kind] * seconds[:, None]
    models = 1 / (np.cos(angle) + 1j * mismatch[kind] * np.sin(angle))
    # The size is left free, for loss.
    likeness = (models @ s21.conj()).real / np.linalg.norm(models, axis=1) / np.linalg.norm(s21)
    best = np.abs(likeness).argmax()
    if likeness[best] < np.sqrt(1 - _FITS**2):
        return False
    # A flat device with a straight phase comes near some section too, but lacks its ripple.
    ripple, shown = (np.abs(x) / np.abs(x).mean() - 1 for x in (models[best], s21))
    return bool(np.linalg.norm(shown - ripple) < np.linalg.norm(ripple) / 2)


def _in_phase(filled: Real, mismatch: Real, seconds: Real, s21: Complex) -> tuple[Array, Real]:
    """Sift out sections whose phase, at one of a few points, is too far off for them to fit.

    Returns the index of each remaining one's permittivity, and its length in seconds.
    """
    # Single precision is several times as quick, and the limit allows for it.
    limit = float(_FITS + 1e-4 + 1e-6 * filled.max() * seconds.max() * mismatch.max())
    unit, ratios = (s21 / np.linalg.norm(s21)).tolist(), mismatch.astype(np.float32)

    def near(k: int, kind: Array, lengths: Real) -> Array:
        angle = (filled[:, k].take(kind) * lengths).astype(np.float32)
        real, imag = np.cos(angle), ratios[:, k].take(kind) * np.sin(angle)
        across = real * unit[k].imag + imag * unit[k].real
        return np.flatnonzero(across**2 <= limit**2 * (real**2 + imag**2))

    kept = near(0, np.arange(len(seconds))[:, None], seconds)
    kind, lengths = kept // _LENGTHS, seconds.take(kept)
    for k in (-1, _POINTS // 2):
        kept = near(k, kind, lengths)
        kind, lengths = kind[kept], lengths[kept]
    return kind, lengths
