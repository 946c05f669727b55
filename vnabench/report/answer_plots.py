"""The plots at the head of a report: those asked for, and the curves that metrics are marked on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnabench.analysis.bands import Samples
from vnabench.analysis.curves import Curve, curve_parts, wrapped
from vnabench.analysis.limits import Limit
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.metrics import OF_EDGES, Metric
from vnabench.analysis.plots import OVER_DISTANCE, Plot, plot_of
from vnabench.analysis.quantities import Readout
from vnabench.analysis.time_domain import impedance_profile, impulse_response
from vnabench.analysis.wording import amount, scaled_unit
from vnabench.errors import InputError
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.entries import Ports, ports_of
from vnabench.network.properties import doubtful
from vnabench.report import drawing
from vnabench.report.drawing import FrequencyAxis, Json, padded_range, quantity_axis
from vnabench.report.limit_plots import is_mask_of, mask_lines
from vnabench.report.parameter_plots import FLOOR_DB
from vnabench.report.resonance_plots import resonance_caption, resonance_plot
from vnabench.report.text import plot_text, typeset
from vnabench.report.thinning import points_per_trace

_HEIGHT = 330
_POINTS = points_per_trace(20)
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "triangle-down", "x")
_HIGHEST_VSWR = 10.0
_DEPTH_DB = 80


@dataclass(frozen=True)
class Panel:
    """A headed figure. Without one, the caption says why."""

    title: str
    figure: Json | None
    caption: str = ""


def panels(
    network: Network,
    plots: Sequence[Plot],
    results: Sequence[MetricResult],
    limits: Sequence[Limit],
) -> Iterator[Panel]:
    """Yield each fitted resonance, each plot, and a plot for each metric that those do not show."""
    ports, wanted = ports_of(network), list(plots)
    for result in results:
        if not any(_shows(plot, result.metric, ports) for plot in wanted):
            wanted.append(_plot_of(result.metric))
    fits = {id(x.resonance): (x.resonance, x.metric) for x in results if x.resonance is not None}
    for fit, metric in fits.values():
        if np.isfinite(fit.frequency):
            title = f"{metric.parameter or 'S11'} resonance"
            yield Panel(title, resonance_plot(fit), resonance_caption(fit))
    for plot in wanted:
        marked = [x for x in results if _shows(plot, x.metric, ports)]
        if plot.quantity in OVER_DISTANCE:
            yield _over_distance(network, plot, marked)
        else:
            masks = [x for x in limits if is_mask_of(x, plot.of, ports)]
            yield Panel(plot.title, _over_frequency(network, plot, marked, masks))


def _plot_of(metric: Metric) -> Plot:
    plot = plot_of(metric.of)
    if metric.velocity_factor is None:
        return plot
    return replace(plot, quantity="impulse", velocity_factor=metric.velocity_factor)


def _shows(plot: Plot, metric: Metric, ports: Ports) -> bool:
    low, high = metric.frequencies or (0, np.inf)
    holds = plot.band is None or plot.band[0] <= low <= high <= plot.band[1]
    same_axis = plot.velocity_factor == metric.velocity_factor
    return holds and same_axis and plot.of.key(ports) == metric.of.key(ports)


def _over_frequency(
    network: Network, plot: Plot, results: Sequence[MetricResult], limits: Sequence[Limit]
) -> Json:
    readout, samples = Readout(network, plot.of), Samples.within(network.f, plot.band)
    unit, inside = readout.kind.unit, samples.points(network.f.size)
    parts = [x[inside] for x in curve_parts(readout.curve)]
    parts[0] = np.maximum(parts[0], FLOOR_DB) if unit == "dB" else parts[0]
    axis = FrequencyAxis.suiting(network.f)
    x, tint = network.f[inside] / axis.factor, drawing.colour(0)
    marks = [_marks(result, readout) for result in results]
    levels = [np.ravel(b) for x in limits for b in (x.lower, x.upper) if b is not None]
    edges = _range(plot, parts, np.concatenate([[], *levels, *(each[1] for each in marks)]))
    factor, shown_unit = scaled_unit(max(map(abs, edges)), unit)
    clipped = Curve(*(np.clip(part, edges[0], edges[1]) / factor for part in parts))
    data = drawing.band(x, clipped, _POINTS, tint)
    name = plot_text(plot.title)
    data.append(drawing.line(x, parts[0] / factor, _POINTS, tint, name=name, showlegend=False))
    data += [line for each in limits for line in mask_lines(each, network.f, axis.factor, factor)]
    for count, (result, (at, level)) in enumerate(zip(results, marks, strict=True)):
        data.append(_marker(result, count, at / axis.factor, level / factor))
    return drawing.figure(
        data,
        _HEIGHT,
        xaxis=axis.between(x[0], x[-1]),
        yaxis=quantity_axis(readout.kind.title, shown_unit, [x / factor for x in edges]),
        shapes=drawing.shading(x, doubtful(network)[inside]),
    )


def _marks(result: MetricResult, readout: Readout) -> Real:
    """Return the frequencies and values (2,n) to mark."""
    marks = np.array(result.marks).reshape(-1, 2).T
    if result.resonance is not None and result.frequency is not None:
        marks = np.array(
            [[result.frequency], [np.interp(result.frequency, readout.f, readout.value)]]
        )
    elif result.metric.take == "center" and marks.size:
        marks = marks.mean(axis=1, keepdims=True)
    if readout.kind.unit == "deg":
        marks[1] = wrapped(marks[1])
    return marks


def _range(plot: Plot, parts: Sequence[Real], wanted: Real) -> list[float]:
    """Span the curve and what is marked on it, but not a pole, which would flatten the rest."""
    values, wanted = (x[np.isfinite(x)] for x in (parts[0], wanted))
    if plot.quantity == "vswr":
        top = max(min(values.max(initial=1.0), _HIGHEST_VSWR), wanted.max(initial=1.0))
        return [1.0, float(1 + 1.1 * (top - 1 or 1))]
    if plot.of.kind.unit not in ("dB", "deg") and values.size:
        low, high = np.percentile(values, [10, 90])
        values = np.clip(values, low - 2 * (high - low), high + 2 * (high - low))
    shown = np.concatenate([values, wanted])
    return padded_range(shown if shown.size else np.zeros(1), parts[1:], padding=0.06)


def _marker(result: MetricResult, count: int, x: Real, y: Real) -> Json:
    tint = drawing.colour(count + 1) if result.passed else drawing.RED
    joined = result.metric.take in (*OF_EDGES, "mean")
    style = {"symbol": _SYMBOLS[count % len(_SYMBOLS)], "line": {"color": "white", "width": 1}}
    return {
        "type": "scatter",
        "name": f"{plot_text(result.name)}: {typeset(result.words[0])}",
        "mode": "lines+markers" if joined else "markers",
        "x": np.ascontiguousarray(x),
        "y": drawing.drawn(y),
        "line": {"color": tint, "width": 1.3, "dash": "dot"},
        "marker": {**style, "size": 10, "color": tint},
        "cliponaxis": False,
    }


def _over_distance(network: Network, plot: Plot, results: Sequence[MetricResult]) -> Panel:
    entry, speed = plot.of.entries(ports_of(network))[0], plot.velocity_factor or 1.0
    try:
        echoes = impulse_response(network, entry, speed)
        profile = impedance_profile(network, entry, speed) if plot.quantity == "tdr" else None
    except InputError as error:
        return Panel(plot.title, None, f"Not drawn: {error}.")
    level = 20 * np.log10(np.maximum(np.abs(echoes.response), 10 ** (FLOOR_DB / 20)))
    # Most of the range is usually empty line, so the view ends a little after the last echo.
    heard = echoes.distance[(level > level.max() - 25) & (echoes.distance < 0.97 * echoes.range)]
    last = min(1.3 * heard.max(initial=0) + 10 * echoes.resolution, echoes.range)
    if profile is None:
        x, y, title, unit = echoes.distance, level, "echo", "dB"
        edges = [max(float(y.min()), float(y.max()) - _DEPTH_DB), float(y.max()) + 5]
    else:
        x, y, title, unit = profile.distance, profile.impedance, "impedance", "ohm"
        z0 = float(network.z0[0, entry[0]].real)
        seen = np.minimum(y[x <= last], 5 * z0)
        edges = padded_range(np.append(seen, [0.95 * z0, 1.05 * z0]), [])
    data = [drawing.line(x, y, points_per_trace(1), drawing.colour(0), showlegend=False)]
    for count, result in enumerate(results):
        at = np.array([distance for distance, _ in result.marks])
        data.append(_marker(result, count, at, np.clip(np.interp(at, x, y), edges[0], edges[1])))
    along = drawing.axis("Distance (m)", range=[float(x[0]), float(last)], hoverformat=".4~f")
    figure = drawing.figure(data, _HEIGHT, xaxis=along, yaxis=quantity_axis(title, unit, edges))
    caption = (
        f"Resolution {amount(echoes.resolution, 'm', 3)} and range {amount(echoes.range, 'm', 3)}, "
        f"at a velocity factor of {speed:g}."
    )
    return Panel(plot.title, figure, " ".join([caption, *map(str, (profile or echoes).findings)]))
