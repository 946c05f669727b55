import numpy as np
import pytest

from tests.calibration.sliding.bench import (
    BAND,
    DELAY,
    MISMATCHED,
    STEPS,
    WR90,
    WU,
    device,
    gaussian,
    guide_gamma,
    inside_region,
    measure,
    networks,
    seen,
    short,
)
from vnabench import Network
from vnabench.calibration import fit_terminations, one_port, sliding_short
from vnabench.network.uncertainty import (
    GUIDE_WIDTH,
    POSITIONS,
    REPEATABILITY,
    STANDARDS,
    TRACE_NOISE,
)

pytestmark = pytest.mark.filterwarnings("ignore:The sign of S21")

NOISE = 1e-3
FEW = BAND[::10]


def fitted(readings, positions=STEPS, **options):
    return sliding_short(readings, positions, WR90, delay=DELAY, diagnose=False, **options).network


def assert_95_percent(inside):
    assert np.reshape(inside, (-1, 4)).mean(0) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("values", [WU, MISMATCHED])
@pytest.mark.parametrize(
    "options",
    [{"noise": NOISE}, {}, {"method": "circle"}, {"fit_propagation": True}],
    ids=["given", "estimated", "circle", "gamma"],
)
def test_regions_hold_95_percent_of_noise(options, values):
    f = np.linspace(8.2e9, 12.4e9, 4001)
    s = device(f, values)
    assert_95_percent(inside_region(fitted(measure(f, s, noise=NOISE), **options), s))


def test_regions_hold_95_percent_with_one_spare_reading_at_three_frequencies():
    f, positions = BAND[::100], STEPS[::2] * 0.9
    fits = (fitted(measure(f, None, positions, noise=NOISE, seed=x), positions) for x in range(700))
    assert_95_percent([inside_region(x, device(f)) for x in fits])


def test_regions_hold_95_percent_with_every_source_and_noise_estimated():
    rng, inside = np.random.default_rng(0), []
    reflection = Network(FEW, -np.ones(FEW.size)).with_uncertainty(2e-3, STANDARDS)
    for seed in range(400):
        gamma = guide_gamma(FEW, 22.86e-3 + 10e-6 * rng.normal())
        positions = STEPS + 10e-6 * rng.normal(size=8)
        actual = -1 + gaussian(rng, FEW.size, 2e-3)
        readings = measure(FEW, None, positions, gamma, NOISE, seed, actual)
        sources = {"position_uncertainty": 10e-6, "width_uncertainty": 10e-6}
        network = fitted(readings, reflection=reflection, **sources)
        inside.append(inside_region(network, device(FEW)))
    assert set(network.budget) == {TRACE_NOISE, POSITIONS, GUIDE_WIDTH, STANDARDS}
    assert_95_percent(inside)


@pytest.mark.parametrize("fit_propagation", [False, True])
def test_regions_hold_95_percent_with_fitted_positions(fit_propagation):
    rng, inside, positions = np.random.default_rng(1), [], STEPS * (1.5 if fit_propagation else 1)
    for seed in range(120 if fit_propagation else 600):
        readings = measure(FEW, None, positions + 5e-6 * rng.normal(size=8), None, NOISE, seed)
        options = {"fit_positions": True, "fit_propagation": fit_propagation}
        network = fitted(readings, positions, position_uncertainty=5e-6, **options)
        inside.append(inside_region(network, device(FEW)))
    assert_95_percent(inside)


def test_a_shared_calibration_does_not_average_down():
    f, rng = np.linspace(8.2e9, 12.4e9, 4001), np.random.default_rng(2)
    box, ideal = device(f, (0.1, 0.9, 0.2j), 1e-9), np.outer([-1, 1, 0], np.ones(f.size))

    def raw(reflections):
        values = seen(box, reflections) + gaussian(rng, reflections.shape, NOISE)
        return [x.with_uncertainty(NOISE) for x in networks(f, values)]

    definitions = [x.with_uncertainty(3e-3, STANDARDS) for x in networks(f, ideal)]
    calibration = one_port(raw(ideal + gaussian(rng, ideal.shape, 3e-3)), definitions)
    readings = raw(seen(device(f), short(STEPS, guide_gamma(f))))
    network = fitted([calibration.correct(x) for x in readings])
    assert_95_percent(inside_region(network, device(f)))
    assert network.budget[STANDARDS][:, 0, 0, 0, 0].min() > 1e-3**2


def test_noise_is_counted_once_however_it_is_given():
    readings = measure(noise=NOISE)
    carried = [x.with_uncertainty(NOISE) for x in readings]
    expected = fitted(readings, noise=NOISE).covariance
    for given, noise in ((carried, None), (carried, NOISE), (carried[:3] + readings[3:], NOISE)):
        assert np.allclose(fitted(given, noise=noise).covariance, expected, rtol=0, atol=1e-15)


def test_stated_repeatability_is_not_estimated_again_as_noise():
    readings = measure(np.linspace(8.2e9, 12.4e9, 2001), noise=NOISE)
    budget = fitted([x.with_uncertainty(0.8 * NOISE, REPEATABILITY) for x in readings]).budget
    share = budget[TRACE_NOISE][..., 0, 0].mean() / budget[REPEATABILITY][..., 0, 0].mean()
    assert share == pytest.approx(0.36 / 0.64, rel=0.15)


def test_without_spare_readings_unknown_noise_stays_unknown():
    positions = STEPS[:3] * 2.4
    readings = measure(positions=positions, noise=NOISE)
    assert fitted(readings, positions).covariance is None
    assert set(fitted(readings, positions, position_uncertainty=1e-5).budget) == {POSITIONS}
    assert set(fitted(readings, positions, noise=NOISE).budget) == {TRACE_NOISE}


def test_uncertain_ideals_reach_the_result():
    f, rng = np.linspace(8.2e9, 12.4e9, 4001), np.random.default_rng(3)
    g = 0.9 * short(STEPS[:5] * 1.5, guide_gamma(f))
    values = seen(device(f), g + gaussian(rng, g.shape, 2e-3)) + gaussian(rng, g.shape, NOISE)
    ideals = [x.with_uncertainty(2e-3, STANDARDS) for x in networks(f, g)]
    result = fit_terminations(networks(f, values), ideals, delay=DELAY, noise=NOISE)
    assert_95_percent(inside_region(result.network, device(f)))
