"""All the devices of a batch drawn over one limit's mask."""

from collections.abc import Sequence

import numpy as np

from vnabench.analysis.limits import Limit, LimitResult, band_of, bounds_at, limited_curve
from vnabench.network.core import Network
from vnabench.report import drawing
from vnabench.report.content import LimitTrace
from vnabench.report.drawing import FrequencyAxis, Json, padded_range
from vnabench.report.limit_plots import display_unit, limit_axis, limit_mask
from vnabench.report.rendering import packed
from vnabench.report.text import plot_text
from vnabench.report.thinning import thinned

_MOST_POINTS = 140
# Failures that stretch the scale this much flatten the rest, so a closer view is offered.
_FLATTENED = 3


def limit_traces(network: Network, results: Sequence[LimitResult]) -> tuple[LimitTrace, ...]:
    """Return what a batch's page draws of a device: each limited quantity within its band."""
    return tuple(_trace(network, result) for result in results)


def _trace(network: Network, result: LimitResult) -> LimitTrace:
    limited = limited_curve(network, result.limit)
    f, values = limited.samples.f, limited.curve.value
    kept = thinned(_MOST_POINTS, values)
    if len(kept) > _MOST_POINTS + 2:  # gaps take points too
        kept = thinned(_MOST_POINTS * 2 // 3, values)
    kept = np.union1d(kept, [np.abs(f - result.frequency).argmin()])
    low, high = map(float, band_of(result.limit, network.f))
    with np.errstate(over="ignore"):
        return LimitTrace((low, high), np.array([f[kept] - low, values[kept]], np.float32))


def overlay_plot(limit: Limit, devices: Sequence[tuple[str, LimitResult, LimitTrace]]) -> Json:
    """The mask as a figure, with the `devices` that the page's script draws over it."""
    serials, results, traces = zip(*devices, strict=True)
    bands = np.array(list(dict.fromkeys(trace.band for trace in traces)))
    axis, factor = FrequencyAxis.suiting(*bands), display_unit(limit)[0]
    sizes = [trace.points.shape[1] for trace in traces]
    offsets, values = np.concatenate([trace.points for trace in traces], axis=1)
    values = values / np.float32(factor)
    passed = np.repeat([result.passed for result in results], sizes)
    levels = [{k: x / factor for k, x in bounds_at(limit, band, band).items()} for band in bands]
    bounds = [level for each in levels for level in each.values()]
    edges = padded_range(np.concatenate([values, *bounds]), [], padding=0.08)
    near = padded_range(np.concatenate([values[passed], *bounds]), [])
    masks = [
        part
        for band, each in zip(bands, levels, strict=True)
        for part in limit_mask(limit, np.unique(band) / axis.factor, each, edges)
    ]
    plot = drawing.figure(
        [{**mask, "showlegend": False, "hoverinfo": "skip"} for mask in masks],
        310,
        xaxis=axis.between(bands.min() / axis.factor, bands.max() / axis.factor),
        yaxis={**limit_axis(limit, edges), "hoverformat": ".5~g"},
        hovermode="closest",
    )
    if np.ptp(edges) > _FLATTENED * np.ptp(near):
        plot["layout"]["updatemenus"] = [_views({"All traces": edges, "Near the limit": near})]
    plot["devices"] = {
        "serials": [plot_text(serial) for serial in serials],
        "passed": [bool(result.passed) for result in results],
        "worst": [[each.frequency / axis.factor, each.value / factor] for each in results],
        "starts": [trace.band[0] / axis.factor for trace in traces],
        "sizes": sizes,
        "offsets": packed(offsets / np.float32(axis.factor)),
        "values": packed(values),
        "colours": {"passed": drawing.colour(0), "failed": drawing.RED},
    }
    return plot


def _views(ranges: dict[str, list[float]]) -> Json:
    buttons = [
        {"label": label, "method": "relayout", "args": [{"yaxis.range": edges}]}
        for label, edges in ranges.items()
    ]
    place = {"x": 0.8, "xanchor": "right", "y": 1.01, "yanchor": "bottom"}
    return {"type": "buttons", "direction": "right", "buttons": buttons, **place}
