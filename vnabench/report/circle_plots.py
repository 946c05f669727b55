"""The figure of a sliding short's readings on their circle."""

import cmath
from collections.abc import Iterator

import numpy as np

from vnabench.analysis.wording import amount
from vnabench.network.arrays import Complex, Indices, Mask, Real
from vnabench.report import drawing
from vnabench.report.content import Circle
from vnabench.report.drawing import FRAME, INK, MUTED, Json
from vnabench.report.text import plot_text
from vnabench.report.thinning import peaks

MOST_FRAMES = 401
_MOST_LABELS = 24
_LONGEST_TICK = 16
_COMPASS = (
    "middle right", "top right", "top center", "top left",
    "middle left", "bottom left", "bottom center", "bottom right",
)  # fmt: skip


def circle_plot(f: Real, circle: Circle, marked: Mask, most_frames: int = MOST_FRAMES) -> Json:
    """The readings and their circle beside each reading's misfit, with a frame per frequency.

    Of a long sweep, each frame is the frequency that fits worst in its slice.
    """
    drawing.check_points(f"circle '{circle.label}'", np.shape(circle.center), f)
    circle = _without_infinities(circle)
    misfit = np.abs(circle.readings - circle.fitted)
    kept = peaks(most_frames, np.fmax.reduce(misfit, axis=0))
    reach = np.abs(circle.readings[:, kept])
    view = 1.3 * max(1.0, float(np.max(reach, where=np.isfinite(reach) & ~marked[kept], initial=0)))
    # A lossy device shrinks the circle to a dot in the full plane, so the view follows it.
    follow = np.mean(circle.radius[kept] < 0.2 * view) > 0.5
    frames = list(_frames(f, circle, marked, kept, None if follow else view))
    opening = frames[len(frames) // 2]
    labels = [plot_text(label) for label in circle.labels]
    data = [{**a, **b} for a, b in zip(_circle_traces(labels), opening["data"], strict=True)]
    tallest = float(np.max(misfit, where=np.isfinite(misfit) & ~marked, initial=0)) or 1.0
    step = -(-len(labels) // _MOST_LABELS)
    short = [plot_text(_shortened(label)) for label in circle.labels]
    ticks = {"tickvals": list(range(0, len(labels), step)), "ticktext": short[::step]}
    scale = {"range": [0, 1.05 * tallest], "anchor": "x2"}
    plot = drawing.figure(
        data,
        470,
        xaxis=drawing.axis("Real part", domain=[0, 0.46], constrain="domain"),
        yaxis=drawing.axis("Imaginary part", scaleanchor="x", constrain="domain"),
        xaxis2=drawing.axis("Position", domain=[0.58, 1], anchor="y2", showgrid=False, **ticks),
        yaxis2=drawing.axis("Distance from reading to fit", **scale),
        shapes=opening["layout"]["shapes"],
    )
    for name in ("xaxis", "yaxis"):
        plot["layout"][name].update(opening["layout"][name])
    return {**plot, "frames": frames}


def _shortened(label: str) -> str:
    """Keep both ends of a long label, since either may be what tells it from the others."""
    half = _LONGEST_TICK // 2
    return label if len(label) <= _LONGEST_TICK else f"{label[: half - 1]}…{label[-half:]}"


def _without_infinities(circle: Circle) -> Circle:
    given = (circle.readings, circle.center, circle.radius, circle.fitted)
    readings, center, radius, fitted = (np.where(np.isfinite(x), x, np.nan) for x in given)
    return Circle(circle.label, readings, circle.labels, center, radius, fitted)


def _circle_traces(labels: list[str]) -> list[Json]:
    points = {"type": "scatter", "mode": "markers", "hovertemplate": "%{x:.5f} %{y:+.5f}j"}
    named = {**points, "text": labels, "hovertemplate": "%{text}<br>%{x:.5f} %{y:+.5f}j"}
    ring = {"symbol": "circle-open", "size": 13, "color": drawing.colour(0), "line": {"width": 1.5}}
    return [
        {
            **named,
            "name": "readings",
            "mode": "markers+text" if len(labels) <= _MOST_LABELS else "markers",
            "textfont": {"size": 11, "color": MUTED},
            "marker": ring,
        },
        {**named, "name": "fit", "marker": {"size": 7, "color": drawing.colour(1)}},
        {
            **points,
            "name": "centre",
            "marker": {"symbol": "cross-thin-open", "color": INK, "size": 9},
        },
        {
            "type": "bar",
            "x": list(range(len(labels))),
            "xaxis": "x2",
            "yaxis": "y2",
            "width": 0.55,
            "marker": {"color": drawing.colour(0)},
            "hovertext": labels,
            "hovertemplate": "%{hovertext}<br>%{y:.2e}<extra></extra>",
            "showlegend": False,
        },
    ]


def _frames(
    f: Real, circle: Circle, marked: Mask, kept: Indices, view: float | None
) -> Iterator[Json]:
    readings, fitted = circle.readings.T[kept], circle.fitted.T[kept]
    parts = [readings.real, readings.imag, fitted.real, fitted.imag, np.abs(readings - fitted)]
    # JSON is written from contiguous rows only.
    rows = np.ascontiguousarray(drawing.drawn(np.stack(parts, axis=1)))
    sides = _outward(readings - circle.center[kept, None])
    for index, (x, y, fit_x, fit_y, misfit), outward in zip(kept, rows, sides, strict=True):
        center, radius = complex(circle.center[index]), float(circle.radius[index])
        yield {
            "name": amount(float(f[index]), "Hz", 11) + " (flagged)" * bool(marked[index]),
            "data": [
                {"type": "scatter", "x": x, "y": y, "textposition": outward},
                {"type": "scatter", "x": fit_x, "y": fit_y},
                {"type": "scatter", "x": [center.real], "y": [center.imag]},
                {"type": "bar", "y": misfit},
            ],
            "layout": _frame_layout(center, radius, view),
        }


def _frame_layout(center: complex, radius: float, view: float | None) -> Json:
    """Show the plane as far as `view` from zero, or without that the circle's surroundings."""
    shapes = [_ring(0, 1, {"color": FRAME, "width": 1, "dash": "dot"})]
    middle, half = 0j, view or 1.3
    if cmath.isfinite(center + radius):
        shapes.append(_ring(center, radius, {"color": drawing.colour(1), "width": 1.5}))
        if view is None and radius > 0:
            middle, half = center, 1.45 * radius
    return {
        "shapes": shapes,
        "xaxis": {"range": [middle.real - half, middle.real + half]},
        "yaxis": {"range": [middle.imag - half, middle.imag + half]},
    }


def _outward(offsets: Complex) -> list[list[str]]:
    """Put each label on the side of its reading that is away from the centre."""
    eighths = np.round(np.fmax(np.angle(offsets), -np.pi) * (4 / np.pi)).astype(int)
    return [[_COMPASS[eighth % 8] for eighth in row] for row in eighths.tolist()]


def _ring(center: complex, radius: float, outline: Json) -> Json:
    return {
        "type": "circle",
        "x0": center.real - radius,
        "x1": center.real + radius,
        "y0": center.imag - radius,
        "y1": center.imag + radius,
        "line": outline,
        "layer": "between",
    }
