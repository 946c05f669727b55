"""The checks that turn a caller's arguments into the arrays of a fit."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.input_checks import unrolled
from vnabench.calibration.noise import looks_noisy
from vnabench.calibration.numerics.least_squares import all_finite
from vnabench.calibration.sliding.model import spread
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real, complex_array, real_array
from vnabench.network.core import Network
from vnabench.network.grid import common_grid, describe_bands
from vnabench.network.uncertainty import Uncertain, checked_sigma
from vnabench.units import format_quantity

# Positions closer than this many metres are one and the same.
_SAME_PLACE = 1e-10
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Label:
    """How messages refer to one sweep: by its number, and by the user's name for it if any."""

    what: str
    number: int
    name: str | None

    def __str__(self) -> str:
        return f"{self.what} {self.number}" + ("" if self.name is None else f" ({self.name})")

    def at(self, position: float) -> str:
        name = "" if self.name is None else f", {self.name}"
        return f"position {self.number} ({format_quantity(position, 'length')}{name})"


@dataclass(frozen=True, eq=False)
class OnePorts:
    """K one-ports on one grid, with their `values` (K,F) and the `spreads` (F,) of those."""

    networks: tuple[Network, ...]
    names: tuple[Label, ...]
    values: Complex
    flagged: Mask
    spreads: Real

    @property
    def f(self) -> Real:
        return self.networks[0].f

    @property
    def uncertain(self) -> list[Uncertain]:
        return [network.uncertain for network in self.networks]


def checked_sweeps(
    given: Iterable[Network],
    what: str,
    names: Sequence[str] | None = None,
    numbers: Sequence[int] | None = None,
) -> OnePorts:
    """Stack one-ports. NaN passes only where it is flagged, as a calibration leaves it."""
    if not isinstance(given, Iterable):
        raise InputError(f"the {what}s must be a list of one-port networks")
    networks = tuple(given)
    if not networks:
        raise InputError(f"no {what}s were given; a fit needs three or more")
    count = len(networks)
    for given_labels, word in ((names, "name"), (numbers, "number")):
        sized = isinstance(given_labels, Sized) and not isinstance(given_labels, str)
        if given_labels is not None and not (sized and len(given_labels) == count):
            raise InputError(f"give one {word} for each of the {count} {what}s")
    labels = [
        Label(what, k + 1 if numbers is None else numbers[k], None if names is None else names[k])
        for k in range(count)
    ]
    for label, network in zip(labels, networks, strict=True):
        _check_one_port(network, str(label))
        if network.f is not networks[0].f and not np.array_equal(network.f, networks[0].f):
            _check_finite(network, str(label))
            common_grid({str(labels[0]): networks[0].f, str(label): network.f})
        ours, theirs = references(network), references(networks[0])
        if ours.tobytes() != theirs.tobytes() and not np.allclose(ours, theirs):
            raise InputError(f"{labels[0]} and {label} have different reference impedances")
    values = np.stack([network.s[:, 0, 0] for network in networks])
    flagged = np.any([network.flagged for network in networks], axis=0)
    with np.errstate(all="ignore"):
        spreads = spread(values)
    if not np.isfinite(spreads).all():
        for label, network in zip(labels, networks, strict=True):
            _check_finite(network, str(label))
    return OnePorts(networks, tuple(labels), values, flagged, spreads)


def references(network: Network) -> Complex:
    """Return a one-port's reference: (1,) if it was given as one number, else (F,1)."""
    return np.asarray(network.z0[0] if network.z0.strides[0] == 0 else network.z0)


def _check_one_port(network: object, label: str) -> None:
    if not isinstance(network, Network):
        raise InputError(f"{label} must be a Network, not {type(network).__name__}")
    if network.ports != 1:
        raise InputError(f"{label} is a {network.ports}-port; give one port's reflection")


def _check_finite(network: Network, label: str) -> None:
    if not all_finite(network.s):
        missing = ~np.isfinite(network.s[:, 0, 0]) & ~network.flagged
        if missing.any():
            raise InputError(
                f"{label} is NaN or infinite at {describe_bands(network.f, missing)}; "
                "measure it again, or crop the band"
            )


def checked_positions(positions: ArrayLike, needed: int = 3, purpose: str = "a fit") -> Real:
    x = real_array(unrolled(positions), "the positions, in metres,")
    if x.ndim != 1:
        raise InputError("the positions must be a list of distances in metres")
    distinct = min(x.size, 1) + int((np.diff(np.sort(x)) > _SAME_PLACE).sum())
    if distinct < needed:
        word = {3: "three", 4: "four", 5: "five"}[needed]
        raise InputError(f"{purpose} needs at least {word} distinct positions, not {distinct}")
    return x


def checked_reflection(reflection: ArrayLike | Network, f: Real) -> Uncertain:
    """Return the short's own reflection as (F,1,1)."""
    what = "the short's reflection"
    if isinstance(reflection, Network):
        _check_one_port(reflection, what)
        _check_finite(reflection, what)
        common_grid({"the readings": f, what: reflection.f})
        found = reflection.uncertain
    else:
        values = complex_array(reflection, what)
        if values.shape not in ((), f.shape) or not np.isfinite(values).all():
            raise InputError(
                f"{what} must be one finite number, one for each frequency, or a one-port"
            )
        found = Uncertain(np.full(f.shape, values).reshape(-1, 1, 1))
    if not (found.value[0].any() or found.value.any()):
        raise InputError(f"{what} is zero, so sliding it shows nothing")
    return found


def checked_spread(sigma: ArrayLike | None, what: str, size: int, each: str) -> Real | None:
    """Return standard deviations as a (size,) array, or None where none are stated."""
    if sigma is None:
        return None
    checked = checked_sigma(sigma, what)
    if checked.shape not in ((), (size,)):
        raise InputError(f"the uncertainty of {what} must be one number{each}")
    return np.broadcast_to(checked, (size,))


def refuse_copies(readings: OnePorts, g: Complex) -> None:
    """Two readings cannot agree in every digit of a sweep unless they are the same sweep.

    The exception is computed data of a device that passes nothing, which are all alike.
    """
    values, known = readings.values, np.flatnonzero(np.isfinite(readings.spreads))
    if known.size < 3:
        return
    middle = values[:, known[known.size // 2]].tolist()
    alike = max(abs(x - middle[0]) for x in middle) < _ROUNDING
    if alike and not looks_noisy(readings.networks[0].s):
        return
    for i, j in combinations(range(len(values)), 2):
        same = middle[i] == middle[j] and np.array_equal(values[i, known], values[j, known])
        if same and (np.abs(g[i] - g[j]) > 0.1).any():
            raise InputError(
                f"{readings.names[i]} and {readings.names[j]} are identical although their "
                "terminations differ; was one sweep given twice?"
            )
