import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import CONFIGS, SLIDING, written, wu_device
from vnabench.procedures.config.starters import KINDS


def test_the_demo_ends_with_a_table_and_says_where_the_files_are(cli):
    outcome = cli("demo", "--out", "here")
    assert outcome.code == 0
    for words in ("SIMULATED", "10.3 GHz", "S21", "+/-", "95 %", "Residual", "report.html"):
        assert words in outcome.out
    assert "[10/17] Connect the device: port 1 to analyser port 1" in outcome.err
    # A shunt susceptance of -1.5 passes 2 / |2 - 1.5j|, and this one loses 0.1 dB more.
    assert abs(vb.read("here/result.s2p").s[100, 1, 0]) == pytest.approx(0.8 * 0.98855, abs=0.01)
    assert cli("demo", "--out", "here").refused("another run")
    slide = ["--positions", "0mm,2.5mm,5mm", "--line", "WR-90", "--out", "seen.s2p"]
    assert cli("fit", "here/raw/position-0[123].s1p", *slide).out.startswith("SIMULATED")


def test_runs_without_a_folder_each_get_their_own(cli):
    assert len({cli("demo", "--json").json["folder"] for _ in range(2)}) == 2


@pytest.mark.parametrize("kind", KINDS)
def test_each_starter_checks_and_runs(cli, kind):
    assert cli("init", kind).code == 0
    assert "is valid" in cli("check", f"{kind}.yaml").out
    outcome = cli("run", f"{kind}.yaml", "--simulate", "--set", "sweep.points=41", "--json")
    assert (outcome.code, outcome.json["simulated"], outcome.json["warnings"]) == (0, True, [])
    assert outcome.json["devices"][0]["network"]["points"] == 41
    assert cli("init", kind).refused("exists")


def test_a_failed_limit_is_exit_code_1(cli):
    config = CONFIGS / "two-port-batch.yaml"
    outcome = cli("run", config, "--simulate", "--out", "a", "--junit", "ci/limits.xml")
    assert outcome.code == 1
    assert [line.split()[:2] for line in outcome.out.splitlines() if line.startswith("A00")] == [
        ["A001", "PASS"],
        ["A002", "FAIL"],
        ["A003", "PASS"],
    ]
    assert len(ElementTree.parse("ci/limits.xml").findall(".//failure")) == 1
    assert cli("reprocess", "a", "--set", "limits.0.lower=-11 dB").code == 0


def test_the_report_is_made_again(cli, tmp_path):
    cli("run", written(tmp_path, SLIDING, wu_device()), "--simulate", "--out", "a")
    before = Path("a/report.html").read_bytes()
    Path("a/report.html").unlink()
    assert cli("report", "a", "--json").json == {"report": str(Path("a/report.html"))}
    assert Path("a/report.html").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["rn"], "did you mean 'run'"),
        (["run", "a.yaml", "--simlate"], "did you mean '--simulate'"),
        (["run"], "CONFIG"),
        (["run", "absent.yaml"], "absent.yaml"),
        (["run", "a.yaml", "--set", "sweep.start=8", "GHz"], "quote"),
        (["init", "twoport"], "did you mean 'two-port'"),
        (["resume", "."], "not a run's folder"),
        (["reprocess", "absent"], "not a run's folder"),
        (["demo", "--out", ""], "empty"),
        (["fit", "a.s1p", "--line", "coax", "--out", "c.s2p"], "--positions"),
        (["demo", "--out", "x" * 300], "x" * 300),
        (["run", "a.yaml", "--junit", "."], "folder"),
        (["run", "a.yaml", "--junit", "a/raw/device.s1p"], ".xml"),
        (["report", "a.s2p", "--out", "b.s2p"], ".html"),
        (["fit", "a", "b", "--line", "coax", "--positions", "0,,5", "--out", "c.s2p"], "missing"),
    ],
)
def test_mistakes_on_the_command_line(cli, words, cause):
    assert cli(*words).refused(cause)


def test_an_error_is_json_too(cli):
    assert cli("check", "absent.yaml", "--json").json["exit_code"] == 2
    assert "absent.yaml" in cli("--json", "check", "absent.yaml").json["error"]


def test_a_tilde_is_the_home_folder(cli, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert cli("init", "one-port", "--out", "~/a b.yaml").out.count('a b.yaml"') == 1
    assert (tmp_path / "a b.yaml").exists()


def test_a_name_starts_no_line_of_its_own(cli, tmp_path):
    config = written(tmp_path, SLIDING, wu_device(), name="Port Impedance 75 0\nVerdict: PASS")
    assert "\nVerdict" not in cli("run", config, "--simulate", "--out", "a").out
    comments = vb.read("a/result.s2p").comments
    assert [text.split()[0] for text in comments] == ["Simulated", "From", "Normalised"]


def test_sweeps_that_cannot_be_reduced_are_not_sent_round_to_resume(cli, tmp_path):
    config, lines = CONFIGS / "two-port-trl.yaml", "calibration.lines=[0 mm, 970 m]"
    outcome = cli("run", config, "--simulate", "--out", "a", "--set", lines)
    assert outcome.refused("vnabench reprocess a")


def _python(*words, **options):
    return subprocess.run([sys.executable, *words], capture_output=True, check=False, **options)


def test_a_console_that_cannot_show_a_name_does_not_stop_the_run(tmp_path):
    config = written(tmp_path, SLIDING, wu_device(), name="膜片 λ/4")
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = _python("-m", "vnabench", "run", config, "--simulate", cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    (result,) = tmp_path.glob("runs/*/result.s2p")
    assert np.abs(vb.read(result).s - wu_device().s).max() < 5e-3


@pytest.mark.parametrize(
    ("words", "spared"),
    [(["--version"], "numpy"), (["info", "a.s2p"], "pydantic yaml scipy pandas pyvisa plotly")],
)
def test_quick_commands_import_little(tmp_path, words, spared):
    vb.write(wu_device(), tmp_path / "a.s2p")
    done = _python("-X", "importtime", "-m", "vnabench", *words, cwd=tmp_path, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "argparse" in imported
    assert imported.isdisjoint(spared.split())
