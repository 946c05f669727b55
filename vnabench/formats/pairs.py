"""The three ways of writing a complex number as a pair, and what gives a wrong label away."""

import numpy as np

from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Real

FORMATS = ("RI", "MA", "DB")

# Zero has no value in dB, and few programs read "-inf".
_FLOOR_DB = -400.0
# Even a raw sweep does not reflect this much.
_MOST_REFLECTION = 10.0


def to_complex(pairs: Real, form: str) -> Complex:
    """Convert pairs (..., 2), whose angles are in degrees."""
    if form == "RI":
        return np.array(pairs, dtype=np.float64, order="C").view(np.complex128)[..., 0]
    with np.errstate(all="ignore"):
        size = 10 ** (pairs[..., 0] / 20) if form == "DB" else pairs[..., 0]
        return np.asarray(size * np.exp(1j * np.deg2rad(pairs[..., 1])))


def to_pairs(values: Complex, form: str) -> Real:
    """Convert to pairs (..., 2), whose angles are in degrees."""
    if form == "RI":
        return np.ascontiguousarray(values, np.complex128)[..., None].view(np.float64)
    size = np.abs(values)
    if form == "DB":
        size = 20 * np.log10(np.maximum(size, 10 ** (_FLOOR_DB / 20)))
    return np.stack([size, np.angle(values, deg=True)], axis=-1)


def doubt_about(pairs: Real, s: Complex, form: str) -> Finding | None:
    """Say why finite S parameters (F,N,N) are unlikely to be in the format that they claim."""
    if likelier := _likelier_format(pairs[..., 0], pairs[..., 1], form):
        return Finding(
            "wrong-format",
            f"the values are labelled {form} but look like {likelier}; check the format",
        )
    if form != "RI" and _wraps_at_pi(pairs[..., 1]):
        return Finding("angles-in-radians", "the angles look like radians, but are read as degrees")
    typical = np.median(np.abs(np.diagonal(s, axis1=1, axis2=2)), axis=0).max()
    if typical > _MOST_REFLECTION:
        return Finding(
            "not-s-parameters",
            f"reflections of {typical:.3g} are unlikely in S parameters; are these impedances?",
        )
    return None


def _likelier_format(first: Real, second: Real, form: str) -> str | None:
    low, high, swing = first.min(), first.max(), np.abs(second).max()
    if form == "RI" and 5 < swing <= 360:
        if low >= 0 and high < swing / 3:
            return "magnitude and angle (MA)"
        if low < -3 and high < min(1, -low / 10):
            return "dB and angle (DB)"
    if form == "DB" and -1.05 <= low <= high <= 1.05:
        if swing <= 1.05 and high - low > 0.5 and second.min() < 0 < second.max():
            return "real and imaginary parts (RI)"
        if low >= 0 and high > 0 and first.shape[-1] > 1:
            return "magnitude and angle (MA)"
    return None


def _wraps_at_pi(angles: Real) -> bool:
    if len(angles) < 3 or not 2.8 < np.abs(angles).max() < 3.15:
        return False
    return bool(np.abs(np.diff(angles, axis=0)).max() > 5.5)
