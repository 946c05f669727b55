"""A folder's files agree with one another, and edits by hand leave a trace."""

import json
import shutil

import pytest

import vnabench as vb
from tests.procedures.line import STANDARDS, Line, codes, pads, verdicts
from tests.procedures.support import SLIDING, simulated, wu_device
from vnabench.cli.app import execute
from vnabench.procedures import SweepTaken

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trust")
    kit = "standards:\n- {kind: open}\n- {kind: short}\n- {kind: load}\n- {kind: thru}\n"
    (folder / "kit.yaml").write_bytes(kit.encode())
    config = pads(
        {"serials": ["A", "B"]}, calibration={"method": "solt", "kit": folder / "kit.yaml"}
    )
    config["sweep"]["repeats"] = 2
    return Line(folder / "run").run(config, *STANDARDS, "", "").folder


@pytest.fixture
def line(finished, tmp_path):
    return Line(shutil.copytree(finished, tmp_path / "run"))


def edit(line, change):
    record = json.loads((line.folder / "run.json").read_text(encoding="utf-8"))
    change(record)
    (line.folder / "run.json").write_text(json.dumps(record), encoding="utf-8")


def widened(record):
    record["configuration"]["limits"][0]["lower"] = "-12 dB"


@pytest.mark.parametrize("name", ["result.csv", "result.s2p", "report.html", "run.json"])
def test_a_file_in_use_leaves_every_file_as_it_was(tmp_path, name):
    line = Line(simulated(tmp_path, SLIDING, wu_device()).folder)
    before = line.contents()
    (line.folder / name).chmod(0o444)
    with pytest.raises(vb.FileError, match=rf"{name}: cannot be written.*open in another"):
        vb.reprocess(line.folder, ["procedure.delay=150 ps"])
    assert line.contents() == before


def test_what_the_run_itself_changes_is_no_edit(line):
    assert vb.reprocess(line.folder, ["limits.0.lower=-12 dB"]).findings == ()
    assert line.resume("", repeat="A").findings == ()
    assert vb.reprocess(line.folder).findings == ()


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("configuration", widened),
        ("simulated", lambda record: record.update(simulated=False)),
        ("instruments", lambda x: x["instruments"]["analyzer"]["identity"].update(serial="7")),
        ("reprocessed", lambda x: x.update(reprocessed={**x, "changed": []})),
    ],
)
def test_an_edited_record_is_told_of(line, tmp_path, part, change):
    edit(line, change)
    assert execute(["report", str(line.folder), "--out", str(tmp_path / "page.html")]) == 0
    assert "record-edited" in (tmp_path / "page.html").read_text(encoding="utf-8")
    device = vb.reprocess(line.folder).devices["B"]
    assert codes(device) == [line.summary()["B"]["findings"]] == ["record-edited"]
    assert f"'{part}'" in " ".join(vb.read(device.files["touchstone"]).comments)


def test_reprocessing_does_not_launder_an_edit(line):
    edit(line, widened)
    (kit,) = line.folder.glob("inputs/*/kit.yaml")
    kit.write_bytes(kit.read_bytes().replace(b"kind: load", b"kind: load, impedance: 51"))
    for overrides in (["description=again"], []):
        assert codes(vb.reprocess(line.folder, overrides)) == ["record-edited", "input-edited"]


def test_other_line_ends_are_no_edit(line):
    for file in (*line.folder.glob("inputs/*/kit.yaml"), line.folder / "run.json"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert vb.reprocess(line.folder).findings == ()


def test_a_sweep_to_repeat_stays_until_all_its_repeats_are_in(line):
    def stop(event):
        if isinstance(event, SweepTaken):
            raise KeyboardInterrupt

    def sweeps():
        return {name: x for name, x in line.contents().items() if name.startswith("raw/")}

    before = sweeps()
    with pytest.raises(KeyboardInterrupt):
        line.resume("q", repeat="thru")
    with pytest.raises(KeyboardInterrupt):
        vb.resume(line.folder, yes=True, repeat="B-device", on_event=stop)
    assert verdicts(vb.reprocess(line.folder)) == {"A": "pass", "B": "fail"}
    assert (line.resume().state, line.swept, sweeps()) == ("finished", [], before)
    results = line.contents()["devices/A/result.s2p"]
    line.resume("", repeat="thru")
    changed = [name for name, content in sweeps().items() if content != before[name]]
    assert sorted(changed) == ["raw/thru-repeat-2.s2p", "raw/thru.s2p"]
    assert line.contents()["discarded/thru-take-1.s2p"] == before["raw/thru.s2p"]
    assert line.contents()["devices/A/result.s2p"] != results


def test_a_report_elsewhere_writes_nothing_into_the_folder(line, tmp_path):
    (line.folder / ".lock").unlink(missing_ok=True)
    before = sorted(line.folder.rglob("*")), line.contents(), line.folder.stat().st_mtime_ns
    assert execute(["report", str(line.folder), "--out", str(tmp_path / "page.html")]) == 0
    assert (
        sorted(line.folder.rglob("*")),
        line.contents(),
        line.folder.stat().st_mtime_ns,
    ) == before
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert 'href="./run/devices/A/report.html"' in page
    assert len(page) > 1e6
