"""The stage and switch twins as a client that is not our driver meets them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulator.test_server import client
from vnabench.simulator import stages, switches
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve

TWINS = {**stages.TWINS, **switches.TWINS}


class Wire:
    """A connection without a socket."""

    def __init__(self, twin):
        self.twin, self.buffer, self.sent = twin, bytearray(), b""

    def send(self, data):
        self.sent += data.encode("latin-1") if isinstance(data, str) else data

    def say(self, data):
        self.sent = b""
        self.buffer += data.encode("latin-1") if isinstance(data, str) else data
        self.twin.receive(self)
        self.twin.tick(self)
        return self.sent


@pytest.mark.parametrize(
    ("name", "options", "sent", "replies"),
    [
        ("newport-smc100", {}, "1PA51\r\n1TS\r\n1TE\r\n1TE\r\n", "1TS000033 1TEG 1TE@"),
        ("newport-smc100", {}, "1p a1.43 6\r\n1tp\r\n2TP\r\n", "1TP1.436000"),
        ("newport-smc100", {}, "1OR\r\n1TE\r\n1XX\r\n1TE\r\n1PA\r\n1TE\r\n", "1TEK 1TEA 1TEC"),
        ("newport-smc100", {}, "1TP\n", ""),
        ("newport-smc100", {"homed": False}, "1PA1\r\n1TE\r\n1TS\r\n", "1TEH 1TS00000A"),
        ("newport-esp301", {}, "TE?\r1PA51;PA1;4TP\rTE?;TE?;TE?;TE?\r", "6 106 37 9 0"),
        ("newport-esp301", {}, "TE?\r1MF;1PA1\rTE?\r", "6 113"),
        ("zaber", {"homed": False}, "/1 1 move abs 5\n", "@01 1 RJ IDLE WR BADDATA:"),
        ("zaber", {}, "/1 1 move abs 1.5\n", "@01 1 RJ IDLE NI BADDATA:"),
        ("zaber", {}, "/2 1 home\n/1 2 7 home\n", "@01 2 07 RJ IDLE NI BADAXIS:"),
        ("pi-gcs", {}, "MOV 1 5\nERR?\nSVO 1 1\nMOV 1 51\nERR?\nMOV 2 1\nERR?\n", "5 7 15"),
        ("pi-gcs", {}, "\x07\x18ERR?\nERR?\n", "\xb1 10 0"),
        ("grbl", {}, "G21\r\n", "ok ok"),
        ("grbl", {}, "G21G90G1X1\n$J=G53X51F60\nG1X1e-3F60\n", "error:22 error:15 error:20"),
        ("grbl", {"homed": False}, "G0X1\n$H\nG4P0.01\n", "error:9 ok ok"),
        ("mini-circuits", {"model": "RC-1SP4T-A18"}, "SP4TA:STATE:5\r\nSP4TB:STATE:1\r\n", "0 0"),
        ("keysight-switch", {}, ":route:close (@101:102);clos? (@101:103)\n", "1,1,0"),
    ],
)
def test_it_answers_and_refuses_as_the_protocol_says(name, options, sent, replies):
    answer = " ".join(Wire(TWINS[name](Bench(), **options)).say(sent).decode("latin-1").split())
    assert (answer[:-2] if name == "zaber" else answer) == replies


def test_a_grbl_g_code_move_uses_the_modes_that_were_left():
    twin = TWINS["grbl"](Bench(realtime=True), speed=1.0)
    with serve(twin) as address, client(address) as file:
        file.write(b"G0 X0.5\nG4 P0.01\n")
        assert [file.readline(), file.readline()] == [b"ok\r\n", b"ok\r\n"]
        assert twin.bench.short_position == pytest.approx(0.02 + 0.0127)


def test_an_apt_cube_overshoots_checks_no_travel_and_falls_silent():
    twin = TWINS["thorlabs-apt"](Bench())
    wire = Wire(twin)
    wire.say(bytes.fromhex("10 02 01 01 50 01"))
    ended = wire.say(bytes.fromhex("53 04 06 00 D0 01 01 00 00 08 00 00"))
    assert twin.targets == [pytest.approx(2048 / 34304e3 - 0.3e-3, abs=1e-7)]
    assert ended[:2] == b"\x66\x04"
    status = bytes.fromhex("29 04 01 00 50 01")
    assert len(wire.say(status * 60)) == 49 * 12
    assert len(wire.say(bytes.fromhex("92 04 00 00 50 01") + status)) == 12


WORDS = [
    *"12/$?;=.-XFG",
    *("G0", "G1", "$J=", "PA", "PR", "VA", "MM", "OR", "MOV", "MVR", "SVO", "VEL"),
    *("move", "abs", "get", "nan", "1e999"),
    *(" ", "\r\n", "\n", "\r", "\xb2", "\x18", "SP6TA:STATE:", "ROUT:CLOS (@", ")", "9" * 400),
]


@pytest.mark.parametrize("name", TWINS)
@settings(max_examples=25)
@given(st.binary() | st.lists(st.sampled_from(WORDS), max_size=40).map("".join))
def test_nonsense_neither_crashes_a_twin_nor_throws_the_plunger_out(name, nonsense):
    twin = TWINS[name](Bench())
    wire = Wire(twin)
    wire.say(nonsense)
    wire.say("\r\n")
    assert 0 <= twin.bench.short_position <= 0.05
