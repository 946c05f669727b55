"""`--live` and `tune`, with a script for the browser."""

import json
import queue
from pathlib import Path

import pytest

from tests.cli.conftest import cli  # noqa: F401
from tests.live.support import PAD, Tab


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
