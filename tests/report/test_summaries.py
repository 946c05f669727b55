import csv
import math
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

from tests.report.samples import NASTY, Page, measured, two_port
from vnabench.findings import Finding
from vnabench.report import BatchRow, Check, Limit, check_limits, write_batch_summary, write_junit
from vnabench.report.summary import write_summary


def results(s21, name="loss"):
    limits = [Limit(name, "db", "S21", lower=-3), Limit(name, "vswr", "S11", upper=2)]
    return check_limits(two_port(s21), limits)


def table(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_junit_counts_and_explains_failures(tmp_path):
    suites = {"good": results(1), "bad": [*results(0.1), Check("drift", False, "by 0.1")]}
    write_junit(tmp_path / "out.xml", suites, simulated=True)
    root = ElementTree.parse(tmp_path / "out.xml").getroot()
    counts = [(x.get("tests"), x.get("failures")) for x in (root, *root)]
    assert counts == [("5", "2"), ("2", "0"), ("3", "2")]
    assert [case.get("name") for case in root[1].iter("testcase")] == ["loss", "loss (2)", "drift"]
    loss, drift = (failure.get("message") for failure in root.iter("failure"))
    assert "margin -17 dB at 8 GHz" in loss
    assert drift == "Simulated data. by 0.1"


@pytest.mark.parametrize("name", [*NASTY, "]]> µ", "bell\x07"])
def test_names_stay_text_in_junit(tmp_path, name):
    write_junit(tmp_path / "out.xml", {name: [Check(name, False, name)]})
    suite = ElementTree.parse(tmp_path / "out.xml").find("testsuite")
    found = {suite.get("name"), suite.find("testcase").get("name"), suite.findtext(".//failure")}
    assert found == {name.replace("\x07", "\ufffd")}


def test_junit_has_findings_and_skipped_devices(tmp_path):
    findings = {"a": [Finding("overload", "Too <loud>."), Finding("retest", "Again.")]}
    write_junit(tmp_path / "out.xml", {"a": results(1), "b": []}, findings=findings, skipped=["b"])
    root = ElementTree.parse(tmp_path / "out.xml").getroot()
    counts = [(x.get("tests"), x.get("failures"), x.get("skipped")) for x in (root, *root)]
    assert counts == [("3", "0", "1"), ("2", "0", "0"), ("1", "0", "1")]
    codes = [x.get("value") for x in root.findall(".//property[@name='finding']")]
    assert codes == ["overload", "retest"]
    assert root[0].findtext("system-out") == "overload: Too <loud>.\nretest: Again."
    assert root[1].find("testcase/skipped") is not None


def test_the_table_follows_a_growing_batch(tmp_path):
    path = tmp_path / "summary.csv"
    write_summary(path, [], simulated=False)
    header = "serial,verdict,simulated,warnings,folder,findings,retest\n"
    assert path.read_text(encoding="utf-8-sig") == header
    rows = [BatchRow("A", "", "skipped")]
    write_summary(path, rows, simulated=False)
    warnings = [Finding("overload", "Loud."), "Loose.", Finding("not-passive", "Gain.")]
    earlier = [measured("B", -5, folder="B-1"), BatchRow("B", "", "error")]
    rows.append(measured("B", -1, warnings=warnings, earlier=earlier))
    write_summary(path, rows, simulated=False)
    skipped, retested = table(tmp_path)
    assert (skipped["loss"], skipped["retest"]) == ("", "")
    assert retested["warnings"] == "Loud. Loose. Gain."
    assert retested["findings"] == "overload not-passive"
    assert retested["retest"] == "retest after fail (B-1), then error"
    write_summary(path, rows, simulated=True)
    assert [row["simulated"] for row in table(tmp_path)] == ["yes", "yes"]


def test_a_batch_has_a_row_and_a_link_for_each_device(tmp_path):
    rows = [
        BatchRow("A1", "devices/A1", "pass", results(1), [Check("drift", True, "")], []),
        BatchRow("A2", "A #2", "fail", results(0.1), [], ["Loose."]),
        BatchRow("A3", "A3", "fail", results(math.nan)),
        BatchRow("A4", "", "not measured"),
    ]
    write_batch_summary(tmp_path, rows, simulated=True)
    cells = table(tmp_path)
    assert [row["loss margin (dB)"] for row in cells] == ["3", "-17", "", ""]
    assert [row["loss"] for row in cells] == ["pass", "fail", "fail", ""]
    assert [row["drift"] for row in cells] == ["pass", "", "", ""]
    assert float(cells[0]["loss (2) value"]) == pytest.approx(1.1 / 0.9)
    assert (cells[1]["warnings"], cells[1]["simulated"]) == ("Loose.", "yes")
    page = Page(tmp_path / "summary.html")
    assert page.links[1:] == [f"./{x}/report.html" for x in ("devices/A1", "A%20%232", "A3")]
    assert "fail 4 devices: 1 passed, 2 failed, 1 not measured" in page.text
    assert "Simulated data" in page.text


@pytest.mark.parametrize(
    ("verdicts", "overall"),
    [
        (["pass"], "pass"),
        (["done"], "done"),
        (["pass", "skipped"], "pass"),
        (["skipped"], "incomplete"),
        (["pass", "error"], "incomplete"),
        ([], "incomplete"),
    ],
)
def test_a_batch_passes_only_if_every_tested_device_does(tmp_path, verdicts, overall):
    write_batch_summary(tmp_path, [BatchRow("x", "x", word) for word in verdicts], title="Lot")
    assert f"Lot {overall} " in Page(tmp_path / "summary.html").text


@pytest.mark.parametrize("name", [*NASTY, "javascript:alert(1)", "a,b\nc"])
def test_names_stay_text_in_a_batch(tmp_path, name):
    row = BatchRow(name, name, "pass", results(1, name), [Check(name, True, name)], [name])
    write_batch_summary(tmp_path, [row], title=name)
    (cells,), page = table(tmp_path), Page(tmp_path / "summary.html")
    assert cells["serial"] == ("'=1+1" if name == "=1+1" else name)
    assert not any(text.startswith("=") for text in [*cells, *cells.values()])
    assert name in page.words
    assert not {"b", "script"} & set(page.tags)
    assert unquote(page.links[1]) == f"./{name}/report.html"
