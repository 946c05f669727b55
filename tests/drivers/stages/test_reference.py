"""A scale is believed only while there is reason to, judged by where the twin's motor is sent."""

import pytest

from tests.drivers.stages.rig import MM, TRAVEL, connected, make_twin
from tests.drivers.stages.test_older_firmware import lacking
from vnabench.drivers import Axis
from vnabench.errors import InputError, InstrumentError
from vnabench.simulator.faults import Fault

STOCK = (-50 * MM, 0.0)
NO_LIMITS = {20: 0, 21: 0}
pytestmark = pytest.mark.filterwarnings("ignore:.*reconnected")


def answering(twin, command, old, new):
    answer = twin.answer

    def changed(line, connection):
        reply = answer(line, connection)
        return reply.replace(old, new) if line == command else reply

    twin.answer = changed
    return twin


def refuses_to_move(stage, twin, distance=30 * MM):
    before = list(twin.targets)
    with pytest.raises(InstrumentError, match="not homed"):
        stage.move_to(distance)
    return twin.targets == before


@pytest.mark.parametrize("travel", [TRAVEL, STOCK])
@pytest.mark.parametrize("tells", [True, False])
def test_grbl_without_the_lock_at_power_up_is_not_taken_for_homed(travel, tells):
    twin = make_twin("grbl", travel=travel, init_lock=False, restarts=True, settings=NO_LIMITS)
    if not tells:
        answering(twin, "$I", "L,", ",")
    with connected(twin, Axis(travel, zero=travel[0])) as stage:
        assert not stage.homed
        assert refuses_to_move(stage, twin)
        stage.home()
        stage.move_to(30 * MM)
    assert twin.motor == pytest.approx(travel[0] + 30 * MM)


@pytest.mark.parametrize("hal", [False, True])
def test_grbl_without_the_lock_that_has_been_moved_needs_the_users_word(hal):
    twin = make_twin("grbl", init_lock=hal)
    if hal:
        answering(twin, "$I", "ok", "[FIRMWARE:grblHAL]\r\nok")
    with connected(twin) as stage:
        assert refuses_to_move(stage, twin)
    with connected(twin, referenced=True) as stage:
        assert stage.move_to(30 * MM) == pytest.approx(twin.motor)


def test_grbl_that_was_unlocked_by_hand_is_not_homed():
    twin = make_twin("grbl", homed=False)
    twin.alarm = False
    with connected(twin) as stage:
        assert refuses_to_move(stage, twin)


def test_only_its_own_homing_spares_grbl_another():
    with connected(make_twin("grbl")) as stage:
        assert stage.homed
        assert stage.needs_homing
        stage.home()
        assert not stage.needs_homing


@pytest.mark.parametrize(
    ("machine", "settings", "travel"),
    [
        (STOCK, {}, TRAVEL),
        (STOCK, {}, (-51 * MM, -1 * MM)),
        (TRAVEL, {}, STOCK),
        (TRAVEL, {23: 6}, TRAVEL),
    ],
)
def test_grbl_refuses_a_travel_outside_its_machine_space(machine, settings, travel):
    twin = make_twin("grbl", travel=machine, settings=NO_LIMITS | settings)
    with pytest.raises(InputError, match=r"own limits.*\$130"), connected(twin, Axis(travel)):
        pass


def test_grbl_without_homing_has_no_machine_space():
    twin = make_twin("grbl", settings={22: 0, 130: 1})
    with connected(twin, referenced=True) as stage:
        assert stage.move_to(30 * MM) == pytest.approx(twin.motor)


@pytest.mark.parametrize("init_lock", [True, False])
def test_grbl_that_restarts_on_reconnecting_neither_moves_nor_gives_a_position(init_lock):
    twin = make_twin("grbl", [Fault("drop")], init_lock=init_lock, restarts=True)
    with connected(twin) as stage:
        stage.home()
        with pytest.raises(InstrumentError, match="lost its reference"):
            stage.move_to(12 * MM)
        with pytest.raises(InstrumentError, match="lost its reference"):
            stage.position()
        assert refuses_to_move(stage, twin)
        stage.home()
        assert stage.position() == 0
    assert twin.operations == 1


@pytest.mark.parametrize(
    ("name", "options"), [("grbl", {"init_lock": False}), ("newport-esp301", {})]
)
def test_the_users_word_does_not_outlast_a_restart(name, options):
    twin = make_twin(name, **options)
    with connected(twin, referenced=True) as stage:
        stage.require_homed()
        with twin.lock:
            twin.restart()
        assert refuses_to_move(stage, twin)


def test_a_restart_while_the_motor_is_being_enabled_is_noticed():
    twin = make_twin("newport-esp301")
    answer = twin.answer

    def cut_the_power(line, connection):
        if line == "1MO" and twin.homed:
            twin.restart()
            connection.drop()
        return answer(line, connection)

    twin.answer = cut_the_power
    with connected(twin) as stage:
        assert refuses_to_move(stage, twin)


@pytest.mark.parametrize(
    ("name", "options"), [("grbl", {"settings": {22: 0}}), ("newport-esp301", {})]
)
def test_a_vouched_stage_tells_that_it_has_restarted(name, options):
    twin = make_twin(name, **options)
    with connected(twin, referenced=True) as stage:
        assert not stage.counts_from_restart
    twin.restart()
    with connected(twin, referenced=True) as stage:
        assert stage.counts_from_restart


def test_a_graver_zaber_flag_may_hide_that_it_is_not_homed():
    twin = lacking(make_twin("zaber", [Fault("stall")]), "warnings")
    with connected(twin) as stage:
        with pytest.raises(InstrumentError, match="stalled"):
            stage.move_to(7 * MM)
        assert not stage.homed
