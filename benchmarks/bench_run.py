"""A whole run on instruments that take their real time, against that time alone.

A run is timed from reading its configuration to the last file, with Python already started; the
last one as a command, start-up included. The simulator works in the same process, so its own
effort counts against the run.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import vnabench as vb
from benchmarks.bench_large import RELEASE, ROOT, Version, release
from benchmarks.campaign.benches import reached_at
from benchmarks.measure import Row, costs, faster

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
_SHARED = {"sweep.if_bandwidth": "1 kHz", "simulate.realtime": True}
_RUNS = {
    "Sliding-short run, 8 positions, 201 points": ("sliding-short.yaml", {}),
    "The same on a Ceyear": ("sliding-short.yaml", {"bench.analyzer.driver": "ceyear"}),
    "The same on a Siglent": ("sliding-short.yaml", {"bench.analyzer.driver": "siglent"}),
    "The same at 801 points": (
        "sliding-short.yaml",
        {"bench.analyzer.driver": "siglent", "sweep.points": 801},
    ),
    "SOLT two-port run, 401 points": ("two-port.yaml", {"sweep.points": 401}),
}


def timed(config: Path, changes: dict[str, object]) -> tuple[float, float]:
    """Return the seconds that a run takes, and those of its sweeps and moves."""
    with vb.simulate(config, changes) as served, tempfile.TemporaryDirectory() as folder:
        overrides = changes | reached_at(served.addresses)
        began = time.perf_counter()
        vb.run(config, out=folder, overrides=overrides, ask=served.obey)
        seconds = time.perf_counter() - began
        return seconds, sum(twin.busy_seconds for twin in served.twins.values())


def rows() -> Iterator[Row]:
    for task, (name, changes) in _RUNS.items():
        timed(CONFIGS / name, changes)
        seconds, busy = min(timed(CONFIGS / name, _SHARED | changes) for _ in range(2))
        yield costs(task, seconds, "its sweeps and moves", busy, 1.05)

    config, changes = CONFIGS / "sliding-short.yaml", {"sweep.points": 2001}
    _, busy = timed(config, changes)
    with tempfile.TemporaryDirectory() as folder:
        scratch, seconds = Path(folder), []
        for version in [Version(tree, scratch) for tree in (ROOT, release(scratch))]:
            for settings in (changes, _SHARED | changes):  # the first compiles the bytecode
                cost = version.run(config.name, [f"{key}={x}" for key, x in settings.items()])
            seconds.append(cost.seconds)
    task = "vnabench run, 8 positions, 2,001 points"
    yield costs(task, seconds[0], "its sweeps and moves", busy, 1.03)
    yield faster(f"{task}: beyond those", seconds[0] - busy, RELEASE, seconds[1] - busy)
