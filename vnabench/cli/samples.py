"""A network at a few of its frequencies, as a short table and as JSON."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vnabench.cli.console import table
from vnabench.network import Network
from vnabench.network.entries import entry_name, ports_of
from vnabench.network.intervals import Intervals, intervals_at
from vnabench.units import format_quantity

_FLOOR_DB = -200
# The width and the decimals of each column.
_COLUMNS = {"magnitude": (7, 5), "db": (8, 3), "phase": (7, 2)}
# Beyond this many ports, only the first column of S is shown.
_ALL_ENTRIES = 4


def network_lines(network: Network) -> Iterator[str]:
    """Show S at a few frequencies, with its 95 % intervals."""
    rows = [["frequency", "entry", "magnitude", "dB", "phase (deg)"]]
    for k in _shown(network):
        bounds = intervals_at(network.uncertain, slice(k, k + 1))
        label = format_quantity(network.f[k], "frequency") + " (flagged)" * bool(network.flagged[k])
        for i, j in _entries(network):
            cells = _cells(network.s[k, i, j], bounds, (0, i, j))
            rows.append([label, entry_name(i, j, ports_of(network)), *cells])
            label = ""
    yield from table(rows)
    yield ""
    yield "The uncertainty is not known." if bounds is None else bounds.statement


def network_json(network: Network) -> dict[str, Any]:
    """Return the size of a network, and S at the frequencies of the table."""
    samples = [
        {"frequency": float(network.f[k]), "s": [[_pair(x) for x in row] for row in network.s[k]]}
        for k in _shown(network)
    ]
    size = {"ports": network.ports, "points": network.f.size}
    band = {"start": float(network.f[0]), "stop": float(network.f[-1])}
    return {**size, **band, "flagged": int(network.flagged.sum()), "samples": samples}


def _shown(network: Network) -> list[int]:
    last = network.f.size - 1
    return sorted({0, last // 2, last}) if network.ports <= 2 else [last // 2]


def _entries(network: Network) -> list[tuple[int, int]]:
    columns = network.ports if network.ports <= _ALL_ENTRIES else 1
    return [(i, j) for j in range(columns) for i in range(network.ports)]


def _cells(value: complex, bounds: Intervals | None, at: tuple[int, int, int]) -> list[str]:
    if not np.isfinite(value):
        return ["no answer", "", ""]
    db = 20 * np.log10(max(abs(value), 10 ** (_FLOOR_DB / 20)))
    centres = {"magnitude": abs(value), "db": db, "phase": float(np.angle(value, deg=True))}
    cells = []
    for name, (width, decimals) in _COLUMNS.items():
        centre = centres[name]
        text = f"{centre:z{width}.{decimals}f}"
        if bounds is not None:
            low, high = (getattr(bounds, f"{name}_{end}")[at] for end in ("low", "high"))
            text += _interval(centre - low, high - centre, decimals)
        cells.append(text)
    return cells


def _interval(below: float, above: float, decimals: int) -> str:
    if not np.isfinite(below + above):
        return " (in the noise)"
    # Rounded up, so that no interval is ever shown as zero.
    low, high = (max(np.ceil(x * 10**decimals), 1) / 10**decimals for x in (below, above))
    if abs(above - below) <= 0.15 * above:
        return f" +/- {max(low, high):.{decimals}f}"
    return f" +{high:.{decimals}f} -{low:.{decimals}f}"


def _pair(value: complex) -> list[float] | None:
    return [float(value.real), float(value.imag)] if np.isfinite(value) else None
