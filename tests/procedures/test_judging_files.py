"""`vnabench test`: limits and metrics on files that exist already."""

import json

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.line import Line, verdicts
from tests.procedures.support import TWO_PORT, UHF
from vnabench.cli.app import execute

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

LOSS = {
    "metrics": [{"name": "loss", "parameter": "S21", "at": "500 MHz"}],
    "limits": [{"parameter": "S21", "lower": "-7 dB"}],
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pad(path, s21, f=UHF, back=True):
    path.parent.mkdir(exist_ok=True)
    vb.write(vb.Network(f, np.tile([[0.01, s21 * back], [s21, 0.01 * back]], (f.size, 1, 1))), path)
    return path


def test_the_command_expands_wildcards_and_names_devices_apart(tmp_path, capsys):
    pad(tmp_path / "a/result.s2p", 0.5)
    pad(tmp_path / "b/result.s2p", 0.25, UHF[::2])
    pad(tmp_path / "b/other.s2p", 0.5)
    (tmp_path / "loss.yaml").write_text(json.dumps(LOSS), encoding="utf-8")
    assert execute(["test", "loss.yaml", "?/*.s2p", "--out", "out", "--json"]) == 1
    devices = json.loads(capsys.readouterr().out)["devices"]
    expected = {"a/result": "pass", "other": "pass", "b/result": "fail"}
    assert {x["name"]: x["verdict"] for x in devices} == Line("out").verdicts() == expected
    assert devices[2]["metrics"]["loss"]["value"] == pytest.approx(20 * np.log10(0.25))
    assert execute(["test", "loss.yaml", "a/result.s2p", "--out", "out"]) == 2


def test_a_fixture_is_removed_first_and_a_runs_keys_are_passed_over(tmp_path):
    pad(tmp_path / "fixture.s2p", 0.5)
    config = {**TWO_PORT, **LOSS, "process": [{"deembed": {1: "fixture.s2p"}}]}
    result = vb.judge_files(config, pad(tmp_path / "x.s2p", 0.25), "out")
    assert result.table()["loss"][0] == pytest.approx(-6.02, abs=0.01)
    assert vb.read(result.devices["x"].files["unprocessed"]).s[0, 1, 0] == 0.25
    with pytest.raises(vb.InputError, match="did you mean 'limits'"):
        vb.judge_files({"limit": []}, "x.s2p")


def test_a_bad_file_costs_only_itself_unless_all_are_bad(tmp_path):
    (tmp_path / "bad.s2p").write_text("nothing", encoding="utf-8")
    files = [pad(tmp_path / "good.s2p", 0.5), "bad.s2p", pad(tmp_path / "low.s2p", 0.5, UHF[:3])]
    result = vb.judge_files(LOSS, files, "out")
    assert verdicts(result) == {"good": "pass", "bad": "error", "low": "error"}
    with pytest.raises(vb.FileError, match=r"bad\.s2p"):
        vb.judge_files(LOSS, ["bad.s2p"], "second")
    assert not (tmp_path / "second").exists()


def test_the_zeros_of_a_one_path_analyser_pass_no_limit(tmp_path):
    match = {"limits": [{"parameter": "S22", "upper": "-20 dB"}]}
    files = [pad(tmp_path / "both.s2p", 0.5), pad(tmp_path / "one.s2p", 0.5, back=False)]
    assert [x.passed for x in vb.judge_files(match, files, "out").devices.values()] == [True, False]
