import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.calibration.methods.bench import METHODS, calibrated, coverage, sweeps_of
from vnabench import Network
from vnabench import calibration as cal

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@settings(max_examples=10)
@given(seed=st.integers(0, 2**32))
def test_a_random_device_behind_random_error_boxes_is_recovered(method, seed):
    vna, calibration = calibrated(method, seed)
    device = vna.device(calibration.ports)
    corrected = calibration.correct(*sweeps_of(vna, calibration, device))
    assert np.abs(corrected.s - device).max() < 1e-9
    assert corrected.covariance is None
    assert not corrected.flagged.any()


@every_method
def test_what_every_calibration_offers(method):
    vna, calibration = calibrated(method)
    assert isinstance(calibration, cal.Calibration)
    assert np.array_equal(calibration.f, vna.f)
    assert calibration.warnings == ()
    assert all(x.shape == (25,) and not x.flags.writeable for x in calibration.terms.values())
    if method in ("offset shorts", "sliding load", "trl", "multiline"):
        assert calibration.residual.max() < 1e-9
    else:
        assert np.isnan(calibration.residual).all()
    assert calibration.method in repr(calibration)


@every_method
def test_regions_of_95_percent_hold_the_truth_with_trace_noise(method):
    points = 3000 if method != "multiport" else 500
    vna, calibration = calibrated(method, 1, points, analyser_noise=1e-3, noise=1e-3)
    device = vna.device(calibration.ports)
    corrected = calibration.correct(*sweeps_of(vna, calibration, device))
    assert list(corrected.budget) == ["trace noise"]
    assert coverage(corrected, device) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("method", ["offset shorts", "sliding load", "trl", "multiline"])
def test_noise_is_found_from_the_residuals(method):
    vna, calibration = calibrated(method, 2, 3000, analyser_noise=1e-3, noise="residuals")
    device = vna.device(calibration.ports)
    assert np.median(calibration.noise) == pytest.approx(1e-3, rel=0.1)
    assert coverage(calibration.correct(vna.read(device)), device) == pytest.approx(0.95, abs=0.015)


@every_method
def test_a_saved_calibration_is_the_same_bit_for_bit(method, tmp_path):
    vna, calibration = calibrated(method, analyser_noise=1e-3, noise=1e-3)
    calibration.save(tmp_path / "a.vbcal")
    loaded = cal.load(tmp_path / "a.vbcal")
    sweeps = sweeps_of(vna, calibration, vna.device(calibration.ports))
    sweeps = [sweep.with_uncertainty(2e-3) for sweep in sweeps]
    before, after = calibration.correct(*sweeps), loaded.correct(*sweeps)
    assert np.array_equal(before.s, after.s)
    assert np.array_equal(before.covariance, after.covariance)
    assert list(before.uncertain.terms) == list(after.uncertain.terms)
    assert (loaded.method, list(loaded.terms)) == (calibration.method, list(calibration.terms))
    assert np.array_equal(loaded.noise, calibration.noise)
    assert np.array_equal(loaded.residual, calibration.residual, equal_nan=True)


@every_method
def test_scikit_rf_corrects_alike_with_our_terms_and_hands_them_back(method):
    vna, calibration = calibrated(method)
    device = vna.device(calibration.ports)
    sweeps, theirs = sweeps_of(vna, calibration, device), calibration.to_skrf()
    given = tuple(sweep.to_skrf() for sweep in sweeps)
    assert np.abs(theirs.apply_cal(given if len(given) > 1 else given[0]).s - device).max() < 1e-9
    assert np.abs(cal.from_skrf(theirs).correct(*sweeps).s - device).max() < 1e-9


@every_method
def test_a_calibration_can_be_sent_to_another_process(method):
    vna, calibration = calibrated(method, points=9, noise=1e-3)
    sweeps = sweeps_of(vna, calibration, vna.device(calibration.ports))
    copy = pickle.loads(pickle.dumps(calibration))
    assert np.allclose(copy.correct(*sweeps).covariance, calibration.correct(*sweeps).covariance)


@every_method
def test_a_point_without_a_reading_spoils_only_itself(method):
    vna, calibration = calibrated(method)
    device = vna.device(calibration.ports)
    first, *others = sweeps_of(vna, calibration, device)
    s = first.s.copy()
    s[7, 0, 0] = np.nan
    corrected = calibration.correct(Network(vna.f, s, flagged=np.arange(25) == 3), *others)
    assert np.flatnonzero(corrected.flagged).tolist() == [3, 7]
    assert np.isnan(corrected.s[7]).all()
    assert np.abs(np.delete(corrected.s - device, 7, axis=0)).max() < 1e-9
