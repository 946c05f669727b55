import numpy as np
import pytest

from tests.calibration.sliding.bench import gaussian, inside_region
from vnabench import InputError, Network, VnabenchWarning
from vnabench.calibration import noise_from_repeats
from vnabench.calibration.noise import noise_from_residuals
from vnabench.network.uncertainty import STANDARDS, TRACE_NOISE, Source


def repeats(count, points=4000, sigma=1e-3, ports=1):
    f, rng = np.arange(1.0, points + 1), np.random.default_rng(0)
    return [Network(f, 0.5 + gaussian(rng, (points, ports, ports), sigma)) for _ in range(count)]


@pytest.mark.parametrize("count", [2, 5])
def test_regions_from_repeats_hold_95_percent_as_the_noise_varies(count):
    sigma = np.geomspace(1e-4, 1e-2, 4000)[:, None, None] * np.array([[1, 0.1], [0.1, 3]])
    mean = noise_from_repeats(repeats(count, sigma=sigma, ports=2))
    assert inside_region(mean, 0.5).mean(0) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("points", "freedom"), [(1, 2), (1, 10), (3, 2)])
def test_few_frequencies_widen_the_estimate(points, freedom):
    rng = np.random.default_rng(1)
    sigma = [noise_from_residuals(x, freedom)[0] for x in rng.chisquare(freedom, (3000, points))]
    held = 1 - np.exp(np.log(0.05) * np.square(sigma))
    assert held.mean() == pytest.approx(0.95, abs=0.01)


def test_a_spur_or_a_gap_leaves_its_neighbours_alone():
    squares = np.random.default_rng(2).chisquare(10, 200)
    squares[50], squares[51], squares[100] = 1e7, 1e3, np.nan
    sigma = noise_from_residuals(squares, 10)
    assert sigma[50] > 1000
    assert sigma[51] > 10
    assert np.isnan(sigma[100])
    assert np.delete(sigma, [50, 51, 100]) == pytest.approx(1, abs=0.2)


def test_shared_errors_stay_whole_and_stated_noise_is_not_counted_twice():
    shared = Source(STANDARDS)
    sweeps = [x.replace(s=x.uncertain.with_error(shared, 0.01)) for x in repeats(4)]
    budget = noise_from_repeats([x.with_uncertainty(1e-3) for x in sweeps]).budget
    assert budget[STANDARDS][..., 0, 0] == pytest.approx(1e-4)
    assert budget[TRACE_NOISE][..., 0, 0].mean() == pytest.approx(1e-6 / 4, rel=0.05)


def test_identical_sweeps_show_no_noise_rather_than_zero():
    with pytest.warns(VnabenchWarning, match="identical"):
        assert noise_from_repeats(repeats(1) * 2).covariance is None


def test_bad_input():
    with pytest.raises(InputError, match="too few readings to estimate noise"):
        noise_from_repeats(repeats(1))
    with pytest.raises(InputError, match="too few readings to estimate noise"):
        noise_from_residuals(np.zeros(5), 0)
    with pytest.raises(InputError, match="different frequency grids"):
        noise_from_repeats(repeats(1) + repeats(1, points=7))
    with pytest.raises(InputError, match="same ports"):
        noise_from_repeats(repeats(1) + repeats(1, ports=2))
