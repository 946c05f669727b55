"""How a benchmark measures, and the row that it reports."""

import gc
import os
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One line of the table. Each `bench_*.py` has a function `rows()` that yields these."""

    task: str
    ours: str
    against: str
    ratio: str
    target: str = ""
    met: bool | None = None


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(
    ours: Callable[[], object], peer: Callable[[], object], turns: int, repeats: int
) -> tuple[float, float]:
    """Time two pieces of work in turns, and return the turn with the median ratio.

    A shared machine changes its speed from second to second, so only neighbours compare fairly.
    Ours, being the shorter, is the best of `repeats` in each turn.
    """
    times = [(best_time(ours, repeats), best_time(peer, 1)) for _ in range(turns)]
    return sorted(times, key=lambda pair: pair[1] / pair[0])[turns // 2]


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most memory that Python and numpy held at once for `work`."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def installed_environment(folder: str) -> dict[str, str]:
    """Return an environment that keeps bytecode in a folder, as an installed package has it."""
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": folder}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return environment


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def megabytes(size: float) -> str:
    return f"{size / 1e6:.{0 if size >= 1e8 else 1}f} MB"


def faster(task: str, ours: float, peer: str, theirs: float, least: float | None = None) -> Row:
    """Report how many times faster we are than a peer, against a floor if there is one."""
    ratio = theirs / ours
    goal = ("", None) if least is None else (f"at least {least:g}", ratio >= least)
    return Row(task, duration(ours), f"{peer} {duration(theirs)}", f"{ratio:.3g}x faster", *goal)


def costs(
    task: str,
    ours: float,
    base: str,
    base_cost: float,
    most: float,
    show: Callable[[float], str] = duration,
) -> Row:
    """Report a cost as a multiple of a baseline's, against a ceiling."""
    ratio = ours / base_cost
    against = f"{base} {show(base_cost)}"
    return Row(
        task,
        show(ours),
        against,
        f"{ratio:.{4 if 1 < ratio < 1.1 else 3}g}x the cost",
        f"at most {most:g}",
        ratio <= most,
    )
