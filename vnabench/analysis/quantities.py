"""The one table of quantities that limits, metrics and plots all use."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from vnabench.analysis import curves, paths
from vnabench.analysis.curve_errors import Errors, errors_of
from vnabench.analysis.curves import Curve, Entry
from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network, checked_network
from vnabench.network.entries import Ports, modes, parse_entry, port_count, ports_of
from vnabench.network.gain import stability_k, stability_mu
from vnabench.network.intervals import COVERAGE

FIXTURES = ("series", "shunt")
# A step of phase beyond this, in degrees, is too near half a turn to tell which way it went.
COARSE_STEP = 120
# A phase that keeps rising by more than this per point has most likely lost whole turns.
_RISING_STEP = 2
_STEP = 1e-6


@dataclass(frozen=True)
class Quantity:
    """`read(z, omega)` gives the quantity from the complex number that `of` names.

    `of` may also be a function of a two-port. A quantity `of_size` rises with |z| alone.
    """

    title: str
    unit: str
    of: Literal["entry", "reflection", "ratio", "impedance"] | Callable[[Network], Real]
    read: Callable[[Complex, Real], Real]
    of_size: bool = False


def _decibels(z: Complex, _: Real) -> Real:
    return np.asarray(20 * np.log10(np.abs(z)))


def _vswr(z: Complex, _: Real) -> Real:
    return np.asarray((1 + np.abs(z)) / np.maximum(1 - np.abs(z), 0))


def _degrees(z: Complex, _: Real) -> Real:
    return np.angle(z, deg=True)


QUANTITIES = {
    "db": Quantity("magnitude", "dB", "entry", _decibels, of_size=True),
    "vswr": Quantity("VSWR", "", "reflection", _vswr, of_size=True),
    "phase": Quantity("phase", "deg", "entry", _degrees),
    # A quantity in seconds is the slope of the phase that it reads.
    "group-delay": Quantity("group delay", "s", "entry", _degrees),
    "amplitude-balance": Quantity("amplitude balance", "dB", "ratio", _decibels, of_size=True),
    "phase-balance": Quantity("phase balance", "deg", "ratio", _degrees),
    "resistance": Quantity("resistance", "ohm", "impedance", lambda z, _: z.real),
    "reactance": Quantity("reactance", "ohm", "impedance", lambda z, _: z.imag),
    "impedance": Quantity("impedance", "ohm", "impedance", lambda z, _: np.abs(z), of_size=True),
    "inductance": Quantity("inductance", "H", "impedance", lambda z, w: z.imag / w),
    "capacitance": Quantity("capacitance", "F", "impedance", lambda z, w: -1 / (w * z.imag)),
    "k": Quantity("stability factor K", "", stability_k, lambda z, _: z.real),
    "mu": Quantity("stability factor mu", "", stability_mu, lambda z, _: z.real),
}


@dataclass(frozen=True)
class Subject:
    """A quantity, and what it is of. A `fixture` implies S21, and a one-port S11."""

    quantity: str = "db"
    parameter: str | None = None
    against: str | None = None
    fixture: str | None = None

    @property
    def kind(self) -> Quantity:
        if self.quantity not in QUANTITIES:
            hint = suggestion(str(self.quantity), QUANTITIES)
            raise InputError(f"'{self.quantity}' is not a quantity; {hint}")
        return QUANTITIES[self.quantity]

    @property
    def title(self) -> str:
        """As in "S21/S31 phase balance"."""
        entries = "/".join(filter(None, (self.parameter, self.against)))
        place = f"in {self.fixture}" if self.fixture else ""
        return " ".join(filter(None, (entries, self.kind.title, place)))

    def entries(self, ports: Ports) -> list[Entry]:
        """Return the entries that are named or implied; none for a figure of a whole two-port."""
        if callable(self.kind.of):
            return []
        if self.parameter is None and not self.fixture and port_count(ports) > 1:
            raise InputError("give the 'parameter', as in S21")
        first = ("S21" if self.fixture else "S11") if self.parameter is None else self.parameter
        return [parse_entry(name, ports) for name in (first, self.against) if name is not None]

    def key(self, ports: Ports) -> tuple[object, ...]:
        """Equal for subjects that are the same curve, however their entries are spelled."""
        return self.quantity, self.fixture, *self.entries(ports)

    def needs_sign(self, ports: Ports) -> bool:
        """Tell whether the quantity changes with the sign of a transmission."""
        signed = self.kind.unit == "deg" or self.fixture is not None
        return self.of_a_pair(ports) or (signed and any(i != j for i, j in self.entries(ports)))

    def of_a_pair(self, ports: Ports) -> bool:
        """Tell whether it is of a pair's mode, whose very size is a sum of transmissions."""
        if (named := modes(ports)) is None:
            return False
        involved = np.ravel(self.entries(ports) or range(len(named)))
        return any(named[port][0] != "s" for port in involved)

    def validate(self, ports: Ports, points: int) -> None:
        """Refuse what a device with these ports does not have."""
        of = self.kind.of
        if (of == "ratio") != (self.against is not None):
            raise InputError(
                "a balance needs a second parameter in 'against', and only a balance does"
            )
        if self.fixture is not None and of != "impedance":
            raise InputError("a 'fixture' belongs to an impedance, its parts, an L or a C")
        if self.fixture not in (None, *FIXTURES):
            hint = suggestion(str(self.fixture), FIXTURES)
            raise InputError(f"'{self.fixture}' is not a fixture; {hint}")
        if self.kind.unit == "s" and points < 2:
            raise InputError("group delay needs a sweep of two or more points")
        if not callable(of):
            self._validate_entries(ports)
        elif port_count(ports) != 2:
            raise InputError(f"the {self.kind.title} needs a two-port")
        elif self.parameter is not None:
            raise InputError(f"the {self.kind.title} is of the whole two-port; give no parameter")

    def _validate_entries(self, ports: Ports) -> None:
        if self.fixture and port_count(ports) < 2:
            raise InputError(f"a {self.fixture} fixture needs S21; a one-port needs no 'fixture'")
        (row, column), *against = self.entries(ports)
        name, of = self.parameter, self.kind.of
        if (row, column) in against:
            raise InputError(f"{name} is balanced against itself")
        if of == "reflection" and row != column:
            raise InputError(f"{name} is a transmission; VSWR needs a reflection, like S11")
        if of == "impedance" and row != column and not self.fixture:
            raise InputError(f"{name} is a transmission; say 'fixture: series' or 'fixture: shunt'")
        if self.fixture and row == column:
            raise InputError(f"{name} is a reflection; a fixture is read from a transmission")


class Readout:
    """A subject read off a network. A phase is taken within half a turn of `near`."""

    def __init__(self, network: Network, subject: Subject, near: float = 0.0) -> None:
        self.f, self.kind, self.near = network.f, subject.kind, near
        self.uncertain = network.uncertain.known
        entries, of = subject.entries(ports_of(network)), self.kind.of
        if callable(of):
            self.path = paths.figure_path(network, of)
        elif of == "impedance":
            self.path = paths.impedance_path(network, entries[0], subject.fixture)
        elif of == "ratio":
            self.path = paths.ratio_path(network, entries[0], entries[1])
        else:
            self.path = paths.entry_path(network, entries[0])

    @cached_property
    def value(self) -> Real:
        return self._curve(uncertain=False).value

    @cached_property
    def curve(self) -> Curve:
        """The values with each point's own 95 % interval."""
        return self._curve(uncertain=self.uncertain)

    @cached_property
    def errors(self) -> Errors:
        errors = errors_of(self._terms, self._slope())
        if self.kind.unit == "s":
            return errors.differenced(curves.delay_gains(self.path.one_port(uncertain=False)))
        return errors

    @cached_property
    def size_errors(self) -> Errors:
        """The errors along the complex number, which are those of its size."""
        return errors_of(self._terms, np.exp(-1j * np.angle(self.path.value)))

    @cached_property
    def errors_across(self) -> Errors:
        """The errors at right angles to the complex number."""
        return errors_of(self._terms, 1j * np.exp(-1j * np.angle(self.path.value)))

    @np.errstate(all="ignore")
    def read(self, z: Complex | Real) -> Real:
        omega = np.where(self.f > 0, 2 * np.pi * self.f, np.nan)
        return self.kind.read(np.asarray(z, np.complex128), omega)

    def doubts(self, inside: Mask, *, may_lead: bool = False) -> dict[str, Mask]:
        """Return why points cannot be used. A delay that `may_lead` is believed when negative."""
        doubts = {
            "there is no result": np.isnan(self.path.value),
            "the result is flagged as not to be trusted": self.path.network.flagged,
            f"the {self.kind.title} is not defined": np.isnan(self.value),
        }
        if self.kind.unit == "s":
            steps = curves.phase_steps(self.path.one_port(uncertain=False))
            reason = "the points are too far apart to follow the phase; sweep more of them"
            doubts[reason] = curves.beside(np.abs(steps) > COARSE_STEP)
            near = steps[(inside[:-1] | inside[1:]) & np.isfinite(steps)]
            if near.size and np.median(near) > _RISING_STEP and not may_lead:
                reason = "the delay comes out negative, as it does when points are too far apart"
                doubts[reason] = inside
        return doubts

    @cached_property
    def _terms(self) -> list[tuple[str, Complex]]:
        terms = self.path.uncertain.gathered()
        return [(source.kind, term[term.any(axis=1)]) for source, term in terms]

    def _curve(self, *, uncertain: bool) -> Curve:
        if self.kind.unit == "deg":
            return curves.phase_curve(self.path.one_port(uncertain=uncertain), self.near)
        if self.kind.unit == "s":
            return curves.delay_curve(self.path.one_port(uncertain=uncertain))
        if self.kind.of_size:
            sizes = curves.magnitudes(self.path.one_port(uncertain=uncertain))
            return Curve(*map(self.read, sizes))
        value = self.read(self.path.value)
        if not uncertain:
            return Curve(value)
        reach = COVERAGE * self.errors.sigma
        return Curve(value, value - reach, value + reach)

    @np.errstate(all="ignore")
    def _slope(self) -> Complex:
        """Return g, such that the quantity moves by Re(g dz)."""
        z = self.path.value
        step = _STEP * np.abs(z) + _STEP**3
        along, across = (self.read(z + x) - self.read(z - x) for x in (step, 1j * step))
        if self.kind.unit in ("deg", "s"):
            along, across = curves.wrapped(along), curves.wrapped(across)
        return np.asarray((along - 1j * across) / (2 * step))


def curve(
    network: Network,
    quantity: str = "db",
    parameter: str | None = None,
    *,
    against: str | None = None,
    fixture: str | None = None,
) -> Curve:
    """Return a quantity at each frequency, with its 95 % interval where that is known."""
    subject = Subject(quantity, parameter, against, fixture)
    subject.validate(ports_of(checked_network(network)), network.f.size)
    return Readout(network, subject).curve
