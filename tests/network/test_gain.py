import numpy as np
import pytest
from numpy.testing import assert_allclose

from vnabench import InputError, Network
from vnabench import network as nw


def test_wus_device_between_a_mismatched_source_and_load():
    s11, s21, s22 = [0.5140, 0.6400, 0.5742] * np.exp(1j * np.radians([135.33, 30.01, 147.94]))
    device = Network([1e10], [[[s11, s21], [s21, s22]]])
    assert nw.insertion_loss(device, 0.2, -0.1j) == pytest.approx(4.18646, abs=5e-6)
    assert nw.phase_shift(device, 0.2, -0.1j) == pytest.approx(36.5575, abs=5e-5)
    assert nw.insertion_loss(device) == pytest.approx(3.87640, abs=5e-6)


def test_the_worked_values_of_a_transistor(transistor):
    high, low = nw.crop(transistor, 2e9, 2e9), nw.crop(transistor, 9e8, 9e8)
    factors = [
        figure(x).item() for x in (high, low) for figure in (nw.stability_k, nw.stability_mu)
    ]
    assert_allclose(factors, [1.037836, 1.030713, 0.739986, 0.786713], atol=5e-7)
    assert nw.maximum_gain(high) == pytest.approx(15.3873, abs=5e-5)
    assert nw.noise_figure(high) == pytest.approx(1.14274, abs=5e-6)
    assert nw.maximum_stable_gain(low) == nw.maximum_gain(low) == pytest.approx(21.8649, abs=5e-5)


def test_gains_are_ratios_of_powers_in_the_circuit(random_network, waves):
    network, zs, zl = random_network(2, waves), 30 + 12j, 80 - 45j
    source, load = (Network.from_z(network.f, np.full(5, z), 60) for z in (zs, zl))
    z = network.z
    i1, i2 = np.linalg.solve(z + np.diag([zs, zl]), [1, 0]).T  # a source of one volt
    in_load, available = np.abs(i2) ** 2 * zl.real, 1 / (4 * zs.real)
    entering = ((1 - zs * i1) * i1.conj()).real
    z_out = z[:, 1, 1] - z[:, 0, 1] * z[:, 1, 0] / (z[:, 0, 0] + zs)
    at_output = np.abs(z[:, 1, 0] / (z[:, 0, 0] + zs)) ** 2 / (4 * z_out.real)
    for found, ratio in [
        (nw.transducer_gain(network, source, load), in_load / available),
        (nw.operating_gain(network, load), in_load / entering),
        (nw.available_gain(network, source), at_output / available),
        (nw.insertion_loss(network, source, load), 1 / np.abs(i2 * (zs + zl)) ** 2),
    ]:
        assert_allclose(10 ** (found / 10), np.where(ratio > 0, ratio, np.nan))


def test_a_conjugate_match_gives_the_maximum_gain(transistor, waves):
    network = nw.renormalize(transistor, [30 + 10j, 70 - 20j], waves=waves)
    source, load = nw.conjugate_match(network)
    stable = nw.stability_k(transistor) > 1
    assert 0 < stable.sum() < stable.size
    assert (source.flagged == ~stable).all()
    assert np.isnan(load.s[~stable]).all()
    seen = nw.input_impedance(network, 1, {2: load})
    assert_allclose(seen[stable], source.z[stable].ravel().conj())
    gain = nw.transducer_gain(network, source, load)
    assert_allclose(gain[stable], nw.maximum_gain(transistor)[stable])


def test_a_unilateral_amplifier():
    amplifier = Network([1], [[[0.5j, 0], [3, 0]]])
    assert nw.stability_k(amplifier) == np.inf
    assert nw.maximum_gain(amplifier) == pytest.approx(10 * np.log10(12))
    assert [end.s.item() for end in nw.conjugate_match(amplifier)] == pytest.approx([-0.5j, 0])


def test_noise_figure_agrees_with_scikit_rf(transistor):
    source = Network.from_z(transistor.f, np.full(transistor.f.size, 30 + 20j))
    expected = transistor.to_skrf().nf(30 + 20j)
    assert_allclose(10 ** (nw.noise_figure(transistor, source) / 10), expected)


def test_a_stability_circle_makes_the_other_port_reflect_fully(transistor):
    for port, circle in enumerate(nw.stability_circles(transistor)):
        s = transistor.s if port else transistor.s[:, ::-1, ::-1]
        ends = np.c_[circle.points(7), circle.center]
        (s11, s12), (s21, s22) = np.moveaxis(s, 0, -1)[..., None]
        seen = np.abs(s11 + s12 * s21 * ends / (1 - s22 * ends))
        assert_allclose(seen[:, :-1], 1)
        assert (circle.stable_inside == (seen[:, -1] < 1)).all()


@pytest.mark.parametrize(
    ("circle", "figure", "reached", "beyond"),
    [
        (nw.available_gain_circle, nw.available_gain, 14, [15.5, 40]),
        (nw.operating_gain_circle, nw.operating_gain, 14, [15.5, 40]),
        (nw.noise_circle, nw.noise_figure, 1.5, [0.5, -30]),
    ],
)
def test_every_point_of_a_circle_gives_its_figure(transistor, circle, figure, reached, beyond):
    network = nw.crop(transistor, 2e9)
    for point in circle(network, reached).points(6)[0]:
        assert figure(network, point) == pytest.approx(reached)
    for level in beyond:
        assert np.isnan(circle(network, level).radius).all()


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: nw.stability_k(Network([1], [0])), "must be a 2-port"),
        (lambda: nw.noise_figure(nw.series([1], 5)), "no noise parameters"),
        (lambda: nw.transducer_gain(nw.series([1], 5), 50), "the source .* impedance"),
        (lambda: nw.stability_circles(nw.series([1], 5, 50 + 1j)), "renormalize"),
    ],
)
def test_bad_arguments_are_named(work, cause):
    with pytest.raises(InputError, match=cause):
        work()
