"""Analysers that know fewer commands than the twins, and say nothing to a query that they lack."""

import re
import time
from dataclasses import replace

import pytest

from tests.drivers.analyzers.test_contract import SWEEP, assert_true, device
from tests.drivers.analyzers.test_scpi_families import by_hand, left
from vnabench.errors import InstrumentError, VnabenchWarning
from vnabench.simulator.analyzers import TWINS

EXTRAS = r"ABOR|OUTP|SWE:TIME|FSIM|SERV:\w+|SYST:(ACT|CAP)|INST:NSEL|TRIG:(POIN|SCOP)|COUP|:ACT"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("vnabench.drivers.transport._BRIEF_SECONDS", 0.02)
    monkeypatch.setattr("vnabench.drivers.transport._BRIEF_SHARE", 0)


def older(name, pattern, replacement="BOGUS"):
    """Return a twin to which some part of each line means something else, by default nothing."""

    def handle_line(self, line, connection):
        TWINS[name].handle_line(self, re.sub(pattern, replacement, line), connection)

    return type("Older", (TWINS[name],), {"handle_line": handle_line})


def assert_driven(rig):
    with rig.open() as vna:
        vna.configure(replace(SWEEP, power=-7, averages=2))
        assert_true(rig, vna.sweep((1, 2)), (1, 2))
        rig.bench.connect_function(device(0.3))
        assert_true(rig, vna.sweep())


@pytest.mark.parametrize(
    ("name", "unknown"),
    [
        ("keysight-pna", rf"{EXTRAS}|CORR:EXT|SEL\?"),
        ("keysight-ena", EXTRAS),
        ("copper-mountain", f"{EXTRAS}|CORR:STAT"),
        ("rohde-schwarz", rf"{EXTRAS}|SEL\?"),
        ("siglent", f"{EXTRAS}|FORM|CORR:STAT"),
        ("ceyear", rf"{EXTRAS}|FORM|SEL\?|AVER(?!:)"),
    ],
)
def test_the_core_commands_are_enough(start, name, unknown):
    rig = start(name, twin=older(name, unknown))
    assert_driven(rig)
    assert rig.state() == rig.found
    assert not rig.twin.scpi.errors


def test_an_anritsu_need_not_tell_its_active_trace(start):
    assert_driven(start("anritsu", twin=older("anritsu", r"SEL\?")))


def test_an_unknown_abort_does_not_spoil_the_restoring(start):
    def interrupt(line):
        if line.endswith("> *OPC?\\n"):
            raise KeyboardInterrupt

    rig = start("keysight-pna", twin=older("keysight-pna", "ABOR"))
    with rig.open(traffic=interrupt) as vna, pytest.raises(KeyboardInterrupt):
        vna.sweep()
    assert rig.state() == rig.found


def test_the_trigger_reaches_a_channel_that_cannot_be_made_active(start):
    rig = start("keysight-ena", twin=older("keysight-ena", "SERV:CHAN"))
    assert_driven(left(rig, "INIT2:CONT ON;:TRIG:SCOP ACT;:DISP:WIND2:ACT"))
    assert rig.state() == rig.found


def test_firmware_that_takes_no_chains(start):
    rig = start("keysight-pna", twin=older("keysight-pna", ".*;.*"))
    assert_driven(rig)
    assert rig.state() == rig.found


def test_firmware_that_answers_a_chain_line_by_line(start):
    class LineByLine(TWINS["anritsu"]):
        def handle_line(self, line, connection):
            for command in line.split(";"):
                super().handle_line(command, connection)

    assert_driven(start("anritsu", twin=LineByLine))


def test_a_slow_reply_is_not_taken_for_an_unknown_command(start):
    class Slow(TWINS["keysight-pna"]):
        def handle_line(self, line, connection):
            if line.endswith("OPC?;:SENS1:CORR:EXT:STAT?"):
                time.sleep(0.05)
            super().handle_line(line, connection)

    assert_driven(left(start("keysight-pna", twin=Slow), "SENS:CORR:EXT ON"))


def test_the_present_number_of_points_is_not_taken_for_the_limit(start):
    rig = left(start("keysight-pna", twin=older("keysight-pna", " MAX", "")), "SENS:SWE:POIN 3")
    with rig.open() as vna:
        vna.configure(SWEEP)
        vna.sweep()
    assert rig.twin.operations == 1


@pytest.mark.parametrize(
    ("name", "pattern", "replacement"),
    [
        ("rohde-schwarz", r"B\dD\d/", "X"),
        ("anritsu", "USR,B", "X"),
        ("anritsu", ".*USR,B.*", "*WAI"),
    ],
    ids=["refused by R&S", "refused by Anritsu", "overlooked"],
)
def test_s_parameters_stand_in_for_ratios_of_waves(start, name, pattern, replacement):
    twin = older(name, pattern, replacement)
    twin.factory_correction = False
    rig = start(name, twin=twin)
    assert_driven(rig)
    with rig.open() as vna, pytest.warns(VnabenchWarning, match="factory correction"):
        vna.switch_terms()
    assert rig.state() == rig.found


def test_a_trace_that_keeps_its_old_parameter_is_not_read(start):
    rig = start("keysight-ena", twin=older("keysight-ena", ".*DEF S.*", "*WAI"))
    by_hand(rig, "CALC:PAR1:DEF S22")
    with rig.open() as vna, pytest.raises(InstrumentError, match="do not change to S11"):
        vna.sweep()


@pytest.mark.parametrize(("unknown", "what"), [("CORR", "correction"), ("AVER", "averaging")])
def test_what_cannot_be_switched_off_is_reported(start, unknown, what):
    rig = start("ceyear", twin=older("ceyear", unknown))
    with rig.open() as vna, pytest.warns(VnabenchWarning, match=f"its {what}; switch it off"):
        vna.configure(SWEEP)


class EarlyHp(TWINS["hp-8753"]):
    unknown = r"POWT|SWET|EXTT|HOLD|OUTPLEAS|S\d\d\?|LINFREQ"

    def _execute(self, command, connection):
        super()._execute("BOGUS" if re.match(self.unknown, command) else command, connection)


def test_an_early_hp_is_restored_setting_by_setting(start):
    rig = start("hp-8753", twin=EarlyHp)
    rig.twin.panel.update({"sweep type": "LINFREQ", "parameter": "S11"})
    rig.twin._calibrated_for, found = rig.twin._stimulus(), rig.state()
    with pytest.warns(VnabenchWarning, match="no learn string"):
        assert_driven(rig)
    assert rig.state() == found


def test_a_log_sweep_that_an_early_hp_keeps_is_refused(start):
    with (
        start("hp-8753", twin=EarlyHp).open() as vna,
        pytest.warns(VnabenchWarning, match="no learn string"),
        pytest.raises(InstrumentError, match="not the linear sweep"),
    ):
        vna.configure(SWEEP)
