"""How a limit's margin, or a metric, is spread over a batch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnabench.analysis.limits import Limit
from vnabench.analysis.wording import amount, measured
from vnabench.network.arrays import Real
from vnabench.report.limit_plots import display_unit
from vnabench.report.tables import signed_margin
from vnabench.report.text import typeset

_BINS = 24
# Margins further than this many interquartile ranges from the quartiles would flatten the rest.
_FENCE = 8


@dataclass(frozen=True)
class Histogram:
    """Bins of one `width`, from `first` widths above zero. No bin mixes passes and failures."""

    first: int
    width: float
    counts: list[int]
    beyond: int
    unit: str

    def edge(self, index: int) -> str:
        return typeset(f"{(self.first + index) * self.width:.10g}")

    @property
    def ticks(self) -> list[int]:
        """The edges that get a label."""
        edges = range(len(self.counts) + 1)
        step = 5 if max(len(self.edge(index)) for index in edges) < 8 else 10
        return [k for k in edges if len(edges) <= 5 or (self.first + k) % step == 0] or [0]


def statistics(limit: Limit, margins: Sequence[float]) -> dict[str, str]:
    """Describe the margins that were judged. An infinite one leaves no mean."""
    judged = _judged(margins)
    if not judged.size:
        return {}
    with np.errstate(invalid="ignore"):
        found = {
            "Least": judged.min(),
            "Median": np.median(judged),
            "Greatest": judged.max(),
            "Mean": judged.mean() if np.isfinite(judged).all() else math.nan,
        }
        deviation = float(judged.std(ddof=1)) if judged.size > 1 else math.nan
    shown = {k: signed_margin(float(x), limit.unit) for k, x in found.items() if not math.isnan(x)}
    if not math.isnan(deviation):
        shown["Standard deviation"] = typeset(amount(deviation, limit.unit, 3))
    return shown


def of_values(values: Sequence[float], unit: str) -> list[str]:
    """Return the least, median and greatest of a metric's values, and their standard deviation."""
    finite = np.array([value for value in values if math.isfinite(value)])
    if not finite.size:
        return ["–"] * 4
    reach = float(finite.std(ddof=1)) if finite.size > 1 else 0.0
    ends = np.percentile(finite, [0, 50, 100]).tolist()
    shown = [
        measured(x, (x - reach / 10, x + reach / 10) if reach else None, unit)[0] for x in ends
    ]
    return [*map(typeset, shown), typeset(amount(reach, unit, 3)) if finite.size > 1 else "–"]


def histogram(limit: Limit, margins: Sequence[float]) -> Histogram | None:
    factor, unit = display_unit(limit)
    judged = _judged(margins) / factor
    finite = judged[np.isfinite(judged)]
    if not finite.size:
        return None
    lower, upper = np.percentile(finite, [25, 75])
    reach = _FENCE * (upper - lower) or math.inf
    # Zero is on the scale if it is near, or if there are margins on both sides of it.
    near = lower - reach <= 0 <= upper + reach or judged.min() < 0 <= judged.max()
    inside = np.append(np.clip(finite, lower - reach, upper + reach), [0.0] * bool(near))
    low, high = float(inside.min()), float(inside.max())
    width = _round_up(max(high - low, 1e-4 * abs(high)) / _BINS or 1.0)
    first, last = math.floor(low / width), math.floor(high / width)
    first = min(first, -1) if judged.min() < 0 else first
    bins = np.floor(judged / width)
    placed = np.clip(bins, first, last)
    counts = np.bincount((placed - first).astype(int), minlength=last - first + 1)
    return Histogram(first, width, counts.tolist(), int((placed != bins).sum()), unit)


def _judged(margins: Sequence[float]) -> Real:
    return np.array([margin for margin in margins if not math.isnan(margin)], float)


def _round_up(width: float) -> float:
    decade = 10.0 ** math.floor(math.log10(width))
    return next((step * decade for step in (1, 2, 5) if step * decade >= width), 10 * decade)
