"""N-port assembly: what is refused, and what must not be."""

import numpy as np
import pytest

from tests.calibration.multiport.bench import (
    MAGIC_TEE,
    TEE,
    F,
    as_networks,
    random_device,
    read_pairs,
    swept,
    vswr_loads,
)
from vnabench import InputError, Network, VnabenchWarning
from vnabench import calibration as cal

PAIRS = read_pairs(random_device(np.random.default_rng(0), 3))
ANY, LOAD = PAIRS[2, 3], Network(F, np.zeros(F.size))


@pytest.mark.parametrize("method", [cal.assemble, cal.assemble_reciprocal])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pairs": {}}, "give the pairs as"),
        ({"pairs": [ANY]}, "give the pairs as"),
        ({"pairs": {(1, 2): ANY, (3, 1): ANY}}, r"pair \(2, 3\) is missing"),
        ({"ports": 4}, r"pairs \(1, 4\), \(2, 4\) and \(3, 4\) are missing"),
        ({"ports": 2}, "names port 3, but the device has 2"),
        ({"ports": 3.5}, "2 to 256 ports"),
        ({"pairs": {(1, 10**9): ANY}}, "2 to 256 ports"),
        *(({"pairs": {key: ANY}}, "not a pair") for key in [(0, 1), (2, 2), "12", (1, 2, 3), 1]),
        ({"pairs": {**PAIRS, (2, 3): LOAD}}, r"pair \(2, 3\) is a 1-port"),
        ({"pairs": {**PAIRS, (2, 3): "a.s2p"}}, "must be a vnabench Network"),
        ({"pairs": {**PAIRS, (2, 3): ANY.replace(f=F + 1e6)}}, "different frequency grids"),
        ({"pairs": {**PAIRS, (2, 3): ANY.replace(z0=75)}}, "port 2 different reference"),
        ({"pairs": {**PAIRS, (2, 3): ANY.replace(s=ANY.s * np.nan)}}, "only NaN"),
        ({"terminations": [0, 0, 0]}, "by port number"),
        ({"terminations": {0: 0.1}}, "the ports are 1 to 3"),
        ({"terminations": {1: 50}}, "not ohms, dB or VSWR"),
        ({"terminations": {1: 1.2}}, "not ohms, dB or VSWR"),
        ({"terminations": {1: np.nan}}, "finite"),
        ({"terminations": {1: None}}, "Network or a number"),
        ({"terminations": {1: ANY}}, "is a 2-port"),
        ({"terminations": {1: LOAD.replace(f=F * 2)}}, "different frequency grids"),
        ({"terminations": {1: LOAD.replace(z0=75)}}, "referred to 50 ohm"),
        ({"reflections": {4: LOAD}}, "the ports are 1 to 3"),
        ({"reflections": {1: ANY}}, "is a 2-port"),
        ({"noise": -1}, "negative"),
        ({"noise": "guess"}, "residuals"),
    ],
)
def test_bad_input_names_its_cause(method, arguments, message):
    with pytest.raises(InputError, match=message):
        method(**{"pairs": PAIRS, **arguments})


def test_one_pair_cannot_estimate_noise():
    with pytest.raises(InputError, match="too few readings"):
        cal.assemble({(1, 2): ANY}, noise="residuals")


@pytest.mark.parametrize("ports", [1, "4", None, True])
def test_connection_order_needs_a_number_of_ports(ports):
    with pytest.raises(InputError, match="2 to 256 ports"):
        cal.connection_order(ports)


@pytest.mark.parametrize("ports", [3, 4, 5])
@pytest.mark.parametrize("copy", [(1, 3), (2, 3), (2, 1)])
def test_a_copy_that_contradicts_the_rest_is_refused(ports, copy):
    pairs = read_pairs(random_device(np.random.default_rng(1), ports))
    with pytest.raises(InputError, match=r"pairs \(1, 2\) and .* the same sweep"):
        cal.assemble({**pairs, copy: pairs[1, 2]})


def test_a_copy_that_shares_its_noise_is_refused():
    pairs = read_pairs(swept(TEE, 20e-12), noise=1e-4, rng=np.random.default_rng(2))
    with pytest.raises(InputError, match=r"pairs \(1, 2\) and \(1, 3\) were given the same sweep"):
        cal.assemble({**pairs, (1, 3): pairs[1, 2]})


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
@pytest.mark.parametrize("device", [TEE, MAGIC_TEE])
@pytest.mark.parametrize("delay", [0, 20e-12, 3e-9])
def test_identical_pairs_of_a_symmetric_device_are_accepted(device, delay):
    s, loads = swept(device, delay), vswr_loads(1).repeat(len(device), axis=1)
    pairs = read_pairs(s, loads)
    assert np.abs(cal.assemble(pairs, as_networks(loads)).network.s - s).max() < 1e-12
    assert np.abs(cal.assemble(pairs).network.s - s).max() > 0.02


def test_one_path_readings_are_pointed_out():
    forward_only = {key: net.replace(s=net.s * [1, 0]) for key, net in PAIRS.items()}
    with pytest.warns(VnabenchWarning) as caught:
        cal.assemble(forward_only)
    assert "one-path" in str(caught[0].message)
