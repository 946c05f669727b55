"""Two fixtures from their measurement back to back, by the 2x-thru method of IEEE 370."""

import numpy as np

from vnabench.analysis.time_domain import check_grid, grid_step, largest_echo
from vnabench.errors import InputError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network, checked_network
from vnabench.network.grid import bands, describe_bands, describe_grid
from vnabench.network.references import renormalize
from vnabench.units import format_quantity

# At the top of the band. In a shorter thru the echoes of the two launches overlap.
_FEWEST_WAVELENGTHS = 3
# Turns of the thru's phase across which a spline can be trusted: at zero, and between points.
_LARGEST_GAP = 0.125
_MOST_ECHOES = 32


def split_thru(thru: Network) -> tuple[Network, Network]:
    """Return the fixtures of ports 1 and 2, each with its port 2 at the device.

    The frequencies must be evenly spaced and start near zero. The method takes the two to have the
    same delay and loss, and to meet in a uniform line.
    """
    from skrf.calibration.deembedding import IEEEP370_SE_NZC_2xThru

    f = checked_network(thru, 2, "two fixtures back to back").f
    check_grid(f, what="IEEE 370")
    if not np.isfinite(thru.s).all() or not (thru.s[:, 1, 0].all() and thru.s[:, 0, 1].all()):
        raise InputError("IEEE 370 needs all four entries of the thru, at every frequency")
    z0 = float(np.abs(thru.z0[0, 0]))
    s = renormalize(thru, z0).s
    _check_thru(Network(f, s))
    # scikit-rf wants exact multiples of the step, and extrapolates coarsely to get them.
    count = round(f[-1] / (f[-1] - f[0]) * (f.size - 1))
    padded = _padded(_resampled(f, s, np.arange(1, count + 1) * f[-1] / count))
    multiples = np.arange(1.0, len(padded) + 1)
    harmonics = multiples * f[-1] / count
    even = Network(multiples * np.ceil(harmonics[0]), padded, z0)
    split = IEEEP370_SE_NZC_2xThru(dummy_2xthru=even.to_skrf(), z0=z0)
    left, right = (
        Network(f, _resampled(harmonics, side.s, f), z0, flagged=thru.flagged)
        for side in (split.s_side1, split.s_side2)
    )
    return left, right


def _padded(s: Complex) -> Complex:
    """Continue the echoes past the top of the band, by linear prediction.

    The cut in time rings where the data end. This moves that into points which are then dropped.
    """
    count = len(s)
    more, order = count // 4, min(count // 4, _MOST_ECHOES)
    padded = np.pad(s, ((0, more), (0, 0), (0, 0)))
    # Lags that together span the top quarter of the band, however fine the sweep is.
    lags = np.arange(1, order + 1) * (more // order)
    known = np.arange(max(lags[-1], count // 3), count)
    for i, j in np.ndindex(2, 2):
        trace = padded[:, i, j]
        weights = np.linalg.lstsq(trace[known[:, None] - lags], trace[known], rcond=1e-6)[0]
        largest = np.abs(trace).max()
        for k in range(count, count + more):
            value = trace[k - lags] @ weights
            trace[k] = value * largest / abs(value) if abs(value) > largest else value
    return padded


def _resampled(f: Real, s: Complex, wanted: Real) -> Complex:
    """A real network at -f is the conjugate of that at f, so the gap at zero is bridged too."""
    from scipy.interpolate import CubicSpline

    above = f > 0
    spline = CubicSpline(np.r_[-f[above][::-1], f], np.concatenate([s[above][::-1].conj(), s]))
    return np.asarray(spline(wanted), dtype=np.complex128)


def _check_thru(thru: Network) -> None:
    f, step, delay = thru.f, grid_step(thru.f), largest_echo(thru, "S21").time
    steps = f[0] / step
    on_harmonics = steps < 1.5 and abs(steps - round(steps)) < 1e-3
    if not delay * step < (0.4 if on_harmonics else 2 * _LARGEST_GAP):
        raise InputError("the thru has no clear delay, or too few points for its length")
    if not on_harmonics and (f[0] * delay > _LARGEST_GAP or f[0] > max(f[-1] / 20, 2 * step)):
        start = format_quantity(float(f[-1] / f.size), "frequency")
        raise InputError(
            f"IEEE 370 needs a sweep that starts near zero, and the thru has {describe_grid(f)}; "
            f"start at {start}"
        )
    if delay * f[-1] < _FEWEST_WAVELENGTHS:
        warn(
            "fixture-doubtful",
            f"The thru is {max(delay * f[-1], 0):.1f} wavelengths long at the top of the band, and "
            f"IEEE 370 needs {_FEWEST_WAVELENGTHS} to tell its halves apart.",
        )
    size = np.abs(thru.s)
    if (poor := size[:, [0, 1], [0, 1]].max(axis=1) > size[:, 1, 0]).any():
        text = f"The thru reflects more than it transmits at {describe_bands(f, poor)}"
        warn("fixture-doubtful", f"{text}, where IEEE 370 does not hold.", bands(f, poor))
