"""Figures that say how good a result is: its residuals, and the uncertainty budget."""

from collections.abc import Mapping

import numpy as np

from vnabench.analysis.curves import Entry
from vnabench.network.arrays import Mask, Real
from vnabench.network.core import Network
from vnabench.report import drawing
from vnabench.report.drawing import INK, FrequencyAxis, Json
from vnabench.report.text import plot_text
from vnabench.report.thinning import points_per_trace

_LOGARITHMIC = {
    "type": "log",
    "tickformat": ".0e",
    "hoverformat": ".2e",
    "minor": {"showgrid": True},
}


def residual_plot(f: Real, residuals: Mapping[str, Real], marked: Mask) -> Json:
    for label, residual in residuals.items():
        drawing.check_points(f"residual '{label}'", np.shape(residual), f)
    sizes = {label: np.abs(residual) for label, residual in residuals.items()}
    return _sizes_plot(f, sizes, marked, "Residual (rms)", points_per_trace(len(sizes)))


def budget_plot(network: Network, entry: Entry, marked: Mask, points: int) -> Json:
    """The standard uncertainty that each source gives one entry: the rms length of its error."""
    variances = {
        kind: part[:, *entry, 0, 0] + part[:, *entry, 1, 1] for kind, part in network.budget.items()
    }
    sizes = {kind: np.sqrt(variance) for kind, variance in variances.items()}
    plot = _sizes_plot(network.f, sizes, marked, "Standard uncertainty", points)
    if len(sizes) > 1:
        x = network.f / FrequencyAxis.suiting(network.f).factor
        total = np.sqrt(np.sum(list(variances.values()), axis=0))
        plot["data"].append(drawing.line(x, _positive(total), points, INK, "dot", name="combined"))
    return plot


def _sizes_plot(f: Real, sizes: Mapping[str, Real], marked: Mask, title: str, points: int) -> Json:
    axis = FrequencyAxis.suiting(f)
    x = f / axis.factor
    data = [
        drawing.line(x, _positive(size), points, drawing.colour(index), name=plot_text(label))
        for index, (label, size) in enumerate(sizes.items())
    ]
    scale = drawing.axis(title, **_LOGARITHMIC)
    shown = np.concatenate([[np.nan], *(trace["y"] for trace in data)])
    if np.isfinite(shown).any():
        top = np.ceil(np.log10(np.nanmax(shown)) + 0.1)
        # One source that passes through zero must not flatten the rest.
        typical = min(np.nanmedian(y) for trace in data if np.isfinite(y := trace["y"]).any())
        lowest = max(np.nanmin(shown), typical / 100)
        bottom = np.floor(np.log10(lowest))
        scale.update(range=[float(bottom), float(top)], dtick="D2" if top - bottom < 3 else 1)
    return drawing.figure(
        data, 300, xaxis=axis.layout, yaxis=scale, shapes=drawing.shading(x, marked)
    )


def _positive(sizes: Real) -> Real:
    return np.where(sizes > 0, sizes, np.nan)
