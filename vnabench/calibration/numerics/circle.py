"""Circles through points in the complex plane, batched over the leading axes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.input_checks import unrolled
from vnabench.calibration.numerics.least_squares import power
from vnabench.errors import InputError, suggestion
from vnabench.findings import Finding, WithFindings, announce, texts
from vnabench.network.arrays import Complex, Mask, Real, complex_array

_METHODS = ("wu", "taubin", "geometric")
# Points are collinear when their spread across is below the square root of this, of that along.
_FLAT = 1e-14


@dataclass(frozen=True, eq=False)
class CircleFit(WithFindings):
    """`residual` is the points' rms distance from the circle. All is NaN where `flagged`."""

    center: Complex
    radius: Real
    residual: Real
    flagged: Mask
    warnings: tuple[str, ...]


def fit_circle(points: ArrayLike, method: Literal["wu", "taubin", "geometric"] = "wu") -> CircleFit:
    """Fit a circle to the complex points along the last axis.

    Wu's algebraic fit needs no iteration, but shrinks the circle of a short, noisy arc. Taubin's
    has far less bias, and the geometric fit minimises the distances themselves.
    """
    if method not in _METHODS:
        raise InputError(f"'{method}' is not a circle fit; {suggestion(str(method), _METHODS)}")
    given = complex_array(unrolled(points), "the points")
    if given.ndim == 0 or given.shape[-1] < 3:
        raise InputError("a circle needs three or more points, along the last axis")
    if not np.isfinite(given).all():
        raise InputError("the points of a circle must be finite, but one is NaN or infinite")
    z = given.reshape(-1, given.shape[-1]).T
    center, radius = wu_circle(z)
    flagged = np.isnan(radius)
    if method != "wu":
        kept = z[:, ~flagged]
        with np.errstate(all="ignore"):
            circle = _taubin(kept)
            center[~flagged], radius[~flagged] = (
                circle if method == "taubin" else _geometric(kept, circle[0])
            )
        flagged = ~np.isfinite(radius)
        center[flagged] = radius[flagged] = np.nan
    residual = np.sqrt(np.mean((np.abs(z - center) - radius) ** 2, axis=0))
    findings: tuple[Finding, ...] = ()
    if flagged.any():
        text = (
            f"{flagged.sum()} of {flagged.size} sets of points define no circle: "
            "they lie on a straight line, or fewer than three are distinct."
        )
        findings = (Finding("no-circle", text),)
    announce(findings)
    shape = given.shape[:-1]
    return CircleFit(
        center.reshape(shape)[()],
        radius.reshape(shape)[()],
        residual.reshape(shape)[()],
        flagged.reshape(shape)[()],
        texts(findings),
        _findings=findings,
    )


def wu_circle(points: Complex) -> tuple[Complex, Real]:
    """Minimise the sum of (|z - C|^2 - R^2)^2 over the first axis; NaN for collinear points."""
    mean = points.mean(0)
    z = points - mean
    squares = power(z)
    spread, skew, pull = squares.mean(0), (z * z).mean(0), (z * squares).mean(0)
    determinant = spread**2 - power(skew)
    round_enough = (determinant > _FLAT * spread**2) & (spread > _FLAT**2 * power(mean))
    scale = 1 / np.where(round_enough, determinant, np.nan)
    center = (spread * pull - skew * pull.conj()) * scale
    return mean + center, np.sqrt(power(center) + spread)


def _taubin(points: Complex) -> tuple[Complex, Real]:
    mean = points.mean(0)
    scale = np.sqrt(power(points - mean).mean(0))
    z = (points - mean) / scale
    columns = np.stack([(power(z) - 1) / 2, z.real, z.imag]).T
    bend, x, y = np.linalg.svd(columns, full_matrices=False)[2][:, -1].T
    return mean - scale * (x + 1j * y) / bend, scale / np.abs(bend)


def _geometric(points: Complex, center: Complex) -> tuple[Complex, Real]:
    """Gauss-Newton on the centre; the radius is then the mean distance."""
    active, stride = np.flatnonzero(np.isfinite(center)), np.ones(center.size)
    for _ in range(200):
        z = points[:, active] - center[active]
        distance = np.abs(z)
        errors, outward = distance - distance.mean(0), np.nan_to_num(z / distance)
        outward -= outward.mean(0)
        spread, skew, pull = power(outward).sum(0), (outward**2).sum(0), (outward * errors).sum(0)
        step = 2 * stride[active] * (spread * pull - skew * pull.conj()) / (spread**2 - power(skew))
        better = np.abs(z - step).var(0) <= distance.var(0)
        center[active[better]] += step[better]
        stride[active] = np.where(better, np.minimum(2 * stride[active], 1), stride[active] / 4)
        active = active[np.abs(step) > 1e-11 * distance.mean(0)]
        if not active.size:
            break
    return center, np.abs(points - center).mean(0)
