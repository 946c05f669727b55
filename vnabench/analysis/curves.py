"""The quantities that are plotted and limited, each as a curve with its 95 % interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.intervals import intervals
from vnabench.network.properties import group_delay, vswr
from vnabench.network.uncertainty import Array, propagate

Entry = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Curve:
    """Values over frequency. `low` and `high` are None where the uncertainty is not known."""

    value: Real
    low: Real | None = None
    high: Real | None = None


def one_entry(network: Network, entry: Entry, *, uncertain: bool = True) -> Network:
    """Return one entry of the matrix as a one-port."""
    cell = np.s_[:, entry[0] : entry[0] + 1, entry[1] : entry[1] + 1]
    whole = network.covariance if uncertain else None
    covariance = None if whole is None else whole[cell]
    s = np.where(np.isfinite(network.s[cell]), network.s[cell], np.nan)
    return Network(network.f, s, flagged=network.flagged, covariance=covariance)


def entry_ratio(network: Network, entry: Entry, against: Entry, *, uncertain: bool) -> Network:
    """Return the ratio of two entries as a one-port. Errors that they share cancel in it."""
    s = network.uncertain
    with np.errstate(all="ignore"):
        over, under = s.value[:, *entry], s.value[:, *against]
        ratio = over / under
    ratio[~(np.isfinite(ratio) & np.isfinite(under))] = np.nan

    def tangent(terms: Sequence[Array | None]) -> Array:
        term = np.asarray(terms[0])
        return np.asarray((term[..., *entry] - ratio * term[..., *against]) / under)

    quantity = propagate(lambda _: ratio, [s], tangent=tangent) if uncertain else ratio
    return Network(network.f, quantity, flagged=network.flagged)


def db_curve(path: Network) -> Curve:
    with np.errstate(divide="ignore"):
        return Curve(*(20 * np.log10(size) for size in _magnitudes(path)))


def vswr_curve(path: Network) -> Curve:
    return Curve(*(vswr(path.replace(s=size))[:, 0] for size in _magnitudes(path)))


def phase_curve(path: Network, near: Real | float = 0.0) -> Curve:
    """Degrees, within half a turn of `near`. The interval is NaN where it means nothing."""
    s = path.s[:, 0, 0]
    value = np.where(s == 0, np.nan, np.angle(s, deg=True))
    value -= 360 * np.round((value - near) / 360)
    spread = _phase_spread(path)
    return Curve(value) if spread is None else Curve(value, value - spread, value + spread)


def delay_curve(path: Network) -> Curve:
    """Group delay in seconds. A flagged point lends nothing to its neighbours."""
    value, spread = group_delay(path.replace(s=_trusted(path)))[:, 0, 0], _phase_spread(path)
    if spread is None:
        return Curve(value)
    # How much the delay moves with the phase of the point below, the point above and its own.
    weights = np.pad(np.where(np.isnan(phase_steps(path)), 0, 1 / np.diff(path.f)), 1)
    with np.errstate(invalid="ignore"):
        below, above = np.square([weights[:-1], weights[1:]]) / (360 * (weights[:-1] + weights[1:]))
    gains = np.array([below, above, below - above])
    spreads = np.array([np.roll(spread, 1), np.roll(spread, -1), spread])
    # The points count as independent, which overstates an error that they share.
    reach = np.linalg.norm(np.where(gains == 0, 0, gains * spreads), axis=0)
    return Curve(value, value - reach, value + reach)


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


def _magnitudes(path: Network) -> list[Real]:
    size, found = np.abs(path.s[:, 0, 0]), intervals(path)
    if found is None:
        return [size]
    return [size, found.magnitude_low[:, 0, 0], found.magnitude_high[:, 0, 0]]


def _phase_spread(path: Network) -> Real | None:
    found = intervals(path)
    return None if found is None else (found.phase_high - found.phase_low)[:, 0, 0] / 2
