import errno
import json
import os
import shutil

import pytest

import vnabench as vb
from benchmarks.campaign.benches import Bench
from tests.procedures.lab import MOTOR, ONE_PORT, POSITIONS, STANDARDS, opened
from vnabench.drivers import SweepSettings, open_analyzer


@pytest.fixture
def lab(tmp_path):
    with opened(tmp_path, MOTOR) as lab:
        yield lab


def test_finished_sweeps_are_kept_and_not_taken_again(lab):
    interrupt = lab.stop_after(5)
    assert interrupt.__notes__ == [f"5 sweeps are kept. To go on: vnabench resume {lab.folder}"]
    assert lab.record()["outcome"]["state"] == "interrupted"
    assert lab.analyzer_state() == lab.found
    kept = lab.raw()
    assert lab.is_right(lab.resume())
    assert lab.sweeps == POSITIONS[2:]
    assert lab.served.twins["analyzer"].operations == 8
    assert kept.items() <= lab.raw().items()
    assert lab.record()["outcome"]["state"] == "finished"


def test_the_operator_is_told_what_should_be_connected(lab):
    lab.stop_after(4)
    with pytest.raises(KeyboardInterrupt):
        lab.resume(yes=False, stop_after=1)
    assert "The stage will move" in lab.prompts[0]
    assert lab.prompts[1].startswith("Connect the device: port 1 to analyser port 1")
    lab.resume(yes=True)
    assert lab.prompts == []
    assert "must still stand as it did. Connect the device" in lab.notices[0]


def test_a_scale_that_rests_on_the_users_word_is_questioned(tmp_path):
    with opened(tmp_path, Bench("sliding-short", stage="newport-esp301")) as lab:
        lab.stop_after(4)
        assert lab.is_right(lab.resume())
    assert "If its controller has restarted" in lab.notices[1]


def test_yes_does_not_trust_a_connection_that_was_under_way(lab):
    with pytest.raises(KeyboardInterrupt):
        lab.run(typed={4: "q"})
    assert lab.is_right(lab.resume(yes=True))
    assert lab.prompts[0].startswith("Connect the device")


def test_a_moved_folder_resumes_without_the_original_files(tmp_path):
    def stop(event):
        if getattr(event, "name", "") == "position-02":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vb.run(MOTOR.write(tmp_path / "a"), True, tmp_path / "a" / "run", on_event=stop)
    (tmp_path / "a" / "run").rename(tmp_path / "b")
    shutil.rmtree(tmp_path / "a")
    result = vb.resume(tmp_path / "b")
    assert result.simulated
    assert abs(result.network.s - MOTOR.device.s).max() < 1e-6


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-20],
        lambda text: text[:-20] + b"\0" * 300,
        lambda text: text.replace(b'"position": 0.04', b'"position": "", "x": 0.04'),
    ],
    ids=["cut", "zeros", "mistyped"],
)
def test_a_sweep_whose_journal_entry_is_torn_is_taken_again(lab, damage):
    lab.stop_after(5)
    journal = lab.folder / "journal.jsonl"
    journal.write_bytes(damage(b"".join(journal.read_bytes().splitlines(keepends=True)[:-1])))
    assert lab.is_right(lab.resume())
    assert lab.sweeps == POSITIONS[1:]
    assert (lab.folder / "discarded" / "position-02-take-1.s1p").exists()
    assert lab.is_right(vb.reprocess(lab.folder))


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file.unlink(),
        lambda file: file.write_bytes(b""),
        lambda file: file.write_bytes(file.read_bytes()[:-4]),
        lambda file: file.write_bytes(b"".join(file.read_bytes().splitlines(True)[:-2])),
        lambda file: shutil.copy(file.with_stem("position-01"), file),
    ],
    ids=["missing", "empty", "cut in a number", "cut at a line", "another"],
)
def test_a_damaged_sweep_is_never_used(lab, damage):
    lab.run()
    damage(lab.folder / "raw" / "position-03.s1p")
    with pytest.raises(vb.FileError, match=r"position-03.*resume"):
        vb.reprocess(lab.folder)
    assert lab.is_right(lab.resume())
    assert lab.sweeps == ["position-03"]
    assert "position-03 will be taken again" in lab.notices[0]
    # The run had finished, so the bench may have been cleared since.
    assert lab.prompts[0].startswith("Connect the device")


def test_a_finished_run_resumes_without_its_bench(tmp_path):
    with opened(tmp_path, ONE_PORT) as lab:
        lab.run()
    (lab.folder / "result.s1p").unlink()
    assert lab.is_right(lab.resume())
    assert (lab.folder / "result.s1p").exists()


def test_results_do_not_wait_for_an_analyser_that_cannot_be_put_back(tmp_path):
    with (
        opened(tmp_path / "a", ONE_PORT) as lab,
        opened(tmp_path / "b", Bench("one-port", "siglent")) as other,
    ):
        lab.run()
        (lab.folder / "analyzer-state.json").write_text("{}", encoding="utf-8")
        with pytest.warns(vb.VnabenchWarning, match="not put back"):
            assert lab.is_right(lab.resume(overrides=other.addresses))


def test_a_damaged_record_of_the_analysers_state_does_not_cost_the_run(tmp_path):
    with opened(tmp_path, Bench("one-port", "hp-8753")) as lab:
        lab.stop_after(2)
        (lab.folder / "analyzer-state.json").write_text('{"CORR": "?"}', encoding="utf-8")
        with pytest.warns(vb.VnabenchWarning, match="cannot be put back"):
            assert lab.is_right(lab.resume())


def test_a_run_that_never_began_says_so(tmp_path):
    (tmp_path / ".lock").touch()
    with pytest.raises(vb.FileError, match="before it began; start it with 'vnabench run'"):
        vb.resume(tmp_path)


def test_another_analyser_is_refused_and_left_alone(lab, monkeypatch):
    lab.stop_after(2)
    owed = lab.folder / "analyzer-state.json"
    owed.write_text('{"SENS<c>:SWE:POIN": "7"}', encoding="utf-8")
    twin = type(lab.served.twins["analyzer"])
    monkeypatch.setattr(twin, "identity", twin.identity.replace("SIM00001", "MY777"))
    with opened(lab.folder.parent / "other", MOTOR) as other:
        other.served.twins["analyzer"].scpi.execute("SENS:SWE:MODE HOLD")
        held = other.analyzer_state()
        with pytest.raises(vb.InputError, match="serial was SIM00001 and is now MY777"):
            lab.resume(overrides=other.addresses)
        assert other.analyzer_state() == held
    assert owed.exists()
    assert sorted(lab.raw()) == sorted(STANDARDS[:2])


def test_the_same_instruments_may_have_new_addresses(lab):
    lab.stop_after(4)
    with opened(lab.folder.parent / "other", MOTOR) as other:
        assert lab.is_right(lab.resume(overrides=other.addresses))
    assert lab.record()["instruments"]["stage"]["address"] == other.served.addresses["stage"]


def test_a_power_that_was_left_to_the_analyser_may_not_change(lab):
    lab.stop_after(2)
    lab.served.twins["analyzer"].scpi.execute("SOUR:POW -17")
    changed = lab.analyzer_state()
    with pytest.raises(vb.InputError, match=r"power was 0.0 and is now -17.0"):
        lab.resume()
    assert lab.analyzer_state() == changed
    assert lab.sweeps == []


def test_what_a_colleague_set_between_two_sittings_stays(lab):
    lab.stop_after(2)
    lab.served.twins["analyzer"].scpi.execute("SENS:SWE:POIN 77;MODE HOLD")
    changed = lab.analyzer_state()
    assert lab.is_right(lab.resume())
    assert lab.analyzer_state() == changed


def test_changed_settings_are_refused(lab):
    lab.stop_after(2)
    for key in ("sweep.points", "bench.stage.zero", "bench.analyzer.options.channel"):
        with pytest.raises(vb.InputError, match="cannot change within a run"):
            lab.resume(overrides={key: 2})
    record = lab.record()
    record["configuration"]["sweep"]["points"] = 21
    (lab.folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.raises(vb.FileError, match="settings have been changed"):
        lab.resume()


def test_a_sweep_that_the_analyser_refuses_leaves_nothing_behind(lab):
    lab.folder = lab.folder / "deep" / "down"
    before = sorted(lab.config.parent.rglob("*"))
    changes = {"sweep.power": "90 dBm", "bench.log_traffic": True}
    with pytest.raises(vb.InputError, match="sweep: ") as refusal:
        lab.run(changes)
    with pytest.raises(vb.InputError, match="sweep: "):
        vb.run(lab.config, True, lab.folder, overrides=changes)
    assert not hasattr(refusal.value, "__notes__")
    assert sorted(lab.config.parent.rglob("*")) == before
    assert lab.analyzer_state() == lab.found


def test_a_full_disk_at_each_write_loses_nothing(tmp_path, monkeypatch):
    """The disk takes one write more each time, until the run gets to its end."""
    room = 0

    def fsync(handle):
        nonlocal room
        if (room := room - 1) < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with opened(tmp_path, Bench("one-port", "litevna")) as lab:
        monkeypatch.setattr(os, "fsync", fsync)
        for size in range(100):
            room, lab.folder = size, tmp_path / str(size)
            try:
                result = lab.run()
                break
            except vb.FileError as error:
                message, taken, kept = str(error), lab.sweeps, lab.raw()
            assert "cannot be written" in message
            assert sorted(kept) == sorted(taken)
            assert lab.analyzer_state() == lab.found
            if taken and size % 3 == 0:
                room = 1000
                assert lab.is_right(lab.resume())
                assert taken + lab.sweeps == [*STANDARDS, "device"]
                assert kept.items() <= lab.raw().items()
    assert size > 20
    assert lab.is_right(result)


def test_the_state_is_saved_before_each_change(lab):
    saved, changed_by_then = [], []

    def save(state):
        saved.append(state)
        changed_by_then.append(lab.analyzer_state() != lab.found)

    with open_analyzer("keysight-pna", lab.served.addresses["analyzer"]) as vna:
        vna.keep_state(save)
        vna.configure(SweepSettings(7e8, 8e8, 3))
        assert saved[-1] == vna.found_state()
    first = next(n for n, state in enumerate(saved) if "SENS<c>:SWE:MODE" in state)
    assert not changed_by_then[first]
    assert saved[-1] is None
