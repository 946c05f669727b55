"""The figures of a device's states: numbers against what was varied, and all traces together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vnabench.analysis.bands import Samples
from vnabench.analysis.plots import OVER_DISTANCE, Plot, distinct_plots, plot_of
from vnabench.analysis.quantities import Readout, Subject
from vnabench.analysis.wording import scaled_unit
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.entries import entry_name, ports_of
from vnabench.report import drawing
from vnabench.report.answer_plots import Panel
from vnabench.report.content import BatchRow, StatesReport
from vnabench.report.drawing import FrequencyAxis, Json
from vnabench.report.limit_plots import is_mask_of, mask_lines
from vnabench.report.parameter_plots import FLOOR_DB
from vnabench.report.text import plot_text, typeset
from vnabench.report.thinning import peaks, points_per_trace

_MOST_TRACES = 16
_MOST_ROWS, _MOST_COLUMNS = 300, 500
_SHADES = ("#2c1e7a", "#1565c0", "#12a0a0", "#6fb52c", "#e8a30c")


@dataclass(frozen=True)
class _Series:
    """One number for each state, with its 95 % interval (2,n) and the bounds that it must keep."""

    title: str
    unit: str
    values: Real
    interval: Real | None = None
    failed: Sequence[bool] = ()
    bounds: Sequence[float] = ()

    @property
    def is_unwrapped(self) -> bool:
        """A sensor's angle has no interval, and is drawn as it was read."""
        return self.unit == "deg" and not self.bounds and self.interval is not None


def trend_panels(report: StatesReport) -> Iterator[Panel]:
    """Yield each metric, each limit's margin and each sensor against each thing that was varied."""
    for series in _series(report):
        for name in _moved(report) or list(report.loops)[:1]:
            caption = "Whole turns are added, so that it is continuous." * series.is_unwrapped
            yield Panel(f"{series.title} against {name}", _trend(report, series, name), caption)


def family_panels(report: StatesReport) -> Iterator[Panel]:
    """Yield every state's trace of each quantity that is plotted, limited or measured."""
    shown = [(row, x) for row, x in zip(report.rows, report.networks, strict=True) if x is not None]
    step = -(-len(shown) // _MOST_ROWS)
    rows = [row for row, _ in shown[:: step or 1]]
    networks = [network.replace(covariance=None) for _, network in shown[:: step or 1]]
    for plot in _wanted(report, networks[0]) if networks else ():
        inside = Samples.within(networks[0].f, plot.band).points(networks[0].f.size)
        f = networks[0].f[inside]
        values = np.array([Readout(network, plot.of).value[inside] for network in networks])
        values = np.maximum(values, FLOOR_DB) if plot.of.kind.unit == "dB" else values
        if len(rows) <= _MOST_TRACES:
            yield Panel(plot.title, _family(rows, f, values, plot.of, networks[0]))
        else:
            caption = f"One state in {step} is drawn." * (step > 1)
            yield Panel(plot.title, _map(report, rows, f, values, plot.of), caption)


def _moved(report: StatesReport) -> list[str]:
    """Name what has had more than one value so far."""
    return [name for name, places in report.loops.items() if len(set(places)) > 1]


def _series(report: StatesReport) -> Iterator[_Series]:
    rows = report.rows
    for index, first in enumerate(next((row.metrics for row in rows if row.metrics), ())):
        found = [row.metrics[index] if row.metrics else None for row in rows]
        values = np.array([x.value if x else np.nan for x in found])
        ends = np.array([(x and x.interval) or (np.nan, np.nan) for x in found]).T
        bounds = [x for x in (first.metric.lower, first.metric.upper) if x is not None]
        failed = [bool(x and not x.passed) for x in found]
        yield _Series(first.name, first.unit, values, ends, failed, bounds)
    for index, limit in enumerate(next((row.limits for row in rows if row.limits), ())):
        margins = np.array([row.limits[index].margin if row.limits else np.nan for row in rows])
        failed = [bool(row.limits and not row.limits[index].passed) for row in rows]
        yield _Series(f"{limit.name} margin", limit.unit, margins, None, failed, [0.0])
    for name, unit in report.units.items():
        if name not in report.loops:
            yield _Series(name, unit, np.array([row.values.get(name, np.nan) for row in rows]))


def _trend(report: StatesReport, series: _Series, along: str) -> Json:
    """One line for each combination of the other loops."""
    others = [name for name in report.loops if name != along]
    lines: dict[tuple[int, ...], list[int]] = {}
    for index in range(len(report.rows)):
        lines.setdefault(tuple(report.loops[name][index] for name in others), []).append(index)
    x = np.array([row.values[along] for row in report.rows])
    factor, unit = _scale(series.values, series.unit)
    y, data = series.values / factor, []
    for count, chosen in enumerate(lines.values()):
        if series.is_unwrapped:
            known = [index for index in chosen if np.isfinite(y[index])]
            y[known] = np.unwrap(y[known], period=360)
        first, tint = report.rows[chosen[0]], _shade(count, len(lines))
        label = ", ".join(f"{k} {first.values[k]:.6g} {report.units[k]}".strip() for k in others)
        trace = {"type": "scatter", "x": x[chosen], "y": y[chosen], "name": plot_text(label)}
        trace |= drawing.stroke(y[chosen], tint)
        if series.interval is not None and np.isfinite(series.interval).any():
            below, above = np.abs(series.interval - series.values)[:, chosen] / factor
            bars = {"array": drawing.drawn(above), "arrayminus": drawing.drawn(below)}
            trace["error_y"] = {**bars, "width": 0, "thickness": 1, "color": tint}
        data.append({**trace, "showlegend": 1 < len(lines) <= _MOST_TRACES // 2})
    if (bad := np.flatnonzero(series.failed)).size:
        ring = {"size": 11, "symbol": "circle-open", "color": drawing.RED, "line": {"width": 2}}
        data.append({"x": x[bad], "y": y[bad], "mode": "markers", "marker": ring, "name": "failed"})
    for bound in series.bounds:
        style = {"mode": "lines", "line": {"color": drawing.RED, "dash": "dash", "width": 1.3}}
        ends = {"x": [float(np.nanmin(x)), float(np.nanmax(x))], "y": [bound / factor] * 2}
        data.append({**ends, **style, "showlegend": False, "hoverinfo": "skip"})
    across = drawing.axis(_titled(along, report.units[along]))
    return drawing.figure(data, 320, xaxis=across, yaxis=drawing.axis(_titled(series.title, unit)))


def _wanted(report: StatesReport, network: Network) -> list[Plot]:
    ports = ports_of(network)
    plots = [plot for plot in report.plots if plot.quantity not in OVER_DISTANCE]
    judged = next(row for row, x in zip(report.rows, report.networks, strict=True) if x)
    subjects = [*(x.metric.of for x in judged.metrics), *(x.limit.of for x in judged.limits)]
    if not (plots or subjects):
        through = entry_name(1, 0, ports) if network.ports > 1 else None
        subjects = [Subject("db", through), Subject("phase", through)]
        subjects += [Subject("db", entry_name(0, 0, ports))] * bool(through)
    plotted = {plot.of.key(ports) for plot in plots}
    plots += [plot_of(x) for x in subjects if x.key(ports) not in plotted]
    return distinct_plots(plots, ports)


def _family(rows: Sequence[BatchRow], f: Real, values: Real, of: Subject, first: Network) -> Json:
    axis, (factor, unit) = FrequencyAxis.suiting(f), _scale(values, of.kind.unit)
    x, points = f / axis.factor, points_per_trace(4 * len(rows))
    data = [
        drawing.line(x, y / factor, points, _shade(count, len(rows)), name=plot_text(row.serial))
        for count, (row, y) in enumerate(zip(rows, values, strict=True))
    ]
    limits = (x.limit for x in rows[0].limits if is_mask_of(x.limit, of, ports_of(first)))
    data += [line for limit in limits for line in mask_lines(limit, first.f, axis.factor, factor)]
    up = drawing.axis(_titled(of.kind.title, unit))
    return drawing.figure(data, 400, xaxis=axis.layout, yaxis=up, legend={"font": {"size": 11}})


def _map(
    report: StatesReport, rows: Sequence[BatchRow], f: Real, values: Real, of: Subject
) -> Json:
    axis, (factor, unit) = FrequencyAxis.suiting(f), _scale(values, of.kind.unit)
    if f.size > _MOST_COLUMNS:
        # Each cell shows its most unusual point, so that no narrow resonance is lost.
        usual = np.median(np.nan_to_num(values, posinf=0, neginf=0), axis=1, keepdims=True)
        kept = np.array([peaks(_MOST_COLUMNS, row) for row in np.abs(values - usual)])
        width = -(-f.size // _MOST_COLUMNS)
        f = np.array([f[start : start + width].mean() for start in range(0, f.size, width)])
        values = np.take_along_axis(values, kept, axis=1)
    moved = _moved(report)
    y = np.array([row.values[moved[0]] for row in rows])
    title = _titled(moved[0], report.units[moved[0]])
    if len(moved) > 1 or len(set(np.sign(np.diff(y)))) > 1 or y[0] == y[-1]:
        numbers = {id(row): number for number, row in enumerate(report.rows, start=1)}
        y, title = np.array([float(numbers[id(row)]) for row in rows]), "State"
    scale = {"title": {"text": _titled(of.kind.title, unit), "side": "right"}, "thickness": 14}
    cells = {"x": f / axis.factor, "y": y, "z": list(drawing.drawn(values / factor))}
    trace = {"type": "heatmap", **cells, "colorscale": "Viridis", "colorbar": scale}
    return drawing.figure([trace], 440, xaxis=axis.layout, yaxis=drawing.axis(title))


def _scale(values: Real, unit: str) -> tuple[float, str]:
    finite = np.abs(values[np.isfinite(values)])
    return scaled_unit(float(np.median(finite)) if finite.size else 0.0, unit)


def _titled(name: str, unit: str) -> str:
    return plot_text(name + f" ({typeset(' ' + unit).strip()})" * bool(unit))


def _shade(index: int, count: int) -> str:
    """Return a colour from a scale that runs with the states."""
    if count == 1:
        return drawing.colour(0)
    stops = np.array([list(bytes.fromhex(shade[1:])) for shade in _SHADES]).T
    at = np.linspace(0, count - 1, len(_SHADES))
    return "#" + bytes(round(np.interp(index, at, part)) for part in stops).hex()
