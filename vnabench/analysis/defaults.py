"""What is said of a one-port or a two-port when no metric was asked for."""

import math
from dataclasses import replace

import numpy as np

from vnabench.analysis.measuring import MetricResult, measure
from vnabench.analysis.metrics import Metric
from vnabench.analysis.mixed_mode import is_mixed_mode
from vnabench.analysis.wording import amount
from vnabench.network.core import Network
from vnabench.network.intervals import entry_name, ports_of


def highlights(network: Network) -> list[MetricResult]:
    """Return a one-port's best match, or a two-port's least loss and worst match.

    Frequencies that cannot be trusted are passed over.
    """
    if network.ports > 2:
        return []
    ports = ports_of(network)
    if _is_one_port(network):
        match = "Sdd11" if is_mixed_mode(network) else "S11"
        found = [_take(network, Metric("Best match", match, take="min"))]
    else:
        sizes = np.where(network.flagged[:, None, None], 0, np.nan_to_num(np.abs(network.s)))
        port = int(sizes.max(axis=0).diagonal().argmax())
        through = "Greatest gain" if sizes[:, 1, 0].max() > 10 ** (0.5 / 20) else "Least loss"
        found = [
            _take(network, Metric(through, entry_name(1, 0, ports), take="max")),
            _take(network, Metric("Worst match", entry_name(port, port, ports), take="max")),
        ]
    return [_explained(network, each) for each in found if not math.isnan(each.value)]


def _is_one_port(network: Network) -> bool:
    """A single pair is a balanced one-port."""
    return network.ports == 1 or is_mixed_mode(network)


def _take(network: Network, metric: Metric) -> MetricResult:
    # The doubts about single frequencies are the result's own, and have been told.
    return replace(measure(network, [metric])[metric.name], note="", findings=())


def _explained(network: Network, result: MetricResult) -> MetricResult:
    row, column = result.metric.of.entries(ports_of(network))[0]
    if row != column:
        return result
    plain, metric = network.replace(covariance=None), result.metric
    vswr, r, x = (
        _take(plain, Metric(x, metric.parameter, quantity=x, at=result.frequency)).value
        for x in ("vswr", "resistance", "reactance")
    )
    note = f"VSWR {amount(vswr, '', 4)}" if math.isfinite(vswr) else "VSWR infinite"
    if _is_one_port(network) and math.isfinite(r + x):
        note += f", Z = {r:z.2f} {'+-'[round(x, 2) < 0]} j{abs(x):.2f} ohm"
    return replace(result, note=f"{note}.")
