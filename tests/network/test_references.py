import numpy as np
import pytest
from numpy.testing import assert_allclose

from vnabench import Coax, InputError, Network, Waveguide
from vnabench.network import cascade, move_planes, noise_figure, renormalize, transmission_line


def test_a_thru_at_unequal_references():
    thru = renormalize(Network([1e9], [[[0, 1], [1, 0]]]), [50, 75])
    assert_allclose(thru.s[0], [[0.2, 0.9798], [0.9798, -0.2]], atol=5e-6)


def test_a_short_on_a_complex_reference():
    short = Network([1e9], [-1])
    power, pseudo = (renormalize(short, 50 + 50j, waves=kind) for kind in ("power", "pseudo"))
    assert (power.s.item(), pseudo.s.item()) == pytest.approx((1j, -1))
    assert (power.waves, pseudo.waves) == ("power", "pseudo")
    assert [renormalize(x, 50).s.item() for x in (power, pseudo)] == pytest.approx([-1, -1])


@pytest.mark.parametrize("new_waves", ["power", "pseudo", "traveling"])
def test_the_device_stays_the_same(random_network, waves, new_waves):
    network = random_network(3, waves)
    changed = renormalize(network, [10 - 4j, 50, 300 + 90j], waves=new_waves)
    assert_allclose(changed.z, network.z, rtol=1e-10)


def test_renormalising_agrees_with_scikit_rf(random_network, waves):
    network = random_network(2, waves)
    peer = network.to_skrf()
    peer.renormalize(25 + 10j, s_def=waves)
    assert_allclose(renormalize(network, 25 + 10j).s, peer.s, atol=1e-9)


@pytest.mark.parametrize("z0", [75, 30 + 20j])
def test_noise_follows_the_reference(transistor, z0):
    source = Network(transistor.f, np.full(transistor.f.size, 0.3j))
    changed = renormalize(transistor, z0)
    assert_allclose(noise_figure(changed, source), noise_figure(transistor, source))
    assert move_planes(transistor, delays=[1e-12, 0]).noise is None


def test_a_plane_moved_outwards_adds_delay():
    moved = move_planes(Network([1e9], np.ones((1, 2, 2))), delays=[50e-12, 125e-12])
    assert_allclose(np.angle(moved.s[0], deg=True), [[-36, -63], [-63, -90]])


def test_moving_a_plane_is_adding_a_line_of_the_references_impedance(random_network, waves):
    network, line = random_network(2, waves), Coax(2, loss_tangent=0.01)
    section = transmission_line(network.f, 0.03, line, z0=network.z0[:, [0, 0]])
    moved = move_planes(network, [0.03, 0], line)
    assert_allclose(moved.z, cascade(section, network).z)
    assert_allclose(move_planes(moved, [-0.03, 0], line).s, network.s)


def test_a_quarter_of_a_guide_wavelength_turns_a_short_into_an_open():
    moved = move_planes(Network([10e9], [-1]), 39.70712e-3 / 4, Waveguide("WR-90"))
    assert moved.s.item() == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"lengths": [1, 1]}, {"delays": 1e-9}])
def test_moves_that_are_not_clear_are_refused(random_network, options):
    with pytest.raises(InputError, match="give"):
        move_planes(random_network(2), **options)
