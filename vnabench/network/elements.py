"""Ideal two-ports, and the single-stub match.

A value is one number, or one for each frequency. Each element takes `z0` as `Network` does, and
gives power waves.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Complex, Real, complex_array, per_frequency, real_number
from vnabench.network.core import Network
from vnabench.network.grid import checked_grid
from vnabench.network.lines import Coax, Line, checked_line
from vnabench.network.parameters import reflection
from vnabench.network.references import renormalize

End = Literal["short", "open"]
_ENDS = {"short": -1, "open": 1}


@dataclass(frozen=True, eq=False)
class StubMatch:
    """The two solutions, along the last axis. Lengths are in wavelengths of the line."""

    distance: Real
    length: Real
    susceptance: Real  # the stub's, normalised


def series(f: ArrayLike, z: ArrayLike, z0: ArrayLike = 50) -> Network:
    """Return an impedance of `z` ohms in series; an infinite one is a gap."""
    blank = _blank(f, z0)
    s21 = _quotient(2 * _working(blank), per_frequency(z, blank.f, "z"))
    return _element(blank, 1 - s21, s21, 1 - s21)


def shunt(f: ArrayLike, z: ArrayLike, z0: ArrayLike = 50) -> Network:
    """Return an impedance of `z` ohms across the line."""
    blank = _blank(f, z0)
    s11 = -_quotient(_working(blank) / 2, per_frequency(z, blank.f, "z"))
    return _element(blank, s11, 1 + s11, s11)


def transformer(f: ArrayLike, ratio: float, z0: ArrayLike = 50) -> Network:
    """Return an ideal transformer whose voltage at port 1 is `ratio` times that at port 2."""
    n = real_number(ratio, "the turns ratio")
    if n == 0:
        raise InputError("the turns ratio cannot be zero")
    s11 = (n**2 - 1) / (n**2 + 1)
    return _element(_blank(f, z0), s11, 2 * n / (n**2 + 1), -s11)


def impedance_step(f: ArrayLike, z1: ArrayLike, z2: ArrayLike) -> Network:
    """Return the bare junction of two lines, each port referred to its own line's impedance."""
    grid = checked_grid(f)
    z0 = np.stack([per_frequency(z1, grid, "z1"), per_frequency(z2, grid, "z2")], axis=1)
    return series(grid, 0, z0)


def transmission_line(
    f: ArrayLike,
    length: float,
    line: Line,
    *,
    impedance: ArrayLike | None = None,
    z0: ArrayLike = 50,
) -> Network:
    """Return `length` metres of coax or waveguide.

    Its `impedance` is that of its diameters for a coax that has them, and otherwise port 1's
    reference, so a waveguide is normalised to itself.
    """
    blank = _blank(f, z0)
    exponent, own = _section(blank, length, line, impedance)
    return _uniform(blank, exponent, exponent * own, exponent / own)


def rlgc_line(
    f: ArrayLike,
    length: float,
    *,
    inductance: ArrayLike,
    capacitance: ArrayLike,
    resistance: ArrayLike = 0,
    conductance: ArrayLike = 0,
    z0: ArrayLike = 50,
) -> Network:
    """Return `length` metres of a line with these constants for each metre."""
    blank, metres = _blank(f, z0), real_number(length, "length")

    def total(loss: ArrayLike, storage: ArrayLike) -> Complex:
        real, reactive = (per_frequency(x, blank.f, "a line's constant") for x in (loss, storage))
        return metres * (real + 2j * np.pi * blank.f * reactive)

    along, across = total(resistance, inductance), total(conductance, capacitance)
    return _uniform(blank, np.sqrt(along * across), along, across)


def stub(
    f: ArrayLike,
    length: float,
    line: Line,
    end: End = "short",
    *,
    in_series: bool = False,
    impedance: ArrayLike | None = None,
    z0: ArrayLike = 50,
) -> Network:
    """Return a shorted or open stub, across the line or in series with it."""
    blank = _blank(f, z0)
    exponent, own = _section(blank, length, line, impedance)
    gamma = _end(end) * np.exp(-2 * exponent)
    z = np.divide(own * (1 + gamma), 1 - gamma, out=np.full_like(gamma, np.inf), where=gamma != 1)
    return (series if in_series else shunt)(blank.f, z, z0)


def stub_match(z_load: ArrayLike, z0: float = 50, end: End = "short") -> StubMatch:
    """Find where a lossless shunt stub matches a load to its line, and how long the stub is."""
    z = complex_array(z_load, "the load")[..., None] / real_number(z0, "z0", above=0)
    if not (np.isfinite(z) & (z.real > 0)).all():
        raise InputError("only a finite load with a positive resistance can be matched")
    susceptance = np.array([1, -1]) * np.abs(1 - z) / np.sqrt(z.real)
    # At the stub the line's admittance is 1 - jB.
    wanted = -reflection(1 - 1j * susceptance, 1)
    distance = np.angle(reflection(z, 1) * wanted.conj()) / (4 * np.pi)
    length = np.arctan(susceptance) / (2 * np.pi) + (1 - _end(end)) / 8
    return StubMatch(distance % 0.5, length % 0.5, susceptance)


def _end(end: End) -> int:
    if end not in _ENDS:
        raise InputError(f"a stub cannot end in '{end}'; {suggestion(str(end), _ENDS)}")
    return _ENDS[end]


def _blank(f: ArrayLike, z0: ArrayLike) -> Network:
    """Check a two-port's frequencies and references."""
    grid = checked_grid(f)
    return Network(grid, np.zeros((grid.size, 2, 2)), z0)


def _working(blank: Network) -> Real:
    """Return the real reference at which both ports of an element are first worked out."""
    return np.abs(blank.z0[:, 0])


def _quotient(r: Real, z: Complex) -> Complex:
    """Return r/(r + z), also for an infinite z."""
    with np.errstate(all="ignore"):
        return np.where(np.isinf(z), 0, r / (r + z))


def _element(blank: Network, s11: ArrayLike, s21: ArrayLike, s22: ArrayLike) -> Network:
    s = np.empty_like(blank.s)
    s[:, 0, 0], s[:, 0, 1], s[:, 1, 0], s[:, 1, 1] = s11, s21, s21, s22
    return renormalize(Network(blank.f, s, np.outer(_working(blank), [1, 1])), blank.z0)


def _section(
    blank: Network, length: float, line: Line, impedance: ArrayLike | None
) -> tuple[Complex, Complex]:
    """Return γl and the characteristic impedance of a length of line."""
    line = checked_line(line)
    if impedance is not None:
        own = per_frequency(impedance, blank.f, "the line's impedance")
        if not (np.isfinite(own) & (own.real > 0)).all():
            raise InputError("the line's impedance must be finite, with a positive real part")
    elif isinstance(line, Coax) and line.inner_diameter is not None:
        own = line.impedance(blank.f)
    else:
        own = blank.z0[:, 0]
    return line.gamma(blank.f) * real_number(length, "length"), own


def _uniform(blank: Network, exponent: Complex, along: Complex, across: Complex) -> Network:
    """Return a line from γl and its whole impedance and admittance, which exist at 0 Hz too."""
    r, passage = _working(blank), np.exp(-exponent)
    spread = np.divide(
        -np.expm1(-2 * exponent), 2 * exponent, out=np.ones_like(exponent), where=exponent != 0
    )
    below = 1 + passage**2 + (along / r + across * r) * spread
    s11 = (along / r - across * r) * spread / below
    return _element(blank, s11, 2 * passage / below, s11)
