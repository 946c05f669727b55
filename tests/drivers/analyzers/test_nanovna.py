import struct
from dataclasses import replace

import numpy as np
import pytest

from tests.drivers.analyzers.test_contract import SWEEP, assert_true, device
from vnabench.drivers import SweepSettings, check_options, driver_class, open_analyzer
from vnabench.drivers.transport import Link
from vnabench.errors import InputError, InstrumentError, VnabenchWarning
from vnabench.simulator.analyzers.nanovna_h import NanoVnaHTwin, OriginalNanoVnaTwin
from vnabench.simulator.analyzers.nanovna_v2 import NanoVnaV2Twin
from vnabench.simulator.faults import Fault


def variant(twin, **attributes):
    return type("Variant", (twin,), attributes)


@pytest.mark.parametrize(("twin", "scans"), [(NanoVnaHTwin, 1), (OriginalNanoVnaTwin, 4)])
def test_a_scan_is_as_long_as_the_firmware_allows(start, twin, scans):
    rig = start("nanovna-h", twin=twin)
    with rig.open() as vna:
        vna.configure(replace(SWEEP, points=401))
        vna.sweep()
    assert rig.twin.operations == scans


@pytest.mark.parametrize(
    ("asked", "given"), [(1000, 1000), (30, 30), (900, 1000), (1e5, 4000), (1, 7)]
)
def test_the_bandwidth_is_set_by_its_divider(start, asked, given):
    rig = start("nanovna-h")
    with rig.open() as vna:
        assert vna.configure(replace(SWEEP, if_bandwidth=asked)).if_bandwidth == given
        assert 4000 // (rig.state()["divider"] + 1) == given
    assert rig.state() == rig.found


@pytest.mark.parametrize(("name", "twin"), [("nanovna-h", OriginalNanoVnaTwin), ("litevna", None)])
def test_a_bandwidth_that_cannot_be_set_is_told_of(start, name, twin):
    rig = start(name, twin=twin)
    with rig.open() as vna, pytest.warns(VnabenchWarning, match="IF bandwidth"):
        assert vna.configure(replace(SWEEP, if_bandwidth=30)).if_bandwidth is None
    assert rig.state() == rig.found


@pytest.mark.parametrize("change", [{"applied": True}, {"delay": 40.0}], ids=str)
def test_the_original_firmware_is_watched_for_corrections(start, change):
    rig = start("nanovna-h", twin=OriginalNanoVnaTwin)
    with rig.open() as vna:
        vna.configure(SWEEP)
        vars(rig.twin.panel).update(change)
        with pytest.warns(VnabenchWarning, match="switched on"):
            assert_true(rig, vna.sweep((1, 2)), (1, 2))


@pytest.mark.parametrize("kind", ["drop", "cut-block", "overload"])
def test_a_fault_in_a_text_scan_is_recovered_from(start, kind):
    rig = start("nanovna-h", [Fault(kind)], twin=OriginalNanoVnaTwin)
    with rig.open() as vna:
        vna.configure(SWEEP)
        with pytest.warns(VnabenchWarning):
            assert_true(rig, vna.sweep((1, 2)), (1, 2))
    assert rig.state() == rig.found


def test_the_original_twin_corrects_whatever_the_mask_and_loses_the_calibration(start):
    rig = start("nanovna-h", twin=OriginalNanoVnaTwin)
    with rig.driver.open_link(rig.address) as link:
        link.query("edelay 0")
        _, _, real, imaginary, *_ = link.query("scan 200000000 800000000 2 63").split()[4:]
    assert complex(float(real), float(imaginary)) == pytest.approx(
        rig.bench.corrected(2e8)[0, 0, 0], abs=1e-6
    )
    assert rig.state()["calibration"] != rig.found["calibration"]


def test_after_ctrl_c_the_scan_is_waited_out_and_the_calibration_comes_back(start):
    rig = start("nanovna-h")

    def interrupt(line):
        if "< scan" in line:
            rig.twin.connected = lambda connection: connection.pause(0.8)
            raise KeyboardInterrupt

    with rig.open(timeout=0.5, traffic=interrupt) as vna:
        vna.configure(replace(SWEEP, points=101, if_bandwidth=10))
        with pytest.raises(KeyboardInterrupt):
            vna.sweep()
    assert rig.state() == rig.found


def test_firmware_whose_scan_prints_nothing_is_named(start):
    rig = start("nanovna-h", twin=variant(OriginalNanoVnaTwin, known_mask=0))
    with rig.open() as vna, pytest.raises(InstrumentError, match=r"0\.7\.1 or later"):
        vna.sweep()
    assert rig.state() == rig.found


def test_another_instrument_with_the_same_shell_is_refused(start):
    rig = start("nanovna-h", twin=variant(NanoVnaHTwin, board="tinySA ULTRA"))
    with pytest.raises(InstrumentError, match="not for the"):
        rig.open()


def test_a_frequency_beyond_32_bits_does_not_wrap_round(start):
    with start("nanovna-h").open() as vna, pytest.raises(InputError, match="cannot sweep"):
        vna.configure(SweepSettings(2**32 + 2e8, 2**32 + 8e8, 11))


@pytest.mark.parametrize(
    ("name", "versions", "highest"),
    [
        ("nanovna-v2", (2, 1, 3), 3e9),
        ("nanovna-v2", (4, 1, 3), 4.4e9),
        ("litevna", (2, 2, 2), 6.3e9),
    ],
)
def test_each_model_has_its_own_limit(start, name, versions, highest):
    rig = start(name, twin=variant(NanoVnaV2Twin, versions=bytes([2, 1, *versions])))
    with rig.open() as vna:
        vna.configure(replace(SWEEP, stop=highest))
        with pytest.raises(InputError, match="covers 50 kHz to"):
            vna.configure(replace(SWEEP, stop=highest + 1))
    with rig.open(max_frequency="7 GHz") as vna:
        assert vna.configure(replace(SWEEP, stop=7e9)).stop == 7e9
    with pytest.raises(InputError, match="max_frequency"):
        check_options("analyzer", name, {"max_frequency": "7 mm"})


def test_the_bootloader_is_not_written_to(start):
    rig = start("nanovna-v2", twin=variant(NanoVnaV2Twin, versions=bytes([2, 1, 4, 255, 0])))
    with pytest.raises(InstrumentError, match="bootloader"):
        rig.open()
    assert rig.state() == rig.found


def test_what_another_program_left_behind_is_overcome(start):
    rig = start("nanovna-v2")
    rig.twin.registers[0x22], rig.twin.registers[0x26] = 4, 1  # repeats, and ADC samples
    rig.twin.connected = lambda connection: connection.buffer.extend(b"\x23\x00\x55")
    with rig.open() as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep())


def test_a_touch_of_the_screen_between_sweeps_does_no_harm(start):
    rig = start("litevna")
    settings = replace(SWEEP, points=101)
    with rig.open() as vna:
        vna.configure(settings)
        vna.sweep()
        rig.twin.use_screen()
        assert_true(rig, vna.sweep(), settings=settings)


def test_a_v2_needs_a_band(start):
    with start("nanovna-v2").open() as vna, pytest.raises(InputError, match="configure"):
        vna.sweep()


def test_the_v2_twin_starts_in_mid_sweep_with_the_point_under_way_stale(start):
    rig = start("nanovna-v2")
    with rig.open() as vna, Link(rig.address, name="test") as link:
        vna.configure(SWEEP)
        old = vna.sweep().s[:, 0, 0]
        rig.bench.connect_function(device(0.9))
        link.write_bytes(b"\x20\x30\x00\x18\x30\x02")
        rows = list(struct.iter_unpack("<6iH6x", link.read_bytes(64)))
    index = [row[6] for row in rows]
    ratios = [complex(*row[2:4]) / complex(*row[:2]) for row in rows]
    new = rig.bench.expected(SWEEP.frequencies)[:, 0, 0]
    assert index[0] != 0
    assert np.allclose(ratios, [old[index[0]], new[index[1]]], atol=1e-7)


def test_the_v2_is_asked_before_any_question_that_would_write_to_it(start):
    rig = start("nanovna-v2")
    before = bytes(rig.twin.registers)
    open_analyzer("auto", rig.address, timeout=0.5).close()
    assert bytes(rig.twin.registers) == before
    assert rig.driver.probe_order < driver_class("stage", "zaber").probe_order
