"""A run that is too large for the computer is warned of, and loses nothing."""

import os
import threading

import pytest

import vnabench as vb
from tests.procedures.support import CONFIGS, TWO_PORT
from vnabench.cli.app import execute
from vnabench.network import threads
from vnabench.procedures.api.checking import check
from vnabench.procedures.export import appraisal
from vnabench.procedures.job import footprint

PAD = {**TWO_PORT, "simulate": {}}


@pytest.mark.parametrize(
    ("name", "points", "measured"),
    [("multiport", 16001, 343e6), ("multiport", 100001, 1179e6)],
)
def test_the_estimate_is_near_the_peak_that_was_measured(name, points, measured):
    assert 1 < check(CONFIGS / f"{name}.yaml", {"sweep.points": points}).memory / measured < 1.5


TRL = {"method": "trl", "lines": ["0 mm", "50 mm", "20 mm"], "eps_eff": 1}
SOLT = {"method": "solt", "standards": ["open", "short", "load", "thru"]}
STATED = {"noise": 0.001, "standards": 0.003, "repeatability": 0.001}


@pytest.mark.parametrize(
    ("calibration", "ports", "procedure", "uncertainty", "measured"),
    [
        (TRL, 2, {"kind": "two-port"}, STATED, 501e6),
        (TRL, 2, {"kind": "two-port"}, {"noise": 0.001}, 367e6),
        (TRL, 2, {"kind": "multiport", "ports": 4, "solve_terminations": True}, {}, 473e6),
        (SOLT, 4, {"kind": "multiport", "ports": 4}, STATED, 543e6),
        (SOLT, 6, {"kind": "multiport", "ports": 6}, STATED, 839e6),
    ],
)
def test_the_estimate_allows_for_the_calibration(
    calibration, ports, procedure, uncertainty, measured
):
    config = {
        "sweep": {"start": "1 GHz", "stop": "2 GHz", "points": 8001},
        "bench": {"analyzer": {"driver": "keysight-pna", "ports": ports}},
        **{"calibration": calibration, "procedure": procedure, "uncertainty": uncertainty},
    }
    assert 1 < check(config).memory / measured < 1.5


def test_check_and_run_warn_when_the_computer_has_less(tmp_path, monkeypatch):
    monkeypatch.setattr(footprint, "free_memory", lambda: 500e6)
    assert check(PAD).findings == ()
    for keys in (
        {"sweep.points": 200001},
        {"batch.serials": list(range(40)), "sweep.points": 30001},
    ):
        (finding,) = check(PAD, keys).findings
        assert (finding.code, "500 MB are free" in finding.text) == ("memory-short", True)
    monkeypatch.setattr(footprint, "free_memory", lambda: 0)
    events = []
    assert vb.run(PAD, True, tmp_path, on_event=events.append).findings == ()
    assert "may need about" in events[0].text


def _while_cleaning_up():
    error = ValueError("I/O operation on closed file")
    error.__context__ = MemoryError()
    return error


def test_one_thread_does_the_work_where_memory_is_short(monkeypatch):
    def workers():
        return set(threads.in_threads(lambda _: threading.get_ident(), range(4)))

    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    assert threading.get_ident() not in workers()
    monkeypatch.setattr(threads, "_ROOM", 2**60)
    assert workers() == {threading.get_ident()}


@pytest.mark.parametrize(
    "error", [MemoryError(), RuntimeError("can't start new thread"), _while_cleaning_up()]
)
def test_running_out_is_no_failed_limit_and_the_run_goes_on_later(
    tmp_path, monkeypatch, capsys, error
):
    def exhausted(*arguments):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(appraisal, "reduce_device", exhausted)
        words = ["run", str(CONFIGS / "two-port.yaml"), "--simulate", "--out", str(tmp_path)]
        assert execute(words) == 4
    said = capsys.readouterr().err
    assert "is safe" in said
    assert "vnabench resume" in said
    assert execute(["resume", str(tmp_path)]) == 0
    assert "Sweep" not in capsys.readouterr().err
