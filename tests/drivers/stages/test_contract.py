"""What every motor stage must do, through pyvisa, judged by where the twin's plunger is."""

import json
import warnings

import numpy as np
import pytest

from tests.drivers.stages.rig import MM, TRAVEL, connected, is_moving, make_twin
from vnabench.drivers import Axis, driver_names
from vnabench.errors import InputError, InstrumentError, LinkError, VnabenchWarning
from vnabench.simulator.faults import Fault
from vnabench.simulator.stages import TWINS

pytestmark = pytest.mark.filterwarnings("error::vnabench.errors.VnabenchWarning")
STEP = 0.6e-6


@pytest.fixture(params=TWINS)
def name(request):
    return request.param


def test_every_motor_stage_has_a_twin():
    assert {*TWINS, "manual"} == set(driver_names("stage"))


@pytest.mark.parametrize(("zero", "direction"), [(0.0, 1), (3 * MM, 1), (45 * MM, -1)])
def test_the_plunger_goes_where_the_axis_says(name, zero, direction):
    twin = make_twin(name)
    with connected(twin, Axis(TRAVEL, zero=zero, direction=direction)) as stage:
        for distance in (12.3456 * MM, 1 * MM, 40 * MM):
            read_back = stage.move_to(distance)
            assert twin.bench.short_position == pytest.approx(zero + direction * distance, abs=STEP)
            assert zero + direction * read_back == pytest.approx(twin.motor, abs=1e-9)
            assert stage.position() == read_back


def test_a_scale_with_negative_readings(name):
    twin = make_twin(name, travel=(-25 * MM, 25 * MM))
    with connected(twin, Axis(twin.travel, zero=-20 * MM)) as stage:
        assert stage.move_to(1 * MM) == pytest.approx(1 * MM, abs=STEP)
    assert twin.motor == pytest.approx(-19 * MM, abs=STEP)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("approach", ["outward", "inward"])
def test_backlash_is_the_same_at_every_position(name, direction, approach):
    twin = make_twin(name, backlash=0.1 * MM)
    axis = Axis(TRAVEL, zero=20 * MM, direction=direction, approach=approach)
    lag = -0.05 * MM * (1 if approach == "outward" else -1)
    with connected(twin, axis) as stage:
        for distance in np.array([0.01, 5, 5.01, 5, 5, -3, -3.02, 9]) * MM:
            stage.move_to(distance)
            true = direction * (twin.bench.short_position - 20 * MM)
            assert true - distance == pytest.approx(lag, abs=STEP)


def test_steps_in_the_direction_of_approach_are_single_moves(name):
    twin = make_twin(name)
    with connected(twin) as stage:
        for distance in (30, 30.05, 35):
            stage.move_to(distance * MM)
    assert twin.targets == pytest.approx([30 * MM, 30.05 * MM, 35 * MM], abs=STEP)


def test_nothing_is_sent_beyond_the_travel(name):
    twin = make_twin(name)
    low, high = 10.00041 * MM, 30.00069 * MM  # between steps
    with connected(twin, Axis((low, high))) as stage:
        for beyond in (low - 1e-8, high + 1e-8, float("nan"), float("inf"), None):
            with pytest.raises(InputError):
                stage.move_to(beyond)
        assert twin.targets == []
        stage.move_to(high)
        for cramped in (low + 0.05 * MM, low):
            with pytest.warns(VnabenchWarning, match="no room to take up the backlash"):
                stage.move_to(cramped)
    assert low <= min(twin.targets) <= max(twin.targets) <= high


def test_both_ends_of_the_controllers_own_travel_are_reached(name):
    twin = make_twin(name)
    with connected(twin, Axis(TRAVEL, backlash=0)) as stage:
        assert [stage.move_to(end) for end in TRAVEL] == pytest.approx(TRAVEL, abs=STEP)


def test_it_homes_only_when_asked(name):
    twin = make_twin(name, homed=False)
    with connected(twin) as stage:
        assert not stage.homed
        with pytest.raises(InstrumentError, match=r"not homed.*'home: true'"):
            stage.move_to(5 * MM)
        assert twin.targets == []
        stage.home()
        assert stage.homed
        stage.move_to(5 * MM)
    assert twin.motor == pytest.approx(5 * MM, abs=STEP)


def test_connecting_and_stopping_move_nothing(name):
    twin = make_twin(name)
    with connected(twin) as stage:
        stage.stop()
        assert stage.position() == pytest.approx(20 * MM, abs=STEP)
        snapshot = json.loads(json.dumps(stage.snapshot(), allow_nan=False))
    assert twin.targets == []
    assert (snapshot["driver"], snapshot["axis"]["travel"]) == (name, list(TRAVEL))
    with pytest.raises(InstrumentError, match="closed"):
        stage.move_to(5 * MM)


def test_it_waits_for_a_real_move(name):
    twin = make_twin(name, realtime=True, speed=0.2)
    with connected(twin) as stage:
        stage.move_to(30 * MM)
        assert twin.bench.short_position == pytest.approx(30 * MM, abs=STEP)
    assert twin.busy_seconds == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("realtime", [False, True])
@pytest.mark.parametrize("kind", ["drop", "late"])
def test_a_link_fault_is_recovered_from(name, kind, realtime):
    twin = make_twin(name, [Fault(kind, at=2)], realtime, speed=0.5, backlash=0.1 * MM)
    with connected(twin) as stage:
        with stage._link.timeout(0.3), pytest.warns(VnabenchWarning, match="reconnected"):
            read_back = stage.move_to(10 * MM)
        assert read_back == pytest.approx(10 * MM, abs=STEP)
        assert twin.bench.short_position == pytest.approx(9.95 * MM, abs=STEP)


def test_a_link_that_keeps_dropping_leaves_the_stage_stopped(name, monkeypatch):
    monkeypatch.setattr("vnabench.drivers.instrument._RECONNECT_PAUSES", (0, 0))
    twin = make_twin(name, [Fault("drop", times=99)], realtime=True, speed=1e-4)
    with connected(twin) as stage:
        with pytest.raises(LinkError, match="did not help"):
            stage.move_to(40 * MM)
        assert not is_moving(twin)


@pytest.mark.parametrize("realtime", [False, True])
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        (name, kind)
        for name, twin in TWINS.items()
        for kind in twin.fault_kinds
        if kind not in ("drop", "late")
    ],
)
def test_a_mechanical_fault_is_named_and_never_pushed_against(name, kind, realtime):
    twin = make_twin(name, [Fault(kind)], realtime, speed=0.5)
    cause = {"error": "refused|failed|fault", "stall": "stall", "limit-switch": "limit switch"}
    with connected(twin) as stage:
        with pytest.raises(InstrumentError, match=cause[kind]) as raised:
            stage.move_to(30 * MM)
        assert not isinstance(raised.value, LinkError)
        assert twin.operations == 1
        assert not is_moving(twin)
    with connected(twin, **({"referenced": False} if name == "newport-esp301" else {})) as stage:
        stage.home()
        assert stage.move_to(30 * MM) == pytest.approx(30 * MM, abs=STEP)


@pytest.mark.parametrize("kind", ["stall", "limit-switch"])
def test_a_move_is_not_repeated_if_the_dropped_link_hid_a_mishap(name, kind):
    kind = kind if kind in TWINS[name].fault_kinds else "limit-switch"
    twin = make_twin(name, [Fault("drop"), Fault(kind)])
    with connected(twin, timeout=1) as stage, pytest.raises(InstrumentError):
        stage.move_to(30 * MM)
    assert twin.operations == 1


def test_not_moving_is_not_arrived(name):
    twin = make_twin(name)
    set_off = twin.start_move
    twin.start_move = lambda reading, connection: set_off(reading - 20e-6, connection)
    with connected(twin) as stage, pytest.raises(InstrumentError, match=r"stopped at 29\.9[78]"):
        stage.move_to(30 * MM)


def test_a_stage_that_gets_no_nearer_is_stopped(name, monkeypatch):
    monkeypatch.setattr("vnabench.drivers.stages.motor._patience", lambda link: 0.02)
    twin = make_twin(name, realtime=True, speed=1e-3)
    set_off = twin.start_move
    twin.start_move = lambda _, connection: set_off(1 * MM, connection)
    with connected(twin) as stage:
        with pytest.raises(InstrumentError, match="gets no nearer"):
            stage.move_to(30 * MM)
        assert not is_moving(twin)


class Interrupter:
    """A traffic log that raises at the n-th message after the stage has set off."""

    def __init__(self, twin, count, error):
        self.twin, self.count, self.error = twin, count, error

    def __call__(self, line):
        self.count -= bool(self.twin.targets)
        if self.count == 0 and self.error:
            error, self.error = self.error, None
            raise error


@pytest.mark.parametrize("count", [1, 2, 3])
def test_ctrl_c_stops_the_stage(name, count):
    twin = make_twin(name, realtime=True, speed=1e-4)
    with connected(twin, traffic=Interrupter(twin, count, KeyboardInterrupt)) as stage:
        with pytest.raises(KeyboardInterrupt):
            stage.move_to(45 * MM)
        assert not is_moving(twin)
        assert stage.position() == pytest.approx(twin.motor, abs=STEP)
        assert stage.homed


def test_ctrl_c_stops_homing(name, monkeypatch):
    twin = make_twin(name, realtime=True, speed=1e-4, homed=False)
    with connected(twin) as stage:
        is_still_moving = stage._is_moving
        interrupt = Interrupter(twin, 1, KeyboardInterrupt)
        monkeypatch.setattr(stage, "_is_moving", lambda: interrupt("") or is_still_moving())
        with pytest.raises(KeyboardInterrupt):
            stage.home()
        assert not is_moving(twin)
        assert not stage.homed


def test_a_stage_left_moving_is_stopped_and_then_moved(name):
    twin = make_twin(name, realtime=True, speed=1e-4)
    with connected(twin) as stage:
        stage._make_ready()
        stage._start_move(45 * MM / stage._unit)
        stage.position()
    assert is_moving(twin)
    twin.speed = 1e-2
    with connected(twin) as stage:
        target = round(twin.motor + 0.02 * MM, 6)
        stage._axis = Axis(TRAVEL, backlash=0)
        assert stage.move_to(target) == pytest.approx(target, abs=STEP)


def test_a_reference_lost_with_the_link_is_not_moved_on(name):
    twin = make_twin(name, [Fault("drop")])
    drop_if_due = twin.drop_if_due

    def power_cycle(connection):
        if twin.operations == 1 and twin.homed:
            twin.halt()
            twin.homed, twin.powered, twin.alarm, twin.state = False, False, True, "0A"
        drop_if_due(connection)

    twin.drop_if_due = power_cycle
    with connected(twin) as stage, pytest.raises(InstrumentError, match="lost its reference"):
        stage.move_to(30 * MM)
    assert twin.operations == 1


def test_a_stage_that_cannot_be_stopped_says_so(name, monkeypatch):
    monkeypatch.setattr("vnabench.drivers.instrument._RECONNECT_PAUSES", (0,))
    twin = make_twin(name, [Fault("drop")])
    twin.connected = lambda connection: twin.operations and connection.drop()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(LinkError), connected(twin) as stage:
            stage.move_to(30 * MM)
    assert "may still be moving" in str(caught[0].message)
