"""Echoes and impedance against distance. All of it needs evenly spaced frequencies."""

from dataclasses import dataclass

import numpy as np

from vnabench.analysis import low_pass
from vnabench.analysis.readings import Parameter, entry_of, usable_points, usable_stretch, variances
from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Mask, Real, real_number
from vnabench.network.core import Network
from vnabench.network.grid import bands, describe_bands, describe_grid
from vnabench.network.intervals import COVERAGE
from vnabench.network.lines import SPEED_OF_LIGHT
from vnabench.units import format_quantity

_FEWEST_POINTS = 16
# A point this share of a step out of place turns the farthest echo by 0.4 degrees.
_EVEN = 1e-3
# Kaiser windows: side lobes of -44 dB, and of -74 dB for a second opinion.
_WINDOW, _SMOOTHER_WINDOW = 6.0, 10.0
# In resolutions: an echo at the reference plane begins this long before zero.
_LEAD = 3
_MOST_STEPS_MISSING = 20
# The highest of many peaks of noise is under 4 times their median.
_ABOVE_NOISE = 4.5


@dataclass(frozen=True, eq=False, kw_only=True)
class _AlongLine:
    #: In metres: the distance that 1/span stands for. Echoes part at about twice this.
    resolution: float
    #: In metres: the distance that 1/step stands for. An echo beyond it shows that much nearer.
    range: float
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class ImpedanceProfile(_AlongLine):
    """Ohms against metres, and the step response `reflection` that they come from."""

    distance: Real
    impedance: Real
    reflection: Real


@dataclass(frozen=True, eq=False)
class ImpulseResponse(_AlongLine):
    """Complex `response` against seconds and metres. A lone echo peaks at its own size."""

    time: Real
    distance: Real
    response: Complex


@dataclass(frozen=True, eq=False)
class Echo(_AlongLine):
    """An echo; NaN if there is none. `interval` is that of `distance`, if it is known."""

    distance: float = np.nan
    time: float = np.nan
    magnitude: float = np.nan
    interval: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class _Trace:
    """The stretch of an entry that can be transformed."""

    entry: tuple[int, int]
    used: Mask
    f: Real
    s: Complex
    speed: float  # metres of distance for each second of delay
    findings: tuple[Finding, ...]

    @property
    def span(self) -> float:
        return float(self.f[-1] - self.f[0])

    @property
    def step(self) -> float:
        return grid_step(self.f)

    @property
    def scales(self) -> tuple[float, float]:
        return self.speed / self.span, self.speed / self.step


def grid_step(f: Real) -> float:
    return float(f[-1] - f[0]) / (f.size - 1)


def check_grid(f: Real, *, profile: bool = False, what: str = "the time domain") -> None:
    """Refuse frequencies that cannot be transformed. A `profile` must also start near zero."""
    if f.size < _FEWEST_POINTS:
        raise InputError(f"{what} needs {_FEWEST_POINTS} points or more, not {f.size}")
    even, step = np.linspace(f[0], f[-1], f.size, retstep=True)
    if np.abs(f - even).max() > _EVEN * step:
        raise InputError(
            f"{what} needs evenly spaced frequencies, and these are not ({describe_grid(f)}); "
            "use a linear sweep"
        )
    if profile and not _starts_near_zero(f):
        start = format_quantity(float(f[-1] / f.size), "frequency")
        raise InputError(
            f"impedance against distance needs a sweep that starts near zero, and this has "
            f"{describe_grid(f)}; start at {start}, or ask for the distance to the largest echo"
        )


def check_velocity_factor(velocity_factor: float) -> float:
    if not 0 < (value := real_number(velocity_factor, "the velocity factor")) <= 1:
        raise InputError(f"a velocity factor lies above 0 and up to 1, as 0.66 does; not {value:g}")
    return value


def impulse_response(
    network: Network, parameter: Parameter = "S11", velocity_factor: float = 1.0
) -> ImpulseResponse:
    """Return the band-pass impulse response. A reflection's distance is one way."""
    trace = _trace(network, parameter, velocity_factor)
    time, response = _band_pass(trace)
    resolution, reach = trace.scales
    return ImpulseResponse(
        time,
        time * trace.speed,
        response,
        resolution=resolution,
        range=reach,
        findings=trace.findings,
    )


def largest_echo(
    network: Network, parameter: Parameter = "S11", velocity_factor: float = 1.0
) -> Echo:
    """Locate the highest peak of the impulse response. The sweep may start anywhere."""
    trace = _trace(network, parameter, velocity_factor)
    (times, response), (resolution, reach) = _band_pass(trace), trace.scales
    size = np.abs(response)
    # The lower quartile, which is 0.64 medians of noise, stays clear of echoes in a short sweep.
    floor = float(np.quantile(size, 0.25)) / 0.64
    if not size.max() > _ABOVE_NOISE * floor:
        none = Finding("no-echo", "No echo stands out from the noise.")
        return Echo(resolution=resolution, range=reach, findings=(*trace.findings, none))
    time, height, gains = _peak(trace, float(times[size.argmax()]), _WINDOW)
    distance, interval, findings = time * trace.speed, None, trace.findings
    if network.uncertain.known:
        measured = trace.used[usable_stretch(trace.used)]
        (variance,) = variances(network, trace.entry, trace.used, gains[None, measured])
        # Other echoes shift this one through the window's lobes. A second window shows how far.
        pull = abs(_peak(trace, time, _SMOOTHER_WINDOW)[0] - time)
        by = trace.speed * (COVERAGE * float(np.sqrt(variance)) + pull)
        interval = distance - by, distance + by
    peaks = (size > np.roll(size, 1)) & (size >= np.roll(size, -1))
    peaks[size.argmax()] = False
    if (rivals := np.flatnonzero(peaks & (size > 0.97 * height - 2 * floor))).size:
        other = format_quantity(times[rivals[size[rivals].argmax()]] * trace.speed, "length", 4)
        findings += (Finding("echoes-alike", f"An echo at {other} is about as large."),)
    return Echo(
        distance, time, height, interval, resolution=resolution, range=reach, findings=findings
    )


def impedance_profile(
    network: Network, parameter: Parameter = "S11", velocity_factor: float = 1.0
) -> ImpedanceProfile:
    """Return what a time-domain reflectometer would show. The sweep must start near zero.

    As on one, loss and the echoes before it mask the impedance of a later section.
    """
    row, column = entry_of(network, parameter)
    if row != column:
        raise InputError("impedance against distance needs a reflection, such as S11")
    check_grid(network.f, profile=True)
    if (network.z0[:, row] != (z0 := network.z0[0, row].real)).any():
        raise InputError("impedance against distance needs a real, constant reference; renormalize")
    trace = _trace(network, parameter, velocity_factor)
    if not _starts_near_zero(trace.f):
        raise InputError("impedance against distance needs the lowest points, which are flagged")
    first, (resolution, reach) = float(trace.f[0]) / trace.step, trace.scales
    impulse = low_pass.impulse_over_range(first, trace.s, _WINDOW)
    lead = round(impulse.size * _LEAD / 2 / trace.f.size)
    impulse = np.roll(impulse, lead)
    reflection = np.cumsum(impulse) - impulse / 2
    distance = (np.arange(impulse.size) - lead) * reach / impulse.size
    # Ripple takes an open or a short a little beyond what is possible.
    bounded = np.clip(reflection, -1, 1 - 1e-6)
    return ImpedanceProfile(
        distance,
        z0 * (1 + bounded) / (1 - bounded),
        reflection,
        resolution=resolution,
        range=reach,
        findings=(*trace.findings, *_profile_doubts(trace, first)),
    )


def _starts_near_zero(f: Real) -> bool:
    return bool(f[0] / grid_step(f) <= np.clip(f.size / 20, 2, _MOST_STEPS_MISSING) + _EVEN)


def _profile_doubts(trace: _Trace, first: float) -> list[Finding]:
    doubts, start = [], format_quantity(trace.step, "frequency")
    if first > 1 + _EVEN:
        text = (
            f"The sweep starts {first:.3g} steps above zero. What lies below is estimated, which "
            f"flattens slow changes of impedance; a start at {start} needs no estimate."
        )
        doubts.append(Finding("low-end-estimated", text))
    time, response = _band_pass(trace)
    share = time * trace.step
    late = (share > low_pass.SAFE_RANGE) & (share < 1 - 2 * _LEAD / trace.f.size)
    largest = np.abs(response[late]).max(initial=0)
    if not low_pass.is_harmonic(first) and largest > max(0.02, 0.02 * np.abs(response).max()):
        text = "An echo near the end of the range distorts the impedance; sweep more points."
        doubts.append(Finding("range-short", text))
    return doubts


def _trace(network: Network, parameter: Parameter, velocity_factor: float) -> _Trace:
    entry = entry_of(network, parameter)
    passes = 2 if entry[0] == entry[1] else 1
    speed = SPEED_OF_LIGHT * check_velocity_factor(velocity_factor) / passes
    check_grid(network.f)
    if (used := usable_points(network, entry)).sum() < _FEWEST_POINTS:
        raise InputError(f"the time domain needs {_FEWEST_POINTS} points that are not flagged")
    kept = usable_stretch(used)
    f, gaps = network.f[kept], ~used[kept]
    s, findings = np.interp(f, network.f[used], network.s[used, *entry]), []
    if gaps.any():
        text = f"The time domain bridges {describe_bands(f, gaps)}, which may add false echoes."
        findings.append(Finding("flagged-input", text, bands(f, gaps)))
    return _Trace(entry, used, f, s, speed, tuple(findings))


def _band_pass(trace: _Trace) -> tuple[Real, Complex]:
    window, size = np.kaiser(trace.f.size, _WINDOW), 8 * trace.f.size
    lead = 8  # one resolution, so that an echo at the reference plane does not wrap round
    time = (np.arange(size) - lead) / (size * trace.step)
    response = np.roll(np.fft.ifft(window * trace.s, size), lead) * size / window.sum()
    return time, response * np.exp(2j * np.pi * trace.f[0] * time)


def _peak(trace: _Trace, time: float, shape: float) -> tuple[float, float, Complex]:
    """Climb to a peak. Return its time, its height, and how the time moves with each point."""
    window = np.kaiser(trace.f.size, shape)
    rate, most = 2j * np.pi * (trace.f - trace.f.mean()), 0.25 / trace.span
    for _ in range(8):
        weights = window / window.sum() * np.exp(rate * time)
        value, slope, bend = (np.sum(weights * trace.s * rate**order) for order in range(3))
        curvature = abs(abs(slope) ** 2 + (value.conjugate() * bend).real)
        time += float(np.clip((value.conjugate() * slope).real / curvature, -most, most))
    gains = weights * (value.conjugate() * rate + slope.conjugate()) / curvature
    return time, float(abs(value)), gains
