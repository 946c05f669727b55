"""Tuning, with a script in the place of the page."""

import gc
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np
import pytest

import vnabench as vb
from tests.live.support import PAD, PROMPTS, SLIDE, journal
from vnabench.procedures.acquire.frontend import TextFrontend
from vnabench.procedures.api.tuning import tune

SOLT = {"calibration": {"method": "solt", "standards": ["open", "short", "load", "thru"]}}
ONE_PATH = {"calibration": {**SOLT["calibration"], "method": "one-path"}}


@dataclass(frozen=True)
class Watcher(TextFrontend):
    """Saves some sweeps, by their number, and stops after the `last`."""

    saves: dict = field(default_factory=dict)
    last: int = 5
    shown: list = field(default_factory=list)
    keep: object = lambda preview: preview

    def sweeping(self):
        if len(self.shown) >= self.last:
            raise KeyboardInterrupt
        return nullcontext()

    def pause(self, seconds):
        pass

    def show(self, preview):
        self.shown.append(self.keep(preview))

    def wish_to_save(self):
        return self.saves.pop(len(self.shown), None)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {**SOLT, "sweep.repeats": 3},
        {**SOLT, "limits.0.guarded": True, "uncertainty.noise": 1e-4},
        {**ONE_PATH, "procedure.kind": "forward"},
    ],
)
def test_the_sweep_that_is_saved_is_the_one_on_show(tmp_path, changes):
    watcher = Watcher(saves={2: "", 3: "end", 5: ""})  # the last just before the stop
    result = tune(PAD, True, tmp_path, frontend=watcher, overrides=changes)
    assert (result.state, list(result.devices)) == ("finished", ["sweep-1", "end", "sweep-2"])
    again = vb.reprocess(tmp_path)
    for number, name in zip((2, 3, 5), result.devices, strict=True):
        shown, saved = watcher.shown[number - 1], again.devices[name]
        assert shown.verdict == saved.verdict == "pass"
        np.testing.assert_allclose(shown.network.s, saved.network.s, atol=1e-12)
        assert np.abs(shown.network.s[:, 1, 0]) == pytest.approx(10**-0.5, abs=0.005)
    assert not np.allclose(*(x.network.s[:, 1, 0] for x in watcher.shown[:2]), atol=1e-9)


def test_a_saved_calibration_and_all_of_the_specification_apply(tmp_path):
    vb.run({**PAD, **SOLT}, True, tmp_path / "cal", calibrate_only=True)
    changes = {
        "calibration": {"file": str(tmp_path / "cal")},
        "process": [{"extend": {1: "100 ps"}}],
        "metrics": [{"name": "turn", "parameter": "S21", "quantity": "phase", "at": "1 GHz"}],
        "limits.0.lower": "-9.9 dB",
    }
    tune(PAD, True, tmp_path / "run", frontend=(watcher := Watcher(last=1)), overrides=changes)
    assert watcher.shown[0].metrics["turn"].value == pytest.approx(36, abs=0.3)
    assert watcher.shown[0].verdict == "fail"


def test_strictness_fails_the_sweep_on_show_as_it_does_the_saved_one(tmp_path):
    watcher, changes = Watcher(saves={1: ""}, last=1), {"strict": True, "limits": []}
    changes["calibration.method"] = "none"
    result = tune(PAD, True, tmp_path, frontend=watcher, overrides=changes)
    assert watcher.shown[0].verdict == result.verdict == "fail"


def test_unsaved_sweeps_leave_nothing_behind(tmp_path):
    def census(preview):
        if len(watcher.shown) in (5, 39):
            gc.collect()
            networks = sum(type(x) is vb.Network for x in gc.get_objects())
            return networks, sum(x.stat().st_size for x in tmp_path.rglob("*"))
        return None

    watcher = Watcher(last=40, keep=census)
    fault = {"simulate.faults": [{"kind": "overload", "at": 20}]}
    assert tune(PAD, True, tmp_path, frontend=watcher, overrides=fault).devices == {}
    assert watcher.shown[5] == watcher.shown[39]
    assert journal(tmp_path, "sweep") == []


def test_a_doubt_about_one_sweep_is_saved_with_it_alone(tmp_path):
    watcher = Watcher(saves={2: "a", 3: "b", 4: "c"})
    fault = {"simulate.faults": [{"kind": "overload", "at": 2}]}
    result = tune(PAD, True, tmp_path, frontend=watcher, overrides=fault)
    doubted = ["sweep-repeated" in {x.code for x in y.findings} for y in result.devices.values()]
    assert doubted == [True, False, False]


def test_the_device_is_asked_for_once_and_a_standard_can_be_repeated(tmp_path):
    asked, answers, notices = [], iter(["", "", "", "r", "", ""]), []
    watcher = Watcher(lambda x: asked.append(x) or next(answers), notices.append, {1: "", 2: ""})
    changes = {
        "calibration": {"method": "one-port", "standards": ["open", "short", "load"]},
        "procedure.kind": "one-port",
        "limits": [],
        "simulate": {"prompts": True, "dut": "antenna"},
        "batch": {"serials": ["A"]},
        "drift": True,
    }
    assert len(tune(PAD, True, tmp_path, frontend=watcher, overrides=changes).devices) == 2
    assert [text.split()[1] for text in asked[2:]] == ["'load'", "the", "'load'", "the"]
    assert sum("Tuning leaves" in getattr(x, "text", "") for x in notices) == 2


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (SLIDE, "needs a sliding short"),
        ({**PAD, "procedure": {"kind": "multiport", "ports": 3}}, "needs several connections"),
        ({**PAD, **ONE_PATH}, "turned round"),
        ({**PAD, "vary": {"power": ["-10 dBm", "0 dBm"]}}, "vary: tuning stays in one state"),
        ({"files": {"device": "a.s2p"}, "procedure": {"kind": "two-port"}}, "needs a 'bench'"),
    ],
)
def test_what_cannot_be_tuned_is_refused_before_anything_is_made(tmp_path, capsys, config, cause):
    with pytest.raises(vb.InputError, match=cause):
        vb.tune(config, True, tmp_path / "run")
    assert (list(tmp_path.iterdir()), capsys.readouterr().err) == ([], "")


def test_a_sweep_that_was_to_be_saved_outlasts_a_fault_of_the_next(tmp_path):
    watcher = Watcher(saves={2: "last good"})
    fault = {"simulate.faults": [{"kind": "overload", "at": 3, "times": 9}]}
    with pytest.raises(vb.InstrumentError, match="overload"):
        tune(PAD, True, tmp_path, frontend=watcher, overrides=fault)
    saved = vb.reprocess(tmp_path).devices["last good"]
    np.testing.assert_allclose(saved.network.s, watcher.shown[1].network.s, atol=1e-12)


def test_a_stop_in_place_of_connecting_the_device_is_a_normal_end_with_a_calibration(tmp_path):
    watcher = Watcher(lambda text: "q" * ("the device" in text))
    result = tune(PAD, True, tmp_path, frontend=watcher, overrides=SOLT | PROMPTS)
    assert (result.state, result.verdict, watcher.shown) == ("calibrated", "done", [])
    assert (tmp_path / "calibration.vbcal").is_file()


def test_a_control_that_is_not_driven_is_told_of(tmp_path):
    events, changes = [], {"bench.controls": {"angle": {"manual": True, "unit": "deg"}}}
    tune(PAD, True, tmp_path, frontend=Watcher(None, events.append, last=1), overrides=changes)
    assert any("does not drive the control 'angle'" in getattr(x, "text", "") for x in events)
