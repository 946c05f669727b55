"""N-port assembly: memory at 16 ports, growth with the points, and the cost of a covariance."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from benchmarks.measure import Row, best_time, costs, megabytes, peak_bytes
from vnabench import Network
from vnabench import calibration as cal

PORTS, NOISE, MOST_BYTES = 16, 1e-4, 2e9
LOADS = np.exp(2.1j * np.arange(PORTS)) / 11
KNOWN = dict(enumerate(LOADS, 1))


def readings(points: int) -> dict[tuple[int, int], Network]:
    """Read a random passive device pair by pair, with loads of VSWR 1.2 and noise."""
    rng, f = np.random.default_rng(0), np.linspace(1e9, 10e9, points)
    s = 0.9 * np.linalg.qr(rng.normal(size=(PORTS, PORTS, 2)) @ [1, 1j]).Q
    pairs = {}
    for kept in map(list, combinations(range(PORTS), 2)):
        idle = np.where(np.isin(range(PORTS), kept), 0, LOADS)
        reading = np.linalg.solve(np.eye(PORTS) - s * idle, s)[np.ix_(kept, kept)]
        noise = NOISE * rng.normal(size=(points, 2, 2, 2)) @ [1, 1j]
        pairs[kept[0] + 1, kept[1] + 1] = Network(f, reading + noise)
    return pairs


def rows() -> Iterator[Row]:
    large, small, few = readings(10_001), readings(1_001), readings(201)
    held = sum(net.s.nbytes for net in large.values())
    for name, known in (("known", KNOWN), ("solved", None)):
        task = f"16-port assembly, {name} loads, 10,001 points"

        def work(pairs=large, known=known):
            return cal.assemble(pairs, known, known is None)

        peak = held + peak_bytes(work)
        yield costs(f"{task}: memory with the readings", peak, "limit", MOST_BYTES, 1, megabytes)
        base = best_time(lambda: work(small), 2)
        yield costs(task, best_time(work, 1), "1,001 points", base, 15)

    def covariance():
        return cal.assemble(few, None, True, noise=NOISE).network.covariance

    task = "16-port covariance, solved loads, 201 points"
    plain = best_time(lambda: cal.assemble(few, None, True), 3)
    # Differences would take two fits for each of the 960 real numbers read at a frequency.
    yield costs(task, best_time(covariance, 1), "plain fit", plain, 100)
    yield costs(f"{task}: memory", peak_bytes(covariance), "limit", MOST_BYTES, 1, megabytes)
