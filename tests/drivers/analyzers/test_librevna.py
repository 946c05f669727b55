from dataclasses import replace

import pytest

from tests.drivers.analyzers.test_contract import SWEEP, assert_true, device
from vnabench.drivers import SweepSettings, check_options
from vnabench.drivers.transport import Link
from vnabench.errors import InputError, InstrumentError, LinkError, VnabenchWarning
from vnabench.simulator.analyzers.librevna import LibreVnaTwin

CALIBRATION = "made today, not saved"


@pytest.fixture
def rig(start):
    return start("librevna")


def test_the_calibration_is_on_disk_while_it_is_off(rig):
    with rig.open(calibration_file="D:/cals/aside") as vna:
        vna.configure(SWEEP)
        assert rig.state()["calibration"] is None
        assert rig.twin.files == {"D:/cals/aside.cal": CALIBRATION}
    assert rig.state()["calibration"] == CALIBRATION


def test_an_older_copy_is_never_overwritten_by_default(rig):
    for calibration in ("first", "second"):
        rig.twin.panel["calibration"] = calibration
        with rig.open() as vna:
            vna.configure(SWEEP)
    assert sorted(rig.twin.files.values()) == ["first", "second"]


def test_a_calibration_that_cannot_be_saved_is_not_deleted(rig):
    rig.twin.writable = False
    with rig.open() as vna, pytest.raises(InstrumentError, match="cannot be saved"):
        vna.configure(SWEEP)
    assert rig.state() == rig.found


def test_without_a_calibration_no_file_is_written(rig):
    rig.twin.panel["calibration"] = None
    with rig.open() as vna:
        vna.configure(SWEEP)
    assert (rig.twin.files, rig.state()["calibration"]) == ({}, None)


def test_a_lost_copy_is_named_and_the_rest_is_restored(rig):
    vna = rig.open(calibration_file="aside.cal")
    vna.configure(SWEEP)
    rig.twin.files.clear()
    with pytest.raises(InstrumentError, match=r"load aside\.cal"):
        vna.close()
    assert rig.state() == {**rig.found, "calibration": None}


def test_a_dead_link_names_the_copy(rig, monkeypatch):
    monkeypatch.setattr("vnabench.drivers.instrument._RECONNECT_PAUSES", (0.0,))
    vna = rig.open(calibration_file="aside.cal")
    vna.configure(SWEEP)
    rig.twin.handle_line = lambda _, connection: connection.drop()
    with pytest.raises(LinkError, match=r"load the calibration aside\.cal"):
        vna.close()


def test_a_calibration_switched_on_during_the_run_is_kept_too(rig):
    with rig.open(calibration_file="aside.cal") as vna:
        vna.configure(SWEEP)
        rig.twin.panel["calibration"] = "newer"
        with pytest.warns(VnabenchWarning, match="switched on"):
            assert_true(rig, vna.sweep())
    assert sorted(rig.twin.files.values()) == [CALIBRATION, "newer"]
    assert rig.state() == rig.found


@pytest.mark.parametrize(
    "meddle",
    [
        lambda twin: twin.panel.update(level=-30.0),
        lambda twin: twin.panel.update(spacing="LOG"),
        lambda twin: twin.panel.update(points=12),
        lambda twin: twin.traces.pop("VNABENCH_S11"),
        lambda twin: setattr(twin.traces["VNABENCH_S11"], "paused", True),
        lambda twin: setattr(twin.traces["VNABENCH_S11"], "parameter", "S22"),
        lambda twin: setattr(twin.traces["VNABENCH_S11"], "kind", "MAXHOLD"),
        lambda twin: setattr(twin.traces["VNABENCH_S11"], "deembedded", True),
        lambda twin: setattr(twin, "attached", False),
    ],
)
def test_a_change_in_the_program_is_noticed(rig, meddle):
    with rig.open() as vna:
        vna.configure(SWEEP)
        meddle(rig.twin)
        with pytest.warns(VnabenchWarning, match="taken again"):
            assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


def test_the_calibration_comes_back_although_the_device_is_gone(rig):
    with rig.open() as vna:
        vna.configure(SWEEP)
        rig.twin.plugged_in = rig.twin.attached = False
        with Link(rig.address, name="other") as other:
            other.query("*IDN?")
        with pytest.raises(InstrumentError, match="lost its device"):
            vna.sweep()
    assert rig.state() == rig.found


def test_a_single_sweep_under_way_is_not_taken_for_ours(rig):
    with rig.open() as vna:
        vna.configure(replace(SWEEP, if_bandwidth=10))
        vna._link.query("VNA:ACQ:SINGLE TRUE;*IDN?")
        rig.bench.connect_function(device(0.4j))
        assert_true(rig, vna.sweep())


@pytest.mark.parametrize(
    "panel", [{"mode": "SA"}, {"sweep": "POWER"}, {"single": True, "running": False}], ids=str
)
def test_other_ways_of_leaving_it(rig, panel):
    rig.twin.panel.update(panel)
    with rig.open() as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep())
    assert rig.state() == {**rig.found, **panel}


def test_one_point_at_the_top_of_its_range(rig):
    with rig.open() as vna:
        vna.configure(SweepSettings(6e9, 6e9, 1))
        assert vna.sweep().f.tolist() == [6e9 - 1]


def test_a_power_out_of_reach_is_told_once(rig):
    rig.twin.levelled = False
    with rig.open() as vna:
        vna.configure(replace(SWEEP, averages=3))
        with pytest.warns(VnabenchWarning, match="cannot reach the power") as told:
            assert_true(rig, vna.sweep())
    assert len(told) == 1


def test_an_old_program_and_a_missing_device_are_named(start, rig):
    old = type("Old", (LibreVnaTwin,), {"version": "1.5.1"})
    with pytest.raises(InstrumentError, match=r"1\.6\.1 or later"):
        start("librevna", twin=old).open()
    rig.twin.attached = False
    with pytest.raises(InstrumentError, match="has no device"):
        rig.open()


@pytest.mark.parametrize("name", ["my cal", "a;*RST", "a\nb", "", "é", 3])
def test_a_file_name_stays_one_argument(name):
    with pytest.raises(InputError, match="calibration_file"):
        check_options("analyzer", "librevna", {"calibration_file": name})


def test_the_twin_is_silent_about_a_failed_query_and_has_no_short_start(rig):
    with Link(rig.address, name="test") as link:
        link.write("VNA:FREQ:STAR?")
        assert link.query("*ESR?") == "32"
        assert link.query("vna:frequency:start 1e8;stop 2e8;stop?") == "200000000"
        assert link.query("VNA:TRAC:DATA? S21") == "EMPTY"
        assert link.query("*OPC?") == "1"
        assert link.query("VNA:TRAC:DATA? S21").startswith("[100000000,")
