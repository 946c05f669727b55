"""N-port assembly: recovery of the device and of its loads."""

from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

import vnabench as vb
from tests.calibration.multiport.bench import (
    HYBRID,
    MAGIC_TEE,
    TEE,
    F,
    as_networks,
    circulator,
    gaussian,
    random_device,
    random_loads,
    read_pairs,
    rms,
    solved_loads,
    swept,
    terminated,
    vswr_loads,
)
from vnabench import Network, VnabenchWarning
from vnabench import calibration as cal

weak_ports = pytest.mark.filterwarnings("ignore:.*(poorly determined|magnifies)")


def shuffled_keys(rng, ports):
    keys = rng.permuted(rng.permutation(list(combinations(range(1, ports + 1), 2))), axis=1)
    return [tuple(key) for key in keys]


def warned(pattern, *arguments, **options):
    with pytest.warns(VnabenchWarning) as caught:
        result = cal.assemble(*arguments, **options)
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert pattern in " ".join(result.warnings)
    return result


@pytest.mark.parametrize("ports", range(2, 9))
@pytest.mark.parametrize("size", [0, 0.09, 0.7, 1])
def test_known_loads_in_any_order_of_ports(ports, size):
    rng = np.random.default_rng(ports)
    s, loads = random_device(rng, ports), random_loads(rng, ports, size)
    pairs = read_pairs(s, loads, shuffled_keys(rng, ports))
    result = cal.assemble(pairs, as_networks(loads) if size else None)
    assert np.abs(result.network.s - s).max() < 1e-12
    assert result.residual.max() < 1e-12
    assert not result.flagged.any()
    assert not result.warnings
    assert result.suspect is None
    assert result.network.covariance is None
    assert np.array_equal(solved_loads(result), loads)


@weak_ports
@pytest.mark.parametrize("ports", range(3, 9))
@pytest.mark.parametrize("size", [0, 0.09, 0.6, 1])
def test_unknown_loads_however_far_from_matched(ports, size):
    rng = np.random.default_rng(ports)
    s, loads = random_device(rng, ports), random_loads(rng, ports, size)
    known = {2: Network(F, loads[:, 1])} if ports == 3 else None
    result = cal.assemble(read_pairs(s, loads, shuffled_keys(rng, ports)), known, True)
    assert np.abs(result.network.s - s).max() < 1e-9
    assert np.abs(solved_loads(result) - loads).max() < 1e-6


def test_opens_and_shorts_as_numbers_and_a_port_left_perfect():
    s = random_device(np.random.default_rng(1), 4)
    result = cal.assemble(read_pairs(s, np.array([1, -1, 0, -1])), {1: 1, 2: -1, 4: -1})
    assert np.abs(result.network.s - s).max() < 1e-12


def test_tee_whose_idle_load_reflects_a_tenth():
    reading = Network([1e9], [[[-0.2903, 0.7097], [0.7097, -0.2903]]])
    pairs = dict.fromkeys([(1, 2), (1, 3), (2, 3)], reading)
    result = cal.assemble(pairs, dict.fromkeys([1, 2, 3], 0.1))
    assert np.abs(result.network.s - TEE).max() < 1e-4


def test_twelve_port_pairs_are_placed_by_number():
    s = random_device(np.random.default_rng(2), 12)
    given = [(1, 11), (11, 1), (1, 2), (2, 12)]
    with pytest.raises(vb.InputError, match=r"pairs \(1, 3\), \(1, 4\).* 51 more are missing"):
        cal.assemble(read_pairs(s, 0, given))
    pairs = read_pairs(s, 0, [*given, *combinations(range(1, 13), 2)])
    assert np.abs(cal.assemble(pairs).network.s - s).max() < 1e-14


def test_both_orders_of_a_pair_are_averaged():
    rng = np.random.default_rng(3)
    s, f = random_device(rng, 3, 2000), np.arange(1, 2001) * 1e6
    pairs = read_pairs(s, 0, list(permutations([1, 2, 3], 2)), f=f, noise=1e-3, rng=rng)
    result = cal.assemble(pairs)
    error = result.network.s - s
    assert rms(error[:, 0, 1]) == pytest.approx(1e-3, rel=0.05)
    assert rms(error[:, 0, 0]) == pytest.approx(1e-3 / 2**0.5, rel=0.05)
    assert rms(result.residual) == pytest.approx(1e-3 * 2**0.5, rel=0.05)


@pytest.mark.parametrize("device", [MAGIC_TEE, HYBRID])
def test_isolated_pairs_do_not_hide_the_loads_of_ideal_four_ports(device):
    s, loads = swept(device), vswr_loads(4)
    result = cal.assemble(read_pairs(s, loads), solve_terminations=True)
    assert np.abs(result.network.s - s).max() < 1e-9
    assert np.abs(solved_loads(result) - loads).max() < 1e-9


@pytest.mark.parametrize("solve", [False, True])
def test_noisy_magic_tee_reaches_the_cramer_rao_bound(solve):
    rng, f, noise = np.random.default_rng(4), np.arange(1, 2001) * 1e6, 1e-4
    loads = vswr_loads(4)[0]

    def readings(x):
        s, g = x[:16].reshape(1, 4, 4), x[16:] if solve else loads
        return np.ravel([terminated(s, g, key) for key in combinations(range(1, 5), 2)])

    truth = np.append(MAGIC_TEE, loads if solve else []).astype(complex)
    slopes = np.array([readings(truth + x) - readings(truth) for x in 1e-7 * np.eye(truth.size)])
    variances = np.linalg.inv(slopes.conj() @ slopes.T / 1e-14).diagonal().real[:16]
    s = swept(MAGIC_TEE, f=f)
    pairs = read_pairs(s, loads, f=f, noise=noise, rng=rng)
    error = rms(
        cal.assemble(pairs, None if solve else dict(enumerate(loads, 1)), solve).network.s - s
    )
    assert error == pytest.approx(noise * np.sqrt(2 * variances.mean()), rel=0.02)
    assert rms(warned("Perfect loads were assumed", pairs).network.s - s) > 20 * error


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("device", [TEE, circulator(3)])
def test_three_port_with_no_known_load_invents_nothing(device, noise):
    s = swept(device, [10e-12, 30e-12, 70e-12])
    pairs = read_pairs(s, vswr_loads(3), noise=noise, rng=np.random.default_rng(5))
    result = warned("one equation short", pairs, solve_terminations=True)
    assert np.isnan(solved_loads(result)).all()
    assert result.flagged.all()
    assert np.isinf(result.conditioning).all()
    assert not (np.abs(result.network.s - s) > 5 * noise + 1e-6).any()


@weak_ports
@pytest.mark.parametrize("port", [1, 2, 3])
def test_one_reflection_supplies_a_three_ports_missing_equation(port):
    rng = np.random.default_rng(6)
    s, loads = random_device(rng, 3), random_loads(rng, 3, 0.5)
    extra = {port: Network(F, terminated(s, loads, (port,)))}
    result = cal.assemble(read_pairs(s, loads), solve_terminations=True, reflections=extra)
    assert np.abs(result.network.s - s).max() < 1e-9
    assert np.abs(solved_loads(result) - loads).max() < 1e-6


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_loads_of_isolated_ports_are_open_and_the_device_is_not(noise):
    switch = np.array([[0.1, 0.9, 0, 0], [0.9, 0.1, 0, 0], [0, 0, 0.5, 0], [0, 0, 0, 0.2]])
    s, loads = swept(switch, 20e-12), vswr_loads(4)
    pairs = read_pairs(s, loads, noise=noise, rng=np.random.default_rng(7))
    result = warned("not determined on ports 3 and 4", pairs, solve_terminations=True)
    assert np.isnan(solved_loads(result)[:, 2:]).all()
    assert result.terminations[3].flagged.all()
    assert np.abs(solved_loads(result) - loads)[:, :2].max() < 7 * noise + 1e-9
    assert np.abs(result.network.s - s).max() < 7 * noise + 1e-9
    assert not result.flagged.any()


def test_circulator_needs_one_load():
    s, loads = swept(circulator(3), 20e-12), vswr_loads(3)
    result = cal.assemble(read_pairs(s, loads), {1: Network(F, loads[:, 0])}, True)
    assert np.abs(result.network.s - s).max() < 1e-9
    assert (result.conditioning > 10).all()


def test_unknown_shorts_on_a_lossless_device_are_ambiguous():
    pairs = read_pairs(swept(HYBRID, [0, 30e-12, 60e-12, 90e-12]), -1)
    result = warned("Two sets of loads", pairs, solve_terminations=True)
    assert result.flagged.all()
    assert np.isnan(result.network.s).all()


def test_a_known_short_that_resonates_tells_nothing_of_the_other_loads():
    f = np.linspace(8e9, 12e9, 400)
    s = swept(TEE, [0, 30e-12, 60e-12], f)
    pairs = read_pairs(s, -1, f=f, noise=1e-3, rng=np.random.default_rng(15))
    assert warned("Two sets of loads", pairs, {1: -1}, True).flagged.all()


def test_resonance_with_opens_is_flagged_and_spoils_no_neighbour():
    s = swept(TEE, [0, 50e-12, 100e-12])
    s[20] = TEE
    result = warned("resonates", read_pairs(s, 1), dict.fromkeys([1, 2, 3], 1))
    assert np.flatnonzero(result.flagged).tolist() == [20]
    assert np.isnan(result.network.s[20]).all()
    assert np.abs(result.network.s - s)[~result.flagged].max() < 1e-10


def test_conditioning_follows_the_true_noise_gain_near_resonances():
    f = np.linspace(8e9, 12e9, 200)
    pairs = read_pairs(swept(TEE, [13e-12, 50e-12, 110e-12], f), -1, f=f)
    result = warned("resonates", pairs, dict.fromkeys([1, 2, 3], -1), noise=1e-6)
    gain = np.sqrt(result.network.covariance[..., 0, 0].max(axis=(1, 2))) / 1e-6
    assert gain.max() > 30
    assert (np.abs(np.log(result.conditioning / gain)) < np.log(3)).all()


@pytest.mark.parametrize("solve", [False, True])
def test_nan_and_flags_stay_at_their_frequencies(solve):
    s, loads = swept(HYBRID, 20e-12), vswr_loads(4)
    pairs = read_pairs(s, loads)
    broken = pairs[2, 3].s.copy()
    broken[5], broken[7, 1, 1] = np.nan, np.nan
    pairs[2, 3] = Network(F, broken, flagged=np.arange(F.size) == 9)
    result = warned("pair (2, 3)", pairs, None if solve else as_networks(loads), solve)
    assert np.flatnonzero(result.flagged).tolist() == [5, 9]
    assert np.isnan(result.network.s[5]).all()
    assert np.isnan(result.residual[5])
    assert np.delete(np.abs(result.network.s - s), 5, axis=0).max() < 1e-9


def test_one_corrupt_point_is_flagged_alone():
    rng, s, loads = np.random.default_rng(13), swept(HYBRID, 20e-12), vswr_loads(4)
    pairs = read_pairs(s, loads, noise=1e-3, rng=rng)
    clean, corrupt = cal.assemble(pairs, solve_terminations=True), pairs[1, 2].s.copy()
    corrupt[5] += [[0.7, 0], [0, -0.6j]]
    result = warned("8.5 GHz", {**pairs, (1, 2): Network(F, corrupt)}, solve_terminations=True)
    assert np.flatnonzero(result.flagged).tolist() == [5]
    assert np.abs(result.network.s - clean.network.s)[~result.flagged].max() < 1e-14


def test_power_waves_at_a_complex_reference():
    rng, z0, impedance = np.random.default_rng(14), 40 + 15j, 70 - 20j
    z = 100 * np.eye(3) + 20 * gaussian(rng, F.size, 3, 3)
    y = np.linalg.inv(z)
    pairs = {}
    for key in combinations([1, 2, 3], 2):
        kept = np.isin([1, 2, 3], key)
        loaded = np.linalg.inv(y + np.diag(~kept) / impedance)
        pairs[key] = Network.from_z(F, loaded[:, kept][:, :, kept], z0)
    load = Network.from_z(F, np.full(F.size, impedance), np.conj(z0))
    result = cal.assemble(pairs, dict.fromkeys([1, 2, 3], load))
    assert np.abs(result.network.z - z).max() < 1e-9


def test_each_port_keeps_its_reference():
    s, z0 = random_device(np.random.default_rng(8), 3), np.array([50, 75, 100])
    pairs = {key: x.replace(z0=z0[np.array(key) - 1]) for key, x in read_pairs(s).items()}
    result = cal.assemble(pairs)
    assert (result.network.z0 == z0).all()
    assert (result.terminations[2].z0 == 75).all()


@pytest.mark.parametrize(("ports", "solve"), [(3, False), (4, False), (4, True), (7, False)])
def test_the_odd_connection_is_named(ports, solve):
    rng = np.random.default_rng(9)
    s = swept(random_device(rng, ports, 1)[0] * 0.6 + 0.3 * circulator(ports), 20e-12)
    loads, keys = vswr_loads(ports), shuffled_keys(rng, ports)
    pairs = read_pairs(s, loads, keys, noise=1e-3, rng=rng)
    pairs[keys[1]] = Network(F, pairs[keys[1]].s + 0.03 * gaussian(rng, 2, 2))
    result = warned("odd one out", pairs, None if solve else as_networks(loads), solve)
    assert result.suspect == keys[1]


def test_a_fault_that_two_connections_explain_names_both():
    rng = np.random.default_rng(10)
    pairs = read_pairs(swept(TEE, 20e-12), noise=1e-3, rng=rng)
    pairs[1, 2] = Network(F, pairs[1, 2].s + np.diag([0.05, 0]))
    result = warned("cannot tell which", pairs)
    assert result.suspect is None
    assert "(1, 2)" in result.warnings[0]
    assert "(1, 3)" in result.warnings[0]


@pytest.mark.parametrize("noise", [None, 1e-3, "residuals"])
def test_clean_readings_raise_no_alarm(noise):
    rng = np.random.default_rng(11)
    for trial in range(30):
        f, device = F[: (1, 5, 41)[trial % 3]], (TEE, HYBRID)[trial % 2]
        loads = vswr_loads(len(device), f)
        pairs = read_pairs(swept(device, 20e-12, f), loads, f=f, noise=1e-3, rng=rng)
        assert not cal.assemble(pairs, as_networks(loads, f), noise=noise).warnings


def test_a_stated_noise_reveals_loads_that_are_nearly_perfect():
    rng = np.random.default_rng(12)
    pairs = read_pairs(swept(TEE), vswr_loads(3) / 30, noise=1e-4, rng=rng)
    warned("Perfect loads were assumed on ports 1, 2 and 3", pairs, noise=1e-4)


@pytest.mark.parametrize("ports", range(2, 10))
@pytest.mark.parametrize("both_ways", [False, True])
def test_connection_order_moves_one_cable_at_a_time(ports, both_ways):
    order = cal.connection_order(ports, both_ways=both_ways)
    every = (permutations if both_ways else combinations)(range(1, ports + 1), 2)
    assert sorted(key if both_ways else tuple(sorted(key)) for key in order) == list(every)
    moves = [(a[0] != b[0]) + (a[1] != b[1]) for a, b in pairwise(order)]
    assert moves == [2 if ports == 2 else 1] * (len(order) - 1)


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
def test_nanovna_hybrid(data):
    folder = data / "nanovna-hybrid-4port"
    raw = {path.stem: vb.read(path) for path in folder.glob("*.s2p")}
    standards = [raw[f"cal_{name}_raw"] for name in ("short", "open", "match")]
    f = standards[0].f
    ideals = [Network(f, np.full(f.size, value)) for value in (-1, 1, 0)]
    port1 = cal.one_port([Network(f, x.s[:, 0, 0]) for x in standards], ideals)
    calibration = cal.one_path(port1=port1, thru=raw["cal_thru_raw"])
    pairs = {
        (i, j): calibration.correct(raw[f"dut_raw_{j}{i}"], raw[f"dut_raw_{i}{j}"])
        for i, j in combinations(range(1, 5), 2)
    }
    result = cal.assemble(pairs)
    at, band = np.searchsorted(f, 1.5e9), (f >= 1.1e9) & (f <= 1.9e9)
    column = result.network.s[at, :, 0]
    decibels = 20 * np.log10(np.abs(column))
    assert decibels == pytest.approx([-26.27, -3.143, -3.492, -26.09], abs=0.006)
    assert np.angle(column[1:3], deg=True) == pytest.approx([-94.23, 175.90], abs=0.006)
    assert result.residual[band].max() < 0.012
    assert "Perfect loads were assumed" in result.warnings[-1]

    solved = cal.assemble(pairs, solve_terminations=True)
    assert not solved.flagged.any()
    assert np.abs(solved_loads(solved)[at]).max() < 0.02
    assert rms(result.residual[band]) == pytest.approx(0.0058, abs=1e-4)
    assert rms(solved.residual[band]) == pytest.approx(0.0033, abs=1e-4)
