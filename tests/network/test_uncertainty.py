import numpy as np
import pytest
from numpy.testing import assert_allclose

from vnabench import InputError, Network
from vnabench import network as algebra
from vnabench.network.uncertainty import Source, Uncertain, propagate

OPERATIONS = {
    "renormalize": lambda x: algebra.renormalize(x, [30 + 5j, 80]),
    "move_planes": lambda x: algebra.move_planes(x, delays=[1e-10, 3e-10]),
    "cascade with itself": lambda x: algebra.cascade(x, x),
    "terminate": lambda x: algebra.terminate(x, {1: 0.7j}),
    "deembed": lambda x: algebra.deembed(x, algebra.series(x.f, 30 + 20j)),
    "select_ports": lambda x: algebra.select_ports(x, [2, 1]),
}


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_algebra_carries_the_covariance_as_monte_carlo_finds_it(rng, operation):
    s, trials = np.array([[0.2 + 0.1j, 0.6j], [0.7, -0.3j]]), 20_000
    stated = np.array([[4, 1.5], [1.5, 1]]) * 1e-6 * np.reshape([1, 2, 3, 4], (1, 2, 2, 1, 1))
    linear = operation(Network([1e9], [s], covariance=stated)).covariance[0]

    draws = np.linalg.cholesky(stated) @ rng.normal(size=(trials, 2, 2, 2, 1))
    results = operation(Network(1e9 + np.arange(trials) * 1e-3, s + draws[..., 0] @ [1, 1j])).s
    parts = np.stack([results.real, results.imag], axis=-1)
    parts -= parts.mean(axis=0)
    found = np.einsum("t...a,t...b->...ab", parts, parts) / trials
    size = np.trace(found, axis1=-2, axis2=-1)[..., None, None]
    assert_allclose(linear / size, found / size, atol=0.03)


def test_a_shared_error_cancels(random_network):
    fixture, device = random_network(2).with_uncertainty(0.01), random_network(2)
    measured = algebra.cascade(fixture, device)
    assert measured.covariance.max() > 1e-5
    assert algebra.deembed(measured, fixture).covariance.max() < 1e-15


def test_the_budget_adds_up_by_kind():
    network = Network([1, 2], [0, 0]).with_uncertainty(3).with_uncertainty([4, 0], "standards")
    assert list(network.budget) == ["trace noise", "standards"]
    assert_allclose(network.covariance[:, 0, 0], [25 * np.eye(2), 9 * np.eye(2)])


def test_only_the_same_source_is_correlated():
    source = Source("loads")
    a, b, c = (Uncertain(np.zeros(1, complex)).with_error(x, 1) for x in (source, source, "loads"))
    assert_allclose(propagate(np.add, [a, b]).covariance[0], 4 * np.eye(2))
    assert_allclose(propagate(np.add, [a, c]).covariance[0], 2 * np.eye(2))


def test_nothing_is_differentiated_until_asked():
    calls = []
    given = Uncertain(np.ones(1, complex)).with_error("loads", 1)
    result = propagate(lambda x: calls.append(x) or x, [given])
    assert (result.known, len(calls)) == (True, 1)
    assert_allclose(result.covariance[0], np.eye(2))


def test_unknown_stays_unknown(random_network):
    assert algebra.cascade(random_network(2), random_network(2)).covariance is None


@pytest.mark.parametrize(
    ("sigma", "cause"),
    [(-1, "negative"), (None, "missing"), (np.nan, "finite"), ([1, 2, 3], "each frequency")],
)
def test_bad_uncertainties_are_named(sigma, cause):
    with pytest.raises(InputError, match=cause):
        Network([1, 2], [0, 0]).with_uncertainty(sigma)
