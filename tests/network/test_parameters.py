import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from vnabench import InputError, Network
from vnabench.network import series, shunt

KINDS = ["z", "y", "abcd", "t", "h", "g"]


def test_the_worked_impedance_matrix():
    s = Network.from_z([1e9], [[[6 - 7j, 6], [6, 6 - 8j]]]).s[0]
    s21 = 0.183161 + 0.050544j
    assert_allclose(s, [[-0.776898 - 0.227528j, s21], [s21, -0.768474 - 0.258055j]], atol=1e-6)


def test_a_series_resistor_has_y_but_no_z():
    network = series([1e9, 2e9], 50)
    assert_allclose(network.s[0], [[1 / 3, 2 / 3], [2 / 3, 1 / 3]])
    assert_allclose(network.y[0, 0, 0], 0.02)
    with pytest.raises(InputError, match=r"Z matrix does not exist .* 1 GHz to 2 GHz"):
        _ = network.z


def test_other_matrices_that_do_not_exist():
    with pytest.raises(InputError, match="Y matrix does not exist"):
        _ = shunt([1e9], 20).y
    with pytest.raises(InputError, match="T matrix does not exist"):
        _ = shunt([1e9], 0).t
    with pytest.raises(InputError, match="S matrix does not exist"):
        Network.from_z([1e9], [-50])
    with pytest.raises(InputError, match="needs a two-port"):
        _ = Network([1e9], [0]).abcd


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_every_matrix_converts_back(random_network, kind, waves, normalized):
    network = random_network(2, waves)
    matrix = network.matrix(kind, normalized=normalized)
    build = getattr(Network, f"from_{kind}")
    back = build(network.f, matrix, network.z0, waves=waves, normalized=normalized)
    assert_allclose(back.s, network.s, atol=1e-12)


@pytest.mark.parametrize("ports", [1, 2, 5])
def test_z_and_y_agree_with_scikit_rf(random_network, waves, ports):
    network = random_network(ports, waves)
    z = skrf.network.s2z(network.s.copy(), network.z0.copy(), s_def=waves)
    assert_allclose(network.z, z, rtol=1e-9)
    assert_allclose(network.y, np.linalg.inv(z), rtol=1e-9)


def test_two_port_matrices_follow_from_z(random_network, waves):
    network = random_network(2, waves)
    (z11, z12), (z21, z22) = np.moveaxis(network.z, 0, -1)
    det, one = np.linalg.det(network.z), np.ones(5)
    h = np.moveaxis(np.array([[det, z12], [-z21, one]]) / z22, -1, 0)
    assert_allclose(network.abcd, np.moveaxis(np.array([[z11, det], [one, z22]]) / z21, -1, 0))
    assert_allclose(network.h, h)
    assert_allclose(network.g, np.linalg.inv(h))


def test_t_is_scikit_rfs_in_the_other_order(random_network):
    network = random_network(2)
    assert_allclose(network.t, skrf.network.s2t(network.s.copy())[:, ::-1, ::-1])
    assert_allclose(network.t[:, 0, 0], 1 / network.s[:, 1, 0])


def test_normalised_z_divides_by_both_references(random_network):
    network = random_network(2).replace(z0=[50, 200])
    assert_allclose(network.matrix("z", normalized=True), network.z / [[50, 100], [100, 200]])


def test_a_frequency_without_an_answer_stays_alone():
    z = Network([1, 2, 3], [0, np.nan, 1 / 3]).z[:, 0, 0]
    assert_allclose(z, [50, np.nan, 100])
    assert_allclose(Network.from_z([1, 2, 3], z).s[:, 0, 0], [0, np.nan, 1 / 3], atol=1e-15)
