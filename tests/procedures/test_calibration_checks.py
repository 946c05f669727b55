"""Slips of calibration and of loads, and the keys that prevent them, in whole runs."""

import shutil

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import TWO_PORT, UHF, error, random_device, simulated, written
from vnabench.network import renormalize

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

STANDARDS = ["open", "short", "load", "thru"]
TRL = {"method": "trl", "lines": ["0 mm", "140 mm"]}
UNKNOWN = {"method": "unknown-thru", "standards": STANDARDS, "thru_delay": "1 ps"}
ONE_PATH = {"method": "one-path", "standards": STANDARDS}
SOLVED = {"kind": "multiport", "ports": 4, "solve_terminations": True}
DEVICE = random_device(2)


def codes(result):
    return {finding.code for device in result.devices.values() for finding in device.findings}


def facts(result):
    return result.devices["pad"].facts


def from_files(folder, files, **sections):
    config = written(
        folder, TWO_PORT, bench=None, sweep=None, simulate=None, files=files, **sections
    )
    return vb.run(config, out=folder / "run")


@pytest.fixture(scope="module")
def monday(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("monday"), TWO_PORT, DEVICE).folder


def test_an_adapter_as_the_flush_thru(tmp_path):
    adapter = {"standards": {"thru": {"kind": "thru", "delay": "5 ps"}}}
    assert codes(simulated(tmp_path, TWO_PORT, DEVICE, simulate=adapter)) == {"thru-disagrees"}


def test_a_device_that_reads_alike_both_ways_must_be_declared(tmp_path):
    verified = {**ONE_PATH, "verify": [{"standard": "thru", "tolerance": 0.01}]}
    result = simulated(tmp_path, TWO_PORT, calibration=verified, simulate={"dut": "attenuator"})
    assert "not-turned" in codes(result)
    again = vb.reprocess(result.folder, overrides={"procedure.symmetric": True})
    assert "not-turned" not in codes(again)


def test_a_pair_of_a_multiport_that_was_not_turned(tmp_path):
    sections = {"calibration": ONE_PATH, "procedure": {"kind": "multiport", "ports": 3}}
    sound = simulated(tmp_path / "a", TWO_PORT, random_device(3), **sections)
    assert codes(sound) == set()
    files = {path.stem: str(path) for path in (sound.folder / "raw").iterdir()}
    first, noise = vb.read(files["pair-1-2"]), np.random.default_rng(0).normal(0, 1e-4, (21, 2, 2))
    vb.write(first.replace(s=first.s + noise), tmp_path / "again.s2p")
    files["pair-2-1"] = str(tmp_path / "again.s2p")
    assert "not-turned" in codes(from_files(tmp_path / "b", files, **sections))


@pytest.mark.parametrize("method", [TRL, UNKNOWN])
def test_switch_terms_that_are_left_out(tmp_path, method):
    calibration = {**method, "switch_terms": False}
    result = simulated(
        tmp_path, TWO_PORT, DEVICE, calibration=calibration, uncertainty={"noise": 1e-4}
    )
    assert any("hold switch terms" in text for text in result.devices["pad"].warnings)
    assert "switch terms" in facts(result)["Not in the intervals"]


@pytest.mark.parametrize(
    ("method", "name"), [(TRL, "monday"), (UNKNOWN, "monday/calibration.vbcal")]
)
def test_switch_terms_from_an_earlier_run(tmp_path, monday, method, name):
    shutil.copytree(monday, tmp_path / "monday")
    result = simulated(
        tmp_path, TWO_PORT, DEVICE, calibration={**method, "switch_terms_from": name}
    )
    assert error(result, DEVICE) < 3e-3
    assert codes(result) == set()
    assert not list((result.folder / "raw").glob("switch*"))
    shutil.rmtree(tmp_path / "monday")
    assert np.array_equal(vb.reprocess(result.folder).network.s, result.network.s)


def test_switch_terms_from_a_run_for_each_path_of_a_switch(tmp_path):
    paths = {f"{i},{j}": {"A": i, "B": j} for i, j in [(1, 2), (1, 3), (2, 3)]}
    bench = {
        **TWO_PORT["bench"],
        "switch": {"driver": "mini-circuits", "address": "${S}", "paths": paths},
    }
    sections = {"bench": bench, "procedure": {"kind": "multiport", "ports": 3}}
    first = simulated(tmp_path / "a", TWO_PORT, random_device(3), **sections).folder
    calibration = {**UNKNOWN, "switch_terms_from": str(first)}
    result = simulated(
        tmp_path / "b", TWO_PORT, random_device(3), calibration=calibration, **sections
    )
    assert error(result, random_device(3)) < 3e-3


def test_switch_terms_on_other_frequencies_are_refused_before_measuring(tmp_path, monday):
    calibration = {**TRL, "switch_terms_from": str(monday)}
    with pytest.raises(vb.InputError, match=r"switch_terms_from.* has no value at"):
        simulated(
            tmp_path,
            TWO_PORT,
            overrides={"sweep.points": 20},
            calibration=calibration,
            simulate=None,
        )
    assert not (tmp_path / "run").exists()


def test_a_trl_line_of_46_ohm(tmp_path):
    stated = simulated(
        tmp_path / "a",
        TWO_PORT,
        DEVICE,
        calibration={**TRL, "line_impedance": "46 ohm"},
        uncertainty={"standards": 1e-3},
    )
    assert error(stated, DEVICE) < 3e-3
    assert "TRL lines" not in facts(stated)["Not in the intervals"]
    files = {path.stem: str(path) for path in (stated.folder / "raw").iterdir()}
    unstated = from_files(tmp_path / "b", files, calibration=TRL, uncertainty={"noise": 1e-4})
    assert error(unstated, renormalize(DEVICE, 46)) < 3e-3
    assert "impedance of the TRL lines" in facts(unstated)["Not in the intervals"]
    assert "only a label" in (unstated.folder / "result.s2p").read_text(encoding="utf-8")


def test_loads_that_were_moved_show_in_a_direct_reading(tmp_path):
    procedure, device = {**SOLVED, "check_load": 2}, random_device(4)
    sound = simulated(
        tmp_path / "a", TWO_PORT, device, procedure=procedure, simulate={"load_vswr": 1.2}
    )
    assert codes(sound) == set()
    # The load that is marked 2 was not the one on port 2.
    files = {path.stem: str(path) for path in (sound.folder / "raw").iterdir()}
    moved = from_files(tmp_path / "b", {**files, "load-2": files["pair-1-3"]}, procedure=procedure)
    assert codes(moved) == {"load-disagrees"}
    del files["load-2"]
    unchecked = from_files(tmp_path / "c", files, procedure=SOLVED)
    assert codes(unchecked) == set()
    assert facts(unchecked)["Direct reading of a load"].startswith("none")
    assert "moved between ports" in facts(unchecked)["Not in the intervals"]


@pytest.mark.parametrize(
    "keys", [{"terminations": "measure"}, {"solve_terminations": True, "check_load": 1}]
)
def test_loads_through_an_adapter(tmp_path, keys):
    turn = np.exp(-2j * np.pi * UHF * 400e-12)[:, None, None]
    vb.write(vb.Network(UHF, np.array([[0.05, 0.95], [0.95, -0.1j]]) * turn), tmp_path / "a.s2p")
    procedure = {"kind": "multiport", "ports": 3, "termination_adapter": "a.s2p", **keys}
    device = random_device(3)
    result = simulated(tmp_path, TWO_PORT, device, procedure=procedure, simulate={"load_vswr": 1.5})
    assert error(result, device) < 5e-3
    assert codes(result) == set()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"check_load": 1}, "checks a solved load"),
        ({"solve_terminations": True, "check_load": 5}, "port 5 has none"),
        ({"termination_adapter": "thru"}, "needs 'terminations: measure'"),
        ({"terminations": "measure", "termination_adapter": "load"}, "must be a two-port"),
    ],
)
def test_keys_for_loads_that_make_no_sense_are_refused(tmp_path, keys, words):
    with pytest.raises(vb.InputError, match=words):
        simulated(
            tmp_path, TWO_PORT, procedure={"kind": "multiport", "ports": 4, **keys}, simulate=None
        )
