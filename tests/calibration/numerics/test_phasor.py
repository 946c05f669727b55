"""The table of phasors beside the complex exponential."""

import numpy as np
import pytest

from vnabench.calibration.numerics.least_squares import phasor


@pytest.mark.parametrize("points", [10, 50_000])
@pytest.mark.parametrize("reach", [1e-3, 7, 1e4])
def test_a_phasor_is_the_exponential_to_rounding(points, reach):
    phase = np.random.default_rng(1).uniform(-reach, reach, points)
    assert np.abs(phasor(phase) - np.exp(1j * phase)).max() < 3e-15 + 4e-16 * reach


def test_a_missing_phase_spoils_no_other():
    phase = np.linspace(-9, 9, 5000)
    phase[7] = np.nan
    assert np.flatnonzero(np.isnan(phasor(phase))).tolist() == [7]
