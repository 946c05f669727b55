import warnings

import numpy as np
import pytest

from tests.calibration.sliding.bench import (
    BAND,
    MISMATCHED,
    STEPS,
    WR90,
    WU,
    C,
    device,
    error_over_bound,
    guide_gamma,
    measure,
    short,
)
from vnabench import Coax, VnabenchWarning, Waveguide
from vnabench.calibration import sliding_short

pytestmark = pytest.mark.filterwarnings("error", "ignore:The sign of S21")

RULER = np.array([0, 21, 66, 81, 84, 93, 117, 123, 171, 192]) * 1e-3
WIDE = np.linspace(3e9, 18e9, 61)
AIR = 2j * np.pi * WIDE / C


def position_errors(rng, size=50e-6):
    """A common offset only moves the reference plane, and no fit can see it."""
    errors = rng.normal(size=8) * size
    return errors - errors.mean()


@pytest.mark.parametrize("values", [WU, MISMATCHED])
@pytest.mark.parametrize(
    ("f", "positions", "line", "gamma"),
    [
        (WIDE, RULER, Coax(), AIR * 1.2 + 1.5),
        (WIDE, RULER, Coax(2.1), AIR),
        (WIDE, RULER[[0, 1, 2, 4, 5]], Coax(), AIR * 1.45 * (1 + WIDE / 3e12)),
        (WIDE[20:], STEPS, Coax(), AIR[20:] * 1.3),
        (BAND, STEPS[::2] * 1.1, WR90, guide_gamma(BAND, 24e-3) + 0.5),
        (BAND, RULER, Waveguide("WR-112"), guide_gamma(BAND)),
        (BAND[:1], STEPS * 4, WR90, guide_gamma(BAND[:1]) * 1.1),
    ],
)
def test_gamma_is_found_from_a_line_that_is_well_off(f, positions, line, gamma, values):
    s = device(f, values)
    readings = measure(f, s, positions, gamma)
    with warnings.catch_warnings(action="ignore", category=VnabenchWarning):
        result = sliding_short(readings, positions, line, fit_propagation=True)
    good = ~result.flagged
    assert good.mean() > 0.8
    assert result.gamma[good] == pytest.approx(gamma[good], rel=1e-8)
    assert np.abs(result.network.s**2 - s**2)[good].max() < 1e-8


def test_noise_does_not_send_gamma_to_an_alias():
    f, positions = np.linspace(2e9, 18e9, 801), np.arange(8) * 0.01
    gamma = 2.1j * np.pi * f / C
    readings = measure(f, None, positions, gamma, noise=3e-3)
    with pytest.warns(VnabenchWarning, match="ill-conditioned"):
        result = sliding_short(readings, positions, Coax(), fit_propagation=True)
    assert result.flagged.mean() < 0.2
    assert np.abs(result.gamma - gamma)[~result.flagged].max() < 3


@pytest.mark.parametrize("method", ["likelihood", "circle"])
def test_exact_readings_give_the_positions_exactly(method):
    errors = position_errors(np.random.default_rng(0), 300e-6)
    readings = measure(positions=STEPS + errors)
    result = sliding_short(readings, STEPS, WR90, fit_positions=True, method=method)
    assert result.corrections == pytest.approx(errors, abs=1e-12)
    assert result.positions == pytest.approx(STEPS + errors, abs=1e-12)


def test_gamma_and_positions_together():
    errors = position_errors(np.random.default_rng(1))
    errors -= np.polyval(np.polyfit(STEPS, errors, 1), STEPS)
    gamma = guide_gamma(BAND, 22.5e-3) + 0.3
    readings = measure(positions=STEPS + errors, gamma=gamma)
    result = sliding_short(readings, STEPS, WR90, fit_positions=True, fit_propagation=True)
    assert result.corrections == pytest.approx(errors, abs=1e-11)
    assert result.gamma == pytest.approx(gamma, rel=1e-8)


def test_self_calibration_reaches_the_bound_of_perfect_positions():
    rng, s, g = np.random.default_rng(2), device(BAND, delay=0), short(STEPS, guide_gamma(BAND))
    ratios = []
    for seed in range(30):
        readings = measure(s=s, positions=STEPS + position_errors(rng), noise=1e-3, seed=seed)
        fits = (
            sliding_short(readings, STEPS, WR90, fit_positions=x, diagnose=False)
            for x in (False, True)
        )
        ratios.append([error_over_bound(x.network.s, s, g, 1e-3) for x in fits])
    plain, corrected = np.sqrt(np.mean(np.square(ratios), axis=0))
    assert plain.min() > 4
    assert corrected.max() < 1.1


def test_a_whole_band_determines_the_positions_behind_a_large_mismatch():
    s = device(BAND, (-0.9 * np.exp(-2.58j), 0.3, 0.9 * np.exp(2.58j)), delay=50e-12)
    errors = position_errors(np.random.default_rng(3))
    readings = measure(s=s, positions=STEPS + errors)
    result = sliding_short(readings, STEPS, WR90, fit_positions=True)
    assert result.corrections == pytest.approx(errors, abs=1e-10)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("f", [np.array([1e10]), np.linspace(10e9, 10.05e9, 51)])
def test_a_narrow_band_is_reported_and_does_no_harm(f, noise):
    readings = measure(f, positions=STEPS + position_errors(np.random.default_rng(3)), noise=noise)
    with pytest.warns(VnabenchWarning, match="too narrow to determine the positions: 2 of their 7"):
        result = sliding_short(readings, STEPS, WR90, fit_positions=True)
    assert np.abs(result.corrections).max() < 200e-6
