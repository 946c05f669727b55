"""Taking part of a network: some of its ports, some of its band, or points in between."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnabench.errors import InputError, suggestion
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Indices, Mask, Real, real_number
from vnabench.network.core import Network, NoiseParameters, checked_network
from vnabench.network.grid import (
    GRID_TOLERANCE,
    bands,
    checked_grid,
    describe_band,
    describe_bands,
    describe_grid,
    within,
)
from vnabench.network.uncertainty import propagate

Method = Literal["linear", "polar", "auto"]
_METHODS = get_args(Method)

# An entry this large is a strong reflection or transmission, which turns with its delay.
_STRONG = 0.5
_LARGEST_TURN = np.radians(120)


def port_indices(network: Network, ports: int | Iterable[int]) -> list[int]:
    """Turn port numbers, from 1 and each used once, into indices."""
    checked_network(network)
    numbers = list(ports) if isinstance(ports, Iterable) else [ports]
    for number in numbers:
        if not isinstance(number, Integral) or not 1 <= number <= network.ports:
            raise InputError(
                f"a {network.ports}-port has no port {number}; "
                f"its ports are numbered 1 to {network.ports}"
            )
        if numbers.count(number) > 1:
            raise InputError(f"port {number} is named twice")
    return [int(number) - 1 for number in numbers]


def select_ports(network: Network, ports: int | Iterable[int]) -> Network:
    """Keep these ports, in this order. The others are left ended in their references."""
    kept = port_indices(network, ports)
    if not kept:
        raise InputError("name at least one port to keep")
    if kept == list(range(network.ports)):
        return network
    rows, labels = np.array(kept), network.port_labels
    return network.replace(
        s=network.uncertain.mapped(lambda s: s[:, rows[:, None], rows]),
        z0=network.z0[:, kept],
        port_labels=None if labels is None else [labels[index] for index in kept],
        noise=None,
    )


def crop(network: Network, low: float | None = None, high: float | None = None) -> Network:
    """Keep the points from `low` to `high` in Hz, ends included."""
    band = (
        0.0 if low is None else real_number(low, "the low end of the band"),
        np.inf if high is None else real_number(high, "the high end of the band"),
    )
    kept = within(checked_network(network).f, band)
    if not kept.any():
        raise InputError(
            f"no point lies {describe_band(band)}; the data have {describe_grid(network.f)}"
        )
    noise = network.noise
    if noise is not None:
        inside = within(noise.f, band)
        columns: tuple[NDArray[Any], ...] = (noise.f, noise.nf_min_db, noise.gamma_opt, noise.rn)
        noise = NoiseParameters(*(x[inside] for x in columns)) if inside.any() else None
    return _taken(network, np.flatnonzero(kept), network.f[kept]).replace(noise=noise)


def interpolate(network: Network, f: ArrayLike, method: Method = "linear") -> Network:
    """Return the network at other frequencies within its band.

    "linear" joins real and imaginary parts by straight lines, "polar" joins magnitude and phase,
    and "auto" is polar where both neighbours exceed 0.5 in magnitude and linear elsewhere.
    """
    if method not in _METHODS:
        raise InputError(f"'{method}' is not a method; {suggestion(str(method), _METHODS)}")
    network, grid = checked_network(network), checked_grid(f)
    if (outside := ~within(grid, (network.f[0], network.f[-1]))).any():
        raise InputError(
            f"{describe_bands(grid, outside)} lies outside the data "
            f"({describe_grid(network.f)}), and nothing is extrapolated"
        )
    below, above = neighbours(network.f, grid)
    if (below == above).all():
        return _taken(network, below, grid)
    span = network.f[above] - network.f[below]
    share = np.divide(grid - network.f[below], span, out=np.zeros_like(span), where=span > 0)
    left, right = network.s[below], network.s[above]
    smaller, turn = np.minimum(np.abs(left), np.abs(right)), np.angle(right * left.conj())
    if (coarse := ((smaller > _STRONG) & (np.abs(turn) > _LARGEST_TURN)).any(axis=(1, 2))).any():
        warn(
            "coarse-interpolation",
            f"the phase turns by more than 120 degrees between points around "
            f"{describe_bands(grid, coarse)}, so the interpolated values there are flagged",
            bands(grid, coarse),
        )
    polar = smaller > {"linear": np.inf, "polar": 0, "auto": _STRONG}[method]

    def solve(s: Complex) -> Complex:
        return _between(s[below], s[above], share[:, None, None], polar, turn)

    return network.replace(
        f=grid,
        s=propagate(solve, [network.uncertain]),
        z0=network.z0[below] + share[:, None] * (network.z0[above] - network.z0[below]),
        flagged=network.flagged[below] | network.flagged[above] | coarse,
    )


def neighbours(known: Real, wanted: Real) -> tuple[Indices, Indices]:
    """Return the known point below and above each wanted one: the same, where it is known."""
    above = np.minimum(np.searchsorted(known, wanted), known.size - 1)
    below = np.maximum(above - 1, 0)
    nearest = np.where(wanted - known[below] < known[above] - wanted, below, above)
    hit = np.abs(known[nearest] - wanted) <= GRID_TOLERANCE * known[nearest]
    return np.where(hit, nearest, below), np.where(hit, nearest, above)


def _between(left: Complex, right: Complex, share: Real, polar: Mask, turn: Real) -> Complex:
    straight = left + share * (right - left)
    if not polar.any():
        return straight
    # Measured from the known turn, so that a small change cannot send it the other way round.
    angle = turn + np.angle(right * left.conj() * np.exp(-1j * turn))
    size = np.abs(left) + share * (np.abs(right) - np.abs(left))
    arc = size * np.exp(1j * (np.angle(left) + share * angle))
    return np.where(polar & (share > 0), arc, straight)


def _taken(network: Network, points: Indices, f: Real) -> Network:
    return network.replace(
        f=f,
        s=network.uncertain.rearranged(lambda s: s[points]),
        z0=network.z0[points],
        flagged=network.flagged[points],
    )
