import warnings

import numpy as np
import pytest

from tests.calibration.sliding.bench import (
    BAND,
    DELAY,
    MISMATCHED,
    STEPS,
    WR90,
    WU,
    C,
    device,
    error_over_bound,
    guide_gamma,
    measure,
    networks,
    seen,
    short,
)
from vnabench import Coax, InputError, Network, VnabenchWarning, Waveguide
from vnabench.calibration import fit_terminations, sliding_short

pytestmark = pytest.mark.filterwarnings("error")

METHODS = ["likelihood", "circle"]
UNEVEN = np.array([31.0, 24.2, 40.9, 27.3, 36.1]) * 1e-3


def fitted(readings, positions=STEPS, line=WR90, **options):
    return sliding_short(readings, positions, line, delay=DELAY, **options)


@pytest.mark.parametrize("method", METHODS)
def test_wus_device_and_circle(method):
    s = device(BAND, delay=0)
    result = sliding_short(measure(s=s), STEPS, WR90, delay=0, method=method)
    assert np.abs(result.network.s - s).max() < 1e-9
    assert np.abs(result.center - (-0.3529 + 0.0106j)).max() < 2e-4
    assert np.abs(result.radius - 0.6112).max() < 2e-4
    assert result.residual.max() < 1e-12
    assert result.gamma == pytest.approx(guide_gamma(BAND))
    assert (result.positions == STEPS).all()
    assert (result.sign_settled, result.corrections, result.suspect) == (True, None, None)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", [lambda x: x[0], lambda x: x, lambda x: Network(BAND, x)])
def test_any_positions_and_a_short_that_is_not_ideal(method, form):
    values = -0.93 * np.exp(0.2j * BAND / 1e10)
    given = form(values)
    readings = measure(positions=UNEVEN, reflection=given if np.isscalar(given) else values)
    result = fitted(readings, UNEVEN, reflection=given, method=method)
    assert np.abs(result.network.s - device(BAND)).max() < 1e-9


def test_a_lossy_line_suits_only_the_default_method():
    line = Waveguide("WR-90", loss_tangent=0.02)
    readings = measure(gamma=line.gamma(BAND))
    assert np.abs(fitted(readings, line=line).network.s - device(BAND)).max() < 1e-9
    with pytest.warns(VnabenchWarning, match="spiral"):
        fitted(readings, line=line, method="circle", diagnose=False)


@pytest.mark.parametrize("values", [WU, MISMATCHED])
def test_the_error_is_at_the_cramer_rao_bound(values):
    f = np.linspace(8.2e9, 12.4e9, 20_001)
    s, positions = device(f, values), np.arange(8) * 39.707e-3 / 16
    result = fitted(measure(f, s, positions, noise=1e-3), positions)
    ratios = error_over_bound(result.network.s, s, short(positions, guide_gamma(f)), 1e-3)
    assert ratios == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_residuals_are_those_of_the_result(method):
    readings = measure(noise=1e-3)
    result = fitted(readings, method=method)
    left = [x.s[:, 0, 0] for x in readings] - seen(result.network.s, result.terminations)
    assert np.abs(result.residuals - left).max() < 1e-12
    assert result.residual == pytest.approx(np.sqrt(np.mean(np.abs(left) ** 2, axis=0)))


@pytest.mark.parametrize("noise", [0, 1e-4])
@pytest.mark.parametrize("method", METHODS)
def test_degenerate_frequencies_are_flagged_and_a_spacing_is_named(method, noise):
    f, positions = np.linspace(4e9, 6e9, 101), np.arange(8) * C / 5e9 / 4
    readings = measure(f, positions=positions, gamma=2j * np.pi * f / C, noise=noise)
    with pytest.warns(VnabenchWarning, match=r"ill-conditioned.* 5\.02 GHz.*spacing of \d"):
        result = fitted(readings, positions, Coax(), method=method)
    assert np.isnan(result.network.s[50]).all()
    assert result.flagged[50]
    assert result.noise_gain[50] == np.inf
    assert result.flagged.sum() <= 5
    assert np.abs(result.network.s - device(f))[~result.flagged].max() < 1e-9 + 60 * noise
    assert np.isfinite(result.network.covariance[~result.flagged]).all()


def test_a_stop_band_is_flagged_and_keeps_its_reflection():
    s = device(BAND)
    s[80:120, 0, 1] = s[80:120, 1, 0] = 1e-3
    with pytest.warns(VnabenchWarning, match="9.88 GHz to 10.699 GHz.*pass too little"):
        result = fitted(measure(s=s, noise=1e-4))
    assert np.flatnonzero(result.flagged).tolist() == list(range(80, 120))
    assert np.abs(result.network.s - s)[:, 0, 0].max() < 1e-3


def test_one_corrupt_frequency_is_flagged_alone():
    values = np.array([x.s[:, 0, 0] for x in measure(noise=1e-4)])
    values[2, 77] += 0.4
    for options in ({}, {"fit_positions": True}, {"fit_propagation": True}):
        with pytest.warns(VnabenchWarning, match="fit far worse at 9.817 GHz"):
            result = fitted(networks(BAND, values), **options)
        assert np.flatnonzero(result.flagged).tolist() == [77]
        assert np.abs(result.network.s - device(BAND))[~result.flagged].max() < 2e-3


@pytest.mark.parametrize("extra", [{}, {"fit_positions": True, "fit_propagation": True}])
def test_a_calibrations_flagged_gap_passes_through(extra):
    values, gap = np.array([x.s[:, 0, 0] for x in measure()]), np.arange(201) == 30
    values[:, gap] = np.nan
    result = fitted([Network(BAND, x, flagged=gap) for x in values], **extra)
    assert (result.flagged == gap).all()
    assert np.abs(result.network.s - device(BAND))[~gap].max() < 1e-9
    assert np.isfinite(result.network.covariance[~gap]).all()


def test_each_warning_is_issued_once():
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = sliding_short(measure(), STEPS, WR90)
    assert tuple(str(x.message) for x in caught) == result.warnings
    assert not result.sign_settled
    assert result.sign.startswith("open")


def test_any_known_terminations_and_their_references():
    g = np.outer([-1, 1j, 0.1, 0.9], np.exp(-1j * BAND / 1e10))
    readings = [Network(BAND, x, z0=75) for x in seen(device(BAND), g)]
    result = fit_terminations(readings, networks(BAND, g), delay=DELAY)
    assert np.abs(result.network.s - device(BAND)).max() < 1e-12
    assert (result.network.z0 == [75, 50]).all()
    assert (result.positions, result.gamma) == (None, None)
    with pytest.raises(InputError, match="4 readings and 3 ideals"):
        fit_terminations(readings, networks(BAND, g[:3]))
    with pytest.raises(InputError, match="three distinct terminations"):
        fit_terminations(readings, networks(BAND, g[[0, 0, 1, 1]]))


# Computed once: a second time, numpy may round differently.
READINGS = measure()


def with_third(network):
    return [network if k == 2 else x for k, x in enumerate(READINGS)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"positions": STEPS[:7]}, "8 readings and 7 positions"),
        ({"positions": [0, 1e-3] * 4}, "three distinct positions, not 2"),
        ({"positions": [0, 1e-3, 2e-3, 0] * 2, "fit_propagation": True}, "four distinct"),
        ({"positions": ["0 mm"] * 8}, "positions, in metres"),
        ({"positions": STEPS * np.nan}, "finite"),
        ({"readings": []}, "no readings"),
        ({"readings": measure()[0]}, "list of one-port"),
        ({"readings": with_third(np.ones(201))}, "reading 3 must be a Network"),
        ({"readings": with_third(Network(BAND, device(BAND)))}, "reading 3 is a 2-port"),
        ({"readings": with_third(measure(BAND + 1e3)[2])}, "reading 3 are on different freq"),
        ({"readings": with_third(measure()[2].replace(z0=75))}, "reference impedances"),
        ({"readings": with_third(READINGS[0])}, "reading 1 and reading 3 are identical"),
        (
            {"readings": with_third(Network(BAND, BAND * np.nan)), "names": list("abcdefgh")},
            r"reading 3 \(c\) is NaN",
        ),
        ({"names": ["a"]}, "one name for each"),
        ({"line": "WR-9"}, "did you mean 'WR-90'"),
        ({"line": Waveguide("WR-62")}, "cutoff"),
        ({"reflection": 0}, "is zero"),
        ({"reflection": [-1, -1]}, "one for each frequency"),
        ({"method": "circel"}, "did you mean 'circle'"),
        ({"method": "circle", "fit_propagation": True}, "cannot fit the propagation"),
        ({"noise": -1e-3}, "negative"),
        ({"position_uncertainty": [1e-6, 1e-6]}, "one number, or one for each"),
        ({"width_uncertainty": 1e-5, "line": Coax()}, "the line is coax"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        sliding_short(**{"readings": measure(), "positions": STEPS, "line": WR90, **changes})


def test_noise_can_be_asked_of_the_residuals():
    readings = measure(noise=1e-3)
    asked, default = (
        sliding_short(readings, STEPS, WR90, delay=DELAY, noise=x) for x in ("residuals", None)
    )
    assert np.array_equal(asked.network.covariance, default.network.covariance)
    with pytest.raises(InputError, match="too few readings to estimate noise"):
        sliding_short(readings[:3], STEPS[:3], WR90, noise="residuals")
    with pytest.raises(InputError, match="a number or 'residuals', not 'auto'"):
        sliding_short(readings, STEPS, WR90, noise="auto")


def test_equal_readings_are_copies_only_if_they_share_their_noise():
    blocked = device(BAND, (0.5, 0, 0.5))
    with pytest.warns(VnabenchWarning, match="may pass too little"):
        result = sliding_short(measure(s=blocked), STEPS, WR90)
    np.testing.assert_allclose(result.network.s[:, :, 0], blocked[:, :, 0], atol=1e-12)
    assert result.flagged.all()
    with pytest.raises(InputError, match="was one sweep given twice"):
        sliding_short(measure(noise=1e-3)[:1] * 8, STEPS, WR90)


@pytest.mark.parametrize("gap", [7, 100])
def test_a_copy_is_refused_although_a_calibration_left_a_frequency_without_value(gap):
    lost, readings = np.arange(BAND.size) == gap, measure(noise=1e-3)
    readings = [Network(BAND, np.where(lost, np.nan, x.s[:, 0, 0]), flagged=lost) for x in readings]
    readings[4] = readings[3]
    with pytest.raises(InputError, match="reading 4 and reading 5 are identical"):
        sliding_short(readings, STEPS, WR90)


def test_a_line_may_be_given_by_name():
    named, built = (sliding_short(measure(), STEPS, x, delay=100e-12) for x in ("WR-90", WR90))
    assert np.array_equal(named.network.s, built.network.s)
