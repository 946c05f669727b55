import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vnabench import InputError, Network, VnabenchWarning
from vnabench.network import crop, interpolate, select_ports


def test_ports_take_their_references_and_labels_along(random_network):
    network = random_network(3, "power", port_labels="abc")
    chosen = select_ports(network, [3, 1])
    assert_array_equal(chosen.s[:, 0, 1], network.s[:, 2, 0])
    assert_array_equal(chosen.z0[:, 0], network.z0[:, 2])
    assert chosen.port_labels == ("c", "a")
    assert_array_equal(select_ports(network, 2).s[:, 0, 0], network.s[:, 1, 1])


def test_noise_survives_only_where_it_still_holds(transistor):
    assert select_ports(transistor, [1, 2]).noise is transistor.noise
    assert select_ports(transistor, [2, 1]).noise is None
    assert crop(transistor, 1e9, 1.5e9).noise.f[[0, -1]].tolist() == [1e9, 1.5e9]


@pytest.mark.parametrize(
    ("ports", "cause"),
    [([0], "numbered 1 to 2"), ([3], "no port 3"), ([1, 1], "twice"), ([], "one"), (1.5, "1.5")],
)
def test_bad_ports_are_named(random_network, ports, cause):
    with pytest.raises(InputError, match=cause):
        select_ports(random_network(2), ports)


def test_crop_keeps_ends_that_differ_by_rounding():
    network = Network([1e9, 1.001 * 1e9, 2e9], [1, 2, 3], flagged=[0, 1, 0])
    kept = crop(network.with_uncertainty([1, 2, 3]), 1001e6)
    assert kept.flagged.tolist() == [True, False]
    assert_allclose(kept.covariance[:, 0, 0, 0, 0], [4, 9])
    with pytest.raises(InputError, match="no point lies from 3 GHz to 4 GHz"):
        crop(network, 3e9, 4e9)


@pytest.mark.parametrize(("method", "size"), [("polar", 1), ("auto", 1), ("linear", 0.5**0.5)])
def test_halfway_from_1_to_minus_j(method, size):
    value = interpolate(Network([1e9, 2e9], [1, -1j]), [1.5e9], method).s.item()
    assert value == pytest.approx(size * np.exp(-0.25j * np.pi))


def test_polar_crosses_180_degrees_and_auto_crosses_zero():
    turning = Network([1, 2], np.exp(1j * np.radians([170, -170])))
    assert interpolate(turning, [1.5], "polar").s.item() == pytest.approx(-1)
    assert interpolate(Network([1, 2], [0.01, -0.01]), [1.5], "auto").s.item() == 0


@pytest.mark.parametrize("method", ["linear", "polar"])
def test_a_bad_point_spoils_only_what_lies_next_to_it(method):
    network = Network([1, 2, 3, 4], [0.1, np.nan, 0.3, 0.4], [50, 50, 60, 80], flagged=[0, 1, 0, 0])
    found = interpolate(network.with_uncertainty(0.01), [1, 1.5, 3, 3.5], method)
    assert_allclose(found.s.ravel(), [0.1, np.nan, 0.3, 0.35])
    assert_allclose(found.z0.ravel(), [50, 50, 60, 70])
    assert found.flagged.tolist() == [False, True, False, False]
    assert_allclose(found.covariance[[0, 2, 3], 0, 0, 0, 0], 1e-4)


def test_a_grid_too_coarse_for_the_phase_is_flagged():
    with pytest.warns(VnabenchWarning, match="120 degrees"):
        assert interpolate(Network([1, 2], [1, -1]), [1, 1.5]).flagged.tolist() == [False, True]


def test_nothing_is_extrapolated():
    network = Network([1e9, 2e9], [0, 0])
    with pytest.raises(InputError, match=r"2\.1 GHz lies outside"):
        interpolate(network, [1.5e9, 2.1e9])
    with pytest.raises(InputError, match="not a method"):
        interpolate(network, [1.5e9], "cubic")
