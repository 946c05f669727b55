"""A short of 0.985 that is 0.15 mm off: calibrated with, measured, stated, or left out."""

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.real_short import EVERY_ERROR, REAL, ROUTES, over_bound, route_job
from tests.procedures.scenarios import TEE
from tests.procedures.support import SLIDING, X_BAND, error, simulated, written, wu_device
from tests.procedures.trials import Trial, coverage, job_of
from vnabench.procedures.export.descriptions import omissions
from vnabench.procedures.reduce.omissions import omitted

NO_KIT = {"method": "sliding-short"}
SHORT = {"short": REAL["simulate.short"]}
PHASED = {**SLIDING["procedure"], "phase": {"at": "10 GHz", "value": "30 deg"}}
BRASS = {"simulate.mistakes.line": {"a": "22.89 mm", "b": "10.16 mm", "conductivity": "15 MS/m"}}


def codes(result):
    return [x.code for x in result.findings]


def left_out(trial):
    return omissions(omitted(trial.job.plan, trial.network)).get("Not in the intervals", "")


@pytest.mark.parametrize("route", ROUTES)
def test_each_route_is_at_the_bound_of_its_joint_problem(route):
    assert over_bound(route, range(2), 201) == pytest.approx([1, 1, 1], abs=0.1)


@pytest.mark.parametrize("route", ROUTES)
def test_the_short_is_reported_and_is_no_omission(route):
    trial = Trial(route_job(route))
    facts = trial.reduction.facts
    assert float(facts["Loss of the short"].split()[0]) == pytest.approx(0.1313, abs=0.002)
    assert float(facts["Zero of the short"].split()[0]) == pytest.approx(150, abs=1)
    assert not trial.findings
    assert "short" not in left_out(trial)
    assert left_out(trial).count("positions") == 1


def test_a_zero_that_is_many_turns_off_is_found():
    trial = Trial(route_job("no kit", {"simulate.short.offset": "31 mm"}))
    assert trial.error < 2e-3
    assert float(trial.reduction.facts["Zero of the short"].split()[0]) == pytest.approx(31, 1e-3)


@pytest.mark.parametrize("route", ROUTES)
def test_with_every_error_the_regions_hold_the_truth(route):
    job = route_job(route, {**EVERY_ERROR, "sweep.points": 11})
    trials = [Trial(job, seed) for seed in range(6)]
    assert 0.5 < np.mean([x.distances for x in trials]) / 2 < 1.6
    assert coverage(trials).mean() > 90


@pytest.mark.parametrize("route", ROUTES)
def test_monte_carlo_confirms_the_intervals(route):
    stated = {"noise": 1e-4, "standards": 0.002, "repeatability": 0.001, "monte_carlo": 20}
    changes = {"uncertainty": stated, "sweep.points": 11}
    trial = Trial(route_job(route, changes))
    assert float(trial.reduction.facts["Monte Carlo"].split()[3]) == pytest.approx(1, abs=0.3)


def test_the_width_and_the_wall_loss_are_fitted_for_the_band():
    plain = Trial(route_job("no kit", BRASS))
    fitted = Trial(route_job("no kit", {**BRASS, "calibration.fit_line": True}))
    assert "inexact-line" in codes(plain)
    assert not fitted.findings
    assert fitted.error < 1e-3 < plain.error
    assert fitted.reduction.facts["Fitted line"].startswith("22.89 mm wide, losing 0.2")


@pytest.mark.parametrize("route", ROUTES)
def test_what_the_procedure_fits_is_fitted_on_the_bare_port_too(route):
    changes = {"procedure.fit_propagation": True, "procedure.fit_positions": True, **BRASS}
    trial = Trial(route_job(route, changes))
    assert "Fitted line" in trial.reduction.facts
    assert not {"inexact-line", "fit-residual"} & set(codes(trial))


@pytest.mark.parametrize("route", ROUTES)
def test_a_bad_position_is_left_out_of_both_slides(route):
    bad = {"simulate.mistakes.bad_position": {"number": 3, "by": "0.5 mm"}}
    assert "bad-position" in codes(Trial(route_job(route, bad)))
    assert Trial(route_job(route, {**bad, "procedure.exclude": 3})).error < 2e-3


@pytest.mark.parametrize("route", ROUTES)
def test_a_tee(route):
    trial = Trial(route_job(route, {**TEE, "procedure.terminations": "measure"}))
    assert trial.error < 3e-3
    assert trial.reduction.sign_assumed
    assert "Loss of the short" in trial.reduction.facts


@pytest.mark.parametrize("stated", [{}, {"uncertainty.standards": 0.002}])
@pytest.mark.parametrize(
    "wrong",
    [
        {"load": {"kind": "load", "impedance": "53 ohm"}},
        {"offset short": {"kind": "short", "offset": "9.5 mm"}},
    ],
)
def test_the_slide_shows_a_wrong_calibration(wrong, stated):
    trial = Trial(route_job("measured", {"simulate.standards": wrong, **stated}))
    assert "calibration-contradicted" in codes(trial)


def test_a_reversed_scale_condemns_the_calibration():
    trial = Trial(route_job("no kit", {"simulate.mistakes.reversed_scale": True}))
    assert "reversed-scale" in codes(trial)
    assert trial.network.flagged.all()


def test_a_plate_that_was_not_on_is_found():
    absent = {"simulate.standards": {"plate": {"kind": "load", "impedance": "80 ohm"}}}
    trial = Trial(route_job("no kit", absent))
    assert "standards-disagree" in codes(trial)
    assert trial.network.flagged.all()


def test_too_short_a_travel_is_flagged():
    band = {
        "line": "coax",
        "sweep.start": "50 MHz",
        "sweep.stop": "4 GHz",
        "simulate.dut": "attenuator",
    }
    trial = Trial(route_job("no kit", {**band, "procedure.positions.step": "7 mm"}))
    assert "ill-conditioned" in codes(trial)
    assert trial.network.flagged[:4].all()
    assert not trial.network.flagged[20:].any()


@pytest.mark.parametrize("fit", [False, True])
def test_a_short_that_is_not_measured_is_omitted_until_it_is_stated(fit):
    changes = {**REAL, "procedure.fit_positions": fit}
    assert "loss of the short and zero of the scale" in left_out(Trial(job_of(SLIDING, changes)))
    stated = {"uncertainty": {"short": 0.015, "zero": "0.15 mm"}}
    trial = Trial(job_of(SLIDING, {**changes, **stated}))
    assert "short" not in left_out(trial)
    # Each error is one standard uncertainty.
    assert trial.distances[:, 1, 0].mean() == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"procedure.measure_short": True}, "measures the short already"),
        ({"calibration.positions": "auto"}, "procedure's 'positions'"),
        ({"calibration.exclude": [9]}, "cannot exclude position 9"),
        ({"calibration.plate": "load"}, "must reflect"),
        ({"procedure": {"kind": "one-port"}, "line": None}, "needs its 'line'"),
        ({"procedure": {"kind": "two-port"}}, "cannot correct"),
        ({"procedure.phase": {"at": "1 GHz", "value": "0 deg"}}, "outside the sweep"),
    ],
)
def test_what_cannot_work_is_refused_before_measuring(changes, words):
    with pytest.raises(vb.InputError, match=words):
        route_job("no kit", changes)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    sections = {"calibration": NO_KIT, "procedure": PHASED, "simulate": SHORT}
    return simulated(folder, SLIDING, wu_device(), uncertainty={"guide_width": "9 um"}, **sections)


def test_a_saved_calibration_brings_its_short_and_their_correlation(first, tmp_path):
    sections = {"calibration": {"file": str(first.folder)}, "procedure": PHASED, "simulate": SHORT}
    again = simulated(tmp_path, SLIDING, wu_device(), **sections)
    assert error(again, wu_device()) < 2e-3
    (device,) = again.devices.values()
    assert "short" not in device.facts["Not in the intervals"]
    widths = (x.network.budget["guide width"] for x in (again, first))
    assert next(widths) == pytest.approx(next(widths), rel=0.05, abs=1e-11)
    with pytest.raises(vb.InputError, match="another line"):
        route_job("no kit", {"calibration": sections["calibration"], "line": "coax"})


def test_a_saved_short_is_interpolated(first, tmp_path):
    reuse = {"calibration": {"file": str(first.folder), "interpolate": True}, "sweep.points": 30}
    assert Trial(route_job("no kit", reuse)).error < 5e-3


def test_the_sweeps_may_come_from_files(first, tmp_path):
    files = {x.stem: str(x) for x in (first.folder / "raw").glob("*.s1p")}
    assert {"plate", "slide-01", "slide-08", "position-08"} < set(files)
    sections = {"calibration": NO_KIT, "procedure": PHASED, "bench": None, "simulate": None}
    result = vb.run(written(tmp_path, SLIDING, files=files, **sections), out=tmp_path / "run")
    assert error(result, first.network) < 1e-8


def test_a_batch_of_one_ports_on_a_manual_stage_by_planned_positions(tmp_path):
    device = vb.Network(X_BAND, 0.3 * np.exp(-2j * np.pi * X_BAND * 1e-10))
    bench = {**SLIDING["bench"], "stage": {"driver": "manual", "travel": ["0 mm", "30 mm"]}}
    sections = {"calibration": NO_KIT, "procedure": {"kind": "one-port"}, "bench": bench}
    batch = {"serials": ["A", "B"]}
    result = simulated(tmp_path, SLIDING, device, batch=batch, simulate=SHORT, **sections)
    for each in result.devices.values():
        assert error(each, device) < 2e-3
        assert "Zero of the short" in each.facts
    assert '"positions"' in (result.folder / "run.json").read_text(encoding="utf-8")
    assert error(vb.reprocess(result.folder).devices["B"], device) < 2e-3


def test_calibrating_only(tmp_path):
    config = written(tmp_path, SLIDING, wu_device(), calibration=NO_KIT, simulate=SHORT)
    result = vb.run(config, simulate=True, out=tmp_path / "run", calibrate_only=True)
    saved = vb.calibration.load(result.folder / "calibration.vbcal")
    assert saved.short.magnitude == pytest.approx(0.985, abs=2e-4)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"simulate.drift": "0.02 deg"}, "slide-drift"),
        ({"simulate.mistakes.line": {"a": "22.89 mm", "b": "10.16 mm"}}, "inexact-line"),
    ],
)
def test_a_drift_is_told_from_a_wrong_line(changes, code):
    assert codes(Trial(job_of(SLIDING, changes), device=wu_device())) == [code]
