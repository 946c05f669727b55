"""95 % intervals for the maximum and the ripple of a noisy curve.

The largest of many noisy points is too large, so its own interval will not do. From above, the true
maximum is bounded by the highest end of any point's interval, since one of them is its own. From
below it is bounded by the mean of any run of points, less a margin that holds for all runs at once.
Drawing the errors gives that margin. Neither bound assumes that the curve is smooth.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnabench.analysis.curve_errors import Errors
from vnabench.network.arrays import Real
from vnabench.network.intervals import COVERAGE
from vnabench.network.uncertainty import Array

# More than 97.5 %, since a few hundred draws give a quantile only roughly.
_ONE_SIDE = 0.985
_MOST_DRAWS, _FEWEST_DRAWS, _MOST_NUMBERS = 400, 80, 400_000
_PAIRED = 48
_KEPT_NORMALS = 420_000


class Floor(NamedTuple):
    """What the true maximum exceeds 97.5 % of the time, and half the time."""

    low: float
    middle: float


@dataclass(frozen=True, eq=False)
class _Runs:
    """The means of runs of 1, 2, 4... points, their standard deviations, and drawn errors."""

    mean: Real
    sigma: Real
    drawn: NDArray[np.float32]

    def margins(self) -> tuple[float, float]:
        """Return the standard deviations that no run's error exceeds, at the `Floor`'s odds."""
        scale = np.divide(1, self.sigma, out=np.zeros_like(self.sigma), where=self.sigma > 0)
        worst = (self.drawn * scale.astype(np.float32)).max(axis=1)
        wide, middle = np.quantile(worst, [_ONE_SIDE, 0.5]).tolist()
        return (COVERAGE, 0.0) if self.mean.size == 1 else (max(wide, COVERAGE), max(middle, 0))

    def floor(self, margin: float) -> float:
        return float((self.mean - margin * self.sigma).max())


def maximum_floor(values: Real, errors: Errors) -> Floor:
    """Bound the true maximum from below. For a minimum, turn the values over."""
    (runs,) = _runs(errors, values)
    return Floor(*map(runs.floor, runs.margins()))


def maximum_ceiling(values: Real, errors: Errors) -> float:
    return float((values + COVERAGE * errors.sigma).max())


def ripple_interval(values: Real, errors: Errors) -> tuple[float, float]:
    """Bound the maximum less the minimum, in which an error common to both cancels."""
    errors = errors.less(errors.shared[:, [values.argmax(), values.argmin()]].mean(axis=1))
    low, excess = 0.0, np.zeros(1)
    for sign, runs in zip((1, -1), _runs(errors, values, -values), strict=True):
        margin = runs.margins()[0]
        low += runs.floor(margin)
        excess = excess + (sign * runs.drawn - (margin * runs.sigma).astype(np.float32)).max(axis=1)
    # The two ends are seldom at their worst together.
    low -= float(np.quantile(excess, _ONE_SIDE))
    top, bottom = (np.argsort(x + COVERAGE * errors.sigma)[-_PAIRED:] for x in (values, -values))
    variance = errors.sigma[top, None] ** 2 + errors.sigma[bottom] ** 2
    variance -= 2 * errors.shared[:, top].T @ errors.shared[:, bottom]
    high = values[top, None] - values[bottom] + COVERAGE * np.sqrt(np.maximum(variance, 0))
    return max(low, 0.0), float(high.max())


def _runs(errors: Errors, *curves: Real) -> list[_Runs]:
    """Return each curve's runs among the points that could be its maximum, under the same draws."""
    reach = max(np.sqrt(2 * np.log(errors.sigma.size)), 2) * errors.sigma
    rivals = [np.flatnonzero(x + reach >= (x - reach).max()) for x in curves]
    count = int(np.clip(_MOST_NUMBERS // max(map(len, rivals)), _FEWEST_DRAWS, _MOST_DRAWS))
    common, *own = _normals(count, [len(errors.shared), *map(len, rivals)])
    found = []
    for values, kept, normals in zip(curves, rivals, own, strict=True):
        shared, scatter = errors.shared[:, kept], errors.scatter[kept]
        drawn = normals * scatter.astype(np.float32)
        levels = [(values[kept], scatter**2, shared, drawn + common @ shared.astype(np.float32))]
        # A stated covariance may not average down.
        while levels[-1][0].size > 1 and not errors.stated.any():
            mean, variance, shared, drawn = map(_halved, levels[-1])
            levels.append((mean, variance / 2, shared, drawn))
        mean, variance, shared, drawn = (np.hstack(x) for x in zip(*levels, strict=True))
        found.append(_Runs(mean, np.sqrt(variance + np.einsum("mf,mf->f", shared, shared)), drawn))
    return found


def _normals(count: int, widths: list[int]) -> list[NDArray[np.float32]]:
    """Return `count` rows of each width. They never vary: the same data give the same verdict."""
    ends = count * np.cumsum(widths)
    pool = _kept_normals() if ends[-1] <= _KEPT_NORMALS else _draw_normals(ends[-1])
    parts = np.split(pool[: ends[-1]], ends[:-1])
    return [part.reshape(count, width) for part, width in zip(parts, widths, strict=True)]


@cache
def _kept_normals() -> NDArray[np.float32]:
    return _draw_normals(_KEPT_NORMALS)


def _draw_normals(size: int) -> NDArray[np.float32]:
    return np.random.default_rng(0).standard_normal(size, np.float32)


def _halved(values: Array) -> Array:
    return np.asarray((values[..., :-1:2] + values[..., 1::2]) / 2, values.dtype)
