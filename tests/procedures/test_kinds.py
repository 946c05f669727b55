"""Each procedure and calibration method, through real drivers, against a known device."""

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import (
    CONFIGS,
    MAGIC_TEE,
    SLIDING,
    TWO_PORT,
    UHF,
    X_BAND,
    R,
    error,
    random_device,
    simulated,
    written,
    wu_device,
)
from vnabench.procedures.api.checking import check

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

EXACT = {"simulate.noise": 0}
SOL = ["open", "short", "load"]
GUIDE_SOLT = {"method": "solt", "standards": [*SLIDING["calibration"]["standards"], "thru"]}

PRINTED = """\
name: iris
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}
line: WR-90
bench:
  analyzer: {driver: keysight-pna, address: "${VNA}"}
  stage: {driver: newport-smc100, address: "${STAGE}", travel: [0 mm, 50 mm]}
calibration:
  method: one-port
  standards:
    - {name: flush short, kind: short}
    - {name: offset short, kind: short, offset: 9.7 mm}
    - {name: load, kind: load}
procedure:
  kind: sliding-short
  positions: {start: 0 mm, step: 2.5 mm, count: 8}
  delay: 100 ps
simulate:
  dut: iris.s2p
  seed: 1
  noise: 1e-4
  realtime: false
"""


@pytest.mark.parametrize("points", [201, 47])
def test_the_reference_configuration_recovers_an_iris_from_wrong_raw_data(tmp_path, points):
    vb.write(wu_device(np.linspace(8.2e9, 12.4e9, points)), tmp_path / "iris.s2p")
    (tmp_path / "iris.yaml").write_text(PRINTED, encoding="utf-8")
    result = vb.run(tmp_path / "iris.yaml", simulate=True, out=tmp_path / "a")
    truth = wu_device(np.linspace(8.2e9, 12.4e9, 201))
    assert error(result, truth) < 5e-3
    assert np.array_equal(vb.read(tmp_path / "a/result.s2p").s, result.network.s)
    assert np.array_equal(vb.read(tmp_path / "a/result.csv").s, result.network.s)
    assert np.abs(vb.read(tmp_path / "a/raw/port1-flush-short.s1p").s + 1).mean() > 0.5
    assert result.warnings == ()


@pytest.mark.parametrize(
    "overrides",
    [
        {"procedure.method": "circle"},
        {"procedure.positions": "auto"},
        {"procedure.positions": {"count": 5}},
        {"procedure.positions": {"start": "1 mm", "stop": "16 mm", "count": 6}},
        {"procedure.positions": ["9 mm", "1 mm", "4.4 mm"]},
        {"procedure.fit_propagation": True, "procedure.fit_positions": True},
        {"procedure.short": {"kind": "short", "offset": "1 mm", "l0": "50 pH"}},
        {"line": {"name": "WR-90", "conductivity": "0.01 MS/m"}},
        {"bench.stage.zero": "40 mm", "bench.stage.direction": -1},
        {"bench.analyzer.ports": [2]},
        {"bench.stage": {"driver": "manual", "travel": ["0 mm", "25 mm"]}},
    ],
    ids=str,
)
def test_sliding_short_options(tmp_path, overrides):
    result = simulated(tmp_path, SLIDING, wu_device(), {**EXACT, **overrides})
    assert error(result, wu_device()) < 1e-5


@pytest.mark.parametrize(
    "standards",
    [
        SOL,
        [{"name": f"short {x}", "kind": "short", "offset": f"{x} mm"} for x in (0, 60, 120, 150)],
        ["open", "short", "sliding-load"],
    ],
    ids=["open, short, load", "offset shorts", "sliding load"],
)
def test_one_port(tmp_path, standards):
    device, calibration = random_device(1), {"method": "one-port", "standards": standards}
    result = simulated(
        tmp_path, TWO_PORT, device, EXACT, calibration=calibration, procedure={"kind": "one-port"}
    )
    assert error(result, device) < 1e-5


@pytest.mark.parametrize(
    "calibration",
    [
        {"method": "solt", "standards": [*SOL, {"kind": "thru", "delay": "80 ps"}]},
        {"method": "solt", "standards": [*SOL, "thru"], "isolation": True},
        {"method": "solt", "kit": str(CONFIGS / "kits/coax-3.5mm.yaml")},
        {
            "method": "solt",
            "standards": [*SOL, "thru"],
            "port_standards": {2: [{"name": "other", "kind": "open", "c0": "90 fF"}, *SOL[1:]]},
        },
        {"method": "one-path", "standards": [*SOL, "thru"], "isolation": True},
        {"method": "unknown-thru", "standards": SOL, "thru_delay": "900 ps"},
        {"method": "unknown-thru", "standards": [*SOL, {"kind": "thru", "offset": "30 mm"}]},
        {"method": "trl", "lines": ["0 mm", "130 mm"]},
        {"method": "trl", "lines": ["10 mm", "60 mm", "300 mm"], "reflect": "open", "eps_eff": 2},
    ],
    ids=lambda calibration: calibration["method"],
)
def test_two_port_methods(tmp_path, calibration):
    result = simulated(tmp_path, TWO_PORT, random_device(2), EXACT, calibration=calibration)
    assert error(result, random_device(2)) < 1e-5
    assert result.warnings == ()


def test_a_transmission_response_leaves_the_reflections_empty_and_never_zero(tmp_path):
    device = vb.Network(UHF, np.tile([[0, 0.1], [0.1, 0]], (21, 1, 1)))
    calibration = {"method": "response", "standards": ["thru"]}
    result = simulated(tmp_path, TWO_PORT, device, EXACT, calibration=calibration)
    assert np.isnan(result.network.s[:, 0, 0]).all()
    assert np.abs(result.network.s[:, 1, 0] - 0.1).max() < 0.01
    assert not (tmp_path / "run/result.s2p").exists()
    assert any("Touchstone" in text for text in result.warnings)
    header, first = (tmp_path / "run/result.csv").read_text(encoding="utf-8").splitlines()[:2]
    cells = dict(zip(header.split(","), first.split(","), strict=True))
    assert cells["S11_re"] == ""
    assert float(cells["S21_re"]) == result.network.s[0, 1, 0].real


@pytest.mark.parametrize("driver", ["keysight-pna", "rohde-schwarz", "hp-8753"])
def test_a_single_frequency(tmp_path, driver):
    f = np.array([10e9])
    sweep = {"start": "10 GHz", "stop": "10 GHz", "points": 1}
    overrides = {**EXACT, "bench.analyzer.driver": driver}
    result = simulated(tmp_path, SLIDING, wu_device(f), overrides, sweep=sweep)
    assert np.abs(result.network.s**2 - wu_device(f).s ** 2).max() < 1e-5


def test_an_uncalibrated_run_says_so(tmp_path):
    result = simulated(tmp_path, TWO_PORT, random_device(2), calibration=None)
    assert error(result, random_device(2)) > 0.1
    assert "no calibration" in result.warnings[0]


@pytest.mark.parametrize("method", ["solt", "one-path"])
@pytest.mark.parametrize(
    ("ports", "loads"),
    [
        (3, {"solve_terminations": True}),
        (5, {"solve_terminations": True}),
        (4, {"terminations": "measure"}),
        (3, {"terminations": {1: "open", 2: {"kind": "impedance", "impedance": 80}, 3: "short"}}),
    ],
)
def test_multiport(tmp_path, method, ports, loads):
    overrides = {**EXACT, "calibration.method": method, "simulate.load_vswr": 1.5}
    procedure = {"kind": "multiport", "ports": ports, **loads}
    result = simulated(tmp_path, TWO_PORT, random_device(ports), overrides, procedure=procedure)
    assert error(result, random_device(ports)) < 1e-4


@pytest.mark.parametrize("loads", [{"terminations": "measure"}, {"solve_terminations": True}])
def test_correcting_for_loads_brings_a_magic_tee_twenty_times_closer(tmp_path, loads):
    tee = vb.Network(X_BAND, np.tile(MAGIC_TEE, (41, 1, 1)))
    sections = {"calibration": GUIDE_SOLT, "simulate": {"dut": "magic-tee", "load_vswr": 1.2}}
    procedure = {"kind": "multiport", "ports": 4}
    plain = simulated(tmp_path / "a", SLIDING, procedure=procedure, **sections)
    corrected = simulated(tmp_path / "b", SLIDING, procedure={**procedure, **loads}, **sections)
    assert error(plain, tee) > 20 * error(corrected, tee)
    assert any("Perfect loads were assumed" in text for text in plain.warnings)
    load = vb.read(tmp_path / "b/run/load-3.s1p")
    assert np.abs(np.abs(load.s) - 0.2 / 2.2).max() < 3e-3


def test_a_75_ohm_system(tmp_path):
    standards = [{"kind": kind, "z0": 75} for kind in (*SOL, "thru")]
    device, procedure = random_device(3).replace(z0=75), {"kind": "multiport", "ports": 3}
    overrides = {"calibration.standards": standards, "uncertainty.loads": 0.001}
    result = simulated(tmp_path, TWO_PORT, device, overrides, procedure=procedure)
    assert error(result, device) < 2e-3
    assert (result.network.z0 == 75).all()
    with pytest.raises(vb.InputError, match="referred to 50 ohm, and the calibration to 75"):
        vb.reprocess(result.folder, {"procedure.terminations": {1: "load"}})


def test_a_multiport_moves_one_cable_at_each_step(tmp_path):
    config = written(tmp_path, TWO_PORT, procedure={"kind": "multiport", "ports": 5})
    names = [step for step in check(config).steps if step.startswith("Sweep pair")]
    pairs = np.array([name.split("-")[1:] for name in names], dtype=int)
    assert len({frozenset(pair) for pair in pairs.tolist()}) == len(pairs) == 10
    assert ((pairs[1:] != pairs[:-1]).sum(axis=1) == 1).all()


def test_a_four_port_analyser_takes_a_four_port_in_one_sweep(tmp_path):
    overrides = {**EXACT, "bench.analyzer.ports": 4}
    procedure = {"kind": "multiport", "ports": 4}
    result = simulated(tmp_path, TWO_PORT, random_device(4), overrides, procedure=procedure)
    assert error(result, random_device(4)) < 1e-5
    assert [path.name for path in (tmp_path / "run/raw").glob("*.s4p")] == ["device.s4p"]


def test_a_tee_from_one_analyser_port(tmp_path):
    matrix = np.array([[0.5, 0.5, R], [0.5, 0.5, -R], [R, -R, 0]])
    tee = vb.Network(X_BAND, matrix * np.exp(-2j * np.pi * X_BAND * 200e-12)[:, None, None])
    procedure = {
        "kind": "multiport-sliding-short",
        "ports": 3,
        "positions": SLIDING["procedure"]["positions"],
        "terminations": "measure",
        "delays": dict.fromkeys(["1,2", "1,3", "2,3"], "200 ps"),
        "inverting": ["2,3"],
    }
    result = simulated(tmp_path, SLIDING, tee, {"simulate.load_vswr": 1.3}, procedure=procedure)
    assert error(result, tee) < 2e-3


@pytest.mark.parametrize("config", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_runs_without_a_warning(tmp_path, config):
    result = vb.run(config, simulate=True, out=tmp_path)
    assert result.warnings == ()
    assert result.passed == (config.stem != "two-port-batch")
    assert (tmp_path / "report.html").stat().st_size > 1000
