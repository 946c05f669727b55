"""Circles of stability, gain and noise, in the plane of a source's or a load's reflection."""

from dataclasses import dataclass

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real, quietly, real_number
from vnabench.network.core import Network, checked_network
from vnabench.network.gain import Entries, noise_of
from vnabench.network.references import noise_reference


@dataclass(frozen=True, eq=False)
class Circle:
    """A circle at each of the frequencies `f`; NaN where its figure cannot be reached."""

    f: Real
    center: Complex
    radius: Real

    def points(self, count: int = 181) -> Complex:
        """Return closed curves (F, count) to draw."""
        turn = np.exp(1j * np.linspace(0, 2 * np.pi, count))
        return np.asarray(self.center[:, None] + self.radius[:, None] * turn)


@dataclass(frozen=True, eq=False)
class StabilityCircle(Circle):
    """The terminations that make the other port reflect fully, and the side that is stable."""

    stable_inside: Mask


@quietly
def stability_circles(network: Network) -> tuple[StabilityCircle, StabilityCircle]:
    """Return the circles of the source and of the load."""

    def circle(s: Entries) -> StabilityCircle:
        d = np.abs(s.s11) ** 2 - np.abs(s.determinant) ** 2
        return StabilityCircle(network.f, s.c1.conj() / d, s.feedback / np.abs(d), d < 0)

    entries = Entries.of(_with_real_references(network))
    return circle(entries), circle(entries.turned)


def available_gain_circle(network: Network, gain_db: float) -> Circle:
    """Return the sources that give this available gain."""
    s = Entries.of(_with_real_references(network))
    return _gain_circle(network.f, s, s.s21, gain_db)


def operating_gain_circle(network: Network, gain_db: float) -> Circle:
    """Return the loads that give this operating gain."""
    s = Entries.of(_with_real_references(network))
    return _gain_circle(network.f, s.turned, s.s21, gain_db)


@quietly
def noise_circle(network: Network, figure_db: float) -> Circle:
    """Return the sources that give this noise figure, at the frequencies `network.noise.f`."""
    noise = noise_of(_with_real_references(network))
    excess = np.power(10, real_number(figure_db, "the noise figure") / 10) - 10 ** (
        noise.nf_min_db / 10
    )
    n = excess * np.abs(1 + noise.gamma_opt) ** 2 * noise_reference(network).real / (4 * noise.rn)
    n = np.where(n >= 0, n, np.nan)
    radius = np.sqrt(n * (n + 1 - np.abs(noise.gamma_opt) ** 2)) / (1 + n)
    return Circle(noise.f, noise.gamma_opt / (1 + n), radius)


@quietly
def _gain_circle(f: Real, s: Entries, forward: Complex, gain_db: float) -> Circle:
    g = np.power(10, real_number(gain_db, "the gain") / 10) / np.abs(forward) ** 2
    below = 1 + g * (np.abs(s.s11) ** 2 - np.abs(s.determinant) ** 2)
    center = g * s.c1.conj() / below
    radius = np.sqrt(1 - s.margin * g + (s.feedback * g) ** 2) / np.abs(below)
    # Far above the maximum gain the equation has circles again, of terminations that are active.
    passive = np.abs(np.abs(center) - radius) < 1
    return Circle(f, np.where(passive, center, np.nan), np.where(passive, radius, np.nan))


def _with_real_references(network: Network) -> Network:
    if checked_network(network, ports=2).z0.imag.any():
        raise InputError("circles are drawn at real references; renormalize the network first")
    return network
