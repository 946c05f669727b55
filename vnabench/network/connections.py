"""Joining ports, ending them in loads, and taking fixtures away again."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Real, per_frequency, quietly
from vnabench.network.core import Network, checked_network
from vnabench.network.grid import bands, common_grid, describe_bands
from vnabench.network.parameters import Waves, inverse, product
from vnabench.network.pointwise import pointwise
from vnabench.network.references import at_real_references, renormalize
from vnabench.network.selection import port_indices, select_ports
from vnabench.network.uncertainty import propagate

# A one-port, or its reflection (Z - Z0)/(Z + Z0) at the port's reference: one, or one a frequency.
Termination: TypeAlias = Network | ArrayLike
Pairs: TypeAlias = Iterable[tuple[int, int]]

# A number beyond this is an impedance given by mistake.
_LARGEST_REFLECTION = 2
_ROUNDING = 1e-12


def connect(first: Network, second: Network, pairs: Pairs) -> Network:
    """Join port i of `first` to port j of `second` for each (i, j) in `pairs`.

    The result has the free ports of `first`, then those of `second`.
    """
    lefts, rights = split_pairs(pairs)
    links = zip(port_indices(first, lefts), port_indices(second, rights), strict=True)
    parts = {"the first network": first, "the second": second}
    return _joined(parts, [(i, first.ports + j) for i, j in links])


def loop(network: Network, pairs: Pairs) -> Network:
    """Join pairs of a network's own ports."""
    lefts, rights = split_pairs(pairs)
    ends = port_indices(network, lefts + rights)
    links = zip(ends[: len(lefts)], ends[len(lefts) :], strict=True)
    return _joined({"the network": network}, list(links))


def cascade(first: Network, *others: Network) -> Network:
    """Join port 2 of each two-port to port 1 of the next. The last may be a one-port."""
    chain: tuple[Network, ...] = (first, *others)
    for place, network in enumerate(chain, 1):
        allowed = (1, 2) if place == len(chain) else (2,)
        if checked_network(network).ports not in allowed:
            raise InputError(
                f"network {place} of the cascade is a {network.ports}-port; all must be "
                "two-ports, but the last may be a one-port"
            )
    common_grid({f"network {place}": network.f for place, network in enumerate(chain, 1)})
    # In pairs, so that the deferred uncertainty of a long chain is not nested too deeply.
    while len(chain) > 1:
        pairs = zip(chain[::2], chain[1::2], strict=False)
        odd_one = chain[-1:] if len(chain) % 2 else ()
        chain = (*(_chained(left, right) for left, right in pairs), *odd_one)
    return chain[0]


def _chained(left: Network, right: Network) -> Network:
    """Join two two-ports by the closed form where nothing is special, which is much faster."""
    plain = (
        right.ports == 2
        and not (left.port_labels or right.port_labels or left.z0.imag.any() or right.z0.imag.any())
        and np.array_equal(left.z0[:, 1], right.z0[:, 0])
    )
    if not plain or not np.isfinite(s := _in_cascade(left.s, right.s)).all():
        return connect(left, right, [(2, 1)])
    return Network(
        left.f,
        pointwise(_in_cascade, [left.uncertain, right.uncertain], value=s),
        np.column_stack([left.z0[:, 0], right.z0[:, 1]]),
        waves=left.waves,
        flagged=left.flagged | right.flagged,
    )


@quietly
def _in_cascade(left: Complex, right: Complex) -> Complex:
    (a11, a12), (a21, a22) = left.transpose(1, 2, 0)
    (b11, b12), (b21, b22) = right.transpose(1, 2, 0)
    echoes = 1 / (1 - a22 * b11)
    echoes[np.abs(echoes) > 1 / _ROUNDING] = np.nan
    forward, backward = a21 * echoes, b12 * echoes
    entries = a11 + a12 * b11 * forward, a12 * backward, b21 * forward, b22 + b21 * a22 * backward
    return np.stack(entries, axis=1).reshape(-1, 2, 2)


def terminate(network: Network, loads: Mapping[int, Termination]) -> Network:
    """End ports in loads, as in `{3: load, 4: -1}`. The other ports keep their order."""
    if not isinstance(loads, Mapping):
        raise InputError("give the loads by port number, as in {2: load}")
    parts, links = {"the network": network}, []
    for count, (index, load) in enumerate(
        zip(port_indices(network, loads), loads.values(), strict=True)
    ):
        what = f"the load on port {index + 1}"
        parts[what] = one_port(load, network.f, network.z0[:, index], what)
        links.append((index, network.ports + count))
    return _joined(parts, links).replace(name=network.name) if links else network


def deembed(
    network: Network,
    left: Network | None = None,
    right: Network | None = None,
    *,
    fixtures: Mapping[int, Network] | None = None,
) -> Network:
    """Return the device from a measurement of `cascade(left, device, right)`.

    For any number of ports, give `fixtures` by port, each with its port 2 at the device.
    """
    if not isinstance(fixtures, Mapping | None):
        raise InputError("give the fixtures by port number, as in {3: fixture}")
    boxes = dict(fixtures or {})
    for box in (left, right, *boxes.values()):
        if box is not None:
            checked_network(box, ports=2, what="a fixture")
    if boxes and (left or right):
        raise InputError("give either left and right, or fixtures")
    if left is not None:
        boxes[1] = left
    if right is not None:
        boxes[2] = select_ports(right, [2, 1])
    indices = port_indices(network, boxes)
    return reduce(_without_fixture, zip(indices, boxes.values(), strict=True), network)


def one_port(termination: Termination, f: Real, z0: Complex, what: str) -> Network:
    """Return a termination as a one-port on the grid `f`; numbers refer to `z0` (F,)."""
    if isinstance(termination, Network):
        common_grid({"the network": f, what: termination.f})
        return checked_network(termination, ports=1, what=what)
    values = per_frequency(termination, f, what)
    if (np.abs(values) > _LARGEST_REFLECTION).any():
        raise InputError(f"{what} must be a reflection coefficient, and looks like an impedance")
    # This kind of wave makes -1 a short and 0 the reference itself, whatever that is.
    return Network(f, values, z0[:, None], waves="traveling")


def split_pairs(pairs: Pairs) -> tuple[list[int], list[int]]:
    """Return the first and the second port of each pair."""
    try:
        listed = [(i, j) for i, j in pairs]
    except (TypeError, ValueError):
        raise InputError("give the ports as a list of pairs, as in [(2, 1)]") from None
    return [i for i, _ in listed], [j for _, j in listed]


def _joined(named: Mapping[str, Network], links: Sequence[tuple[int, int]]) -> Network:
    """Join pairs of ports, which are counted from 0 through all the networks."""
    f = common_grid({name: network.f for name, network in named.items()})
    parts = list(named.values())
    z0 = np.concatenate([part.z0 for part in parts], axis=1)
    inner = [port for link in links for port in link]
    partners = [port for link in links for port in link[::-1]]
    outer = [port for port in range(z0.shape[1]) if port not in inner]
    if not outer:
        raise InputError("no port would be left free")
    # At one real reference, the wave that leaves either port is the wave that enters the other.
    for i, j in links:
        z0[:, i] = z0[:, j] = np.abs(z0[:, i])
    shares = np.split(z0, np.cumsum([part.ports for part in parts])[:-1], axis=1)
    waves = _common_waves(parts, shares)
    parts = [renormalize(x, z, waves=waves) for x, z in zip(parts, shares, strict=True)]

    def solve(*matrices: Complex) -> Complex:
        s = _side_by_side(matrices)
        leaving, entering = s[:, outer], s[:, partners]
        circulating = _steady_state(entering[:, :, inner], entering[:, :, outer])
        return np.asarray(leaving[:, :, outer] + product(leaving[:, :, inner], circulating))

    labels = [label for part in parts for label in part.port_labels or [""] * part.ports]
    kept = [labels[port] for port in outer]
    distinct = len(set(kept) - {""}) == len(kept)
    result = _solved(solve, parts, f, "the joined ports oscillate")
    return result.replace(z0=z0[:, outer], waves=waves, port_labels=kept if distinct else None)


def _common_waves(parts: Sequence[Network], references: Sequence[Complex]) -> Waves:
    """Take the kind of wave of the first network for which it makes a difference."""
    matters = (x for x, z0 in zip(parts, references, strict=True) if z0.imag.any())
    return next(matters, parts[0]).waves


def _side_by_side(matrices: Sequence[Complex]) -> Complex:
    edges = np.cumsum([0, *(s.shape[-1] for s in matrices)])
    whole = np.zeros((len(matrices[0]), edges[-1], edges[-1]), np.complex128)
    for s, start, stop in zip(matrices, edges[:-1], edges[1:], strict=True):
        whole[:, start:stop, start:stop] = s
    return whole


def _steady_state(feedback: Complex, drive: Complex) -> Complex:
    """Solve x = feedback x + drive; NaN where there is no solution."""
    if feedback.size == 0:
        return drive
    system = np.eye(feedback.shape[-1]) - feedback
    inverted, singular = inverse(system)
    waves = product(inverted, drive)
    if singular.any():
        # A lossless loop can hold a resonance that no port feeds, which then does no harm.
        u, sizes, vh = np.linalg.svd(system[singular])
        parts, lost = u.conj().mT @ drive[singular], (sizes < _ROUNDING)[:, :, None]
        fed = (lost & (np.abs(parts) > _ROUNDING**0.5)).any(axis=(1, 2), keepdims=True)
        solution = vh.conj().mT @ (parts / np.where(lost, np.inf, sizes[:, :, None]))
        waves[singular] = np.where(fed, np.nan, solution)
    return waves


def _without_fixture(network: Network, place: tuple[int, Network]) -> Network:
    index, fixture = place
    common_grid({"the network": network.f, f"the fixture on port {index + 1}": fixture.f})
    z0, measured = network.z0.copy(), at_real_references(network)
    z0[:, index] = fixture.z0[:, 1]
    waves = _common_waves([network, fixture], [np.delete(z0, index, axis=1), fixture.z0[:, 1]])
    ends = np.stack([measured.z0[:, index], np.abs(fixture.z0[:, 1])], axis=1)

    def solve(s: Complex, box: Complex) -> Complex:
        seen = s.copy()
        seen[:, index, index] -= box[:, 0, 0]
        seen[:, index, :] /= box[:, 0, 1, None]
        seen[:, :, index] /= box[:, 1, 0, None]
        echo = box[:, 1, 1] / (1 + box[:, 1, 1] * seen[:, index, index])
        return seen - seen[:, :, index, None] * echo[:, None, None] * seen[:, None, index, :]

    cause = f"the fixture on port {index + 1} lets nothing through"
    device = _solved(solve, [measured, renormalize(fixture, ends)], network.f, cause)
    device = device.replace(z0=np.abs(z0), name=network.name, port_labels=network.port_labels)
    return renormalize(device, z0, waves=waves)


def _solved(
    solve: Callable[..., Complex], parts: Sequence[Network], f: Real, cause: str
) -> Network:
    """Carry the parts' uncertainty and flags to the result, and flag where it has no answer."""
    with np.errstate(all="ignore"):
        s = solve(*(part.s for part in parts))
    answered = np.isfinite(s).all(axis=(1, 2))
    given = np.all([np.isfinite(part.s).all(axis=(1, 2)) for part in parts], axis=0)
    if (lost := given & ~answered).any():
        warn(
            "no-answer",
            f"{cause} at {describe_bands(f, lost)}, so there is no answer there",
            bands(f, lost),
        )
    s[~answered] = np.nan
    flagged = np.any([lost, *(part.flagged for part in parts)], axis=0)
    return Network(f, propagate(solve, [x.uncertain for x in parts], value=s), flagged=flagged)
