"""Verdicts, batches, reuse of a calibration, and computing again."""

import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import (
    SLIDING,
    TWO_PORT,
    UHF,
    error,
    random_device,
    simulated,
    written,
    wu_device,
)
from vnabench import calibration as cal
from vnabench.procedures.api.checking import check
from vnabench.procedures.api.reprocessing import rebuild_report

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

PAD = {"dut": {"element": "attenuator", "attenuation": "10 dB", "delay": "1 ns"}}
LOSS = {"name": "loss", "parameter": "S21", "lower": "-10.3 dB", "upper": "-9.7 dB"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("finished"), SLIDING, wu_device()).folder


@pytest.fixture
def folder(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "moved"))


def test_the_record_says_what_was_measured_and_how(finished):
    record = json.loads((finished / "run.json").read_text(encoding="utf-8"))
    assert (record["format_version"], record["simulated"]) == (3, True)
    assert record["software"] == vb.__version__
    assert record["configuration"]["procedure"] == SLIDING["procedure"]
    assert record["instruments"]["analyzer"]["sweep"]["points"] == 41
    assert record["outcome"]["state"] == "finished"
    assert vb.read(finished / "result.s2p").comments[0].startswith("Simulated")
    raw = vb.read(finished / "raw/port1-flush-short.s1p")
    assert np.abs(cal.load(finished / "calibration.vbcal").correct(raw).s + 1).max() < 1e-9


def test_reprocess_repeats_the_result_and_never_touches_raw(folder):
    before, result = contents(folder / "raw"), (folder / "result.s2p").read_bytes()
    changed = vb.reprocess(folder, ["procedure.exclude=[2, 5]", "procedure.fit_positions=true"])
    assert changed.devices["iris"].facts["Positions left out"] == "2 and 5"
    assert (folder / "result.s2p").read_bytes() != result
    assert "2 and 5" in rebuild_report(folder).read_text(encoding="utf-8")
    vb.reprocess(folder)
    assert (folder / "result.s2p").read_bytes() == result
    assert contents(folder / "raw") == before


def test_reprocess_mends_a_wrong_scale(tmp_path):
    result = simulated(tmp_path, SLIDING, wu_device(), {"simulate.mistakes.scale": 0.8})
    assert error(result, wu_device()) > 0.05
    assert error(vb.reprocess(result.folder, ["procedure.positions.step=2 mm"]), wu_device()) < 5e-3


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("sweep.points=11", "cannot be changed"),
        ("bench.stage.zero=1 mm", "cannot be changed"),
        ("procedure.positions.count=7", "use 'exclude'"),
        ("procedure.positions.count=9", "no sweep 'position-09'"),
        ("procedure.dealy=1 ps", "did you mean 'delay'"),
    ],
)
def test_a_refused_reprocess_changes_nothing(folder, override, words):
    before = [(folder / name).read_bytes() for name in ("run.json", "result.s2p")]
    with pytest.raises(vb.InputError, match=words):
        vb.reprocess(folder, [override])
    assert [(folder / name).read_bytes() for name in ("run.json", "result.s2p")] == before


def test_a_folder_is_complete_in_itself_and_takes_a_corrected_kit(tmp_path, monkeypatch):
    def write_kit(where, reflection):
        (where / "kit/data").mkdir(parents=True)
        vb.write(vb.Network(UHF, np.full(21, reflection)), where / "kit/data/load.s1p")
        text = "standards: [{kind: open}, {kind: short}, {kind: load, file: data/load.s1p}]"
        (where / "kit/kit.yaml").write_text(text, encoding="utf-8")

    write_kit(tmp_path / "old", 0.05)
    sections = {"calibration": {"method": "one-port", "kit": "kit/kit.yaml"}}
    sections |= {"procedure": {"kind": "one-port"}, "simulate": {"standards": {"load": "zero.s1p"}}}
    vb.write(vb.Network(UHF, np.zeros(21)), tmp_path / "old/zero.s1p")
    first = simulated(tmp_path / "old", TWO_PORT, random_device(1), **sections)
    moved = shutil.move(first.folder, tmp_path / "moved")
    shutil.rmtree(tmp_path / "old")
    assert np.array_equal(vb.reprocess(moved).network.s, first.network.s)
    assert error(first, random_device(1)) > 0.01

    write_kit(tmp_path, 0.0)
    monkeypatch.chdir(tmp_path)
    assert error(vb.reprocess(moved, ["calibration.kit=kit/kit.yaml"]), random_device(1)) < 2e-3


def test_planned_positions_are_recorded(tmp_path):
    result = simulated(tmp_path, SLIDING, wu_device(), {"procedure.positions": "auto"})
    record = json.loads((result.folder / "run.json").read_text(encoding="utf-8"))
    assert len(record["configuration"]["procedure"]["positions"]) == 8
    assert np.abs(vb.reprocess(result.folder).network.s - result.network.s).max() < 1e-12


@pytest.mark.parametrize("name", ["", "/calibration.vbcal"])
def test_a_saved_calibration_is_reused(tmp_path, finished, name):
    overrides = {"calibration.file": f"{finished}{name}", "simulate.seed": 2}
    result = simulated(tmp_path, SLIDING, wu_device(), overrides)
    assert error(result, wu_device()) < 5e-3
    assert len(list((result.folder / "raw").iterdir())) == 8
    assert result.warnings == ()


def test_a_saved_calibration_is_interpolated_only_on_request(tmp_path, finished):
    reuse = {"calibration.file": str(finished), "simulate.dut": "iris"}
    with pytest.raises(vb.InputError, match="interpolat"):
        simulated(tmp_path, SLIDING, None, {**reuse, "sweep.points": 40})
    reuse["calibration.interpolate"] = True
    with pytest.raises(vb.InputError, match=r"12\.5 GHz"):
        simulated(tmp_path, SLIDING, None, {**reuse, "sweep.stop": "12.5 GHz"})
    assert simulated(tmp_path, SLIDING, None, {**reuse, "sweep.points": 40}).network.f.size == 40


@pytest.mark.parametrize("method", ["solt", "one-path"])
@pytest.mark.parametrize(
    "kind", [{"kind": "impedance", "impedance": 25}, {"kind": "thru"}], ids=str
)
@pytest.mark.parametrize("real_load", [50, 55])
def test_a_verification_fails_when_the_load_is_not_as_defined(tmp_path, method, kind, real_load):
    entry = {"standard": {"name": "check", "delay": "400 ps", **kind}, "tolerance": 0.005}
    overrides = {
        "calibration.method": method,
        "calibration.verify": [entry],
        "simulate.standards.load": {"kind": "load", "impedance": real_load},
    }
    result = simulated(tmp_path, TWO_PORT, random_device(2), overrides)
    assert result.verdict == ("pass" if real_load == 50 else "fail")
    assert "'check'" in result.devices["pad"].checks[0].name


def test_limits_give_the_worst_margin(tmp_path):
    limits = [
        LOSS,
        {"parameter": "S21", "upper": ["-9 dB", "-11 dB"]},
        {"parameter": "S11", "quantity": "vswr", "upper": 1.1},
        {"parameter": "S21", "quantity": "group-delay", "lower": "0.9 ns", "upper": "1.2 ns"},
    ]
    result = simulated(tmp_path, TWO_PORT, simulate={**PAD, "noise": 0}, limits=limits)
    found = result.devices["pad"].limits
    assert [limit.margin for limit in found] == pytest.approx([0.3, -1, 0.1, 1e-10], rel=1e-3)
    assert found[1].frequency == 800e6
    assert not result.passed
    assert len(ElementTree.parse(result.folder / "junit.xml").findall(".//failure")) == 1
    assert vb.reprocess(result.folder, ["limits="]).verdict == "done"
    assert not (result.folder / "junit.xml").exists()


def test_a_phase_limit_cannot_pass_while_the_sign_is_open(tmp_path):
    limits = [{"parameter": "S21", "quantity": "phase", "lower": "0 deg", "upper": "90 deg"}]
    result = simulated(
        tmp_path, SLIDING, None, ["procedure.delay="], simulate={"dut": "iris"}, limits=limits
    )
    (limit,) = result.devices["iris"].limits
    assert limit.margin > 0
    assert not limit.passed
    assert "sign" in limit.note


def test_a_batch_has_one_calibration_and_keeps_names_as_text(tmp_path):
    serials = ["007", "R&D <b>7</b>", "=1+1", "../up"]
    simulate = {**PAD, "devices": {"=1+1": {"element": "attenuator", "attenuation": "11 dB"}}}
    result = simulated(
        tmp_path, TWO_PORT, simulate=simulate, limits=[LOSS], batch={"serials": serials}
    )
    assert [x.verdict for x in result.devices.values()] == ["pass", "pass", "fail", "pass"]
    assert np.abs(result.devices["=1+1"].network.s[:, 1, 0]) == pytest.approx(10**-0.55, abs=1e-3)
    assert len(list((result.folder / "raw").iterdir())) == 7 + 4
    assert len(list((result.folder / "devices").glob("*/result.s2p"))) == 4
    with (result.folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row[0] for row in csv.reader(file)][1:] == [*serials[:2], "'=1+1", "../up"]
    suites = ElementTree.parse(result.folder / "junit.xml").findall(".//testsuite")
    assert [suite.get("name") for suite in suites] == serials
    for page in result.folder.rglob("report.html"):
        assert "<b>7</b>" not in page.read_text(encoding="utf-8")
    with result.devices["=1+1"].files["csv"].open(encoding="utf-8-sig", newline="") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    with pytest.raises(vb.InputError, match="devices"):
        _ = result.network


def test_one_device_without_a_result_does_not_cost_the_others_theirs(tmp_path, finished):
    raw = {path.stem: str(path) for path in (finished / "raw").iterdir()}
    files = {name: path for name, path in raw.items() if name.startswith("port1")}
    for serial in "ab":
        files |= {f"{serial}-{name}": x for name, x in raw.items() if name.startswith("position")}
    files["a-position-04"] = raw["position-01"]
    config = written(tmp_path, SLIDING, bench=None, files=files, batch={"serials": ["a", "b"]})
    result = vb.run(config, out=tmp_path / "run")
    assert (result.devices["a"].verdict, result.devices["b"].verdict) == ("error", "done")
    assert "identical" in result.devices["a"].warnings[-1]
    assert not result.passed


@pytest.mark.parametrize("existing", ["run.json", "result.s2p", "raw"])
def test_a_run_overwrites_nothing(tmp_path, existing):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / existing).write_text("mine", encoding="utf-8")
    with pytest.raises(vb.FileError, match="another"):
        simulated(tmp_path, SLIDING, wu_device())
    assert contents(tmp_path / "run") == {existing: b"mine"}


def test_a_loss_without_its_minus_sign_is_warned_of(tmp_path):
    limits = [{"parameter": "S11", "quantity": "dB", "upper": "20 dB"}]
    (warning,) = simulated(tmp_path, TWO_PORT, simulate=PAD, limits=limits).warnings
    assert warning.startswith("Every passive device passes the limit 'S11 dB'")
    assert check(tmp_path / "config.yaml").warnings == (warning,)
    assert check(tmp_path / "config.yaml", {"active": True}).warnings == ()


def test_a_calibration_that_failed_its_verification_says_so_when_reused(tmp_path):
    check = {"calibration.verify": [{"standard": "load", "tolerance": 1e-9}]}
    first = simulated(tmp_path / "a", TWO_PORT, overrides=check, simulate=PAD)
    reuse = {"method": "solt", "file": str(first.folder)}
    second = simulated(tmp_path / "b", TWO_PORT, simulate=PAD, calibration=reuse)
    assert "Verification with 'load' on port 1 failed" in second.warnings[0]


def test_a_whole_new_procedure_cannot_change_its_kind(folder):
    assert vb.reprocess(folder, {"procedure": {**SLIDING["procedure"], "exclude": 2}}).passed
    with pytest.raises(vb.InputError, match=r"'procedure\.kind' says how"):
        vb.reprocess(folder, {"procedure": {"kind": "one-port"}})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("outcome", None),
        ("reprocessed", {"changed": []}),
        ("instruments.analyzer", None),
        ("instruments.stage.identity", {"maker": "A"}),
        ("instruments.analyzer.sweep.power", "high"),
    ],
)
def test_a_damaged_record_is_refused_by_its_key(folder, key, value):
    record = part = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    *parents, last = key.split(".")
    for name in parents:
        part = part[name]
    part[last] = value
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.raises(vb.FileError, match=f"damaged at '{key}"):
        rebuild_report(folder)


def test_a_position_that_is_no_number_spoils_its_line_of_the_journal(folder):
    journal = folder / "journal.jsonl"
    text = journal.read_text(encoding="ascii").replace('"asked": 0.0025', '"asked": NaN')
    journal.write_text(text, encoding="ascii")
    with pytest.raises(vb.FileError, match=r"'position-02'.*journal is damaged"):
        vb.reprocess(folder)


def test_a_run_is_not_put_among_the_sweeps_of_another(folder):
    with pytest.raises(vb.FileError, match="'raw' of another run"):
        vb.run(written(folder.parent, SLIDING, wu_device()), simulate=True, out=folder / "raw/b")


def test_a_band_that_reaches_the_second_mode_is_warned_of(tmp_path):
    # TE20 starts where the width of 22.86 mm is one wavelength.
    found = check(written(tmp_path, SLIDING), {"sweep.stop": "13.2 GHz"}).warnings
    assert [text for text in found if "Above 13.11 GHz" in text]
