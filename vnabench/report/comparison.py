"""A report that shows or compares networks which need not come from a run."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from vnabench.errors import InputError
from vnabench.network.core import Network
from vnabench.network.entries import entry_name, ports_of
from vnabench.network.grid import describe_grid, same_grid
from vnabench.report.content import Report
from vnabench.report.text import distinct, references
from vnabench.units import format_quantity

_SIMULATED = re.compile(r"\W*simulated\b(?!\W*(no|false)\b)", re.I)
_MOST_COMMENTS = 20


def report_of_networks(
    networks: Network | Iterable[Network] | Mapping[str, Network],
    title: str | None = None,
    *,
    simulated: bool | None = None,
    warnings: Iterable[str] = (),
) -> Report:
    """Make a report of networks on any grids, each compared with the first where it can be.

    Unless `simulated` is given, data count as simulated if a comment begins with that word.
    """
    first, *others = shown = named_networks(networks)
    sections = {each.name: _facts(each) for each in shown}
    if others:
        differences = {other.name: _difference(first, other) for other in others}
        sections = {f"Largest difference from {first.name}": differences, **sections}
    cautions = [
        f"{other.name} and {first.name} have different reference impedances, "
        "so their S parameters are not directly comparable."
        for other in others
        if not _same_references(first, other)
    ]
    return Report(
        title or (f"{len(shown)} networks" if len(shown) > 3 else ", ".join(x.name for x in shown)),
        first,
        simulated=any(map(says_simulated, shown)) if simulated is None else simulated,
        verdict="done",
        warnings=(*warnings, *cautions),
        sections=sections,
        others=tuple(others),
    )


def named_networks(networks: Network | Iterable[Network] | Mapping[str, Network]) -> list[Network]:
    """Return the networks, each with a name that no other has."""
    if isinstance(networks, Mapping):
        given, names = list(networks.values()), [str(name) for name in networks]
    else:
        given = list(networks) if isinstance(networks, Iterable) else [networks]
        names = [getattr(each, "name", "") for each in given]
    if not given or not all(isinstance(each, Network) for each in given):
        raise InputError("give one or more networks; vnabench.read makes one from a file")
    names = distinct(name or f"network {index}" for index, name in enumerate(names, 1))
    return [each.replace(name=name) for each, name in zip(given, names, strict=True)]


def says_simulated(network: Network) -> bool:
    return any(_SIMULATED.match(comment) for comment in network.comments)


def _facts(network: Network) -> dict[str, str]:
    facts = {
        "Ports": ", ".join(network.port_labels or [str(network.ports)]),
        "Sweep": describe_grid(network.f),
        "Reference": references(network.z0),
        "Uncertainty": ", ".join(network.budget) or "not known",
        "Comments": _shortened([line for line in network.comments if line.strip()]),
    }
    return {label: text for label, text in facts.items() if text}


def _shortened(lines: Sequence[str]) -> str:
    more = len(lines) - _MOST_COMMENTS
    return "\n".join([*lines[:_MOST_COMMENTS], *[f"(and {more} more lines)"] * (more > 0)])


def _same_references(first: Network, other: Network) -> bool:
    ports = min(first.ports, other.ports)
    a, b = first.z0[:, :ports], other.z0[:, :ports]
    if same_grid(first.f, other.f):
        return np.allclose(a, b) and (first.waves == other.waves or not a.imag.any())
    return np.allclose(a, a[0]) and np.allclose(b, a[0])


def _difference(first: Network, other: Network) -> str:
    if other.ports != first.ports:
        return f"not computed: a {other.ports}-port against a {first.ports}-port"
    if not same_grid(first.f, other.f):
        return "not computed: the frequencies differ"
    if not _same_references(first, other):
        return "not computed: the reference impedances differ"
    both = np.isfinite(first.s) & np.isfinite(other.s)
    if not both.any():
        return "not computed: no frequency has an answer in both"
    distance = np.abs(np.where(both, first.s, 0) - np.where(both, other.s, 0))
    point, row, column = map(int, np.unravel_index(distance.argmax(), distance.shape))
    entry = entry_name(row, column, ports_of(first))
    where = f"{entry} at {format_quantity(first.f[point], 'frequency')}"
    found = f"|ΔS| = {distance.max():.3g}, in {where}" if distance.any() else "none"
    return found if both.all() else f"{found}, where both have an answer"
