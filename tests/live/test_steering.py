"""Stopping, the terminal beside the page, and what the page is told."""

import json
import signal
import time
import traceback

import numpy as np
import pytest

import vnabench as vb
from tests.live.support import MOTOR, PAD, PROMPTS, SLIDE, Tab, in_background, journal, steered
from vnabench.findings import Finding
from vnabench.live.board import Board
from vnabench.live.stopping import Stopper
from vnabench.live.view import View
from vnabench.procedures import DeviceDone
from vnabench.procedures.plan.results import DeviceResult

SLOW = {"simulate.realtime": True}
BATCH = {**PAD, "batch": {"serials": ["A", "B", "C"]}}


@pytest.mark.parametrize(
    ("config", "changes", "step", "inside"),
    [
        (PAD, {"sweep.if_bandwidth": "1 Hz"}, "Sweep device", "sweep"),
        (
            SLIDE,
            {"bench.stage": MOTOR, "simulate.speed": "0.2 mm/s"},
            "Move the short to 0 mm",
            "move_to",
        ),
    ],
)
def test_stop_cuts_a_long_step_short(tmp_path, config, changes, step, inside):
    def stop(tab):
        tab.until(lambda x: (x.get("step") or {}).get("text") == step)
        time.sleep(0.1)
        assert tab.do("stop")
        assert tab.do("stop")

    # As for a command that a script has started in the background.
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        error, end = steered(stop, vb.run, config, True, tmp_path, overrides=SLOW | changes)
        assert signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGINT, usual)
    assert isinstance(error, KeyboardInterrupt)
    assert end["verdict"] == "stopped"
    assert "vnabench resume" in end["lines"][0]
    assert journal(tmp_path, "sweep") == []
    assert inside in [frame.name for frame in traceback.extract_tb(error.__traceback__)]
    assert journal(tmp_path, "warning") == []


def test_stop_ends_a_wait():
    def wait(frontend):
        frontend.pause(600)

    error, _ = steered(lambda tab: tab.do("stop"), wait)
    assert isinstance(error, KeyboardInterrupt)


def test_a_stop_is_raised_once_and_never_while_a_run_tidies_up():
    stopper = Stopper()
    stopper.request()
    try:
        raise vb.InstrumentError("a fault")
    except vb.InstrumentError:
        stopper.check()
    with pytest.raises(KeyboardInterrupt):
        stopper.check()
    stopper.request()  # a doubled key
    stopper.go_on()
    stopper.request()
    with pytest.raises(KeyboardInterrupt):
        stopper.check()


def test_ctrl_c_still_interrupts():
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), vb.LivePage():
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, usual)


def test_a_stopped_batch_resumes_with_its_yield(tmp_path):
    def first(tab):
        tab.answer("'A'")
        tab.prompt("'B'")
        tab.do("stop")

    def second(tab):
        tab.prompt("'B'")
        assert tab.state["devices"]["latest"] == [["A", "pass"]]
        assert not any("vnabench resume" in text for text in tab.state["findings"])
        tab.answer("'B'")
        tab.answer("'C'", "s")

    error, _ = steered(first, vb.run, BATCH, True, tmp_path, overrides=PROMPTS)
    assert isinstance(error, KeyboardInterrupt)
    result, end = steered(second, vb.resume, tmp_path)
    assert [x.verdict for x in result.devices.values()] == ["pass", "pass", "skipped"]
    assert end["verdict"] == "pass"


def test_the_circle_is_of_corrected_readings_and_outlasts_a_resume(tmp_path):
    standards = ["short", {"kind": "short", "name": "offset short", "offset": "10 mm"}, "load"]
    changes = {
        "calibration": {"method": "one-port", "standards": standards},
        "simulate.dut": {"element": "attenuator", "attenuation": "3 dB"},
    }

    def first(tab):
        for words in ("'short'", "offset", "'load'", "the device", "0.000 mm", "4.000 mm"):
            tab.answer(words)
        tab.answer("8.000 mm", "q")

    def second(tab):
        tab.answer("the device")
        tab.answer("8.000 mm")
        tab.prompt("12.000 mm")
        points = tab.state["charts"][-1]["data"][-2]
        # There and back through 3 dB.
        assert np.hypot(points["x"], points["y"]) == pytest.approx([10**-0.3] * 3, abs=0.003)
        tab.answer("12.000 mm")

    steered(first, vb.run, SLIDE, True, tmp_path, overrides=PROMPTS | changes)
    assert steered(second, vb.resume, tmp_path)[0].state == "finished"


def test_a_fault_is_shown_as_the_end(tmp_path):
    faults = {"simulate.faults": [{"kind": "overload", "times": 9}]}

    def confirm(tab):
        tab.answer("the device")

    error, end = steered(confirm, vb.run, PAD, True, tmp_path, overrides=PROMPTS | faults)
    assert isinstance(error, vb.InstrumentError)
    assert (end["verdict"], end["lines"][0]) == ("error", str(error))


@pytest.mark.parametrize("broken", ["traces.Traces.of_result", "charts.draw_traces"])
def test_a_picture_that_fails_costs_no_result(tmp_path, monkeypatch, broken):
    def steer(tab):
        tab.answer("'A'")
        tab.answer("'B'", "end")

    monkeypatch.setattr(f"vnabench.live.{broken}", lambda *given: 1 / 0)
    result, end = steered(steer, vb.run, BATCH, True, tmp_path, overrides=PROMPTS)
    assert (result.devices["A"].verdict, end["verdict"]) == ("pass", "pass")


def test_a_page_serves_one_run_inside_its_block(tmp_path):
    with pytest.raises(vb.InputError, match="with LivePage"):
        vb.run(PAD, True, tmp_path / "a", frontend=vb.LivePage())
    with vb.LivePage(browser=False) as page:
        vb.run(PAD, True, tmp_path / "b", frontend=page)
        with pytest.raises(vb.InputError, match="one run"):
            vb.run(PAD, True, tmp_path / "c", frontend=page)


def test_states_are_counted_across_a_resume_though_two_share_a_name(tmp_path):
    changes = {
        "bench.controls": {"angle": {"manual": True, "unit": "deg"}},
        "vary": {"angle": ["0 deg", "90 deg", "0 deg", "45 deg"]},
    }

    def first(tab):
        for words in ("the device", "angle to 0"):
            tab.answer(words)
        tab.answer("angle to 90", "q")

    def second(tab):
        for words in ("the device", "angle to 90", "angle to 0"):
            tab.answer(words)
        tab.prompt("angle to 45")
        assert tab.state["states"]["counts"] == {"pass": 3}
        tab.answer("angle to 45")

    steered(first, vb.run, PAD, True, tmp_path, overrides=PROMPTS | changes)
    assert steered(second, vb.resume, tmp_path)[1]["verdict"] == "pass"


def test_stop_is_the_normal_end_of_a_run_that_has_no_other(tmp_path):
    def stop(tab):
        tab.until(lambda x: (x.get("step") or {}).get("text", "").startswith("Wait until 600"))
        assert tab.state["progress"]["total"] is None
        tab.do("stop")

    changes = {"vary": {"time": {"every": "600 s"}}, "sweep.if_bandwidth": "10 kHz"}
    result, end = steered(stop, vb.run, PAD, True, tmp_path, overrides=SLOW | changes)
    assert (result.state, len(result.table()), end["verdict"]) == ("finished", 1, "pass")


def test_a_finding_names_its_device_and_goes_with_the_test_that_earned_it():
    view, doubt = View(board := Board()), Finding("not-passive", "It has gain.")
    listed = []
    for name, findings in (("A", [doubt]), ("B", []), ("C", [doubt]), ("C", []), ("A", [])):
        view.tell(DeviceDone(DeviceResult(name, None, "pass", findings=tuple(findings))))
        listed.append(json.loads(board.read(0)[1])["findings"])
    of_a = ["A: It has gain."]
    assert listed == [of_a, of_a, ["C and 1 more: It has gain."], of_a, []]


def test_a_tab_that_is_slow_to_load_still_gets_the_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr("vnabench.live.server._PATIENCE", 0.05)
    with in_background(vb.run, PAD, True, tmp_path, overrides=PROMPTS) as (address, run):
        slow = Tab(address)
        slow.request("GET", f"{slow.parts.path}plotly.js")
        (other := Tab(address, stays=False)).answer("the device")
        other.end()
        time.sleep(0.4)
        assert slow.end()["verdict"] == run.result().verdict == "pass"
