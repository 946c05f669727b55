"""One process at a time, and what counts as one address."""

import subprocess
import sys
from contextlib import contextmanager

import pytest

from vnabench.drivers import Link, check_address, identify, open_stage, self_test
from vnabench.drivers.address import canonical_name, resource_name
from vnabench.errors import InputError, InstrumentError
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve
from vnabench.simulator.stages import TWINS

HOLDER = """import os, sys, vnabench.drivers as drivers, vnabench.errors as errors
for address in sys.stdin:
    try:
        link = drivers.Link(address, name='other')
        print(os.getpid(), flush=True)
    except errors.InstrumentError as error:
        print(ascii(error), flush=True)
"""


@contextmanager
def another_process():
    """Give the process, and a function that has it open an address and says what came of it."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as process:

        def opens(address):
            print(address, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield process, opens


def test_every_way_of_opening_is_refused_until_the_holder_is_killed():
    twin, visitors = TWINS["pi-gcs"](Bench()), []
    twin.connected = visitors.append
    with serve(twin) as address, another_process() as (process, opens):
        holder = rf"in use by process {int(opens(address))} \(.*-c import os"
        spelt = address.replace("TCPIP::127.0.0.1", "TCPIP0::LocalHost").replace("SOCKET", "socket")
        for opening in (
            lambda: identify(address),
            lambda: open_stage("auto", address),
            lambda: open_stage("pi-gcs", spelt),
        ):
            with pytest.raises(InstrumentError, match=holder):
                opening()
        assert "in use by process" in self_test(address, "pi-gcs")[-1]
        assert len(visitors) == 1
        process.kill()
        process.wait()
        assert identify(address)[1] == "pi-gcs"


def test_one_process_may_open_twice_and_holds_on_until_its_last_link_closes(monkeypatch):
    with serve(TWINS["pi-gcs"](Bench())) as address, another_process() as (_, opens):
        first, second = Link(address, name="a"), Link(address, name="b")
        first.close()
        first.close()
        assert "in use" in opens(address)
        reopen, meanwhile = second._open, []
        monkeypatch.setattr(second, "_open", lambda: (meanwhile.append(opens(address)), reopen()))
        second.reconnect()
        assert "in use" in meanwhile[0]
        second.close()
        assert opens(address).isdecimal()


def test_a_folder_that_takes_no_lock_stops_no_work(monkeypatch, tmp_path):
    monkeypatch.setattr("vnabench.drivers.claim._folder", lambda: tmp_path / "absent")
    with serve(TWINS["pi-gcs"](Bench())) as address:
        assert identify(address)[1] == "pi-gcs"


def test_spellings_of_one_instrument_are_the_same_and_no_others():
    host = "TCPIP::127.0.0.1"
    instruments = [
        ["COM3", "com03", "ASRL3", "ASRL3::INSTR"],
        ["COM4"],
        ["GPIB::16::INSTR", "gpib0::16", "GPIB0::016::instr"],
        ["GPIB1::16::INSTR"],
        ["GPIB::16::2::INSTR"],
        ["USB::0x2A8D::0x5C18::MY1::INSTR", "USB0::10893::0x5c18::my1::0::INSTR"],
        [host, f"{host}::INSTR", "tcpip0::localhost::INST0::instr", f"{host}::hislip0::INSTR",
         f"{host}::hislip0,4880::INSTR", f"{host}::5025::SOCKET"],
        [f"{host}::5026::SOCKET"],
        [f"{host}::gpib0,16::INSTR"],
        [f"{host}::gpib0,17::INSTR"],
        ["TCPIP::127.0.0.2::INSTR"],
    ]  # fmt: skip
    names = [{canonical_name(resource_name(x)) for x in spellings} for spellings in instruments]
    assert [len(same) for same in names] == [1] * len(instruments)
    assert len(set().union(*names)) == len(instruments)
    for spellings in instruments:
        for address in spellings:
            check_address(address)


@pytest.mark.parametrize(
    ("address", "advice"),
    [
        ("vna.invalid", "write TCPIP::vna.invalid::INSTR or TCPIP::vna.invalid::5025::SOCKET"),
        ("127.0.0.1", "write TCPIP::127.0.0.1::INSTR"),
        ("localhost:5026", "write TCPIP::localhost::5026::SOCKET"),
        ("usb-vna", "write TCPIP::usb-vna::INSTR"),
        ("TCPIP::127.0.0.1::5025", "<port>::SOCKET"),
        ("TCPIP::127.0.0.1::70000::SOCKET", "the forms are"),
        ("TCPIP::127.0.0.1:5025::INSTR", "the forms are"),
        ("TCPIP::127.0.0.1::hislip0,x::INSTR", "the forms are"),
        ("GPIB::x::INSTR", "the forms are"),
    ],
)
def test_a_faulty_address_is_refused_with_what_to_write(address, advice):
    with pytest.raises(InputError, match=advice):
        check_address(address)


def test_a_vendors_library_may_know_an_alias_but_no_bare_ip_address():
    check_address("my_vna", "@ivi")
    with pytest.raises(InputError, match="write TCPIP"):
        check_address("127.0.0.1", "@ivi")
