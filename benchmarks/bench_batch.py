"""What a batch costs for each device: disk, memory, and the wait for its verdict.

Each batch runs in a process of its own, together with its simulated bench.
"""

import multiprocessing
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import vnabench as vb
from benchmarks.measure import Row, costs, duration, megabytes
from vnabench.procedures.events import DeviceDone, Event, SweepTaken

_LONGEST_WAIT = 0.1


class Cost(NamedTuple):
    disk: int
    #: The peak resident memory, where the system tells it.
    memory: int | None
    #: For each device, the seconds from its last sweep to its verdict.
    waits: list[float]
    #: The seconds from each verdict to the next.
    cycles: list[float]


def configuration(points: int, devices: int | None, saved: Path | None = None) -> dict[str, Any]:
    """Attenuators, of which every tenth fails. With no number of `devices` it is a single run."""
    solt = {"method": "solt", "standards": ["open", "short", "load", "thru"]}
    serials = [f"A{number:04}" for number in range(1, (devices or 0) + 1)]
    return {
        "sweep": {"start": "1 GHz", "stop": "6 GHz", "points": points},
        "bench": {"analyzer": {"driver": "keysight-pna"}},
        "calibration": {"file": str(saved)} if saved else solt,
        "procedure": {"kind": "two-port"},
        "uncertainty": {"noise": 1e-4, "standards": 0.002, "repeatability": 0.001},
        "limits": [
            {"parameter": "S21", "lower": "-10.3 dB", "upper": "-9.7 dB", "guarded": True},
            {"parameter": "S11", "quantity": "vswr", "upper": 1.1},
            {"parameter": "S22", "upper": "-25 dB"},
        ],
        "simulate": {
            "dut": {"element": "attenuator", "attenuation": "10 dB"},
            "devices": {
                x: {"element": "attenuator", "attenuation": "11 dB"} for x in serials[9::10]
            },
        },
        **({"batch": {"serials": serials}} if serials else {}),
    }


def measure(config: dict[str, Any], folder: Path) -> Cost:
    swept, waits, verdicts = 0.0, [], []

    def listen(event: Event) -> None:
        nonlocal swept
        if isinstance(event, SweepTaken):
            swept = time.perf_counter()
        elif isinstance(event, DeviceDone):
            verdicts.append(time.perf_counter())
            waits.append(verdicts[-1] - swept)

    warnings.simplefilter("ignore", vb.VnabenchWarning)
    vb.run(config, simulate=True, out=folder, on_event=listen)
    disk = sum(file.stat().st_size for file in folder.rglob("*"))
    return Cost(disk, _peak_memory(), waits, [b - a for a, b in pairwise(verdicts)])


def _peak_memory() -> int | None:
    if sys.platform != "linux":
        return None
    # Unlike getrusage, this does not count what the parent held when it started the process.
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def _apart(config: dict[str, Any], folder: Path) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(measure, config, folder).result()


def _wait(task: str, seconds: float) -> Row:
    return costs(f"Verdict at 1,601 points, {task}", seconds, "limit", _LONGEST_WAIT, 1, duration)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        few, many = (_apart(configuration(401, n), root / f"{n} devices") for n in (20, 200))
        task = "Batch of 200, 401 points"
        yield costs(f"{task}: disk for each device", many.disk / 200, "limit", 1e6, 1, megabytes)
        if few.memory and many.memory:
            yield costs(f"{task}: memory", many.memory, "batch of 20", few.memory, 1.5, megabytes)

        waits = _apart(configuration(1601, 200), long := root / "long").waits
        yield _wait("first of 200", waits[0])
        yield _wait("median of 200", statistics.median(waits))
        yield _wait("last of 200", waits[-1])
        saved = _apart(configuration(1601, 2, long), root / "saved")
        yield _wait("first on a saved calibration", saved.waits[0])
        yield _wait("single run", _apart(configuration(1601, None), root / "single").waits[0])

        longest = _apart(configuration(11, 2000), root / "longest")
        for task, times in (("Verdict", longest.waits), ("Whole device", longest.cycles)):
            early, late = statistics.fmean(times[:200]), statistics.fmean(times[-200:])
            yield costs(f"{task} at 11 points, last 200 of 2,000", late, "first 200", early, 1.5)
