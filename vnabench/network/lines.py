"""Uniform lines: coax and rectangular waveguide in its TE10 mode."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Complex, Real, real_array, real_number
from vnabench.network.waveguides import WAVEGUIDES, standard_name
from vnabench.units import format_quantity

# These names were released from this module.
__all__ = [
    "SPEED_OF_LIGHT",
    "WAVEGUIDES",
    "Coax",
    "Line",
    "Waveguide",
    "checked_line",
    "parse_line",
]

SPEED_OF_LIGHT = 299_792_458.0
_MU_0 = 1.25663706127e-6
ETA_0 = _MU_0 * SPEED_OF_LIGHT

# Wider than any guide that is made, so a larger figure is in the wrong unit.
_LARGEST_SIZE = 1.0
# A measured size may differ this much from that of the guide's name.
_SIZE_TOLERANCE = 0.05


class _Uniform(ABC):
    """What the two kinds of line share: a filling, walls, and one propagating mode."""

    eps_r: float
    loss_tangent: float
    conductivity: float | None

    @property
    def cutoff(self) -> float:
        """The frequency in Hz below which nothing propagates."""
        return 0.0

    @property
    def speed(self) -> float:
        """The speed of light in the filling, in m/s."""
        return SPEED_OF_LIGHT / math.sqrt(self.eps_r)

    def lossless(self) -> Self:
        """Return the same line with perfect walls and filling."""
        return replace(self, loss_tangent=0.0, conductivity=None)  # type: ignore[type-var]

    def gamma(self, f: ArrayLike) -> Complex:
        """Return the propagation constant α + jβ in 1/m, in the shape of `f`."""
        grid = self._propagating(f)
        # Without loss the root is real, and far quicker.
        filling = 1 - 1j * self.loss_tangent if self.loss_tangent else 1
        squared = grid**2 * filling - self.cutoff**2
        gamma: Complex = np.sqrt(squared) * (2j * np.pi / self.speed)
        if self.conductivity is None:
            return gamma
        # A wall's surface reactance equals its resistance, so it adds as much to β as to α.
        resistance = np.sqrt(np.pi * grid * _MU_0 / self.conductivity)
        return gamma + (1 + 1j) * resistance * self._wall_factor(grid)

    def wavelength(self, f: ArrayLike) -> Real:
        """Return the wavelength along the line in metres."""
        with np.errstate(divide="ignore"):
            return 2 * np.pi / self.gamma(f).imag

    @abstractmethod
    def _wall_factor(self, f: Real) -> Real | float:
        """Return the attenuation in Np/m for each ohm of surface resistance."""

    def _propagating(self, f: ArrayLike) -> Real:
        grid = real_array(f, "frequencies")
        if (grid < 0).any():
            raise InputError("frequencies cannot be negative")
        if self.cutoff and (grid <= self.cutoff).any():
            lowest, cutoff = (format_quantity(x, "frequency") for x in (grid.min(), self.cutoff))
            raise InputError(
                f"{lowest} is not above the cutoff of {self}, which is {cutoff}; "
                "raise the band, or choose a wider guide"
            )
        return grid

    def _check_materials(self) -> None:
        vars(self).update(
            eps_r=real_number(self.eps_r, "eps_r", least=1),
            loss_tangent=real_number(self.loss_tangent, "loss_tangent", least=0),
        )
        if self.conductivity is not None:
            vars(self)["conductivity"] = real_number(self.conductivity, "conductivity", above=0)

    def _described(self, name: str, *details: str) -> str:
        parts = [*details]
        if self.eps_r != 1:
            parts.append(f"eps_r {self.eps_r:.7g}")
        if self.loss_tangent:
            parts.append(f"loss tangent {self.loss_tangent:g}")
        if self.conductivity is not None:
            parts.append(f"walls of {self.conductivity / 1e6:g} MS/m")
        return f"{name} ({', '.join(parts)})" if parts else name


@dataclass(frozen=True)
class Coax(_Uniform):
    """A TEM line. Wall loss needs `conductivity` in S/m and both diameters in metres."""

    eps_r: float = 1.0
    _: KW_ONLY
    loss_tangent: float = 0.0
    conductivity: float | None = None
    inner_diameter: float | None = None
    outer_diameter: float | None = None

    def __post_init__(self) -> None:
        self._check_materials()
        if all(x is None for x in (self.inner_diameter, self.outer_diameter, self.conductivity)):
            return
        inner, outer = map(_size, self._diameters(), ("inner_diameter", "outer_diameter"))
        if inner >= outer:
            raise InputError("inner_diameter must be less than outer_diameter")
        vars(self).update(inner_diameter=inner, outer_diameter=outer)

    def impedance(self, f: ArrayLike) -> Complex:
        """Return the characteristic impedance in ohms, which needs the two diameters."""
        inner, outer = self._diameters()
        filling = (self.eps_r * (1 - 1j * self.loss_tangent)) ** 0.5
        lossless = replace(self, conductivity=None).gamma(f)
        walls = np.divide(self.gamma(f), lossless, out=np.ones_like(lossless), where=lossless != 0)
        return np.asarray(walls * ETA_0 * math.log(outer / inner) / (2 * math.pi * filling))

    def _diameters(self) -> tuple[float, float]:
        if self.inner_diameter is None or self.outer_diameter is None:
            raise InputError(
                "the wall loss and the impedance of a coax need inner_diameter and outer_diameter"
            )
        return self.inner_diameter, self.outer_diameter

    def _wall_factor(self, f: Real) -> float:
        inner, outer = self._diameters()
        return (1 / inner + 1 / outer) * math.sqrt(self.eps_r) / (ETA_0 * math.log(outer / inner))

    def __str__(self) -> str:
        if self.inner_diameter is None or self.outer_diameter is None:
            return self._described("coax")
        sizes = f"{self.inner_diameter * 1e3:g} in {self.outer_diameter * 1e3:g} mm"
        return self._described("coax", sizes)


@dataclass(frozen=True, init=False)
class Waveguide(_Uniform):
    """A rectangular guide, by WR or BJ name or by inside width `a` and height `b` in metres.

    Beside a name, `a` and `b` are the measured sizes. `conductivity` in S/m adds wall loss.
    """

    name: str | None
    a: float
    b: float
    eps_r: float
    loss_tangent: float
    conductivity: float | None

    def __init__(
        self,
        name: str | None = None,
        *,
        a: float | None = None,
        b: float | None = None,
        eps_r: float = 1.0,
        loss_tangent: float = 0.0,
        conductivity: float | None = None,
    ) -> None:
        if name is not None:
            name = _guide_name(name)
            a = _size_of_named(a, WAVEGUIDES[name].a, f"the width a of {name}")
            b = _size_of_named(b, WAVEGUIDES[name].b, f"the height b of {name}")
        elif a is None or b is None:
            raise InputError("a waveguide needs a name such as WR-90, or its width a and height b")
        a, b = _size(a, "the width a"), _size(b, "the height b")
        if b > a * (1 + _SIZE_TOLERANCE):
            raise InputError("the height b exceeds the width a; a is the broad wall")
        vars(self).update(
            name=name, a=a, b=b, eps_r=eps_r, loss_tangent=loss_tangent, conductivity=conductivity
        )
        self._check_materials()

    @property
    def cutoff(self) -> float:
        """The cutoff frequency of the TE10 mode in Hz."""
        return self.speed / (2 * self.a)

    def with_width(self, a: float) -> "Waveguide":
        """Return the same guide with another width, and so without a standard name."""
        return replace(self, name=None, a=a)

    def wave_impedance(self, f: ArrayLike) -> Complex:
        """Return the ratio of the transverse electric and magnetic fields, in ohms."""
        return 2j * np.pi * self._propagating(f) * _MU_0 / self.gamma(f)

    def impedance(self, f: ArrayLike) -> Complex:
        """Return the equivalent impedance in ohms: b/a times the wave impedance."""
        return self.b / self.a * self.wave_impedance(f)

    def _wall_factor(self, f: Real) -> Real:
        ratio = (self.cutoff / f) ** 2
        eta = ETA_0 / math.sqrt(self.eps_r)
        return np.asarray((1 + 2 * self.b / self.a * ratio) / (self.b * eta * np.sqrt(1 - ratio)))

    def __str__(self) -> str:
        if self.name is not None and (self.a, self.b) == WAVEGUIDES[self.name][:2]:
            return self._described(self.name)
        return self._described(self.name or "waveguide", f"{self.a * 1e3:g} x {self.b * 1e3:g} mm")


Line: TypeAlias = Coax | Waveguide


def parse_line(text: str) -> Line:
    """Return the lossless, air-filled line that "coax", "WR-90" or "BJ100" names."""
    if str(text).strip().casefold() in ("coax", "coaxial"):
        return Coax()
    return Waveguide(_guide_name(text, "coax"))


def checked_line(line: object) -> Line:
    """Return a line given as itself or by name."""
    return line if isinstance(line, Coax | Waveguide) else parse_line(f"{line!s:.60}")


def _guide_name(text: object, *others: str) -> str:
    name = standard_name(str(text))
    if name is None:
        advice = suggestion(str(text), [*others, *WAVEGUIDES])
        if not advice.endswith("?"):
            advice = f"write {', '.join([*others, 'a name such as WR-90 or BJ100'])}, or give sizes"
        raise InputError(f"'{text}' is not a known {'line' if others else 'waveguide'}; {advice}")
    return name


def _size(value: object, what: str) -> float:
    size = real_number(value, what, above=0)
    if size >= _LARGEST_SIZE:
        raise InputError(f"{what} is {size:g} m, which is too large; check its unit")
    return size


def _size_of_named(value: float | None, nominal: float, what: str) -> float:
    size = nominal if value is None else real_number(value, what)
    if abs(size - nominal) > _SIZE_TOLERANCE * nominal:
        sizes = " and not ".join(format_quantity(x, "length") for x in (nominal, size))
        raise InputError(f"{what} is {sizes}; check the unit, or leave the name out")
    return size
