"""Limits: masks over a band, and how a network stands against them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vnabench.analysis.bands import Samples, validate_band
from vnabench.analysis.curves import Curve
from vnabench.analysis.quantities import COARSE_STEP, Readout, Subject
from vnabench.analysis.references import reference_values, same_impedances, validate_reference
from vnabench.analysis.wording import amount, json_number
from vnabench.errors import InputError
from vnabench.network.arrays import Mask, Real, real_array
from vnabench.network.core import Network
from vnabench.network.entries import Ports, ports_of
from vnabench.network.grid import checked_grid, describe_bands, same_grid
from vnabench.units import format_quantity

Bound = float | tuple[float, float]


@dataclass(frozen=True)
class Limit:
    """Bounds on a quantity of `parameter` (for a balance, over `against`) in a band in Hz.

    A bound is a number, or its values at the two ends of the band. Phases are in degrees and
    all else but dB is SI. A guarded limit must hold for the whole 95 % interval. With a
    `reference`, the bounds are on the quantity less that network's.
    """

    name: str
    quantity: str
    parameter: str | None = None
    band: tuple[float, float] | None = None
    lower: Bound | None = None
    upper: Bound | None = None
    against: str | None = None
    guarded: bool = False
    fixture: str | None = None
    reference: Network | None = None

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
    def of(self) -> Subject:
        return Subject(self.quantity, self.parameter, self.against, self.fixture)

    @property
    def unit(self) -> str:
        return self.of.kind.unit

    @property
    def subject(self) -> str:
        """What is limited, as in "S21/S31 phase balance"."""
        if self.reference is None:
            return self.of.title
        return f"{self.of.title} relative to {self.reference.name or 'the reference'}"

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
        """Return plain data, in which NaN is None and infinity is "inf"."""
        limit = {field.name: getattr(self.limit, field.name) for field in fields(self.limit)}
        limit["reference"] = self.limit.reference and self.limit.reference.name
        return {
            "limit": limit,
            "passed": self.passed,
            "margin": json_number(self.margin),
            "frequency": self.frequency,
            "value": json_number(self.value),
            "note": self.note,
            "unit": self.unit,
        }


def validate_limits(limits: Iterable[Limit], f: ArrayLike, ports: Ports) -> None:
    """Refuse any limit that could not be judged on this sweep of a device with these ports."""
    grid = checked_grid(f)
    for limit in limits:
        try:
            limit.of.validate(ports, grid.size)
            validate_band(limit.band, grid)
            _check_bounds(limit, grid)
            if limit.reference is not None:
                validate_reference(limit.reference, limit.of, band_of(limit, grid), ports)
        except InputError as error:
            raise InputError(f"limit '{limit.name}': {error}") from None


def check_limits(network: Network, limits: Iterable[Limit]) -> tuple[LimitResult, ...]:
    """Judge a network against each limit, at the measured frequencies and the band's edges."""
    limits = tuple(limits)
    validate_limits(limits, network.f, ports_of(network))
    return tuple(_judge(network, limit) for limit in limits)


def band_of(limit: Limit, f: Real) -> tuple[float, float]:
    return limit.band or (f[0], f[-1])


def bounds_at(limit: Limit, f: Real, at: Real) -> dict[str, Real]:
    """Return the "lower" and "upper" bounds that a limit has, at some frequencies of a sweep."""
    sides = {"lower": limit.lower, "upper": limit.upper}
    return {
        side: np.interp(at, band_of(limit, f), np.broadcast_to(bound, 2))
        for side, bound in sides.items()
        if bound is not None
    }


@dataclass(frozen=True, eq=False)
class Limited:
    """A limit's `curve` at the `samples` of its band, and why some of them cannot pass."""

    samples: Samples
    curve: Curve
    doubts: dict[str, Mask]


@np.errstate(invalid="ignore")
def limited_curve(network: Network, limit: Limit, *, whole: bool = False) -> Limited:
    """Return the quantity that a limit is on, in its band or over the `whole` sweep."""
    f, is_phase = network.f, limit.unit == "deg"
    samples = Samples.within(f, None if whole else limit.band)
    readout = Readout(network, limit.of)
    own = readout.curve if limit.guarded else Curve(readout.value)
    value = samples.of(own.value, period=360 if is_phase else None)
    ends = [end for end in (own.low, own.high) if end is not None]
    ends = [value + samples.of(x - own.value) if is_phase else samples.of(x) for x in ends]
    relative = limit.reference is not None
    may_lead = not relative and _all_bounds(limit).min() < 0
    found = readout.doubts(samples.points(f.size), may_lead=bool(may_lead))
    doubts = {reason: samples.touch(marked) for reason, marked in found.items()}
    shift = np.zeros(value.size)
    if limit.reference is not None:
        shift = reference_values(limit.reference, limit.of, samples.f)
        doubts["the reference has no trusted value"] = np.isnan(shift)
        if not same_impedances(network, limit.reference):
            doubts["the reference is normalised to another impedance"] = np.ones(value.size, bool)
    if is_phase:
        middle = np.mean(list(bounds_at(limit, f, samples.f).values()), axis=0)
        shift = shift + 360 * np.round((value - shift - middle) / 360)
    return Limited(samples, Curve(*(x - shift for x in (value, *ends))), doubts)


def _judge(network: Network, limit: Limit) -> LimitResult:
    limited = limited_curve(network, limit)
    f, curve = limited.samples.f, limited.curve
    margins = _margins(curve, limit, bounds_at(limit, network.f, f))
    doubts = {**limited.doubts, "the uncertainty is too large or not known": np.isnan(margins)}
    judged, notes = np.ones(f.size, bool), []
    for reason, doubtful in doubts.items():
        if (lost := judged & doubtful).any():
            beside = "at the next point " * bool(limited.samples.share[lost].all())
            notes.append(f"Not judged at {describe_bands(f, lost)}: {beside}{reason}.")
            judged &= ~doubtful
    complete = not notes
    worst = np.flatnonzero(judged)[np.argmin(margins[judged])] if judged.any() else None
    if worst is not None and (complete or margins[worst] < 0):
        margin, value = float(margins[worst]), float(curve.value[worst])
        note = " ".join([*notes, *_remarks(limit, limited, network.f, worst)])
        return LimitResult(limit, margin >= 0, margin, float(f[worst]), value, note)
    if worst is not None:
        notes.append(f"Elsewhere the worst margin is {amount(margins[worst], limit.unit, 3)}.")
    return LimitResult(limit, False, math.nan, float(f[~judged][0]), math.nan, " ".join(notes))


def _margins(curve: Curve, limit: Limit, bounds: dict[str, Real]) -> Real:
    low, high = (curve.low, curve.high) if limit.guarded else (curve.value, curve.value)
    if low is None or high is None:
        raise InputError(
            f"limit '{limit.name}' is guarded, but the uncertainty of the result is not known; "
            "state an uncertainty, or leave the limit unguarded"
        )
    sides = [low - x if side == "lower" else x - high for side, x in bounds.items()]
    return np.asarray(np.min(sides, axis=0))


def _remarks(limit: Limit, limited: Limited, f: Real, worst: int) -> list[str]:
    remarks, curve = [], limited.curve
    if limited.samples.share[worst]:
        remarks.append("That value is interpolated between two points.")
    if limit.reference is not None and not same_grid(f, limit.reference.f):
        remarks.append("The reference has other frequencies, and is interpolated linearly.")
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
    inside = Samples.within(f, limit.band).points(f.size)
    return COARSE_STEP / 360 / float(np.diff(f)[inside[:-1] | inside[1:]].max())


def _all_bounds(limit: Limit) -> Real:
    return np.hstack([bound for bound in (limit.lower, limit.upper) if bound is not None])


def _check_bounds(limit: Limit, f: Real) -> None:
    if limit.lower is None and limit.upper is None:
        raise InputError("give a lower bound, an upper bound or both")
    sloped = any(np.ptp(x) for x in (limit.lower, limit.upper) if x is not None)
    if sloped and not np.ptp(band_of(limit, f)):
        raise InputError("a sloped bound needs a band wider than one frequency")
    if limit.lower is not None and limit.upper is not None:
        width = np.subtract(limit.upper, limit.lower)
        if width.min() < 0:
            raise InputError(f"the lower bound is above the upper ({limit.requirement})")
        if limit.unit == "deg" and width.max() >= 360:
            raise InputError("bounds a whole turn apart would pass every phase")
    if limit.quantity == "vswr" and limit.reference is None and _all_bounds(limit).min() < 1:
        raise InputError("a VSWR is never below 1")
    if limit.unit == "s" and np.abs(_all_bounds(limit)).max() > _longest_delay(limit, f):
        raise InputError(
            f"this sweep resolves delays only up to {amount(_longest_delay(limit, f), 's', 3)}, "
            f"which is less than the bound ({limit.requirement}); sweep more points"
        )
