import csv
import math
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

from tests.report.samples import NASTY, Page, two_port
from vnabench.report import BatchRow, Check, Limit, check_limits, write_batch_summary, write_junit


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
