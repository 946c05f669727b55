"""A two-port between a source and a load: loss, gain, stability, match and noise.

Gains and losses are in dB, and NaN where a power in their definition is negative. A source or
load is a one-port, or its reflection coefficient at the port's reference.
"""

from typing import NamedTuple

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real, decibels, quietly
from vnabench.network.connections import Termination, one_port
from vnabench.network.core import Network, NoiseParameters, checked_network
from vnabench.network.references import at_real_references, noise_reference, renormalize


class Entries(NamedTuple):
    """A two-port's S parameters at real references."""

    s11: Complex
    s12: Complex
    s21: Complex
    s22: Complex

    @classmethod
    def of(cls, network: Network) -> "Entries":
        two_port = checked_network(network, ports=2)
        return cls(*at_real_references(two_port).s.reshape(-1, 4).T)

    @property
    def turned(self) -> "Entries":
        return Entries(*self[::-1])

    @property
    def determinant(self) -> Complex:
        return self.s11 * self.s22 - self.s12 * self.s21

    @property
    def feedback(self) -> Real:
        return np.abs(self.s12 * self.s21)

    @property
    def margin(self) -> Real:
        """2K|S12 S21|, which unlike K is finite for a unilateral two-port."""
        return 1 - _power(self.s11) - _power(self.s22) + _power(self.determinant)

    @property
    def c1(self) -> Complex:
        return self.s11 - self.determinant * self.s22.conj()

    def echoes(self, source: Complex, load: Complex) -> Complex:
        direct = (1 - self.s11 * source) * (1 - self.s22 * load)
        return direct - self.s12 * self.s21 * source * load


@quietly
def insertion_loss(network: Network, source: Termination = 0, load: Termination = 0) -> Real:
    """Return how much less power the load takes than when it is joined straight to the source."""
    common = np.abs(checked_network(network, ports=2).z0[:, :1])
    s = Entries.of(renormalize(network, common * [1, 1]))
    g, z = _end(network, 0, source, common), _end(network, 1, load, common)
    return decibels(_power(s.echoes(g, z) / (1 - g * z)) / _power(s.s21))


@quietly
def phase_shift(network: Network, source: Termination = 0, load: Termination = 0) -> Real:
    """Return the phase in degrees of the wave at the load, against the source's own wave."""
    s = Entries.of(network)
    return np.angle(s.s21 / s.echoes(_end(network, 0, source), _end(network, 1, load)), deg=True)


@quietly
def transducer_gain(network: Network, source: Termination = 0, load: Termination = 0) -> Real:
    """Return the power in the load over the power that the source has available."""
    s, g, z = Entries.of(network), _end(network, 0, source), _end(network, 1, load)
    return decibels(_power(s.s21 / s.echoes(g, z)) * (1 - _power(g))) + decibels(1 - _power(z))


@quietly
def available_gain(network: Network, source: Termination = 0) -> Real:
    """Return the power available at port 2 over the power that the source has available."""
    s = Entries.of(network)
    return _one_sided_gain(s, s.s21, _end(network, 0, source))


@quietly
def operating_gain(network: Network, load: Termination = 0) -> Real:
    """Return the power in the load over the power that enters port 1."""
    s = Entries.of(network)
    return _one_sided_gain(s.turned, s.s21, _end(network, 1, load))


@quietly
def maximum_stable_gain(network: Network) -> Real:
    """Return |S21/S12|, the gain of the two-port once it is padded to K = 1."""
    s = Entries.of(network)
    return decibels(np.abs(s.s21) / np.abs(s.s12))


@quietly
def maximum_gain(network: Network) -> Real:
    """Return the gain at a conjugate match, or the maximum stable gain where μ is not above 1."""
    s = Entries.of(network)
    root = np.sqrt(np.maximum(s.margin**2 - 4 * s.feedback**2, 0))
    matched = decibels(2 * _power(s.s21) / (s.margin + root))
    return np.where(stability_mu(network) > 1, matched, maximum_stable_gain(network))


@quietly
def stability_k(network: Network) -> Real:
    """Return Rollett's stability factor K."""
    s = Entries.of(network)
    return s.margin / (2 * s.feedback)


@quietly
def stability_mu(network: Network) -> Real:
    """Return μ, the distance from the reference to the nearest unstable load; stable above 1."""
    s = Entries.of(network)
    return (1 - _power(s.s11)) / (np.abs(s.turned.c1) + s.feedback)


@quietly
def conjugate_match(network: Network) -> tuple[Network, Network]:
    """Return the source and the load that match both ports at once; NaN where μ is not above 1."""
    entries, possible = Entries.of(network), stability_mu(network) > 1

    def termination(s: Entries, z0: Complex) -> Network:
        b = 1 + _power(s.s11) - _power(s.s22) - _power(s.determinant)
        gamma = 2 * s.c1.conj() / (b + np.sqrt(np.maximum(b**2 - 4 * _power(s.c1), 0)))
        flagged = network.flagged | ~possible
        found = Network(network.f, np.where(possible, gamma, np.nan), np.abs(z0), flagged=flagged)
        return renormalize(found, z0, waves=network.waves)

    return termination(entries, network.z0[:, :1]), termination(entries.turned, network.z0[:, 1:])


@quietly
def noise_figure(network: Network, source: Termination = 0) -> Real:
    """Return the noise figure for a source, at the frequencies `network.noise.f`."""
    noise, z0 = noise_of(network), noise_reference(network)
    real = np.abs(z0)
    g, best = (
        renormalize(one_port(end, noise.f, z0, "the source"), real[:, None]).s[:, 0, 0]
        for end in (source, noise.gamma_opt)
    )
    excess = 4 * noise.rn / real * _power((g - best) / (1 + best)) / (1 - _power(g))
    return decibels(np.where(np.abs(g) > 1, np.nan, 10 ** (noise.nf_min_db / 10) + excess))


def noise_of(network: Network) -> NoiseParameters:
    """Return a network's noise parameters, or say that it has none."""
    noise = checked_network(network, ports=2).noise
    if noise is None:
        raise InputError("this network has no noise parameters")
    return noise


def _power(wave: Complex) -> Real:
    return np.abs(wave) ** 2


def _end(network: Network, index: int, end: Termination, z0: Real | None = None) -> Complex:
    """Return a termination's reflection at a real reference (F,1); by default, the port's."""
    own = network.z0[:, index]
    given = one_port(end, network.f, own, ("the source", "the load")[index])
    return renormalize(given, np.abs(own)[:, None] if z0 is None else z0).s[:, 0, 0]


def _one_sided_gain(s: Entries, forward: Complex, end: Complex) -> Real:
    """Return the gain with `end` on port 1 of `s`, and a conjugate match on the other."""
    taken = _power(1 - s.s11 * end) - _power(s.s22 - s.determinant * end)
    return decibels(_power(forward) * (1 - _power(end))) - decibels(taken)
