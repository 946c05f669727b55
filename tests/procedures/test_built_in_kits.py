"""The built-in kits, and the sexes of standards."""

import re

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import TWO_PORT, error, random_device, simulated, written
from vnabench.formats import built_in_kits, load_kit
from vnabench.procedures.api.checking import check


# Worked out from the offset equations without this package, and checked with scikit-rf.
@pytest.mark.parametrize(
    ("name", "top", "kind", "male", "female"),
    [
        ("85033E", 9e9, "open", 154.652, 154.640),
        ("85033E", 9e9, "short", -26.357, -26.357),
        ("85052D", 26.5e9, "open", 112.779, 112.779),
        ("85052D", 26.5e9, "short", -67.067, -67.067),
        ("85032F", 9e9, "open", 63.184, 61.149),
        ("85032F", 9e9, "short", -118.092, -118.094),
    ],
)
def test_check_phases(name, top, kind, male, female):
    for sex, phase in (("male", male), ("female", female)):
        standard = load_kit(name).find(kind, connector=sex)
        assert np.angle(standard.network([top]).s.item(), deg=True) == pytest.approx(
            phase, abs=6e-4
        )
        assert not standard.covers([1.01 * top])


def test_a_file_of_that_name_wins_and_no_near_name_is_taken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_kit("Keysight 85052d").name == "85052D"
    (tmp_path / "85052D").write_text("{name: mine, standards: [{kind: open}]}", encoding="utf-8")
    assert load_kit("85052D").name == "mine"
    with pytest.raises(vb.FileError, match="only built-in kits are 85032F, 85033E and 85052D"):
        load_kit("85033D")


def sweeps(folder, **keys):
    calibration = {"method": "solt", "kit": "85032F", **keys}
    steps = check(written(folder, TWO_PORT, calibration=calibration, simulate=None)).steps
    return [step.removeprefix("Sweep ") for step in steps if step.startswith("Sweep")]


@pytest.mark.parametrize("keys", [{}, {"standards": ["Open", "short", "match", "thru"]}])
def test_a_port_takes_standards_of_the_other_sex(tmp_path, keys):
    assert sweeps(tmp_path, test_ports=["M", "female"], **keys)[:7] == [
        *("port1-female-open", "port1-female-short", "port1-load"),
        *("port2-male-open", "port2-male-short", "port2-load", "thru"),
    ]
    with pytest.raises(vb.InputError, match=r"test_ports: \[male, female\]"):
        sweeps(tmp_path, **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"test_ports": ["male"]}, "lacks port 2"),
        ({"kit": "85033E"}, "test_ports"),
        ({"kit": "85052D", "test_ports": "female"}, "the thru is an adapter"),
        (
            {"test_ports": ["male", "female"], "port_standards": {1: ["male open"]}},
            "'male open' is male, and 'test_ports' calls for female",
        ),
    ],
)
def test_what_cannot_be_connected_is_refused(tmp_path, keys, words):
    with pytest.raises(vb.InputError, match=words):
        sweeps(tmp_path, **keys)


def test_both_remedies_for_ports_of_one_sex_work(tmp_path):
    with pytest.raises(vb.InputError) as refusal:
        sweeps(tmp_path, test_ports=["male", "male"])
    remedies = re.findall(r"'(\w+): (.*?)'", str(refusal.value))
    assert len(remedies) == 2
    for key, value in remedies:
        calibration = {"method": "solt", "kit": "85032F", "test_ports": ["male", "male"]}
        config = written(tmp_path, TWO_PORT, calibration=calibration, simulate=None)
        assert "Sweep port2-female-open" in check(config, [f"calibration.{key}={value}"]).steps


def test_a_run_keeps_its_own_copy_of_the_kit(tmp_path, monkeypatch):
    device = random_device(2)
    calibration = {"method": "solt", "kit": "85032F", "test_ports": ["male", "female"]}
    result = simulated(tmp_path, TWO_PORT, device, calibration=calibration)
    assert error(result, device) < 5e-3
    monkeypatch.setattr(built_in_kits, "FILES", {})
    assert error(vb.reprocess(tmp_path / "run"), result.network) == 0


def test_a_result_repeats_the_doubt_about_a_kit(tmp_path):
    kit = "standards: [{kind: open, delay: 29 ns}, {kind: short}, {kind: load}, {kind: thru}]"
    (tmp_path / "kit.yaml").write_text(kit, encoding="utf-8")
    calibration = {"method": "solt", "kit": "kit.yaml"}
    with pytest.warns(vb.VnabenchWarning):
        result = simulated(tmp_path, TWO_PORT, random_device(2), calibration=calibration)
    assert "doubtful-standard" in [finding.code for finding in result.findings]
