from dataclasses import replace

import numpy as np
import pytest

from tests.drivers.analyzers.test_contract import SWEEP, assert_true
from vnabench.drivers import SweepSettings
from vnabench.drivers.transport import Link
from vnabench.errors import InputError, InstrumentError, OverloadError, VnabenchWarning
from vnabench.simulator.analyzers.hp_8753 import Hp8753Twin
from vnabench.simulator.faults import Fault


@pytest.fixture
def rig(start):
    return start("hp-8753")


def test_137_points_are_five_sweeps_of_sizes_that_it_has(rig):
    lines = []
    with rig.open(traffic=lines.append) as vna:
        vna.configure(replace(SWEEP, points=137))
        lines.clear()
        assert vna.sweep().f.size == 137
    sizes = [line.partition("POIN ")[2].partition(";")[0] for line in lines if "POIN " in line]
    assert (sizes, rig.twin.operations) == (["11", "11", "11", "3"], 5)


def test_the_bandwidth_is_one_of_its_steps(rig):
    with rig.open() as vna:
        assert vna.configure(replace(SWEEP, if_bandwidth=950)).if_bandwidth == 1000


def test_the_wait_covers_every_average(rig):
    waits = []
    with rig.open(timeout=2, traffic=lambda line: "NUMG" in line and note()) as vna:

        def note():
            waits.append(vna._link.seconds)

        vna.configure(SweepSettings(2e8, 8e8, 1601, if_bandwidth=10, averages=4))
        vna.sweep()
        assert vna._link.seconds == 2
    assert waits[0] > 640


def test_x_band_takes_an_8720(start, rig):
    x_band = SweepSettings(8.2e9, 12.4e9, 201)
    with rig.open() as vna, pytest.raises(InputError, match="8753E sets 6 GHz"):
        vna.configure(x_band)
    rig = start("hp-8753", band=(8.2e9, 12.4e9))
    with rig.open() as vna:
        vna.configure(x_band)
        assert vna.identity.model == "8720D"
        assert_true(rig, vna.sweep((1, 2)), (1, 2), x_band)


@pytest.mark.parametrize(
    "change", [{"STAR": 3e8}, {"CORR": True}, {"POWE": 0}, {"sweep type": "LOGFREQ"}], ids=str
)
def test_a_change_at_the_front_panel_is_noticed(rig, change):
    with rig.open() as vna:
        vna.configure(SWEEP)
        rig.twin.panel.update(change)
        with pytest.warns(VnabenchWarning, match="taken again"):
            assert_true(rig, vna.sweep())
    assert rig.state() == rig.found


def test_an_external_trigger_is_set_aside(rig):
    rig.twin.panel["EXTT"] = True
    with rig.open() as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep())
    assert rig.state() == {**rig.found, "EXTT": True}


def test_a_tripped_source_is_refused(rig):
    rig.twin.panel["POWT"] = True
    with rig.open() as vna, pytest.raises(OverloadError, match="tripped"):
        vna.configure(SWEEP)


def test_without_a_learn_string_the_source_comes_on_again_after_an_overload(start):
    rig = start("hp-8753", [Fault("overload", times=3)])
    rig.twin.panel["CORR"] = False
    with rig.open() as vna:
        vna.configure(SWEEP)
        vna._found["learn string"] = ""
        with pytest.raises(OverloadError):
            vna.sweep()
        assert_true(rig, vna.sweep())


class ForgetfulTwin(Hp8753Twin):
    """Its learn string does not switch the correction on."""

    def _learn(self, buffer):
        done = super()._learn(buffer)
        self.panel["CORR"] = False
        return done


def test_correction_is_switched_on_if_the_learn_string_does_not(start):
    rig = start("hp-8753", twin=ForgetfulTwin)
    with rig.open() as vna:
        vna.configure(SWEEP)
    assert rig.state() == rig.found


def test_a_calibration_that_is_gone_is_reported(start):
    rig = start("hp-8753", twin=ForgetfulTwin)
    vna = rig.open()
    vna.configure(SWEEP)
    rig.twin._calibrated_for = None
    with pytest.raises(InstrumentError, match="recall the calibration"):
        vna.close()


def test_the_twin_snaps_points_drops_correction_and_mixes_in_old_averages(rig):
    with Link(rig.address, name="test") as link:
        link.query("OUTPERRO")
        assert float(link.query("poin 137;poin?")) == 201
        assert "CORRECTION TURNED OFF" in link.query("OUTPERRO;")
        errors = []
        for sweep in ("AVERREST;OPC?;NUMG16", "OPC?;SING"):
            assert link.query(f"LINFREQ;{sweep};" if not errors else sweep) == "1"
            link.write("FORM3;OUTPDATA;")
            data = np.frombuffer(link.read_block(), ">c16")
            errors.append(
                np.abs(data - rig.bench.expected(np.linspace(1e8, 9e8, 201))[:, 1, 0]).max()
            )
            rig.bench.connect()
    assert errors[0] < 1e-12
    assert errors[1] > 0.05
