from pathlib import Path

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import random_device


@pytest.mark.parametrize("name", ["b.ts", "b.cti", "b.csv", "B.S3P"])
def test_convert_keeps_every_bit(cli, name):
    vb.write(random_device(3), "a.s3p")
    assert cli("convert", "a.s3p", name).code == 0
    assert np.array_equal(vb.read(name).s, random_device(3).s)


def test_convert_renormalises_on_request(cli):
    Path("a.s1p").write_text("# MHz S RI R 75\n1 0 0\n", encoding="utf-8")
    options = ("--renormalize", "50", "--format", "DB", "--unit", "MHz")
    assert cli("convert", "a.s1p", "b.s1p", *options).code == 0
    assert "MHZ S DB R 50" in Path("b.s1p").read_text(encoding="utf-8").upper()
    assert vb.read("b.s1p").s.item() == pytest.approx(0.2)


def test_convert_refuses_and_loses_nothing(cli):
    vb.write(random_device(3), "a.s3p")
    assert cli("convert", "a.s3p", "a.s2p").refused("a.s2p")
    assert cli("convert", "a.s3p", "a.s3p", "--format", "DB").refused("one of the inputs")
    assert [path.name for path in Path().iterdir()] == ["a.s3p"]


def test_info_gives_the_worst_of_each_property(cli):
    rows = "1 0 0 0.5 0 0.5 0 0 0\n2 0 0 2 0 0.1 0 0 0\n"
    Path("a.s2p").write_text(f"! an \x1b[2Jamplifier\n# GHz S RI R 75\n{rows}", encoding="utf-8")
    found = cli("info", "a.s2p", "--json").json
    assert (found["ports"], found["points"], found["reference"]) == (2, 2, "75 ohm")
    assert found["reciprocity"] == {"worst": pytest.approx(1.9), "frequency": 2e9}
    assert found["passivity"]["worst"] == pytest.approx(2)
    assert found["losslessness"]["worst"] == pytest.approx(3)
    text = cli("info", "a.s2p").out
    assert "1.9 at 2 GHz" in text
    assert "\x1b" not in text


def test_a_doubtful_file_gives_a_warning_on_standard_error(cli):
    Path("a.s1p").write_text("1 0.5 0\n", encoding="utf-8")
    outcome = cli("info", "a.s1p", "--json")
    assert outcome.json["points"] == 1
    assert outcome.err.startswith("Warning: a.s1p")


def test_info_describes_every_sample_file_or_names_the_cause(cli, data):
    refused = {}
    for path in (data / "file-formats").rglob("*.*"):
        if (
            path.is_file()
            and "LICENSE" not in path.name
            and (outcome := cli("info", path, "--json")).code
        ):
            refused[path.name] = outcome.json["error"]
    assert sorted(refused) == ["ex_1.ts", "pna_csv_reim.csv", "test_2p_citi.cti"]
    assert "2 networks" in refused["pna_csv_reim.csv"]
    assert "4 networks" in refused["test_2p_citi.cti"]
    several = data / "file-formats/scikit-rf/test_2p_citi.cti"
    assert cli("info", several, "--select", "2").code == 0


def test_report_compares_files_that_share_a_name(cli):
    for seed, folder in enumerate(map(Path, ("monday", "friday"))):
        folder.mkdir()
        vb.write(random_device(2, seed=seed), folder / "result.s2p")
    assert cli("report", "monday/result.s2p", "friday/result.s2p").code == 0
    page = Path("result-report.html").read_text(encoding="utf-8")
    assert "monday/result.s2p" in page
    assert "friday/result.s2p" in page


def test_info_looks_past_a_frequency_with_no_answer(cli):
    Path("a.s1p").write_text("# GHz RI\n1 nan 0\n2 0.25 0\n", encoding="utf-8")
    outcome = cli("info", "a.s1p")
    assert "0.25 at 2 GHz" in outcome.out
    assert "a.s1p, line 2" in outcome.err
