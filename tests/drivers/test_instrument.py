import pytest

from tests.drivers.transcript import HANG_UP, transcript
from vnabench.drivers import Identity, Instrument
from vnabench.errors import InstrumentError, LinkError, VnabenchWarning

HELLO = ("*IDN?\n", "Acme, Box , 7,1.0,extra\n")
RESTORE = ("RESTORE?\n", "1\n")


class Box(Instrument):
    kind, driver = "switch", "box"

    @classmethod
    def recognizes(cls, identity):
        return identity.maker == "Acme"

    def read(self):
        return self._repeat(lambda: self._link.query("READ?"))

    def _restore(self):
        self._link.query("RESTORE?")


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr("vnabench.drivers.instrument._RECONNECT_PAUSES", (0, 0))


def test_it_identifies_and_restores_once():
    with transcript(HELLO, RESTORE) as address, Box(address) as box:
        box.close()
    assert box.identity == Identity("Acme", "Box", "7", "1.0,extra")


def test_the_wrong_instrument_is_refused():
    with (
        transcript(("*IDN?\n", "Physik Instrumente,C-863,1,2\n")) as address,
        pytest.raises(InstrumentError, match=r"not for the Physik.*stage driver 'pi-gcs'"),
    ):
        Box(address)


def test_a_model_that_no_driver_lists_is_tried_with_a_warning():
    with transcript(("*IDN?\n", "Other,Thing,1,2\n"), ("READ?\n", "5\n"), RESTORE) as address:
        with pytest.warns(VnabenchWarning, match="does not list the Other Thing") as caught:
            box = Box(address)
        with box:
            assert box.read() == "5"
    assert caught[0].message.finding.code == "unlisted-model"


def test_a_step_is_repeated_on_a_new_connection():
    steps = HELLO, ("READ?\n", HANG_UP), HELLO, ("READ?\n", "5\n"), RESTORE
    with (
        transcript(*steps) as address,
        Box(address) as box,
        pytest.warns(VnabenchWarning, match=r"READ\?.*reconnected"),
    ):
        assert box.read() == "5"


def test_repeats_are_bounded_and_the_state_is_still_restored():
    steps = *[HELLO, ("READ?\n", HANG_UP)] * 3, HELLO, RESTORE
    with transcript(*steps) as address:
        box = Box(address)
        with pytest.raises(LinkError, match="2 new connections did not help"):
            box.read()
        with pytest.warns(VnabenchWarning, match="reconnected"):
            box.close()


def test_another_instrument_after_reconnecting_is_sent_nothing():
    steps = HELLO, ("READ?\n", HANG_UP), ("*IDN?\n", "Acme,Box,8,1.0,extra\n")
    with (
        transcript(*steps) as address,
        Box(address) as box,
        pytest.raises(InstrumentError, match=r"serial 8.* in place of"),
    ):
        box.read()


def test_a_failure_to_restore_does_not_hide_the_first_error():
    with (
        transcript(*[HELLO, ("RESTORE?\n", HANG_UP)] * 3) as address,
        pytest.warns(VnabenchWarning, match="could not be put back"),
        pytest.raises(ZeroDivisionError),
        Box(address),
    ):
        raise ZeroDivisionError
