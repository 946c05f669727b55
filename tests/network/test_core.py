import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vnabench import InputError, Network
from vnabench.network import NoiseParameters, cascade, series
from vnabench.network.grid import common_grid, describe_bands, same_grid


def test_a_network_keeps_its_own_read_only_copy():
    f, s = np.array([1.0, 2.0]), np.array([0.1, 0.2j])
    network = Network(f, s, 75)
    f[0], s[0] = 0, 9
    assert (network.f[0], network.s[0, 0, 0]) == (1, 0.1)
    assert (network.s.shape, network.z0.shape, network.covariance) == ((2, 1, 1), (2, 1), None)
    for array in (network.f, network.s, network.z0, network.flagged):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError):
        network.name = "other"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"f": [2, 1]}, "must rise"),
        ({"f": [1, 1]}, "must rise"),
        ({"f": [-1, 1]}, "negative"),
        ({"f": [1, np.nan]}, "finite"),
        ({"f": []}, "one or more"),
        ({"f": "high"}, "numbers"),
        ({"s": [0, 0, 0]}, "shape"),
        ({"s": np.zeros((2, 2, 3))}, "shape"),
        ({"s": [[1], [1, 2]]}, "regular"),
        ({"z0": [50, 50, 50]}, "shape"),
        ({"z0": 0}, "zero"),
        ({"z0": -50}, "negative"),
        ({"waves": "psuedo"}, "did you mean 'pseudo'"),
        ({"port_labels": ["a", "b"]}, "labels"),
        ({"flagged": [True]}, "each frequency"),
        ({"covariance": np.zeros((2, 2))}, "shape"),
        ({"covariance": -np.ones((2, 1, 1, 2, 2))}, "negative variance"),
        ({"noise": NoiseParameters([1], [1], [0], [10])}, "two-port"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Network(**{"f": [1, 2], "s": [0, 0], **arguments})


def test_replacing_s_drops_the_covariance_and_nothing_else_does(random_network):
    network = random_network(2).with_uncertainty(0.01)
    assert_allclose(network.replace(name="x").covariance[0, 1, 0], np.eye(2) * 1e-4)
    assert_array_equal(copy.deepcopy(network).covariance, network.covariance)
    assert network.replace(s=network.s * 2).covariance is None
    assert network.replace(covariance=None).covariance is None


def test_grids_that_differ_by_rounding_are_one_grid():
    rounded, exact = np.array([1.001 * 1e9]), np.array([1001 * 1e6])
    assert rounded != exact
    assert same_grid(rounded, exact)
    assert_allclose(cascade(series(rounded, 25), series(exact, 25)).s[0, 0, 0], 1 / 3)


def test_a_real_offset_between_grids_is_refused():
    with pytest.raises(InputError, match=r"open and short .* differ by up to 100 Hz"):
        common_grid({"open": np.array([1.001e9]), "short": np.array([1.001e9 + 100])})


def test_stretches_of_a_grid_are_named():
    f = np.arange(1, 7) * 1e9
    assert describe_bands(f, np.array([1, 1, 0, 0, 0, 1], bool)) == "1 GHz to 2 GHz, 6 GHz"


def test_a_deep_copy_is_immutable_too():
    twin = copy.deepcopy(Network([1e9], [0.5]))
    assert twin.s.tolist() == [[[0.5]]]
    assert not any(each.flags.writeable for each in (twin.f, twin.s, twin.z0, twin.flagged))


@pytest.mark.parametrize("name", ["comments", "port_labels", "noise"])
def test_a_number_in_the_wrong_place_is_named(name):
    with pytest.raises(InputError, match=name):
        Network([1e9], np.zeros((1, 2, 2)), **{name: 1e-3})
