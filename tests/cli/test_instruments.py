"""`simulate` and `identify`, and runs in processes of their own: signals and terminals."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

import vnabench as vb
from benchmarks.campaign.benches import Bench, reached_at
from tests.procedures.lab import MANUAL, MOTOR, ONE_PORT, opened
from vnabench.drivers import open_analyzer
from vnabench.simulator import Fault, serve_bench

UNCALIBRATED = ["--set", "calibration={method: none}", "--yes"]
# Windows has one signal that can be sent to another process and caught there.
SIGNALS = [signal.CTRL_BREAK_EVENT] if os.name == "nt" else [signal.SIGINT, signal.SIGTERM]
# A test run in the background would pass on to its children that Ctrl-C is ignored.
PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "from vnabench.cli import main; main()"
)


@contextmanager
def started(*words, stdin=subprocess.PIPE):
    pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    command = [sys.executable, "-c", PROGRAM, *map(str, words)]
    with subprocess.Popen(command, encoding="utf-8", creationflags=group, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, words):
    """Return the first line of messages that holds these words."""
    return next(line for line in process.stderr if words in line)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_simulate_serves_a_run_and_obeys_what_is_typed(tmp_path):
    config = MANUAL.write(tmp_path)
    with started("simulate", config, "--json") as server:
        addresses = json.loads(server.stdout.readline())
        assert list(addresses.items())[1] == ("stage", None)

        def typed(line, answer):
            print(line, file=server.stdin, flush=True)
            return read_until(server, answer)

        def ask(text):
            words = text.replace(",", " ").split()
            if words[0] == "Set":
                typed(f"{words[4]} mm", "micrometer reads")
            else:
                name = "position-03" if words[1] == "the" else f"port1-{words[1][1:-1]}"
                typed(f"\n{name}", "Connected for")
            return ""

        assert "did you mean 'port1-open'" in typed("port1-opne", "Error")
        where = reached_at({"analyzer": addresses["analyzer"]})
        result = vb.run(config, out=tmp_path / "run", overrides=where, ask=ask)
        server.stdin.close()
        with open_analyzer("auto", addresses["analyzer"]) as vna:
            assert vna.driver == "keysight-pna"
        server.send_signal(SIGNALS[0])
        assert server.wait(60) == 0
    assert np.abs(result.network.s - MANUAL.device.s).max() < 1e-6


def test_identify_names_the_driver(cli):
    with serve_bench(analyzer="copper-mountain") as bench:
        assert "analyzer: {driver: copper-mountain}" in cli("identify", bench.analyzer).out
        answer = cli("identify", bench.analyzer, "--json").json
    assert (answer["kind"], answer["driver"]) == ("analyzer", "copper-mountain")
    assert answer["identity"]["serial"]


def test_the_self_test_moves_nothing_and_puts_all_back(cli, tmp_path):
    with opened(tmp_path, MOTOR) as lab:
        analyzer, stage = lab.served.addresses.values()
        report = cli("identify", analyzer, "--check")
        assert cli("identify", stage, "--check", "--driver", MOTOR.stage, "--json").json["passed"]
        assert lab.analyzer_state() == lab.found
    assert report.code == 0
    assert "keysight-pna > *IDN?" in report.out
    assert lab.served.twins["stage"].targets == []


def test_a_failed_self_test_is_an_instrument_fault(cli):
    with serve_bench(analyzer_faults=[Fault("overload", times=9)]) as bench:
        report = cli("identify", bench.analyzer, "--check")
    assert report.code == 3
    assert "overload" in report.out


def test_identify_refuses_what_is_no_address(cli):
    assert cli("identify", "the analyser").refused("the analyser")


def test_a_lasting_fault_gives_exit_code_3_and_the_command_that_resumes(cli, tmp_path):
    fault = "simulate.faults=[{kind: error, at: 2, times: 9}]"
    stopped = cli("run", ONE_PORT.write(tmp_path), "--simulate", "--out", "R&D", "--set", fault)
    assert stopped.code == 3
    assert stopped.err.endswith('1 sweep is kept. To go on: vnabench resume "R&D"\n')
    resumed = cli("resume", "R&D")
    assert resumed.code == 0
    assert "1 of 4 sweeps are there" in resumed.err
    assert "[4/4] Sweep port1-short" in cli("resume", "R&D", "--repeat", "port1-short").err


def test_no_terminal_gives_exit_code_2(cli, tmp_path):
    with opened(tmp_path, MOTOR) as lab:
        assert cli(*lab.words(), "--yes").refused("no terminal")
    assert not lab.folder.exists()


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_stops_the_stage_and_restores_the_analyser(cli, tmp_path, number):
    slow = {"simulate.realtime": True, "simulate.speed": "0.1 mm/s"}
    with opened(tmp_path, MOTOR, slow) as lab, started(*lab.words(), *UNCALIBRATED) as run:
        stage = lab.served.twins["stage"]
        wait_until(lambda: stage.moving)
        assert cli("resume", lab.folder, "--yes").refused("another process")
        assert cli(*lab.words(), *UNCALIBRATED).refused("another run")
        run.send_signal(number)
        messages = run.communicate(timeout=60)[1]
        assert run.returncode == 130
        assert not stage.moving
        assert lab.analyzer_state() == lab.found
    assert f"vnabench resume {lab.folder}" in messages


def test_after_a_kill_the_run_resumes_and_the_analyser_is_as_first_found(cli, tmp_path):
    bench = Bench("sliding-short", "keysight-ena", "zaber")
    with opened(tmp_path, bench, {"simulate.realtime": True, "simulate.speed": "500 mm/s"}) as lab:
        with started(*lab.words(), *UNCALIBRATED) as run:
            read_until(run, "Move the short to 75 mm")
        kept = lab.raw()
        assert lab.analyzer_state() != lab.found
        assert cli("resume", lab.folder, "--yes").code == 0
        assert lab.analyzer_state() == lab.found
    assert len(kept) >= 2
    assert kept.items() <= lab.raw().items()
    assert len(lab.raw()) == 5


def test_prompts_are_answered_at_the_terminal(cli, tmp_path, monkeypatch):
    class Terminal:
        answers = iter(["\n", "r\n", "\n", ""])

        def isatty(self):
            return True

        def readline(self):
            return next(self.answers)

    monkeypatch.setattr("sys.stdin", Terminal())
    practice = ["--simulate", "--set", "simulate.prompts=true", "--out", "run"]
    closed = cli("run", ONE_PORT.write(tmp_path), *practice)
    assert closed.refused("terminal was closed", "1 sweep is kept")
    assert closed.err.count("Connect 'open' to analyser port 1.\nPress Enter") == 2
