import json
import math

import numpy as np
import pytest

import vnabench as vb
from benchmarks.metric_coverage import devices, trial
from vnabench import InputError, Network, report
from vnabench.analysis import Limit, Metric, check_limits, curve, highlights, measure
from vnabench.network.entries import entry_name, parse_entry
from vnabench.network.uncertainty import Source, Uncertain
from vnabench.procedures.api.checking import check

F = np.linspace(1e9, 2e9, 101)
OMEGA = 2 * np.pi * F
TENT = -np.abs(F - 1.4e9) / np.where(F < 1.4e9, 25e6, 50e6) - 1  # dB


def matrix(s11, s21, s12=None, s22=None, **options):
    parts = [s11, s21 if s12 is None else s12, s21, s11 if s22 is None else s22]
    return Network(F, np.stack(np.broadcast_arrays(F, *parts)[1:], -1).reshape(-1, 2, 2), **options)


def tent(**options):
    return matrix(0.1, 10 ** (TENT / 20), **options)


def take(network, parameter="S21", **keys):
    return measure(network, [Metric("x", parameter, **keys)])["x"]


@pytest.mark.parametrize(
    ("keys", "value", "frequency"),
    [
        ({"at": 1.335e9}, -3.6, 1.335e9),
        ({"take": "max"}, -1, 1.4e9),
        ({"take": "min", "band": (1.305e9, 1.5e9)}, -4.8, 1.305e9),
        ({"take": "mean", "band": (1.405e9, 1.605e9)}, -3.1, None),
        ({"take": "ripple"}, 16, None),
        ({"take": "bandwidth", "drop": 3}, 225e6, 1.4375e9),
        ({"take": "center", "drop": 3}, 1.4375e9, 1.4375e9),
    ],
)
def test_a_tent_gives_its_closed_forms(keys, value, frequency):
    found = take(tent(), **keys)
    assert (found.value, found.frequency) == pytest.approx((value, frequency))
    assert (found.interval, found.findings) == (None, ())
    low, high = take(tent().with_uncertainty(1e-5), **keys).interval
    assert low < value < high < low + 1e-3 * abs(value)


def test_a_level_is_taken_around_the_minimum():
    vswr = 1.1 + np.abs(F - 1.5e9) / 50e6
    antenna = Network(F, (vswr - 1) / (vswr + 1))
    keys = {"quantity": "vswr", "take": "bandwidth"}
    assert take(antenna, "S11", level=2, **keys).value == pytest.approx(90e6)
    assert math.isnan(take(antenna, "S11", level=1.05, **keys).value)


@pytest.mark.parametrize("fixture", [None, "series", "shunt"])
def test_a_coil_is_the_same_in_every_fixture(fixture):
    z = 2 + 1j * OMEGA * 5e-9
    network = {
        None: Network(F, (z - 75) / (z + 75), 75),
        "series": matrix(z / (z + 150), 150 / (z + 150), z0=75),
        "shunt": matrix(-75 / (2 * z + 75), 2 * z / (2 * z + 75), z0=75),
    }[fixture]
    wanted = {"resistance": 2, "reactance": z.imag, "impedance": abs(z), "inductance": 5e-9}
    for quantity, value in {**wanted, "capacitance": -1 / (OMEGA * z.imag)}.items():
        np.testing.assert_allclose(curve(network, quantity, fixture=fixture).value, value)
    nudged = network.replace(s=Uncertain(network.s, {Source("gain"): 1e-5 * network.s[None]}))
    found = curve(nudged, "inductance", fixture=fixture)
    moved = curve(network.replace(s=1.00001 * network.s), "inductance", fixture=fixture).value
    np.testing.assert_allclose(found.high - found.value, 1.96 * abs(moved - 5e-9), rtol=1e-3)


def test_the_stability_of_a_matched_pad():
    pad = matrix(0, 0.5).with_uncertainty(1e-3)
    assert take(pad, None, quantity="k", at=1e9).value == pytest.approx(2.125)
    # K = (1 + p^2)/2p with p = S12 S21, so dK/dS21 = (1 - 1/p^2)/4.
    high = take(pad, None, quantity="k", at=1e9).interval[1]
    assert high - 2.125 == pytest.approx(1.96e-3 * 3.75 * math.sqrt(2), rel=1e-3)
    assert take(pad, None, quantity="mu", take="min").value == pytest.approx(4)


def test_a_phase_is_followed_through_its_turns():
    line = matrix(0, np.exp(-1j * OMEGA * 2.5e-9))
    assert take(line, quantity="phase", take="ripple").value == pytest.approx(900)
    assert take(line, quantity="phase", at=1.402e9, lower=170, upper=190).value == pytest.approx(
        178.2
    )
    assert take(line, quantity="group-delay", take="mean").value * 1e9 == pytest.approx(2.5)


def test_an_edge_outside_the_sweep_is_nan_and_fails_its_bounds():
    found = take(tent(), take="bandwidth", drop=14, lower=1e6)
    assert math.isnan(found.value)
    assert (found.passed, [x.code for x in found.findings]) == (False, ["metric-missing"])
    assert "upper edge" in found.detail
    assert json.loads(json.dumps(found.to_json(), allow_nan=False))["value"] is None


def test_a_flagged_point_lets_no_bound_pass():
    found = take(tent(flagged=F == 1.4e9), take="max", upper=0)
    assert (found.passed, [x.code for x in found.findings]) == (False, ["metric-doubtful"])
    assert math.isnan(take(tent(flagged=F == 1.45e9), take="bandwidth", drop=3).value)


def test_a_guard_takes_the_interval():
    noisy, keys = tent().with_uncertainty(0.01), {"at": 1.4e9, "lower": -1.1}
    assert take(noisy, **keys).passed
    assert not take(noisy, guarded=True, **keys).passed
    with pytest.raises(InputError, match="not known"):
        take(tent(), guarded=True, **keys)


def test_noise_averages_down_and_a_standard_does_not():
    flat = matrix(0, 0.5)
    one = np.ptp(take(flat.with_uncertainty(1e-3), at=1e9).interval)
    noisy, held = (flat.with_uncertainty(1e-3, kind) for kind in ("trace noise", "standards"))
    assert np.ptp(take(noisy, take="mean").interval) == pytest.approx(one / 10, rel=0.01)
    assert np.ptp(take(held, take="mean").interval) == pytest.approx(one, rel=0.01)
    assert np.ptp(take(held, take="ripple").interval) < one / 1000


@pytest.mark.parametrize("name", ["flat", "filter"])
def test_intervals_hold_the_truth_and_are_not_wide(name):
    truth, metrics = next(rest for each, *rest in devices(101) if each == name)
    for metric, (coverage, width) in trial(truth, metrics[:4], "noise", 60).items():
        assert coverage >= 0.88, metric  # 93 % less the scatter of 60 trials
        assert width < 2, metric


def test_a_resonance_and_an_echo_are_metrics(tmp_path):
    notch = matrix(0.3 * np.exp(-1j * OMEGA * 2e-8), 1 - 0.6 / (1 + 40j * (F / 1.5e9 - 1)))
    metrics = [
        Metric("Q", "S21", resonance="notch", take="unloaded-q"),
        Metric("fault", "S11", take="distance", velocity_factor=0.5),
    ]
    found = measure(notch, metrics)
    assert [x.value for x in found.values()] == pytest.approx([50, 1.499], rel=1e-3)
    page = report.Report("x", notch, simulated=True, verdict="done", metrics=[*found.values()])
    report.write_report(page, tmp_path / "x.html")
    text = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert all(x in text for x in ("S21 resonance", "S11 impulse response", "Resolution 74.9 mm"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either a frequency"),
        ({"at": 3e9}, "outside the sweep"),
        ({"take": "bandwidth"}, "'drop'"),
        ({"take": "bandwidth", "drop": -3}, "positive"),
        ({"take": "max", "drop": 3}, "no effect"),
        ({"take": "loaded-q"}, "which 'resonance'"),
        ({"take": "distance"}, "velocity_factor"),
        ({"take": "max", "quantity": "inductance"}, "fixture: series"),
        ({"take": "max", "quantity": "k"}, "no parameter"),
        ({"take": "max", "guarded": True}, "needs a lower"),
    ],
)
def test_a_metric_that_cannot_be_taken_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=f"metric 'x'.*{message}"):
        take(tent(), **keys)


def test_a_limit_is_judged_at_an_edge_between_points():
    limit = Limit("x", "db", "S21", band=(1.372e9, 1.44e9), lower=-2)
    (found,) = check_limits(tent(), [limit])
    assert (found.passed, found.frequency) == (False, 1.372e9)
    assert found.value == pytest.approx(-2.12)
    (beside,) = check_limits(tent(flagged=F == 1.37e9), [limit])
    assert (beside.passed, math.isnan(beside.margin)) == (False, True)


def test_a_limit_may_be_relative_to_a_reference():
    limit = Limit("x", "db", "S21", lower=-0.2, upper=0.2, reference=tent())
    (found,) = check_limits(tent().replace(s=tent().s * 10 ** (-0.15 / 20)), [limit])
    assert found.margin == pytest.approx(0.05)
    assert not check_limits(tent(z0=75), [limit])[0].passed
    with pytest.raises(InputError, match="does not cover"):
        check_limits(Network(2 * F, tent().s), [limit])


def test_mixed_mode_entries_go_by_their_modes():
    labels = ("D1,3", "D2,4", "C1,3", "C2,4")
    assert [entry_name(1, 0, labels), entry_name(3, 0, labels)] == ["Sdd21", "Scd21"]
    assert all(parse_entry(entry_name(*x, labels), labels) == x for x in np.ndindex(4, 4))
    assert parse_entry("Sds21", ("D2,3", "C2,3", "S1")) == (0, 2)
    with pytest.raises(InputError, match="mixed_mode"):
        parse_entry("Sdd21", 4)


def test_the_default_summary_of_a_one_port():
    z = 40 - 5j + 1j * np.where(F == 1.5e9, 0, 100)
    (best,) = highlights(Network(F, (z - 50) / (z + 50)))
    assert best.frequency == 1.5e9
    assert "40.00 - j5.00 ohm" in best.note


@pytest.fixture
def config(tmp_path):
    vb.write(tent(), tmp_path / "tent.s2p")
    files = {"A-device": str(tmp_path / "tent.s2p")}
    keys = {"calibration": {"method": "none"}, "procedure": {"kind": "two-port"}}
    return {"files": files, "batch": {"serials": ["A"]}, **keys}


def test_a_run_carries_its_metrics_everywhere(config, tmp_path):
    width = {"name": "width", "parameter": "S21", "take": "bandwidth", "drop": "3 dB"}
    match = {"name": "match", "parameter": "S11", "take": "max", "lower": "15 dB"}
    golden = {"parameter": "S21", "reference": config["files"]["A-device"], "upper": "0.1 dB"}
    result = vb.run({**config, "metrics": [width, match], "limits": [golden]}, out=tmp_path / "run")
    device = result.devices["A"]
    assert (device.verdict, device.limits[0].passed) == ("fail", True)
    assert "return loss" in next(x.text for x in device.findings if x.code == "limit-never-passes")
    assert result.table()["width"][0] == pytest.approx(225e6)
    assert result.to_json()["devices"][0]["metrics"]["width"]["value"] == pytest.approx(225e6)
    for name in ("summary.csv", "junit.xml"):
        assert "225000000" in (result.folder / name).read_text(encoding="utf-8")
    assert "225 MHz" in (result.folder / "report.html").read_text(encoding="utf-8")
    header = device.files["csv"].read_text(encoding="utf-8-sig").splitlines()[0]
    assert "comment,S11_db,S11_deg" in header
    np.testing.assert_array_equal(vb.read(device.files["csv"]).s, device.network.s)


@pytest.mark.parametrize("name", ["serial", "verdict", "warnings"])
def test_a_metric_may_not_take_the_name_of_a_column(config, name):
    with pytest.raises(vb.VnabenchError, match="another column"):
        check({**config, "metrics": [{"name": name, "parameter": "S21", "take": "max"}]})


def test_an_edge_on_a_point_of_a_bent_curve_keeps_a_narrow_interval():
    f = np.linspace(0.9e9, 1.1e9, 11)
    vswr = 1.1 + 0.9 * ((f - 1e9) / 40e6) ** 2
    network = Network(f, (vswr - 1) / (vswr + 1)).with_uncertainty(1e-4)
    usable = Metric("usable", "S11", quantity="vswr", take="bandwidth", level=2)
    low, high = measure(network, [usable])["usable"].interval
    assert 79.9e6 < low < 80e6 < high < 80.1e6
