import numpy as np
import pytest
from pydantic import TypeAdapter

import vnabench as vb
from vnabench import InputError, Network, formats
from vnabench.analysis import Metric
from vnabench.analysis.defaults import highlights
from vnabench.analysis.limits import Limit
from vnabench.cli.summary import run_lines
from vnabench.findings import collected
from vnabench.network import Coax
from vnabench.network.forward import without_reverse
from vnabench.procedures.api.judging import judge_files
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.process import AnyStep, prepare_steps

F = 25e6 * np.arange(1, 401)


def delay(seconds, f=F):
    return np.exp(-2j * np.pi * f * seconds)


def chain(*parts, f=F):
    """A ladder of (impedance, delay) lines, in chain matrices."""
    total = np.eye(2)
    for ohms, seconds in parts:
        cos, sin = np.cos(2 * np.pi * f * seconds), 1j * np.sin(2 * np.pi * f * seconds)
        total = total @ np.array([[cos, ohms * sin], [sin / ohms, cos]]).transpose(2, 0, 1)
    return Network.from_abcd(f, total)


def prepared(specs, network, folder=None):
    specs = TypeAdapter(list[AnyStep]).validate_python(specs)
    return prepare_steps(specs, Inputs(folder), network, Coax())


def processed(specs, network, folder=None):
    steps = prepared(specs, network, folder)
    with collected() as findings:
        result = steps.apply(network)
    assert (steps.blank.port_labels, *steps.blank.z0[0]) == (result.port_labels, *result.z0[0])
    return result, [x.code for x in findings]


LEFT, RIGHT = [(60, 20e-12), (50, 400e-12)], [(42, 20e-12), (50, 400e-12)]
DEVICE = [(30, 50e-12), (70, 30e-12)]


def test_each_fixture_faces_the_device(tmp_path):
    formats.write(chain(*LEFT), tmp_path / "a.s2p")
    formats.write(chain(*RIGHT), tmp_path / "b.s2p")
    whole = chain(*LEFT, *DEVICE, *RIGHT[::-1]).with_uncertainty(1e-3)
    result, _ = processed([{"deembed": {1: "a.s2p", 2: "b.s2p"}}], whole, tmp_path)
    assert result.s == pytest.approx(chain(*DEVICE).s, abs=1e-8)
    assert result.covariance is not None


def test_another_grid_is_interpolated_only_if_asked(tmp_path):
    formats.write(chain(*LEFT, f=np.linspace(1e7, 11e9, 700)), tmp_path / "a.s2p")
    whole = chain(*LEFT, *DEVICE)
    with pytest.raises(InputError, match="interpolate: true"):
        processed([{"deembed": {1: "a.s2p"}}], whole, tmp_path)
    result, _ = processed([{"deembed": {1: "a.s2p", "interpolate": True}}], whole, tmp_path)
    assert result.s == pytest.approx(chain(*DEVICE).s, abs=1e-3)


@pytest.mark.parametrize("f", [F, F - 15e6])
def test_ieee_370_splits_unlike_fixtures(tmp_path, f):
    formats.write(chain(*LEFT, *RIGHT[::-1], f=f), tmp_path / "thru.s2p")
    whole = chain(*LEFT, *DEVICE, *RIGHT[::-1], f=f).with_uncertainty(1e-3)
    result, codes = processed([{"deembed": {"thru": "thru.s2p"}}], whole, tmp_path)
    assert result.s == pytest.approx(chain(*DEVICE, f=f).s, abs=0.02)
    assert codes == ["uncertainty-left-out"]


def test_extend_and_then_renormalize():
    whole = chain((50, 120e-12), (75, 1e-10), (50, 0.015 / 299_792_458))
    result, _ = processed([{"extend": {1: "120 ps", 2: "15 mm"}}, {"renormalize": "75 ohm"}], whole)
    assert result.s == pytest.approx(delay(1e-10)[:, None, None] * [[0, 1], [1, 0]], abs=1e-9)


def test_a_balun_in_mixed_mode_reads_back(tmp_path):
    s = np.tile(np.array([[0, 1, -1], [1, 0, 0], [-1, 0, 0]]) / np.sqrt(2), (F.size, 1, 1))
    result, _ = processed([{"mixed_mode": [[2, 3]]}], Network(F, s).with_uncertainty(0.01))
    assert result.s[0] == pytest.approx(np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]]))
    assert result.covariance[..., 0, 0] == pytest.approx(1e-4)
    formats.write(result, tmp_path / "a.s3p")
    back = formats.read(tmp_path / "a.s3p")
    assert (*back.port_labels, *back.z0[0]) == ("D2,3", "C2,3", "S1", 100, 25, 50)
    formats.write(result, table := tmp_path / "a.csv")
    assert table.read_text(encoding="utf-8").startswith("frequency_hz,Sdd22_re,")
    assert formats.read(table).s == pytest.approx(result.s)


GATE = {"gate": {"parameter": "S11", "start": "4 ns", "stop": "6 ns"}}


@pytest.mark.parametrize("seconds", [4e-9, 4.5e-9, 5.9e-9])
def test_a_gate_is_flat_and_flags_its_ends(seconds):
    result, codes = processed([GATE], Network(F, delay(seconds) + 0.5 * delay(7e-9)))
    assert np.abs(result.s[:, 0, 0] - delay(seconds))[~result.flagged].max() < 0.012
    assert result.flagged[[0, -1]].all()
    assert result.flagged.mean() < 0.3
    assert codes == ["gate-ends"]


def test_a_gate_carries_noise_as_trials_show():
    from vnabench.analysis.gating import gate

    noise = np.random.default_rng(0).normal(0, 0.01, (40, F.size, 2)) @ [1, 1j]
    with collected():
        seen = np.std([gate(Network(F, x), "S11", 4e-9, 6e-9).s[100:300].real for x in noise])
    result, _ = processed([GATE], Network(F, delay(5e-9)).with_uncertainty(0.01))
    assert np.sqrt(result.covariance[100:300, 0, 0, 0, 0].mean()) == pytest.approx(seen, rel=0.1)


@pytest.mark.parametrize(
    ("specs", "cause"),
    [
        ([{"extend": {3: "1 ps"}}], "no port 3"),
        ([{"extend": {1: 120}}], "delay or length"),
        ([{"mixed_mode": [[1, 1]]}], "named twice"),
        ([{"mixed_mode": [[1, 2]]}, {"renormalize": 75}], "before 'mixed_mode'"),
        ([{"gate": {**GATE["gate"], "stop": "50 ns"}}], "more points"),
        ([{"mixed_mode": [[1, 2]]}, GATE], "name the modes, as in Sdd11"),
        ([{"renormalize": 75, **GATE}], "no order"),
        ([{"deembed": {"thru": "a.s2p", 1: "b.s2p"}}], "either"),
    ],
)
def test_bad_steps_are_refused(specs, cause):
    with pytest.raises(ValueError, match=cause):
        processed(specs, chain(*DEVICE))


def test_a_batch_judges_the_outcome_and_keeps_what_it_measured(tmp_path):
    formats.write(chain(*LEFT), tmp_path / "left.s2p")
    formats.write(chain(*LEFT, (50, 1e-10)), tmp_path / "whole.s2p")
    (config := tmp_path / "a.yaml").write_text(
        "sweep: {start: 25 MHz, stop: 10 GHz, points: 400, repeats: 2}\n"
        "bench: {analyzer: {driver: keysight-pna, address: '${VNA}'}}\n"
        "calibration: {method: solt, standards: [open, short, load, thru]}\n"
        "procedure: {kind: two-port}\nbatch: {serials: [A]}\nsimulate: {dut: whole.s2p}\n"
        "process: [{deembed: {1: left.s2p}}]\nlimits: [{parameter: S11, upper: -50 dB}]\n",
        encoding="utf-8",
    )
    device = vb.run(config, simulate=True, out=tmp_path / "run").devices["A"]
    assert device.verdict == "pass"
    assert device.network.covariance is not None
    assert np.abs(device.unprocessed.s[:, 0, 0]).max() > 0.1
    assert formats.read(device.files["unprocessed"]).s == pytest.approx(device.unprocessed.s)
    (tmp_path / "left.s2p").unlink()
    assert vb.reprocess(tmp_path / "run").devices["A"].network.s == pytest.approx(device.network.s)


def matrix(reflection, transmission):
    s = np.empty((F.size, 2, 2), complex)
    s[:, 0, 0], s[:, 1, 1], s[:, 1, 0], s[:, 0, 1] = *[reflection] * 2, *[transmission] * 2
    return Network(F, s)


GATE_S21 = {"gate": {**GATE["gate"], "parameter": "S21"}}


def outcome(specs, network):
    with collected():
        return prepared(specs, network).process(network)


@pytest.mark.parametrize(
    ("later", "spared"),
    [([], True), ([{"extend": {1: "1 ps"}}], True), ([{"renormalize": 51}], False)],
)
def test_a_gate_spoils_only_what_is_computed_from_its_entry(later, spared):
    result = outcome([GATE_S21, *later], matrix(0.1, 0.5 * delay(5e-9)))
    limits = [Limit(x, "db", x, upper=-3) for x in ("S11", "S21")]
    metrics = [Metric(x, x, take="max", upper=-3) for x in ("S11", "S21")]
    assert [x.passed for x in result.check_limits(limits, sign_settled=True)] == [spared, False]
    assert [x.passed for x in result.measure(metrics, sign_settled=True)] == [spared, False]


@pytest.mark.parametrize(
    ("specs", "parameter", "safe"),
    [
        ([], "S21", True),
        ([GATE_S21], "S11", True),
        ([GATE_S21], "S21", False),
        ([GATE_S21, {"renormalize": 51}], "S11", False),
        ([{"mixed_mode": [[1, 2]]}], "Sdd11", False),
    ],
)
@pytest.mark.parametrize("settled", [True, False])
def test_an_open_sign_is_doubted_through_the_steps(specs, parameter, safe, settled):
    result, band = outcome(specs, matrix(0.1, 0.5 * delay(5e-9))), (4e9, 6e9)
    limit = Limit("a", "db", parameter, band, upper=0)
    metric = Metric("a", parameter, take="ripple", band=band, upper=10)
    assert result.check_limits([limit], sign_settled=settled)[0].passed == (safe or settled)
    (taken,) = result.measure([metric], sign_settled=settled)
    assert [x.code for x in taken.findings] == ["metric-doubtful"] * (not safe and not settled)


def test_a_forward_result_can_lose_only_the_fixture_of_port_1(tmp_path):
    formats.write(chain(*LEFT), tmp_path / "a.s2p")
    whole = without_reverse(chain(*LEFT, *DEVICE).with_uncertainty(1e-3))
    result, codes = processed([{"deembed": {1: "a.s2p"}}], whole, tmp_path)
    assert result.s[:, :, 0] == pytest.approx(chain(*DEVICE).s[:, :, 0], abs=1e-8)
    assert np.isnan(result.s[:, :, 1]).all()
    assert (result.covariance[:, :, 0, 0, 0] > 0).all()
    assert not codes
    for step in ({"deembed": {2: "a.s2p"}}, {"renormalize": 75}, {"mixed_mode": [[1, 2]]}):
        with pytest.raises(InputError, match="S12 and S22 are not measured"):
            processed([step], whole, tmp_path)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"limits": [{"parameter": "S22", "upper": "-9 dB"}]}, "no S22 magnitude"),
        ({"metrics": [{"name": "K", "quantity": "k", "take": "min"}]}, "are not measured"),
        ({"plots": [{"parameter": "S12"}]}, "no S12 magnitude"),
        (
            {"limits": [{"parameter": "S21", "reference": "a.s2p", "upper": "1 dB"}]},
            "referred to 75 ohm, and the result to 50 ohm",
        ),
    ],
)
def test_what_could_never_be_judged_is_refused_before_measuring(tmp_path, monkeypatch, keys, cause):
    monkeypatch.chdir(tmp_path)
    formats.write(chain(*DEVICE).replace(z0=75), "a.s2p")
    config = {
        "sweep": {"start": "1 GHz", "stop": "2 GHz", "points": 3},
        "bench": {"analyzer": {"driver": "auto", "address": "${VNA}"}},
        "calibration": {"method": "one-path", "standards": ["open", "short", "load", "thru"]},
        "procedure": {"kind": "forward"},
    }
    with pytest.raises(InputError, match=cause):
        vb.run(config | keys, simulate=True, out="run")
    assert not (tmp_path / "run").exists()


def test_a_gated_passband_has_its_width_and_the_terminal_names_each_file(tmp_path):
    passband = delay(5e-9) * np.exp(-(((F - 5e9) / 2e9) ** 2))
    formats.write(matrix(0.1, passband), tmp_path / "a.s2p")
    width = {"name": "w", "parameter": "S21", "take": "bandwidth", "drop": "3 dB", "lower": "1 GHz"}
    config = {
        "process": [GATE_S21],
        "metrics": [width],
        "limits": [{"parameter": "S21", "upper": "0 dB"}],
    }
    with collected():
        result = judge_files(config, tmp_path / "a.s2p", tmp_path / "out")
    device = result.devices["a"]
    assert device.metrics["w"].passed
    assert device.metrics["w"].value == pytest.approx(4e9 * np.sqrt(0.15 * np.log(10)), rel=0.01)
    assert [x.code for x in device.findings] == ["limit-never-passes", "gate-ends"]
    assert any(line.startswith("Unprocessed:") for line in run_lines(result))


def test_gated_noise_averages_down_and_a_stated_covariance_does_not():
    noisy = matrix(0.1, delay(5e-9)).with_uncertainty(0.01)
    mean = Metric("mean", "S21", take="mean", band=(1e9, 9e9))
    stated = Network(F, noisy.s, covariance=noisy.covariance)
    reaches = [
        np.ptp(outcome([GATE_S21], x).measure([mean], sign_settled=True)[0].interval) / 2
        for x in (noisy, stated)
    ]
    assert reaches == pytest.approx(1.96 * 8.686 * 0.01 / np.sqrt([320, 1]), rel=0.1)


def test_a_single_pair_is_summed_up_as_a_balanced_one_port():
    floating = matrix(73 / 173, 100 / 173)  # 73 ohm from one port to the other
    (match,) = highlights(processed([{"mixed_mode": [[1, 2]]}], floating)[0])
    assert match.metric.parameter == "Sdd11"
    assert "Z = 73.00 + j0.00 ohm" in match.note
