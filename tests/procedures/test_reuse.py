"""What a run says of a calibration that it borrows, and of a verification that proves little."""

import io
import json
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.scenarios import TRL, UNKNOWN_THRU
from tests.procedures.support import TWO_PORT, random_device, simulated
from tests.procedures.trials import Trial, coverage, job_of
from vnabench import calibration as cal
from vnabench.network import uncertainty as sources
from vnabench.procedures.reduce.omissions import omitted

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

SOL = {"method": "one-port", "standards": ["open", "short", "load"]}
SWEEP = {**TWO_PORT["sweep"], "power": "-10 dBm", "if_bandwidth": "1 kHz"}
BASE = {**TWO_PORT, "sweep": SWEEP, "calibration": SOL, "procedure": {"kind": "one-port"}}
OHMS = {"name": "25 ohm", "kind": "impedance", "impedance": "25 ohm"}
VERIFY = [{"standard": OHMS, "tolerance": 0.01}]
AGE, CIRCULAR = "Age of the calibration", "verification-not-independent"


def run(folder, **sections):
    return simulated(folder, BASE, random_device(1), **sections)


def codes(result):
    return [x.code for x in result.findings]


def as_version_1(folder, started=None):
    """Rewrite a run's calibration as the first release wrote it: plain, with no origin."""
    file, buffer = folder / "calibration.vbcal", io.BytesIO()
    saved = cal.load(file)
    arrays = {x: getattr(saved, x) for x in ("f", "z0", "residual", "flagged", "noise")}
    arrays["errors"] = saved._errors.value
    for k, term in enumerate(saved._errors.terms.values()):
        arrays[f"errors/{k}-moved"] = np.ones((len(term), term.shape[2]), bool)
        arrays[f"errors/{k}"] = term.swapaxes(1, 2).reshape(-1, saved.f.size)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(buffer, "w") as new:
        header = json.loads(old.read("header.json"))
        header |= {"version": 1, "warnings": [x["text"] for x in header.pop("findings")]}
        header["sources"] = {"errors": [x[:2] for x in header["sources"]["errors"]]}
        del header["origin"], header["points"]
        new.writestr("header.json", json.dumps(header))
        for name, array in arrays.items():
            if array is not None:
                with new.open(f"{name}.npy", "w") as member:
                    np.save(member, array)
    file.write_bytes(buffer.getvalue())
    if started:
        record = json.loads((folder / "run.json").read_bytes()) | {"started": started}
        (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return run(tmp_path_factory.mktemp("sound")).folder


@pytest.fixture
def lender(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "lender")


@pytest.mark.parametrize("version", [1, 2])
def test_a_calibration_that_failed_its_verification_fails_every_run_on_it(tmp_path, version):
    wrong = {"standards": {"25 ohm": {**OHMS, "impedance": "30 ohm"}}}
    first = run(tmp_path / "a", calibration={**SOL, "verify": VERIFY}, simulate=wrong)
    assert first.verdict == "fail"
    if version == 1:
        as_version_1(first.folder)
    second = run(tmp_path / "b", calibration={"file": str(first.folder), "verify": VERIFY})
    assert [check.passed for check in second.checks] == [False, True]
    third = run(tmp_path / "c", calibration={"file": str(second.folder / "calibration.vbcal")})
    for result in (second, third):
        assert (result.verdict, result.devices["pad"].verdict) == ("fail", "fail")
        assert codes(result).count("verification-failed") == 1


def test_a_sound_calibration_is_reused_without_a_finding(lender, tmp_path):
    result = run(tmp_path / "b", calibration={"file": str(lender), "verify": VERIFY})
    facts = result.devices["pad"].facts
    assert (result.verdict, result.findings) == ("pass", ())
    assert "minute" in facts[AGE]
    assert "drift since the calibration" in facts["Not in the intervals"]
    assert "the standards of the saved calibration" in facts["Not in the intervals"]


@pytest.mark.parametrize(
    ("change", "words"),
    [({"power": "0 dBm"}, "-10 dBm and is now 0 dBm"), ({"if_bandwidth": "100 Hz"}, "now 100 Hz")],
)
def test_a_copied_calibration_notices_other_settings(lender, tmp_path, change, words):
    copy = shutil.copy(lender / "calibration.vbcal", tmp_path / "copy.vbcal")
    result = run(tmp_path / "b", calibration={"file": str(copy)}, sweep=SWEEP | change)
    (finding,) = result.findings
    assert finding.code == "calibration-settings-changed"
    assert words in finding.text
    assert "made 20" in result.devices["pad"].facts[AGE]


@pytest.mark.parametrize("part", ["", "calibration.vbcal"])
def test_version_1_takes_its_origin_from_its_run_and_keeps_it(lender, tmp_path, part):
    as_version_1(lender, "2020-01-02T03:04:00+00:00")
    sweep = SWEEP | {"power": "0 dBm"}
    first = run(tmp_path / "b", calibration={"file": str(lender / part)}, sweep=sweep)
    shutil.rmtree(lender)
    for result in (first, vb.reprocess(first.folder)):
        assert codes(result) == ["calibration-settings-changed"]
        assert result.devices["pad"].facts[AGE].endswith("days; made 2020-01-02 03:04 UTC")


def test_version_1_alone_has_no_known_age(lender, tmp_path):
    as_version_1(lender)
    (lender / "run.json").unlink()
    result = run(tmp_path / "b", calibration={"file": str(lender / "calibration.vbcal")})
    assert result.devices["pad"].facts[AGE] == "not known"
    assert not vb.reprocess(result.folder).findings


@pytest.mark.parametrize("points", [21, 201])
def test_a_saved_calibration_lends_no_noise_to_a_run(tmp_path, points):
    quiet = {"sweep.points": points, "simulate.noise": 1e-5, "uncertainty.noise": 1e-5}
    job = job_of(BASE, quiet)
    device = random_device(1, job.plan.rig.f)
    made = Trial(job, 1, device).reduced.calibrated.study.calibrations[()]
    replace(made, noise=np.full(points, 1e-5)).save(tmp_path / "a.vbcal")
    noisy = {"sweep.points": points, "simulate.noise": 1e-3, "calibration.file": "a.vbcal"}
    again = Trial(job_of(BASE, noisy, tmp_path), 2, device)
    assert (sources.TRACE_NOISE in omitted(again.job.plan, again.network)) == (points == 21)
    if points > 21:
        assert coverage([again]).mean() == pytest.approx(95, abs=4)
    raw = again.taken["device"].network
    lent, bare = cal.load(tmp_path / "a.vbcal").correct(raw), made.correct(raw)
    assert (lent.covariance[..., 0, 0] > 1.1 * bare.covariance[..., 0, 0]).all()


@pytest.mark.parametrize(
    ("changes", "standard", "circular"),
    [
        ({}, "load", True),
        ({}, {"name": "match", "kind": "impedance", "impedance": "50 ohm"}, True),
        ({}, "thru", True),
        (TRL, "thru", True),
        ({}, OHMS, False),
        ({}, {"name": "offset", "kind": "short", "offset": "10 mm"}, False),
        (TRL, "short", False),
        (UNKNOWN_THRU, "thru", False),
    ],
)
def test_verifying_with_a_standard_of_the_calibration(changes, standard, circular):
    verify = {"calibration.verify": [{"standard": standard, "tolerance": 0.01}]}
    trial = Trial(job_of(TWO_PORT, {**changes, **verify}), 1, random_device(2))
    assert (CIRCULAR in codes(trial)) == circular


def test_verifying_a_saved_calibration_with_its_own_standard(lender, tmp_path):
    verify = [{"standard": {"name": "match", "kind": "load"}, "tolerance": 0.01}]
    result = run(tmp_path / "b", calibration={"file": str(lender), "verify": verify})
    assert (result.verdict, codes(result)) == ("pass", [CIRCULAR])
