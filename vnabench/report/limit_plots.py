"""A limit as a mask, and the figure of a network against one."""

from collections.abc import Iterator

import numpy as np

from vnabench.analysis.curves import Curve, curve_parts, wrapped
from vnabench.analysis.limits import Limit, LimitResult, band_of, bounds_at, limited_curve
from vnabench.analysis.quantities import Subject
from vnabench.analysis.wording import scaled_unit
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.entries import Ports
from vnabench.network.properties import doubtful
from vnabench.report import drawing
from vnabench.report.drawing import GREEN, RED, FrequencyAxis, Json, padded_range, quantity_axis
from vnabench.report.text import plot_text
from vnabench.report.thinning import points_per_trace

_MASK_POINTS = 201


def limit_plot(network: Network, result: LimitResult) -> Json:
    """The limited quantity within its band, with the forbidden side tinted and the worst point."""
    limit, f = result.limit, network.f
    axis, points = FrequencyAxis.suiting(f), points_per_trace(40)
    factor = display_unit(limit)[0]
    limited = limited_curve(network, limit)
    if limited.samples.f.size == 1:
        limited = limited_curve(network, limit, whole=True)
    shown, parts = limited.samples, [x / factor for x in curve_parts(limited.curve)]
    at, bounds = _mask_points(limit, f)
    at, levels = at / axis.factor, {side: level / factor for side, level in bounds.items()}
    edges = padded_range(np.concatenate([parts[0], *levels.values()]), parts[1:])
    x, tint = shown.f / axis.factor, drawing.colour(0)
    curve = Curve(*(np.clip(part, edges[0], edges[1]) for part in parts))

    data = limit_mask(limit, at, levels, edges)
    data += drawing.band(x, curve, points, tint)
    data.append(drawing.line(x, parts[0], points, tint, name=plot_text(limit.subject)))
    data.append(_worst_point(result, axis.factor, factor))
    return drawing.figure(
        data,
        235,
        xaxis=axis.between(x[0], x[-1]),
        yaxis=limit_axis(limit, edges),
        shapes=drawing.shading(x, shown.touch(doubtful(network))),
        showlegend=False,
        margin={"l": 66, "r": 16, "t": 8, "b": 48},
    )


def is_mask_of(limit: Limit, subject: Subject, ports: Ports) -> bool:
    """Tell whether a limit's bounds can be drawn over the curve of a subject."""
    return limit.reference is None and limit.of.key(ports) == subject.key(ports)


def limit_mask(limit: Limit, x: Real, levels: dict[str, Real], edges: list[float]) -> list[Json]:
    """Each bound's line, with its forbidden side tinted up to the plot's edge."""
    data = []
    for side, level in levels.items():
        outside = np.append(level[: len(x)], [edges[side == "upper"]] * 2)
        data.append(drawing.filled(np.append(x, x[[-1, 0]]), outside, RED, 0.07))
        line = _mask_line(limit, x, level[: len(x)])
        data.append({**line, "mode": "lines"} if len(x) > 1 else line)
    return data


def mask_lines(limit: Limit, f: Real, x_factor: float, y_factor: float) -> Iterator[Json]:
    at, bounds = _mask_points(limit, f)
    for count, level in enumerate(bounds.values()):
        shown = _broken_at_turns(level) if limit.unit == "deg" else level / y_factor
        yield {**_mask_line(limit, at / x_factor, shown), "showlegend": count == 0}


def limit_axis(limit: Limit, edges: list[float]) -> Json:
    title = limit.of.kind.title + " less the reference's" * (limit.reference is not None)
    return quantity_axis(title, display_unit(limit)[1], edges)


def display_unit(limit: Limit) -> tuple[float, str]:
    size = max(np.abs(x).max() for x in (limit.lower, limit.upper) if x is not None)
    usual = {"s": (1e-9, "ns"), "deg": (1.0, "degrees")}
    return usual.get(limit.unit) or scaled_unit(float(size), limit.unit)


def _mask_points(limit: Limit, f: Real) -> tuple[Real, dict[str, Real]]:
    low, high = band_of(limit, f)
    at = np.linspace(low, high, _MASK_POINTS if high > low else 1)
    return at, bounds_at(limit, f, at)


def _mask_line(limit: Limit, x: Real, level: Real) -> Json:
    name = plot_text(f"{limit.parameter or ''} limit: {limit.name}".strip())
    trace = drawing.line(x, level, len(x), RED, "dash", name=name)
    return {**trace, "legendrank": 2000}


def _worst_point(result: LimitResult, x_factor: float, y_factor: float) -> Json:
    ring = {"size": 11, "symbol": "circle-open", "line": {"width": 2}}
    return {
        "type": "scatter",
        "name": "worst point",
        "mode": "markers",
        "x": [result.frequency / x_factor],
        "y": drawing.drawn([result.value / y_factor]),
        "marker": {**ring, "color": GREEN if result.passed else RED},
        "cliponaxis": False,
    }


def _broken_at_turns(degrees: Real) -> Real:
    """Wrap a phase, and leave a gap where it jumps."""
    shown = wrapped(degrees)
    return np.where(np.abs(np.diff(shown, prepend=shown[0])) > 180, np.nan, shown)
