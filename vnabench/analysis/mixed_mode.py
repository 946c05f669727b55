"""From single-ended ports to the differential and common modes of pairs of them."""

import numpy as np

from vnabench.errors import InputError
from vnabench.formats.touchstone.modes import MODE_FACTORS, mode_terminals
from vnabench.network.connections import Pairs, split_pairs
from vnabench.network.core import Network
from vnabench.network.entries import Ports, entry_name, modes, names_modes
from vnabench.network.selection import port_indices
from vnabench.network.uncertainty import Array


def is_mixed_mode(network: Network) -> bool:
    terminals = mode_terminals(network.port_labels or ()) or []
    return any(len(each) == 2 for each in terminals)


def refuse_single_ended(name: str | None, ports: Ports) -> None:
    """S21 of a mixed-mode result is not the S21 that was measured."""
    if name and (named := modes(ports)) and not names_modes(name):
        by_number = {number: k for k, (mode, number) in enumerate(named) if mode != "c"}
        example = entry_name(by_number.get(2, by_number[1]), by_number[1], ports)
        raise InputError(
            f"the result is in mixed mode, so it has no {name}; name the modes, as in {example}"
        )


def to_mixed_mode(network: Network, pairs: Pairs) -> Network:
    """Pair ports, the positive one first.

    The result has the differential ports, then the common ones, then those left out, labelled as
    in Touchstone 2: D1,2, C1,2, S3. Their references are 2, 1/2 and 1 times the ports' own.
    """
    plus, minus = split_pairs(pairs)
    paired = port_indices(network, plus + minus)
    if not paired:
        raise InputError("name at least one pair of ports, as in [[1, 2]]")
    if is_mixed_mode(network):
        raise InputError("the ports are paired already")
    twos, unit = list(zip(plus, minus, strict=True)), np.eye(network.ports)
    for p, n in twos:
        if not np.allclose(network.z0[:, p - 1], network.z0[:, n - 1], rtol=1e-9, atol=0):
            raise InputError(f"ports {p} and {n} have different references; renormalize first")
    modes = [
        (f"{mode}{p},{n}", p - 1, (unit[p - 1] + sign * unit[n - 1]) / np.sqrt(2))
        for mode, sign in (("D", -1), ("C", 1))
        for p, n in twos
    ]
    modes += [(f"S{k + 1}", k, unit[k]) for k in range(network.ports) if k not in paired]
    labels, ports, rows = zip(*modes, strict=True)
    mixing = np.array(rows)

    def mixed(s: Array) -> Array:
        # An entry that was not measured spoils only the modes that it is part of.
        unknown = np.abs(mixing) @ ~np.isfinite(s) @ np.abs(mixing).T > 0
        return np.where(unknown, np.nan, mixing @ np.where(np.isfinite(s), s, 0) @ mixing.T)

    z0 = network.z0[:, list(ports)] * [MODE_FACTORS[label[0]] for label in labels]
    return network.replace(s=network.uncertain.mapped(mixed), z0=z0, port_labels=labels, noise=None)
