"""95 % intervals for magnitude, dB and phase."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vnabench.errors import joined
from vnabench.network.arrays import Complex, Real, frozen
from vnabench.network.entries import Ports, entry_name
from vnabench.network.uncertainty import Uncertain

# Standard deviations that hold 95 % of a normal distribution, on a line and in a plane.
COVERAGE = 1.959963984540054
_COVERAGE_PLANE = 2.447746830680816
# Within this many standard deviations of zero, magnitude and phase are far from normal.
_NEAR_ZERO = 3.0

END_NAMES = ("mag_low", "mag_high", "db_low", "db_high", "deg_low", "deg_high")


@dataclass(frozen=True, eq=False)
class Intervals:
    """The ends (F,N,N) of 95 % intervals. Phases are in degrees, and may pass beyond ±180."""

    statement: str
    magnitude_low: Real
    magnitude_high: Real
    db_low: Real
    db_high: Real
    phase_low: Real
    phase_high: Real

    @property
    def ends(self) -> tuple[Real, ...]:
        """In the order of `END_NAMES`."""
        sizes = self.magnitude_low, self.magnitude_high, self.db_low, self.db_high
        return (*sizes, self.phase_low, self.phase_high)

    def columns(self, named: Ports | None = None) -> dict[str, Real]:
        """Return the ends as (F,) columns such as "S21_db_low"."""
        ports = self.db_low.shape[-1]
        return {
            f"{entry_name(i, j, named or ports)}_{suffix}": values[:, i, j]
            for i, j in np.ndindex(ports, ports)
            for suffix, values in zip(END_NAMES, self.ends, strict=True)
        }


class HasMatrix(Protocol):
    """A network, or anything else that holds an S matrix with its uncertainty."""

    @property
    def uncertain(self) -> Uncertain: ...


def intervals(network: HasMatrix) -> Intervals | None:
    """Return the 95 % intervals of every entry, or None if the uncertainty is not known."""
    return intervals_of(network.uncertain)


def intervals_of(s: Uncertain) -> Intervals | None:
    """Return the intervals of a matrix (F,N,N), or None if the uncertainty is not known.

    Those of dB and phase are NaN where the magnitude is near its own uncertainty.
    """
    return intervals_at(s, slice(None))


def intervals_at(s: Uncertain, rows: slice) -> Intervals | None:
    """Return the intervals at some of the frequencies."""
    if s.covariance is None:
        return None
    spread, angle = Spread(s.value[rows], s.covariance[rows]), np.angle(s.value[rows])
    (low, high), turn = spread.magnitudes(), spread.turn()
    db_low, db_high = (20 * np.log10(np.where(spread.clear, end, np.nan)) for end in (low, high))
    ends = (low, high, db_low, db_high, np.degrees(angle - turn), np.degrees(angle + turn))
    return Intervals(_statement(list(s.budget)), *map(frozen, ends))


class Spread:
    """The standard deviations of complex numbers along and across themselves, and the largest."""

    def __init__(self, value: Complex, covariance: Real) -> None:
        self.magnitude = np.abs(value)
        xx, xy, yy = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
        mean, half_difference = (xx + yy) / 2, (xx - yy) / 2
        if (half_difference != 0).any() or (xy != 0).any():
            twice = 2 * np.angle(value)
            excess = half_difference * np.cos(twice) + xy * np.sin(twice)
            self.along, self.across = (np.sqrt(np.maximum(mean + x, 0)) for x in (excess, -excess))
            self.largest = np.sqrt(mean + np.hypot(half_difference, xy))
        else:
            self.along = self.across = self.largest = np.sqrt(mean)
        self.clear = self.magnitude > _NEAR_ZERO * self.largest

    def magnitudes(self) -> tuple[Real, Real]:
        """Return the ends of the 95 % interval of the magnitude."""
        # Near zero the direction is unknown, so take the circle that holds the whole 95 % ellipse.
        reach = np.where(self.clear, COVERAGE * self.along, _COVERAGE_PLANE * self.largest)
        return np.maximum(self.magnitude - reach, 0), self.magnitude + reach

    def turn(self) -> Real:
        """Return half the width of the phase's, in radians."""
        return np.arcsin(COVERAGE * self.across / np.where(self.clear, self.magnitude, np.nan))


def _statement(sources: list[str]) -> str:
    named = joined(sources)
    return (
        f"The 95 % intervals include {named}, and no other source; dB and phase "
        "have none where the magnitude is near its own uncertainty."
    )
