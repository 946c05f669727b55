"""Curves with their 95 % intervals, and those of magnitude, phase and delay."""

from dataclasses import dataclass

import numpy as np

from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.intervals import Spread
from vnabench.network.properties import group_delay
from vnabench.network.uncertainty import from_covariance

Entry = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Curve:
    """Values over frequency. `low` and `high` are None where the uncertainty is not known."""

    value: Real
    low: Real | None = None
    high: Real | None = None


def curve_parts(curve: Curve) -> list[Real]:
    """Return the values, and then the two ends of the interval if it is known."""
    return [x for x in (curve.value, curve.low, curve.high) if x is not None]


def one_entry(network: Network, entry: Entry, *, uncertain: bool = True) -> Network:
    """Return one entry of the matrix as a one-port."""
    cell = np.s_[:, entry[0] : entry[0] + 1, entry[1] : entry[1] + 1]
    whole = network.covariance if uncertain else None
    s = np.array(network.s[cell])
    s[~np.isfinite(s)] = np.nan
    entry_only = s if whole is None else from_covariance(s, np.array(whole[cell]))
    return Network(network.f, entry_only, flagged=network.flagged)


def db_curve(path: Network) -> Curve:
    with np.errstate(divide="ignore"):
        return Curve(*(20 * np.log10(size) for size in magnitudes(path)))


def wrapped(degrees: Real, near: float = 0.0) -> Real:
    """Take away whole turns, so that each angle is within half a turn of `near`."""
    return degrees - 360 * np.round((degrees - near) / 360)


def phase_curve(path: Network, near: float = 0.0) -> Curve:
    """Degrees, within half a turn of `near`. The interval is NaN where it means nothing."""
    s = path.s[:, 0, 0]
    value = wrapped(np.where(s == 0, np.nan, np.angle(s, deg=True)), near)
    spread = _phase_spread(path)
    return Curve(value) if spread is None else Curve(value, value - spread, value + spread)


def delay_curve(path: Network) -> Curve:
    """Group delay in seconds. A flagged point lends nothing to its neighbours."""
    value, spread = group_delay(path.replace(s=_trusted(path)))[:, 0, 0], _phase_spread(path)
    if spread is None:
        return Curve(value)
    gains = delay_gains(path)
    spreads = np.array([np.roll(spread, 1), spread, np.roll(spread, -1)])
    # The points count as independent, which overstates an error that they share.
    reach = np.linalg.norm(np.where(gains == 0, 0, gains * spreads), axis=0)
    return Curve(value, value - reach, value + reach)


def delay_gains(path: Network) -> Real:
    """Seconds (3,F) that the delay moves for a degree at the point below, its own and above."""
    weights = np.pad(np.where(np.isnan(phase_steps(path)), 0, 1 / np.diff(path.f)), 1)
    with np.errstate(invalid="ignore"):
        below, above = np.square([weights[:-1], weights[1:]]) / (360 * (weights[:-1] + weights[1:]))
    return np.array([below, above - below, -above])


def phase_steps(path: Network) -> Real:
    """Degrees (F-1,) from each point to the next; NaN beside a point that cannot be used."""
    s = _trusted(path)
    return np.asarray(np.angle(s[1:] * s[:-1].conj(), deg=True))


def beside(steps: Mask) -> Mask:
    """Mark the points (F,) at either end of the marked steps (F-1,)."""
    return np.asarray(np.append(steps, False) | np.append(False, steps))


def _trusted(path: Network) -> Complex:
    s = path.s[:, 0, 0]
    return np.where(path.flagged | (s == 0), np.nan, s)


def magnitudes(path: Network) -> list[Real]:
    if path.covariance is None:
        return [np.abs(path.s[:, 0, 0])]
    spread = Spread(path.s[:, 0, 0], path.covariance[:, 0, 0])
    return [spread.magnitude, *spread.magnitudes()]


def _phase_spread(path: Network) -> Real | None:
    if path.covariance is None:
        return None
    return np.degrees(Spread(path.s[:, 0, 0], path.covariance[:, 0, 0]).turn())
