"""Faults from the configuration, and what else a run keeps: drift and the traffic log."""

import numpy as np
import pytest

import vnabench as vb
from benchmarks.campaign.benches import Bench
from tests.procedures.lab import MOTOR, ONE_PORT, SWITCHED, opened
from vnabench.procedures.store.traffic import TrafficLog

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.errors.VnabenchWarning")


def faulty(folder, bench, **fault):
    instrument = fault.get("instrument", "analyzer")
    changes = {"simulate.faults": [fault]}
    if fault["kind"] in ("late", "cut-block"):
        changes[f"bench.{instrument}.timeout"] = "0.3 s"
    return vb.run(bench.write(folder), True, folder / "run", overrides=changes)


def is_right(result, bench):
    return np.abs(result.network.s - bench.device.s).max() < 1e-6


@pytest.mark.parametrize(
    ("bench", "instrument", "kind"),
    [
        *((ONE_PORT, "analyzer", x) for x in ("drop", "late", "cut-block", "error", "overload")),
        (MOTOR, "stage", "drop"),
        (SWITCHED, "switch", "drop"),
    ],
    ids=str,
)
def test_a_passing_fault_is_cured_and_told_of(tmp_path, bench, instrument, kind):
    result = faulty(tmp_path, bench, instrument=instrument, kind=kind, at=3)
    assert is_right(result, bench)
    assert any("repeated the step" in x or "taken again" in x for x in result.warnings)


@pytest.mark.parametrize(
    ("bench", "instrument", "kind", "times"),
    [
        (ONE_PORT, "analyzer", "drop", 99),
        (ONE_PORT, "analyzer", "overload", 99),
        (MOTOR, "stage", "stall", 1),
        (MOTOR, "stage", "limit-switch", 1),
        (SWITCHED, "switch", "stall", 99),
    ],
    ids=str,
)
def test_a_lasting_fault_stops_the_run_which_then_resumes(tmp_path, bench, instrument, kind, times):
    with pytest.raises(vb.InstrumentError, match=getattr(bench, instrument)) as fault:
        faulty(tmp_path, bench, instrument=instrument, kind=kind, at=3, times=times)
    assert fault.value.__notes__[-1].endswith(f"vnabench resume {tmp_path / 'run'}")
    assert is_right(vb.resume(tmp_path / "run"), bench)


def test_a_script_without_a_listener_still_hears_of_warnings_before_a_fault(tmp_path):
    faults = [{"kind": "drop"}, {"kind": "error", "at": 3, "times": 9}]
    with pytest.raises(vb.InstrumentError) as fault:
        vb.run(
            ONE_PORT.write(tmp_path), True, tmp_path / "run", overrides={"simulate.faults": faults}
        )
    assert "reconnected" in fault.value.__notes__[0]


def test_a_warning_on_connecting_reaches_the_result(tmp_path):
    config = Bench("sliding-short", stage="newport-esp301").write(tmp_path)
    changes = {"bench.stage.options": None, "bench.analyzer.driver": "litevna"}
    changes["sweep.if_bandwidth"] = "1 kHz"
    warnings = " ".join(vb.run(config, True, tmp_path / "run", overrides=changes).warnings)
    assert "no IF bandwidth" in warnings
    assert "whether it has been homed" in warnings


def test_a_stage_is_homed_only_on_request(tmp_path):
    with opened(tmp_path, Bench("sliding-short", stage="pi-gcs")) as lab:
        stage = lab.served.twins["stage"]
        stage.homed = False
        with pytest.raises(vb.InstrumentError, match="not homed"):
            lab.run()
        assert stage.targets == []
        assert not lab.folder.exists()
        assert lab.is_right(lab.run({"bench.stage.home": True}, yes=False))
    assert "will be homed" in lab.prompts[0]


@pytest.mark.parametrize(("degrees", "passed"), [(0, True), (1, False)])
def test_drift_is_the_change_in_the_first_sweep(tmp_path, degrees, passed):
    changes = {"drift": {"tolerance": 0.01}, "simulate.drift": f"{degrees} deg"}
    result = vb.run(ONE_PORT.write(tmp_path), True, tmp_path / "run", overrides=changes)
    first, last = (vb.read(result.folder / "raw" / f"{x}.s1p") for x in ("port1-open", "drift"))
    (device,) = result.devices.values()
    (check,) = device.checks
    assert (check.name, check.passed, result.passed) == ("Drift", passed, passed)
    assert f"by up to {np.abs(last.s - first.s).max():.2g}" in check.detail


def test_the_traffic_log_spans_every_sitting_from_connecting_to_restoring(tmp_path):
    with opened(tmp_path, MOTOR) as lab:
        lab.stop_after(4, {"bench.log_traffic": True})
        lab.resume()
    lines = (lab.folder / "traffic.log").read_text(encoding="utf-8").splitlines()
    messages = [line.split(" ", 1)[1].removesuffix("\\n") for line in lines]
    assert messages[0] == "keysight-pna > *IDN?"
    assert messages.count("keysight-pna > SENS1:SWE:MODE SING") == 8
    assert messages.count("keysight-pna > SENS1:SWE:MODE CONT") == 2
    assert any(message.startswith("newport-smc100 > 1PA") for message in messages)


def test_a_traffic_log_that_cannot_be_written_stops_nothing(tmp_path):
    with TrafficLog() as log:
        log("before")
        with pytest.warns(vb.VnabenchWarning, match="traffic log cannot be kept"):
            log.keep_in(tmp_path)
        log("after")
