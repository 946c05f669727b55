"""The one complex number at each frequency that a quantity is read from, with its errors."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from vnabench.analysis.curves import Entry, one_entry
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.references import at_real_references
from vnabench.network.slices import Rows, Term
from vnabench.network.uncertainty import Source, Uncertain

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Path:
    """`value` (F,), and how it moves with each entry of `network` that it depends on."""

    network: Network
    value: Complex
    gains: Mapping[Entry, Complex | float]
    #: The entry, if the value is no more than that.
    entry: Entry | None = None

    @property
    def uncertain(self) -> Uncertain:
        value = np.where(np.isfinite(self.value), self.value, np.nan)
        if not self.network.uncertain.known:
            return Uncertain(value)
        entries = self.network.uncertain.entries(*self.gains)
        gains = [np.broadcast_to(gain, value.shape) for gain in self.gains.values()]

        def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
            for source, (changes, circular) in entries.within(rows):
                with np.errstate(all="ignore"):
                    moved = sum(gain[rows] * changes[..., k] for k, gain in enumerate(gains))
                yield source, Term(np.asarray(moved), circular)

        return entries.derived(value, within)

    def one_port(self, *, uncertain: bool) -> Network:
        if self.entry is not None:
            return one_entry(self.network, self.entry, uncertain=uncertain)
        s = self.uncertain if uncertain else Uncertain(self.uncertain.value)
        return Network(self.network.f, s, flagged=self.network.flagged)


def entry_path(network: Network, entry: Entry) -> Path:
    return Path(network, _answers(network, entry), {entry: 1.0}, entry)


@np.errstate(all="ignore")
def ratio_path(network: Network, entry: Entry, against: Entry) -> Path:
    """Errors that the two entries share cancel in their ratio."""
    under = _answers(network, against)
    ratio = _answers(network, entry) / under
    ratio[~np.isfinite(ratio)] = np.nan
    return Path(network, ratio, {entry: 1 / under, against: -ratio / under})


@np.errstate(all="ignore")
def impedance_path(network: Network, entry: Entry, fixture: str | None) -> Path:
    """Ohms at a port, or of a part that lies in series or in shunt between two ports."""
    if fixture is None:
        s, z0 = _answers(network, entry), network.z0[:, entry[0]]
        facing = z0.conj() if network.waves == "power" else z0
        return Path(network, (facing + z0 * s) / (1 - s), {entry: (facing + z0) / (1 - s) ** 2})
    network = at_real_references(network)
    s, (out, into) = _answers(network, entry), network.z0[:, list(entry)].T
    mean = np.sqrt(out * into)
    series, slope = 2 * mean / s - out - into, -2 * mean / s**2
    if fixture == "series":
        return Path(network, series, {entry: slope})
    shunt = mean**2 * s / (2 * mean - s * (out + into))
    return Path(network, shunt, {entry: 2 * mean**3 / (2 * mean - s * (out + into)) ** 2})


@np.errstate(all="ignore")
def figure_path(network: Network, figure: Callable[[Network], Real]) -> Path:
    """A real figure of the whole matrix. Only the real part of its errors means anything."""
    plain = network.replace(covariance=None)

    def slope(entry: Entry, direction: complex) -> Real:
        step = np.zeros_like(plain.s)
        step[:, *entry] = direction * (size := _STEP * np.abs(plain.s[:, *entry]) + _STEP**2)
        above, below = (figure(plain.replace(s=plain.s + x)) for x in (step, -step))
        return np.asarray((above - below) / (2 * size))

    entries = [(i, j) for i, j in np.ndindex(plain.s.shape[1:])] if network.uncertain.known else []
    gains = {entry: slope(entry, 1) - 1j * slope(entry, 1j) for entry in entries}
    return Path(network, figure(plain).astype(np.complex128), gains)


def _answers(network: Network, entry: Entry) -> Complex:
    s = network.s[:, *entry]
    return np.where(np.isfinite(s), s, np.nan)
