"""Metrics: what one number is to be taken from a network, and its bounds."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vnabench.analysis import time_domain
from vnabench.analysis.bands import Band, validate_band
from vnabench.analysis.quantities import Subject
from vnabench.analysis.resonance import check_resonance
from vnabench.analysis.wording import amount
from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Real, real_array, real_number
from vnabench.network.entries import Ports, port_count
from vnabench.network.grid import checked_grid, span, within

# Each `take` in words.
_OF_A_CURVE = {"min": "minimum", "max": "maximum", "mean": "mean", "ripple": "ripple"}
OF_EDGES = {"bandwidth": "bandwidth", "center": "centre"}
OF_A_RESONANCE = {
    "frequency": "resonant frequency",
    "loaded-q": "loaded Q",
    "unloaded-q": "unloaded Q",
    "coupling-q": "coupling Q",
}
TAKES = {**_OF_A_CURVE, **OF_EDGES, **OF_A_RESONANCE, "distance": "distance to the largest echo"}


@dataclass(frozen=True)
class Metric:
    """The value `at` a frequency, or what `take` names within a `band`. All is SI, dB or degrees.

    A bandwidth or centre has its edges `drop` below the peak, or at `level` around the minimum.
    A guarded metric must keep to its bounds with its whole 95 % interval.
    """

    name: str
    parameter: str | None = None
    _: KW_ONLY
    quantity: str = "db"
    against: str | None = None
    fixture: str | None = None
    at: float | None = None
    take: str | None = None
    band: Band | None = None
    drop: float | None = None
    level: float | None = None
    resonance: str | None = None
    velocity_factor: float | None = None
    lower: float | None = None
    upper: float | None = None
    guarded: bool = False

    def __post_init__(self) -> None:
        for key in ("at", "drop", "level", "velocity_factor", "lower", "upper"):
            if (given := getattr(self, key)) is not None:
                vars(self)[key] = real_number(given, f"metric '{self.name}': {key}")
        if self.band is not None:
            if (band := real_array(self.band, f"metric '{self.name}': band")).shape != (2,):
                raise InputError(f"metric '{self.name}': band must be two frequencies")
            vars(self)["band"] = tuple(band.tolist())

    @property
    def of(self) -> Subject:
        return Subject(self.quantity, self.parameter, self.against, self.fixture)

    @property
    def unit(self) -> str:
        return unit_of(self.take, self.quantity)

    @property
    def bounded(self) -> bool:
        return self.lower is not None or self.upper is not None

    @property
    def frequencies(self) -> Band | None:
        """The part of the sweep that is looked at; None for all of it."""
        return self.band if self.at is None else (self.at, self.at)

    @property
    def subject(self) -> str:
        """What is taken, as in "S11 VSWR, minimum"."""
        if self.take is None:
            return self.of.title
        words, unit = TAKES[self.take], self.of.kind.unit
        if self.take in OF_EDGES and self.drop is not None:
            words += f" {amount(self.drop, unit, 6)} below the peak"
        elif self.take in OF_EDGES:
            words += f" up to {amount(self.level or 0, unit, 6)}"
        words += f" in {span(*self.band, digits=10)}" if self.band else ""
        if self.take in _OF_A_CURVE or self.take in OF_EDGES:
            return f"{self.of.title}, {words}"
        return " ".join(filter(None, (self.parameter, self.resonance))) + f", {words}"

    @property
    def requirement(self) -> str:
        """The bounds in words, as in "at least 95 MHz"."""
        sides = {"at least": self.lower, "at most": self.upper}
        return ", ".join(
            f"{words} {amount(x, self.unit, 10)}" for words, x in sides.items() if x is not None
        )


def unit_of(take: str | None, quantity: str) -> str:
    if take in OF_EDGES or take == "frequency":
        return "Hz"
    if take == "distance":
        return "m"
    return "" if take in OF_A_RESONANCE else Subject(quantity).kind.unit


def validate_metrics(metrics: Iterable[Metric], f: ArrayLike, ports: Ports) -> None:
    """Refuse any metric that could not be taken from this sweep of a device with these ports."""
    grid, names = checked_grid(f), set()
    for metric in metrics:
        try:
            if not isinstance(metric.name, str) or not metric.name.strip():
                raise InputError("give it a name")
            if metric.name in names:
                raise InputError("another metric has this name")
            names.add(metric.name)
            _check_keys(metric)
            metric.of.validate(ports, grid.size)
            validate_band(metric.frequencies, grid)
            _check_sweep(metric, grid, ports)
            _check_bounds(metric)
        except InputError as error:
            raise InputError(f"metric '{metric.name}': {error}") from None


def _check_keys(metric: Metric) -> None:
    take = metric.take
    if take is not None and take not in TAKES:
        raise InputError(f"'{take}' cannot be taken; {suggestion(str(take), TAKES)}")
    if metric.resonance is not None and take not in OF_A_RESONANCE:
        raise InputError(f"of a resonance, 'take' one of {', '.join(OF_A_RESONANCE)}")
    if (take is None) == (metric.at is None):
        raise InputError("give either a frequency in 'at', or what to 'take', such as min")
    if take in OF_EDGES and (metric.drop is None) == (metric.level is None):
        raise InputError("give either the 'drop' below the peak, or a 'level' around the minimum")
    if take in OF_A_RESONANCE and metric.resonance is None:
        raise InputError("say which 'resonance' it is: reflection, transmission or notch")
    if take == "distance" and metric.velocity_factor is None:
        raise InputError("a distance needs the line's 'velocity_factor', such as 0.66")
    of_a_curve = take is None or take in _OF_A_CURVE or take in OF_EDGES
    idle: dict[str, Any] = {
        "band": take in (None, "distance") and metric.band,
        "drop": take not in OF_EDGES and metric.drop is not None,
        "level": take not in OF_EDGES and metric.level is not None,
        "velocity_factor": take != "distance" and metric.velocity_factor is not None,
        "quantity": not of_a_curve and metric.quantity != "db",
    }
    if key := next((key for key, is_idle in idle.items() if is_idle), None):
        raise InputError(f"'{key}' has no effect with '{f'take: {take}' if take else 'at'}'")
    if metric.drop is not None and metric.drop <= 0:
        raise InputError("a 'drop' is counted down from the peak and is positive, as in 3 dB")


def _check_sweep(metric: Metric, f: Real, ports: Ports) -> None:
    if metric.take in OF_EDGES and within(f, metric.band or (0, np.inf)).sum() < 3:
        raise InputError("two edges need three points or more")
    if metric.velocity_factor is not None:
        time_domain.check_velocity_factor(metric.velocity_factor)
        time_domain.check_grid(f, what="a distance")
    if metric.resonance is not None:
        entry = metric.of.entries(ports)[0]
        check_resonance(f, port_count(ports), entry, metric.resonance, metric.band)


def _check_bounds(metric: Metric) -> None:
    lower, upper = metric.lower, metric.upper
    if metric.guarded and not metric.bounded:
        raise InputError("'guarded' needs a lower or an upper bound")
    if lower is not None and upper is not None and lower > upper:
        raise InputError(f"the lower bound is above the upper ({metric.requirement})")
    levels = [
        metric.level,
        *([lower, upper] if metric.take in (None, "min", "max", "mean") else []),
    ]
    if metric.quantity == "vswr" and any(x is not None and x < 1 for x in levels):
        raise InputError("a VSWR is never below 1")
    if metric.take == "ripple" and upper is not None and upper < 0:
        raise InputError("a ripple is the maximum less the minimum, and is never negative")
