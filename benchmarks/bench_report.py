"""The cost of writing a report, beside plotly's own way and as the sweep grows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import plotly.graph_objects as go

from benchmarks.measure import Row, best_time, costs, faster
from vnabench import Network
from vnabench.report import report_of_networks, write_report


def _network(points: int, ports: int) -> Network:
    f = np.linspace(8e9, 12e9, points)
    delays = np.random.default_rng(1).uniform(0, 2e-9, (ports, ports))
    return Network(f, np.exp(-2j * np.pi * f[:, None, None] * delays) / ports)


def _with_plotly(network: Network, path: Path) -> None:
    """Write magnitude and phase alone, at every point."""
    entries = network.s.reshape(network.f.size, -1).T
    curves = [*(20 * np.log10(np.abs(entries))), *np.angle(entries, deg=True)]
    go.Figure([go.Scatter(x=network.f, y=curve) for curve in curves]).write_html(path)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.html")

        def ours(network: Network) -> float:
            return best_time(lambda: write_report(report_of_networks(network), path), 3)

        long = _network(100_001, 2)
        cost, theirs = ours(long), best_time(lambda: _with_plotly(long, path), 3)
        task = "Report of a two-port, 100,001 points"
        yield faster(task, cost, "plotly, magnitude and phase only", theirs)
        yield costs(task, cost, "10,001 points", ours(_network(10_001, 2)), 10)
