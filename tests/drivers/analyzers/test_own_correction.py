"""Data as the analyser's own calibration corrects them, on every family that has one."""

from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnabench as vb
from vnabench.cli.app import execute
from vnabench.drivers import SweepSettings, driver_class
from vnabench.drivers.analyzers import DRIVERS
from vnabench.findings import collected
from vnabench.simulator.faults import Fault

CALIBRATED = [name for name in DRIVERS if driver_class("analyzer", name).has_correction]
UNTOLD = ["anritsu", "siglent", "ceyear"]
TWO_PATH = [name for name in CALIBRATED if name != "nanovna-h"]
TELLING = [name for name in TWO_PATH if name not in UNTOLD]
F = np.linspace(2e8, 8e8, 11)


def amplifier(f):
    s = np.array([[0.1 + 0.2j, 0.02j], [0.9, -0.3]])
    return s * np.exp(-2j * np.pi * f * 1e-10)[:, None, None]


@pytest.fixture
def calibrated(start):
    def calibrated(name, f=F, kind="full", **panel):
        rig = start(name, device=amplifier)
        rig.twin.stand_calibrated(f, kind)
        for key, value in panel.items():
            rig.twin.panel[key, 1] = value
        rig.found = rig.state()
        return rig

    return calibrated


def capture(rig, **options):
    with collected() as findings:
        network = vb.capture(rig.address, rig.name, **options)
    assert rig.state() == rig.found
    return network, {finding.code for finding in findings}


def test_only_the_v2_family_lacks_corrected_data(start):
    assert set(DRIVERS) - set(CALIBRATED) == {"nanovna-v2", "litevna"}
    with pytest.raises(vb.InputError, match=r"only raw data.*one-path"):
        vb.capture(start("litevna").address, "litevna")


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("name", CALIBRATED)
def test_the_device_comes_back_and_the_analyser_is_as_found(calibrated, name, held):
    rig = calibrated(name)
    ports = (1,) if held and name == "hp-8753" else (1, 2)
    network, codes = capture(rig, held=held, ports=ports)
    expected = amplifier(F)[:, : len(ports), : len(ports)]
    if name == "nanovna-h":
        expected[:, :, 1] = np.nan
    assert_allclose(network.f, F)
    assert_allclose(network.s, expected, atol=1e-6)
    own = {"nanovna-h": {"incomplete-matrix"}, **{x: {"correction-unknown"} for x in UNTOLD}}
    assert codes == own.get(name, set())
    assert any("correction: on" in text for text in network.comments)
    assert (rig.twin.operations == 0) == held


@pytest.mark.parametrize("f", [np.geomspace(1e8, 9e8, 11), np.array([1e8, 1.5e8, 4e8, 4.1e8])])
@pytest.mark.parametrize("name", ["keysight-pna", "copper-mountain", "hp-8753"])
def test_the_owners_sweep_type_is_kept(calibrated, name, f):
    network, codes = capture(calibrated(name, f), ports=(2, 1))
    assert_allclose(network.f, f, atol=1)
    assert_allclose(network.s, amplifier(f)[:, ::-1, ::-1], atol=1e-6)
    assert not codes


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("name", TELLING)
def test_a_one_port_calibration_gives_no_two_port(calibrated, name, held):
    rig = calibrated(name, kind="one-port")
    with pytest.raises(vb.InputError, match=r"does not correct|holds"):
        capture(rig, held=held)
    assert rig.state() == rig.found
    network, codes = capture(rig, ports=1, held=held)
    assert_allclose(network.s[:, 0, 0], amplifier(F)[:, 0, 0], atol=1e-6)
    assert not codes


@pytest.mark.parametrize("name", CALIBRATED)
def test_correction_that_is_off_is_refused(calibrated, name):
    rig = calibrated(name)
    if name == "nanovna-h":
        rig.twin.panel.applied = False
    else:
        key = {"hp-8753": "CORR", "librevna": "calibration"}.get(name, ("correction", 1))
        rig.twin.panel[key] = False
    found = rig.state()
    with pytest.raises(vb.InputError, match="correction off"):
        vb.capture(rig.address, name)
    assert rig.state() == found


@pytest.mark.parametrize(
    ("name", "panel", "code"),
    [
        ("keysight-pna", {"points": 7}, "correction-interpolated"),
        ("rohde-schwarz", {"points": 7}, "correction-interpolated"),
        ("keysight-pna", {"fixture": True}, "reference-plane-moved"),
        ("keysight-ena", {"extension": True}, "reference-plane-moved"),
        ("copper-mountain", {"extension": True}, "reference-plane-moved"),
    ],
)
def test_doubts_are_findings_and_comments(calibrated, name, panel, code):
    network, codes = capture(calibrated(name, **panel))
    assert codes == {code}
    assert network.comments[-1].startswith("Warning")


def test_a_75_ohm_system_and_a_power_sweep(calibrated):
    assert (capture(calibrated("keysight-ena", impedance=75.0))[0].z0 == 75).all()
    with pytest.raises(vb.InputError, match="not over frequency"):
        capture(calibrated("keysight-pna", type="POW"))


@pytest.mark.parametrize("name", [x for x in CALIBRATED if x != "hp-8753"])
def test_another_sweep_is_exact_interpolated_or_refused(calibrated, name):
    rig = calibrated(name)
    with rig.open() as vna:
        vna.keep_correction()
        for settings, between in (
            (SweepSettings(3e8, 7e8, 6), True),
            (SweepSettings.from_frequencies(F[[0, 3, 4]]), False),
        ):
            vna.configure(settings)
            with collected() as findings:
                s = vna.sweep((1, 2)).s
            assert_allclose(s[:, :, 0], amplifier(settings.frequencies)[:, :, 0], atol=1e-6)
            assert ("correction-interpolated" in {x.code for x in findings}) == between
        with pytest.raises(vb.InputError, match="beyond"):
            vna.configure(SweepSettings(1e8, 8e8, 11))
    assert rig.state() == rig.found


@pytest.mark.parametrize("name", TELLING)
def test_forward_needs_a_calibration_without_a_reverse_sweep(calibrated, name):
    rig = calibrated(name)
    with rig.open() as vna, collected():
        vna.keep_correction()
        with pytest.raises(vb.InputError, match="reverse sweep"):
            vna.sweep((1, 2), forward=True)
        assert not rig.twin.driven
        rig.twin.calibration_kind = "one-path"
        s = vna.sweep((1, 2), forward=True).s
    assert_allclose(s, amplifier(F) * [1, 0], atol=1e-6)
    assert set(rig.twin.driven) == {1}


def test_the_command(calibrated, tmp_path):
    address = calibrated("keysight-pna").address
    assert execute(["capture", address, "--out", str(tmp_path / "a.s2p")]) == 0
    assert_allclose(vb.read(tmp_path / "a.s2p").s, amplifier(F), atol=1e-9)
    assert "Full 2 Port(1,2)" in (tmp_path / "a.s2p").read_text(encoding="utf-8")
    assert execute(["capture", address, "--out", str(tmp_path / "b.s1p"), "--port", "2"]) == 0
    assert_allclose(vb.read(tmp_path / "b.s1p").s[:, 0, 0], amplifier(F)[:, 1, 1], atol=1e-9)
    for bad in (["--ports", "3,4"], ["--ports", "1"], ["--port", "0"], ["--ports", ""]):
        assert execute(["capture", address, "--out", str(tmp_path / "c.s2p"), *bad]) == 2
    assert not (tmp_path / "c.s2p").exists()
    one_path = ["capture", calibrated("nanovna-h").address, "--driver", "nanovna-h"]
    assert execute([*one_path, "--out", str(tmp_path / "d.s2p")]) == 0
    assert "not measured" in (tmp_path / "d.s2p").read_text(encoding="utf-8")


@pytest.mark.parametrize("ports", [None, "1,2", 2.5, 0, True, 10**12])
def test_ports_are_a_count_or_a_list(calibrated, ports):
    with pytest.raises(vb.InputError, match="ports, unless listed"):
        capture(calibrated("keysight-pna"), ports=ports)


@pytest.mark.parametrize("name", ["keysight-pna", "copper-mountain", "rohde-schwarz"])
def test_an_overloaded_capture_is_taken_again(start, name):
    rig = start(name, [Fault("overload")], device=amplifier)
    rig.twin.stand_calibrated(F)
    rig.found = rig.state()
    network, codes = capture(rig)
    assert codes == {"sweep-repeated"}
    assert_allclose(network.s, amplifier(F), atol=1e-6)


def test_a_count_of_ports_may_come_from_numpy(calibrated):
    assert capture(calibrated("keysight-pna"), ports=np.int64(1))[0].ports == 1


def test_a_pna_is_not_said_to_send_its_port_extension(calibrated):
    network, codes = capture(calibrated("keysight-pna", extension=True))
    assert codes == {"reference-plane-moved"}
    assert "may leave that out" in network.comments[-1]


def test_a_held_equation_does_not_pass_for_a_parameter(calibrated):
    with pytest.raises(vb.InputError, match="equation"):
        capture(calibrated("keysight-pna", equation=True), held=True, ports=1)


@pytest.mark.parametrize("name", ["keysight-pna", "copper-mountain"])
@pytest.mark.parametrize("own", [False, True])
def test_a_power_that_the_owners_segments_overrule_is_refused(calibrated, name, own):
    rig = calibrated(name, f := F[[0, 1, 5]])
    if name == "keysight-pna":
        rig.twin.panel["POWer by segment", 1] = own
    elif own:
        rows = ",".join(f"{x},{x},1,-20" for x in f)
        rig.twin.answer("[SENSe<c>]:SEGMent:DATA?", f"5,0,0,1,0,0,3,{rows}")
    with rig.open() as vna:
        vna.keep_correction()
        assert (vna.configure(SweepSettings.from_frequencies(f)).power is None) == own
        with pytest.raises(vb.InputError, match="of their own") if own else nullcontext():
            assert vna.configure(SweepSettings.from_frequencies(f, power=-10)).power == -10
