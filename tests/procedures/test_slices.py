"""A long sweep is worked in slices and threads, and its result must not show where they meet."""

from pathlib import Path

import numpy as np
import pytest

import vnabench as vb
from vnabench.analysis.quantities import curve

CONFIGS = Path(__file__).parents[2] / "configs"
STATED = ["uncertainty.standards=0.002", "uncertainty.repeatability=0.001"]
IN_SMALL_SLICES = {
    "network.slices._FEWEST_POINTS": 16,
    "network.slices._MOST_POINTS": 16,
    "network.pointwise._STACKED": 0,
    "calibration.multiport.fit._BLOCK": 400,
    "calibration.numerics.stacks._FEW": 1,
    "formats.tables.writer._ENTRIES": 50,
    "procedures.export.result_files._LARGE": 0,
}


@pytest.mark.parametrize(
    ("config", "settings"),
    [
        ("multiport", STATED),
        ("sliding-short", []),
        ("two-port-trl", ["uncertainty.noise=1e-4"]),
    ],
)
def test_a_sliced_run_equals_an_unsliced_one(config, settings, tmp_path, monkeypatch):
    def run(name):
        overrides = ["sweep.points=33", *settings]
        result = vb.run(CONFIGS / f"{config}.yaml", True, tmp_path / name, overrides=overrides)
        (device,) = result.devices.values()
        return device

    whole = run("whole")
    for name, value in IN_SMALL_SLICES.items():
        monkeypatch.setattr(f"vnabench.{name}", value)
    sliced = run("sliced")
    assert (len(whole.network.uncertain.slices), len(sliced.network.uncertain.slices)) == (1, 3)
    assert sliced.warnings == whole.warnings
    assert list(sliced.network.budget) == list(whole.network.budget)
    rounding = 1e-7 * whole.network.covariance.max()
    for network in (sliced.network, vb.read(sliced.files["csv"])):
        assert np.allclose(network.s, whole.network.s, rtol=0, atol=1e-10)
        assert np.allclose(network.covariance, whole.network.covariance, rtol=0, atol=rounding)
    first, second = (
        curve(x.network, "amplitude-balance", "S21", against="S12") for x in (whole, sliced)
    )
    assert np.allclose(first.high, second.high, rtol=1e-6, equal_nan=True)
