"""Models and firmware that differ from the usual one of their family."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.drivers.analyzers.test_contract import SWEEP, assert_true
from vnabench.drivers import Identity, SweepSettings, driver_class
from vnabench.errors import InstrumentError, OverloadError, VnabenchWarning
from vnabench.simulator.analyzers.keysight_pna import E5080Twin
from vnabench.simulator.analyzers.librevna import LibreVnaTwin
from vnabench.simulator.analyzers.nanovna_h import OriginalNanoVnaTwin
from vnabench.simulator.analyzers.rohde_schwarz import RohdeSchwarzTwin, ZvaTwin
from vnabench.simulator.scpi import ScpiError


@pytest.mark.parametrize("twin", [E5080Twin, ZvaTwin])
def test_a_factory_correction_is_switched_off_and_on_again(start, twin):
    rig = start(twin.driver, twin=twin)
    with rig.open() as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep((1, 2)), (1, 2))
        forward, _ = vna.switch_terms()
    assert_allclose(forward.s[:, 0, 0], rig.bench.expected_switch_terms(forward.f)[:, 1])
    assert rig.state() == rig.found


def test_a_znb_on_a_switch_matrix_is_read_without_ucd(start):
    class OnMatrix(RohdeSchwarzTwin):
        def _trace_data(self, call, *rest, **more):
            if call.text() == "UCD":
                raise ScpiError(-221)
            return super()._trace_data(call, *rest, **more)

    rig = start("rohde-schwarz", twin=OnMatrix)
    with rig.open(timeout=0.5) as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep((1, 2)), (1, 2))
        with pytest.warns(VnabenchWarning, match="factory"):
            vna.switch_terms()


def test_a_pna_with_no_trace_selected(start):
    rig = start("keysight-pna")
    rig.twin.channels[1].selected = None
    with rig.open() as vna:
        vna.configure(SWEEP)
        assert_true(rig, vna.sweep())
    assert rig.twin.panel["correction", 1]


@pytest.mark.parametrize(
    ("name", "maker", "model", "claimed"),
    [
        ("keysight-pna", "Keysight Technologies", "M9837A", True),
        *(("rohde-schwarz", "Rohde-Schwarz", x, True) for x in ("ZNLE6", "ZVT8", "ZND")),
        *(("rohde-schwarz", "Rohde-Schwarz", x, False) for x in ("ZNH26", "ZVH8", "ZVR")),
    ],
)
def test_which_models_are_claimed(name, maker, model, claimed):
    assert driver_class("analyzer", name).recognizes(Identity(maker, model)) == claimed


@pytest.mark.parametrize("name", ["keysight-ena", "copper-mountain"])
@pytest.mark.parametrize(("power", "levels"), [(None, [-40, 0]), (-20, [-20, -20])])
def test_ports_keep_levels_of_their_own_unless_a_power_is_stated(start, name, power, levels):
    rig = start(name)
    rig.twin.panel["coupled", 1], rig.twin.panel["port power", 1, 1] = False, -40.0
    found = rig.state()
    with rig.open() as vna:
        vna.configure(SweepSettings(2e8, 8e8, 11, power=power))
        assert [rig.twin.level(1), rig.twin.level(2)] == levels
    assert rig.state() == found


def test_a_slow_sweep_on_a_nanovnas_screen_is_cut_short(start):
    rig = start("nanovna-h", realtime=True)
    rig.twin.panel.points, rig.twin.panel.divider = 401, 39  # eight seconds at 100 Hz
    found = rig.state()
    with rig.open(timeout=1) as vna:
        vna.configure(SweepSettings(2e8, 8e8, 3, if_bandwidth=4000))
        vna.sweep()
    assert rig.state() == found
    assert rig.twin.busy_seconds < 1


def test_the_original_firmware_is_waited_for(start):
    rig = start("nanovna-h", twin=OriginalNanoVnaTwin, realtime=True)
    with rig.open(timeout=0.25) as vna:  # a sweep on its screen takes 0.37 s
        vna.configure(SWEEP)
    assert rig.state() == rig.found


def test_librevna_gui_1_6_0_is_refused(start):
    rig = start("librevna", twin=type("Old", (LibreVnaTwin,), {"version": "1.6.0"}))
    with pytest.raises(InstrumentError, match=r"1\.6\.1 or later"):
        rig.open()


def test_a_saturated_v2_is_an_overload(start):
    rig = start("nanovna-v2", device=lambda f: np.tile([[0, 0], [4.0 + 0j, 0]], (f.size, 1, 1)))
    with rig.open() as vna:
        vna.configure(SWEEP)
        with pytest.raises(OverloadError, match="saturated"):
            vna.sweep((1, 2))


def test_the_twins_speak_as_the_manuals_say(start):
    pna, znb = start("keysight-pna"), start("rohde-schwarz").twin.scpi
    reply = pna.twin.scpi.execute('MMEM:STOR:TRAC:FORM:SNP RI;:CALC:DATA:SNP:PORTS? "1,2"')
    f, _, _, second, *_ = np.array(reply.split(b","), dtype=float).reshape(9, -1)
    assert_allclose(second, pna.bench.corrected(f)[:, 1, 0].real, atol=1e-9)
    znb.execute("OUTP1 ON;:DISP:LAY GRID;:CALC1:PAR:SDEF 'Trc1','S21'")
    assert znb.execute("SYST:ERR?;:CALC1:PAR:CAT?") == b"0,\"No error\";'TRC1,S21'\n"
