"""One run of the campaign, on a bench that stays served while the run is killed and resumed."""

import random
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import vnabench as vb
from benchmarks.campaign.benches import PORTS, Bench, reached_at
from benchmarks.campaign.sitting import MISHAPS, Mishap, Sitting
from vnabench.drivers import driver_names
from vnabench.procedures.acquire.simulation import Simulation
from vnabench.simulator.served import TWINS

#: The bench has no noise; the coarsest transfer has six digits.
TOLERANCE = 1e-4
_TIMEOUT = "0.2 s"
_MOST_SITTINGS = 40


@dataclass
class Outcome:
    bench: Bench
    #: How often each fault struck, and how often a sitting ended in each way.
    events: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)
    error: float = np.inf


def trial(seed: int, folder: Path) -> Outcome:
    """Draw a bench, its faults and its mishaps, and see the run through."""
    rng = random.Random(seed)
    bench = _some_bench(rng)
    faults = [_some_fault(rng, bench) for _ in range(rng.randint(0, 3))]
    mishaps = [_some_mishap(rng) for _ in range(rng.randint(0 if faults else 1, 3))]
    return see_through(bench, folder, faults, mishaps)


def see_through(
    bench: Bench, folder: Path, faults: Sequence[dict[str, Any]], mishaps: Sequence[Mishap]
) -> Outcome:
    """Run, and resume until done. A mishap's `sweeps` count from the end if negative."""
    config, run, outcome = bench.write(folder), folder / "run", Outcome(bench)
    with vb.simulate(config, {"simulate.faults": list(faults)}) as served:
        found, kept, taken = _visible(served), dict[str, bytes](), list[str]()
        for mishap in [*mishaps, *[None] * _MOST_SITTINGS]:
            if mishap is not None:
                left = len(served.setups) - len(kept)
                mishap = Mishap(mishap.kind, mishap.sweeps % (left + 1), mishap.moments)
            ending, names = Sitting(config, run, _overrides(served), mishap).hold(served.obey)
            outcome.events[f"sittings ended by {ending}" if ending != "done" else "runs done"] += 1
            taken += names
            outcome.problems += _lost(kept, kept := _raw(run))
            if ending not in (*MISHAPS, "instrument fault"):
                break
        if ending != "done":
            outcome.problems.append(f"the run ended with {ending}")
            return outcome
        outcome.problems += [f"{x} was taken again" for x, n in Counter(taken).items() if n > 1]
        outcome.problems += _untidy(served, found, run)
        outcome.events.update(_struck(served))
    (result,) = run.glob("result.s*p")
    outcome.error = float(np.abs(vb.read(result).s - bench.device.s).max())
    if not outcome.error < TOLERANCE:
        outcome.problems.append(f"the result is wrong by {outcome.error:.2g}")
    return outcome


def _some_bench(rng: random.Random) -> Bench:
    procedure = rng.choice([*PORTS, "sliding-short", "multiport"])
    analyzer, stage, switch = (rng.choice(driver_names(kind)) for kind in TWINS)
    switched = procedure == "multiport" and rng.random() < 0.6
    return Bench(
        procedure, analyzer, stage if "short" in procedure else None, switch if switched else None
    )


def _some_fault(rng: random.Random, bench: Bench) -> dict[str, Any]:
    twins = {kind: TWINS[kind].get(getattr(bench, kind)) for kind in TWINS}
    instrument = rng.choice([kind for kind, twin in twins.items() if twin])
    kind = rng.choice(twins[instrument].fault_kinds)
    # Five in a row outlast a driver's patience.
    times = rng.choice([1, 1, 2, 5])
    return {"instrument": instrument, "kind": kind, "at": rng.randint(1, 8), "times": times}


def _some_mishap(rng: random.Random) -> Mishap:
    # Setting up and putting back take many messages, so they get a good share.
    sweeps = rng.choice([0, -1, rng.randrange(100), rng.randrange(100)])
    moments = rng.randrange({0: 120, -1: 40}.get(sweeps, 20))
    return Mishap(rng.choice(["kill", "kill", *MISHAPS]), sweeps, moments)


def _overrides(served: Simulation) -> dict[str, Any]:
    timeouts = {f"bench.{kind}.timeout": _TIMEOUT for kind in served.addresses}
    homing = {"bench.stage.home": True} if "stage" in served.addresses else {}
    return reached_at(served.addresses) | timeouts | homing


def _raw(run: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in run.glob("raw/*.s*p")}


def _lost(before: dict[str, bytes], after: dict[str, bytes]) -> list[str]:
    return [f"{name} was lost or changed" for name in before if after.get(name) != before[name]]


def _visible(served: Simulation) -> dict[str, Any]:
    with (twin := served.twins["analyzer"]).lock:
        return twin.visible_state()


def _untidy(served: Simulation, found: dict[str, Any], run: Path) -> Iterator[str]:
    # The last command may need no reply, and still be on its way.
    deadline = time.monotonic() + 2
    while (now := _visible(served)) != found and time.monotonic() < deadline:
        time.sleep(0.01)
    if changed := [key for key in found | now if found.get(key) != now.get(key)]:
        yield f"the analyser was not put back: {', '.join(changed)}"
    if (stage := served.twins.get("stage")) and not all(map(stage.allows, stage.targets)):
        yield "the stage was sent beyond its travel"
    yield from (f"{file.name} was left behind" for file in run.rglob("*.tmp"))


def _struck(served: Simulation) -> Iterator[str]:
    for kind, twin in served.twins.items():
        yield from (f"{kind} faults: {x.kind}" for x in twin.faults if x.at <= twin.operations)
