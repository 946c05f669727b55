import numpy as np
import pytest

from vnabench import InputError, Network
from vnabench.analysis.time_domain import impedance_profile, impulse_response, largest_echo

SPEED = 0.66 * 299_792_458


def echo(f, distance):
    return np.exp(-4j * np.pi * f * distance / SPEED)


@pytest.mark.parametrize("start", [0, 1e6, 5e9])
@pytest.mark.parametrize("distance", [0, 3.217, 19.5])
def test_the_largest_echo_is_found_wherever_the_sweep_starts(start, distance):
    f = start + np.linspace(0, 1e9, 201)
    network = Network(f, 0.3j * echo(f, distance) + 0.2 * echo(f, 7))
    found = largest_echo(network, "S11", 0.66)
    assert (found.resolution, found.range) == pytest.approx((SPEED / 2e9, SPEED / 1e7))
    assert found.distance == pytest.approx(distance, abs=found.resolution / 50)
    assert np.abs(impulse_response(network).response).max() == pytest.approx(0.3, rel=0.01)


def test_an_echos_interval_holds_the_truth():
    f, rng, held = np.linspace(1e9, 2e9, 101), np.random.default_rng(0), []
    for distance in rng.uniform(1, 4, 300):
        s = 0.3 * echo(f, distance) + 0.1 * echo(f, 5) + rng.normal(0, 0.003, (101, 2)) @ [1, 1j]
        low, high = largest_echo(Network(f, s).with_uncertainty(0.003), "S11", 0.66).interval
        held.append(low < distance < high)
    assert 0.93 < np.mean(held) < 1


def test_noise_is_no_echo():
    s = np.random.default_rng(0).normal(size=(201, 2)) @ [1, 1j]
    found = largest_echo(Network(np.linspace(1e9, 2e9, 201), s))
    assert np.isnan(found.distance)
    assert [x.code for x in found.findings] == ["no-echo"]


@pytest.mark.parametrize("start", [0, 5e4, 1e6, 2.5e6, 1e7])
@pytest.mark.parametrize("distance", [2, 25])
def test_a_step_to_75_ohm(start, distance):
    f = start + 2.5e6 * np.arange(400)
    profile = impedance_profile(Network(f, 0.2 * echo(f, distance)), "S11", 0.66)
    ohms = np.interp(distance + np.array([-1, 0, 1, 4]), profile.distance, profile.impedance)
    assert ohms == pytest.approx([50, 50 * 1.1 / 0.9, 75, 75], abs=0.3)


def test_unfit_grids_are_refused():
    with pytest.raises(InputError, match="evenly spaced"):
        largest_echo(Network(np.geomspace(1e6, 1e9, 50), np.ones(50)))
    with pytest.raises(InputError, match="starts near zero"):
        impedance_profile(Network(np.linspace(1e9, 2e9, 50), np.ones(50)))
