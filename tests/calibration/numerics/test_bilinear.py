import numpy as np
import pytest
import skrf
from scipy.optimize import least_squares

from tests.calibration.sliding.bench import gaussian
from vnabench import InputError
from vnabench.calibration.numerics.bilinear import fit_bilinear
from vnabench.network.uncertainty import Uncertain, propagate


def problem(points=40, size=0.5, noise=0.0, count=8):
    g = -np.exp(-1j * np.outer(np.arange(count), np.linspace(0.55, 1.05, points)))
    c = size * np.exp(1j * np.linspace(0, 9, points))
    a, p = np.full(points, 0.3 - 0.1j), np.full(points, (1 - size**2) * 0.8j)
    readings = a + p * g / (1 - c * g) + gaussian(np.random.default_rng(0), g.shape, noise)
    return g, readings, np.stack([a, p, c])


def terms(fit):
    return np.stack([fit.a, fit.p, fit.c])


@pytest.mark.parametrize("count", [3, 4, 8])
@pytest.mark.parametrize("size", [0, 0.5, 0.999])
@pytest.mark.parametrize("points", [1, 6000])
def test_exact_readings_give_exact_terms(points, size, count):
    g, readings, truth = problem(points, size, count=count)
    fit = fit_bilinear(g, readings)
    assert np.abs(terms(fit) - truth).max() < (1e-9 if size > 0.9 else 1e-12)
    assert fit.residual.max() < 1e-9


@pytest.mark.parametrize(
    ("size", "noise"), [(0.5, 1e-6), (0.5, 1e-3), (0.9, 1e-3), (0.99, 1e-3), (0.5, 0.15)]
)
@pytest.mark.parametrize("points", [20, 4000])
def test_the_minimum_is_that_of_a_general_optimiser(points, size, noise):
    g, readings, truth = problem(points, size, noise)
    fit = fit_bilinear(g, readings)
    assert fit.rough_squares == pytest.approx(fit.sum_of_squares, rel=0.02)
    for i in range(0, points, points // 10):

        def left(x, i=i):
            a, p, c = x.view(complex)
            return (readings[:, i] - a - p * g[:, i] / (1 - c * g[:, i])).view(float)

        best = least_squares(left, truth[:, i].copy().view(float), method="lm", xtol=1e-14)
        assert fit.sum_of_squares[i] < 2 * best.cost * 1.001


def test_no_steps_is_the_linear_fit_of_scikit_rf():
    g, readings, _ = problem(noise=1e-2)
    frequency = skrf.Frequency(1, 2, 40, "GHz")
    measured, ideals = ([skrf.Network(frequency=frequency, s=x) for x in z] for z in (readings, g))
    peer = skrf.calibration.OnePort(measured=measured, ideals=ideals).coefs
    expected = [peer[name] for name in ("directivity", "reflection tracking", "source match")]
    assert np.abs(terms(fit_bilinear(g, readings, steps=0)) - expected).max() < 1e-12


def test_noise_gain_follows_its_definition():
    g, readings, _ = problem()
    g *= np.linspace(1, 0.5, 8)[:, None]
    jacobian = np.stack([g**0, g, g**2]).T
    trace = np.einsum("fii->f", np.linalg.inv(jacobian.conj().swapaxes(1, 2) @ jacobian)).real
    assert fit_bilinear(g, readings).noise_gain == pytest.approx(np.sqrt(8 * trace / 3))


@pytest.mark.parametrize("steps", [0, 1, 60])
@pytest.mark.parametrize("points", [40, 4000])
def test_bad_frequencies_have_no_answer_and_spoil_no_others(points, steps):
    g, readings, _ = problem(points, noise=1e-3)
    clean = terms(fit_bilinear(g, readings, steps=steps))
    g[:, 3] = np.exp(0.3j + 1j * np.pi * np.arange(8))
    readings[2, 7], readings[:, 9] = np.nan, 0.5
    fit = fit_bilinear(g, readings, steps=steps)
    assert np.flatnonzero(fit.singular).tolist() == [3, 7, 9]
    assert np.isnan(terms(fit)[:, fit.singular]).all()
    assert fit.noise_gain[3] == np.inf
    assert np.allclose(terms(fit)[:, ~fit.singular], clean[:, ~fit.singular], rtol=0, atol=1e-12)


def test_propagation_agrees_with_differences():
    g, readings, _ = problem(5, count=4)
    inputs = [Uncertain(x).with_error("definition", 1e-3) for x in g]
    inputs += [Uncertain(x).with_error("noise", 2e-3) for x in readings]
    numeric = propagate(lambda *x: terms(fit_bilinear(np.stack(x[:4]), np.stack(x[4:]))).T, inputs)
    linear = fit_bilinear(g, readings).propagate(inputs[:4], inputs[4:])
    for source, term in numeric.terms.items():
        assert np.abs(linear.terms[source] - term).max() < 1e-8


def test_two_readings_are_refused():
    g, readings, _ = problem(count=2)
    with pytest.raises(InputError, match="three or more"):
        fit_bilinear(g, readings)
