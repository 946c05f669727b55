"""95 % intervals for magnitude, dB and phase, and the names of a matrix's entries."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vnabench.errors import InputError, joined
from vnabench.network.arrays import Complex, Real, frozen
from vnabench.network.uncertainty import Uncertain

# Standard deviations that hold 95 % of a normal distribution, on a line and in a plane.
COVERAGE = 1.959963984540054
_COVERAGE_PLANE = 2.447746830680816
# Within this many standard deviations of zero, magnitude and phase are far from normal.
_NEAR_ZERO = 3.0

_ENTRY = re.compile(
    r"s[_\s]*([dcs]{2})?[_\s]*[(\[]?\s*"
    r"(?:([0-9])([0-9])|([0-9]{1,6})\s*[,_\s]\s*([0-9]{1,6}))\s*[)\]]?",
    re.I,
)
_MODE_LABEL = re.compile(r"[DC][0-9]+,[0-9]+|S[0-9]+")
END_NAMES = ("mag_low", "mag_high", "db_low", "db_high", "deg_low", "deg_high")

Ports = int | Sequence[str]
"""A number of ports, or their labels. Labels such as D1,2, C1,2 and S3 name entries by mode."""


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


class HasPorts(Protocol):
    @property
    def ports(self) -> int: ...

    @property
    def port_labels(self) -> tuple[str, ...] | None: ...


def intervals(network: HasMatrix) -> Intervals | None:
    """Return the 95 % intervals of every entry, or None if the uncertainty is not known."""
    return intervals_of(network.uncertain)


def interval_columns(network: HasMatrix) -> dict[str, Real]:
    """Return the intervals as columns; none if they are not known."""
    found = intervals(network)
    return {} if found is None else found.columns()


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


def ports_of(network: HasPorts) -> Ports:
    """Return what names a network's entries."""
    return network.port_labels or network.ports


def port_count(ports: Ports) -> int:
    return len(ports) if isinstance(ports, Sequence) else ports


def modes(ports: Ports) -> list[tuple[str, int]] | None:
    """Return each port's mode (d, c or s) and logical port; None unless they are mixed-mode.

    Pairs are numbered in their order. A single-ended port keeps its place among them, so the
    balun S1, D2,3, C2,3 has an Sds21.
    """
    if not isinstance(ports, Sequence) or not all(map(_MODE_LABEL.fullmatch, ports)):
        return None
    terminals = [tuple(sorted(map(int, label[1:].split(",")))) for label in ports]
    if not (pairs := [each for each in dict.fromkeys(terminals) if len(each) == 2]):
        return None
    order = [pairs.pop(0) if len(each) == 2 else each for each in sorted(set(terminals))]
    return [(x[0].lower(), order.index(own) + 1) for x, own in zip(ports, terminals, strict=True)]


def entry_name(i: int, j: int, ports: Ports) -> str:
    """Name the entry `s[:, i, j]`: "S21", "S2,1" from ten ports on, or "Sdd21" in mixed mode."""
    named = modes(ports) or [("", port + 1) for port in range(port_count(ports))]
    comma = "," * (max(number for _, number in named) > 9)
    return f"S{named[i][0]}{named[j][0]}{named[i][1]}{comma}{named[j][1]}"


def parse_entry(text: str, ports: Ports) -> tuple[int, int]:
    """Return the indices into `s`, from 0, of an entry named as "S21", "S1,11" or "Sdd21"."""
    match = _ENTRY.fullmatch(str(text).strip())
    if match is None:
        raise InputError(f"'{text}' is not an S parameter; write it as S21, or as S1,11")
    i, j = (int(number) for number in match.groups()[1:] if number is not None)
    if match[1]:
        out, into = (
            _mode_index(text, x, ports) for x in zip(match[1].lower(), (i, j), strict=True)
        )
        return out, into
    if not (1 <= i <= (count := port_count(ports)) and 1 <= j <= count):
        raise InputError(f"a {count}-port has no {text}; its ports are numbered 1 to {count}")
    return i - 1, j - 1


def names_modes(text: str) -> bool:
    """Tell whether an entry is named by its modes, as Sdd21 is."""
    match = _ENTRY.fullmatch(str(text).strip())
    return bool(match and match[1])


def _mode_index(text: str, port: tuple[str, int], ports: Ports) -> int:
    if (named := modes(ports)) is None:
        raise InputError(f"{text} is a mixed-mode entry; pair the ports first, with 'mixed_mode'")
    if port not in named:
        listed = joined([f"{mode}{number}" for mode, number in named])
        raise InputError(f"there is no {text}; the modes and their ports are {listed}")
    return named.index(port)


def _statement(sources: list[str]) -> str:
    named = joined(sources)
    return (
        f"The 95 % intervals include {named}, and no other source; dB and phase "
        "have none where the magnitude is near its own uncertainty."
    )
