"""Whole conversations over VXI-11 and HiSLIP. The limits on time only tell a hang from none."""

import _thread
import gc
import signal
import socket
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from tests.drivers.lan import Hislip, Vxi11, serve_lan
from vnabench.drivers import Link, SweepSettings, identify, open_analyzer, open_switch
from vnabench.errors import LinkError, VnabenchWarning
from vnabench.simulator import analyzers, switches
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault

SWEEP = SweepSettings(2e8, 8e8, 201, if_bandwidth=1e5)
FAMILIES = [
    "keysight-pna",
    "keysight-ena",
    "copper-mountain",
    "rohde-schwarz",
    "anritsu",
    "siglent",
    "ceyear",
]


@pytest.fixture(scope="module", autouse=True)
def sockets_collected():
    """pyvisa-py drops the socket of a failed opening, whose warning must not reach other tests."""
    yield
    gc.collect()


@pytest.fixture(params=[Vxi11, Hislip])
def protocol(request):
    return request.param


def pna(*faults):
    return analyzers.TWINS["keysight-pna"](Bench(), faults)


@contextmanager
def failing_within(seconds, cause):
    began = time.monotonic()
    with pytest.raises(LinkError, match=cause):
        yield
    assert time.monotonic() - began < seconds


def assert_measures(twin, address, timeout):
    found = twin.visible_state()
    with open_analyzer(twin.driver, address, timeout=timeout) as vna:
        vna.configure(SWEEP)
        vna._sweep_timeout = lambda *_, **__: timeout
        raw = vna.sweep([1, 2])
    np.testing.assert_allclose(raw.s, twin.bench.expected(raw.f), atol=1e-6)
    assert twin.visible_state() == found


@pytest.mark.parametrize("name", FAMILIES)
def test_an_analyser_measures_is_put_back_and_prints_nothing(protocol, name, capsys):
    twin = analyzers.TWINS[name](Bench())
    with serve_lan(protocol, twin) as server:
        assert_measures(twin, server.address, 20)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("kind", ["drop", "late", "cut-block", "error", "overload"])
def test_a_fault_is_recovered_from(protocol, kind):
    twin = pna(Fault(kind))
    with serve_lan(protocol, twin) as server, pytest.warns(VnabenchWarning):
        assert_measures(twin, server.address, 0.4)


def test_a_switch_is_identified_and_set(protocol):
    twin = switches.TWINS["keysight-switch"](Bench())
    with serve_lan(protocol, twin) as server, open_switch("auto", server.address) as switch:
        switch.select({"101": 1})
        assert twin.bench.switch_state["101"] == 1


def test_an_instrument_that_a_killed_process_left_waiting_is_cleared(protocol):
    with serve_lan(protocol, pna()) as server:
        server.busy = True
        assert identify(server.address)[1] == "keysight-pna"


def test_a_dropped_link_does_not_wait_for_the_time_out(protocol):
    with serve_lan(protocol, pna()) as server, failing_within(4, "connection failed"):
        link = Link(server.address, name="box", timeout=60)
        server.peers[0].shutdown(socket.SHUT_WR)
        with link:
            link.query("*IDN?")


def test_hislip_that_breaks_off_within_a_stale_message():
    with serve_lan(Hislip, pna()) as server, Link(server.address, name="box", timeout=60) as link:
        server.breaks_off = True
        with failing_within(4, "closed the connection"):
            link.query("*IDN?")


def test_a_pulled_cable_holds_up_neither_reading_nor_closing(protocol):
    with serve_lan(protocol, pna()) as server:
        link = Link(server.address, name="box", timeout=0.1)
        server.dead = True
        with failing_within(4, "box at"), link:
            link.query("*IDN?")


def test_a_server_that_never_answers_is_given_up(protocol, monkeypatch):
    monkeypatch.setattr("vnabench.drivers.visa._LEAST_OPENING_SECONDS", 0.1)
    with serve_lan(protocol, pna()) as server, failing_within(4, "cannot connect"):
        server.dead = True
        Link(server.address, name="box", timeout=0.1)


def test_a_port_where_nothing_listens(protocol):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match="cannot connect"):
            Link(protocol.address.format(unused.getsockname()[1]), name="box", timeout=1)


@pytest.fixture
def ctrl_c_heeded():
    """A process started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_heeded")
def test_ctrl_c_does_not_wait_for_hislip():
    """`interrupt_main` breaks no system call, which is how Ctrl-C arrives on Windows."""
    with serve_lan(Hislip, pna()) as server, Link(server.address, name="box", timeout=20) as link:
        began = time.monotonic()
        threading.Timer(0.2, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            link.read_line()
    assert time.monotonic() - began < 10
