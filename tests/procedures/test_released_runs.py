"""Run folders as releases wrote them. They are never written again, and must always open.

All are simulated. They lack only their reports, which are large and can be made again.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import vnabench as vb
from vnabench import calibration as cal
from vnabench.procedures.api.reprocessing import rebuild_report

VERSION_1 = Path(__file__).resolve().parents[1] / "fixtures" / "run-v1"
F = np.linspace(8.2e9, 12.4e9, 11)
# A shunt susceptance of -1.5 at mid-band, 110 ps long.
TRANSMISSION = 2 / (2 - 1.5j * 10.3e9 / F)
IRIS = (TRANSMISSION[:, None, None] - np.eye(2)) * np.exp(-2j * np.pi * F * 110e-12)[:, None, None]


def copied(name, tmp_path):
    return Path(shutil.copytree(VERSION_1 / name, tmp_path / name))


def test_its_results_read():
    for name in ("result.s2p", "result.csv"):
        network = vb.read(VERSION_1 / "finished" / name)
        assert network.s[5, 1, 0] == 0.7852334224064261 - 0.15272243628843044j
    assert network.covariance[5, 1, 0, 0, 0] == pytest.approx(4.762e-7, rel=1e-3)


def test_its_calibration_corrects():
    calibration = cal.load(VERSION_1 / "finished/calibration.vbcal")
    short = calibration.correct(vb.read(VERSION_1 / "finished/raw/port1-flush-short.s1p"))
    assert np.abs(short.s + 1).max() < 1e-9
    assert "standards" in short.budget


def test_a_finished_run_is_reprocessed_and_reported(tmp_path):
    folder = copied("finished", tmp_path)
    assert "insertion loss" in rebuild_report(folder).read_text(encoding="utf-8")
    result = vb.reprocess(folder)
    stored = vb.read(VERSION_1 / "finished/result.csv")
    assert np.abs(result.network.s - stored.s).max() < 1e-7
    assert result.network.covariance == pytest.approx(stored.covariance, abs=1e-10)
    assert np.abs(result.network.s - IRIS).max() < 2e-3
    assert (result.verdict, result.simulated) == ("pass", True)


def test_an_interrupted_run_is_resumed(tmp_path):
    folder = copied("interrupted", tmp_path)
    kept = {path: path.read_bytes() for path in (folder / "raw").iterdir()}
    assert np.abs(vb.resume(folder).network.s - IRIS).max() < 2e-3
    assert len(kept) == 5
    assert {path: path.read_bytes() for path in kept} == kept


def test_a_later_format_is_refused(tmp_path):
    record = copied("finished", tmp_path) / "run.json"
    later = {**json.loads(record.read_text(encoding="utf-8")), "format_version": 99}
    record.write_text(json.dumps(later), encoding="utf-8")
    with pytest.raises(vb.FileError, match="upgrade vnabench"):
        vb.reprocess(record.parent)


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
@pytest.mark.parametrize(("name", "done"), [("batch", 3), ("stopped-batch", 2)])
def test_a_batch_is_reprocessed_and_resumed(tmp_path, name, done):
    folder, expected = copied(name, tmp_path), ["pass", "fail", "pass"]
    assert list(vb.reprocess(folder).table()["verdict"]) == expected[:done]
    result = vb.resume(folder)
    assert (list(result.table()["verdict"]), result.findings) == (expected, ())
    stored = vb.read(VERSION_1 / "batch/devices/A002/result.s2p")
    assert np.abs(result.devices["A002"].network.s - stored.s).max() < 1e-12


def test_a_run_that_stopped_before_its_device_is_reprocessed_and_does_not_pass(tmp_path):
    with pytest.warns(vb.VnabenchWarning, match="not finished"):
        result = vb.reprocess(copied("interrupted", tmp_path))
    assert (result.passed, result.devices) == (False, {})
    assert (result.folder / "calibration.vbcal").is_file()


@pytest.mark.parametrize("name", ["finished", "interrupted"])
def test_a_run_lends_its_calibration(tmp_path, name):
    config = json.loads((VERSION_1 / name / "run.json").read_bytes())["configuration"]
    config["calibration"] = {"file": copied(name, tmp_path)}
    assert np.abs(vb.run(config, True, tmp_path / "new").network.s - IRIS).max() < 2e-3


def test_an_edited_limit_is_noticed_in_version_1_too(tmp_path):
    record = copied("batch", tmp_path) / "run.json"
    record.write_bytes(record.read_bytes().replace(b"-10.3 dB", b"-12 dB"))
    for _ in range(2):
        with pytest.warns(vb.VnabenchWarning, match="run.json has been edited"):
            assert vb.reprocess(record.parent).passed


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
def test_a_production_line_of_version_2_is_reprocessed_and_resumed(tmp_path):
    folder = shutil.copytree(VERSION_1.with_name("run-v2") / "stopped-line", tmp_path / "run")
    so_far = vb.reprocess(folder)
    assert list(so_far.table()["verdict"]) == ["pass", "fail", "skipped", "error"]
    assert [x.code for x in so_far.findings] == ["run-unfinished", "overload"]
    assert len(so_far.devices["B"].earlier) == 1
    answers = iter(["", "end"])
    assert vb.resume(folder, ask=lambda text: next(answers)).devices["E"].passed


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
def test_a_series_of_states_of_version_3_is_reprocessed_and_resumed(tmp_path):
    folder = shutil.copytree(VERSION_1.with_name("run-v3") / "stopped-series", tmp_path / "run")
    so_far = vb.reprocess(folder)
    assert [x.verdict for x in so_far.devices.values()] == ["fail", "incomplete"]
    assert [x.code for x in so_far.findings] == ["run-unfinished"]
    assert list(so_far.table()["time"]) == pytest.approx([0, 0, 60, 60, 0], abs=1)
    table = vb.resume(folder).table()
    assert list(table["gain"]) == pytest.approx([-1, -3] * 4, abs=0.01)
    assert (list(table["bias"]), set(table["cold"])) == ([1, 3] * 4, {4.5})
