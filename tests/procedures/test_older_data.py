"""What the first release measured, on an analyser whose raw data have changed since."""

import shutil
from pathlib import Path

import pytest

import vnabench as vb
from vnabench.drivers import driver_class
from vnabench.simulator.analyzers import TWINS
from vnabench.simulator.analyzers.keysight_pna import E5080Twin, PnaTwin
from vnabench.simulator.analyzers.rohde_schwarz import ZvaTwin
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.errors.VnabenchWarning")
VERSION_1 = Path(__file__).resolve().parents[1] / "fixtures" / "run-v1"


@pytest.fixture(params=[False, True], ids=["as-before", "changed"])
def changed(request, monkeypatch):
    """The released runs are of a PNA, which here stands for an E5080 too."""
    driver = driver_class("analyzer", "keysight-pna")
    monkeypatch.setattr(driver, "switches_factory_correction_off", request.param)
    return request.param


def doubted(result):
    return {any(x.code == "raw-data-changed" for x in d.findings) for d in result.devices.values()}


def measure(calibration, out):
    keys = {
        "sweep": {"start": "1 GHz", "stop": "2 GHz", "points": 5},
        "bench": {"analyzer": {"driver": "keysight-pna"}},
        "calibration": calibration,
        "procedure": {"kind": "two-port"},
    }
    return vb.run(keys, simulate=True, out=out)


@pytest.mark.parametrize(
    ("twin", "expected"),
    [
        (PnaTwin, False),
        (E5080Twin, True),
        (ZvaTwin, True),
        (TWINS["rohde-schwarz"], False),
        (TWINS["copper-mountain"], True),
        (TWINS["keysight-ena"], False),
    ],
)
def test_which_analysers_are_read_otherwise(twin, expected):
    with serve(twin(Bench())) as address, driver_class("analyzer", twin.driver)(address) as vna:
        assert vna.switches_factory_correction_off == expected


def test_a_released_calibration_is_doubted_however_it_is_passed_on(changed, tmp_path):
    lender = shutil.copytree(VERSION_1 / "batch", tmp_path / "lender")
    alone = shutil.copy(lender / "calibration.vbcal", tmp_path / "monday.vbcal")
    assert doubted(vb.reprocess(lender)) == {False}
    for number, file in enumerate([alone, lender, tmp_path / "1"]):
        assert doubted(measure({"file": str(file)}, tmp_path / str(number))) == {changed}


def test_a_released_run_is_doubted_when_resumed(changed, tmp_path):
    folder = shutil.copytree(VERSION_1 / "stopped-batch", tmp_path / "run")
    assert doubted(vb.resume(folder)) == {changed}
    assert doubted(vb.reprocess(folder)) == {changed}


def test_a_new_calibration_is_not_doubted(changed, tmp_path):
    solt = {"method": "solt", "standards": ["open", "short", "load", "thru"]}
    assert doubted(measure(solt, tmp_path / "first")) == {False}
    assert doubted(measure({"file": str(tmp_path / "first")}, tmp_path / "second")) == {False}
