"""The square root of S12*S21 that is continuous over frequency.

Half the unwrapped phase will not do: at a transmission zero S21 changes sign while its square
stays smooth. So the sweep is cut into smooth runs, which are then joined across what lies between.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnabench.calibration.diagnosis import typical
from vnabench.calibration.numerics.least_squares import polar
from vnabench.calibration.numerics.sampling import thinned
from vnabench.network.arrays import Complex, Indices, Mask, Real

# From one point of a run to the next, the product turns and grows by no more than this.
_TURN, _GROWTH = np.radians(60), 3.0
_SHORTEST_RUN = 3
# A join is certain when one sign fits this many times better than the other.
_DECISIVE = 6.0
# Signs for four points.
_LAST_TWO, _LAST = np.array([[1, 1, -1, -1], [1, 1, 1, -1]])[..., None]


@dataclass(frozen=True, eq=False)
class Root:
    """The `phase` (F,) of a root, unwrapped. Points of one `stretch` surely share their sign.

    `stretch` is -1 where a point is tied to none. `surprise` is how far the product typically turns
    from point to point beyond what was expected, in radians.
    """

    phase: Real
    stretch: Indices
    surprise: float


def continuous_root(product: Complex, trusted: Mask, models: Sequence[tuple[Real, float]]) -> Root:
    """Follow the root of a finite `product`, whose phase may go as -delay * axis.

    `models` lists the (axis, delay) to try; they matter only on a coarse grid.
    """
    angle, size = np.angle(product), np.abs(product)
    trend, surprise = _trend(angle, trusted, models)
    steps = wrapped(np.diff(angle - 2 * trend))
    level = (angle[0] - 2 * trend[0] + np.append(0, np.cumsum(steps))) / 2
    gentle = (size[1:] < _GROWTH * size[:-1]) & (size[:-1] < _GROWTH * size[1:])
    smooth = (np.abs(steps) < _TURN) & gentle & trusted[1:] & trusted[:-1]
    if smooth.all():
        return Root(level + trend, np.zeros(size.size, np.intp), surprise)
    root = polar(np.sqrt(size), level)
    level, stretch = _joined(models[0][0], root, level, *_runs(smooth, trusted))
    return Root(level + trend, stretch, surprise)


def wrapped(angle: Real) -> Real:
    """Return the equivalent angle that is nearest to zero."""
    return np.asarray(angle - 2 * np.pi * np.rint(angle / (2 * np.pi)))


def _trend(angle: Real, trusted: Mask, models: Sequence[tuple[Real, float]]) -> tuple[Real, float]:
    """Return the pure delay that best follows the root's phase from point to point."""
    at = thinned(np.flatnonzero(trusted[1:] & trusted[:-1]), 128)
    if not at.size:
        return -models[0][1] * models[0][0], 0.0
    fits = []
    for axis, delay in models:
        widths = np.maximum(2 * (axis[at + 1] - axis[at]), 1e-30)
        steps = angle[at + 1] - angle[at] + delay * widths
        # The narrow steps of an uneven grid are the least likely to have wrapped.
        narrow = widths <= 1.01 * typical(widths)
        turn = float(np.angle(np.exp(1j * steps[narrow]).sum()))
        slope = typical(((wrapped(steps - turn) + turn) / widths)[narrow])
        scatter = np.abs(wrapped(steps - slope * widths)).mean()
        fits.append((scatter + 0.02 * abs(turn), turn, slope - delay, axis))
        if fits[-1][0] < 0.002:  # so fine a grid needs no better model
            break
    _, turn, slope, axis = min(fits, key=lambda fit: fit[0])
    return slope * axis, turn


def _runs(smooth: Mask, trusted: Mask) -> tuple[Indices, Indices]:
    """Return the first and last point of each run."""
    breaks = np.flatnonzero(~smooth)
    first, last = np.append(0, breaks + 1), np.append(breaks, smooth.size)
    lengths = np.where(trusted[first], last - first + 1, 0)
    kept = lengths >= min(_SHORTEST_RUN, lengths.max())
    return first[kept], last[kept]


def _joined(
    axis: Real, root: Complex, level: Real, first: Indices, last: Indices
) -> tuple[Real, Indices]:
    """Give each run the sign that continues the one before, and fit the loose points in."""
    gap = first[1:] - last[:-1]
    outer = np.maximum(last[:-1] - gap, first[:-1]), np.minimum(first[1:] + gap, last[1:])
    points = np.stack([outer[0], last[:-1], first[1:], outer[1]])
    same, opposite = (_misfit(axis[points], root[points] * x) for x in (1, _LAST_TWO))
    certain = (same > _DECISIVE * opposite) | (opposite > _DECISIVE * same)
    certain &= (points[0] < points[1]) & (points[2] < points[3])
    flips = np.where(certain, opposite < same, (root[outer[0]] * root[outer[1]].conj()).real < 0)

    everywhere = np.arange(root.size)
    run = np.maximum(np.searchsorted(first, everywhere, side="right") - 1, 0)
    inside = (everywhere >= first[run]) & (everywhere <= last[run])
    turns = np.append(0, np.cumsum(flips))[run]
    signed = np.where(turns % 2, -root, root)
    agreement = signed * np.interp(axis, axis[inside], signed[inside]).conj()
    over, clear = agreement.real < 0, np.abs(agreement.real) >= 0.3 * np.abs(agreement)
    bridged = np.append(certain, False)[run] & (everywhere > first[0]) & ~inside
    # In a resonance the root swings round a circle, far from the straight line across the gap.
    loose = np.flatnonzero(bridged)
    keep, turn = _loose_misfits(axis, signed, points[:, run[loose]], loose)
    decided = (keep > _DECISIVE * turn) | (turn > _DECISIVE * keep)
    clear[loose] = decided | (clear[loose] & (over[loose] == (turn < keep)))
    over[loose[decided]] = (turn < keep)[decided]
    turns += over

    stretch, tied = np.append(0, np.cumsum(~certain))[run], inside | (bridged & clear)
    phase = level + np.pi * turns
    phase[inside] = np.unwrap(phase[inside])
    guide = np.interp(axis, axis[inside], phase[inside])
    return guide + wrapped(phase - guide), np.where(tied, stretch, -1)


def _loose_misfits(axis: Real, root: Complex, around: Indices, loose: Indices) -> Real:
    """Say how badly points suit the four (4,L) `around` their gap: as they are, and turned over."""
    sides = np.vstack([around[:3], loose]), np.vstack([around[:0:-1], loose])
    return np.array(
        [sum(_misfit(axis[at], root[at] * signs) for at in sides) for signs in (1, _LAST)]
    )


def _misfit(t: Real, z: Complex) -> Real:
    """Measure how far four points are from one pole and one zero, which keep the cross ratio."""
    z0, z1, z2, z3 = z
    near, far = (t[0] - t[1]) * (t[2] - t[3]), (t[0] - t[2]) * (t[1] - t[3])
    return np.asarray(np.abs((z0 - z1) * (z2 - z3) * far - (z0 - z2) * (z1 - z3) * near))
