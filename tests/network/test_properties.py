import numpy as np
import pytest
from numpy.testing import assert_allclose

from vnabench import InputError, Network
from vnabench import network as nw

FIGURES = (nw.reciprocity, nw.losslessness, nw.passivity, nw.symmetry)


@pytest.mark.parametrize(
    ("s", "expected"),
    [
        ([[0, 0.5], [0.5, 0]], [0, 0.75, 0.5, 0]),
        ([[0, 0], [2, 0]], [2, 3, 2, 2]),
        ([[0.6, 0.8], [0.8, -0.6]], [0, 0, 1, 1.2]),
        ([[0.7, 0.7], [0.7, 0.7]], [0, 0.98, 1.4, 0]),
        ([[0, 0, 1], [1, 0, 0], [0, 1, 0]], [1, 0, 1, 1]),
        ([[0.5]], [0, 0.75, 0.5, 0]),
    ],
)
def test_figures_of_known_devices(s, expected):
    network = Network([1, 2], [s, np.full(np.shape(s), np.nan)])
    found = np.array([figure(network) for figure in FIGURES])
    assert_allclose(found[:, 0], expected, atol=1e-15)
    assert np.isnan(found[:, 1]).all()


def test_the_figures_judge_the_device_and_not_its_references(waves):
    coil = nw.renormalize(nw.series([1e9], 30j), [20 + 15j, 70 - 40j], waves=waves)
    assert_allclose([figure(coil).item() for figure in FIGURES], [0, 0, 1, 0], atol=1e-14)


def test_imaginary_references_have_figures_too():
    coil = nw.renormalize(nw.series([1e9], 30j), [29j, 57j], waves="traveling")
    assert_allclose([figure(coil).item() for figure in FIGURES], [0, 0, 1, 0], atol=1e-14)


def test_a_hybrid_is_symmetric_in_two_pairs_at_once():
    s = np.array([[0, 1j, 1, 0], [1j, 0, 0, 1], [1, 0, 0, 1j], [0, 1, 1j, 0]]) / 2**0.5
    assert nw.symmetry(Network([1], [s]), (1, 4), (2, 3)) == 0
    assert nw.symmetry(Network([1], [s]), (1, 4)) == pytest.approx(1)


def test_return_loss_and_vswr():
    network = Network([1, 2, 3, 4], [1j / 11, 0, 1.001, np.nan])
    assert_allclose(nw.vswr(network).ravel(), [1.2, 1, np.inf, np.nan])
    assert_allclose(nw.return_loss(network).ravel(), [20.83, np.inf, -0.0087, np.nan], atol=3e-3)


def test_input_impedance(random_network, waves):
    network = random_network(2, waves)
    z, load = network.z, Network.from_z(network.f, np.full(5, 10 + 5j))
    coupling = z[:, 0, 1] * z[:, 1, 0]
    assert_allclose(
        nw.input_impedance(network), z[:, 0, 0] - coupling / (z[:, 1, 1] + network.z0[:, 1])
    )
    assert_allclose(
        nw.input_impedance(network, 2, {1: load}), z[:, 1, 1] - coupling / (z[:, 0, 0] + 10 + 5j)
    )
    assert nw.input_impedance(Network([1], [1])) == np.inf


def test_group_delay_on_an_uneven_grid_is_exact_for_a_chirp():
    f = np.array([1, 1.1, 1.15, 1.4, 1.45]) * 1e9
    delay = nw.group_delay(Network(f, np.exp(-2j * np.pi * (1e-9 * f + 1e-19 * f**2)))).ravel()
    assert_allclose(delay[1:-1], 1e-9 + 2e-19 * f[1:-1])
    assert delay[0] == pytest.approx(1.21e-9, rel=1e-9, abs=0)


def test_group_delay_steps_round_a_gap():
    f = np.arange(1, 9) * 1e8
    s = np.exp(-2j * np.pi * f * 3e-9) * [1, 1, np.nan, 1, 1, 0, 1, 1]
    assert_allclose(nw.group_delay(Network(f, s)).ravel() * 1e9, [3, 3, np.nan, 3, 3, np.nan, 3, 3])
    with pytest.raises(InputError, match="two frequencies"):
        nw.group_delay(Network([1], [1]))
