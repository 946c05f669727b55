"""N-port assembly: the covariance, against differences and against seeded trials."""

import tracemalloc

import numpy as np
import pytest

from tests.calibration.multiport.bench import (
    HYBRID,
    TEE,
    F,
    as_networks,
    coverage,
    gaussian,
    random_device,
    random_loads,
    read_pairs,
    swept,
    terminated,
    vswr_loads,
)
from vnabench import Network, VnabenchWarning
from vnabench import calibration as cal
from vnabench.network.uncertainty import LOADS, STANDARDS, TRACE_NOISE, Source, Uncertain

TRIALS = np.linspace(8e9, 12e9, 2000)


@pytest.mark.parametrize("noise", [1e-3, "residuals"])
@pytest.mark.parametrize(
    ("device", "known", "size"),
    [(HYBRID, 4, 1), (HYBRID, 0, 1), (HYBRID, 0, 7), (TEE, 3, 7), (TEE, 1, 1)],
)
def test_regions_hold_the_truth_95_times_in_100(device, known, size, noise):
    rng, ports = np.random.default_rng(known), len(device)
    s, loads = swept(device, 20e-12, TRIALS), size * vswr_loads(ports, TRIALS)
    # With every load known, their errors would add to the residuals that stand for the noise.
    spread = 0 if noise == "residuals" and known == ports else 3e-3
    stated = as_networks(loads + spread * gaussian(rng, *loads.shape), TRIALS)
    given = {port: stated[port].with_uncertainty(spread, LOADS) for port in range(1, known + 1)}
    pairs = read_pairs(s, loads, f=TRIALS, noise=1e-3, rng=rng)
    result = cal.assemble(pairs, given, True, noise=noise)
    assert coverage(result.network, s) == pytest.approx(0.95, abs=0.015)
    assert set(result.network.budget) == ({TRACE_NOISE, LOADS} if known else {TRACE_NOISE})
    assert not result.warnings
    if known < ports:
        last = result.terminations[ports]
        assert coverage(last, loads[:, -1, None, None]) == pytest.approx(0.95, abs=0.015)


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
@pytest.mark.parametrize("solve", [False, True])
def test_a_source_shared_by_all_inputs_moves_the_result_as_predicted(solve):
    rng, source = np.random.default_rng(1), Source(STANDARDS)
    s, loads = random_device(rng, 4), random_loads(rng, 4, 0.5)
    inputs = read_pairs(s, loads, [*cal.connection_order(4), (2, 1)])
    inputs |= {(3,): Network(F, terminated(s, loads, (3,)))}
    inputs |= {port: x for port, x in as_networks(loads).items() if port == 1 or not solve}
    terms = {key: 1e-7 * gaussian(rng, 1, *net.s.shape) for key, net in inputs.items()}

    def assembled(change):
        given = {key: Network(F, change(net.s, terms[key])) for key, net in inputs.items()}
        extra = {3: given.pop((3,))}
        known = {port: given.pop(port) for port in range(1, 5) if port in given}
        return cal.assemble(given, known, solve, reflections=extra)

    linear = assembled(lambda value, term: Uncertain(value, {source: term}))
    moved = assembled(lambda value, term: value + term[0])
    for before, after in [
        (linear.network, moved.network),
        (linear.terminations[4], moved.terminations[4]),
    ]:
        assert np.abs(after.s - before.s - before.uncertain.terms[source][0]).max() < 2e-9


def test_a_noisier_connection_counts_for_less():
    rng, s = np.random.default_rng(2), swept(TEE, f=TRIALS)
    pairs = {
        key: read_pairs(s, 0, [key], f=TRIALS, noise=sigma, rng=rng)[key].with_uncertainty(sigma)
        for key, sigma in {(1, 2): 1e-2, (1, 3): 1e-3, (2, 3): 1e-3}.items()
    }
    result = cal.assemble(pairs)
    assert np.std((result.network.s - s)[:, 0, 0].real) == pytest.approx(1e-3, rel=0.06)
    assert coverage(result.network, s) == pytest.approx(0.95, abs=0.015)
    assert not result.warnings


def test_a_reading_without_uncertainty_is_named():
    pairs = read_pairs(swept(TEE))
    pairs = {key: x if key == (1, 3) else x.with_uncertainty(1e-3) for key, x in pairs.items()}
    with pytest.warns(VnabenchWarning, match=r"leaves out pair \(1, 3\)"):
        cal.assemble(pairs)


def test_sixteen_ports_do_not_hold_all_their_terms_at_once(monkeypatch):
    monkeypatch.setattr("vnabench.network.uncertainty._KEPT_BYTES", 0)
    f = F[:20]
    s = random_device(np.random.default_rng(3), 16, f.size)
    network = cal.assemble(read_pairs(s, f=f), noise=1e-3).network
    tracemalloc.start()
    variance = network.covariance[..., 0, 0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.allclose(variance, 1e-6 * np.where(np.eye(16), 1 / 15, 1), rtol=1e-9, atol=0)
    assert peak < 120 * 8 * s.nbytes / 5
