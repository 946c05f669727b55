"""One number from a curve: a value, an extreme, a mean, a ripple, a bandwidth or a centre."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vnabench.analysis.bands import Samples
from vnabench.analysis.curve_errors import Errors
from vnabench.analysis.edges import edges_interval, find_edge
from vnabench.analysis.extremes import maximum_ceiling, maximum_floor, ripple_interval
from vnabench.analysis.quantities import Readout
from vnabench.analysis.wording import amount
from vnabench.network.arrays import Mask, Real
from vnabench.network.grid import span
from vnabench.network.intervals import COVERAGE

Interval = tuple[float, float]

# Within this many standard deviations of zero, a size is far from normal.
_NEAR_ZERO = 4.0
# An error across a complex number adds to its size; so many variances cover that in a long sweep.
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


def take_value(readout: Readout, samples: Samples) -> Taken:
    value, f = float(_values_at(readout, samples)[0]), float(samples.f[0])
    taken = Taken(value, None, f, ((f, value),))
    if not readout.uncertain:
        return taken
    below, above = (float(samples.of(reach)[0]) for reach in _reaches(readout))
    if not samples.touch(_near_zero(readout))[0]:
        # Between two points their noise averages, and what they share does not.
        errors, weights = readout.errors, samples.spread(np.ones(1), readout.f.size)
        exact = COVERAGE * errors.of_sum(weights)
        if np.isfinite(exact) and 0 < (mean := (below + above) / 2) < math.inf:
            below, above = below * exact / mean, above * exact / mean
    if math.isinf(value):
        low, high = (samples.of(end)[0] for end in _ends(readout))
        return replace(taken, interval=(low, high))
    return replace(taken, interval=(value - below, value + above))


def take_mean(readout: Readout, samples: Samples) -> Taken:
    """The mean over frequency, by trapezoids, so that it does not depend on the spacing."""
    joined = samples.below[1:] - samples.above[:-1] <= 1
    steps = np.pad(np.diff(samples.f) * joined, 1)
    shares = steps[:-1] + steps[1:] if steps.any() else np.ones(samples.f.size)
    shares /= shares.sum()
    value = float(shares @ _values_at(readout, samples))
    taken = Taken(value, marks=tuple((float(f), value) for f in samples.f[[0, -1]]))
    if not readout.uncertain:
        return taken
    weights = samples.spread(shares, readout.f.size)
    faint = _near_zero(readout) & (weights > 0)
    clear = np.where(faint, 0, weights)
    reach = COVERAGE * readout.errors.of_sum(clear)
    middle = value - float(clear[clear > 0] @ _noise_bias(readout)[clear > 0])
    below, above = (reach + float(weights[faint] @ each[faint]) for each in _reaches(readout))
    return replace(taken, interval=(middle - below, middle + above))


def take_extreme(readout: Readout, samples: Samples, sign: int) -> Taken:
    """The maximum for a `sign` of 1, and the minimum for -1."""
    values = _values_at(readout, samples)
    best = int((sign * values).argmax())
    value, f = float(values[best]), float(samples.f[best])
    taken = Taken(value, None, f, ((f, value),))
    if not readout.uncertain:
        return taken
    if readout.kind.of_size:
        inner, outer = _extreme_size(readout, samples, sign)
    elif _is_known(errors := readout.errors.sampled(samples), values, readout, samples):
        inner = sign * maximum_floor(sign * values, errors).low
        outer = sign * maximum_ceiling(sign * values, errors)
    else:
        inner = outer = math.nan
    return replace(taken, interval=(inner, outer) if sign > 0 else (outer, inner))


def take_ripple(readout: Readout, samples: Samples) -> Taken:
    values = _values_at(readout, samples)
    ends = [int(values.argmax()), int(values.argmin())]
    marks = tuple((float(samples.f[k]), float(values[k])) for k in ends)
    high, low = (f"{amount(x, readout.kind.unit, 5)} at {span(f, f)}" for f, x in marks)
    taken = Taken(marks[0][1] - marks[1][1], marks=marks, note=f"From {low} to {high}.")
    if not readout.uncertain:
        return taken
    if samples.f.size == 1:
        return replace(taken, interval=(0.0, 0.0))
    if _is_known(errors := readout.errors.sampled(samples), values, readout, samples):
        return replace(taken, interval=ripple_interval(values, errors))
    top, bottom = (take_extreme(readout, samples, sign).interval for sign in (1, -1))
    assert top is not None
    assert bottom is not None
    return replace(taken, interval=(max(top[0] - bottom[1], 0.0), top[1] - bottom[0]))


def take_edges(
    readout: Readout,
    samples: Samples,
    trusted: Mask,
    factors: tuple[float, float],
    *,
    drop: float | None,
    level: float | None,
) -> Taken:
    """A weighted sum of the two edges: `drop` below the peak, or at `level` around the minimum."""
    f, unit, values = samples.f, readout.kind.unit, np.full(samples.f.size, np.nan)
    values[trusted] = _values_at(readout, samples.only(trusted))
    sign, summit = (-1, "minimum") if drop is None else (1, "peak")
    peak = int(np.nanargmax(sign * values))
    cut = float(values[peak] - (drop or 0) if level is None else level)
    heights, named = sign * (values - cut), amount(cut, unit, 5)
    top = f"the {summit} ({amount(values[peak], unit, 5)} at {span(f[peak], f[peak])})"
    if not heights[peak] >= 0:
        return Taken(math.nan, note=f"{top} does not reach {named}")
    lower, upper = (find_edge(f, heights, peak, step) for step in (-1, 1))
    if lower is None or upper is None:
        which = "both edges" if lower is upper else f"the {'upper' if lower else 'lower'} edge"
        searched = "the trusted points of " * (not trusted.all()) + span(f[0], f[-1])
        lie = "lie" if lower is upper else "lies"
        return Taken(math.nan, note=f"{which} at {named} around {top} {lie} outside {searched}")
    low, high = lower.frequency, upper.frequency
    digits = 4 + math.ceil(math.log10(high / (high - low))) if high > low else 6
    note = f"Edges at {named}: {span(low, high, digits)}."
    if (inside := lower.beyond + upper.beyond - 1) < _FEWEST_ACROSS_A_BAND:
        note += f" Only {inside} of the points lie between them; sweep more."
    value = factors[0] * low + factors[1] * high
    taken = Taken(value, None, (low + high) / 2, ((low, cut), (high, cut)), note)
    if not readout.uncertain:
        return taken
    errors, edges = readout.errors.sampled(samples), {lower: factors[0], upper: factors[1]}
    interval = edges_interval(f, heights, errors, edges, from_peak=level is None)
    return replace(taken, interval=interval)


def _values_at(readout: Readout, samples: Samples) -> Real:
    """Return the curve at some samples. A phase is unwrapped, and its mean is kept `near`."""
    if readout.kind.unit != "deg":
        return samples.of(readout.value)
    phase = np.unwrap(samples.of(readout.value, period=360), period=360)
    return np.asarray(phase - 360 * np.round((phase.mean() - readout.near) / 360))


def _extreme_size(readout: Readout, samples: Samples, sign: int) -> Interval:
    """Return the inner and outer bound. A size's errors stay normal where those of dB do not."""
    sizes, errors = np.abs(readout.path.value), readout.size_errors.sampled(samples)
    if not np.isfinite(errors.sigma).all():
        return math.nan, math.nan
    # First order is not enough across a small size. Noise there only ever adds to the size.
    across = readout.errors_across
    variance = across.sigma**2 if sign > 0 else (across.sigma**2 - across.scatter**2) / 2
    sizes = np.sqrt(np.maximum(sizes**2 - sign * _ACROSS * variance, 0))
    # Between points it is the quantity that is linear, and not the size.
    at = samples.of(sizes)
    for k in np.flatnonzero(samples.share):
        ends = sizes[[samples.below[k], samples.above[k]]]
        trials = np.linspace(ends.min(), ends.max(), 257)
        wanted = samples.of(readout.read(sizes))[k]
        at[k] = np.interp(wanted, np.nan_to_num(readout.read(trials)), trials)
    inner = max(sign * maximum_floor(sign * at, errors).low, 0.0)
    low, high = _ends(readout)
    outer = high if sign > 0 else low
    return float(readout.read(np.array([inner]))[0]), sign * float((sign * samples.of(outer)).max())


def _is_known(errors: Errors, values: Real, readout: Readout, samples: Samples) -> bool:
    """Tell whether first-order errors describe every sample."""
    finite = np.isfinite(values + errors.sigma).all()
    return bool(finite and not samples.touch(_near_zero(readout)).any())


def _ends(readout: Readout) -> tuple[Real, Real]:
    curve = readout.curve
    assert curve.low is not None
    assert curve.high is not None
    return curve.low, curve.high


def _reaches(readout: Readout) -> tuple[Real, Real]:
    low, high = _ends(readout)
    return readout.curve.value - low, high - readout.curve.value


def _near_zero(readout: Readout) -> Mask:
    """Mark the points where a size or a phase is lost in its own uncertainty."""
    if not readout.kind.of_size and readout.kind.unit not in ("deg", "s"):
        return np.zeros(readout.f.size, bool)
    return np.asarray(np.abs(readout.path.value) < _NEAR_ZERO * readout.size_errors.sigma)


def _noise_bias(readout: Readout) -> Real:
    """Return the mean shift that noise gives a curved quantity. It does not average away."""
    if readout.kind.unit in ("deg", "s") or callable(readout.kind.of):
        return np.zeros(readout.f.size)
    z = readout.path.value
    turn = np.sqrt(2) * np.exp(1j * np.angle(z))
    steps = [turn * readout.size_errors.scatter, 1j * turn * readout.errors_across.scatter]
    around = [readout.read(z + sign * step) for step in steps for sign in (1, -1)]
    return np.asarray(np.mean(around, axis=0) - readout.value)
