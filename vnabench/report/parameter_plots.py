"""Figures of S parameters over frequency, and on the Smith and polar charts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vnabench.analysis.curves import Curve, Entry, db_curve, one_entry, phase_curve
from vnabench.analysis.limits import Limit
from vnabench.network.core import Network
from vnabench.network.entries import Ports, entry_name, ports_of
from vnabench.network.properties import doubtful
from vnabench.report import drawing
from vnabench.report.drawing import FRAME, GRID, MUTED, FrequencyAxis, Json
from vnabench.report.limit_plots import mask_lines
from vnabench.report.text import plot_text
from vnabench.report.thinning import points_per_trace, thinned

FLOOR_DB = -160
_DASHES = ("solid", "6px,6px", "dot", "dashdot", "longdash", "longdashdot")


@dataclass(frozen=True, eq=False)
class _Trace:
    """One entry of one network. `tags` tell the page which entry a plotly trace belongs to."""

    path: Network
    tint: str
    dash: str
    tags: Json


class ParameterPlots:
    """Some entries of one or more networks, drawn together. Limits are on the first network."""

    def __init__(
        self, networks: Sequence[Network], entries: Sequence[Entry], limits: Sequence[Limit] = ()
    ) -> None:
        self._networks, self._entries, self._limits = networks, entries, limits
        self._ports = common_ports(networks)
        self._axis = FrequencyAxis.suiting(*(network.f for network in networks))
        self._points = points_per_trace(len(entries) * len(networks))

    def magnitude(self) -> Json:
        return self._over_frequency("db", drawing.axis("Magnitude (dB)", hoverformat=".3f"), 390)

    def phase(self) -> Json:
        scale = {"range": [-195, 195], "hoverformat": ".2~f"}
        return self._over_frequency("phase", drawing.axis("Phase (degrees)", **scale), 310)

    def smith(self) -> Json:
        """The Smith chart of every entry given, as an impedance over its reference."""
        data = []
        for trace in self._traces(uncertain=False):
            s, style = self._locus(trace)
            # An open circuit is at infinity, and is drawn just beside it.
            with np.errstate(invalid="ignore"):
                z = (1 + s) / np.where(np.abs(1 - s) < 1e-9, 1e-9, 1 - s)
            parts = {"real": drawing.drawn(z.real), "imag": drawing.drawn(z.imag)}
            hover = "%{customdata:.10~g} " + self._axis.unit + "<br>z = %{real:.4f} %{imag:+.4f}j"
            data.append({"type": "scattersmith", **parts, **style, "hovertemplate": hover})
        grid = {
            "gridcolor": "#d5dbe2",
            "linecolor": FRAME,
            "tickfont": {"size": 10, "color": MUTED},
        }
        return _round_chart(
            data,
            "scattersmith",
            smith={"realaxis": {**grid, "tickangle": 0}, "imaginaryaxis": grid},
        )

    def polar(self) -> Json:
        data = []
        for trace in self._traces(uncertain=False):
            s, style = self._locus(trace)
            parts = {"r": drawing.drawn(np.abs(s)), "theta": drawing.drawn(np.angle(s, deg=True))}
            hover = "%{customdata:.10~g} " + self._axis.unit + "<br>%{r:.4f} at %{theta:.2f}"
            data.append({"type": "scatterpolar", **parts, **style, "hovertemplate": hover})
        grid = {"gridcolor": GRID, "linecolor": FRAME, "tickfont": {"size": 10, "color": MUTED}}
        turns = list(range(-150, 181, 30))
        angles = {**grid, "tickvals": turns, "ticktext": [f"{x}°" for x in turns]}
        axes = {"radialaxis": {**grid, "rangemode": "tozero", "nticks": 6}, "angularaxis": angles}
        return _round_chart(data, "scatterpolar", polar=axes)

    def _traces(self, *, uncertain: bool) -> Iterator[_Trace]:
        present = [
            (entry, index, network)
            for entry in self._entries
            for index, network in enumerate(self._networks)
            if max(entry) < network.ports
        ]
        for count, (entry, index, network) in enumerate(present):
            label = name = entry_name(*entry, self._ports)
            if len(self._networks) > 1:
                label += f" {plot_text(network.name)}"
            tags = {"name": label, "meta": name, "legendgroup": f"{name} {index}"}
            # A two-port's reverse entries often lie exactly on its forward ones.
            alone = len(self._networks) == 1 and self._ports == 2
            dash = _DASHES[(entry[1] if alone else index) % len(_DASHES)]
            path = one_entry(network, entry, uncertain=uncertain)
            yield _Trace(path, drawing.colour(count), dash, tags)

    def _over_frequency(self, quantity: str, scale: Json, height: int) -> Json:
        bands, lines = [], []
        for trace in self._traces(uncertain=True):
            x = trace.path.f / self._axis.factor
            curve = _shown_db(trace.path) if quantity == "db" else _shown_phase(trace.path)
            bands += drawing.band(x, curve, self._points, trace.tint, **trace.tags)
            style = {"tint": trace.tint, "dash": trace.dash, **trace.tags}
            lines.append(drawing.line(x, curve.value, self._points, **style))
        shapes = [
            shape
            for network in self._networks
            for shape in drawing.shading(network.f / self._axis.factor, doubtful(network))
        ]
        data = [*bands, *lines, *self._masks(quantity)]
        return drawing.figure(data, height, xaxis=self._axis.layout, yaxis=scale, shapes=shapes)

    def _masks(self, quantity: str) -> Iterator[Json]:
        network = self._networks[0]
        for index, limit in enumerate(self._limits):
            if limit.quantity != quantity or limit.reference is not None:
                continue
            if (entry := limit.of.entries(ports_of(network))[0]) not in self._entries:
                continue
            tags = {"meta": entry_name(*entry, self._ports), "legendgroup": f"limit {index}"}
            yield from ({**x, **tags} for x in mask_lines(limit, network.f, self._axis.factor, 1))

    def _locus(self, trace: _Trace) -> tuple[np.ndarray, Json]:
        s = trace.path.s[:, 0, 0]
        kept = thinned(self._points, s.real, s.imag, np.abs(s))
        style = drawing.stroke(s[kept], trace.tint, trace.dash)
        jumps = np.abs(np.diff(s[kept])) > 0.3 * np.abs(s[kept[1:]])
        if len(kept) < len(s) and jumps.mean() > 0.1:
            # Lines between the points that are left would be chords that were never measured.
            style["mode"] = "markers"
        style["marker"]["color"] = trace.tint
        return s[kept], {
            **style,
            **trace.tags,
            "customdata": trace.path.f[kept] / self._axis.factor,
        }


def common_ports(networks: Sequence[Network]) -> Ports:
    """Return what names the entries of several networks: modes only if all have the same."""
    if len({ports_of(network) for network in networks}) == 1:
        return ports_of(networks[0])
    return max(network.ports for network in networks)


def all_entries(ports: int) -> list[Entry]:
    """S11, S21, ... S12, S22, ...: the order in which a two-port is usually listed."""
    return [(row, column) for column in range(ports) for row in range(ports)]


def first_entries(ports: int, networks: int, limited: Sequence[Entry]) -> list[Entry]:
    """What is drawn until the user chooses: all of a lone two-port, or else what port 1 drives."""
    usual = all_entries(ports)[: 4 if ports < 3 and networks == 1 else min(ports, 8)]
    return list(dict.fromkeys([*usual, *limited[:8]]))


def limited_entries(limits: Sequence[Limit], ports: Ports) -> list[Entry]:
    return list(dict.fromkeys(entry for limit in limits for entry in limit.of.entries(ports)))


def _shown_db(path: Network) -> Curve:
    curve = db_curve(path)
    value = np.maximum(curve.value, FLOOR_DB)
    if curve.low is None or curve.high is None:
        return Curve(value)
    # An interval that reaches zero has no lower end in dB.
    floor = np.fmin.reduce(value) - 10
    return Curve(value, np.maximum(curve.low, floor), np.maximum(curve.high, value))


def _shown_phase(path: Network) -> Curve:
    """Leave out a phase that is only noise: it would hide the others, and has no interval."""
    curve = phase_curve(path)
    if curve.low is None or path.covariance is None:
        return curve
    noise = np.isnan(curve.low) & np.isfinite(path.covariance[:, 0, 0, 0, 0])
    return Curve(np.where(noise, np.nan, curve.value), curve.low, curve.high)


def _round_chart(data: list[Json], kind: str, **layout: Json) -> Json:
    # Without any trace plotly would draw square axes instead.
    placeholder = {"type": kind, "showlegend": False, "hoverinfo": "skip"}
    legend = {"orientation": "h", "x": 0.5, "xanchor": "center", "y": -0.08, "tracegroupgap": 0}
    margin = {"l": 36, "r": 36, "t": 26, "b": 64}
    return drawing.figure(
        [*data, *map(_start_dot, data), placeholder], 440, legend=legend, margin=margin, **layout
    )


def _start_dot(locus: Json) -> Json:
    first = {key: value[:1] for key, value in locus.items() if isinstance(value, np.ndarray)}
    marker = {**locus["marker"], "size": 7}
    return {**locus, **first, "mode": "markers", "marker": marker, "showlegend": False}
