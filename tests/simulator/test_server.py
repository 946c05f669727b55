import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from vnabench.errors import InputError
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.served import TWINS
from vnabench.simulator.server import Twin, serve


@contextmanager
def client(address):
    _, host, port, _ = address.split("::")
    with socket.create_connection((host, int(port)), 20) as peer, peer.makefile("rwb", 0) as file:
        yield file


class Counter(Twin):
    driver = "counter"
    fault_kinds = ("drop", "late")

    def handle_line(self, line, connection):
        faults = self.next_faults()
        if "drop" in faults:
            connection.drop()
        if line == "wait":
            connection.send("waiting\n")
            connection.pause(3600)
        connection.send(f"{self.operations // len(line)}\n")


def test_state_outlives_connections_and_faults_strike_by_number():
    replies = []
    with serve(Counter(Bench(), [Fault("drop", at=2, times=2)])) as address:
        for _ in range(4):
            with client(address) as file:
                file.write(b"n\n")
                replies.append(file.readline())
    assert replies == [b"1\n", b"", b"", b"4\n"]


def test_a_waiting_client_holds_up_neither_another_nor_the_end():
    before = set(threading.enumerate())
    with serve(Counter(Bench())) as address, client(address) as first, client(address) as second:
        first.write(b"wait\n")
        assert first.readline() == b"waiting\n"
        second.write(b"n\n")
        assert second.readline() == b"2\n"
    assert set(threading.enumerate()) <= before


def test_a_crash_in_a_twin_does_not_pass_for_a_dropped_link():
    def crash():
        with serve(Counter(Bench())) as address, client(address) as file:
            file.write(b"\n")
            file.readline()

    with pytest.raises(ZeroDivisionError):
        crash()


def test_faults_that_cannot_be_shown_are_refused():
    with pytest.raises(InputError, match="cannot show the fault 'stall'; it has drop, late"):
        Counter(Bench(), [Fault("stall")])
    with pytest.raises(InputError, match="did you mean 'limit-switch'"):
        Fault("limit switch")
    with pytest.raises(InputError, match="whole number from 1"):
        Fault("drop", at=0)


def test_a_twin_is_listed_under_the_name_of_its_driver():
    listed = [pair for twins in TWINS.values() for pair in twins.items()]
    assert [name for name, _ in listed] == [twin.driver for _, twin in listed]


def test_only_the_twins_that_are_served_are_imported():
    program = (
        "import sys\n"
        "from vnabench.simulator import serve_bench\n"
        "with serve_bench(analyzer='siglent', stage='zaber'): print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    twins = (twin for twins in TWINS.values() for twin in twins.values())
    assert [twin.driver for twin in twins if twin.__module__ in loaded] == ["siglent", "zaber"]
