"""What the analysers with protocols of their own must all do, beyond the contract."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.drivers.analyzers.test_contract import SWEEP, assert_true, device, truth
from vnabench.drivers import SweepSettings, open_analyzer
from vnabench.errors import InputError, InstrumentError
from vnabench.network import Network
from vnabench.simulator.analyzers.nanovna_h import OriginalNanoVnaTwin
from vnabench.simulator.analyzers.nanovna_v2 import NanoVnaV2Twin


class EarlyV2Twin(NanoVnaV2Twin):
    versions = bytes([2, 1, 2, 1, 1])
    band = (50e3, 3e9)


NAMES = ["librevna", "nanovna-h", "nanovna-v2", "litevna", "hp-8753"]
every_model = pytest.mark.parametrize(
    ("name", "twin"),
    [
        *((name, None) for name in NAMES),
        ("nanovna-h", OriginalNanoVnaTwin),
        ("nanovna-v2", EarlyV2Twin),
    ],
)
with_saved_state = pytest.mark.parametrize("name", ["librevna", "nanovna-h", "hp-8753"])


def long_line(f):
    """Its phase turns by 6e-5 rad for each hertz, so that a wrong axis shows."""
    turn = np.exp(-2j * np.pi * f * 1e-5)[:, None, None]
    return Network(f, turn * np.array([[0.3, 0.2], [0.8, -0.1]])).s  # defined on rising grids only


@every_model
@pytest.mark.parametrize("points", [1, 2, 3, 137, 201, 1030, 4502])
def test_any_band_is_swept_from_end_to_end_on_the_axis_returned(start, name, twin, points):
    rig = start(name, twin=twin, device=long_line)
    settings = SweepSettings(100_000_007, 899_999_990 if points > 1 else 100_000_007, points)
    with rig.open() as vna:
        actual = vna.configure(settings)
        first, second = vna.sweep((1, 2)), vna.sweep()
    assert (actual.start, actual.stop, actual.points) == (settings.start, settings.stop, points)
    assert (first.f[0], first.f[-1]) == (settings.start, settings.stop)
    assert_array_equal(first.f, second.f)
    rounding = 1024 if name in ("nanovna-v2", "litevna") else 1.5
    assert_allclose(first.f, settings.frequencies, rtol=0, atol=rounding)
    assert_allclose(first.s, truth(rig, first.f, (1, 2)), rtol=0, atol=2e-7)
    assert rig.state() == rig.found


@every_model
def test_nothing_is_swept_outside_the_band(start, name, twin):
    f = np.linspace(2e8, 8e8, 5)
    rig = start(name, twin=twin, device=Network(f, device(0.2)(f)))
    with rig.open() as vna:
        vna.configure(replace(SWEEP, points=100))
        raw = vna.sweep()
        assert_allclose(raw.s, truth(rig, raw.f), atol=2e-7)
        vna.configure(replace(SWEEP, stop=9e8))
        with pytest.raises(InstrumentError, match="no data"):
            vna.sweep()
    assert rig.state() == rig.found


@every_model
def test_a_step_finer_than_one_hertz_is_refused(start, name, twin):
    with start(name, twin=twin).open() as vna, pytest.raises(InputError, match="so finely"):
        vna.configure(SweepSettings(2e8, 2e8 + 5, 11))


@pytest.mark.parametrize("name", ["nanovna-h", "nanovna-v2", "litevna"])
def test_auto_opens_a_serial_analyser(start, name):
    rig = start(name)
    with open_analyzer("auto", rig.address, timeout=0.5) as vna:
        vna.configure(SWEEP)
        assert vna.driver == name
        assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


@with_saved_state
def test_without_configure_the_band_is_its_own(start, name):
    rig = start(name)
    with rig.open() as vna:
        raw = vna.sweep()
    assert (raw.f[0], raw.f[-1]) == rig.bench.band
    assert rig.state() == rig.found


@with_saved_state
def test_none_brings_its_own_bandwidth_and_power_back(start, name):
    with start(name).open() as vna:
        own = vna.configure(SWEEP)
        power = None if own.power is None else -20
        changed = vna.configure(replace(SWEEP, if_bandwidth=100, power=power))
        assert (changed.if_bandwidth, changed.power) == (100, power)
        assert vna.configure(SWEEP) == own != changed


def killed(rig):
    vna = rig.open()
    vna.configure(SWEEP)
    vna.sweep()
    vna._link.close()
    return json.loads(json.dumps(vna.found_state()))


@with_saved_state
def test_the_next_process_restores_what_a_killed_one_found(start, name):
    rig = start(name)
    found = killed(rig)
    assert rig.state() != rig.found
    with rig.open() as vna:
        vna.inherit_state(found)
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("librevna", lambda panel: panel.update(calibration="newer")),
        ("nanovna-h", lambda panel: setattr(panel, "applied", True)),
        ("hp-8753", lambda panel: panel.update(trigger="CONT")),
    ],
)
def test_work_done_since_a_kill_is_not_undone(start, name, use):
    rig = start(name)
    found = killed(rig)
    use(rig.twin.panel)
    since = rig.state()
    with rig.open() as vna, warnings.catch_warnings(action="ignore"):
        vna.inherit_state(found)
    assert rig.state() == since


@with_saved_state
def test_a_damaged_saved_state_is_refused_and_never_sent(start, name):
    rig = start(name)
    found = killed(rig)
    with rig.open() as vna:
        for key in found:
            with pytest.raises(InputError, match="saved state"):
                vna.inherit_state({**found, key: "1;PRES"})
