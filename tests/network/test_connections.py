import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from vnabench import InputError, Network, VnabenchWarning
from vnabench.network import cascade, connect, deembed, loop, select_ports, series, shunt, terminate

TEE = Network([1e9], [np.full((3, 3), 2 / 3) - np.eye(3)])


def joined_z(z, pairs):
    """Join ports by Kirchhoff's laws: equal voltages and opposite currents."""
    inner = [port for pair in pairs for port in pair]
    identity = np.eye(z.shape[-1])
    free = np.delete(identity, inner, axis=1)
    loops = np.stack([identity[i] - identity[j] for i, j in pairs], axis=1)
    return free.T @ (z - z @ loops @ np.linalg.solve(loops.T @ z @ loops, loops.T @ z)) @ free


@pytest.mark.parametrize("other_waves", ["power", "pseudo", "traveling"])
def test_connections_obey_kirchhoff_at_any_references(random_network, waves, other_waves):
    first, second = random_network(4, waves), random_network(3, other_waves)
    z = np.zeros((5, 7, 7), complex)
    z[:, :4, :4], z[:, 4:, 4:] = first.z, second.z
    result = connect(first, second, [(3, 1), (1, 3)])
    assert_allclose(result.z, joined_z(z, [(2, 4), (0, 6)]))
    assert_allclose(result.z0, np.c_[first.z0[:, [1, 3]], second.z0[:, 1]])
    assert result.waves == waves


def test_a_loop_obeys_kirchhoff(random_network, waves):
    network = random_network(6, waves)
    assert_allclose(loop(network, [(5, 2), (1, 6)]).z, joined_z(network.z, [(4, 1), (0, 5)]))


def test_connections_agree_with_scikit_rf(random_network):
    a, b = random_network(3, z0=[50, 60, 70]), random_network(3, z0=[20, 30, 40])
    peer = skrf.network.connect(a.to_skrf(), 1, b.to_skrf(), 2)
    assert_allclose(connect(a, b, [(2, 3)]).s, peer.s, atol=1e-9)


def test_no_pairs_puts_networks_side_by_side(random_network):
    a, b = random_network(2), random_network(1)
    both = connect(a, b, [])
    assert_allclose(both.s[:, :2, :2], a.s)
    assert_allclose(both.s[:, 2], b.s[:, 0] * [0, 0, 1])


def test_a_cascade_multiplies_abcd_matrices(random_network, waves):
    a, b, c = (random_network(2, waves) for _ in range(3))
    assert_allclose(cascade(a, b, c).abcd, a.abcd @ b.abcd @ c.abcd)


def test_a_long_cascade_keeps_its_uncertainty():
    thru = series([1e9], 0).with_uncertainty(1e-6)
    assert_allclose(cascade(*[thru] * 501).covariance[0, 1, 0, 0, 0], 501e-6**2, rtol=1e-5)


def test_a_tee_with_a_poor_load():
    assert_allclose(terminate(TEE, {3: 0.1}).s[0, 0], [-0.2903, 0.7097], atol=5e-5)


def test_numbers_and_networks_as_loads(random_network, waves):
    network = random_network(3, waves)
    assert_allclose(terminate(network, {2: -1}).y, network.y[:, ::2, ::2])
    assert_allclose(terminate(network, {2: np.ones(5)}).z, network.z[:, ::2, ::2])
    assert_allclose(terminate(network, {2: 0}).s, network.s[:, ::2, ::2])
    ends = {3: Network(network.f, -np.ones(5), 75), 1: -1}
    assert_allclose(terminate(network, ends).y, network.y[:, 1:2, 1:2])


@pytest.mark.parametrize("other_waves", ["power", "pseudo"])
def test_deembedding_undoes_a_cascade(random_network, waves, other_waves):
    left, right = random_network(2, other_waves), random_network(2, other_waves)
    device, load = random_network(2, waves), random_network(1, waves)
    assert_allclose(deembed(cascade(left, device, right), left, right).z, device.z)
    assert_allclose(deembed(cascade(device, right), right=right).z, device.z)
    assert_allclose(deembed(cascade(left, load), left).z, load.z)


def test_a_fixture_comes_off_any_port(random_network):
    device, fixture = random_network(3), random_network(2)
    measured = select_ports(connect(device, fixture, [(2, 2)]), [1, 3, 2])
    assert_allclose(deembed(measured, fixtures={2: fixture}).s, device.s)


def test_a_device_that_lets_nothing_through_can_be_deembedded(random_network):
    left, right = random_network(2), random_network(2)
    device = shunt(left.f, 0)
    assert_allclose(deembed(cascade(left, device, right), left, right).s, device.s, atol=1e-12)


def test_a_resonance_that_no_port_feeds_does_no_harm():
    gap = series([0], np.inf)
    assert_allclose(cascade(gap, gap).s[0], np.eye(2))
    assert_allclose(connect(TEE, TEE, [(2, 2), (3, 3)]).s[0], [[0, 1], [1, 0]], atol=1e-12)


def test_a_frequency_without_an_answer_is_flagged_alone():
    amplifier = Network([1e9, 2e9], [[[0, 1], [1, 2]], [[0, 1], [1, 1]]])
    with pytest.warns(VnabenchWarning, match="oscillate at 1 GHz,"):
        ended = terminate(amplifier, {2: 0.5})
    with pytest.warns(VnabenchWarning, match="lets nothing through at 1 GHz,"):
        bare = deembed(Network([1e9, 2e9], [1, 1]), series([1e9, 2e9], [np.inf, 0]))
    for result in (ended, bare):
        assert_allclose(result.s.ravel(), [np.nan, 1])
        assert result.flagged.tolist() == [True, False]


@pytest.mark.filterwarnings("error")
def test_flags_and_gaps_are_carried(random_network):
    a, b = random_network(2, flagged=[1, 0, 0, 0, 0]), random_network(2, flagged=[0, 1, 0, 0, 0])
    holed = b.replace(s=b.s * np.reshape([1, np.nan, 1, 1, 1], (5, 1, 1))).with_uncertainty(0.1)
    result = cascade(a, holed)
    assert result.flagged.tolist() == [True, True, False, False, False]
    assert np.isnan(result.s[1]).all()
    assert np.isfinite(result.covariance[2:]).all()
    assert_allclose(deembed(result, a).s[2:], b.s[2:])


def test_labels_and_noise_are_never_stale(random_network, transistor):
    a, b = random_network(2, port_labels="ab"), random_network(2, port_labels="cd")
    assert cascade(a, b).port_labels == ("a", "d")
    assert terminate(a, {1: 0}).port_labels == ("b",)
    assert cascade(a, random_network(2)).port_labels is None
    pad = series(transistor.f, 10)
    assert cascade(pad, transistor).noise is deembed(transistor, pad).noise is None


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: cascade(TEE, TEE), "network 1 of the cascade is a 3-port"),
        (lambda: cascade(series([1], 0), series([2], 0)), "network 1 and network 2 .* different"),
        (lambda: cascade("a.s2p"), "a Network is needed"),
        (lambda: connect(TEE, TEE, (2, 1)), "list of pairs"),
        (lambda: connect(TEE, TEE, [(1, 4)]), "no port 4"),
        (lambda: loop(TEE, [(1, 1)]), "twice"),
        (lambda: terminate(TEE, {1: 0, 2: 0, 3: 0}), "no port would be left"),
        (lambda: terminate(TEE, {1: 50}), "looks like an impedance"),
        (lambda: terminate(TEE, {1: TEE}), "load on port 1 must be a 1-port"),
        (lambda: terminate(TEE, {1: None}), "one number"),
        (lambda: terminate(TEE, [0]), "by port number"),
        (lambda: deembed(TEE, TEE), "fixture must be a 2-port"),
    ],
)
def test_bad_connections_are_named(work, cause):
    with pytest.raises(InputError, match=cause):
        work()


def test_a_cascade_carries_along_all_that_a_connection_does(random_network):
    left = random_network(2, z0=[50, 75], flagged=[1, 0, 0, 0, 0]).with_uncertainty(0.01)
    right = random_network(2, z0=[75, 30], flagged=[0, 0, 1, 0, 0]).with_uncertainty(0.02)
    chained, connected = cascade(left, right), connect(left, right, [(2, 1)])
    for name in ("s", "z0", "flagged", "covariance"):
        assert_allclose(getattr(chained, name), getattr(connected, name), atol=1e-12)


def test_fixtures_are_given_by_port(random_network):
    with pytest.raises(InputError, match="by port number"):
        deembed(random_network(2), fixtures=[random_network(2)])
