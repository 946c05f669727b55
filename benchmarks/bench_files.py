"""Reading and writing a four-port Touchstone file, and cascading, beside scikit-rf."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import skrf

import vnabench as vb
from benchmarks.measure import Row, best_time, costs, faster, megabytes, peak_bytes
from vnabench.network import cascade, select_ports

POINTS = 10_001
MANY_POINTS = 100_001
# Ten times the work, with room for a noisy clock and a colder cache.
LINEAR = 15


def _network(points: int) -> vb.Network:
    parts = np.random.default_rng(1).uniform(-0.3, 0.3, (2, points, 4, 4))
    return vb.Network(np.linspace(1e9, 21e9, points), parts[0] + 1j * parts[1])


def rows() -> Iterator[Row]:
    small, large = _network(POINTS), _network(MANY_POINTS)
    peer = small.to_skrf()
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs, long = (Path(folder, f"{name}.s4p") for name in ("ours", "theirs", "long"))

        task = "Touchstone, 4 ports, 10,001 points"
        writing = best_time(lambda: vb.write(small, ours), 9)
        peer_writing = best_time(lambda: peer.write_touchstone(theirs), 3)
        yield faster(f"Write {task}", writing, "scikit-rf", peer_writing, 10)

        # Both read scikit-rf's file, so that neither profits from a layout of its own.
        reading = best_time(lambda: vb.read(theirs), 9)
        peer_reading = best_time(lambda: skrf.Network().read_touchstone(theirs))
        yield faster(f"Read {task}", reading, "scikit-rf", peer_reading, 4)

        task, base = "Touchstone, 100,001 points", "10,001 points"
        long_writing = best_time(lambda: vb.write(large, long), 3)
        yield costs(f"Write {task}", long_writing, base, writing, LINEAR)
        own_reading = best_time(lambda: vb.read(ours), 9)
        yield costs(f"Read {task}", best_time(lambda: vb.read(long), 3), base, own_reading, LINEAR)
        memory = [peak_bytes(lambda path=path: vb.read(path)) for path in (long, ours)]
        yield costs(f"Memory to read {task}", memory[0], base, memory[1], 11, megabytes)

    ours_two = select_ports(small, [1, 2])
    peer_two = ours_two.to_skrf()
    joining = best_time(lambda: cascade(ours_two, ours_two), 15)
    peer_joining = best_time(lambda: peer_two**peer_two, 15)
    yield faster("Cascade, 2 ports, 10,001 points", joining, "scikit-rf", peer_joining)
