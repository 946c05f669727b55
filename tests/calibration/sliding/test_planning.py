import re

import numpy as np
import pytest

from tests.calibration.sliding.bench import (
    BAND,
    STEPS,
    WR90,
    C,
    guide_gamma,
    short,
)
from vnabench import Coax, InputError, Waveguide
from vnabench.calibration import check_positions, plan_positions


def worst_gain(gamma, positions):
    g = short(positions, gamma).T
    jacobian = np.stack([g**0, g, g**2], axis=-1)
    inverse = np.linalg.inv(jacobian.conj().swapaxes(1, 2) @ jacobian)
    return np.sqrt(len(positions) * np.einsum("fii->f", inverse).real.max() / 3)


@pytest.mark.parametrize(("low", "high"), [(2e9, 18e9), (0.5e9, 2e9)])
def test_wide_bands_with_a_travel_of_half_the_longest_wavelength(low, high):
    f, travel = np.linspace(low, high, 3001), C / low / 2
    positions = plan_positions(f, Coax(), 8, travel)
    assert worst_gain(2j * np.pi * f / C, positions) < 1.2
    assert positions[0] >= 0
    assert positions[-1] <= travel
    assert positions * 1e5 == pytest.approx(np.round(positions * 1e5), abs=1e-6)


def test_a_plan_repeats_and_keeps_to_the_stage():
    plans = [plan_positions(BAND, WR90, 5, 0.02, resolution=5e-4, start=0.0123) for _ in range(2)]
    positions = plans[0]
    assert (positions == plans[1]).all()
    assert positions.shape == (5,)
    assert np.diff(positions).min() > 4e-4
    assert 0.0123 <= positions[0] < positions[-1] <= 0.0323
    assert positions / 5e-4 == pytest.approx(np.round(positions / 5e-4))
    assert check_positions(BAND, WR90, positions) == ()


def test_the_default_resolution_suits_a_tiny_guide():
    f = np.linspace(500e9, 750e9, 11)
    assert worst_gain(guide_gamma(f, 381e-6), plan_positions(f, Waveguide("WR-1.5"))) < 1.05


def test_frequencies_too_low_for_the_travel_do_not_spoil_the_rest():
    f = np.linspace(0, 6e9, 31)
    assert worst_gain(2j * np.pi * f[10:] / C, plan_positions(f, Coax(), 8, 0.08)) < 2.5


def test_poor_positions_are_named_with_a_spacing_that_works():
    (warning,) = check_positions(BAND, WR90, np.arange(8) * 0.01)
    assert re.search(r"poor at 9\.\d+ GHz to 10\.\d+ GHz", warning)
    spacing = float(re.search(r"spacing of ([\d.]+) mm", warning)[1]) * 1e-3
    assert worst_gain(guide_gamma(BAND), np.arange(8) * spacing) < 1.3


def test_a_band_too_wide_for_equal_steps_says_so():
    (warning,) = check_positions(np.linspace(0, 18e9, 101), Coax(), STEPS)
    assert "No equal spacing" in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 2}, "at least three"),
        ({"count": 4.5}, "at least three"),
        ({"travel": 0}, "travel must be more than 0"),
        ({"travel": 5e-3, "resolution": 1e-3}, "no room for 8"),
        ({"f": [5e9]}, "cutoff"),
        ({"f": [0], "line": Coax()}, "0 Hz"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        plan_positions(**{"f": BAND, "line": WR90, **options})


def test_two_distinct_positions_are_refused():
    with pytest.raises(InputError, match="three distinct positions"):
        check_positions(BAND, WR90, [0, 0.01, 0.01])
