from contextlib import contextmanager

import pytest

from tests.drivers.transcript import transcript
from vnabench.drivers import Identity, driver_class, driver_names, open_switch
from vnabench.errors import InputError, InstrumentError, VnabenchWarning
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import serve
from vnabench.simulator.switches import TWINS

pytestmark = pytest.mark.filterwarnings("error::vnabench.errors.VnabenchWarning")

BOXES = {
    "sp6t": ("mini-circuits", {}, [{"A": 6, "B": 0}, {"A": 1}]),
    "sp4t": ("mini-circuits", {"model": "RC-2SP4T-A18"}, [{"A": 4, "B": 3}, {"A": 1}]),
    "spdt": ("mini-circuits", {"model": "RC-4SPDT-A18"}, [{"A": 1, "D": 1}, {"A": 2}]),
    "keysight": ("keysight-switch", {}, [{"101": 1, "110": 0}, {"101": 0, "1102": 1}]),
}


@pytest.fixture(params=BOXES.values(), ids=BOXES)
def box(request):
    return request.param


@contextmanager
def connected(box, faults=(), **options):
    name, twin_options, _ = box
    twin = TWINS[name](Bench(), faults, **twin_options)
    with serve(twin) as address, open_switch(name, address, settle=0, **options) as switch:
        yield switch, twin.bench


def test_every_switch_has_a_twin():
    assert set(TWINS) == set(driver_names("switch"))


def test_only_the_named_contacts_move_and_they_are_put_back(box):
    with connected(box) as (switch, bench):
        found = expected = dict(bench.switch_state)
        for setting in box[2]:
            switch.select(setting)
            expected = expected | setting
            assert bench.switch_state == expected
            assert switch.state(setting) == setting
    assert bench.switch_state == found


@pytest.mark.parametrize("kind", ["drop", "late"])
def test_a_link_fault_is_recovered_from(box, kind):
    with connected(box, [Fault(kind)]) as (switch, bench):
        with switch._link.timeout(0.3), pytest.warns(VnabenchWarning, match="reconnected"):
            switch.select(box[2][0])
        assert box[2][0].items() <= bench.switch_state.items()


@pytest.mark.parametrize(("kind", "cause"), [("error", "failed"), ("stall", "after being set to")])
def test_a_contact_that_did_not_move_is_an_error(box, kind, cause):
    with connected(box, [Fault(kind)]) as (switch, _), pytest.raises(InstrumentError, match=cause):
        switch.select(box[2][0])


def test_a_switch_that_cannot_be_put_back_is_a_warning():
    with (
        pytest.warns(VnabenchWarning, match="not put back"),
        connected(BOXES["keysight"], [Fault("error", at=2)]) as (switch, _),
    ):
        switch.select({101: 1})


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.parametrize(
    "setting",
    [{}, None, "A", {"A": 7}, {"A": True}, {"A": 1.5}, {"a": 1, "A": 2}, {"101": 2}, {"AB": 1},
     {"101);*RST;(@102": 1}, {"A\nSETB": 1}, {"１０１": 1}],
)  # fmt: skip
def test_a_setting_that_no_such_switch_has_is_refused_offline(name, setting):
    with pytest.raises(InputError):
        driver_class("switch", name).check_setting(setting)


@pytest.mark.parametrize("setting", [{"A": 1, "E": 1}, {"A": 1, "B": 3}, {"A": 0}])
def test_a_setting_that_this_model_lacks_switches_nothing(setting):
    with connected(BOXES["spdt"]) as (switch, bench):
        with pytest.raises(InputError, match="RC-4SPDT-A18 has A, B, C, D with positions 1 to 2"):
            switch.select(setting)
        assert set(bench.switch_state.values()) == {2}


def test_a_channel_that_the_box_lacks_is_named_without_a_time_out():
    with (
        connected(BOXES["keysight"], timeout=60) as (switch, _),
        pytest.raises(InstrumentError, match=r"@999.*out of range"),
    ):
        switch.select({"999": 1})


def test_mini_circuits_transcript():
    steps = [
        ("", "\xff\xfb\x01\n"),
        ("MN?\r\n", "MN=RC-2SPDT-A18\r\n"),
        ("SN?\r\n", "SN=11406170049\r\n"),
        ("FIRMWARE?\r\n", "\r\nB3\n\r"),
        ("SWPORT?\r\n", "1\r\n"),
        ("SETB=1\r\n", "1\r\n"),
        ("SWPORT?\r\n", "3\r\n"),
        ("SWPORT?\r\n", "3\r\n"),
        ("SETB=0\r\n", "1\r\n"),
        ("SWPORT?\r\n", "1\r\n"),
    ]
    with transcript(*steps) as address, open_switch("mini-circuits", address) as switch:
        switch.select({"b": 2})
    assert switch.identity == Identity("Mini-Circuits", "RC-2SPDT-A18", "11406170049", "B3")


def test_keysight_transcript():
    done = [("*OPC?\n", "1\n"), ("SYST:ERR?\n", '+0,"No error"\n')]
    read = "ROUT:CLOS? (@101,102);*OPC?\n"
    steps = [
        ("*IDN?\n", "Keysight Technologies,11713C,MY1,1.0\n"),
        ("*CLS\n", ""),
        (read, "0,1;1\n"),
        ("ROUT:OPEN (@102)\n", ""),
        *done,
        ("ROUT:CLOS (@101)\n", ""),
        *done,
        (read, "1,0;1\n"),
        (read, "1,0;1\n"),
        ("ROUT:OPEN (@101)\n", ""),
        *done,
        ("ROUT:CLOS (@102)\n", ""),
        *done,
        (read, "0,1;1\n"),
    ]
    with transcript(*steps) as address, open_switch("keysight-switch", address) as switch:
        switch.select({101: 1, "102": 0})
    assert switch.identity.model == "11713C"
