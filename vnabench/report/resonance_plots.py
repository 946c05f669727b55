"""A resonance's readings on their fitted circle, beside what the fit leaves."""

import numpy as np

from vnabench.analysis.resonance import Resonance
from vnabench.analysis.wording import amount, scaled_unit
from vnabench.network.arrays import Complex
from vnabench.network.grid import span
from vnabench.report import drawing
from vnabench.report.drawing import INK, Json
from vnabench.report.thinning import points_per_trace, thinned

_POINTS = points_per_trace(50)
_AROUND = 361


def resonance_plot(fit: Resonance) -> Json:
    width = fit.frequency / fit.loaded_q
    # Evenly round the circle, which the sweep's own points are not.
    along = fit.frequency + width / 2 * np.tan(np.linspace(-1.565, 1.565, _AROUND))
    middle = np.array([fit.frequency])
    readings, residual = fit.without_delay(fit.readings), fit.without_delay(fit.residual)
    kept = thinned(_POINTS, readings.real, readings.imag)
    blue, orange = drawing.colour(0), drawing.colour(1)
    cross = {"symbol": "diamond", "size": 10, "color": INK}
    data = [
        _locus(readings[kept], "readings", mode="markers", marker={"size": 5, "color": blue}),
        _locus(
            fit.without_delay(fit.curve(along), along),
            "fit",
            mode="lines",
            line={"color": orange, "width": 1.5},
        ),
        _locus(
            fit.without_delay(fit.curve(middle), middle), "resonance", mode="markers", marker=cross
        ),
    ]
    factor, unit = scaled_unit(float(np.abs(fit.f - fit.frequency).max()), "Hz")
    parts = {"residual, real": residual.real, "residual, imaginary": residual.imag}
    for count, (name, part) in enumerate(parts.items()):
        style = {"name": name, "xaxis": "x2", "yaxis": "y2"}
        offsets = (fit.f - fit.frequency) / factor
        data.append(drawing.line(offsets, part, _POINTS, drawing.colour(2 + count), **style))
    return drawing.figure(
        data,
        420,
        xaxis=drawing.axis("Real part", domain=[0, 0.4]),
        yaxis=drawing.axis("Imaginary part", scaleanchor="x"),
        xaxis2=drawing.axis(f"From the resonance ({unit})", domain=[0.52, 1], anchor="y2"),
        yaxis2=drawing.axis("Reading less fit", anchor="x2"),
    )


def resonance_caption(fit: Resonance) -> str:
    rms = float(np.sqrt(np.mean(np.abs(fit.residual) ** 2)))
    return (
        f"Fitted as a {fit.kind} to {fit.f.size:,} points, {span(fit.f[0], fit.f[-1], 9)}. "
        f"The circle is drawn without the fitted delay of {amount(fit.delay, 's', 3)}. "
        f"The residual is {rms:.2g} rms."
    )


def _locus(values: Complex, name: str, **style: object) -> Json:
    parts = {"x": drawing.drawn(values.real), "y": drawing.drawn(values.imag)}
    return {
        "type": "scatter",
        "name": name,
        "hovertemplate": "%{x:.5f} %{y:+.5f}j",
        **parts,
        **style,
    }
