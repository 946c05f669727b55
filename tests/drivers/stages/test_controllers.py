"""What is particular to one controller."""

import time

import pytest

from tests.drivers.stages.rig import MM, TRAVEL, connected, make_twin
from tests.drivers.transcript import transcript
from vnabench.drivers import Axis, open_stage
from vnabench.errors import InputError, InstrumentError, LinkError, VnabenchWarning
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import serve


@pytest.mark.parametrize("name", ["newport-smc100", "newport-esp301", "zaber", "pi-gcs"])
def test_a_travel_beyond_the_controllers_limits_is_refused_on_connecting(name):
    twin = make_twin(name, travel=(-25 * MM, 25 * MM))
    with pytest.raises(InputError, match="controller's own limits"), connected(twin, Axis(TRAVEL)):
        pass


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("newport-smc100", {"controller": 12}),
        ("newport-esp301", {"channel": 3}),
        ("zaber", {"controller": 2, "channel": 2}),
        ("pi-gcs", {"channel": "Z", "unit": "um"}),
        ("grbl", {"channel": "Z"}),
    ],
)
def test_another_controller_or_channel(name, options):
    twin = make_twin(name, **options)
    with connected(twin, **options) as stage:
        stage.move_to(7 * MM)
    assert twin.motor == pytest.approx(7 * MM, abs=1e-7)


def test_the_position_is_read_after_settling():
    times = []
    twin = make_twin("newport-smc100")
    with connected(
        twin, Axis(TRAVEL, settle=0.05), traffic=lambda _: times.append(time.perf_counter())
    ) as stage:
        stage.move_to(30 * MM)
    assert times[-2] - times[-3] > 0.03


def test_a_slow_move_outlasts_the_time_out(monkeypatch):
    monkeypatch.setattr("vnabench.drivers.stages.motor._patience", lambda link: 0.01)
    with connected(make_twin("newport-smc100", realtime=True, speed=0.1)) as stage:
        assert stage.move_to(30 * MM) == pytest.approx(30 * MM)


def test_a_stage_moved_by_hand_is_approached_afresh():
    twin = make_twin("newport-smc100")
    with connected(twin) as stage:
        stage.move_to(30 * MM)
        twin.motor = 40 * MM
        stage.move_to(35 * MM)
    assert twin.targets == pytest.approx([30 * MM, 34.8 * MM, 35 * MM])


def test_homing_is_not_repeated_after_a_dropped_link():
    twin = make_twin("zaber", homed=False, realtime=True, speed=1e-4)
    start_homing = twin.start_homing

    def drop_while_homing():
        start_homing()
        twin._dropping = True

    twin.start_homing = drop_while_homing
    with connected(twin) as stage, pytest.raises(InstrumentError, match="home it again"):
        stage.home()
    assert (len(twin.targets), twin.moving) == (1, False)


def test_smc100_is_enabled_again_after_a_stall_without_homing():
    twin = make_twin("newport-smc100", [Fault("stall")])
    with connected(twin) as stage:
        with pytest.raises(InstrumentError, match="3D"):
            stage.move_to(30 * MM)
        assert stage.move_to(30 * MM) == pytest.approx(30 * MM)


@pytest.mark.parametrize("code", [3, 4, 5, 6])
def test_esp301_units_are_read(code):
    twin = make_twin("newport-esp301", unit_code=code)
    with connected(twin) as stage:
        stage.move_to(7 * MM)
    assert twin.motor == pytest.approx(7 * MM, abs=1e-7)


@pytest.mark.parametrize("code", [0, 1, 7])
def test_esp301_counts_and_degrees_are_refused(code):
    twin = make_twin("newport-esp301", unit_code=code)
    with pytest.raises(InstrumentError, match="not a length"), connected(twin):
        pass


def test_esp301_says_that_it_cannot_know_whether_it_is_homed():
    with connected(make_twin("newport-esp301"), referenced=False) as stage:
        assert not stage.homed  # so that 'home: true' homes it
        with pytest.warns(VnabenchWarning, match="cannot say whether"):
            stage.move_to(7 * MM)


def test_zaber_warns_of_a_resolution_that_data_sheets_do_not_assume():
    twin = make_twin("zaber")
    twin.resolution = 128
    with pytest.warns(VnabenchWarning, match="128 microsteps"), connected(twin):
        pass


def test_zaber_checks_checksums():
    with (
        transcript(("/1 0 get version\n", "@01 0 OK IDLE -- 7.34:00\r\n")) as address,
        pytest.raises(LinkError, match="checksum"),
    ):
        open_stage("zaber", address, microstep_size=1e-7)


def test_apt_own_backlash_is_off_only_while_connected():
    twin = make_twin("thorlabs-apt")
    as_found = twin.own_backlash
    with connected(twin, Axis(TRAVEL, approach="inward")) as stage:
        assert stage.move_to(0) == 0
    assert (twin.targets, twin.own_backlash) == ([0], as_found)


def test_apt_without_end_of_move_messages():
    twin = make_twin("thorlabs-apt", realtime=True, speed=0.05, announces=False)
    with connected(twin) as stage:
        assert stage.move_to(30 * MM) == pytest.approx(30 * MM)


def test_pi_unit_is_never_guessed():
    twin = make_twin("pi-gcs", unit="um", tells_unit=False)
    with pytest.raises(InputError, match="give the option 'unit'"), connected(twin):
        pass
    with connected(twin, unit="um") as stage:
        stage.move_to(7 * MM)
    assert twin.motor == pytest.approx(7 * MM)


def test_pi_names_its_axes():
    with pytest.raises(InputError, match="one of 1"), connected(make_twin("pi-gcs"), channel="X"):
        pass


@pytest.mark.parametrize("settings", [{10: 1}, {13: 1, 100: 200}, {10: 1, 13: 1, 100: 200}])
def test_grbl_reports_in_every_form_and_keeps_its_modes(settings):
    twin = make_twin("grbl", settings=settings)
    modes = dict(twin.modes)
    with connected(twin) as stage:
        assert stage.move_to(7.005 * MM) == pytest.approx(7.005 * MM, abs=1e-9)
    assert (twin.motor, twin.modes) == (pytest.approx(7.005 * MM), modes)


def test_grbl_without_homing_moves_only_when_vouched_for():
    twin = make_twin("grbl", settings={22: 0})
    with connected(twin) as stage:
        assert not stage.homed
        with pytest.raises(InstrumentError, match="homing is not enabled"):
            stage.home()
    with connected(twin, referenced=True) as stage:
        assert stage.move_to(7 * MM) == pytest.approx(7 * MM)


def test_grbl_without_homing_notices_a_restart():
    twin = make_twin("grbl", [Fault("drop")], settings={22: 0})

    def restart(connection):
        if twin.operations:
            twin.halt()
            twin._origin = twin.motor

    twin.connected = restart
    with (
        connected(twin, referenced=True) as stage,
        pytest.raises(InstrumentError, match="lost its reference"),
    ):
        stage.move_to(30 * MM)


def test_a_stranger_is_not_driven():
    twin = make_twin("pi-gcs")
    with serve(twin) as address, pytest.raises(LinkError, match="newport-smc100 at"):
        open_stage("newport-smc100", address, travel=TRAVEL, timeout=0.05)
    assert twin.targets == []
