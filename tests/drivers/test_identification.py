import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.drivers.transcript import transcript
from vnabench.drivers import identify, open_analyzer, open_stage, self_test
from vnabench.drivers.identification import _families
from vnabench.errors import InputError, InstrumentError, LinkError
from vnabench.simulator import analyzers, stages, switches
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import Twin, serve

KINDS = {"analyzer": analyzers.TWINS, "stage": stages.TWINS, "switch": switches.TWINS}
TWINS = {name: (kind, twin) for kind, twins in KINDS.items() for name, twin in twins.items()}


def share_one_input_buffer(twin):
    """As on a serial line, let an unfinished command outlive the connection that sent it."""
    buffer, greet = bytearray(), twin.connected

    def connected(connection):
        connection.buffer = buffer
        greet(connection)

    twin.connected = connected
    return twin


@pytest.fixture(scope="module")
def probed():
    """Every twin and what `identify` made of it; together, since most of the time is silence."""
    _families()
    twins = {name: share_one_input_buffer(twin(Bench())) for name, (_, twin) in TWINS.items()}
    with ExitStack() as stack, ThreadPoolExecutor(len(twins)) as pool:
        addresses = [stack.enter_context(serve(twin)) for twin in twins.values()]
        futures = [pool.submit(identify, address) for address in addresses]
        for future in futures:
            future.exception()
    return {name: (twins[name], future) for name, future in zip(twins, futures, strict=True)}


@pytest.mark.parametrize("name", TWINS)
def test_every_instrument_is_recognised_and_none_is_set_going(probed, name):
    twin, future = probed[name]
    assert future.result()[:2] == (TWINS[name][0], name)
    assert (twin.operations, getattr(twin, "targets", [])) == (0, [])


class Mute(Twin):
    heard = b""

    def receive(self, connection):
        self.heard += bytes(connection.buffer)
        connection.buffer.clear()


def test_silence_is_an_error_and_no_question_holds_a_dangerous_byte():
    twin = Mute(Bench())
    with serve(twin) as address, pytest.raises(LinkError, match="no supported instrument"):
        identify(address, timeout=0.02)
    assert twin.heard.startswith(b"*IDN?\n\x05\x00\x00\x00\x50\x01")
    # GRBL's resume, hold and reset, and words that move, home or reset something.
    assert twin.heard.index(b"\r") < twin.heard.index(b" ")  # a NanoVNA V2 is asked before a blank
    assert not re.search(rb"[~!\x18]|\$[HXJR]|PA|PR|OR|RS|MOV|move|home|reset", twin.heard)


def test_an_unknown_instrument_is_named_and_asked_nothing_else():
    with (
        transcript(("*IDN?\n", "Acme,Meter,1,2\n")) as address,
        pytest.raises(InstrumentError, match="no driver is known for the Acme Meter"),
    ):
        identify(address)


def test_auto_opens_the_right_driver_and_checks_the_kind():
    with serve(stages.TWINS["pi-gcs"](Bench())) as address:
        with open_stage("auto", address, travel=(0, 0.05)) as stage:
            assert (stage.driver, stage.move_to(0.03)) == ("pi-gcs", pytest.approx(0.03))
        with pytest.raises(InputError, match="given for the analyzer, but the stage"):
            open_analyzer("auto", address)


def test_auto_still_needs_the_scale():
    with (
        serve(stages.TWINS["thorlabs-apt"](Bench())) as address,
        pytest.raises(InputError, match="counts_per_mm"),
    ):
        open_stage("auto", address, travel=(0, 0.05))


@pytest.mark.parametrize("name", TWINS)
def test_the_self_test_passes_and_moves_nothing(name):
    kind, twin = TWINS[name][0], TWINS[name][1](Bench())
    with serve(twin) as address:
        report = self_test(address, name)
    assert report[-1] == "result: passed"
    assert f"{kind} driver: {name}" in report
    assert any(line.startswith(f"  {name} > ") for line in report)
    assert all(line.isascii() and line.isprintable() for line in report)
    assert kind == "analyzer" or (twin.operations, getattr(twin, "targets", [])) == (0, [])


def test_a_failed_self_test_still_reports_the_traffic_without_the_address():
    with transcript(("1VE\r\n", "what?\r\n")) as address:
        report = self_test(address, "newport-smc100")
    assert r"  newport-smc100 < what?\r\n" in report
    assert report[-1].startswith("result: FAILED: newport-smc100 at <address>, after '1VE'")


@pytest.mark.parametrize(("address", "driver"), [("my vna", "auto"), ("COM1", "zabre")])
def test_a_self_test_with_bad_input_is_refused(address, driver):
    with pytest.raises(InputError):
        self_test(address, driver)
