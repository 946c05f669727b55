"""What is said of a one-port or a two-port when no metric was asked for."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from vnabench.analysis.measuring import MetricResult, measure
from vnabench.analysis.metrics import Metric
from vnabench.analysis.mixed_mode import is_mixed_mode
from vnabench.analysis.wording import amount
from vnabench.network.core import Network
from vnabench.network.entries import entry_name, ports_of

# The report and the terminal both ask, and the intervals take time.
_KNOWN: WeakKeyDictionary[Network, list[MetricResult]] = WeakKeyDictionary()


def highlights(network: Network) -> list[MetricResult]:
    """Return a one-port's best match, or a two-port's least loss and worst match.

    Frequencies that cannot be trusted are passed over.
    """
    if network.ports > 2:
        return []
    if network not in _KNOWN:
        # One at a time, so that only one curve's errors are held.
        found = (measure(network, [metric])[metric.name] for metric in _metrics(network))
        _KNOWN[network] = [_explained(network, x) for x in found if not math.isnan(x.value)]
    return list(_KNOWN[network])


def _metrics(network: Network) -> list[Metric]:
    if _is_one_port(network):
        return [Metric("Best match", "Sdd11" if is_mixed_mode(network) else "S11", take="min")]
    sizes = np.where(network.flagged[:, None, None], 0, np.nan_to_num(np.abs(network.s)))
    port, ports = int(sizes.max(axis=0).diagonal().argmax()), ports_of(network)
    through = "Greatest gain" if sizes[:, 1, 0].max() > 10 ** (0.5 / 20) else "Least loss"
    return [
        Metric(through, entry_name(1, 0, ports), take="max"),
        Metric("Worst match", entry_name(port, port, ports), take="max"),
    ]


def _is_one_port(network: Network) -> bool:
    """A single pair is a balanced one-port."""
    return network.ports == 1 or is_mixed_mode(network)


def _explained(network: Network, result: MetricResult) -> MetricResult:
    # The doubts about single frequencies are the result's own, and have been told.
    result = replace(result, note="", findings=())
    row, column = result.metric.of.entries(ports_of(network))[0]
    if row != column:
        return result
    names, parameter = ("vswr", "resistance", "reactance"), result.metric.parameter
    metrics = [Metric(x, parameter, quantity=x, at=result.frequency) for x in names]
    vswr, r, x = (x.value for x in measure(network.replace(covariance=None), metrics).values())
    note = f"VSWR {amount(vswr, '', 4)}" if math.isfinite(vswr) else "VSWR infinite"
    if _is_one_port(network) and math.isfinite(r + x):
        note += f", Z = {r:z.2f} {'+-'[round(x, 2) < 0]} j{abs(x):.2f} ohm"
    return replace(result, note=f"{note}.")
