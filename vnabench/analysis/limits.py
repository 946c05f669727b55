"""Limits: masks over a band, and how a network stands against them."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vnabench.analysis import curves
from vnabench.analysis.curves import Curve, Entry
from vnabench.analysis.wording import amount, span
from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Mask, Real, real_array
from vnabench.network.core import Network
from vnabench.network.grid import GRID_TOLERANCE, checked_grid, describe_bands, describe_grid
from vnabench.network.intervals import parse_entry
from vnabench.units import format_quantity

Bound = float | tuple[float, float]

# Each quantity's name in prose, and its unit.
QUANTITIES = {
    "db": ("magnitude", "dB"),
    "vswr": ("VSWR", ""),
    "phase": ("phase", "deg"),
    "group-delay": ("group delay", "s"),
    "amplitude-balance": ("amplitude balance", "dB"),
    "phase-balance": ("phase balance", "deg"),
}
# A step of phase beyond this, in degrees, is too near half a turn to tell which way it went.
_COARSE_STEP = 120
# A phase that keeps rising by more than this per point has most likely lost whole turns.
_RISING_STEP = 2


@dataclass(frozen=True)
class Limit:
    """Bounds on a quantity of `parameter` (for a balance, over `against`) in a band in Hz.

    A bound is a number, or its values at the two ends of the band. Phases are in degrees and
    delays in seconds. A guarded limit must hold for the whole 95 % interval.
    """

    name: str
    quantity: str
    parameter: str
    band: tuple[float, float] | None = None
    lower: Bound | None = None
    upper: Bound | None = None
    against: str | None = None
    guarded: bool = False

    def __post_init__(self) -> None:
        for key in ("band", "lower", "upper"):
            if (given := getattr(self, key)) is None:
                continue
            numbers = real_array(given, f"limit '{self.name}': {key}")
            if numbers.shape != (2,) and (numbers.ndim or key == "band"):
                wanted = "two frequencies" if key == "band" else "one number or two"
                raise InputError(f"limit '{self.name}': {key} must be {wanted}")
            vars(self)[key] = tuple(numbers.tolist()) if numbers.ndim else float(numbers)

    @property
    def unit(self) -> str:
        return QUANTITIES[self.quantity][1]

    @property
    def subject(self) -> str:
        """What is limited, as in "S21/S31 phase balance"."""
        paths = "/".join(filter(None, (self.parameter, self.against)))
        return f"{paths} {QUANTITIES[self.quantity][0]}"

    @property
    def requirement(self) -> str:
        """The bounds in words, as in "at most -20 dB"."""
        sides = {"at least": self.lower, "at most": self.upper}
        return ", ".join(
            f"{words} {' sloping to '.join(amount(x, self.unit, 6) for x in np.ravel(bound))}"
            for words, bound in sides.items()
            if bound is not None
        )


@dataclass(frozen=True)
class LimitResult:
    """The worst margin of a limit (negative if broken), its frequency, and the value there.

    The margin and value are NaN if the limit fails only because part of it cannot be judged.
    """

    limit: Limit
    passed: bool
    margin: float
    frequency: float
    value: float
    note: str = ""

    @property
    def name(self) -> str:
        return self.limit.name

    @property
    def unit(self) -> str:
        return self.limit.unit

    @cached_property
    def detail(self) -> str:
        """The outcome in one line of ASCII."""
        limit = self.limit
        asked = f"{limit.subject} must be {limit.requirement}."
        if math.isnan(self.margin):
            return f"{asked} {self.note}"
        margin, value = amount(self.margin, self.unit, 3), amount(self.value, self.unit, 5)
        where = format_quantity(self.frequency, "frequency")
        return f"{asked} Worst margin {margin} at {where}, where it is {value}. {self.note}".strip()

    def to_json(self) -> dict[str, Any]:
        """Return plain data. JSON lacks such numbers, so NaN is None and infinity is "inf"."""
        numbers = {"margin": _to_json(self.margin), "value": _to_json(self.value)}
        return {**asdict(self), **numbers, "unit": self.unit}


def validate_limits(limits: Iterable[Limit], f: ArrayLike, ports: int) -> None:
    """Refuse any limit that could not be judged on this sweep of a device with so many ports."""
    grid = checked_grid(f)
    for limit in limits:
        try:
            _check_kind(limit)
            _check_entries(limit, ports)
            _check_band(limit, grid)
            _check_bounds(limit, grid)
        except InputError as error:
            raise InputError(f"limit '{limit.name}': {error}") from None


def check_limits(network: Network, limits: Iterable[Limit]) -> tuple[LimitResult, ...]:
    """Judge a network against each limit, at the measured frequencies."""
    limits = tuple(limits)
    validate_limits(limits, network.f, network.ports)
    return tuple(_judge(network, limit) for limit in limits)


def entries_of(limit: Limit, ports: int) -> list[Entry]:
    return [
        parse_entry(name, ports) for name in (limit.parameter, limit.against) if name is not None
    ]


def band_of(limit: Limit, f: Real) -> tuple[float, float]:
    return limit.band or (f[0], f[-1])


def in_band(limit: Limit, f: Real) -> Mask:
    low, high = band_of(limit, f)
    return (f >= low * (1 - GRID_TOLERANCE)) & (f <= high * (1 + GRID_TOLERANCE))


def bounds_at(limit: Limit, f: Real, at: Real) -> dict[str, Real]:
    """Return the "lower" and "upper" bounds that a limit has, at some frequencies of a sweep."""
    sides = {"lower": limit.lower, "upper": limit.upper}
    return {
        side: np.interp(at, band_of(limit, f), np.broadcast_to(bound, 2))
        for side, bound in sides.items()
        if bound is not None
    }


def limited_curve(network: Network, limit: Limit) -> Curve:
    """Return the quantity that a limit is on, over the whole sweep."""
    return _curve(_path(network, limit), limit)


def _path(network: Network, limit: Limit) -> Network:
    entry, *against = entries_of(limit, network.ports)
    if against:
        return curves.entry_ratio(network, entry, against[0], uncertain=limit.guarded)
    return curves.one_entry(network, entry, uncertain=limit.guarded)


def _curve(path: Network, limit: Limit) -> Curve:
    if limit.unit == "deg":
        middle = np.mean(list(bounds_at(limit, path.f, path.f).values()), axis=0)
        return curves.phase_curve(path, near=middle)
    return {"dB": curves.db_curve, "": curves.vswr_curve, "s": curves.delay_curve}[limit.unit](path)


def _judge(network: Network, limit: Limit) -> LimitResult:
    f, path = network.f, _path(network, limit)
    curve, inside = _curve(path, limit), in_band(limit, f)
    margins = _margins(curve, limit, f)
    judged, notes = inside.copy(), []
    for reason, doubtful in _doubts(path, limit, curve, margins).items():
        if (judged & doubtful).any():
            notes.append(f"Not judged at {describe_bands(f, judged & doubtful)}: {reason}.")
            judged &= ~doubtful
    complete = not notes
    worst = np.flatnonzero(judged)[np.argmin(margins[judged])] if judged.any() else None
    if worst is not None and (complete or margins[worst] < 0):
        margin, value = float(margins[worst]), float(curve.value[worst])
        note = " ".join([*notes, *_remarks(limit, curve, f, worst)])
        return LimitResult(limit, margin >= 0, margin, float(f[worst]), value, note)
    if worst is not None:
        notes.append(f"Elsewhere the worst margin is {amount(margins[worst], limit.unit, 3)}.")
    first = float(f[inside & ~judged][0])
    return LimitResult(limit, False, math.nan, first, math.nan, " ".join(notes))


def _margins(curve: Curve, limit: Limit, f: Real) -> Real:
    low, high = (curve.low, curve.high) if limit.guarded else (curve.value, curve.value)
    if low is None or high is None:
        raise InputError(
            f"limit '{limit.name}' is guarded, but the uncertainty of the result is not known; "
            "state an uncertainty, or leave the limit unguarded"
        )
    bounds = bounds_at(limit, f, f).items()
    worst: Real = np.min([low - x if side == "lower" else x - high for side, x in bounds], axis=0)
    return worst


def _doubts(path: Network, limit: Limit, curve: Curve, margins: Real) -> dict[str, Mask]:
    """Return the reasons why a point cannot pass, each with the points that it touches."""
    doubts = {
        "there is no result": ~np.isfinite(path.s[:, 0, 0]),
        "the result is flagged as not to be trusted": path.flagged,
        f"the {QUANTITIES[limit.quantity][0]} is not defined": np.isnan(curve.value),
        "the uncertainty is too large or not known": np.isnan(margins),
    }
    if limit.unit == "s":
        steps, inside = curves.phase_steps(path), in_band(limit, path.f)
        reason = "the points are too far apart to follow the phase; sweep more of them"
        doubts[reason] = curves.beside(np.abs(steps) > _COARSE_STEP)
        near = steps[(inside[:-1] | inside[1:]) & np.isfinite(steps)]
        if near.size and np.median(near) > _RISING_STEP and _all_bounds(limit).min() >= 0:
            doubts["the delay comes out negative, as it does when points are too far apart"] = (
                inside
            )
    return doubts


def _remarks(limit: Limit, curve: Curve, f: Real, worst: int) -> list[str]:
    remarks = []
    if curve.low is not None and curve.high is not None:
        low, high = (amount(end[worst], limit.unit, 5) for end in (curve.low, curve.high))
        remarks.append(f"Guarded by the 95 % interval, there {low} to {high}.")
    if limit.unit == "s":
        remarks.append(
            f"The sweep resolves delays up to {amount(_longest_delay(limit, f), 's', 3)}."
        )
    if limit.against and (limit.lower is None or limit.upper is None):
        remarks.append("The balance has a sign, and is limited on one side only.")
    if limit.unit == "deg" and (limit.lower is None or limit.upper is None):
        remarks.append("The phase is taken within half a turn of its one bound.")
    return remarks


def _longest_delay(limit: Limit, f: Real) -> float:
    inside = in_band(limit, f)
    return _COARSE_STEP / 360 / float(np.diff(f)[inside[:-1] | inside[1:]].max())


def _all_bounds(limit: Limit) -> Real:
    return np.hstack([bound for bound in (limit.lower, limit.upper) if bound is not None])


def _check_kind(limit: Limit) -> None:
    if limit.quantity not in QUANTITIES:
        hint = suggestion(str(limit.quantity), QUANTITIES)
        raise InputError(f"'{limit.quantity}' is not a quantity; {hint}")
    if limit.lower is None and limit.upper is None:
        raise InputError("give a lower bound, an upper bound or both")


def _check_entries(limit: Limit, ports: int) -> None:
    (row, column), *against = entries_of(limit, ports)
    if limit.quantity.endswith("balance") != bool(against):
        raise InputError("a balance needs a second parameter in 'against', and only a balance does")
    if (row, column) in against:
        raise InputError(f"{limit.parameter} is balanced against itself")
    if limit.quantity == "vswr" and row != column:
        raise InputError(f"{limit.parameter} is a transmission; VSWR needs a reflection, like S11")


def _check_band(limit: Limit, f: Real) -> None:
    low, high = band_of(limit, f)
    band, sweep = f"its band ({span(low, high, 10)})", f"the sweep ({describe_grid(f)})"
    if low > high:
        raise InputError(f"{band} must start at its lower end")
    if low < f[0] * (1 - GRID_TOLERANCE) or high > f[-1] * (1 + GRID_TOLERANCE):
        raise InputError(f"{band} reaches outside {sweep}; narrow it or widen the sweep")
    if not in_band(limit, f).any():
        raise InputError(f"{band} holds no point of {sweep}; widen it or sweep more points")
    if low == high and any(np.ptp(x) for x in (limit.lower, limit.upper) if x is not None):
        raise InputError("a sloped bound needs a band wider than one frequency")


def _check_bounds(limit: Limit, f: Real) -> None:
    if limit.lower is not None and limit.upper is not None:
        width = np.subtract(limit.upper, limit.lower)
        if width.min() < 0:
            raise InputError(f"the lower bound is above the upper ({limit.requirement})")
        if limit.unit == "deg" and width.max() >= 360:
            raise InputError("bounds a whole turn apart would pass every phase")
    if limit.quantity == "vswr" and _all_bounds(limit).min() < 1:
        raise InputError("a VSWR is never below 1")
    if limit.unit == "s":
        if f.size < 2:
            raise InputError("group delay needs a sweep of two or more points")
        if np.abs(_all_bounds(limit)).max() > (longest := _longest_delay(limit, f)):
            raise InputError(
                f"this sweep resolves delays only up to {amount(longest, 's', 3)}, which is less "
                f"than the bound ({limit.requirement}); sweep more points"
            )


def _to_json(number: float) -> float | str | None:
    return number if math.isfinite(number) else None if math.isnan(number) else str(number)
