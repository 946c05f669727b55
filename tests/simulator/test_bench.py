"""The bench's physics and its built-in devices, against closed forms and scikit-rf."""

import numpy as np
import pytest
import skrf

import vnabench as vb
from vnabench.errors import InputError
from vnabench.simulator import devices
from vnabench.simulator.bench import Attached, Bench, Route

F = np.linspace(1e9, 2e9, 11)
GRID = skrf.Frequency.from_f(F, unit="Hz")


def peer(s):
    return skrf.Network(frequency=GRID, s=s)


def constant(s):
    return lambda f: np.tile(np.array(s, complex), (f.size, 1, 1))


def built_in(name, **options):
    return devices.built_in(name, centre=1.5e9, **options)(F)


def raw_of(bench, response):
    bench.connect_function(response)
    return bench.raw(F)


def test_scikit_rf_calibrates_the_raw_data_with_twelve_terms():
    standards = [constant(np.eye(2) * x) for x in (-1, 1, 0)] + [constant([[0, 1], [1, 0]])]
    bench, device = Bench(), devices.lopsided(2)
    solt = skrf.calibration.SOLT(
        [peer(raw_of(bench, x)) for x in standards], [peer(x(F)) for x in standards]
    )
    raw = raw_of(bench, device)
    assert np.abs(raw - device(F)).max() > 0.1
    np.testing.assert_allclose(solt.apply_cal(peer(raw)).s, device(F), atol=1e-12)


def test_the_switch_terms_are_those_of_an_eight_term_model():
    standards = [constant(np.eye(2) * x) for x in (-1, 1, 0)] + [constant([[0, 1], [1, 0]])]
    bench, device = Bench(), devices.lopsided(2)
    reverse, forward = bench.expected_switch_terms(F).T
    calibration = skrf.calibration.EightTerm(
        [peer(raw_of(bench, x)) for x in standards],
        [peer(x(F)) for x in standards],
        switch_terms=(peer(forward), peer(reverse)),
    )
    corrected = calibration.apply_cal(peer(raw_of(bench, device)))
    np.testing.assert_allclose(corrected.s, device(F), atol=1e-12)
    a, b = bench.waves(F)
    np.testing.assert_allclose([a[:, 1, 0] / b[:, 1, 0], a[:, 0, 0]], [forward, F * 0 + 1])


def test_the_sliding_short_follows_its_stage():
    bench, device = Bench(), devices.lopsided(2)
    bench.connect(Attached(device, {1: 1}, slider=2))
    bench.move_short(0.037)
    (s11, s12), (s21, s22) = device(F).transpose(1, 2, 0)
    g = -np.exp(-2j * 2 * np.pi * F / 299_792_458 * 0.037)
    seen = bench.corrected(F)
    np.testing.assert_allclose(seen[:, 0, 0], s11 + s12 * s21 * g / (1 - s22 * g))
    np.testing.assert_allclose(seen[:, 1], np.tile([0, 1], (F.size, 1)))


def test_loads_on_idle_ports_and_crossed_cables():
    device, load = devices.lopsided(3), devices.reflecting(0.3j, 1e-10)
    bench = Bench()
    bench.connect(Attached(device, {1: 2, 2: 1}, {3: load}))
    expected = skrf.network.connect(peer(device(F)), 2, peer(load(F)), 0).s
    np.testing.assert_allclose(bench.corrected(F), expected[:, ::-1, ::-1], atol=1e-12)


def test_a_switch_chooses_the_cables_and_ends_the_others():
    device, load = devices.lopsided(3), devices.reflecting(0.2)
    routes = [Route({"A": 1}, (1, 2)), Route({"A": 2}, (2, 3))]
    bench = Bench(routes=routes, switch_loads=dict.fromkeys((1, 2, 3), load))
    bench.connect(Attached(device, {1: 1, 2: 2, 3: 3}))
    bench.set_switch({"A": 2})
    s = device(F)
    expected = s[:, 1:, 1:] + 0.2 * s[:, 1:, :1] * s[:, :1, 1:] / (1 - 0.2 * s[:, :1, :1])
    np.testing.assert_allclose(bench.corrected(F), expected, atol=1e-12)
    bench.set_switch({"A": 3})
    np.testing.assert_allclose(bench.corrected(F), constant(np.eye(2))(F))


@pytest.mark.parametrize("averages", [1, 16])
def test_noise_has_its_stated_size_in_each_part(averages):
    f, bench = np.linspace(1e9, 2e9, 2000), Bench(noise=1e-3)
    noise = bench.raw(f, averages) - bench.expected(f)
    spreads = np.array([noise.real.std(), noise.imag.std()]) * np.sqrt(averages)
    np.testing.assert_allclose(spreads, 1e-3, rtol=0.04)


def test_a_seed_fixes_the_noise_and_no_two_sweeps_are_alike():
    first, again = Bench(noise=1e-3, seed=4), Bench(noise=1e-3, seed=4)
    sweep = first.raw(F)
    assert np.array_equal(sweep, again.raw(F))
    assert not np.array_equal(sweep, first.raw(F))


def test_drift_turns_a_transmission_by_both_cables():
    bench = Bench(constant([[0, 0], [0.5, 0]]), drift=1.5)
    before, after = bench.raw(F), bench.raw(F)
    np.testing.assert_allclose(np.angle(after[:, 1, 0] / before[:, 1, 0], deg=True), -3)


@pytest.mark.parametrize("name", sorted(set(devices.BUILT_IN) - {"attenuator", "mismatch"}))
def test_junctions_are_lossless_and_all_but_one_reciprocal(name):
    network = peer(built_in(name, delay=70e-12))
    assert network.is_lossless()
    assert network.is_reciprocal() == (name != "circulator")


def test_what_each_junction_is_known_for():
    e_plane, h_plane, magic, hybrid, circulator = (
        built_in(name)[0]
        for name in ("e-plane-tee", "h-plane-tee", "magic-tee", "hybrid", "circulator")
    )
    assert [e_plane[0, 2] / e_plane[1, 2], h_plane[0, 2] / h_plane[1, 2]] == [-1, 1]
    assert [magic[0, 2] / magic[1, 2], magic[0, 3] / magic[1, 3]] == [1, -1]
    assert magic[0, 1] == magic[2, 3] == hybrid[3, 0] == e_plane[2, 2] == h_plane[2, 2] == 0
    assert hybrid[1, 0] / hybrid[2, 0] == 1j
    assert circulator[1, 0] == circulator[2, 1] == circulator[0, 2] == 1


def test_the_iris_is_a_shunt_inductance():
    inductance = 50 / 1.5 / (2 * np.pi * 1.5e9)
    expected = skrf.media.DefinedGammaZ0(GRID, z0=50).shunt_inductor(inductance)
    np.testing.assert_allclose(built_in("iris"), expected.s, atol=1e-9)


def test_attenuation_phase_and_delay():
    s21 = built_in("attenuator", attenuation=20, phase=90, delay=1e-9)[:, 1, 0]
    np.testing.assert_allclose(s21, -0.1j * np.exp(-2j * np.pi * F * 1e-9))
    np.testing.assert_allclose(np.abs(built_in("attenuator")[:, 1, 0]) ** 2, 0.1)
    np.testing.assert_allclose(np.angle(built_in("phase-shifter")[:, 1, 0], deg=True), -45)


def test_a_file_is_interpolated_but_never_extrapolated():
    line, f = devices.reflecting(0.9, 0.5e-9), np.linspace(0.9e9, 2.1e9, 31)
    response = devices.tabulated(vb.Network(f, line(f)))
    np.testing.assert_allclose(response(F), line(F), atol=1e-5)
    with pytest.raises(InputError, match="does not cover the sweep"):
        response(2 * F)
