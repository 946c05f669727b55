"""What every analyser driver must do, checked against its twin through pyvisa."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vnabench.drivers import SweepSettings, driver_class, identify
from vnabench.drivers.analyzers import DRIVERS
from vnabench.errors import InputError, InstrumentError, OverloadError, VnabenchWarning
from vnabench.simulator.analyzers import TWINS
from vnabench.simulator.faults import Fault

# Whole hertz, and inside the band of the smallest instrument.
SWEEP = SweepSettings(200e6, 800e6, 11)
# The coarsest transfer has six significant digits.
TOLERANCE = 5e-6
# A time-out for tests that must sit one out.
SHORT = 0.25

every_driver = pytest.mark.parametrize("name", DRIVERS)
every_fault = pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name in DRIVERS for kind in TWINS[name].fault_kinds]
)


def truth(rig, f, ports=(1,)):
    index = np.array(ports) - 1
    s = rig.bench.expected(f)[:, index[:, None], index]
    if rig.driver.one_path:
        s[:, :, 1:] = 0
    return s


def assert_true(rig, network, ports=(1,), settings=SWEEP):
    assert_allclose(network.f, settings.frequencies, rtol=0, atol=0.01)
    assert_allclose(network.s, truth(rig, network.f, ports), rtol=0, atol=TOLERANCE)


def device(reflection):
    return lambda f: np.tile([[reflection, 0.1j], [0.7, -reflection]], (f.size, 1, 1))


def test_each_driver_has_a_twin():
    assert set(TWINS) == set(DRIVERS)
    assert all(driver_class("analyzer", name).driver == name for name in DRIVERS)


@every_driver
def test_it_is_identified_by_its_own_answer(start, name):
    rig = start(name)
    kind, driver, identity = identify(rig.address)
    assert (kind, driver) == ("analyzer", name)
    with rig.open() as vna:
        assert vna.identity == identity
        assert vna.ports == 2
    assert rig.state() == rig.found


@every_driver
def test_sweeps_are_raw_and_on_the_axis_asked_for(start, name):
    rig = start(name)
    with rig.open() as vna:
        actual = vna.configure(SWEEP)
        assert (actual.start, actual.stop, actual.points, actual.averages) == (2e8, 8e8, 11, 1)
        assert_true(rig, vna.sweep())
        both = vna.sweep((1, 2))
        assert json.loads(json.dumps(vna.snapshot()))["sweep"]["points"] == 11
    assert_true(rig, both, (1, 2))
    assert np.abs(both.s - rig.bench.corrected(both.f)).max() > 0.05
    assert rig.state() == rig.found


@every_driver
def test_every_sweep_is_fresh(start, name):
    rig = start(name)
    with rig.open() as vna:
        vna.configure(replace(SWEEP, averages=3))
        for reflection in (0.5, -0.3j, 0.1):
            rig.bench.connect_function(device(reflection))
            assert_true(rig, vna.sweep((1, 2)), (1, 2))


@every_driver
def test_one_sweep_is_one_sweep_on_the_instrument(start, name):
    rig = start(name)
    with rig.open() as vna:
        vna.configure(SWEEP)
        before = rig.twin.operations
        vna.sweep()
        assert rig.twin.operations == before + 1
    assert rig.twin.busy_seconds > 0


@every_driver
def test_ports_come_in_the_order_given(start, name):
    rig = start(name)
    with rig.open() as vna:
        vna.configure(SWEEP)
        for ports in [(2,), (2, 1)]:
            if vna.one_path:
                with pytest.raises(InputError, match="port 1 only"):
                    vna.sweep(ports)
            else:
                assert_true(rig, vna.sweep(ports), ports)
        for ports in [(), (0,), (3,), (1, 1), "12", (1.5,)]:
            with pytest.raises(InputError, match="port"):
                vna.sweep(ports)


@every_driver
def test_averaging_lowers_the_noise_by_the_root_of_the_count(start, name):
    rig = start(name, noise=1e-3)
    with rig.open() as vna:
        assert vna.configure(SweepSettings(2e8, 8e8, 101, averages=9)).averages == 9
        raw = vna.sweep((1, 2))
    error = (raw.s - truth(rig, raw.f, (1, 2)))[:, :, 0]
    assert np.std([error.real, error.imag]) == pytest.approx(1e-3 / 3, rel=0.15)


@every_driver
@pytest.mark.parametrize("points", [1, 2, 13, 26])
def test_any_number_of_points_is_pieced_together(start, name, points):
    rig = start(name)
    settings = SweepSettings(2e8, 8e8 if points > 1 else 2e8, points)
    with rig.open(max_points=11) as vna:
        assert vna.configure(settings).points == points
        assert_true(rig, vna.sweep((1, 2)), (1, 2), settings)
    assert rig.state() == rig.found


@every_driver
def test_switch_terms_are_true_or_refused(start, name):
    rig = start(name)
    with rig.open() as vna:
        vna.configure(SWEEP)
        if vna.has_switch_terms:
            forward, reverse = vna.switch_terms()
            expected = rig.bench.expected_switch_terms(forward.f)
            assert_allclose(forward.s[:, 0, 0], expected[:, 1], atol=TOLERANCE)
            assert_allclose(reverse.s[:, 0, 0], expected[:, 0], atol=TOLERANCE)
        else:
            with pytest.raises(InputError, match="switch terms"):
                vna.switch_terms()
        assert_true(rig, vna.sweep((1, 2)), (1, 2))
    assert rig.state() == rig.found


@every_driver
@pytest.mark.parametrize("change", [{"stop": 3e12}, {"start": 1.0}, {"power": 60}], ids=str)
def test_what_it_cannot_do_is_refused_and_the_last_sweep_stands(start, name, change):
    rig = start(name)
    with rig.open() as vna:
        vna.configure(SWEEP)
        with pytest.raises(InputError, match=name):
            vna.configure(replace(SWEEP, **change))
        assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


@every_driver
def test_it_is_left_as_found_after_an_error_in_the_script(start, name):
    rig = start(name)

    def script():
        with rig.open() as vna:
            vna.configure(replace(SWEEP, averages=2))
            vna.sweep((1, 2))
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        script()
    assert rig.state() == rig.found


@every_driver
def test_a_closed_driver_refuses_to_sweep(start, name):
    vna = start(name).open()
    vna.configure(SWEEP)
    vna.close()
    vna.close()
    with pytest.raises(InstrumentError, match="closed"):
        vna.sweep()


@every_driver
def test_the_self_test_leaves_no_trace(start, name):
    rig = start(name)
    with rig.open() as vna:
        assert "ports: 2" in vna.self_test()
    assert rig.state() == rig.found


@every_fault
def test_a_passing_fault_is_told_of_and_costs_no_sweep(start, name, kind):
    rig = start(name, [Fault(kind, at=2)])
    with rig.open(timeout=2 * SHORT) as vna, warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        vna.configure(SWEEP)
        for reflection in (0.5, -0.3j, 0.1):
            rig.bench.connect_function(device(reflection))
            assert_true(rig, vna.sweep())
    assert any(issubclass(warning.category, VnabenchWarning) for warning in told)
    assert rig.state() == rig.found


@pytest.mark.filterwarnings("ignore::vnabench.errors.VnabenchWarning")
@every_fault
def test_a_lasting_fault_is_an_error_and_never_a_value(start, name, kind, monkeypatch):
    monkeypatch.setattr("vnabench.drivers.instrument._RECONNECT_PAUSES", (0.0,))
    rig = start(name, [Fault(kind, times=1000)])
    with rig.open(timeout=SHORT) as vna:
        vna.configure(SWEEP)
        with pytest.raises(InstrumentError, match=name):
            vna.sweep()
    assert rig.state() == rig.found


@pytest.mark.parametrize("averages", [1, 2])
@pytest.mark.parametrize("name", [x for x in DRIVERS if "overload" in TWINS[x].fault_kinds])
def test_a_lasting_overload_is_named_and_the_next_device_can_be_swept(start, name, averages):
    rig = start(name, [Fault("overload", times=1000)])
    with rig.open() as vna:
        vna.configure(replace(SWEEP, averages=averages))
        with pytest.raises(OverloadError, match="3 sweeps in a row"):
            vna.sweep((1, 2))
        if vna.has_switch_terms:
            with pytest.raises(OverloadError):
                vna.switch_terms()
        rig.twin.faults = ()
        with warnings.catch_warnings(action="error", category=VnabenchWarning):
            assert_true(rig, vna.sweep((1, 2)), (1, 2))
    assert rig.state() == rig.found


@pytest.mark.parametrize("name", [x for x in DRIVERS if "error" in TWINS[x].fault_kinds])
def test_another_lasting_fault_is_no_overload(start, name):
    with start(name, [Fault("error", times=1000)]).open() as vna:
        vna.configure(SWEEP)
        with pytest.raises(InstrumentError) as raised:
            vna.sweep()
    assert not isinstance(raised.value, OverloadError)


@pytest.mark.parametrize(
    ("reading", "kind"),
    [
        (9.9e37, OverloadError),
        (-9.9e37j, OverloadError),
        (9.91e37, InstrumentError),
        (np.nan, InstrumentError),
    ],
)
def test_the_mark_of_missing_data_is_not_that_of_an_overload(start, reading, kind):
    with start("keysight-pna").open() as vna:
        vna.configure(SWEEP)
        vna._measure = lambda *_: np.full((SWEEP.points, 1, 1), reading, np.complex64)
        with pytest.raises(InstrumentError) as raised:
            vna.sweep()
    assert raised.type is kind
