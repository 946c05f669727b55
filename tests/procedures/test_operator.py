"""Prompts, repeats and --yes, on a bench that the run takes for a real one."""

import io
import shutil

import pytest

import vnabench as vb
from tests.procedures.lab import MANUAL, MOTOR, ONE_PORT, POSITIONS, STANDARDS, SWITCHED, opened
from vnabench.procedures.store.record import read_record


@pytest.fixture(autouse=True)
def no_terminal(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 99))


def test_yes_skips_the_confirmation_and_no_step_for_hands(tmp_path):
    with opened(tmp_path, MOTOR) as lab:
        assert lab.is_right(lab.run(yes=False))
        confirmation, *hands = lab.prompts
        lab.folder = tmp_path / "second"
        assert lab.is_right(lab.run(yes=True))
    assert confirmation.startswith("The stage will move the short between 5 mm and 145 mm.")
    assert lab.prompts == hands
    assert [text.split()[1] for text in hands] == ["'open'", "'short'", "'load'", "the"]


@pytest.mark.parametrize("yes", [True, False])
def test_without_a_terminal_nothing_moves_or_is_written(tmp_path, yes):
    with opened(tmp_path, MOTOR) as lab, pytest.raises(vb.InputError, match=r"'open'.*no terminal"):
        lab.run(yes=yes, ask=None)
    assert [twin.operations for twin in lab.served.twins.values()] == [0, 0]
    assert not lab.folder.exists()


def test_a_manual_stage_needs_its_operator_whatever_is_connected(tmp_path):
    with opened(tmp_path, MANUAL) as lab:
        lab.stop_after(4)
        with pytest.raises(vb.InputError, match=r"Move the short.*no terminal"):
            lab.resume(yes=True, ask=None)


def test_declining_to_start_leaves_no_trace(tmp_path):
    with opened(tmp_path, MOTOR) as lab:
        with pytest.raises(KeyboardInterrupt):
            lab.run(yes=False, typed={1: "q"})
        assert lab.analyzer_state() == lab.found
    assert not lab.folder.exists()


def test_an_answer_that_means_nothing_is_not_taken_for_done(tmp_path):
    with opened(tmp_path, ONE_PORT) as lab:
        assert lab.is_right(lab.run(typed={1: "r", 3: "wait"}))
    assert lab.notices == ["Nothing to repeat yet.", "'wait' is not an answer here."]
    assert lab.prompts[2] == lab.prompts[3]


def test_a_bad_connection_is_repeated_at_the_next_prompt(tmp_path):
    with opened(tmp_path, ONE_PORT) as lab:
        assert lab.is_right(lab.run(typed={2: "", 3: "R"}))
    assert lab.sweeps == ["port1-open", "port1-short", "port1-short", "port1-load", "device"]
    assert (lab.folder / "discarded" / "port1-short-take-1.s1p").exists()


def test_a_micrometer_setting_is_repeated_without_reconnecting(tmp_path):
    with opened(tmp_path, MANUAL) as lab:
        assert lab.is_right(lab.run(typed={6: "", 7: "r"}))
    assert lab.sweeps == [*STANDARDS, *POSITIONS[:2], *POSITIONS[1:]]
    assert sum("Connect the device" in text for text in lab.prompts) == 1


def test_a_typed_reading_is_the_position_that_is_fitted(tmp_path):
    with opened(tmp_path, MANUAL) as lab:

        def ask(text):
            if "40.000 mm" not in text:
                return lab.served.obey(text)
            lab.served.bench.move_short(40.09e-3)
            return "40,09"

        assert lab.is_right(lab.run(ask=ask))


@pytest.mark.filterwarnings("ignore::vnabench.errors.VnabenchWarning")
@pytest.mark.parametrize("name", ["last", "device"])
def test_resume_repeats_a_reading_with_all_its_repeats(tmp_path, name):
    with opened(tmp_path, ONE_PORT) as lab:
        assert not lab.is_right(lab.run({"sweep.repeats": 2}, typed={4: ""}))
        with pytest.raises(vb.InputError, match="did you mean 'device'"):
            lab.resume(repeat=["devise"])
        assert lab.is_right(lab.resume(repeat=[name]))
    assert lab.sweeps == ["device", "device-repeat-2"]


def test_the_last_step_is_the_one_taken_last(tmp_path):
    with opened(tmp_path, ONE_PORT) as lab:
        lab.run()
        assert lab.is_right(lab.resume(repeat=["port1-open", "port1-load"], typed={2: "r"}))
    assert lab.sweeps == ["port1-open", "port1-open", "port1-load"]


def test_a_simulated_run_asks_only_for_practice(tmp_path):
    config, asked = ONE_PORT.write(tmp_path), []
    for number, (prompts, yes) in enumerate([(False, False), (True, True), (True, False)]):
        assert asked == []
        options = {"yes": yes, "ask": lambda text: asked.append(text) or ""}
        vb.run(
            config, True, tmp_path / str(number), overrides={"simulate.prompts": prompts}, **options
        )
    assert len(asked) == 4


def test_a_switched_run_on_a_saved_calibration_needs_no_operator(tmp_path):
    with opened(tmp_path, SWITCHED) as lab:
        found = lab.served.bench.switch_state
        reused = {"calibration.file": str(lab.run().folder)}
        lab.folder = tmp_path / "second"
        with pytest.raises(vb.InputError, match=r"no terminal.*pass --yes"):
            lab.run(reused, yes=False, ask=None)
        with pytest.raises(vb.InputError, match="path 1,2 was"):
            lab.run({**reused, "bench.switch.paths.1,2": {"A": 4, "B": 2}})
        with pytest.raises(KeyboardInterrupt):
            lab.run(reused, ask=None, stop_after=1)
        assert lab.is_right(lab.resume(ask=None))
    assert sorted(lab.raw()) == ["pair-1-2", "pair-1-3", "pair-2-3"]
    assert lab.served.bench.switch_state == found


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"bench.analyzer.ports": [2]}, "test ports was"), ({}, "maker was Keysight")],
)
def test_a_calibration_of_another_bench_is_refused(tmp_path, change, cause):
    with opened(tmp_path / "first", ONE_PORT) as first:
        reused = {"calibration.file": str(first.run().folder), **change}
    bench = ONE_PORT if change else type(ONE_PORT)("one-port", "siglent")
    with opened(tmp_path / "second", bench) as lab, pytest.raises(vb.FileError, match=cause):
        lab.run(reused)
    assert not lab.folder.exists()


def test_a_simulated_calibration_serves_only_simulated_runs(tmp_path):
    with opened(tmp_path, ONE_PORT) as lab:
        simulated = vb.run(lab.config, True, tmp_path / "simulated").folder
        loose = shutil.copy(simulated / "calibration.vbcal", tmp_path)
        for place in (simulated, loose):
            with pytest.raises(vb.InputError, match="made on a simulated bench"):
                lab.run({"calibration.file": str(place)})
    again = vb.run(lab.config, True, lab.folder, overrides={"calibration.file": str(simulated)})
    assert lab.is_right(again)
    assert read_record(lab.folder)["simulated"]
