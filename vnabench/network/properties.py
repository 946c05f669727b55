"""Figures of a network at each frequency: its symmetries, its match and its delay."""

from collections.abc import Mapping

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real, decibels
from vnabench.network.connections import Termination, split_pairs, terminate
from vnabench.network.core import Network, checked_network
from vnabench.network.parameters import impedance
from vnabench.network.references import at_real_references, renormalize
from vnabench.network.selection import port_indices, select_ports
from vnabench.network.slices import cut, points_per_slice
from vnabench.network.threads import in_threads


def reciprocity(network: Network) -> Real:
    """Return the largest |Sij - Sji| (F,), which is 0 for a reciprocal network."""
    s = _in_power_waves(network)
    return _largest(s - s.mT)


def losslessness(network: Network) -> Real:
    """Return the largest entry of |SᴴS - I| (F,), which is 0 for a lossless network."""
    s = _in_power_waves(network)
    return _largest(s.conj().mT @ s - np.eye(network.ports))


def passivity(network: Network) -> Real:
    """Return the largest singular value of S (F,), which is at most 1 for a passive network."""
    s = _in_power_waves(network)
    known = np.asarray(np.isfinite(s).all(axis=(1, 2)))
    figure = np.full(len(s), np.nan)

    def fill(rows: slice) -> None:
        figure[rows][known[rows]] = np.linalg.svd(s[rows][known[rows]], compute_uv=False)[:, 0]

    list(in_threads(fill, cut(len(s), points_per_slice(s[0].size))))
    return figure


def symmetry(network: Network, *pairs: tuple[int, int]) -> Real:
    """Return the largest change of S (F,) when these pairs of ports are exchanged together.

    The default is ports 1 and 2. The figure is 0 for a symmetric network, and for a one-port.
    """
    lefts, rights = split_pairs(pairs or [(1, 2)] * (checked_network(network).ports > 1))
    ends = port_indices(network, lefts + rights)
    first, second = ends[: len(lefts)], ends[len(lefts) :]
    order, z0 = np.arange(network.ports), network.z0.copy()
    order[ends] = second + first
    z0[:, second] = z0[:, first]
    s = renormalize(network, z0).s
    return _largest(s - s[:, order[:, None], order])


def return_loss(network: Network) -> Real:
    """Return -20 log10 |Sii| in dB, as (F,N)."""
    return -decibels(_reflections(network) ** 2)


def vswr(network: Network) -> Real:
    """Return each port's standing-wave ratio (F,N); infinite where |Sii| is 1 or more."""
    size = _reflections(network)
    with np.errstate(divide="ignore"):
        return (1 + size) / np.maximum(1 - size, 0)


def input_impedance(
    network: Network, port: int = 1, loads: Mapping[int, Termination] | None = None
) -> Complex:
    """Return the impedance (F,) in ohms at a port. Ports without a load see their references."""
    ended = [] if loads is None else list(loads)
    index, *others = port_indices(network, [port, *ended])
    place = index - sum(other < index for other in others)
    alone = select_ports(terminate(network, loads or {}), place + 1)
    gamma = renormalize(alone, alone.z0, waves="traveling").s[:, 0, 0]
    with np.errstate(all="ignore"):
        return np.where(gamma == 1, np.inf, impedance(gamma, alone.z0[:, 0]))


def group_delay(network: Network) -> Real:
    """Return -dφ/dω of each entry (F,N,N) in seconds; NaN where an entry is zero.

    The phase must turn by less than 180 degrees from one point to the next.
    """
    if checked_network(network).f.size < 2:
        raise InputError("a group delay needs two frequencies or more")
    s = np.where(network.s == 0, np.nan, network.s)
    steps = 2 * np.pi * np.diff(network.f)[:, None, None]
    slopes = np.angle(s[:-1] * s[1:].conj()) / steps
    # The nearer neighbour weighs more, and a missing one, as at either end, weighs nothing.
    weights = np.where(np.isnan(slopes), 0, 1 / steps)
    padding = ((1, 1), (0, 0), (0, 0))
    terms, weights = np.pad(np.nan_to_num(slopes) * weights, padding), np.pad(weights, padding)
    with np.errstate(invalid="ignore"):
        return np.asarray((terms[:-1] + terms[1:]) / (weights[:-1] + weights[1:]))


def _in_power_waves(network: Network) -> Complex:
    """Return an S matrix for which the textbook conditions hold, whatever the references."""
    if (checked_network(network).z0.real > 0).all():
        return renormalize(network, network.z0, waves="power").s
    return at_real_references(network).s


def _reflections(network: Network) -> Real:
    return np.abs(np.diagonal(checked_network(network).s, axis1=1, axis2=2))


def _largest(difference: Complex) -> Real:
    return np.asarray(np.abs(difference).max(axis=(1, 2)))


def doubtful(network: Network) -> Mask:
    """Mark the frequencies that are flagged, or at which no entry has an answer."""
    return np.asarray(network.flagged | ~np.isfinite(network.s).any(axis=(1, 2)))
