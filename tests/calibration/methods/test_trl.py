import warnings

import numpy as np
import pytest
import skrf

from tests.calibration.methods.bench import FLUSH, Analyser, C, coverage, distances, matched
from vnabench import InputError, Network, VnabenchWarning, Waveguide
from vnabench import calibration as cal

LENGTHS = [0, 3e-3, 7e-3, 18e-3, 30e-3]
WIDE = np.linspace(1e9, 40e9, 79)


def air(f, loss=0.0, eps=1.0):
    return loss + 2j * np.pi * f * np.sqrt(eps) / C


def standards(vna, lengths=LENGTHS, loss=0.5):
    lines = [vna.read(matched(np.exp(-air(vna.f, loss) * length))) for length in lengths]
    return lines, vna.read(-np.eye(2))


def error(vna, calibration):
    device = vna.device()
    return np.abs(calibration.correct(vna.read(device)).s - device).max(axis=(1, 2))


def test_an_ideal_analyser_gives_no_nan():
    f = np.linspace(2e9, 8e9, 13)
    lines = [Network(f, matched(np.exp(-air(f) * length))) for length in (0, 15e-3)]
    calibration = cal.trl(lines, [0, 15e-3], Network(f, np.tile(-np.eye(2), (13, 1, 1))))
    device = Network(f, Analyser(f).device())
    assert np.abs(calibration.correct(device).s - device.s).max() < 1e-12
    assert np.allclose(calibration.eps_eff, 1)


@pytest.mark.parametrize("mismatch", [0, 0.3, 0.95])
def test_half_a_wavelength_is_flagged_and_the_root_is_right_beyond(mismatch):
    vna = Analyser(np.linspace(2e9, 28e9, 261), mismatch=mismatch)
    with pytest.warns(VnabenchWarning, match="20 to 160 deg.* at 13.4 GHz to 16.6 GHz;"):
        calibration = vna.trl([0, 10e-3], gamma=air(vna.f), reflect=-1)
    assert np.array_equal(calibration.flagged, np.abs(vna.f - 14.99e9) < 1.665e9)
    assert error(vna, calibration).max() < 1e-9
    assert np.allclose(calibration.reflect.s, -1)
    assert np.allclose(calibration.gamma, air(vna.f))


def test_exactly_half_a_wavelength_has_no_answer():
    vna = Analyser(np.array([0.5, 1, 1.5]) * C / 20e-3)
    with pytest.warns(VnabenchWarning):
        calibration = vna.trl([0, 10e-3], gamma=air(vna.f))
    assert np.isnan(error(vna, calibration)).tolist() == [False, True, False]


@pytest.mark.parametrize("estimate", [1.3, 2.5, 4, 7, 14])
@pytest.mark.parametrize("mismatch", [0.3, 0.9])
def test_a_rough_permittivity_serves_over_a_wide_band(estimate, mismatch):
    vna = Analyser(np.linspace(0.5e9, 110e9, 220), mismatch=mismatch)
    gamma = air(vna.f, np.sqrt(vna.f / 1e9), 4 + 0.1 * vna.f / 110e9)
    calibration = vna.trl([0, 0.4e-3, 3e-3, 7e-3, 18e-3], gamma=gamma, eps_eff=estimate)
    assert error(vna, calibration).max() < 1e-9
    assert np.allclose(calibration.gamma, gamma)


@pytest.mark.parametrize("options", [{}, {"line": Waveguide("WR-90")}, {"eps_eff": 0.6}])
@pytest.mark.parametrize("lengths", [[0, 9.7e-3], [5e-3, 14.7e-3, 50e-3]])
def test_waveguide(lengths, options):
    vna = Analyser(np.linspace(8.2e9, 12.4e9, 43))
    gamma = Waveguide("WR-90", conductivity=3e7).gamma(vna.f)
    calibration = vna.trl(lengths, gamma=gamma, **options)
    assert error(vna, calibration).max() < 1e-9
    assert np.allclose(calibration.gamma, gamma)


def test_the_lines_may_come_in_any_order_and_more_than_once():
    vna = Analyser(WIDE, noise=1e-6)
    assert error(vna, vna.trl([7e-3, 30e-3, 0, 7e-3, 3e-3])).max() < 1e-4


@pytest.mark.parametrize("offset", [6e-3, 0])
def test_an_offset_open_keeps_its_sign_even_if_the_offset_is_not_stated(offset):
    vna = Analyser(WIDE)
    reflect = np.exp(-2 * air(WIDE) * 6e-3)
    calibration = vna.trl(LENGTHS, reflect=reflect, reflect_estimate=1, reflect_offset=offset)
    assert np.allclose(calibration.reflect.s[:, 0, 0], reflect)


def test_a_reflect_far_from_its_estimate_or_too_weak_is_flagged():
    with pytest.warns(VnabenchWarning, match="sign of S11 and S22 is open"):
        assert Analyser(WIDE).trl(LENGTHS, reflect=-0.05 + 0.9j).flagged.all()
    with pytest.warns(VnabenchWarning, match="reflects almost nothing"):
        assert Analyser(WIDE).trl(LENGTHS, reflect=-0.02).flagged.all()


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, 0.3 + 0.5j, 9.9e37])
@pytest.mark.parametrize(("which", "point"), [(0, 0), (1, 40), (4, 78), (5, 0), (5, 31)])
def test_one_corrupt_point_leaves_the_others_unchanged(value, which, point):
    vna = Analyser(WIDE, noise=1e-3, switch=0)
    lines, reflect = standards(vna)
    sweeps = [*lines, reflect]
    clean = cal.trl(lines, LENGTHS, reflect, eps_eff=1.4)
    sweeps[which] = Network(
        WIDE, np.where((WIDE[point] == WIDE)[:, None, None], value, sweeps[which].s)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VnabenchWarning)
        spoilt = cal.trl(sweeps[:-1], LENGTHS, sweeps[-1], eps_eff=1.4)
    for name, term in clean.terms.items():
        assert np.array_equal(np.delete(spoilt.terms[name], point), np.delete(term, point))
    assert np.array_equal(np.delete(spoilt.gamma, point), np.delete(clean.gamma, point))
    assert not np.delete(spoilt.flagged, point).any()
    # Nothing can check a reflect, which is unknown by design.
    assert spoilt.flagged[point] or which == 5


@pytest.mark.parametrize("loss", [0.5, 60])
def test_the_estimator_is_as_good_as_the_nist_one(loss):
    vna = Analyser(np.linspace(2e9, 30e9, 150), noise=1e-3, switch=0)
    lines, reflect = standards(vna, loss=loss)
    ours = cal.trl(lines, LENGTHS, reflect)
    given = [sweep.to_skrf() for sweep in (lines[0], reflect, *lines[1:])]
    none = [Network(vna.f, np.zeros(150)).to_skrf()] * 2
    nist = skrf.calibration.NISTMultilineTRL(given, [-1], LENGTHS, switch_terms=none)
    vna.noise, device = 0, vna.device()
    raw, norm = vna.read(device), np.linalg.norm
    assert norm(ours.correct(raw).s - device) < 1.02 * norm(
        nist.apply_cal(raw.to_skrf()).s - device
    )
    assert norm(ours.gamma - air(vna.f, loss)) < 1.02 * norm(nist.gamma - air(vna.f, loss))


def test_regions_hold_the_truth_with_an_unequal_reflect():
    vna = Analyser(np.linspace(2e9, 8e9, 3000), 3, noise=3e-4)
    lines, _ = standards(vna, [0, 15e-3])
    apart = vna.gaussian(5e-3, 3000)[:, None, None] * np.diag([0.5, -0.5])
    options = {"switch_terms": vna.switch_terms, "noise": 3e-4, "reflect_asymmetry": 5e-3}
    calibration = cal.trl(lines, [0, 15e-3], vna.read(apart - np.eye(2)), **options)
    device = vna.device()
    corrected = calibration.correct(vna.read(device))
    assert set(corrected.budget) == {"trace noise", "standards"}
    assert coverage(corrected, device) == pytest.approx(0.95, abs=0.015)
    gamma = Network(
        vna.f, calibration.gamma, covariance=calibration.gamma_covariance[:, None, None]
    )
    inside = distances(gamma, air(vna.f, 0.5)[:, None, None]) < 5.991
    assert inside.mean() == pytest.approx(0.95, abs=0.015)


def test_the_uncertainty_of_lengths_reaches_gamma_and_the_planes():
    vna = Analyser(np.linspace(2e9, 8e9, 7))
    beta, raw = air(vna.f).imag, vna.read(FLUSH)
    flush = vna.trl([0, 15e-3], gamma=1j * beta, length_uncertainty=10e-6)
    assert np.allclose(np.sqrt(flush.gamma_covariance[:, 1, 1]), beta * 10e-6 / 15e-3)
    assert flush.correct(raw).covariance.max() < 1e-20
    # The planes move by gamma * l0, where gamma is the measured phase over l1 - l0.
    longer = vna.trl([5e-3, 20e-3], gamma=1j * beta, length_uncertainty=10e-6)
    phase = np.sqrt(longer.correct(raw).covariance[:, 1, 0, 1, 1])
    assert np.allclose(phase, beta * 10e-6 * np.hypot(20, 5) / 15)


@pytest.mark.parametrize(
    ("f", "lengths", "pair", "names"),
    [
        (np.linspace(2e9, 8e9, 31), [0, 15e-3], (0, 1), "The thru and the line"),
        (WIDE, LENGTHS, (2, 3), "Line 3 and line 4"),
        (WIDE, LENGTHS, (0, 1), "The thru and line 2"),
    ],
)
def test_exchanged_lines_are_named(f, lengths, pair, names):
    lines, reflect = standards(Analyser(f, noise=1e-3, switch=0), lengths)
    a, b = pair
    lines[a], lines[b] = lines[b], lines[a]
    with pytest.warns(VnabenchWarning, match=f"{names} seem to have been exchanged"):
        assert cal.trl(lines, lengths, reflect).flagged.all()


def test_lengths_that_the_phases_contradict_are_reported():
    lines, reflect = standards(Analyser(WIDE, switch=0))
    with pytest.warns(VnabenchWarning) as said:
        cal.trl(lines, np.multiply(LENGTHS, 0.1), reflect)
    assert "do not follow their lengths" in str(said[0].message)


def test_a_reflect_that_cannot_be_followed_is_flagged_from_its_first_doubt_on():
    vna = Analyser(WIDE[::10])
    with pytest.warns(VnabenchWarning, match="sign of S11 and S22 is open"):
        calibration = vna.trl([*LENGTHS, 70e-3], reflect=-np.exp(-2 * air(vna.f) * 6e-3))
    assert calibration.flagged.tolist() == [False] + [True] * 7


def test_a_reflect_that_turns_past_its_estimate_between_points_is_flagged():
    vna = Analyser(np.linspace(1e9, 40e9, 11))
    with pytest.warns(VnabenchWarning) as caught:
        calibration = vna.trl([0, 10e-3], gamma=air(vna.f), reflect=-np.exp(-air(vna.f) * 10e-3))
    assert "sign of S11 and S22 is open" in str(caught[-1].message)
    assert not calibration.flagged.all()
    assert error(vna, calibration)[~calibration.flagged].max() < 1e-9


@pytest.mark.parametrize("f", [[5e9], [0, 5e9]])
def test_a_single_usable_frequency(f):
    vna = Analyser(f)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VnabenchWarning)
        calibration = vna.trl([0, 15e-3], noise=1e-4)
    assert error(vna, calibration)[-1] < 1e-9
    assert calibration.flagged.tolist() == [x == 0 for x in f]


def test_switch_terms_left_out_show_in_the_residual():
    lines, reflect = standards(Analyser(WIDE, noise=1e-4))
    with pytest.warns(VnabenchWarning, match="times what the noise explains"):
        cal.trl(lines, LENGTHS, reflect, noise=1e-4)


def test_bad_input():
    vna = Analyser(np.linspace(2e9, 8e9, 7))
    (thru, line), reflect = standards(vna, [0, 15e-3])
    good = {"lines": [thru, line], "lengths": [0, 15e-3], "reflect": reflect}
    for change, message in [
        ({"lines": [thru], "lengths": [0]}, "at least two lines"),
        ({"lines": thru}, "lines must be a list"),
        ({"lines": [thru, thru]}, "the thru and the line are the same sweep"),
        ({"lines": [thru, reflect], "reflect": line}, "reflect transmits more than the line"),
        ({"lines": [thru, Network(vna.f + 1e6, line.s)]}, "different frequency grids"),
        ({"lengths": [0, 15]}, "lengths are in metres"),
        ({"lengths": [0]}, "2 lines need 2 lengths"),
        ({"lengths": [1e-3, 1e-3]}, "two different lengths"),
        ({"lengths": [0, "15 mm"]}, "lengths must be"),
        ({"reflect": vna.read(-1)}, "the reflect is a 1-port"),
        ({"reflect_estimate": 0}, "cannot be zero"),
        ({"reflect_offset": None}, "reflect_offset must be"),
        ({"eps_eff": -1}, "above zero"),
        ({"line": "WR-9"}, "did you mean 'WR-90'"),
        ({"line": Waveguide("WR-90")}, "cutoff"),
        ({"line": Waveguide("WR-650"), "eps_eff": 2}, "not both"),
        ({"length_uncertainty": -1e-6}, "negative"),
        ({"length_uncertainty": [1e-6] * 3}, "one for each line"),
        ({"reflect_asymmetry": -1}, "negative"),
    ]:
        with pytest.raises(InputError, match=message):
            cal.trl(**good | change)
