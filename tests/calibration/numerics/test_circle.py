import numpy as np
import pytest
from scipy.optimize import least_squares

from tests.calibration.sliding.bench import BAND, STEPS, device, gaussian, guide_gamma, seen, short
from vnabench import InputError, VnabenchWarning
from vnabench.calibration import fit_circle

METHODS = ["wu", "taubin", "geometric"]


def arcs(count, turn, noise):
    points = 2 - 1j + 0.5 * np.exp(1j * np.linspace(0, turn, 12))
    return points + gaussian(np.random.default_rng(0), (count, 12), noise)


@pytest.mark.parametrize("method", METHODS)
def test_wus_published_circle(method):
    readings = seen(device(BAND, delay=0), short(STEPS, guide_gamma(BAND)))
    circle = fit_circle(readings.T, method=method)
    assert np.abs(circle.center - (-0.3529 + 0.0106j)).max() < 2e-4
    assert np.abs(circle.radius - 0.6112).max() < 2e-4
    assert circle.residual.max() < 1e-12


@pytest.mark.parametrize("method", METHODS)
def test_shapes_follow_the_leading_axes(method):
    assert fit_circle(arcs(6, 4, 0.01).reshape(2, 3, 12), method).radius.shape == (2, 3)
    one = fit_circle([1e6 + 1, 1e6 + 1j, 1e6 - 1], method)
    assert isinstance(one.radius, float)
    assert (one.center, one.radius) == pytest.approx((1e6, 1), abs=1e-9)


def test_wu_solves_his_linear_problem():
    z = arcs(1, 2, 0.02)[0]
    a, b, d = np.linalg.lstsq(np.c_[z.real, z.imag, np.ones(12)], -(np.abs(z) ** 2))[0]
    circle = fit_circle(z)
    assert circle.center == pytest.approx(-(a + 1j * b) / 2)
    assert circle.radius == pytest.approx(np.sqrt(a * a + b * b - 4 * d) / 2)


def test_the_geometric_fit_minimises_distances():
    points = arcs(10, 1.5, 0.02)
    for z, found in zip(points, fit_circle(points, "geometric").residual, strict=True):
        best = least_squares(lambda x, z=z: np.abs(z - x[0] - 1j * x[1]) - x[2], [2, -1, 0.5])
        assert found == pytest.approx(np.sqrt(2 * best.cost / 12), rel=1e-6)


def test_only_wus_fit_shrinks_a_short_noisy_arc():
    bias = {x: np.median(fit_circle(arcs(1000, 1.2, 0.015), x).radius) - 0.5 for x in METHODS}
    assert bias["wu"] < -0.03
    assert max(abs(bias["taubin"]), abs(bias["geometric"])) < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_collinear_and_equal_points_are_flagged(method):
    with pytest.warns(VnabenchWarning, match="2 of 3 sets"):
        circle = fit_circle([[0, 0.1 + 0.1j, 0.3 + 0.3j], [1, 1j, -1], [0.1, 0.1, 0.1]], method)
    assert circle.flagged.tolist() == [True, False, True]
    assert circle.radius == pytest.approx([np.nan, 1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("points", "method", "message"),
    [
        ([1, 1j], "wu", "three or more"),
        ([1, 1j, np.nan], "wu", "NaN"),
        ("abc", "wu", "numbers"),
        ([1, 1j, -1], "taubn", "did you mean 'taubin'"),
    ],
)
def test_bad_input(points, method, message):
    with pytest.raises(InputError, match=message):
        fit_circle(points, method)
