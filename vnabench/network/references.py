"""Changing the reference impedances and the reference planes."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, quietly, real_array
from vnabench.network.core import Network, checked_network
from vnabench.network.lines import Line, checked_line
from vnabench.network.parameters import Waves, change_of_waves, divide, impedance, reflection
from vnabench.network.uncertainty import propagate


def renormalize(network: Network, z0: ArrayLike, *, waves: Waves | None = None) -> Network:
    """Describe the same device at other references, and optionally by another kind of wave."""
    target = checked_network(network).replace(z0=z0, waves=waves or network.waves)
    unchanged = np.array_equal(target.z0, network.z0)
    if unchanged and (target.waves == network.waves or not target.z0.imag.any()):
        return target
    p, q, r, t = change_of_waves(network.z0, network.waves, target.z0, target.waves)
    identity = np.eye(network.ports)

    @quietly
    def solve(s: Complex) -> Complex:
        return divide(r * identity + t * s, p * identity + q * s, "s", network.f)

    noise = network.noise
    if noise is not None:
        old, new = noise_reference(network), noise_reference(target)
        noise = replace(noise, gamma_opt=reflection(impedance(noise.gamma_opt, old), new))
    return target.replace(s=propagate(solve, [network.uncertain]), noise=noise)


def at_real_references(network: Network) -> Network:
    """Return the network at real references, where all kinds of wave agree and carry power."""
    return renormalize(network, np.abs(network.z0)) if network.z0.imag.any() else network


def move_planes(
    network: Network,
    lengths: ArrayLike | None = None,
    line: Line | None = None,
    *,
    delays: ArrayLike | None = None,
) -> Network:
    """Move each port's plane outwards by a length of `line` in metres, or a delay in seconds.

    Give one value for each port. A negative one moves the plane towards the device. The line's
    impedance is taken to be the port's reference.
    """
    checked_network(network)
    if (lengths is None) == (delays is None) or (lengths is None) != (line is None):
        raise InputError("give either lengths and their line, or delays")
    if line is None:
        rate, amounts = 2j * np.pi * network.f, real_array(delays, "delays")
    else:
        rate, amounts = checked_line(line).gamma(network.f), real_array(lengths, "lengths")
    if np.atleast_1d(amounts).shape != (network.ports,):
        raise InputError(f"give one value for each of the {network.ports} ports, 0 if it stays")
    shift = np.exp(-rate[:, None] * amounts)
    # A matched line turns pseudo-waves and travelling waves, but not power waves.
    turning = (
        renormalize(network, network.z0, waves="pseudo") if network.waves == "power" else network
    )
    moved = turning.uncertain.mapped(lambda s, x: s * x[:, :, None] * x[:, None, :], shift)
    return renormalize(turning.replace(s=moved, noise=None), network.z0, waves=network.waves)


def noise_reference(network: Network) -> Complex:
    """Return port 1's reference at the frequencies of the noise parameters."""
    f = network.f if network.noise is None else network.noise.f
    return np.asarray(np.interp(f, network.f, network.z0[:, 0]))
