"""The page's charts. They are the report's, with curves of one quantity put on one chart.

No name goes to plotly, which would read markup in it: the page writes each legend itself.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import orjson

from vnabench.analysis.limits import Limit, limited_curve
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.plots import Plot, distinct_plots, plot_of
from vnabench.analysis.wording import counted
from vnabench.calibration.numerics.circle import wu_circle
from vnabench.network import Network
from vnabench.network.entries import entry_name, ports_of
from vnabench.report import drawing
from vnabench.report.answer_plots import Panel, panels
from vnabench.report.drawing import FrequencyAxis, Json, padded_range
from vnabench.report.limit_plots import display_unit, limit_axis, mask_lines
from vnabench.report.text import writable
from vnabench.units import format_quantity

_MOST_CURVES, _MOST_CHARTS, _POINTS = 8, 4, 2000
_LEAST_SPAN_DB, _PADDING = 1.0, 0.04


@np.errstate(all="ignore")
def draw_traces(
    network: Network,
    plots: Sequence[Plot] = (),
    limits: Sequence[Limit] = (),
    metrics: Sequence[MetricResult] = (),
) -> list[Json]:
    """Draw what is plotted, limited or measured; or failing that, what port 1 drives."""
    of_curves = [x.metric.of for x in metrics if x.metric.velocity_factor is None]
    subjects = [*(x.of for x in limits if x.reference is None), *of_curves]
    relative = [_relative(network, x) for x in limits if x.reference is not None]
    wanted = distinct_plots([*plots, *map(plot_of, subjects)], ports_of(network))
    if not (wanted or metrics):
        wanted = list(_first_column(network))
    marked = [replace(x, resonance=None) for x in metrics]
    drawn = islice(panels(network, wanted, marked, limits), _MOST_CURVES)
    found = _merged([*relative, *drawn])[:_MOST_CHARTS]
    if found and not (plots or limits or metrics):
        # Without a least span, the noise on a short's reflection would fill the screen.
        low, high = found[0]["yaxis"]["range"]
        room = max(_LEAST_SPAN_DB - (high - low), 0) / 2
        found[0]["yaxis"]["range"] = [low - room, high + room]
    return found


@np.errstate(all="ignore")
def draw_circle(readings: Sequence[complex], frequency: float, *, corrected: bool) -> Json:
    """Draw a sliding short's readings at one frequency, and from three on their circle."""
    z, turn = np.array(readings), np.exp(2j * np.pi * np.linspace(0, 1, 91))
    curves = [(turn, drawing.FRAME, 1.5)]
    if (known := z[np.isfinite(z)]).size >= 3:
        center, radius = wu_circle(known)
        curves.append((center + radius * turn, drawing.colour(0), 3))
    data: list[Json] = [
        {**_at(path), "mode": "lines", "line": {"color": tint, "width": width}}
        for path, tint, width in curves
    ]
    for points, tint, size in ((z, drawing.colour(0), 13), (z[-1:], drawing.colour(1), 19)):
        data.append({**_at(points), "mode": "markers", "marker": {"color": tint, "size": size}})
    reach = 1.1 * float(np.abs(known).max(initial=1))
    square = {"range": [-reach, reach], "constrain": "domain", "zeroline": True, "nticks": 5}
    square |= {"zerolinecolor": drawing.FRAME, "gridcolor": drawing.GRID}
    where = format_quantity(frequency, "frequency", 4)
    title = f"{'Circle' if corrected else 'Raw circle'} at {where}"
    legend = [[f"{title}: {counted(z.size, 'position')}", None]]
    axes = {"xaxis": square, "yaxis": {**square, "scaleanchor": "x"}}
    return {"legend": legend, "data": data, "round": True, **axes}


def encode(charts: Sequence[Json]) -> bytes:
    return orjson.dumps(charts, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)


def _at(z: np.ndarray) -> Json:
    return {"x": drawing.drawn(z.real), "y": drawing.drawn(z.imag)}


def _first_column(network: Network) -> Iterator[Plot]:
    for row in range(network.ports):
        if np.isfinite(network.s[:, row, 0]).any():
            yield Plot(entry_name(row, 0, ports_of(network)))


def _relative(network: Network, limit: Limit) -> Panel:
    limited, factor = limited_curve(network, limit), display_unit(limit)[0]
    axis, y = FrequencyAxis.suiting(network.f), limited.curve.value / factor
    masks = list(mask_lines(limit, network.f, axis.factor, factor))
    curve = drawing.line(limited.samples.f / axis.factor, y, _POINTS, drawing.colour(0))
    edges = padded_range(np.concatenate([y, *(mask["y"] for mask in masks)]), [])
    layout = {"xaxis": axis.layout, "yaxis": limit_axis(limit, edges)}
    return Panel(limit.subject, {"data": [curve, *masks], "layout": layout})


def _merged(drawn: Iterable[Panel]) -> list[Json]:
    charts: dict[str, Json] = {}
    for panel in drawn:
        if panel.figure is None:
            continue
        x, y, shapes = map(panel.figure["layout"].get, ("xaxis", "yaxis", "shapes"))
        new = {"legend": [], "data": [], "xaxis": x, "yaxis": y, "shapes": shapes}
        chart = charts.setdefault(f"{x} {y['title']}", new)
        ends = [*chart["yaxis"]["range"], *y["range"]]
        low, high = min(ends), max(ends)
        # A flat curve brings next to no padding of its own, and would lie on the frame.
        room = _PADDING * (high - low) * bool(chart["legend"])
        chart["yaxis"]["range"] = [low if low == 1 else low - room, high + room]
        tint = drawing.colour(len(chart["legend"]))
        chart["legend"].append([writable(panel.title), tint])
        chart["data"] += [_restyled(trace, tint) for trace in panel.figure["data"]]
    return list(charts.values())


def _restyled(trace: Json, tint: str) -> Json:
    """Make a trace bold enough to see from afar, in its curve's colour unless it is red."""
    trace = {key: x for key, x in trace.items() if key != "name"}
    if "line" in trace:
        tint = drawing.RED if trace["line"]["color"] == drawing.RED else tint
        trace["line"] = {**trace["line"], "color": tint, "width": 2 * trace["line"]["width"]}
        size = 1.6 * trace["marker"]["size"]
        trace["marker"] = {**trace["marker"], "color": tint, "size": size}
    return trace
