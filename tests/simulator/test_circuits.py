import numpy as np
import pytest

from vnabench import InputError
from vnabench.simulator.circuits import Setting, build

F = np.linspace(0.9e9, 1.1e9, 201)


def db(s):
    return 20 * np.log10(np.abs(s))


@pytest.mark.parametrize("band", [(0, 1e6), (1e6, 6e9), (75e9, 110e9), (5e9, 5.001e9)])
@pytest.mark.parametrize("name", ["filter", "antenna", "cable", "resonator", "coil"])
def test_each_is_passive_in_any_band(name, band):
    f = np.linspace(*band, 51)[1:]
    assert np.linalg.svd(build(name, Setting(f, 2))(f), compute_uv=False).max() <= 1 + 1e-9


def test_the_filter_is_butterworths():
    s = build("filter", Setting(F, 2), bandwidth=5e7, q=1e12)(F)
    assert np.abs(s[:, 1, 0]) ** 2 == pytest.approx(1 / (1 + (20 * (F / 1e9 - 1e9 / F)) ** 10))


@pytest.mark.parametrize(("power", "gain"), [(-60, 15), (-5, 14)])
def test_the_amplifier_compresses(power, gain):
    s = build("amplifier", Setting(F, 2, lambda: power))(F)
    assert db(s[100, 1, 0]) == pytest.approx(gain, abs=1e-3)


def test_a_key_of_another_device_is_refused():
    with pytest.raises(InputError, match="coil has no 'gain'"):
        build("coil", Setting(F, 1), gain=3)


def test_an_unknown_device_gets_a_suggestion():
    with pytest.raises(InputError, match="magic-tee"):
        build("magic_t", Setting(np.array([1e9]), 2))
