"""Calibration standards, by the makers' offset model or by data, and kits of them."""

import math
import re
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Complex, Real, real_array, real_number
from vnabench.network.core import Network
from vnabench.network.grid import checked_grid, describe_band, describe_bands, describe_grid, within
from vnabench.network.lines import ETA_0, Line, Waveguide
from vnabench.network.parameters import reflection
from vnabench.network.selection import interpolate, neighbours
from vnabench.network.uncertainty import STANDARDS, Source, Uncertain
from vnabench.units import format_quantity

Kind = Literal["open", "short", "load", "thru", "impedance", "data", "sliding-load"]
KINDS: tuple[Kind, ...] = get_args(Kind)
Sex = Literal["male", "female"]

# Waveguide data are normalised to the guide itself, and keep this label.
_GUIDE_LABEL = 50.0
_LOSS_FREQUENCY = 1e9
# No maker's offset differs from its system by this factor; a slip between 1 and 50 ohms does.
_LARGEST_STEP = 10
_PLACE_OF = {
    "capacitance": ("open",),
    "inductance": ("short",),
    "impedance": ("load", "impedance"),
}


@dataclass(frozen=True, eq=False)
class Standard:
    """A termination behind an offset line, a thru, or a table of `data`. All values are SI.

    The offset is a `length` of `line`, or a one-way `delay` that in waveguide leaves dispersion
    out. `loss` is in ohms a second at 1 GHz (in waveguide, at cutoff), and `capacitance` and
    `inductance` are coefficients of powers of the frequency. `z0` is the system impedance.
    """

    name: str
    kind: Kind
    _: KW_ONLY
    line: Line | None = None
    length: float = 0.0
    delay: float = 0.0
    loss: float = 0.0
    offset_z0: float | None = None
    capacitance: tuple[float, ...] = ()
    inductance: tuple[float, ...] = ()
    impedance: complex | None = None
    z0: float = 50.0
    data: Network | None = None
    interpolate: bool = False
    band: tuple[float, float] = (0.0, math.inf)
    uncertainty: float | None = None
    connector: str = ""
    # One source, so that every use of this standard shares the error of its definition.
    _source: Source = field(default_factory=lambda: Source(STANDARDS), init=False, repr=False)

    def __post_init__(self) -> None:
        try:
            self._check_model()
            if self.data is not None:
                self._check_data(self.data)
        except InputError as error:
            raise InputError(f"standard '{self.name}': {error}") from None

    @property
    def ports(self) -> int:
        if self.data is not None:
            return self.data.ports
        return 2 if self.kind == "thru" else 1

    @property
    def sexes(self) -> tuple[Sex, ...]:
        """The standard's own sex at each end, as far as its `connector` tells."""
        words = re.findall(r"(?<![a-z])(?:male|female|m|f)(?![a-z])", self.connector.casefold())
        # The F of "type F male" is no sex.
        words = [word for word in words if len(word) > 1] or words
        return tuple("male" if word[0] == "m" else "female" for word in words[-self.ports :])

    def covers(self, f: ArrayLike) -> bool:
        """Tell whether all these frequencies lie in the standard's band."""
        return bool(within(real_array(f, "frequencies"), self.band).all())

    def network(self, f: ArrayLike) -> Network:
        """Return the definition at these frequencies, with its uncertainty where that is known."""
        grid = checked_grid(f)
        if (outside := ~within(grid, self.band)).any():
            raise InputError(
                f"standard '{self.name}' is defined {describe_band(self.band)}, "
                f"and cannot be used at {describe_bands(grid, outside)}"
            )
        # A run asks many times, and on one grid.
        network: Network | None = vars(self).get("_last")
        if network is None or not np.array_equal(network.f, grid):
            network = (
                self._modelled(grid) if self.data is None else self._tabulated(self.data, grid)
            )
            vars(self)["_last"] = network
        if self.uncertainty is None:
            return network
        return network.replace(s=network.uncertain.with_error(self._source, self.uncertainty))

    def _tabulated(self, data: Network, f: Real) -> Network:
        below, above = neighbours(data.f, f)
        if not self.interpolate and (between := below != above).any():
            raise InputError(
                f"the data of standard '{self.name}' ({describe_grid(data.f)}) have no point at "
                f"{format_quantity(f[between][0], 'frequency', 10)}; "
                "sweep on their grid, or add 'interpolate: true' to the definition"
            )
        return interpolate(data, f, "auto").replace(name=self.name)

    def _modelled(self, f: Real) -> Network:
        exponent, offset_z0 = self._offset(f)
        step, passage = reflection(offset_z0, self.z0), np.exp(-exponent)
        echoes = 1 - (step * passage) ** 2
        s11, s21 = step * (1 - passage**2) / echoes, passage * (1 - step**2) / echoes
        if self.kind == "thru":
            s = np.stack([s11, s21, s21, s11], axis=-1).reshape(-1, 2, 2)
        else:
            end = self._termination(f)
            s = s11 + s21**2 * end / (1 - s11 * end)
        label = _GUIDE_LABEL if isinstance(self.line, Waveguide) else self.z0
        return Network(f, s, label, name=self.name)

    def _offset(self, f: Real) -> tuple[Complex, Complex]:
        """Return the offset's γl and its characteristic impedance."""
        line, z0 = self.line, self.offset_z0 or self.z0
        delay = self.delay + (0 if line is None else self.length / line.speed)
        exponent = np.asarray(2j * np.pi * f * delay, np.complex128)
        impedance = np.full(f.shape, z0, np.complex128)
        if line is not None:
            # The line's own losses belong to a length of it, unless the maker's figure is given.
            medium = line if self.length and not self.loss else line.lossless()
            exponent = medium.gamma(f) * line.speed * delay
        if isinstance(line, Waveguide):
            ratio = (line.cutoff / f) ** 2
            walls = (1 + 2 * line.b / line.a * ratio) / (ETA_0 * np.sqrt(1 - ratio))
            return exponent + self.loss * delay * walls / ratio**0.25, impedance
        loss = self.loss * np.sqrt(f / _LOSS_FREQUENCY)
        skin = np.divide(loss, 4 * np.pi * f, out=np.zeros_like(f), where=f > 0)
        return exponent + (1 + 1j) * loss * delay / (2 * z0), impedance + (1 - 1j) * skin

    def _termination(self, f: Real) -> Complex:
        omega = 2 * np.pi * f
        if self.kind == "open":
            return -reflection(1j * omega * np.polyval(self.capacitance[::-1], f), 1 / self.z0)
        if self.kind == "short":
            return reflection(1j * omega * np.polyval(self.inductance[::-1], f), self.z0)
        value = self.z0 if self.impedance is None else self.impedance
        return reflection(np.full(f.shape, value, np.complex128), self.z0)

    def _check_model(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"'{self.kind}' is not a kind; {suggestion(str(self.kind), KINDS)}")
        for name, kinds in _PLACE_OF.items():
            if getattr(self, name) not in (None, ()) and self.kind not in kinds:
                raise InputError(f"{name} belongs to the kind {' or '.join(kinds)}")
        if self.kind in ("impedance", "data") and self.impedance is None and self.data is None:
            raise InputError(f"give its {self.kind}")
        if self.impedance is not None and not 0 <= self.impedance.real < math.inf:
            raise InputError("the real part of its impedance must be finite and not negative")
        real_array([self.length, self.delay, *self.capacitance, *self.inductance], "its constants")
        if self.length and self.line is None:
            raise InputError("its offset is a length of line; add 'line', such as coax or WR-90")
        real_number(self.loss, "loss", least=0)
        real_number(self.z0, "z0", above=0)
        if self.uncertainty is not None:
            real_number(self.uncertainty, "uncertainty", least=0)
        if self.offset_z0 is not None:
            ratio = real_number(self.offset_z0, "offset_z0", above=0) / self.z0
            if not 1 / _LARGEST_STEP < ratio < _LARGEST_STEP:
                raise InputError(f"offset_z0 is far from the system's z0 of {self.z0:g} ohm")
        if not 0 <= self.band[0] <= self.band[1]:
            raise InputError("its band must run from a lower frequency to a higher one")

    def _check_data(self, data: Network) -> None:
        allowed = {"thru": (2,), "data": (1, 2)}.get(self.kind, (1,))
        if data.ports not in allowed:
            wanted = " or ".join(f"{ports}-port" for ports in allowed)
            raise InputError(f"its data are a {data.ports}-port, and must be a {wanted}")
        band = max(self.band[0], float(data.f[0])), min(self.band[1], float(data.f[-1]))
        if band[0] > band[1]:
            raise InputError(f"its data ({describe_grid(data.f)}) lie outside its band")
        vars(self).update(band=band, data=data.replace(s=_as_standard(data.uncertain)))


@dataclass(frozen=True, eq=False)
class Kit:
    """Standards with distinct names. `files` are those that the kit was read from."""

    name: str
    standards: tuple[Standard, ...]
    files: tuple[Path, ...] = ()
    description: str = ""

    def __post_init__(self) -> None:
        vars(self)["standards"] = tuple(self.standards)
        seen = set()
        for standard in self.standards:
            if _folded(standard.name) in seen:
                raise InputError(f"two standards are named '{standard.name}'; rename one")
            seen.add(_folded(standard.name))

    def __iter__(self) -> Iterator[Standard]:
        return iter(self.standards)

    def __contains__(self, name: object) -> bool:
        return any(_folded(standard.name) == _folded(name) for standard in self)

    def __getitem__(self, name: str) -> Standard:
        """Return the standard of this name, whatever its case and spacing."""
        for standard in self:
            if _folded(standard.name) == _folded(name):
                return standard
        advice = suggestion(str(name), (standard.name for standard in self))
        raise InputError(f"kit '{self.name}' has no standard '{name}'; {advice}")

    def find(self, kind: Kind, f: ArrayLike = (), *, connector: str | None = None) -> Standard:
        """Return the first standard of a kind that covers all of `f` and has this connector.

        The connector may be the standard's sex alone.
        """
        fitting = [
            standard
            for standard in self
            if standard.kind == kind
            and (connector is None or _has_connector(standard, _folded(connector)))
        ]
        if not fitting:
            wanted = kind if connector is None else f"{kind} with the connector '{connector}'"
            raise InputError(f"kit '{self.name}' has no {wanted}")
        covering = [standard for standard in fitting if standard.covers(f)]
        if not covering:
            bands = "; ".join(f"'{x.name}' is defined {describe_band(x.band)}" for x in fitting)
            raise InputError(f"no {kind} of kit '{self.name}' covers the whole sweep: {bands}")
        if len({_folded(standard.connector) for standard in covering} - {""}) > 1:
            names = ", ".join(f"'{standard.name}'" for standard in covering)
            raise InputError(
                f"kit '{self.name}' has a {kind} for each connector; name one of {names}"
            )
        return covering[0]


def _has_connector(standard: Standard, connector: str) -> bool:
    return _folded(standard.connector) in ("", connector) or standard.sexes == (connector,)


def _folded(name: object) -> str:
    return " ".join(str(name).casefold().split())


def _as_standard(quantity: Uncertain) -> Uncertain:
    """Book a definition's own covariance under "standards" in every budget."""
    return quantity.relabelled(lambda source: Source(STANDARDS, source.key))
