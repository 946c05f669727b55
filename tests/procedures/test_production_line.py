"""Verdicts as they are earned; scanning, skipping, retests and overloads."""

import json
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.line import STANDARDS, Line, codes, pads, verdicts
from vnabench import calibration as cal
from vnabench.cli.app import execute
from vnabench.procedures import SweepTaken
from vnabench.procedures.api.reprocessing import rebuild_report

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

ABC, SCAN = pads({"serials": ["A", "B", "C"]}), pads({"scan": True})


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path / "run")


def loss(file):
    return round(-20 * np.log10(np.abs(vb.read(file).s[0, 1, 0])))


def test_each_result_is_there_before_the_next_prompt(line):
    seen = []

    def look():
        results = sorted(x.parent.name for x in line.folder.glob("devices/*/result.s2p"))
        seen.append((line.verdicts(), results, list(line.told)))
        assert cal.load(line.folder / "calibration.vbcal").ports == 2
        return ""

    result = line.run(ABC, *STANDARDS, look, look, look)
    assert seen == [
        ({}, [], []),
        ({"A": "pass"}, ["A"], [("A", "pass")]),
        ({"A": "pass", "B": "fail"}, ["A", "B"], [("A", "pass"), ("B", "fail")]),
    ]
    assert result.table().to_dict("list") == {
        "serial": ["A", "B", "C"],
        "verdict": ["pass", "fail", "pass"],
    }
    margins = result.table(margins=True)["loss margin"]
    assert list(margins) == pytest.approx([0.3, -0.7, 0.3], abs=0.03)
    last = [event for event in line.events if isinstance(event, SweepTaken)][-1]
    assert np.array_equal(last.network.s, vb.read(line.folder / "raw/C-device.s2p").s)
    assert (last.done, last.total) == (10, 10)


def test_a_stopped_batch_has_its_finished_part_and_goes_on(line):
    with pytest.raises(KeyboardInterrupt):
        line.run(ABC, *STANDARDS, "", "", "q")
    assert line.verdicts() == {"A": "pass", "B": "fail"}
    assert "1 device is not measured" in (line.folder / "report.html").read_text(encoding="utf-8")
    wider = vb.reprocess(line.folder, ["limits.0.lower=-12 dB"])
    assert verdicts(wider) == line.verdicts() == {"A": "pass", "B": "pass"}
    assert (wider.state, codes(wider)) == ("unfinished", ["run-unfinished"])
    assert rebuild_report(line.folder).is_file()
    with pytest.raises(vb.FileError, match="no sweep 'drift'"):
        vb.reprocess(line.folder, ["drift=true"])
    written = (line.folder / "devices/A/result.s2p").stat().st_ino
    result = line.resume("")
    assert (result.state, result.findings, line.told) == ("finished", (), [("C", "pass")])
    assert (line.folder / "devices/A/result.s2p").stat().st_ino == written


def test_a_device_keeps_its_uncertainty_when_its_folder_is_gone(line, tmp_path):
    result = line.run({**ABC, "uncertainty": {"noise": 1e-4, "standards": 0.01}}, *[""] * 10)
    stored = vb.read(line.folder / "devices/A/result.csv").covariance
    line.folder.rename(tmp_path / "elsewhere")
    a, c = (pickle.loads(pickle.dumps(result)).devices[x].network for x in "AC")
    assert a.covariance == pytest.approx(stored, rel=1e-9)
    shared = a.uncertain.terms.keys() & c.uncertain.terms.keys()
    assert {source.kind for source in shared} == {"standards", "trace noise"}


def test_a_run_may_only_calibrate_and_later_go_on(line, tmp_path):
    verified = {**ABC["calibration"], "verify": [{"standard": "short", "tolerance": 0.01}]}
    config = {**ABC, "calibration": verified}
    with pytest.raises(KeyboardInterrupt):
        line.run(config, "", "q", calibrate_only=True)
    result = line.resume(*[""] * 8)
    assert (result.state, result.verdict, result.devices) == ("calibrated", "pass", {})
    assert vb.reprocess(line.folder).state == "calibrated"
    reusing = Line(tmp_path / "second")
    assert not reusing.run({**ABC, "calibration": {"file": line.folder}}, "", "", "").passed
    assert reusing.swept == ["A-device", "B-device", "C-device"]
    assert verdicts(line.resume("", "", "")) == reusing.verdicts()
    with pytest.raises(vb.InputError, match="nothing to calibrate"):
        Line(tmp_path / "third").run({**ABC, "calibration": None}, calibrate_only=True)


def test_a_standard_that_is_called_bad_withdraws_the_calibration(line):
    with pytest.raises(KeyboardInterrupt):
        line.run(ABC, *STANDARDS, "r", "q")
    assert not (line.folder / "calibration.vbcal").exists()


def test_a_skipped_device_is_never_counted_as_passed(line):
    result = line.run(ABC, *STANDARDS, "", "s", "")
    assert verdicts(result) == line.verdicts() == {"A": "pass", "B": "skipped", "C": "pass"}
    assert (result.passed, result.devices["B"].passed) == (True, False)
    assert "'B'" in line.prompts[8].splitlines()[0]
    junit = ElementTree.parse(line.folder / "junit.xml")
    assert len(junit.findall(".//testsuite[@name='B']//skipped")) == 1
    assert verdicts(vb.reprocess(line.folder))["B"] == "skipped"
    assert verdicts(line.resume("", repeat="B")) == {"A": "pass", "B": "fail", "C": "pass"}


def test_r_takes_back_a_skip_and_a_verdict_but_cannot_hide_a_fail(line):
    def gone():
        assert line.verdicts() == {"A": "pass"}
        assert not (line.folder / "devices/B").exists()
        return "s"

    line.run(ABC, *STANDARDS, "", "s", "r", "", "r", gone, "end", "", "")
    assert line.swept[7:] == ["A-device", "B-device", "B-device", "C-device"]
    assert line.notices[-2:] == ["'s' is not an answer here.", "'end' is not an answer here."]
    assert [row["retest"] for row in line.summary().values()] == ["", "retest after fail", ""]


def test_r_in_place_of_a_serial_asks_for_the_last_device_again(line):
    line.run(SCAN, *STANDARDS, "B", "", "r", "", "end")
    assert line.prompts[-2].startswith("Connect device 'B'")


def test_a_person_may_close_a_file_that_a_retest_must_replace(line, monkeypatch):
    def set_mode(mode, answer):
        return lambda: (line.folder / "devices/B/result.csv").chmod(mode) or answer

    answers = [*STANDARDS, "B", "", set_mode(0o444, "B"), "", "", set_mode(0o644, ""), "end"]
    ask = line._attended(answers)["ask"]
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("vnabench.procedures.acquire.frontend._at_the_terminal", ask)
    vb.run(SCAN, True, line.folder)
    assert "result.csv is read-only or open" in line.prompts[-2]
    assert len(list(line.folder.glob("devices/B/**/result.csv"))) == 2


@pytest.mark.parametrize(
    ("config", "answers"), [(ABC, ["end"]), (ABC, ["s"] * 3), (SCAN, ["end"]), (SCAN, ["A", "end"])]
)
def test_a_batch_in_which_nothing_was_measured_does_not_pass(line, config, answers):
    result = line.run(config, *STANDARDS, *answers)
    assert (result.passed, result.verdict, result.state) == (False, "fail", "finished")
    assert len(ElementTree.parse(line.folder / "junit.xml").findall(".//failure")) == 1


def test_end_finishes_the_batch_with_the_devices_so_far(line):
    result = line.run(ABC, *STANDARDS, "", "END")
    assert (verdicts(result), codes(result), result.passed) == (
        {"A": "pass"},
        ["batch-ended"],
        True,
    )
    assert verdicts(line.resume()) == {"A": "pass"}


def test_scanned_serials_stay_text_and_never_share_a_file(line):
    serials = ["007", "a/1", "A_1", "=1+1", "007-retest-1"]
    scans = [answer for serial in (*serials, "007") for answer in (serial, "")]
    result = line.run(SCAN, *STANDARDS, "", "s", *scans, "end")
    assert list(result.devices) == serials
    assert len(list(line.folder.glob("devices/**/result.s2p"))) == len(set(line.swept[7:])) == 6
    assert line.notices == ["Nothing was entered.", "'s' is not taken for a serial."]
    assert sum("serial number" in text for text in line.prompts) == 9


def test_a_retest_counts_and_the_earlier_test_is_kept(line):
    with vb.simulate(SCAN) as served:
        setups = []

        def connect_a_good_one():
            setups.append(served.obey(line.prompts[-1].replace("'B'", "'A'")))
            return ""

        def obey():
            return served.obey(line.prompts[-1])

        answers = [*[obey] * 7, "B", obey, "B", "s", "B", connect_a_good_one, "end"]
        address = {"bench.analyzer.address": served.addresses["analyzer"]}
        result = vb.run(SCAN, out=line.folder, overrides=address, **line._attended(answers))
    assert line.told == [("B", "fail"), ("B", "pass")]
    assert "earlier test of 'B' counts" in line.notices[0]
    for found in (result, vb.reprocess(line.folder)):
        (device,) = found.devices.values()
        assert (found.passed, [x.verdict for x in device.earlier]) == (True, ["fail"])
        assert [loss(x.files["touchstone"]) for x in (*device.earlier, device)] == [11, 10]
    assert line.summary()["B"]["retest"] == "retest after fail (devices/B/test-1)"
    assert device.files["touchstone"] == line.folder / "devices/B/result.s2p"


def test_a_scanned_batch_resumes_at_the_device_in_hand(line):
    with pytest.raises(KeyboardInterrupt):
        line.run(SCAN, *STANDARDS, "A", "", "B", "q")
    assert verdicts(line.resume("", "C", "", "end")) == {"A": "pass", "B": "fail", "C": "pass"}


def test_the_simulated_operator_scans_its_own_devices(tmp_path):
    result = vb.run(SCAN, True, tmp_path / "run", yes=True)
    assert verdicts(result) == {"B": "fail"}


def test_serials_come_from_a_file_that_the_run_keeps(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "lot.csv").write_text("tray;Serial\n1;007\n2;B\n", encoding="utf-8")
    line.run({**ABC, "batch": {"serials": "lot.csv"}}, *[""] * 9)
    file.write_text("A\nA\n", encoding="utf-8")
    assert verdicts(vb.reprocess(line.folder)) == {"007": "pass", "B": "fail"}
    with pytest.raises(vb.InputError, match=r"batch\.serials: 'A' is given twice"):
        vb.run({**ABC, "batch": {"serials": "lot.csv"}}, True)


def overloading(times):
    faults = [{"kind": "overload", "at": 9, "times": times}]
    return {**ABC, "simulate": {**ABC["simulate"], "faults": faults}}


def test_the_operator_may_give_up_a_device_that_overloads(line):
    result = line.run(overloading(3), *STANDARDS, "", "", "e", "")
    assert verdicts(result) == line.verdicts() == {"A": "pass", "B": "error", "C": "pass"}
    assert [codes(x) for x in result.devices.values()] == [[], ["overload"], []]
    assert not result.passed


def test_an_overload_may_be_tried_again_but_not_for_ever(line, tmp_path):
    result = line.run(overloading(4), *[""] * 11)
    assert [codes(x) for x in result.devices.values()] == [[], ["sweep-repeated"], []]
    with pytest.raises(vb.InstrumentError, match="overload"):
        Line(tmp_path / "second").run(overloading(99), *[""] * 12)


def test_an_unattended_run_stops_at_an_overload(line):
    with pytest.raises(vb.InstrumentError, match="overload"):
        line.run(overloading(3), yes=True)
    assert line.verdicts() == {"A": "pass"}


def test_a_script_with_no_listener_gets_the_remark_in_its_next_prompt(tmp_path):
    prompts = []
    vb.run(ABC, True, tmp_path, ask=lambda x: prompts.append(x) or "end" * (len(prompts) % 7 == 1))
    assert "'end' is not an answer here" in prompts[1]
    assert prompts[1].splitlines()[0] == prompts[0].splitlines()[0]


def test_drift_at_the_end_changes_the_verdicts_before_it(line):
    drifting = {"drift": {"tolerance": 0.01}, "simulate": {**ABC["simulate"], "drift": "0.5 deg"}}
    with pytest.raises(KeyboardInterrupt):
        line.run({**ABC, **drifting}, *STANDARDS, "", "end", "q")
    assert line.told == [("A", "pass")]
    assert "drift-unchecked" in line.summary()["A"]["findings"]
    assert not vb.reprocess(line.folder).passed
    result = line.resume("")
    assert (line.told, "drift-unchecked" in codes(result)) == ([("A", "fail")], False)
    assert verdicts(result) == line.verdicts() == {"A": "fail"}


def test_a_summary_that_is_open_elsewhere_does_not_stop_the_line(line):
    def set_mode(mode):
        return lambda: (line.folder / "summary.csv").chmod(mode) or ""

    line.run(ABC, *STANDARDS, set_mode(0o444), set_mode(0o644), "")
    assert [text.split()[0] for text in line.notices] == ["summary.csv"]
    assert list(line.verdicts()) == ["A", "B", "C"]


def test_pages_share_one_script_and_show_the_notes(line):
    line.run({**ABC, "notes": {"operator": "K<L>", "checked": True, "lot": 1.5}}, *[""] * 10)
    for page in line.folder.rglob("report.html"):
        text = page.read_text(encoding="utf-8")
        assert len(text) < 300_000
        assert all(word in text for word in ("report.js", "K&lt;L&gt;", "checked", "1.5"))
    assert (line.folder / "report.js").stat().st_size > 1e6


def test_the_command_tells_each_verdict_and_every_code(tmp_path, capsys):
    config = tmp_path / "pads.yaml"
    config.write_text(json.dumps({**ABC, "calibration": None}), encoding="utf-8")
    words = ["run", str(config), "--simulate", "--yes", "--json", "--out", str(tmp_path / "run")]
    assert execute(words) == 1
    printed = capsys.readouterr()
    assert printed.err.index("FAIL A: loss") < printed.err.index("Connect device 'B'")
    devices = json.loads(printed.out)["devices"]
    assert [[x["code"] for x in each["findings"]] for each in devices] == [["no-calibration"]] * 3
    junit = ElementTree.parse(tmp_path / "run/junit.xml")
    assert len(junit.findall(".//property[@value='no-calibration']")) == 3
