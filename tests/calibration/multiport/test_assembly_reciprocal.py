"""A reciprocal N-port from sliding-short fits, whose signs of S21 are open."""

import numpy as np
import pytest

from tests.calibration.multiport.bench import (
    E_TEE,
    MAGIC_TEE,
    TEE,
    F,
    as_networks,
    coverage,
    gaussian,
    random_device,
    read_pairs,
    rms,
    solved_loads,
    swept,
    vswr_loads,
)
from vnabench import Coax, InputError, Network, VnabenchWarning, Waveguide
from vnabench import calibration as cal

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

DELAYS = np.arange(1, 9) * 12e-12
DEVICES = [(TEE, []), (E_TEE, [(2, 3)]), (MAGIC_TEE, [(2, 4)])]


def scrambled(s, loads, keys=None):
    """The pairs' readings, with a sign of S21 that is random at every frequency."""
    rng, pairs = np.random.default_rng(0), read_pairs(s, loads, keys)
    signs = np.where(np.eye(2), 1, rng.choice([-1, 1], (len(pairs), F.size, 1, 1)))
    return {
        key: Network(F, x.s * sign) for (key, x), sign in zip(pairs.items(), signs, strict=True)
    }


def slid(s, loads, f, noise, rng):
    """Each pair's fit from eight noisy readings of a sliding short."""
    positions, pairs = np.arange(8) * 1.9e-3, {}
    short = -np.exp(-4j * np.pi * f * positions[:, None] / 299792458)
    for key, net in read_pairs(s, loads, cal.connection_order(s.shape[-1]), f=f).items():
        (s11, s12), (s21, s22) = net.s.transpose(1, 2, 0)
        readings = s11 + s12 * s21 * short / (1 - s22 * short) + noise * gaussian(rng, *short.shape)
        pairs[key] = cal.sliding_short([Network(f, x) for x in readings], positions, Coax()).network
    return pairs


def delays_of(pairs):
    return {(i, j): 1.05 * (DELAYS[i - 1] + DELAYS[j - 1]) for i, j in pairs}


def error_but_for_planes(found, truth):
    ports = truth.shape[-1]
    planes = 1 - 2 * (np.arange(2**ports)[:, None] >> np.arange(ports) & 1)
    return min(np.abs(found * np.outer(signs, signs) - truth).max() for signs in planes)


@pytest.mark.parametrize(("device", "inverting"), DEVICES)
@pytest.mark.parametrize("size", [0, 1, 2])
def test_delays_settle_every_sign(device, inverting, size):
    s, loads = swept(device, DELAYS[: len(device)]), size * vswr_loads(len(device))
    pairs = scrambled(s, loads, cal.connection_order(len(device), both_ways=size == 2))
    result = cal.assemble_reciprocal(
        pairs, as_networks(loads), delays=delays_of(pairs), inverting=inverting
    )
    assert np.abs(result.network.s - s).max() < 1e-9
    assert result.sign_settled
    assert not result.warnings


def test_delays_in_a_waveguide():
    guide, lengths = Waveguide("WR-90"), np.array([5e-3, 9e-3, 14e-3])
    turn = np.exp(-guide.gamma(F)[:, None] * lengths)
    s, loads = TEE * turn[:, :, None] * turn[:, None, :], vswr_loads(3)
    pairs = scrambled(s, loads)
    slowness = guide.gamma(F).imag[20] / (2 * np.pi * F[20])
    delays = {(i, j): (lengths[i - 1] + lengths[j - 1]) * slowness for i, j in pairs}
    result = cal.assemble_reciprocal(pairs, as_networks(loads), delays=delays, line=guide)
    assert np.abs(result.network.s - s).max() < 1e-9


@pytest.mark.parametrize("device", [TEE, E_TEE, MAGIC_TEE, 0.7 * MAGIC_TEE])
def test_without_delays_only_the_planes_stay_open(device):
    s, loads = swept(device, DELAYS[: len(device)]), vswr_loads(len(device))
    with pytest.warns(VnabenchWarning, match="half a wavelength") as caught:
        result = cal.assemble_reciprocal(scrambled(s, loads), as_networks(loads))
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert error_but_for_planes(result.network.s, s) < 1e-9
    assert result.device_settled
    assert not result.sign_settled


@pytest.mark.parametrize("device", [E_TEE, MAGIC_TEE, 0.7 * MAGIC_TEE])
def test_the_data_overrule_delays_that_miss_an_inversion(device):
    s, loads = swept(device, DELAYS[: len(device)]), vswr_loads(len(device))
    pairs = scrambled(s, loads)
    result = cal.assemble_reciprocal(pairs, as_networks(loads), delays=delays_of(pairs))
    assert error_but_for_planes(result.network.s, s) < 1e-9
    assert "reversed against its delay" in result.warnings[0]
    assert (result.device_settled, result.sign_settled) == (True, False)


@pytest.mark.parametrize("ports", [4, 5, 6])
def test_passivity_never_settles_on_the_wrong_lossless_device(ports):
    rng, settled = np.random.default_rng(ports), 0
    for _ in range(4):
        unitary = np.linalg.qr(gaussian(rng, ports, ports)).Q
        s, loads = swept(unitary @ unitary.T, DELAYS[:ports]), vswr_loads(ports) / 3
        result = cal.assemble_reciprocal(scrambled(s, loads), as_networks(loads))
        assert error_but_for_planes(result.network.s, s) < 1e-9 or not result.device_settled
        settled += result.device_settled
    assert settled


def test_too_many_open_signs_are_not_called_settled():
    unitary = np.linalg.qr(gaussian(np.random.default_rng(3), 8, 8)).Q
    s = swept(0.3 * unitary @ unitary.T, DELAYS)
    result = cal.assemble_reciprocal(scrambled(s, 0))
    assert not result.device_settled
    assert "and 9 more" in result.warnings[0]


def test_a_lossy_device_without_delays_is_said_to_be_open():
    s, loads = swept(0.4 * TEE, DELAYS[:3]), vswr_loads(3)
    result = cal.assemble_reciprocal(scrambled(s, loads), as_networks(loads))
    assert not result.device_settled
    assert "another device" in result.warnings[0]


def test_signs_that_the_caller_chose_stand_where_nothing_tells():
    s = swept(0.4 * E_TEE, [30e-12, 45e-12, 70e-12])
    assert np.abs(cal.assemble_reciprocal(read_pairs(s)).network.s - s).max() < 1e-12


def test_leakage_that_passes_through_zero_is_followed():
    s, loads = swept(MAGIC_TEE, DELAYS[:4]), vswr_loads(4)
    turn = np.exp(-4j * np.pi * F * DELAYS[2:4, None])
    loads[:, 3] = loads[:, 2] * turn[0] / turn[1] * np.exp(1j * (F - 10.03e9) / 2e9)
    pairs = scrambled(s, loads)
    result = cal.assemble_reciprocal(
        pairs, as_networks(loads), delays=delays_of(pairs), inverting=[(2, 4)]
    )
    assert np.abs(result.network.s - s).max() < 1e-9


@pytest.mark.parametrize("garbage", [np.nan, 40 + 7j, 0.8])
def test_an_isolated_pairs_unseen_s22_spoils_nothing(garbage):
    s = swept(MAGIC_TEE, DELAYS[:4])
    pairs = read_pairs(s)
    for key in (1, 2), (3, 4):
        values = np.where([[0, 0], [0, 1]], garbage, pairs[key].s)
        pairs[key] = Network(F, values, flagged=np.ones(F.size, bool))
    result = cal.assemble_reciprocal(pairs, delays=delays_of(pairs), inverting=[(4, 2)], noise=1e-4)
    assert np.abs(result.network.s - s).max() < 1e-12
    assert not result.flagged.any()
    assert result.sign_settled
    deviation = np.sqrt(result.network.covariance[..., 0, 0])
    assert deviation[:, 1, 1].max() < 1e-4
    assert 0.005 < deviation[:, 0, 1].min() < 0.02


@pytest.mark.parametrize(
    ("device", "inverting", "solve"), [(*x, False) for x in DEVICES] + [(*DEVICES[2], True)]
)
def test_from_noisy_sliding_short_readings(device, inverting, solve):
    f, rng = np.linspace(8e9, 12e9, 1200), np.random.default_rng(1)
    s, loads = swept(device, DELAYS[: len(device)], f), vswr_loads(len(device), f)
    pairs = slid(s, loads, f, 1e-4, rng)
    known = None if solve else as_networks(loads, f)
    options = {"delays": delays_of(pairs), "inverting": inverting}
    result = cal.assemble_reciprocal(pairs, known, solve, **options)
    uncorrected = cal.assemble_reciprocal(pairs, **options)
    assert rms(result.network.s - s) < rms(uncorrected.network.s - s) / 50
    assert rms(solved_loads(result) - loads) < 3e-4
    assert coverage(result.network, s) == pytest.approx(0.95, abs=0.015)
    assert not result.warnings


def test_a_result_that_is_not_passive_is_flagged():
    result = cal.assemble_reciprocal(read_pairs(swept(1.3 * TEE, DELAYS[:3])))
    assert result.flagged.all()
    assert "not passive" in result.warnings[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"delays": 1e-10}, "delays by pair"),
        ({"delays": {(1, 4): 1e-10}}, "ports are 1 to 3"),
        ({"delays": {(1, 2): 100}}, "seconds"),
        ({"inverting": (2, 3)}, "not a pair"),
        ({"inverting": 2}, "by pairs of ports"),
        ({"line": "WR-9"}, "did you mean 'WR-90'"),
        ({"pairs": read_pairs(random_device(np.random.default_rng(2), 3))}, "S12 unlike S21"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        cal.assemble_reciprocal(**{"pairs": read_pairs(swept(TEE)), **arguments})
