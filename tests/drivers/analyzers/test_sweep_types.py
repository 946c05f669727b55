"""Log, listed, segmented and forward sweeps, and the source left off, on every driver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.drivers.analyzers.test_contract import SWEEP, TOLERANCE, every_driver, truth
from vnabench.drivers import SweepSettings
from vnabench.errors import InputError
from vnabench.findings import collected
from vnabench.report.drawing import _is_geometric
from vnabench.simulator.analyzers.channel import Trace

LIST = [1e8, 2e8, 3e8, 4.33e8, 8.68e8, 9.15e8]
SEGMENTS = [SweepSettings(1e8, 2e8, 3, if_bandwidth=100), SweepSettings(5e8, 6e8, 2)]
FORMS = [
    (SweepSettings(1e8, 1.6e9, 5, spacing="log"), [1e8, 2e8, 4e8, 8e8, 1.6e9]),
    (SweepSettings(1e8, 1e9, 11, spacing="log"), 10 ** (8 + np.arange(11) / 10)),
    (SweepSettings.centered(5e8, 2e8, 3), [4e8, 5e8, 6e8]),
    (SweepSettings.from_frequencies(LIST), LIST),
    (SweepSettings.from_segments(SEGMENTS), [1e8, 1.5e8, 2e8, 5e8, 6e8]),
    (SWEEP, SWEEP.frequencies),
]
NATIVE_LOG = ["keysight-pna", "keysight-ena", "copper-mountain", "rohde-schwarz", "anritsu"]


@every_driver
def test_every_form_of_sweep(start, name):
    rig = start(name)
    with rig.open() as vna, collected():
        for settings, f in FORMS:
            assert vna.configure(settings).points == len(f)
            raw = vna.sweep((1, 2))
            assert_allclose(raw.f, f, rtol=0, atol=1)
            assert_allclose(raw.s, truth(rig, raw.f, (1, 2)), atol=TOLERANCE)
            assert _is_geometric(raw.f) == (settings.spacing == "log")
    assert rig.state() == rig.found


@pytest.mark.parametrize(
    ("name", "form"),
    [
        *((name, 1) for name in (*NATIVE_LOG, "librevna", "hp-8753")),
        *((name, 3) for name in ("keysight-pna", "copper-mountain")),
    ],
)
def test_the_instruments_own_type_takes_one_sweep(start, name, form):
    rig = start(name)
    with rig.open() as vna:
        vna.configure(FORMS[form][0])
        vna.sweep()
    assert rig.twin.operations == 1


def test_each_segment_has_its_own_power_and_bandwidth(start):
    rig, seen = start("keysight-pna"), []
    waves, panel = rig.bench.waves, rig.twin.panel

    def noting(f, averages):
        seen.append((f[0], panel["bandwidth", 1], panel["power", 1, 1]))
        return waves(f, averages)

    rig.bench.waves = noting
    parts = [*SEGMENTS, SweepSettings(7e8, 8e8, 2, power=-30)]
    with rig.open() as vna:
        vna.configure(SweepSettings.from_segments(parts, power=-10))
        vna.sweep()
    assert seen == [(1e8, 100, -10), (5e8, 10e3, -10), (7e8, 10e3, -30)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: SweepSettings.from_frequencies([]),
        lambda: SweepSettings.from_frequencies([2e9, 1e9, 3e9]),
        lambda: SweepSettings.from_segments(SEGMENTS[::-1]),
        lambda: SweepSettings.centered(1e9, 2e9, 3),
        lambda: SweepSettings(1e9, 2e9, 3, spacing="octave"),
        lambda: SweepSettings(1e9, 2e9, 3, listed=(1e9, 2e9)),
    ],
)
def test_impossible_sweeps_are_refused(make):
    with pytest.raises(InputError):
        make()


@every_driver
def test_a_forward_sweep_drives_one_port_whatever_the_owner_shows(start, name):
    rig = start(name)
    if name in ("keysight-pna", "rohde-schwarz"):
        rig.twin.channels[1].traces[9] = Trace("S22", rig.twin.quantity("S22"), "Back")
    if name == "siglent":
        rig.twin.panel["shown", 1, 4] = True
    found = rig.state()
    with rig.open() as vna:
        vna.configure(SWEEP)
        raw = vna.sweep((1, 2), forward=True)
        vna.sweep((1,), forward=True)
        assert set(rig.twin.driven) == {1}
        assert_allclose(raw.s, truth(rig, raw.f, (1, 2)) * [1, 0], atol=TOLERANCE)
        assert_allclose(vna.sweep((1, 2)).s, truth(rig, raw.f, (1, 2)), atol=TOLERANCE)
        if not vna.one_path and name != "ceyear":
            before = rig.twin.driven[1]
            back = vna.sweep((2, 1), forward=True)
            assert_allclose(back.s, truth(rig, raw.f, (2, 1)) * [1, 0], atol=TOLERANCE)
            assert rig.twin.driven[1] == before
    assert rig.state() == found


def test_a_trace_that_cannot_be_turned_stops_a_forward_sweep(start):
    rig = start("ceyear")
    rig.twin.channels[1].traces[9] = Trace("S22", rig.twin.quantity("S22"), "Back")
    with rig.open() as vna, pytest.raises(InputError, match="'Back'"):
        vna.sweep((1, 2), forward=True)
    assert not rig.twin.driven


@every_driver
def test_the_source_is_left_off_or_the_option_is_refused(start, name):
    rig = start(name)
    if not rig.driver.has_output_switch:
        with pytest.raises(InputError, match="source_off"):
            rig.open(source_off=True)
        return
    off = {"hp-8753": {"POWT": True}, "librevna": {"running": False}}
    for _ in range(2):
        with rig.open(source_off=True) as vna:
            vna.configure(SweepSettings(2e8, 8e8, 11, power=-10))
            assert_allclose(vna.sweep().s, truth(rig, SWEEP.frequencies), atol=TOLERANCE)
        assert rig.state() == rig.found | off.get(name, {"('output',)": False})
