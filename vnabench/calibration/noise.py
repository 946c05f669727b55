"""Trace noise, estimated from repeated sweeps or from the residuals of a fit.

A few readings say little about the noise at one frequency, so neighbours are pooled. What doubt
remains is allowed for by widening the estimate, as Student's t does, so that 95 % regions drawn
for a known noise still hold 95 %.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.grid import common_grid
from vnabench.network.pointwise import linearised
from vnabench.network.slices import Rows, Term
from vnabench.network.uncertainty import TRACE_NOISE, Source, Uncertain

# Degrees of freedom sought in a pool: the noise is then known to 6 %.
_POOL = 150
# A frequency this many standard deviations above its neighbours keeps its own estimate.
_APART = 5.0
_OUTSIDE = 0.05
# Without a stated noise, repeated reflections of a sound bench agree better than this.
USUAL_AGREEMENT = 0.005
TOO_FEW_READINGS = (
    "too few readings to estimate noise: the fit has none to spare; "
    "add a reading, or state the noise"
)


def noise_from_repeats(sweeps: Sequence[Network]) -> Network:
    """Return the mean of repeated sweeps, carrying the trace noise that their scatter shows."""
    if isinstance(sweeps, Network) or not all(isinstance(sweep, Network) for sweep in sweeps):
        raise InputError("repeated sweeps must be given as a list of networks")
    if len(sweeps) < 2:
        raise InputError(
            f"too few readings to estimate noise: it takes two or more sweeps, not {len(sweeps)}"
        )
    first, count = sweeps[0], len(sweeps)
    common_grid({f"sweep {k}": sweep.f for k, sweep in enumerate(sweeps, 1)})
    if any(sweep.ports != first.ports or not np.allclose(sweep.z0, first.z0) for sweep in sweeps):
        raise InputError("repeated sweeps must have the same ports and reference impedances")
    mean = _mean_without_noise([sweep.uncertain for sweep in sweeps])
    squares = np.sum([np.abs(sweep.s - mean.value) ** 2 for sweep in sweeps], axis=0)
    if all(np.array_equal(sweep.s, first.s, equal_nan=True) for sweep in sweeps):
        warn(
            "identical-sweeps",
            "The repeated sweeps are identical, so they do not show the trace noise.",
        )
        return first
    entries = squares.reshape(len(squares), -1).T
    sigma = np.stack([noise_from_residuals(x, 2 * (count - 1)) for x in entries], axis=-1)
    sigma = np.nan_to_num(sigma).reshape(squares.shape) / np.sqrt(count)
    flagged = np.any([sweep.flagged for sweep in sweeps], axis=0)
    return first.replace(s=mean.with_error(TRACE_NOISE, sigma), flagged=flagged)


def noise_from_residuals(sum_of_squares: Real, degrees_of_freedom: ArrayLike) -> Real:
    """Return the standard deviation (F,) of each of a reading's two parts.

    `sum_of_squares` (F,) adds up the squared magnitudes of the residuals. `degrees_of_freedom`
    counts real numbers at one frequency: 2 * (K - 3) for K readings and three complex unknowns.
    The result is finite wherever the sum is, and NaN elsewhere.
    """
    variance, freedom = pooled_variance(sum_of_squares, degrees_of_freedom)
    return np.sqrt(variance * widening(freedom))


def pooled_variance(sum_of_squares: Real, degrees_of_freedom: ArrayLike) -> tuple[Real, Real]:
    """Return each frequency's variance, from its neighbours too, and its degrees of freedom."""
    freedom = np.broadcast_to(np.asarray(degrees_of_freedom, float), sum_of_squares.shape)
    if not (freedom > 0).any():
        raise InputError(TOO_FEW_READINGS)
    reach = int(np.ceil(_POOL / freedom[freedom > 0].mean() / 2))
    usable = pooled = np.isfinite(sum_of_squares) & (freedom > 0)

    with np.errstate(all="ignore"):
        own = sum_of_squares / freedom
        while True:
            squares, counts = np.where(pooled, sum_of_squares, 0), np.where(pooled, freedom, 0)
            total, count = running_sum(squares, reach), running_sum(counts, reach)
            ratio = own * (count - counts) / (total - squares)
            suspects = np.flatnonzero(pooled & (ratio > 2))
            scores = excess(
                np.minimum(ratio[suspects], 1e30), freedom[suspects], (count - counts)[suspects]
            )
            if not (scores > _APART).any():
                break
            pooled = pooled.copy()
            pooled[suspects[scores > _APART]] = False
        apart = usable & ~pooled
        variance = np.where(apart, own, total / count)
    return np.where(np.isfinite(sum_of_squares), variance, np.nan), np.where(apart, freedom, count)


def running_sum(values: Real, reach: int) -> Real:
    """Add to each value its `reach` neighbours on either side."""
    return np.convolve(values, np.ones(2 * reach + 1))[reach:-reach]


def running_mean(values: Real, reach: int) -> Real:
    return running_sum(values, reach) / running_sum(np.ones(len(values)), reach)


def widening(freedom: Real) -> Real:
    """Return the factor on an estimated variance that keeps a 95 % region in the plane at 95 %."""
    with np.errstate(all="ignore"):
        exponent = -2 * np.log(_OUTSIDE) / freedom
        return np.asarray(np.expm1(exponent) / exponent)


def excess(ratio: ArrayLike, freedom: ArrayLike, other_freedom: ArrayLike = np.inf) -> Real:
    """Say by how many standard deviations a ratio of two variances exceeds 1 (Paulson's form)."""
    own, other, root = (
        2 / 9 / np.asarray(freedom),
        2 / 9 / np.asarray(other_freedom),
        np.cbrt(ratio),
    )
    return np.asarray(((1 - other) * root - (1 - own)) / np.sqrt(other * root**2 + own))


def rare(freedom: float) -> float:
    """Return the multiple of its mean that a chi-square exceeds about twice in a thousand."""
    return float(1 + 3 * np.sqrt(2 / freedom) + 5 / freedom)


def looks_noisy(s: Complex) -> bool:
    """Whether a sweep (F,N,N) has a small part that grows with differencing, as noise does."""
    s = s[np.isfinite(s).all(axis=(1, 2))]
    if len(s) < 20:
        return False
    # White noise grows by the root of 70 in a fourth difference, and of 924 in a sixth.
    fourth, sixth = (np.median(np.abs(np.diff(s, order, axis=0))) for order in (4, 6))
    return bool(sixth > 3.2 * fourth and 5e-5 < fourth / np.sqrt(70) < 0.02)


def own_noise(readings: Sequence[Uncertain]) -> list[set[Source]]:
    """Return each reading's trace-noise sources, less those that it shares with another."""
    uses = Counter(source for reading in readings for source in reading.sources)
    return [
        {source for source in reading.sources if source.kind == TRACE_NOISE and uses[source] == 1}
        for reading in readings
    ]


def _mean_without_noise(readings: Sequence[Uncertain]) -> Uncertain:
    """The scatter will stand for the readings' own noise, which must not count twice."""
    count = len(readings)
    mean = linearised(
        np.mean([reading.value for reading in readings], axis=0),
        readings,
        lambda _: lambda terms: np.sum([x for x in terms if x is not None], axis=0) / count,
    )

    def within(rows: Rows) -> Iterator[tuple[Source, Term]]:
        replaced = set().union(*own_noise(readings))
        return ((source, term) for source, term in mean.within(rows) if source not in replaced)

    return mean.derived(mean.value, within) if mean.known else mean
