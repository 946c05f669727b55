"""`--live` and `tune`, with a script for the browser."""

import json
import queue
import signal
from pathlib import Path

import pytest

from tests.cli.conftest import cli  # noqa: F401
from tests.live.support import PAD, Tab
from vnabench.procedures.store.progress import Progress


@pytest.fixture
def live(cli, monkeypatch):  # noqa: F811
    """Run a command while `steer` has the page; return its outcome, and the page's last state."""
    Path("pad.yaml").write_text(json.dumps(PAD), encoding="utf-8")
    monkeypatch.setattr("sys.stdin", None)

    def call(steer, *words):
        tabs = queue.Queue()

        def browse(address):
            tab = Tab(address)
            try:
                steer(tab)
                tab.end()
            finally:
                tabs.put(tab)
                "end" in tab.state or tab.do("stop")

        monkeypatch.setattr("webbrowser.open", browse)
        outcome, tab = cli(*words), tabs.get(timeout=30)
        assert f"{tab.parts.geturl()}\n" in outcome.err
        return outcome, tab.state

    return call


def test_the_demo_needs_no_answer(live):
    outcome, state = live(lambda tab: None, "demo", "--live", "--json")
    assert (outcome.code, outcome.json["verdict"], state["end"]["verdict"]) == (0, "pass", "pass")
    assert state["charts"][-1]["legend"][0][0].endswith("8 positions")


def test_a_run_that_nobody_watches_ends(cli, monkeypatch):  # noqa: F811
    Path("pad.yaml").write_text(json.dumps(PAD), encoding="utf-8")
    monkeypatch.setattr("webbrowser.open", lambda address: False)
    monkeypatch.setattr("vnabench.live.page._OPENING_SECONDS", 0.1)
    assert cli("run", "pad.yaml", "--simulate", "--live").code == 0


def test_run_and_resume_need_no_terminal(live):
    words = [
        "run",
        "pad.yaml",
        "--simulate",
        "--live",
        "--out",
        "run",
        "--set",
        "simulate.prompts=true",
    ]
    outcome, _ = live(lambda tab: tab.prompt() and tab.do("stop"), *words)
    assert outcome.code == 130
    outcome, state = live(lambda tab: tab.answer("the device"), "resume", "run", "--live")
    assert (outcome.code, state["shown"]["verdict"]) == (0, "pass")


@pytest.mark.parametrize(("saves", "code"), [(False, 0), (True, 1)])
def test_only_a_saved_sweep_can_fail_tune(live, cli, saves, code):  # noqa: F811
    def steer(tab):
        tab.until(lambda x: x.get("tuning"))
        if saves:
            tab.do("save")
        tab.do("stop")

    words = ["tune", "pad.yaml", "--simulate", "--out", "run", "--set", "limits.0.lower=-9.9 dB"]
    outcome, state = live(steer, *words)
    assert (outcome.code, state["shown"]["verdict"]) == (code, "fail")
    assert ("No sweep was saved" in outcome.out) != saves
    assert cli("report", "run").code == 0


def test_to_have_only_watched_is_no_failure_in_json_or_in_the_record(live):
    def steer(tab):
        tab.until(lambda x: x.get("tuning"))
        tab.do("stop")

    outcome, _ = live(steer, "tune", "pad.yaml", "--simulate", "--out", "run", "--json")
    assert (outcome.code, outcome.json["verdict"], outcome.json["passed"]) == (0, "done", True)
    record = json.loads(Path("run/run.json").read_text(encoding="utf-8"))
    assert record["outcome"]["verdict"] == "done"


def test_ctrl_c_while_a_sweep_is_being_saved_ends_tuning_with_that_sweep(live, monkeypatch):
    def scan(progress, serial, usual=Progress.scan):
        usual(progress, serial)
        signal.raise_signal(signal.SIGINT)

    def steer(tab):
        tab.until(lambda x: x.get("tuning"))
        tab.do("save")

    monkeypatch.setattr(Progress, "scan", scan)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        outcome, state = live(steer, "tune", "pad.yaml", "--simulate")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (outcome.code, state["devices"]["latest"]) == (0, [["sweep-1", "pass"]])


def test_resuming_a_folder_of_tune_says_why_it_asks_for_serials(live):
    fault = "simulate.faults=[{kind: overload, at: 2, times: 9}]"
    words = ["tune", "pad.yaml", "--simulate", "--out", "run", "--set", fault]
    assert live(lambda tab: None, *words)[0].code == 3
    outcome, state = live(lambda tab: None, "resume", "run", "--live")
    assert "begun by 'tune'" in outcome.err
    assert any("begun by 'tune'" in text for text in state["findings"])
