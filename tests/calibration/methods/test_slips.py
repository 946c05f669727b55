"""Slips that leave a plausible result, on benches whose errors are stated or not."""

import re
from dataclasses import replace

import numpy as np
import pytest

import vnabench as vb
from benchmarks import calibration_checks as trials
from benchmarks.calibration_checks import Bench
from tests.calibration.methods.bench import Analyser, coverage, matched
from vnabench import Network
from vnabench import calibration as cal
from vnabench.findings import collected

F = np.linspace(2e9, 8e9, 31)
COARSE = np.arange(1, 61) * 100e6


def exact(f=F):
    bench = Bench(0, f)
    bench.noise, bench.standards, bench.repeatability = 1e-5, 0, 0
    bench.states_noise = bench.states_standards = bench.states_connections = False
    return bench


def codes(work):
    with collected() as found:
        work()
    return [finding.code for finding in found]


@pytest.mark.parametrize(
    ("trial", "size"),
    [
        (trials.adapter_as_flush, 1),
        (trials.other_sex, 0.5),
        (trials.not_turned, 1),
        (trials.switch_terms_in_trl, 0.4),
        (trials.switch_terms_in_unknown_thru, 0.12),
        (trials.long_thru, 1),
        (trials.long_cable, 1),
    ],
)
def test_a_slip_is_caught_and_a_sound_bench_is_not(trial, size):
    assert trials.doubted(trial, 0, 10) == []
    assert trials.doubted(trial, size, 5) == [*range(5)]


@pytest.mark.parametrize(("ps", "db"), [(5, 0.1), (-2, -0.05), (140, 0.3)])
def test_the_closure_gives_the_delay_and_loss_of_an_adapter(ps, db):
    bench = exact()
    bench.match *= 0
    with collected() as found:
        cal.solt(*bench.ports(), bench.read(bench.line(ps * 1e-12, db)))
    (finding,) = found
    delay, longer, loss, lossier = re.search(
        r"([\d.]+) ps (\w+) delay and ([\d.]+) dB (\w+) loss", finding.text
    ).groups()
    assert finding.code == "thru-disagrees"
    assert (float(delay), float(loss)) == pytest.approx((abs(ps), abs(db)), rel=0.02, abs=0.011)
    assert longer == lossier == ("more" if ps > 0 else "less")


def test_the_closure_is_judged_by_the_stated_uncertainty():
    def found(sigma, ps, which=(-1, 1, 0)):
        bench = exact()
        ideals = {g: Network(F, np.full(F.size, g)) for g in (-1, 1, 0)}
        ideals |= {g: ideals[g].with_uncertainty(sigma, "standards") for g in which}
        raws = [bench.read(g * np.eye(2)).s for g in ideals]
        ports = [
            cal.one_port([Network(F, x[:, i, i]) for x in raws], [*ideals.values()]) for i in (0, 1)
        ]
        return codes(lambda: cal.solt(*ports, bench.read(bench.line(ps * 1e-12))))

    assert found(0.001, 0.2) == ["thru-disagrees"]
    assert found(0.001, 0.2, which=[0]) == found(0.03, 1) == []


def test_loads_that_went_on_any_idle_port_disagree_with_a_direct_reading():
    assert codes(lambda: trials.moved_loads(1, 0)) == []
    assert codes(lambda: trials.moved_loads(1, 0.1)) == ["load-disagrees"]


def test_each_thru_of_a_multiport_is_tested():
    vna = Analyser(F, ports=3)
    thrus = {(1, 2): vna.read(matched(1), (1, 2))}
    thrus[1, 3] = vna.read(matched(vna.delayed(2e-12)), (1, 3))
    with pytest.warns(vb.VnabenchWarning, match="port 1 to port 3 does not agree"):
        cal.multiport_solt({port: vna.one_port(port) for port in (1, 2, 3)}, thrus)


def test_a_symmetric_device_may_be_declared():
    bench = exact()
    calibration = cal.one_path(bench.ports()[0], bench.read(bench.line(0)))
    sweeps = [bench.read(bench.line(1e-10, 3)) for _ in range(2)]
    assert codes(lambda: calibration.correct(*sweeps)) == ["not-turned"]
    assert codes(lambda: calibration.correct(*sweeps, symmetric=True)) == []


def test_switch_terms_follow_from_solt_with_their_uncertainty():
    vna = Analyser(np.linspace(2e9, 8e9, 400), noise=1e-4)
    solt = cal.solt(vna.one_port(1), vna.one_port(2), vna.read(matched(1)), noise=1e-4)
    for term, port in zip(cal.switch_terms_from(solt), (1, 0), strict=True):
        assert coverage(term, vna.switch[:, port, None, None]) == pytest.approx(0.95, abs=0.03)
    for other in (vna.one_port(1), vna.trl([0, 15e-3]), "monday"):
        with pytest.raises(vb.InputError, match="switch terms come from"):
            cal.switch_terms_from(other)


@pytest.mark.parametrize("ohms", [46, 75, 48 - 2j])
def test_trl_with_the_impedance_of_its_lines_gives_50_ohm(ohms):
    vna = Analyser(F)

    def line(length):
        angle, z = 2j * np.pi * F * length / 299_792_458, ohms / 50
        across = 2 * np.cosh(angle) + (z + 1 / z) * np.sinh(angle)
        s11 = (z - 1 / z) * np.sinh(angle) / across
        return vna.read(matched(2 / across) + s11[:, None, None] * np.eye(2))

    given = [line(0), line(15e-3)], [0, 15e-3], vna.read(-0.9 * np.eye(2))
    calibration = cal.trl(*given, switch_terms=vna.switch_terms, line_impedance=ohms)
    device = vna.device()
    assert np.allclose(calibration.correct(vna.read(device)).s, device, atol=1e-9)
    assert np.allclose(calibration.reflect.s, -0.9)
    assert calibration.facts["Referred to"].startswith("50 ohm")
    for bad in (0, -50, np.nan, "46", [46, 47]):
        with pytest.raises(vb.InputError, match="line_impedance"):
            cal.trl(*given, line_impedance=bad)


def test_what_trl_is_referred_to_survives_saving_and_reaches_the_file(tmp_path):
    vna = Analyser(F)
    calibration = vna.trl([0, 15e-3])
    replace(calibration, facts={"Kit": "blue"}).save(tmp_path / "trl.vbcal")
    loaded = cal.load(tmp_path / "trl.vbcal")
    assert loaded.facts == {**calibration.facts, "Kit": "blue"}
    vb.write(loaded.correct(vna.read(vna.device())), tmp_path / "device.s2p")
    assert "impedance of the TRL lines" in " ".join(vb.read(tmp_path / "device.s2p").comments)


def test_an_unknown_thru_of_5_ns_on_100_mhz_steps_needs_its_delay():
    bench = exact(COARSE)
    bench.switch *= 0
    ports, thru = bench.ports(), bench.line(5e-9, 1)
    assert codes(lambda: cal.unknown_thru(*ports, bench.read(thru))) == ["thru-sign-open"]
    assert np.allclose(
        cal.unknown_thru(*ports, bench.read(thru), delay=5e-9).thru.s, thru, atol=1e-3
    )


@pytest.mark.parametrize(
    ("calibrated", "swept"),
    [
        (COARSE, COARSE[:-1] + 50e6),
        (COARSE, np.linspace(1e9, 2e9, 21)),
        (COARSE, np.linspace(1e9, 2e9, 137)),
        (COARSE, np.linspace(0.13e9, 5.9e9, 11)),
        (COARSE, np.array([1.25e9])),
        (np.geomspace(10e6, 6e9, 101), np.linspace(1.59e9, 1.61e9, 5)),
    ],
)
def test_interpolating_behind_a_5_ns_cable_is_doubted(calibrated, swept):
    first, second = exact(calibrated), exact(swept)
    first.cables = second.cables = np.array([5e-9, 5e-9])
    port, raw = first.ports()[0], Network(swept, second.read(0.5 * np.eye(2)).s[:, 0, 0])
    assert set(codes(lambda: port.correct(raw, interpolate=True))) == {"coarse-interpolation"}
