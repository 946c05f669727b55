"""The report's figures as plotly objects, for scripts and notebooks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vnabench.analysis.curves import Entry
from vnabench.analysis.limits import Limit, LimitResult, validate_limits
from vnabench.errors import InputError
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.entries import Ports, entry_name, parse_entry, port_count, ports_of
from vnabench.network.grid import checked_grid
from vnabench.network.properties import doubtful
from vnabench.report import diagnostics, drawing
from vnabench.report.circle_plots import circle_plot
from vnabench.report.comparison import named_networks, says_simulated
from vnabench.report.content import Circle
from vnabench.report.parameter_plots import (
    ParameterPlots,
    common_ports,
    first_entries,
    limited_entries,
)
from vnabench.report.thinning import points_per_trace

Networks = Network | Iterable[Network] | Mapping[str, Network]
Parameters = str | Iterable[str] | None
Limits = Iterable[Limit | LimitResult]


def magnitude_figure(
    networks: Networks, parameters: Parameters = None, *, limits: Limits = ()
) -> Any:
    """Plot dB over frequency, with 95 % bands and the limits on the first network."""
    shown = named_networks(networks)
    return _plotly(_plots(shown, parameters, limits).magnitude(), shown)


def phase_figure(networks: Networks, parameters: Parameters = None, *, limits: Limits = ()) -> Any:
    """Plot phase over frequency, with 95 % bands and the limits on the first network."""
    shown = named_networks(networks)
    return _plotly(_plots(shown, parameters, limits).phase(), shown)


def smith_figure(networks: Networks, parameters: Parameters = None) -> Any:
    """Plot a Smith chart, by default of every reflection."""
    shown = named_networks(networks)
    ports = common_ports(shown)
    entries = _entries(parameters, ports, [(port, port) for port in range(port_count(ports))])
    return _plotly(ParameterPlots(shown, entries).smith(), shown)


def circle_figure(f: ArrayLike, circle: Circle) -> Any:
    """Plot a sliding short's readings and their circle, with a slider for the frequency."""
    grid = checked_grid(f)
    plot = circle_plot(grid, circle, np.zeros(grid.shape, bool))
    jump = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}
    names = [frame["name"] for frame in plot["frames"]]
    steps = [{"label": name, "method": "animate", "args": [[name], jump]} for name in names]
    slider = {"active": len(steps) // 2, "steps": steps, "pad": {"t": 50}, "minorticklen": 0}
    plot["layout"].update(sliders=[slider], height=570)
    return _plotly(plot)


def residual_figure(f: ArrayLike, residuals: Mapping[str, Real] | Real) -> Any:
    """Plot one residual (F,), or several by label."""
    grid = checked_grid(f)
    labelled = residuals if isinstance(residuals, Mapping) else {"residual": residuals}
    return _plotly(diagnostics.residual_plot(grid, labelled, np.zeros(grid.shape, bool)))


def budget_figure(network: Network, parameter: str | None = None) -> Any:
    """Plot the standard uncertainty of one parameter by source; by default S21, or S11."""
    if not network.budget:
        raise InputError("the uncertainty of this network is not known, so it has no budget")
    entry = parse_entry(parameter or ("S21" if network.ports > 1 else "S11"), ports_of(network))
    plot = diagnostics.budget_plot(network, entry, doubtful(network), points_per_trace(1))
    plot["layout"]["legend"]["title"] = {"text": entry_name(*entry, ports_of(network))}
    return _plotly(plot, [network])


def _plots(networks: Sequence[Network], parameters: Parameters, limits: Limits) -> ParameterPlots:
    first, ports = networks[0], common_ports(networks)
    masks = [each.limit if isinstance(each, LimitResult) else each for each in limits]
    validate_limits(masks, first.f, ports_of(first))
    usual = first_entries(port_count(ports), len(networks), limited_entries(masks, ports_of(first)))
    return ParameterPlots(networks, _entries(parameters, ports, usual), masks)


def _entries(parameters: Parameters, ports: Ports, usual: list[Entry]) -> list[Entry]:
    if parameters is None:
        return usual
    names = [parameters] if isinstance(parameters, str) else parameters
    return [parse_entry(name, ports) for name in names]


def _plotly(plot: drawing.Json, networks: Sequence[Network] = ()) -> Any:
    from plotly.graph_objects import Figure

    if any(map(says_simulated, networks)):
        drawing.stamp_simulated([plot])
    return Figure({**plot, "layout": {**plot["layout"], "template": "none"}})
