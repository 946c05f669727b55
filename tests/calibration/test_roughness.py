"""The noise that one sweep's roughness shows, against the noise that was added to it."""

import numpy as np
import pytest

from vnabench.calibration.roughness import noise_from_roughness

F = np.linspace(1e9, 5e9, 401)


def raw(f, reflection):
    near = np.exp(-2j * np.pi * f * 0.3e-9)
    return 0.08 * near + 0.8 * near**3 * reflection / (1 - 0.12 * near * reflection)


def found(f, clean, sigma, seed=1):
    noise = np.random.default_rng(seed).normal(size=(f.size, 2)) @ [1, 1j]
    return noise_from_roughness(f, (clean + sigma * noise)[:, None, None])[:, 0, 0]


@pytest.mark.parametrize(
    "reflection",
    [
        0.5,
        0.9 * np.exp(-2j * np.pi * F * 47e-9),
        0.9 * np.exp(-2j * np.pi * F * 333e-9),
        1 - 0.9 / (1 + 1j * (F - 3.003e9) / 1e6),
        1 - 0.9 / (1 + 1j * (F - 2e9) / 30e6),
    ],
    ids=["smooth", "cable", "aliased cable", "resonance between points", "resonance"],
)
@pytest.mark.parametrize("sigma", [1e-5, 1e-3])
def test_the_device_is_not_taken_for_noise(reflection, sigma):
    np.testing.assert_allclose(found(F, raw(F, reflection), sigma), sigma, rtol=0.35)


@pytest.mark.parametrize(
    "f",
    [np.geomspace(1e5, 3e9, 201), np.r_[np.linspace(1e9, 2e9, 60), np.linspace(2.3e9, 2.4e9, 90)]],
    ids=["log", "segments"],
)
def test_other_grids(f):
    np.testing.assert_allclose(found(f, raw(f, 0.5), 1e-4), 1e-4, rtol=0.35)


@pytest.mark.parametrize("points", [101, 401])
def test_a_noisier_band_is_followed(points):
    f = np.linspace(1e9, 2e9, points)
    sigma = np.where(f > 1.6e9, 1e-3, 1e-4)
    ratios = np.array([found(f, raw(f, 0.5), sigma, seed) / sigma for seed in range(20)])
    # The step may look like a narrow resonance, and then nothing is estimated.
    told = ratios[np.isfinite(ratios).all(axis=1)]
    assert len(told) >= 17
    np.testing.assert_allclose(np.median(told[:, [0, -1]], axis=0), 1, atol=0.15)


def test_it_declines_where_it_cannot_tell():
    rng = np.random.default_rng(0)
    echoes = sum(0.1 * np.exp(-2j * np.pi * F * x) for x in rng.uniform(0, 100e-9, 40))
    uneven = np.sort(rng.uniform(1e9, 5e9, 200))
    assert np.isnan(found(F, echoes, 1e-4)).all()
    assert np.isnan(found(uneven, raw(uneven, 0.5), 1e-5)).all()
    assert np.isnan(found(F[:39], raw(F[:39], 0.5), 1e-4)).all()
    assert np.isnan(found(F, raw(F, 0.5), 0)).all()
    assert np.isnan(found(F, 0 * F, 0)).all()
