"""The SCPI drivers against analysers left in awkward states, and other people's mistakes."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.drivers.analyzers.test_contract import SWEEP, assert_true, device
from vnabench.drivers import Identity, SweepSettings, check_options, driver_class
from vnabench.drivers.analyzers import DRIVERS
from vnabench.drivers.transport import Link
from vnabench.errors import InputError, InstrumentError, VnabenchWarning
from vnabench.simulator.analyzers import TWINS
from vnabench.simulator.faults import Fault

COMMON = (
    "SENS:FREQ:STAR 3e8;STOP 4e8;:SENS:SWE:TYPE LOG;POIN 7;:SENS:BWID 300;AVER ON;AVER:COUN 5;"
    ":CALC:FORM PLIN"
)
NUMBERED = "CALC:PAR:COUN 3;:CALC:PAR1:DEF S22;:CALC:PAR3:SEL"
# What a colleague may have done by hand.
AWKWARD = {
    "keysight-pna": [
        "FORM REAL,32;:TRIG:SOUR EXT;:SENS:AVER:MODE POIN;:SENS:SWE:GRO:COUN 9",
        "SOUR:POW:COUP OFF;:SOUR:POW2 -33;:SENS:CORR:EXT ON;:CALC:FSIM:STAT ON",
        """CALC:PAR:EXT "Bob's; <c>, {x}",'R2,1';SEL "Bob's; <c>, {x}\"""",
    ],
    "keysight-ena": [
        NUMBERED,
        "FORM:DATA REAL32;:INIT:CONT OFF;:TRIG:SOUR EXT;AVER ON;SCOP ACT;:DISP:WIND2:ACT",
        "SENS:CORR:EXT ON;:CALC:FSIM:STAT ON;:CALC:PAR2:DEF B;SPOR 2",
    ],
    "copper-mountain": [NUMBERED, "FORM:DATA REAL;:TRIG:SOUR MAN;:CALC:PAR2:DEF R2;SPOR 2"],
    "rohde-schwarz": [
        "FORM REAL;:FORM:BORD NORM;:TRIG:SOUR EXT;:SENS:SWE:COUN 4;:CALC:PAR:SDEF 'Gain','S21'"
    ],
    "anritsu": [
        NUMBERED,
        "FORM:DATA REAL32;BORD NORM;:TRIG:SOUR EXT;:SENS:AVER:TYP SWE;:SOUR:POW:PORT2 -20",
        "CALC:PAR2:DEF USR,B2,1,PORT1",
    ],
    "siglent": ["FORM:DATA REAL;:INIT:CONT 0;:CALC:PAR1:DEF S22"],
    "ceyear": ["FORM:DATA REAL,32;:TRIG:AVER ON;:CALC:PAR:DEF 'Gain',S21;SEL 'Gain'"],
}
every_family = pytest.mark.parametrize("name", AWKWARD)


def by_hand(rig, *commands):
    with rig.twin.lock:
        for command in commands:
            rig.twin.scpi.execute(command)
        assert not rig.twin.scpi.errors


def left(rig, *commands):
    by_hand(rig, *commands)
    rig.found = rig.state()
    return rig


def kill(vna):
    vna._link.close()


@every_family
def test_an_awkward_set_up_gives_the_same_data_and_comes_back(start, name):
    rig = left(start(name, [Fault("drop")]), COMMON, *AWKWARD[name])
    rig.twin.scpi.execute("BOGUS")
    with rig.open() as vna:
        vna.configure(replace(SWEEP, if_bandwidth=1e3, power=-7, averages=2))
        with pytest.warns(VnabenchWarning, match="reconnected"):
            assert_true(rig, vna.sweep((1, 2)), (1, 2))
        if vna.has_switch_terms:
            vna.switch_terms()
        assert_true(rig, vna.sweep((2,)), (2,))
    assert rig.state() == rig.found


@every_family
def test_four_ports_at_once(start, name):
    rig = start(name, ports=4)
    with rig.open() as vna:
        assert vna.ports == 4
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep((1, 2, 3, 4)), (1, 2, 3, 4))
        assert_true(rig, vna.sweep((4, 1, 3)), (4, 1, 3))
        if vna.has_switch_terms:
            forward, reverse = vna.switch_terms((4, 2))
            terms = rig.bench.expected_switch_terms(forward.f)
            np.testing.assert_allclose(np.hstack([forward.s, reverse.s])[..., 0], terms[:, [1, 3]])
    assert rig.state() == rig.found


@every_family
def test_connect_read_and_close_uses_the_band_found(start, name):
    rig = start(name)
    with rig.open() as vna:
        assert_true(rig, vna.sweep(), settings=SweepSettings(*rig.bench.band, 101))
    assert rig.state() == rig.found


@every_family
def test_a_killed_process_is_not_in_the_way_and_its_debt_is_paid(start, name):
    rig = start(name)
    killed = rig.open()
    killed.configure(replace(SWEEP, points=21, power=-20, averages=3))
    killed.sweep((1, 2))
    saved = json.dumps(killed.found_state())
    kill(killed)
    with rig.open() as vna:
        vna.inherit_state(json.loads(saved))
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep((2, 1)), (2, 1))
    assert rig.state() == rig.found


def test_traces_of_a_killed_process_are_cleared_away(start):
    rig = start("keysight-pna")
    killed = rig.open()
    killed.sweep((1, 2))
    kill(killed)
    with rig.open() as vna:
        vna.sweep()
    assert rig.twin.scpi.execute("CALC:PAR:CAT?;SEL?") == b'"CH1_S11_1,S11";"CH1_S11_1"\n'


def test_a_saved_state_neither_overrules_a_later_user_nor_adds_commands(start):
    rig = start("keysight-pna")
    with rig.open() as vna:
        vna.inherit_state({"SENS<c>:SWE:POIN": "5"})
        vna.sweep()
    assert rig.state() == rig.found
    with left(rig, "SENS:SWE:MODE HOLD").open() as vna:
        vna.inherit_state({"SENS<c>:SWE:POIN": "5;*RST", "*RST": "", "FORM": 3})
        vna.sweep()
    assert rig.state() == rig.found


@every_family
@pytest.mark.parametrize("meddling", ["SENS:CORR:STAT ON", "SENS:FREQ:STOP 7e8", "SENS:BWID 10"])
def test_a_hand_on_the_front_panel_is_noticed(start, name, meddling):
    rig = start(name)
    with rig.open() as vna:
        vna.configure(SWEEP)
        by_hand(rig, meddling)
        with pytest.warns(VnabenchWarning, match="someone else changed its settings"):
            assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


def test_a_borrowed_trace_that_is_redefined_is_noticed(start):
    rig = start("keysight-ena")
    with rig.open() as vna:
        vna.configure(SWEEP)
        by_hand(rig, "CALC:PAR1:DEF S21")
        with pytest.warns(VnabenchWarning, match="someone else"):
            assert_true(rig, vna.sweep())


@every_family
def test_the_wait_covers_a_slow_sweep_and_the_time_out_comes_back(start, name, monkeypatch):
    waits, usual = [], Link.timeout
    monkeypatch.setattr(Link, "timeout", lambda link, s: waits.append(s) or usual(link, s))
    rig = start(name)
    with rig.open(timeout=15) as vna:
        vna.configure(SweepSettings(2e8, 8e8, 1601, if_bandwidth=10, averages=4))
        waits.clear()
        vna.sweep()
        assert vna._link.seconds == 15
    assert rig.twin.busy_seconds == pytest.approx(640.4, rel=0.01)
    assert sum(waits) > 640.4
    assert min(waits) > rig.twin.busy_seconds / rig.twin.operations


def test_a_sweep_time_set_by_hand_is_waited_for(start):
    rig = left(start("keysight-pna", realtime=True), "SENS:SWE:TIME 0.6")
    with rig.open(timeout=0.5) as vna:
        vna.configure(SWEEP)
        began = time.monotonic()
        assert_true(rig, vna.sweep())
        assert time.monotonic() - began >= 0.6


@pytest.mark.parametrize("name", ["keysight-pna", "keysight-ena", "rohde-schwarz"])
def test_ctrl_c_in_a_long_sweep_restores_without_waiting_for_it(start, name):
    rig = start(name, realtime=True)

    def interrupt(line):
        if line.endswith("> *OPC?\\n"):
            raise KeyboardInterrupt

    def script():
        with rig.open(traffic=interrupt) as vna:
            vna.configure(SweepSettings(2e8, 8e8, 1601, if_bandwidth=1))
            vna.sweep()

    with pytest.raises(KeyboardInterrupt):
        script()
    assert rig.state() == rig.found


def test_a_sweep_longer_than_the_instrument_allows_is_split(start):
    rig, settings = start("keysight-ena"), SweepSettings(2e8, 8e8, 40003)
    with rig.open() as vna:
        assert vna.configure(settings).points == 40003
        assert_true(rig, vna.sweep(), settings=settings)
    assert rig.twin.operations == 3


def test_a_snapped_bandwidth_is_reported_and_none_means_the_users_own(start):
    with start("anritsu").open() as vna:
        actual = vna.configure(replace(SWEEP, if_bandwidth=2000, power=-3))
        assert (actual.if_bandwidth, actual.power) == (3000, -3)
        actual = vna.configure(SWEEP)
        assert (actual.if_bandwidth, actual.power) == (10e3, 0)


def test_a_source_left_off_is_switched_on_only_at_a_stated_power(start):
    rig = left(start("keysight-pna"), "OUTP OFF")
    with rig.open() as vna:
        with pytest.raises(InputError, match="source off"):
            vna.configure(SWEEP)
        vna.configure(replace(SWEEP, power=-20))
        assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


@pytest.mark.parametrize("name", ["keysight-pna", "keysight-ena", "rohde-schwarz"])
def test_another_channel_can_be_used(start, name):
    rig = start(name)
    with rig.open(channel=2) as vna:
        vna.configure(SWEEP)
        rig.bench.connect_function(device(0.3))
        assert_true(rig, vna.sweep((1, 2)), (1, 2))
    assert rig.state() == rig.found


def test_an_analyser_without_traces_is_usable(start):
    rig = left(start("keysight-pna"), "CALC:PAR:DEL:ALL")
    with rig.open() as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


def variant(name, *unknown, answers_in_part=True, **attributes):
    """Return a twin that lacks some commands, as older models do."""

    def handle_line(self, line, connection):
        if any(header in line for header in unknown):
            line = "*OPC?;BOGUS" if answers_in_part and line.startswith("*OPC?") else "BOGUS"
        TWINS[name].handle_line(self, line, connection)

    return type("Variant", (TWINS[name],), {"handle_line": handle_line, **attributes})


@pytest.mark.parametrize("answers_in_part", [True, False])
def test_a_model_that_lacks_optional_commands_is_driven(start, answers_in_part):
    older = variant("keysight-pna", "SYST:CAP", "FSIM", answers_in_part=answers_in_part)
    rig = start("keysight-pna", twin=older)
    with rig.open(timeout=0.5) as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep((1, 2)), (1, 2))
    assert rig.state() == rig.found


def test_correction_that_will_not_go_off_is_an_error(start):
    rig = start("ceyear")
    rig.twin.accept("SENSe<c>:CORRection:STATe")
    with rig.open() as vna, pytest.raises(InstrumentError, match="SENS1:CORR:STAT stays at '1'"):
        vna.configure(SWEEP)
    assert rig.state() == rig.found


def test_points_that_a_siglent_has_not_measured_are_not_taken_for_data(start):
    rig = start("siglent")
    rig.twin.accept("TRIGger:SINGle")
    with rig.open() as vna, pytest.raises(InstrumentError, match="not measured"):
        vna.sweep()


def test_a_shockline_without_dbm_and_with_a_greeting(start):
    identity = "100 Connection accepted ANRITSU,MS46122B,2543302,V2025.4.3,V2.3.20"
    rig = start("anritsu", twin=variant("anritsu", "POW", identity=identity))
    with rig.open() as vna:
        assert vna.identity.maker == "ANRITSU"
        with pytest.raises(InputError, match="leave the power out"):
            vna.configure(replace(SWEEP, power=-10))
        assert vna.configure(SWEEP).power is None
        assert_true(rig, vna.sweep())


@pytest.mark.parametrize(
    ("maker", "model", "name"),
    [
        ("Agilent Technologies", "N5245A", "keysight-pna"),
        ("Agilent Technologies", "E8362C", "keysight-pna"),
        ("Keysight Technologies", "P9375A", "keysight-pna"),
        ("Keysight Technologies", "P5004B", "keysight-pna"),
        ("Keysight Technologies", "E5080B", "keysight-pna"),
        ("Agilent Technologies", "E5061B", "keysight-ena"),
        ("CMT", "M5180", "copper-mountain"),
        ("Rohde-Schwarz", "ZNA67-4Port", "rohde-schwarz"),
        ("Rohde&Schwarz", "ZVA24-4Port", "rohde-schwarz"),
        ("Siglent Technologies", "SNA5002A", "siglent"),
        ("Ceyear Technologies", "3672C", "ceyear"),
        ("Agilent Technologies", "N5182A", None),
        ("Keysight Technologies", "N9020B", None),
        ("Keysight Technologies", "M9381A", None),
        ("Rohde&Schwarz", "SMB100A", None),
        ("ANRITSU", "MS2830A", None),
        ("Siglent Technologies", "SDG1032X", None),
    ],
)
def test_each_model_has_one_driver_and_other_instruments_none(maker, model, name):
    found = [n for n in DRIVERS if driver_class("analyzer", n).recognizes(Identity(maker, model))]
    assert found == ([name] if name else [])


@pytest.mark.parametrize("option", ["channel", "max_points"])
def test_options_are_checked_without_connecting(option):
    with pytest.raises(InputError, match=option):
        check_options("analyzer", "keysight-pna", {option: 0})
