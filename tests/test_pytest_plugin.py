"""The fixtures come through the entry point, as they do in a user's own tests."""

import numpy as np
import pytest

import vnabench as vb
from vnabench import calibration as cal
from vnabench.drivers import SweepSettings, open_analyzer, open_stage
from vnabench.network import Standard
from vnabench.simulator import Fault

SWEEP = SweepSettings(1e9, 2e9, 5)
DEVICE = vb.Network(SWEEP.frequencies, np.tile([[0.2j, 0.7], [0.7, -0.3]], (5, 1, 1)))


def test_a_script_calibrates_and_slides_the_short(simulated_bench):
    standards, raw = [Standard(x, x) for x in ("open", "short", "load")], []
    with (
        open_analyzer("auto", simulated_bench.analyzer) as vna,
        open_stage("newport-smc100", simulated_bench.stage, travel=(0, 0.05)) as stage,
    ):
        vna.configure(SWEEP)
        for standard in standards:
            simulated_bench.connect(standard)
            raw.append(vna.sweep())
        port = cal.one_port(raw, [x.network(raw[0].f) for x in standards])
        simulated_bench.connect(DEVICE, sliding_short=True)
        stage.move_to(0.02)
        readings = port.correct(vna.sweep()).s[:, 0, 0]
    short = -np.exp(-4j * np.pi * DEVICE.f * 0.02 / 299_792_458)
    np.testing.assert_allclose(readings, 0.2j + 0.49 * short / (1 + 0.3 * short), atol=1e-9)


def test_a_bench_of_ones_own_choosing(make_simulated_bench):
    bench = make_simulated_bench(DEVICE, analyzer="anritsu", analyzer_faults=[Fault("drop")])
    with open_analyzer("auto", bench.analyzer) as vna:
        vna.configure(SWEEP)
        with pytest.warns(vb.VnabenchWarning, match="reconnected"):
            first = vna.sweep((1, 2))
        assert vna.driver == "anritsu"
        np.testing.assert_array_equal(first.s, vna.sweep((1, 2)).s)


@pytest.mark.parametrize("name", ["zaber", "thorlabs-apt", "grbl", "pi-gcs", "newport-esp301"])
def test_any_stage_opens_with_the_options_that_the_bench_states(make_simulated_bench, name):
    bench = make_simulated_bench(stage=name)
    with open_stage(name, bench.stage, **bench.stage_options) as stage:
        assert stage.move_to(0.01) == pytest.approx(0.01, abs=1e-6)


def test_mistakes_are_named(make_simulated_bench, simulated_bench):
    with pytest.raises(vb.InputError, match="did you mean 'siglent'"):
        make_simulated_bench(analyzer="siglen")
    with pytest.raises(vb.InputError, match="2-port cannot be connected so on port 2"):
        simulated_bench.connect(DEVICE, port=2)
    with pytest.raises(vb.InputError, match="a Network or a Standard"):
        simulated_bench.connect("open")
