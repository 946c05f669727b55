import pytest
from hypothesis import given
from hypothesis import strategies as st

from vnabench.simulator.scpi import Interpreter, ScpiError, block


@pytest.fixture
def scpi():
    return interpreter()


def interpreter():
    def refuse(call):
        raise ScpiError(-221)

    scpi = Interpreter()
    scpi.add("[SENSe<c>]:BANDwidth|BWIDth[:RESolution]?", lambda call: f"band{call['c']}")
    scpi.add("SENSe<c>:FREQuency:STARt?", lambda call: f"start{call['c']}")
    scpi.add("SENSe<c>:FREQuency:STOP?", lambda call: f"stop{call['c']}")
    scpi.add("HERTz?", lambda call: repr(call.number("HZ", (1.0, 1e11))))
    scpi.add("SEConds?", lambda call: repr(call.number("S")))
    scpi.add("FLAG?", lambda call: repr(call.boolean()))
    scpi.add("KIND?", lambda call: call.choice("LINear", "LOGarithmic"))
    scpi.add("ECHO?", lambda call: "|".join(map(call.text, range(len(call.arguments)))))
    scpi.add("REFuse", refuse)
    return scpi


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        ("SENS:BAND?", "band1"),
        (":sense12:bwidth:res?\r", "band12"),
        ("BWID?", "band1"),
        ("SENS2:FREQ:STAR?;STOP?", "start2;stop2"),
        ("SENS2:FREQ:STAR?; *CLS; STOP?;:SENS:BAND?;", "start2;stop2;band1"),
        ("REF;:SENS:BAND?", "band1"),
        ("HERT? 8.2 GHz", "8200000000.0"),
        ("HERT? 10mhz", "10000000.0"),
        ("HERT? +1.5E+003", "1500.0"),
        ("HERT? 1 THZ", "100000000000.0"),
        ("HERT? minimum", "1.0"),
        ("SEC? 5 ms", "0.005"),
        ("FLAG? on;FLAG? 0", "True;False"),
        ("KIND? linear", "LIN"),
        ("ECHO? 'a;b,''c', \"d\" ,(@101,102),e", "a;b,'c|d|(@101,102)|e"),
    ],
)
def test_every_legal_spelling_is_understood(scpi, message, reply):
    assert scpi.execute(message) == reply.encode() + b"\n"


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("SENS:FREQU:STAR?", -113),
        ("SENS:FREQ2:STAR?", -113),
        ("SENS:BAND", -113),
        ("SYST:ERR", -113),
        ("BOGUS;:SENS:BAND?", -113),
        ("HERT?", -109),
        ("HERT? 3 dBm", -131),
        ("SEC? soon", -104),
        ("KIND? LINE", -224),
        ("ECHO? 'open", -151),
        ("#!", -102),
    ],
)
def test_a_mistake_is_queued_and_not_answered(scpi, message, code):
    assert scpi.execute(message) == b""
    assert scpi.execute("SYST:ERR?").startswith(b"%d," % code)
    assert scpi.execute("SYST:ERR?") == b'+0,"No error"\n'


def test_a_chained_header_continues_the_path(scpi):
    assert scpi.execute("SENS:FREQ:STAR?;SENS:FREQ:STOP?") == b"start1\n"
    assert scpi.execute("*ESR?;*ESR?") == b"+32;+0\n"


def test_the_queue_is_bounded_and_cleared(scpi):
    for _ in range(150):
        scpi.execute("REF")
    assert [error.code for error in scpi.errors] == [-221] * 99 + [-350]
    assert scpi.execute("*STB?;*CLS;SYST:ERR:COUN?") == b"+4;+0\n"


def test_a_block_declares_its_length():
    assert block(b"0123456789") == b"#2100123456789"
    assert block(b"ab", digits=6) == b"#6000002ab"


@given(st.sampled_from(["", "HERT? ", "ECHO? ", "FLAG? ", "SENS"]), st.binary(max_size=20))
def test_no_message_breaks_the_interpreter(start, noise):
    scpi = interpreter()
    scpi.execute(start + noise.decode("latin-1"))
    assert scpi.execute("BAND?") == b"band1\n"
