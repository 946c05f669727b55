"""The results of a run with several states, on devices whose S follows from a closed form."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import vnabench as vb
from tests.procedures.support import SLIDING, TWO_PORT, X_BAND
from vnabench.procedures import DeviceDone, StateDone, SweepTaken
from vnabench.procedures.api.checking import check
from vnabench.procedures.api.reprocessing import export_report, rebuild_report

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

BIAS = {"unit": "V", "set": "VOLT {value}", "read": "VOLT?", "before": "ON", "after": "OFF"}
# 2 dB for each volt, from 1 dB.
LOSS = {"bias": {"0 V": {"attenuation": "1 dB"}, "10 V": {"attenuation": "21 dB"}}}
PAD = {
    **TWO_PORT,
    "bench": {**TWO_PORT["bench"], "controls": {"bias": BIAS}},
    "vary": {"bias": ["1 V", "2 V", "3 V"]},
    "metrics": [{"name": "gain", "parameter": "S21", "at": "500 MHz", "lower": "-6 dB"}],
    "simulate": {"dut": {"element": "attenuator", "follows": LOSS}},
}


def states(result):
    (device,) = result.devices.values()
    return device.states


def stop_after(count, kind=StateDone):
    seen = []

    def listen(event):
        seen.extend([event] * isinstance(event, kind))
        if isinstance(event, kind) and len(seen) == count:
            raise KeyboardInterrupt

    return listen


def test_each_state_has_its_result_its_verdict_and_its_row(tmp_path):
    events = []
    result = vb.run(PAD, True, tmp_path, on_event=events.append)
    device = result.devices["pad"]
    assert (device.verdict, device.network, result.passed) == ("fail", None, False)
    assert [x.values for x in device.states] == [{"bias": 1}, {"bias": 2}, {"bias": 3}]
    for table in (result.table(), pd.read_csv(tmp_path / "summary.csv", encoding="utf-8-sig")):
        assert list(table["verdict"]) == ["pass", "pass", "fail"]
        assert list(table["bias"]) == [1, 2, 3]
        assert list(table["gain"]) == pytest.approx([-3, -5, -7], abs=0.01)
    stored = vb.read(device.states[1].files["touchstone"])
    assert np.abs(stored.s[:, 1, 0] - 10 ** (-5 / 20)).max() < 2e-3
    kinds = [type(x) for x in events if isinstance(x, SweepTaken | StateDone | DeviceDone)]
    assert kinds[-7:] == [SweepTaken, StateDone] * 3 + [DeviceDone]
    suites = {
        x.get("name"): x.get("failures")
        for x in ElementTree.parse(tmp_path / "junit.xml").getroot()
    }
    assert suites == {"pad": "1", "pad, bias 1 V": "0", "pad, bias 2 V": "0", "pad, bias 3 V": "1"}
    assert (
        len(json.loads(json.dumps(result.to_json(), allow_nan=False))["devices"][0]["states"]) == 3
    )
    with pytest.raises(vb.InputError, match="each state has its own network"):
        _ = result.network


def test_an_amplifier_compresses_and_the_result_says_where_it_was_calibrated(tmp_path):
    keys = {**PAD, "active": True, "sweep": {**PAD["sweep"], "power": "-20 dBm"}, "drift": True}
    keys["vary"] = {
        "power": {"start": "-45 dBm", "stop": "-5 dBm", "step": "40 dB"},
        "bias": ["0 V", "5 V"],
    }
    gains = {"bias": {"0 V": {"gain": "0 dB"}, "5 V": {"gain": "15 dB"}}}
    keys["simulate"] = {"dut": {"element": "amplifier", "compression": "-5 dBm", "follows": gains}}
    result = vb.run(keys, True, tmp_path)
    assert result.table()[["power", "bias"]].values.tolist() == [
        [-45, 0],
        [-45, 5],
        [-5, 0],
        [-5, 5],
    ]
    assert list(result.table()["gain"]) == pytest.approx([0, 15, -1, 14], abs=0.02)
    assert states(result)[0].facts["Calibrated at"] == "-20 dBm"
    assert vb.calibration.load(tmp_path / "calibration.vbcal").origin.power == -20


def test_a_multiport_goes_through_all_states_at_each_connection(tmp_path):
    keys = {**PAD, "procedure": {"kind": "multiport", "ports": 3}}
    keys["simulate"] = {"dut": {"element": "circulator", "follows": LOSS}}
    assert check(keys).connections == check({**keys, "vary": {}}).connections
    assert list(vb.run(keys, True, tmp_path).table()["gain"]) == pytest.approx(
        [-3, -5, -7], abs=0.01
    )


def test_a_stopped_run_shows_its_states_and_cannot_pass(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        vb.run(PAD, True, tmp_path / "run", on_event=stop_after(2))
    assert len(pd.read_csv(tmp_path / "run/summary.csv")) == 2
    so_far = vb.reprocess(tmp_path / "run")
    assert (so_far.passed, so_far.devices["pad"].verdict) == (False, "incomplete")
    assert "2 of 3 states" in rebuild_report(tmp_path / "run").read_text(encoding="utf-8")
    export_report(tmp_path / "run", tmp_path / "page.html")
    assert "./run/states/0002/report.html" in (tmp_path / "page.html").read_text(encoding="utf-8")
    result = vb.resume(tmp_path / "run")
    assert list(result.table()["gain"]) == pytest.approx([-3, -5, -7], abs=0.01)
    assert result.devices["pad"].earlier == ()


def test_one_state_is_taken_again_and_limits_change_without_sweeping(tmp_path):
    vb.run(PAD, True, tmp_path)
    events = []
    vb.resume(tmp_path, repeat="state-0002", on_event=events.append)
    assert [x.name for x in events if isinstance(x, SweepTaken)] == ["state-0002-device"]
    assert vb.reprocess(tmp_path, {"metrics.0.lower": "-8 dB"}).passed
    with pytest.raises(vb.InputError, match="cannot be changed now"):
        vb.reprocess(tmp_path, {"vary.bias": ["4 V", "5 V", "6 V"]})


def test_a_retest_in_a_scanned_batch_keeps_the_states_of_both_tests(tmp_path):
    keys = {**PAD, "batch": {"scan": True}, "limits": [{"parameter": "S21", "upper": "-2 dB"}]}
    serials = iter(["A", "B", "A", "end"])
    result = vb.run(keys, True, tmp_path, ask=lambda text: next(serials))
    assert list(result.table()["serial"]) == ["A"] * 3 + ["B"] * 3
    (earlier,) = result.devices["A"].earlier
    assert earlier.states[2].files["csv"] == tmp_path / "devices/A/test-1/states/0003/result.csv"
    tests = (earlier, *result.devices.values())
    assert all(file.is_file() for x in tests for y in x.states for file in y.files.values())
    assert result.devices["B"].limits[0].margin == pytest.approx(1, abs=0.01)


def test_each_state_has_its_true_time_and_a_rehearsal_does_not_wait_for_it(tmp_path):
    keys = {**PAD, "vary": {"bias": ["1 V", "2 V"], "time": {"every": "1 h", "count": 2}}}
    assert check(keys).seconds > 7200
    table = vb.run(keys, True, tmp_path).table()
    assert list(table["time"]) == pytest.approx([0, 3600, 0, 3600], abs=10)
    assert list(vb.reprocess(tmp_path).table()["time"]) == list(table["time"])


@pytest.mark.parametrize(("kind", "count", "rows"), [(StateDone, 5, 5), (SweepTaken, 10, 3)])
def test_time_until_stopped_ends_well_with_the_states_so_far(tmp_path, kind, count, rows):
    keys = {**PAD, "vary": {"time": {"every": "1 ms"}, "bias": ["1 V", "2 V"]}}
    result = vb.run(keys, True, tmp_path, on_event=stop_after(count, kind))
    assert (result.state, result.verdict) == ("finished", "pass")
    assert list(result.table()["bias"]) == [1, 2, 1, 2, 1][:rows]
    assert (np.diff(result.table()["time"]) > 0).all()
    assert len(vb.reprocess(tmp_path).table()) == len(vb.resume(tmp_path).table()) == rows


def test_a_resumed_series_keeps_its_times_and_tells_of_the_gap(tmp_path):
    keys = {**PAD, "vary": {"time": {"every": "1 h", "count": 4}}}
    with pytest.raises(KeyboardInterrupt):
        vb.run(keys, True, tmp_path, on_event=stop_after(2))
    result = vb.resume(tmp_path)
    assert list(result.table()["time"] / 3600) == pytest.approx([0, 1, 2, 3], abs=0.01)
    codes = [[x.code for x in state.findings] for state in states(result)]
    assert codes == [[], [], ["series-interrupted"], []]
    with pytest.raises(vb.InputError, match="is past"):
        vb.resume(tmp_path, repeat="state-0001")


def test_the_state_that_overloads_has_a_row_too(tmp_path):
    faults = [{"kind": "overload", "at": 9, "times": 3}]
    simulate = {**PAD["simulate"], "faults": faults, "prompts": True}
    keys = {**PAD, "batch": {"serials": ["A"]}, "simulate": simulate}
    result = vb.run(keys, True, tmp_path, ask=lambda text: "e" * text.startswith("Overload"))
    for table in (result.table(), pd.read_csv(tmp_path / "summary.csv")):
        assert table[["verdict", "bias"]].values.tolist() == [["pass", 1], ["error", 2]]
    assert result.devices["A"].verdict == "error"


def shifter(lags, **procedure):
    turns = {"angle": {"0 deg": {"phase": "0 deg"}, "720 deg": {"phase": "720 deg"}}}
    return {
        **SLIDING,
        "bench": {**SLIDING["bench"], "controls": {"angle": {"manual": True, "unit": "deg"}}},
        "procedure": {**SLIDING["procedure"], **procedure},
        "vary": {"angle": [f"{x} deg" for x in lags]},
        "simulate": {"dut": {"element": "phase-shifter", "delay": "100 ps", "follows": turns}},
    }


def test_a_phase_shifter_is_followed_round_by_a_sliding_short(tmp_path):
    lags = range(20, 400, 60)
    keys = shifter(lags, phase={"at": "10 GHz", "value": "-20 deg"})
    keys["uncertainty"] = {"noise": 1e-4, "position": "20 um"}
    result = vb.run(keys, True, tmp_path)
    for lag, state in zip(lags, states(result), strict=True):
        true = np.exp(-1j * np.radians(lag) - 2j * np.pi * X_BAND * 100e-12)
        assert np.abs(state.network.s[:, 1, 0] - true).max() < 5e-3
        assert np.allclose(state.network.covariance, vb.read(state.files["csv"]).covariance)
    assert result.findings == ()


def test_a_step_of_a_quarter_turn_leaves_the_sign_open_from_there_on(tmp_path):
    keys = shifter([0, 90, 100], phase={"at": "10 GHz", "value": "0 deg"})
    codes = [[x.code for x in state.findings] for state in states(vb.run(keys, True, tmp_path))]
    assert codes == [[], ["sign-open"], ["sign-open"]]


def test_a_filter_that_leaves_its_band_leaves_the_sign_open_for_good(tmp_path):
    keys = shifter([0, 100, 101], phase={"at": "9 GHz", "value": "0 deg"})
    centres = {"angle": {"0 deg": {"center": "9 GHz"}, "100 deg": {"center": "10 GHz"}}}
    keys["simulate"] = {"dut": {"element": "filter", "bandwidth": "1 GHz", "follows": centres}}
    for state in states(vb.run(keys, True, tmp_path))[1:]:
        assert any(x.code == "sign-open" and not x.frequencies for x in state.findings)


def test_the_signs_of_a_three_port_follow_too(tmp_path):
    keys = shifter([0, 70, 140])
    keys["procedure"] = {"kind": "multiport-sliding-short", "ports": 3}
    keys["procedure"]["positions"] = SLIDING["procedure"]["positions"]
    keys["simulate"]["dut"]["element"] = "h-plane-tee"
    first, *others = (x.network.s for x in states(vb.run(keys, True, tmp_path)))
    for lag, s in zip((70, 140), others, strict=True):
        # Turning a port over turns two of the three paths.
        turn = s[:, [1, 2, 2], [0, 0, 1]] / first[:, [1, 2, 2], [0, 0, 1]]
        assert np.abs(turn - np.exp(-1j * np.radians(lag))).max() < 0.02


def test_a_control_that_is_not_varied_is_pointed_out():
    assert [x.code for x in check({**PAD, "vary": {}}).findings] == ["control-unused"]
