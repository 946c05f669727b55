"""The terminal beside the page."""

import io
import os
import sys
import time

import pytest

import vnabench as vb
from tests.live.support import PAD, PROMPTS, Tab, in_background

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def keyboard(monkeypatch):
    keys, device = os.openpty()
    with os.fdopen(device, encoding="utf-8") as terminal, os.fdopen(keys, "wb", 0) as keyboard:
        monkeypatch.setattr(sys, "stdin", terminal)
        yield keyboard


def see(screen, words):
    deadline = time.monotonic() + 30
    while words not in screen.getvalue():
        assert time.monotonic() < deadline, screen.getvalue()
        time.sleep(0.005)


def test_either_may_answer_and_a_stale_line_answers_nothing(tmp_path, keyboard, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    config = {**PAD, "batch": {"serials": ["A", "B", "C"]}}
    keyboard.write(b"s\n")  # before anything is asked
    with in_background(vb.run, config, True, tmp_path, overrides=PROMPTS) as (address, run):
        see(screen, "'A'")
        keyboard.write(b"\ns\n")
        (tab := Tab(address)).answer("'B'")
        tab.prompt("'C'")
        keyboard.write(b"s\n")  # for B, a moment too late
        see(screen, "'C'")
        keyboard.write(b"\n")
        tab.end()
        assert [x.verdict for x in run.result().devices.values()] == ["pass"] * 3
    assert "'s' was not taken" in screen.getvalue()


def test_a_doubled_enter_confirms_nothing_and_no_serial_is_cut(tmp_path, keyboard, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    config = {**PAD, "batch": {"scan": True}}
    keyboard.write(b"SN-12")  # the scanner is quicker than the prompt
    with in_background(vb.run, config, True, tmp_path, overrides=PROMPTS) as (address, run):
        see(screen, "serial number")
        keyboard.write(b"34\n")
        (tab := Tab(address)).prompt("Connect device")
        keyboard.write(b"\n")
        see(screen, "Connect device")
        keyboard.write(b"s\n")
        tab.answer("serial number", "end")
        tab.end()
        assert {x.name: x.verdict for x in run.result().devices.values()} == {"SN-1234": "skipped"}
