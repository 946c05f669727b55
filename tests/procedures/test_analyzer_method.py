"""Runs on the analyser's own calibration, and on sweeps that are not linear."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnabench as vb
from tests.drivers.analyzers.test_own_correction import TWO_PATH, UNTOLD, F, amplifier
from vnabench.procedures import Notice, SweepTaken
from vnabench.procedures.api.checking import check
from vnabench.simulator import serve_bench

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.errors.VnabenchWarning")
DEVICE = vb.Network(F, amplifier(F))
BAND = {"start": "200 MHz", "stop": "800 MHz", "points": 11}


def config(driver="keysight-pna", address=None, **keys):
    return {
        "bench": {"analyzer": {"driver": driver, **({"address": address} if address else {})}},
        "calibration": {"method": "analyzer"},
        "procedure": {"kind": "two-port"},
        **keys,
    }


def only(result):
    (device,) = result.devices.values()
    return device


@pytest.mark.parametrize("name", TWO_PATH)
def test_each_family_gives_the_device_on_its_own_sweep(name, tmp_path):
    events = []
    with serve_bench(DEVICE, analyzer=name) as bench:
        found = bench._analyzer.visible_state()
        keys = config(name, bench.analyzer)
        device = only(vb.run(keys, out=tmp_path, yes=True, on_event=events.append))
        assert bench._analyzer.visible_state() == found
    assert_allclose(device.network.s, DEVICE.s, atol=1e-6)
    assert [x.code for x in device.findings] == ["correction-unknown"] * (name in UNTOLD)
    assert not any("is off" in x.text for x in events if isinstance(x, Notice))
    record = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))
    assert record["instruments"]["analyzer"]["correction"]["on"] is True
    assert "correction: on" in (tmp_path / "result.s2p").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "keys",
    [
        {"procedure": {"kind": "one-port"}, "sweep": {"repeats": 2}},
        {"procedure": {"kind": "multiport", "ports": 3}, "sweep": BAND},
        {
            "procedure": {"kind": "sliding-short", "positions": ["0 mm", "3 mm", "6 mm", "9 mm"]},
            "line": "WR-90",
            "bench": {
                "analyzer": {"driver": "auto"},
                "stage": {"driver": "manual", "travel": ["0 mm", "20 mm"]},
            },
        },
    ],
    ids=lambda keys: keys["procedure"]["kind"],
)
def test_every_kind_is_calibrated_under_simulation(keys, tmp_path):
    check(config(**keys))
    device = only(vb.run(config(**keys), simulate=True, out=tmp_path))
    assert not any("calibration" in x.code or "correction" in x.code for x in device.findings)
    assert_allclose(only(vb.reprocess(tmp_path)).network.s, device.network.s)


def test_a_verified_batch_is_resumed_and_each_device_has_the_doubts(tmp_path):
    def stop(event):
        if isinstance(event, SweepTaken) and event.name == "A-device":
            raise KeyboardInterrupt

    keys = config(
        "anritsu", batch={"serials": ["A", "B"]}, sweep={"frequencies": ["1 GHz", "3 GHz"]}
    )
    keys["calibration"]["verify"] = [{"standard": "thru", "tolerance": 0.01}]
    with pytest.raises(KeyboardInterrupt):
        vb.run(keys, simulate=True, out=tmp_path, on_event=stop)
    for device in vb.resume(tmp_path).devices.values():
        assert [x.code for x in device.findings] == ["correction-unknown"]
        assert device.verdict != "fail"


@pytest.mark.parametrize("name", ["keysight-pna", "librevna", "nanovna-h", "hp-8753"])
def test_switching_the_owners_correction_off_is_a_note(name, tmp_path):
    events = []
    keys = config(name, sweep=BAND, calibration={"method": "none"}, procedure={"kind": "one-port"})
    device = only(vb.run(keys, simulate=True, out=tmp_path, on_event=events.append))
    assert sum("correction is off" in x.text for x in events if isinstance(x, Notice)) == 1
    assert [x.code for x in device.findings] == ["no-calibration"]


@pytest.mark.parametrize("name", ["keysight-pna", "nanovna-v2"])
@pytest.mark.parametrize(
    ("sweep", "f"),
    [
        (
            {"start": "100 kHz", "stop": "1 GHz", "points": 9, "spacing": "log"},
            np.logspace(5, 9, 9),
        ),
        ({"center": "1 GHz", "span": "200 MHz", "points": 3}, [9e8, 1e9, 1.1e9]),
        ({"frequencies": ["915 MHz", "2.45 GHz"]}, [915e6, 2.45e9]),
        (
            {"segments": [BAND, {"center": "1 GHz", "span": "2 Hz", "points": 2}]},
            [*F, 1e9 - 1, 1e9 + 1],
        ),
    ],
)
def test_a_saved_calibration_is_reused_on_every_form_of_sweep(name, sweep, f, tmp_path):
    method = {"method": "one-port", "standards": ["short", "open", "load"]}
    keys = config(name, sweep=sweep, calibration=method, procedure={"kind": "one-port"})
    vb.run(keys, simulate=True, out=tmp_path / "first", calibrate_only=True)
    keys["calibration"] = {"file": str(tmp_path / "first")}
    network = only(vb.run(keys, simulate=True, out=tmp_path / "second")).network
    assert_allclose(network.f, f, rtol=0, atol=0.5)
    assert_allclose(np.abs(network.s), 0.2, atol=0.01)


@pytest.mark.parametrize(
    ("driver", "keys", "cause"),
    [
        ("litevna", {}, "only raw data"),
        ("nanovna-h", {}, "port 1 only"),
        ("hp-8753", {"sweep": {**BAND, "stop": "50 GHz"}}, "cannot sweep at 50 GHz"),
        ("auto", {"sweep": {**BAND, "center": "1 GHz"}}, "does not go with 'center'"),
        ("auto", {"sweep": {"center": "1 GHz", "points": 3}}, "'span' is missing"),
        ("auto", {"sweep": {"frequencies": ["1 GHz"], "spacing": "log"}}, "does not go with"),
        ("auto", {"sweep": {"segments": [BAND, BAND]}}, "must start above"),
    ],
)
def test_check_refuses(driver, keys, cause):
    with pytest.raises(vb.InputError, match=cause):
        check(config(driver, **keys))


@pytest.mark.parametrize("name", ["keysight-pna", "nanovna-h"])
def test_a_forward_run_drives_port_1_only(name, tmp_path):
    vb.write(DEVICE, file := tmp_path / "amplifier.s2p")
    keys = config(name, simulate={"dut": str(file), "noise": 0}, procedure={"kind": "forward"})
    with vb.simulate(keys) as simulation:
        keys["bench"]["analyzer"]["address"] = simulation.addresses["analyzer"]
        device = only(vb.run(keys, out=tmp_path / "run", yes=True))
    assert_allclose(device.network.s, DEVICE.s * [1, np.nan], atol=1e-6)
    assert set(simulation.twins["analyzer"].driven) == {1}
    assert not any("correction" in x.code for x in device.findings)


@pytest.mark.parametrize("name", ["keysight-pna", "keysight-ena", "rohde-schwarz"])
@pytest.mark.parametrize("ports", [[2, 1], [3, 4]])
def test_a_forward_run_is_simulated_on_any_ports(name, ports, tmp_path):
    vb.write(DEVICE, file := tmp_path / "amplifier.s2p")
    keys = config(name, simulate={"dut": str(file), "noise": 0}, procedure={"kind": "forward"})
    keys["bench"]["analyzer"]["ports"] = ports
    network = only(vb.run(keys, simulate=True, out=tmp_path / "run")).network
    assert_allclose(network.s, DEVICE.s * [1, np.nan], atol=1e-6)


@pytest.mark.parametrize("name", ["keysight-pna", "hp-8753"])
def test_the_source_goes_off_only_after_a_run_on_the_analysers_sweep(name, tmp_path):
    with serve_bench(DEVICE, analyzer=name) as bench:
        keys = config(name, bench.analyzer)
        keys["bench"]["analyzer"]["options"] = {"source_off": True}
        device = only(vb.run(keys, out=tmp_path, yes=True))
        panel = bench._analyzer.panel
        assert panel["POWT"] if name == "hp-8753" else not panel["output"]
    assert_allclose(device.network.s, DEVICE.s, atol=1e-6)


def test_a_librevna_is_simulated_at_one_frequency(tmp_path):
    keys = config("librevna", sweep={"frequencies": ["915 MHz"]})
    assert list(only(vb.run(keys, simulate=True, out=tmp_path)).network.f) == [915e6]


@pytest.mark.parametrize("name", ["nanovna-h", "nanovna-v2", "litevna"])
def test_check_refuses_a_power_that_cannot_be_set(name):
    sweep = {"segments": [{**BAND, "power": "0 dBm"}]}
    with pytest.raises(vb.InputError, match="cannot set its power"):
        check(config(name, sweep=sweep, calibration=None, procedure={"kind": "forward"}))


@pytest.mark.parametrize("method", ["analyzer", "one-path"])
@pytest.mark.parametrize("sound", [True, False])
def test_a_forward_run_verifies_what_it_can_measure(method, sound, tmp_path):
    vb.write(DEVICE, stated := tmp_path / "stated.s2p")
    vb.write(DEVICE.replace(s=DEVICE.s * (1 if sound else 0.98)), real := tmp_path / "real.s2p")
    verify = [{"standard": {"name": "pad", "file": str(stated)}, "tolerance": 0.001}]
    standards = {"standards": ["open", "short", "load", "thru"]} if method == "one-path" else {}
    keys = config(
        sweep=BAND,
        calibration={"method": method, "verify": verify, **standards},
        procedure={"kind": "forward"},
        simulate={"noise": 0, "standards": {"pad": str(real)}},
    )
    assert (only(vb.run(keys, simulate=True, out=tmp_path / "run")).verdict != "fail") == sound


@pytest.mark.parametrize(
    "keys",
    [
        {"plots": [{"parameter": "S11", "quantity": "tdr", "velocity_factor": 0.66}]},
        {"metrics": [{"name": "match", "parameter": "S11", "at": "2.6 GHz"}]},
    ],
)
def test_check_does_not_blame_a_sweep_that_it_assumed(keys):
    assert check(config("nanovna-h", procedure={"kind": "one-port"}, **keys)).sweeps == 1
