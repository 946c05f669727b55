"""One number from a curve: a value, an extreme, a mean, a ripple, a bandwidth or a centre."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vnabench.analysis.bands import Samples
from vnabench.analysis.curve_errors import Errors
from vnabench.analysis.edges import edges_interval, find_edge
from vnabench.analysis.extremes import maximum_ceiling, maximum_floor, ripple_interval
from vnabench.analysis.quantities import Reading
from vnabench.analysis.wording import amount, span
from vnabench.network.arrays import Mask, Real
from vnabench.network.intervals import COVERAGE

Interval = tuple[float, float]

# Within this many standard deviations of zero, a size is far from normal.
_NEAR_ZERO = 4.0
# Noise across a complex number adds to its size; so many variances cover that in a long sweep.
_ACROSS = 6.0
_FEWEST_ACROSS_A_BAND = 5


@dataclass(frozen=True)
class Taken:
    """`marks` are the frequencies and values on the curve that the number comes from."""

    value: float
    interval: Interval | None = None
    frequency: float | None = None
    marks: tuple[tuple[float, float], ...] = ()
    note: str = ""


def values_at(reading: Reading, samples: Samples) -> Real:
    """Return the curve at some samples. A phase is unwrapped, and its mean is kept `near`."""
    if reading.kind.unit != "deg":
        return samples.of(reading.value)
    phase = np.unwrap(samples.of(reading.value, period=360), period=360)
    return np.asarray(phase - 360 * np.round((phase.mean() - np.mean(reading.near)) / 360))


def take_value(reading: Reading, samples: Samples) -> Taken:
    value, f = float(values_at(reading, samples)[0]), float(samples.f[0])
    taken = Taken(value, None, f, ((f, value),))
    if not reading.uncertain:
        return taken
    below, above = (samples.of(reach)[0] for reach in _reaches(reading))
    if not samples.touch(_near_zero(reading))[0]:
        # Between two points their noise averages, and what they share does not.
        errors, weights = reading.errors, samples.spread(np.ones(1), reading.f.size)
        exact = COVERAGE * errors.of_sum(weights)
        if np.isfinite(exact) and 0 < (mean := (below + above) / 2) < math.inf:
            below, above = below * exact / mean, above * exact / mean
    if math.isinf(value):
        curve = reading.curve
        assert curve.low is not None and curve.high is not None
        return replace(taken, interval=(samples.of(curve.low)[0], samples.of(curve.high)[0]))
    return replace(taken, interval=(value - below, value + above))


def take_mean(reading: Reading, samples: Samples) -> Taken:
    """The mean over frequency, by trapezoids, so that it does not depend on the spacing."""
    joined = samples.below[1:] - samples.above[:-1] <= 1
    steps = np.pad(np.diff(samples.f) * joined, 1)
    shares = steps[:-1] + steps[1:] if steps.any() else np.ones(samples.f.size)
    shares /= shares.sum()
    value = float(shares @ values_at(reading, samples))
    taken = Taken(value, marks=tuple((float(f), value) for f in samples.f[[0, -1]]))
    if not reading.uncertain:
        return taken
    weights = samples.spread(shares, reading.f.size)
    faint = _near_zero(reading) & (weights > 0)
    clear = np.where(faint, 0, weights)
    reach = COVERAGE * reading.errors.of_sum(clear)
    middle = value - float(clear[clear > 0] @ _noise_bias(reading)[clear > 0])
    below, above = (reach + weights[faint] @ each[faint] for each in _reaches(reading))
    return replace(taken, interval=(middle - below, middle + above))


def take_extreme(reading: Reading, samples: Samples, sign: int) -> Taken:
    """The maximum for a `sign` of 1, and the minimum for -1."""
    values = values_at(reading, samples)
    best = int((sign * values).argmax())
    value, f = float(values[best]), float(samples.f[best])
    taken = Taken(value, None, f, ((f, value),))
    if not reading.uncertain:
        return taken
    if reading.kind.of_size:
        inner, outer = _extreme_size(reading, samples, sign)
    elif _is_known(errors := reading.errors.sampled(samples), values, reading, samples):
        inner = sign * maximum_floor(sign * values, errors).low
        outer = sign * maximum_ceiling(sign * values, errors)
    else:
        inner = outer = math.nan
    return replace(taken, interval=(inner, outer) if sign > 0 else (outer, inner))


def take_ripple(reading: Reading, samples: Samples) -> Taken:
    values = values_at(reading, samples)
    ends = [int(values.argmax()), int(values.argmin())]
    marks = tuple((float(samples.f[k]), float(values[k])) for k in ends)
    high, low = (f"{amount(x, reading.kind.unit, 5)} at {span(f, f)}" for f, x in marks)
    taken = Taken(marks[0][1] - marks[1][1], marks=marks, note=f"From {low} to {high}.")
    if not reading.uncertain:
        return taken
    if samples.f.size == 1:
        return replace(taken, interval=(0.0, 0.0))
    if _is_known(errors := reading.errors.sampled(samples), values, reading, samples):
        return replace(taken, interval=ripple_interval(values, errors))
    top, bottom = (take_extreme(reading, samples, sign).interval for sign in (1, -1))
    assert top is not None and bottom is not None
    return replace(taken, interval=(max(top[0] - bottom[1], 0.0), top[1] - bottom[0]))


def take_edges(
    reading: Reading,
    samples: Samples,
    trusted: Mask,
    factors: tuple[float, float],
    *,
    drop: float | None,
    level: float | None,
) -> Taken:
    """A weighted sum of the two edges: `drop` below the peak, or at `level` around the minimum."""
    f, unit, values = samples.f, reading.kind.unit, np.full(samples.f.size, np.nan)
    values[trusted] = values_at(reading, samples.only(trusted))
    sign, summit = (-1, "minimum") if drop is None else (1, "peak")
    peak = int(np.nanargmax(sign * values))
    cut = float(values[peak] - (drop or 0) if level is None else level)
    heights, named = sign * (values - cut), amount(cut, unit, 5)
    top = f"the {summit} ({amount(values[peak], unit, 5)} at {span(f[peak], f[peak])})"
    if not heights[peak] >= 0:
        return Taken(math.nan, note=f"{top} does not reach {named}")
    lower, upper = (find_edge(f, heights, peak, step) for step in (-1, 1))
    if lower is None or upper is None:
        side = "either side of" if lower is upper else "below" if lower is None else "above"
        searched = "the trusted points of " * (not trusted.all()) + span(f[0], f[-1])
        cause = f"the curve does not cross {named} {'on ' * (lower is upper)}{side} {top}"
        return Taken(math.nan, note=f"{cause}, within {searched}")
    low, high = lower.frequency, upper.frequency
    digits = 4 + math.ceil(math.log10(high / (high - low))) if high > low else 6
    note = f"Edges at {named}: {span(low, high, digits)}."
    if (inside := lower.beyond + upper.beyond - 1) < _FEWEST_ACROSS_A_BAND:
        note += f" Only {inside} of the points lie between them; sweep more."
    value = factors[0] * low + factors[1] * high
    taken = Taken(value, None, (low + high) / 2, ((low, cut), (high, cut)), note)
    if not reading.uncertain:
        return taken
    errors, edges = reading.errors.sampled(samples), {lower: factors[0], upper: factors[1]}
    interval = edges_interval(f, heights, errors, edges, from_peak=level is None)
    return replace(taken, interval=interval)


def _extreme_size(reading: Reading, samples: Samples, sign: int) -> Interval:
    """Return the inner and the outer bound. A size's errors stay normal where those of dB do not."""
    sizes, errors = np.abs(reading.path.value), reading.size_errors.sampled(samples)
    if not np.isfinite(errors.sigma).all():
        return math.nan, math.nan
    if sign > 0:
        across = reading.noise_across
        sizes = np.sqrt(np.maximum(sizes**2 - _ACROSS * across**2, 0))
    # Between points it is the quantity that is linear, and not the size.
    at = samples.of(sizes)
    for k in np.flatnonzero(samples.share):
        trials = np.linspace(*np.sort(sizes[[samples.below[k], samples.above[k]]]), 257)
        wanted = samples.of(reading.read(sizes))[k]
        at[k] = np.interp(wanted, np.nan_to_num(reading.read(trials)), trials)
    inner = max(sign * maximum_floor(sign * at, errors).low, 0.0)
    outer = reading.curve.high if sign > 0 else reading.curve.low
    assert outer is not None
    return float(reading.read(np.array([inner]))[0]), sign * float((sign * samples.of(outer)).max())


def _is_known(errors: Errors, values: Real, reading: Reading, samples: Samples) -> bool:
    """Tell whether first-order errors describe every sample."""
    finite = np.isfinite(values + errors.sigma).all()
    return bool(finite and not samples.touch(_near_zero(reading)).any())


def _reaches(reading: Reading) -> tuple[Real, Real]:
    curve = reading.curve
    assert curve.low is not None and curve.high is not None
    return curve.value - curve.low, curve.high - curve.value


def _near_zero(reading: Reading) -> Mask:
    """Mark the points where a size or a phase is lost in its own uncertainty."""
    if not reading.kind.of_size and reading.kind.unit not in ("deg", "s"):
        return np.zeros(reading.f.size, bool)
    return np.asarray(np.abs(reading.path.value) < _NEAR_ZERO * reading.size_errors.sigma)


def _noise_bias(reading: Reading) -> Real:
    """Return the mean shift that noise gives a curved quantity. It does not average away."""
    if reading.kind.unit in ("deg", "s") or callable(reading.kind.of):
        return np.zeros(reading.f.size)
    z = reading.path.value
    turn = np.sqrt(2) * np.exp(1j * np.angle(z))
    steps = [turn * reading.size_errors.scatter, 1j * turn * reading.noise_across]
    around = [reading.read(z + sign * step) for step in steps for sign in (1, -1)]
    return np.asarray(np.mean(around, axis=0) - reading.value)
