import numpy as np
import pytest

import vnabench as vb
from vnabench import calibration as cal
from vnabench.calibration.numerics.monte_carlo import Draw, scatter
from vnabench.errors import InputError
from vnabench.network.uncertainty import STANDARDS

F = np.linspace(1e9, 2e9, 5)


def one_port(value):
    return vb.Network(F, np.full(F.size, value))


def test_a_square_has_its_known_variance_even_where_its_slope_is_zero():
    def squared(network):
        return network.replace(s=network.s**2)

    # Each part of (m + z)^2 has the variance 4 m^2 s^2 + 4 s^4.
    for mean in (0, 0.5):
        drawn = cal.monte_carlo(squared, one_port(mean).with_uncertainty(0.1), trials=1500)
        expected = (4 * mean**2 * 0.1**2 + 4 * 0.1**4) * np.eye(2)
        np.testing.assert_allclose(
            drawn.covariance.mean(axis=(0, 1, 2)), expected, atol=0.1 * expected[0, 0]
        )


def test_it_agrees_with_a_linear_calibration():
    ideals = [one_port(x).with_uncertainty(2e-3, STANDARDS) for x in (-1, 1, 0)]
    *measured, device = (
        one_port(0.05 + 0.8j * g / (1 - 0.1 * g)).with_uncertainty(1e-3) for g in (-1, 1, 0, 0.6j)
    )

    def solve(measured, ideals, sweeps):
        return cal.one_port(measured, ideals).correct(sweeps["device"])

    inputs = measured, ideals, {"device": device}
    linear, drawn = solve(*inputs), cal.monte_carlo(solve, *inputs, trials=400)
    size = linear.covariance.max()
    np.testing.assert_allclose(drawn.covariance, linear.covariance, atol=0.25 * size)
    np.testing.assert_allclose(drawn.s, linear.s, atol=0.3 * np.sqrt(size))


def test_a_shared_source_is_drawn_once():
    first = one_port(0.2).with_uncertainty(0.01)
    second, draw = first.replace(s=first.uncertain.rearranged(np.negative)), Draw(_rng())
    assert not np.allclose(draw(first).s, first.s)
    np.testing.assert_allclose(draw(first).s, -draw(second).s)
    assert draw(first).covariance is None


def test_only_noise_is_new_at_each_frequency():
    draw = Draw(_rng())
    assert np.unique(draw(one_port(0).with_uncertainty(0.01)).s).size == F.size
    assert np.unique(draw(one_port(0).with_uncertainty(0.01, STANDARDS)).s).size == 1


def test_scatter_is_the_sample_mean_and_covariance():
    parts = _rng().normal(size=(7, 2)) @ [[1, 0.5], [0, 2]]
    found = scatter(one_port(1e6 + x + 1j * y) for x, y in parts)
    np.testing.assert_allclose(found.covariance[0, 0, 0], np.cov(parts.T), rtol=1e-8)
    np.testing.assert_allclose(found.s[0, 0, 0] - 1e6, parts.mean(axis=0) @ [1, 1j], rtol=1e-8)


def test_the_seed_decides():
    network = one_port(0.2).with_uncertainty(0.01)
    first, again, other = (
        cal.monte_carlo(lambda x: x, network, trials=5, seed=seed).s for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_bad_input_is_named():
    network = one_port(0.2).with_uncertainty(0.01)
    with pytest.raises(InputError, match="no input has an uncertainty"):
        cal.monte_carlo(lambda x: x, one_port(0.2), trials=3)
    for trials in (1, 2.5):
        with pytest.raises(InputError, match="at least two trials"):
            cal.monte_carlo(lambda x: x, network, trials=trials)
    with pytest.raises(InputError, match="must return a Network"):
        cal.monte_carlo(lambda x: x.s, network)


def _rng():
    return np.random.default_rng(0)
