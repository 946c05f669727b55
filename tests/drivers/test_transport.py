import socket
import struct
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

import pytest
from pyvisa.constants import StatusCode

from tests.drivers.transcript import HANG_UP, transcript
from vnabench.drivers import Link, open_stage
from vnabench.drivers.address import resource_name
from vnabench.errors import InputError, LinkError
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve
from vnabench.simulator.stages import TWINS


@contextmanager
def talking(*steps, via=str, **options):
    with transcript(*steps) as address, Link(via(address), name="box", **options) as link:
        yield link


@pytest.fixture
def as_serial(monkeypatch):
    """Reach a loopback server through pyvisa-py's serial session."""
    monkeypatch.setattr("pyvisa_py.serial.IS_WIN", False)
    return lambda address: "ASRLsocket://{1}:{2}::INSTR".format(*address.split("::"))


@pytest.mark.parametrize("ending", [b"", b"\n", b"\r\n"])
@pytest.mark.parametrize("header", [b"#14", b"#9000000004", b"#A\x00\x04"])
def test_a_block_is_read_by_its_length_and_the_next_reply_is_in_step(header, ending):
    block = header + bytes.fromhex("3F0A0000") + ending
    with talking(("D?\n", block), ("D?\n", block), ("N?\n", "next\n")) as link:
        for _ in range(2):
            link.write("D?")
            assert struct.unpack(">f", link.read_block()) == (0.5390625,)
        assert link.query("N?") == "next"


def test_a_large_block():
    data = bytes(range(256)) * 6400
    with talking(("D?\n", b"#71638400" + data + b"\n")) as link:
        link.write("D?")
        assert link.read_block() == data


@pytest.mark.parametrize("reply", [b"1.0,2.0\n", b"#0abc\n", b"#2x4abcd", b"#18abc"])
def test_what_is_not_a_whole_block_is_an_error(reply):
    with talking(("D?\n", reply), timeout=0.1) as link:
        link.write("D?")
        with pytest.raises(LinkError, match=r"box at TCPIP.*after 'D\?'"):
            link.read_block()


def test_a_late_reply_never_passes_for_the_next_one():
    steps = ("A?\n", ""), ("STOP\n", "answer to A\n"), ("B?\n", "answer to B\n")
    with talking(*steps) as link:
        with link.timeout(0.02), pytest.raises(LinkError, match=r"within 0\.02 s"):
            link.query("A?")
        assert link.seconds == 5
        link.write("STOP")
        with pytest.raises(LinkError, match="out of step"):
            link.read_line()
        link._session.receive(5, count=1)  # the server has seen STOP before the next client comes
        link.reconnect()
        assert link.query("B?") == "answer to B"


def test_a_closed_peer_is_noticed_without_waiting_for_the_time_out():
    with (
        talking(("A?\n", HANG_UP), timeout=3600) as link,
        pytest.raises(LinkError, match="connection failed"),
    ):
        link.query("A?")


def test_a_port_where_nothing_listens_fails_on_opening():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        with pytest.raises(LinkError, match=r"box at .*cannot connect"):
            Link(address, name="box")


def test_nagle_is_off():
    with talking() as link:
        resource = link._session._resource
        own = resource.visalib.sessions[resource.session].interface
        assert own.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("text", ["a\n*RST", "a\r*RST", "a\x00", "a\x18", "a\u2028b", "Ω"])
def test_text_never_becomes_a_second_command(text):
    with talking() as link, pytest.raises(InputError, match="cannot be sent") as raised:
        link.write(text)
    assert str(raised.value).isascii()


def test_a_prompt_of_several_characters_ends_a_reply():
    with talking(("v\n", "a b ch c\xb1\r\nch> "), read_termination="ch> ") as link:
        assert link.query("v") == "a b ch c\xb1\r\n"


def test_waiting_loses_nothing():
    with talking(("A\n", "first\n"), ("B\n", "junk")) as link:
        assert not link.wait(0.01)
        link.write("A")
        assert link.wait(5)
        assert link.read_line() == "first"
        link.write("B")
        assert link.wait(5)
        assert link.discard(0.05) == b"junk"


def test_traffic_is_one_short_ascii_line_for_each_message():
    log = []
    with talking(("A?\n", "\xb1\r\n"), ("B?\n", "9" * 999 + "\n"), traffic=log.append) as link:
        link.query("A?")
        link.query("B?")
    assert log[:3] == [r"box > A?\n", r"box < \xb1\r\n", r"box > B?\n"]
    assert log[3:] == [f"box < {'9' * 200}... (1000 bytes)"]


def test_a_serial_port_gets_its_settings_and_reads_binary_past_line_ends(as_serial):
    steps = ("A\r", b"\n\x00\n\xff" * 300), ("B\r", "text\r\n")
    options = {"write_termination": "\r", "baud_rate": 57600, "flow_control": "xon_xoff"}
    with talking(*steps, via=as_serial, **options) as link:
        resource = link._session._resource
        port = resource.visalib.sessions[resource.session].interface
        assert (link.serial, port.baudrate, port.xonxoff) == (True, 57600, True)
        link.write("A")
        assert link.read_bytes(1200) == b"\n\x00\n\xff" * 300
        assert link.query("B") == "text"


@pytest.mark.parametrize("name", ["newport-smc100", "thorlabs-apt", "grbl"])
def test_a_stage_on_a_serial_port(as_serial, monkeypatch, name):
    monkeypatch.setattr("vnabench.drivers.stages.grbl._BOOT_SECONDS", 0.01)
    twin = TWINS[name](Bench())
    options = {"counts_per_mm": 34304} if name == "thorlabs-apt" else {}
    with (
        serve(twin) as address,
        open_stage(name, as_serial(address), travel=(0, 0.05), **options) as stage,
    ):
        stage.move_to(0.03)
    assert twin.motor == pytest.approx(0.03)


class Bus:
    """A resource whose messages end by themselves, as on GPIB, USB, VXI-11 and HiSLIP."""

    session, timeout, cleared = 1, None, 0

    def __init__(self, *replies):
        self.replies, self.unread, self.visalib = list(replies), b"", self

    def write_raw(self, data):
        assert not self.unread, "-410, query interrupted"
        self.unread = self.replies.pop(0)
        return len(data)

    def read(self, session, count):
        data, self.unread = self.unread[:count], self.unread[count:]
        return data, StatusCode.success_max_count_read if self.unread else StatusCode.success

    def clear(self):
        self.cleared += 1

    def ignore_warning(self, status):
        return nullcontext()

    def set_visa_attribute(self, name, value):
        pass

    def close(self):
        pass


def test_on_a_framed_bus_each_message_is_read_to_its_end(monkeypatch):
    bus = Bus(b"#6600000" + b"\n" * 600001, b"#A\x00\x01\n", b"next\n", b"no line end")
    manager = SimpleNamespace(open_resource=lambda name, open_timeout: bus)
    monkeypatch.setattr("pyvisa.ResourceManager", lambda library: manager)
    with Link("GPIB::16::INSTR", name="box") as link:
        for length in (600000, 1):
            link.write("D?")
            assert link.read_block() == b"\n" * length
        assert link.query("N?") == "next"
        assert link.query("N?") == "no line end"
        link.reconnect()
    assert bus.cleared == 2


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("COM3", "ASRL3::INSTR"),
        (" com12 ", "ASRL12::INSTR"),
        ("ASRLCOM3::INSTR", "ASRL3::INSTR"),
        ("/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"),
        ("GPIB::16::instr", "GPIB::16::INSTR"),
    ],
)
def test_addresses_as_people_type_them(typed, name):
    assert resource_name(typed) == name


@pytest.mark.parametrize(
    "address",
    [None, "", 5025, "5025", "my vna", "TCPIP::127.0.0.1::SOCKET", "TCPIP::127.0.0.1::x::SOCKET"],
)
def test_what_is_not_an_address_is_bad_input(address):
    with pytest.raises(InputError, match=r"is not an? (VISA )?address; the forms are"):
        Link(address, name="box")


def test_a_library_that_is_not_there_is_bad_input():
    with transcript() as address, pytest.raises(InputError, match="cannot be loaded"):
        Link(address, name="box", visa_library="@absent")


def test_a_transcript_fails_on_other_bytes_and_on_unused_steps():
    with pytest.raises(AssertionError, match="expected"), talking(("A\n", "")) as link:
        link.write("B")
    with pytest.raises(AssertionError, match="unused"), transcript(("A\n", ""), patience=0):
        pass


def test_a_serial_port_is_not_reconfigured_for_another_time_out(as_serial, monkeypatch):
    with talking(("A\n", "text\n"), via=as_serial) as link:
        changes = []
        monkeypatch.setattr(link._session._wire, "_reconfigure_port", lambda: changes.append(1))
        link.write("A")
        with link.timeout(7):
            assert link.read_line() == "text"
        assert not link.wait(0.03)
    assert changes == []


@pytest.mark.parametrize(
    ("address", "failure", "advice"),
    [
        ("GPIB::16::INSTR", "Please install linux-gpib", 'no GPIB support.*visa_library: "@ivi"'),
        ("USB::1::2::3::INSTR", "No device found.", 'No device found.*visa_library: "@ivi"'),
        ("TCPIP::127.0.0.1::1::SOCKET", "could not connect: -1073807339", "nothing accepts"),
    ],
)
def test_a_failure_to_open_says_what_to_do(monkeypatch, address, failure, advice):
    def fail(name, open_timeout):
        raise ValueError(failure)

    monkeypatch.setattr("pyvisa.ResourceManager", lambda _: SimpleNamespace(open_resource=fail))
    with pytest.raises(LinkError, match=advice):
        Link(address, name="box")
