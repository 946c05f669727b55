"""From an even sweep that starts near zero to the real response that a step would show."""

import numpy as np

from vnabench.network.arrays import Complex, Real

#: The share of the range within which echoes survive being moved to a harmonic grid.
SAFE_RANGE = 0.8
_TAPS = 32
_OVERSAMPLING = 8


def is_harmonic(first: float) -> bool:
    """`first` is the lowest frequency, in steps."""
    return abs(first - round(first)) < 1e-3


def impulse_over_range(first: float, s: Complex, shape: float) -> Real:
    """Return the share of a step that returns in each of many even slices of the range.

    `shape` is that of the Kaiser window.
    """
    lowest, known = _on_harmonics(first, s)
    count = lowest + known.size
    window = np.kaiser(2 * count - 1, shape)[count - 1 :]
    spectrum = np.concatenate([np.zeros(lowest), known]) * window
    impulse = np.fft.irfft(spectrum, 2 * _OVERSAMPLING * count)
    return impulse - _baseline(impulse, lowest) if lowest else impulse


def _on_harmonics(first: float, s: Complex) -> tuple[int, Complex]:
    """Return the lowest whole multiple of the step that is known, and the values from there on.

    A spline would lose far echoes, which turn fast. This interpolation assumes only that the
    response is real, and lies within the safe part of the range.
    """
    if is_harmonic(first):
        return round(first), s
    lowest = 1 if first < 1 else int(np.ceil(first)) + 1
    targets = np.arange(lowest, int(first + s.size - 1) + 1)
    places = first + np.arange(s.size + _TAPS)
    values = np.pad(s, (0, _TAPS))  # the window hides the top of the band
    places = np.concatenate([-places[_TAPS::-1], places])
    values = np.concatenate([values[_TAPS::-1].conj(), values])
    taps = np.searchsorted(places, targets)[:, None] + np.arange(-_TAPS // 2, _TAPS // 2)
    # Clear of the mirrored points, every target has the same weights.
    offsets = (places[taps] - targets[:, None])[:_TAPS]
    among = _correlation(offsets[:, None, :] - offsets[:, :, None]) + 1e-6 * np.eye(_TAPS)
    weights = np.linalg.solve(among, _correlation(-offsets)[:, :, None])[:, :, 0]
    rows = np.minimum(np.arange(targets.size), len(weights) - 1)
    return lowest, np.sum(weights[rows] * values[taps], axis=1)


def _correlation(steps: Real) -> Complex:
    """Between frequencies so many steps apart, for echoes anywhere in the safe range."""
    early, late = -0.02, SAFE_RANGE
    return np.asarray(
        np.sinc(steps * (late - early)) * np.exp(-1j * np.pi * steps * (late + early))
    )


def _baseline(impulse: Real, missing: int) -> Real:
    """Return what the lowest harmonics, which were not swept, must take away.

    Between echoes nothing returns, so they are those that leave the least absolute response.
    """
    angles = np.outer(np.arange(impulse.size) / impulse.size, 2 * np.pi * np.arange(missing))
    basis = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])
    rows, response = basis[:: _OVERSAMPLING // 2], impulse[:: _OVERSAMPLING // 2]
    weights = np.ones(response.size)
    for _ in range(40):
        weighted = rows.T * weights
        amounts = np.linalg.solve(weighted @ rows, weighted @ response)
        left = np.abs(response - rows @ amounts)
        # Cauchy's weights: a plain mean of the quiet part, on which an echo has no pull.
        weights = 1 / (1 + (left / (3 * np.median(left) + 1e-300)) ** 2)
    return np.asarray(basis @ amounts)
