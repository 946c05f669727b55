"""The look that all figures share. Figures are plain dicts, since plotly's objects are slow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnabench.analysis.curves import Curve
from vnabench.errors import InputError
from vnabench.network.arrays import Mask, Real
from vnabench.report.text import typeset
from vnabench.report.thinning import stretches, summits, thinned
from vnabench.units import format_quantity, unit_factor

Json = dict[str, Any]

INK, MUTED, GRID, FRAME = "#1c2733", "#5d6b7a", "#e6eaef", "#aab4c0"
RED, GREEN = "#c62828", "#1b7f4b"
# Red is kept for limits.
PALETTE = (
    "#1565c0", "#e8830c", "#12917a", "#8e44ad", "#2fb0dd", "#8d6238",
    "#d9569c", "#7f9a12", "#34495e", "#c9a400", "#6c7ae0", "#8a96a3",
)  # fmt: skip
_FEW_POINTS = 25
_MOST_SHADES = 200


@dataclass(frozen=True)
class FrequencyAxis:
    unit: str
    factor: float
    logarithmic: bool

    @classmethod
    def suiting(cls, *grids: Real) -> "FrequencyAxis":
        unit = format_quantity(max(f[-1] for f in grids), "frequency").split()[-1]
        return cls(unit, unit_factor(unit, "frequency"), all(map(_is_geometric, grids)))

    @property
    def layout(self) -> Json:
        scale = {"type": "log" if self.logarithmic else "linear", "hoverformat": ".10~g"}
        return axis(f"Frequency ({self.unit})", exponentformat="none", **scale)

    def between(self, low: float, high: float) -> Json:
        """The layout, with its ends fixed in its own unit unless they are one frequency."""
        ends = np.log10([low, high]) if self.logarithmic else np.array([low, high])
        return {**self.layout, "range": ends.tolist()} if high > low else self.layout


def check_points(what: str, shape: tuple[int, ...], f: Real) -> None:
    if shape != f.shape:
        raise InputError(f"{what} has shape {shape}, but the sweep has {f.size} frequencies")


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def drawn(values: ArrayLike) -> NDArray[np.float32]:
    """Seven digits are plenty for a plot, and halve the page. Infinities become gaps."""
    return np.where(np.abs(values) < 1e30, values, np.nan).astype(np.float32)


def axis(title: str, **options: Any) -> Json:
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 13}},
        "gridcolor": GRID,
        "linecolor": FRAME,
        "showline": True,
        "mirror": True,
        "zeroline": False,
        "ticks": "outside",
        "tickcolor": FRAME,
        "ticklen": 4,
        "exponentformat": "power",
        "automargin": True,
        # Plotly would hide labels that reach out of the figure. With all of an axis's labels
        # hidden it measures an empty box, and puts the axis's title at minus infinity.
        "ticklabeloverflow": "allow",
        **options,
    }


def quantity_axis(title: str, unit: str, edges: list[float]) -> Json:
    shown = "degrees" if unit == "deg" else typeset(f" {unit}").strip()
    return axis(title[0].upper() + title[1:] + f" ({shown})" * bool(unit), range=edges)


def padded_range(values: Real, interval: Sequence[Real], padding: float = 0.15) -> list[float]:
    """Span the values, and the interval unless it would dwarf them."""
    finite = values[np.isfinite(values)]
    low, high = float(finite.min()), float(finite.max())
    width = high - low if high - low > 1e-6 * abs(high) else 0.1 * abs(high) or 1.0
    for end in interval:
        low = max(float(np.fmin.reduce(end, initial=low)), low - width)
        high = min(float(np.fmax.reduce(end, initial=high)), high + width)
    return [low - padding * width, high + padding * width]


def figure(data: list[Json], height: int, **layout: Any) -> Json:
    common = {
        "height": height,
        "font": {"family": "Segoe UI, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 66, "r": 16, "t": 34, "b": 48},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "tracegroupgap": 0},
        "hoverlabel": {"namelength": -1},
    }
    return {"data": data, "layout": {**common, **layout}}


def line(x: Real, y: Real, points: int, tint: str, dash: str = "solid", **options: Any) -> Json:
    kept = thinned(points, y)
    shown = drawn(y[kept])
    return {"type": "scatter", "x": x[kept], "y": shown, **stroke(shown, tint, dash), **options}


def stroke(values: NDArray[Any], tint: str, dash: str = "solid") -> Json:
    """Style a trace. A point between two gaps has no line to show it, so it needs markers."""
    known = np.isfinite(values)
    marked = len(values) <= _FEW_POINTS or (
        not known.all() and (np.diff(stretches(known)) == 1).any()
    )
    return {
        "mode": "lines+markers" if marked else "lines",
        "line": {"color": tint, "width": 1.6, "dash": dash},
        "marker": {"size": 5 if len(values) <= _FEW_POINTS else 2.5},
    }


def band(x: Real, curve: Curve, points: int, tint: str, **options: Any) -> list[Json]:
    """Return the filled 95 % interval of a curve, or nothing if it is not known."""
    if curve.low is None or curve.high is None:
        return []
    kept = summits(points, curve.high, -curve.low)
    ends = drawn(np.stack([curve.high[kept], curve.low[kept]]))
    start, stop = stretches(np.isfinite(ends[0] + ends[1])).T
    if not start.size:
        return []
    # Each stretch is drawn out along its top and back along its bottom, and then comes a gap.
    sizes = 2 * (stop - start) + 1
    step = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
    first, count = np.repeat([start, stop - start], sizes, axis=1)
    back, gap = step >= count, step == 2 * count
    at = first + np.where(back, 2 * count - 1 - step, step)
    around, level = np.where(gap, np.nan, [x[kept[at]], np.where(back, ends[1, at], ends[0, at])])
    return [filled(around, level, tint, 0.2, **options)]


def filled(x: Real, y: Real, tint: str, opacity: float, **options: Any) -> Json:
    return {
        "type": "scatter",
        "x": x,
        "y": drawn(y),
        "mode": "none",
        "fill": "toself",
        "fillcolor": tint,
        "opacity": opacity,
        "hoverinfo": "skip",
        "showlegend": False,
        **options,
    }


def shading(x: Real, marked: Mask) -> list[Json]:
    """Shade the marked points, up to halfway to their neighbours."""
    edges = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
    style = {"fillcolor": "#e2e5e9", "line": {"color": "#e2e5e9", "width": 2}, "layer": "below"}
    place = {"type": "rect", "yref": "y domain", "y0": 0, "y1": 1}
    runs = edges[stretches(marked, join=len(x) // _MOST_SHADES)].tolist()
    return [{**place, **style, "x0": start, "x1": stop} for start, stop in runs]


def stamp_simulated(figures: Iterable[Json]) -> None:
    """Mark each figure itself, so that a picture copied out of a report still says so."""
    mark = {
        "text": "<b>SIMULATED</b>",
        "font": {"size": 26, "color": "rgba(180, 83, 9, 0.16)"},
        "showarrow": False,
        "x": 0.5,
    }
    for each in figures:
        across = "x domain" if "xaxis" in each["layout"] else "paper"
        height = 0.0 if "xaxis2" in each["layout"] else 0.62  # clear of a circle's centre
        each["layout"]["annotations"] = [{**mark, "xref": across, "yref": "paper", "y": height}]


def _is_geometric(f: Real) -> bool:
    if f.size < 4 or f[0] <= 0 or f[-1] < 10 * f[0]:
        return False
    steps = np.diff(np.log(f))
    return bool(steps.max() < 2 * steps.min())
