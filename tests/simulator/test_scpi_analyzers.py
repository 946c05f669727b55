"""The SCPI twins serve a careful script, and punish a careless one as instruments do."""

import random
import re
import time
from contextlib import ExitStack

import numpy as np
import pytest
import pyvisa
from numpy.testing import assert_allclose

from vnabench.simulator.analyzers import TWINS
from vnabench.simulator.analyzers.scpi import ScpiTwin
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve

SCPI_NAMES = [name for name, twin in TWINS.items() if issubclass(twin, ScpiTwin)]
# So slow that no sweep ends by itself during a test.
SLOW = ":SENS:BAND 1;SWE:POIN 201"
PNA_DATA, ENA_DATA = "CALC:DATA? SDATA", "CALC:DATA:SDAT?"


def load(reflection):
    return lambda f: np.tile([[reflection, 0], [0.5, 0]], (f.size, 1, 1)).astype(complex)


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def connect(name, **options):
            bench = Bench(load(0.25), **options)
            address = stack.enter_context(serve(TWINS[name](bench)))
            manager = pyvisa.ResourceManager("@py")
            vna = manager.open_resource(address, read_termination="\n", timeout=20_000)
            return stack.enter_context(vna), bench

        yield connect


def read(vna, query):
    return vna.query_ascii_values(query, container=np.array).view(complex)


def error(vna):
    return int(vna.query("SYST:ERR?").split(",")[0])


@pytest.mark.parametrize("name", SCPI_NAMES)
def test_spellings_clamps_and_errors(connect, name):
    vna, _ = connect(name)
    vna.write(":sense1:frequency:start 1.5 GHz;STOP 2e3MHz;:SENS:SWE:POIN 1e9;:SENS:BWID 950")
    start, center, bandwidth = vna.query("SENS:FREQ:STAR?;CENT?;:SENSe:BANDwidth:RES?").split(";")
    assert (float(start), float(center), float(bandwidth)) == (1.5e9, 1.75e9, 1e3)
    assert int(vna.query("SENS:SWE:POIN?")) == TWINS[name].most_points
    assert vna.query("SYST:ERR:COUN?") == "+0"
    vna.write("SENS:FREQ:BEGIN 1e9")
    vna.write("SENS17:FREQ:STAR 1e9")
    assert [error(vna), error(vna)] == [-113, -114]


@pytest.mark.parametrize(
    ("name", "command", "code"),
    [
        ("keysight-pna", "TRIG:SOUR BUS", -224),
        ("keysight-pna", "INIT:IMM", -213),
        ("keysight-pna", "CALC:PAR:DEF:EXT 'CH1_S11_1','S21'", -221),
        ("keysight-pna", "CALC:PAR:DEF:EXT 'x','S31'", -224),
        ("keysight-pna", "CALC:PAR:DEL 'CH1_S11_1';:CALC:DATA? SDATA", -227),
        ("keysight-pna", "*RST;:SENS:CORR ON", -221),
        ("keysight-pna", "MMEM:LOAD 'absent.csa'", -256),
        ("keysight-ena", "INIT:CONT OFF;:TRIG:SOUR BUS;SING", -211),
        ("keysight-ena", "FORM:DATA REAL,64", -108),
        ("keysight-ena", "CALC:PAR2:SEL", -221),
        ("rohde-schwarz", "CALC:DATA? UCD", -221),
        ("anritsu", "TRIG:SOUR BUS", -224),
        ("anritsu", "SOUR:POW -10", -113),
    ],
)
def test_what_the_instrument_refuses(connect, name, command, code):
    vna, _ = connect(name)
    vna.write(command)
    assert error(vna) == code


@pytest.mark.parametrize(("name", "data"), [("keysight-pna", PNA_DATA), ("keysight-ena", ENA_DATA)])
def test_a_free_running_sweep_follows_the_device_and_is_corrected(connect, name, data):
    vna, bench = connect(name)
    assert_allclose(read(vna, data), 0.25)
    bench.connect_function(load(-0.5j))
    assert_allclose(read(vna, data), -0.5j, atol=1e-12)
    vna.write("SENS:CORR:STAT OFF")
    raw = bench.expected(np.linspace(*bench.band, 101))[:, 0, 0]
    assert_allclose(read(vna, data), raw)
    vna.write("SENS:CORR:EXT ON")
    assert np.abs(read(vna, data) - raw).min() > 0.01


def test_holding_keeps_the_last_free_running_sweep(connect):
    vna, _ = connect("keysight-pna", realtime=True)
    time.sleep(2.5 * float(vna.query("SENS:SWE:POIN 11;TIME?")))
    vna.write("SENS:SWE:MODE HOLD")
    assert_allclose(read(vna, PNA_DATA), 0.25)


@pytest.mark.parametrize(
    ("name", "hold", "trigger", "data"),
    [
        ("keysight-pna", "SENS:SWE:MODE HOLD", "SENS:SWE:MODE SING", PNA_DATA),
        ("keysight-pna", "INIT:CONT OFF", "INIT:IMM", PNA_DATA),
        ("keysight-pna", "TRIG:SOUR MAN", "INIT", "CALC:MEAS1:DATA:SDATA?"),
        ("keysight-ena", "TRIG:SOUR BUS", "TRIG:SING", ENA_DATA),
        ("copper-mountain", "TRIG:SOUR BUS", "TRIG:SING", "CALC:TRAC1:DATA:SDAT?"),
        ("rohde-schwarz", "INIT:CONT OFF", "INIT", "CALC:DATA:TRAC? 'Trc1',SDAT"),
        ("siglent", "TRIG:SOUR MAN", "TRIG:SING", "SENS:DATA:CORR? S11"),
        ("ceyear", "SENS:SWE:MODE HOLD", "TRIG:SING", PNA_DATA),
    ],
)
def test_data_are_stale_until_a_sweep_is_triggered_and_awaited(connect, name, hold, trigger, data):
    vna, _ = connect(name)
    vna.write(f"{hold};{SLOW}")
    assert np.abs(read(vna, data) - 0.25).min() > 0.1
    vna.write(trigger)
    assert np.abs(read(vna, data) - 0.25).min() > 0.1
    vna.write("*WAI")
    assert_allclose(read(vna, data), 0.25)
    assert error(vna) == 0


def test_the_done_flag_is_left_set_until_it_is_cleared(connect):
    vna, _ = connect("keysight-pna")
    vna.write(f"SENS:SWE:MODE HOLD;{SLOW};:SENS:SWE:MODE SING;*OPC")
    assert int(vna.query("*ESR?")) == 1
    assert np.abs(read(vna, PNA_DATA) - 0.25).min() > 0.1
    vna.write("*CLS;*ESE 1;SENS:SWE:MODE SING;*OPC")
    assert [int(vna.query("*STB?")) for _ in range(2)] == [0, 32]
    assert_allclose(read(vna, PNA_DATA), 0.25)


def test_the_ena_does_not_wait_after_a_bus_trigger(connect):
    vna, _ = connect("keysight-ena")
    assert vna.query(f"TRIG:SOUR BUS;{SLOW};*TRG;*OPC?") == "1"
    assert np.abs(read(vna, ENA_DATA) - 0.25).min() > 0.1
    assert [int(vna.query("STAT:OPER:COND?")) for _ in range(2)] == [16, 0]
    assert_allclose(read(vna, ENA_DATA), 0.25)


def test_a_single_sweep_waits_for_ever_without_its_trigger(connect):
    vna, _ = connect("keysight-pna")
    vna.timeout = 100
    with pytest.raises(pyvisa.VisaIOError):
        vna.query("TRIG:SOUR EXT;:SENS:SWE:MODE SING;*OPC?")


def test_an_average_that_is_not_cleared_holds_the_earlier_device(connect):
    vna, bench = connect("keysight-pna")
    vna.query("SENS:AVER ON;AVER:COUN 2;:SENS:SWE:MODE SING;*OPC?")
    bench.connect_function(load(0.75))
    vna.query("SENS:SWE:MODE SING;*OPC?")
    assert_allclose(read(vna, PNA_DATA), 0.5)


def test_a_port_that_no_trace_drives_keeps_old_data(connect):
    vna, bench = connect("copper-mountain")
    vna.query("SYST:CORR 0;:TRIG:SOUR BUS;:SENS:CORR:STAT 0;:TRIG:SING;*OPC?")
    raw = bench.expected(np.linspace(*bench.band, 101))
    assert_allclose(read(vna, "SENS:DATA:RAWD? S21"), raw[:, 1, 0])
    assert np.abs(read(vna, "SENS:DATA:RAWD? S22") - raw[:, 1, 1]).min() > 0.1


def test_blocks_are_big_endian_and_single_precision_loses_hertz(connect):
    vna, _ = connect("keysight-pna")
    vna.write("SENS:FREQ:STAR 10000000100;STOP 11e9;:FORM REAL,32")
    assert vna.query_binary_values("SENS:X?", "f", is_big_endian=True)[0] == 1e10
    vna.write("FORM REAL,64;:FORM:BORD SWAP")
    assert vna.query_binary_values("SENS:X?", "d")[0] == 10_000_000_100


@pytest.mark.parametrize(
    ("display", "shown"),
    [("MLOG", [-6.0206]), ("PHAS", [-90]), ("SWR", [3]), ("GDEL", [0]), ("POLar", [0, -0.5])],
)
def test_formatted_data_follow_the_display(connect, display, shown):
    vna, bench = connect("keysight-pna")
    bench.connect_function(load(-0.5j))
    vna.write(f"CALC:FORM {display}")
    assert_allclose(vna.query_ascii_values("CALC:DATA? FDATA"), shown * 101, atol=1e-4)


def test_snp_data_start_as_magnitude_and_angle(connect):
    vna, bench = connect("keysight-pna")
    bench.connect_function(load(-0.5j))
    runs = vna.query_ascii_values("CALC:DATA:SNP:PORTS? '1'", container=np.array).reshape(3, -1)
    assert_allclose(runs[:, 0], [bench.band[0], 0.5, -90])


def test_a_stored_state_survives_a_preset(connect):
    vna, _ = connect("keysight-pna")
    assert vna.query("MMEM:STOR 'a.csa';*RST;:SENS:CORR?;:MMEM:LOAD 'a.csa';:SENS:CORR?") == "0;1"


@pytest.mark.parametrize("name", SCPI_NAMES)
def test_no_sequence_of_commands_breaks_a_twin(name):
    twin, rng = TWINS[name](Bench(load(0.25))), random.Random(1)
    words = "0 1 2 -1 3e8 1e999 MIN ON SING SDATA FDATA BUS LOG CW REAL S21 'x' '1,2' '' ,"
    arguments = [*words.split(), f"'{twin.channels[1].traces[1].name}'"]
    patterns = [pattern for pattern in twin.scpi._handlers if "POIN" not in pattern]
    for _ in range(3000):
        header = re.sub(r"\|\w+|[][]", "", rng.choice(patterns))
        header = re.sub(r"<\w>", lambda _: rng.choice(["", "", "", "0", "2", "40"]), header)
        twin.scpi.execute(f"{header} {','.join(rng.choices(arguments, k=rng.randrange(3)))}")
    assert twin.scpi.execute("*RST;*CLS;:SENS:SWE:POIN?;:SYST:ERR:COUN?").endswith(b"201;+0\n")
