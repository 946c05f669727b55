"""Controllers that know fewer commands than the twins."""

import pytest

from tests.drivers.stages.rig import MM, connected, is_moving, make_twin
from vnabench.errors import InstrumentError, VnabenchWarning
from vnabench.simulator.faults import Fault


def lacking(twin, command):
    answer = twin.answer
    twin.answer = lambda line, connection: answer(line.replace(command, "$BOGUS"), connection)
    return twin


def test_a_zaber_that_cannot_list_its_warnings_still_shows_a_stall():
    twin = lacking(make_twin("zaber", [Fault("stall")]), "warnings")
    with connected(twin) as stage, pytest.raises(InstrumentError, match="FS, stalled"):
        stage.move_to(7 * MM)


def test_a_cube_that_does_not_tell_its_backlash():
    twin = make_twin("thorlabs-apt")
    obey = twin._obey
    twin._obey = lambda frame, connection: frame[:2] == b"\x3b\x04" or obey(frame, connection)
    with connected(twin) as stage, pytest.warns(VnabenchWarning, match="left at 0"):
        stage.move_to(7 * MM)
    assert twin.own_backlash == 0
    assert twin.motor == pytest.approx(7 * MM, abs=1e-7)


def test_a_grbl_without_jogging_is_moved_and_stopped_by_g_code(monkeypatch):
    monkeypatch.setattr("vnabench.drivers.stages.grbl._SLOWEST_POLL", 0.01)
    twin = lacking(make_twin("grbl"), "$J=")

    def interrupt(line):
        if "G1X" in line and twin.bench.realtime:
            raise KeyboardInterrupt

    with connected(twin, traffic=interrupt) as stage:
        stage.move_to(7 * MM)
        assert twin.motor == pytest.approx(7 * MM, abs=1e-7)
        twin.bench.realtime = True
        with pytest.raises(KeyboardInterrupt):
            stage.move_to(49 * MM)
        assert not is_moving(twin)
        assert stage.homed
    assert twin.motor < 40 * MM
