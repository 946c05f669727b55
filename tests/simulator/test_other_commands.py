"""Commands that users' scripts send, and our drivers do not."""

import struct

import numpy as np
import pytest

from tests.simulator.test_stage_twins import Wire
from vnabench.drivers.transport import Link
from vnabench.simulator import analyzers, stages
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve


def analyzer(name):
    return analyzers.TWINS[name](Bench())


@pytest.mark.parametrize(
    ("name", "sent", "reply"),
    [
        ("keysight-ena", "SYST:CORR OFF;CORR?", b"0\n"),
        ("rohde-schwarz", "INIT:SCOP ALL;SCOP?", b"ALL\n"),
        ("anritsu", "SYST:POIN:MAX 25000;:SENS:CORR:STAT?", b"0\n"),
    ],
)
def test_scpi(name, sent, reply):
    assert analyzer(name).scpi.execute(sent) == reply


@pytest.mark.parametrize(("choice", "header"), [(0, b"#216"), (1, b"#9000000016"), (2, b"")])
def test_anritsu_block_headers(choice, header):
    reply = analyzer("anritsu").scpi.execute(
        f"FDH{choice};:FORM:DATA REAL;:SENS:SWE:POIN 2;:SENS:FREQ:STAR 1e9;STOP 2e9;DATA?"
    )
    assert reply == header + struct.pack("<2d", 1e9, 2e9) + b"\n"


def test_librevna_set_up_files_and_limits():
    with serve(analyzer("librevna")) as address, Link(address, name="test") as link:
        assert link.query("DEV:INF:LIM:MAXIFBW?") == "50000"
        link.write("DEV:SETUP:SAVE mine;:VNA:ACQ:POINTS 7")
        assert link.query("DEV:SETUP:LOAD? other.setup") == "FALSE"
        assert link.query("DEV:SETUP:LOAD? mine.setup") == "TRUE"
        assert link.query("VNA:ACQ:POINTS?") == "501"


def test_nanovna_power():
    assert b"power: 2\r\n" in Wire(analyzer("nanovna-h")).say("power 2\rpower\r")


def test_hp_raw_and_shown_arrays_the_active_value_and_the_preset():
    twin = analyzer("hp-8753")
    with serve(twin) as address, Link(address, name="test") as link:

        def array(command):
            link.write(f"FORM3;{command};")
            return np.frombuffer(link.read_block(), ">c16")

        assert link.query("S11;OPC?;NUMG16;") == "1"
        f = np.rint(np.geomspace(twin.panel["STAR"], twin.panel["STOP"], 401))
        np.testing.assert_allclose(array("OUTPRAW1"), twin.bench.expected(f)[:, 0, 0])
        assert link.query("OPC?;PRES;") == "1"
        assert float(link.query("POIN;OUTPACTI;")) == 201
        assert link.query("OPC?;SING;") == "1"
        np.testing.assert_allclose(array("OUTPFORM"), 20 * np.log10(abs(array("OUTPDATA"))))


@pytest.mark.parametrize(
    ("name", "sent", "reply"),
    [
        ("newport-esp301", "1PA5;1WS;1TP\r", b"5.000000\r\n"),
        ("newport-esp301", "1DH2;1PR1;1WS;1TP\r", b"3.000000\r\n"),
        ("newport-esp301", "TS;AB;TS\r", b"P\r\n@\r\n"),
        ("grbl", "$10=1\n$100=0\n?", b"ok\r\nerror:4\r\n<Idle|MPos:20.000,"),
        (
            "thorlabs-apt",
            b"\x80\x04\x01\x00\x50\x01",
            b"\x81\x04\x0e\x00\x81\x50\x01\x00\x00\x78\x0a",
        ),
    ],
)
def test_stages(name, sent, reply):
    assert Wire(stages.TWINS[name](Bench())).say(sent).startswith(reply)


def test_apt_speed():
    twin = stages.TWINS["thorlabs-apt"](Bench())
    Wire(twin).say(struct.pack("<HHBBH3i", 0x0413, 14, 0xD0, 1, 1, 0, 393, 767367))
    assert twin.speed == pytest.approx(1e-3, rel=1e-5)
