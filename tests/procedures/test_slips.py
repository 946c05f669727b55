"""A small seeded form of `python -m benchmarks.slips`, and the faults that it has found."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vnabench as vb
from benchmarks.slips import benches, physics
from benchmarks.slips.campaign import ALLOWED, SILENT, try_slip, try_sound
from benchmarks.slips.catalogue import SLIPS, delay_for_phase
from benchmarks.slips.running import Outcome, reduce, run_from_files
from vnabench.calibration.sign.choice import settle_sign

CASES = [
    ("lossy_short", 0, 0.02, "omission"),
    ("lossy_short", 2, 0.02, "inside"),
    ("wrong_zero", 0, 1e-4, "omission"),
    ("wrong_zero", 1, 1e-4, "inside"),
    ("drift_in_a_slide", 0, 0.6, "inside"),
    ("phase_shifter_with_a_delay", 0, 160, "omission"),
    ("adapter_as_thru", 0, 5, "finding"),
    ("other_sex", 0, 5, "finding"),
    ("switch_terms_left_out", 0, 0.12, "finding"),
    ("line_not_50_ohm", 0, 4, "omission"),
    ("long_unknown_thru", 0, 5e-9, "finding"),
    ("interpolated_behind_a_cable", 0, 5e-9, "finding"),
    ("poor_load_verified", 0, 0.03, "finding"),
    ("zero_moved_since", 0, 2e-4, "omission"),
    ("loads_through_an_adapter", 4, None, "finding"),
    ("loads_through_an_adapter", 6, None, "finding"),
    ("known_loads_moved", 3, None, "finding"),
    ("lossy_guide", 29, None, "finding"),
    ("wrong_offset_behind_a_measured_short", 40, None, "finding"),
    ("wrong_offset_behind_a_measured_short", 25, None, "finding"),
    ("noise_understated", 12, None, "finding"),
]
OTHERS = [x for x, slip in SLIPS.items() if not slip.blind and x not in {case[0] for case in CASES}]
MANUAL = Path(__file__).parents[2] / "docs" / "uncertainty.md"


@pytest.mark.parametrize("name", OTHERS)
def test_no_slip_passes_in_silence(name, tmp_path):
    assert try_slip(SLIPS[name], 1, tmp_path)[0] != SILENT


@pytest.mark.parametrize("name", [*benches.SOUND][::2])
def test_a_sound_bench_is_right_and_gets_no_finding(name, tmp_path):
    assert try_sound(name, 1, tmp_path) == []


@pytest.mark.parametrize(("name", "seed", "size", "end"), CASES)
def test_slips_of_a_set_size(name, seed, size, end, tmp_path):
    assert try_slip(SLIPS[name], seed, tmp_path, size)[0] == end


def test_only_its_own_omission_excuses_a_slip(tmp_path):
    other = replace(SLIPS["zero_moved_since"], own=("switch terms",))
    assert try_slip(other, 0, tmp_path, 2e-4)[0] == SILENT
    assert try_slip(SLIPS["poor_load"], 0, tmp_path, 0.05)[0] == SILENT


def test_the_manual_names_each_slip_that_no_data_show():
    text = " ".join(MANUAL.read_text(encoding="utf-8").split())
    assert [slip.blind for slip in SLIPS.values() if slip.blind not in text] == []


@pytest.mark.parametrize(("length", "eps", "slowed"), [(12e-3, 4.3, 1), (25e-3, 2.1, 2.1**0.5)])
def test_a_slab_with_a_rough_delay_has_an_open_sign(length, eps, slowed, tmp_path):
    scene = benches.kit_free(np.random.default_rng(0))
    delay_for_phase(scene, physics.slab(length, eps), slowed * length / physics.C)
    assert reduce(scene, tmp_path).codes == ["sign-open"]


def test_no_slab_gets_a_wrong_sign_from_its_length():
    rng, f, guide = np.random.default_rng(0), np.linspace(8.2e9, 12.4e9, 51), vb.Waveguide("WR-90")
    kept = 0
    for length, eps in rng.uniform([2e-3, 1.2], [30e-3, 10], (150, 2)):
        s21 = physics.slab(length, eps)(f)[:, 1, 0]
        if (choice := settle_sign(f, s21**2, length / physics.C, guide)).settled:
            np.testing.assert_allclose(choice.transmission, s21)
            kept += 1
    assert kept > 10


@pytest.mark.parametrize("reuse", [False, True])
def test_a_kit_free_batch_from_files_with_drift_and_an_idle_key(reuse, tmp_path):
    rng = np.random.default_rng(1)
    scene = benches.reused(benches.kit_free, rng) if reuse else benches.kit_free(rng)
    scene.config.update(drift=True, batch={"serials": ["A", "B"]})
    scene.config["uncertainty"]["short"], scene.drift = 0.01, 5e-5
    with pytest.warns(vb.VnabenchWarning, match="'uncertainty.short' has no effect"):
        devices = run_from_files(scene, tmp_path).devices
    assert list(devices) == ["A", "B"]
    for device in devices.values():
        assert [finding.code for finding in device.findings] == ["uncertainty-unused"]
        assert "drift" in device.network.budget
        assert Outcome(device.network, scene.device(scene.f), [], []).misses().max() < ALLOWED


def test_an_adapter_as_the_thru_is_found_in_files(tmp_path):
    with pytest.warns(vb.VnabenchWarning, match=r"ps more delay"):
        (device,) = run_from_files(SLIPS["adapter_as_thru"].scene(0, 5), tmp_path).devices.values()
    assert "thru-disagrees" in [finding.code for finding in device.findings]


@pytest.mark.xfail(strict=True, reason="3.1 intervals out, on a slide that a sound bench may show")
def test_an_offset_error_at_the_edge_of_detection(tmp_path):
    assert try_slip(SLIPS["wrong_offset_behind_a_measured_short"], 10, tmp_path)[0] != SILENT
