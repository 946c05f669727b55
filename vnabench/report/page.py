"""The HTML report of one device."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from vnabench.analysis.curves import Entry
from vnabench.analysis.defaults import highlights
from vnabench.analysis.limits import Limit, validate_limits
from vnabench.analysis.plots import validate_plots
from vnabench.network.arrays import Mask, Real
from vnabench.network.core import Network
from vnabench.network.entries import Ports, entry_name, ports_of
from vnabench.network.properties import doubtful
from vnabench.report import answer_plots, diagnostics, drawing, tables
from vnabench.report.circle_plots import MOST_FRAMES, circle_plot
from vnabench.report.comparison import named_networks
from vnabench.report.content import Report
from vnabench.report.drawing import Json
from vnabench.report.limit_plots import limit_plot
from vnabench.report.parameter_plots import (
    FLOOR_DB,
    ParameterPlots,
    all_entries,
    common_ports,
    first_entries,
    limited_entries,
)
from vnabench.report.rendering import render, write_page
from vnabench.report.thinning import points_per_trace

_MOST_LIMIT_PLOTS = 24
_FRAMES_PER_PAGE = 2400
_MOST_PORTS_TABULATED = 4
# Residuals below this are rounding: there was no spare reading to disagree with the others.
_ROUNDING = 1e-12


def write_report(report: Report, path: str | PathLike[str], *, script: str | None = None) -> None:
    """Write a report as one HTML file that needs no network to open.

    With `script`, the relative URL of a file from `write_script`, the code is loaded from there.
    """
    network = report.network
    networks = named_networks([network, *report.others])
    ports = max(each.ports for each in networks)
    doubts = [doubtful(each) for each in networks]
    masks = [result.limit for result in report.limits]
    validate_limits(masks, network.f, ports_of(network))
    validate_plots(report.plots, network.f, ports_of(network))
    urgent = sorted(report.limits, key=lambda result: result.passed)[:_MOST_LIMIT_PLOTS]
    limited = limited_entries([result.limit for result in urgent], ports_of(network))
    chosen = first_entries(ports, len(networks), limited)
    named = common_ports(networks)
    defaults = [] if report.metrics or report.others else highlights(network)
    panels = list(answer_plots.panels(network, report.plots, report.metrics, masks))
    figures = {
        **{f"panel-{k}": panel.figure for k, panel in enumerate(panels) if panel.figure},
        **_sweep_figures(networks, ports, masks),
        **{f"limit-{k}": limit_plot(network, result) for k, result in enumerate(urgent)},
        **_diagnostic_figures(report, doubts[0]),
    }
    if report.simulated:
        drawing.stamp_simulated(figures.values())
    tabulated = all_entries(ports) if ports <= _MOST_PORTS_TABULATED else chosen
    page = render(
        "report.html",
        title=report.title,
        simulated=report.simulated,
        verdict=report.verdict,
        summary=tables.summary(report),
        script=script,
        report=report,
        names=[each.name for each in networks],
        facts=tables.facts(networks, doubts, report.reference),
        flagged=tables.flagged_bands(networks, doubts),
        metrics=[tables.metric_row(result) for result in (*report.metrics, *defaults)],
        panels=panels,
        limits=[tables.limit_row(result) for result in report.limits],
        plotted_limits=[tables.limit_row(result) for result in urgent],
        matrix=[_names([(i, j) for j in range(ports)], named) for i in range(ports)],
        notes=_notes(report, networks, ports),
        values=tables.values(network, tabulated),
        budget=tables.budget_rows(network, doubts[0]),
        budget_entries=_names(all_entries(network.ports), ports_of(network)),
    )
    settings = {"chosen": _names(chosen, named), "palette": drawing.PALETTE}
    write_page(path, page, {**figures, "settings": settings}, script)


def _names(entries: Sequence[Entry], ports: Ports) -> list[str]:
    return [entry_name(*entry, ports) for entry in entries]


def _sweep_figures(
    networks: Sequence[Network], ports: int, limits: Sequence[Limit]
) -> dict[str, Json]:
    entries = all_entries(ports)
    everything = ParameterPlots(networks, entries, limits)
    figures = {
        "magnitude": everything.magnitude(),
        "phase": everything.phase(),
        "smith": ParameterPlots(networks, [(i, j) for i, j in entries if i == j]).smith(),
    }
    if ports > 1:
        figures["polar"] = ParameterPlots(networks, [(i, j) for i, j in entries if i != j]).polar()
    return figures


def _diagnostic_figures(report: Report, marked: Mask) -> dict[str, Json]:
    network, figures = report.network, {}
    for index, circle in enumerate(report.circles):
        frames = min(max(_FRAMES_PER_PAGE // len(report.circles), 11), MOST_FRAMES)
        figures[f"circle-{index}"] = circle_plot(network.f, circle, marked, frames)
    if telling := {label: x for label, x in report.residuals.items() if not _is_rounding(x)}:
        figures["residuals"] = diagnostics.residual_plot(network.f, telling, marked)
    if network.budget:
        points = points_per_trace(network.ports**2 * len(network.budget)) // 2
        for index, entry in enumerate(all_entries(network.ports)):
            figures[f"budget-{index}"] = diagnostics.budget_plot(network, entry, marked, points)
    return figures


def _notes(report: Report, networks: Sequence[Network], ports: int) -> dict[str, Any]:
    """What a reader must be told about the plots, where it applies."""
    floor = 10 ** (FLOOR_DB / 20)
    points = points_per_trace(ports**2 * len(networks))
    return {
        "sources": list(dict.fromkeys(kind for each in networks for kind in each.budget)),
        "unknown": [each.name for each in networks if not each.budget],
        "thinned": any(each.f.size > points for each in networks),
        "floor": any((np.abs(each.s) < floor).any() for each in networks) and -FLOOR_DB,
        "active": any((np.abs(each.s.diagonal(0, 1, 2)) > 1.001).any() for each in networks),
        "exact": [label for label, residual in report.residuals.items() if _is_rounding(residual)],
    }


def _is_rounding(residual: Real) -> bool:
    return bool(np.fmax.reduce(np.abs(residual), axis=None) < _ROUNDING)
