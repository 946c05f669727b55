"""One run of the campaign, on a bench that stays served while the run is killed and resumed."""

import random
import time
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import vnabench as vb
from benchmarks.campaign.audit import Audit
from benchmarks.campaign.batches import Batch, some_batch
from benchmarks.campaign.benches import PORTS, TOLERANCE, Bench, reached_at
from benchmarks.campaign.operator import Operator
from benchmarks.campaign.sitting import KILL_IN_COMMIT, MISHAPS, Mishap, Sitting
from vnabench.drivers import driver_names
from vnabench.formats.names import safe_file_name
from vnabench.procedures.acquire.simulation import Simulation
from vnabench.simulator.served import TWINS

_TIMEOUT = "0.2 s"
MOST_SITTINGS = 40
RESUMABLE = (*MISHAPS, KILL_IN_COMMIT, "instrument fault", "calibrated")


@dataclass
class Outcome:
    bench: Bench
    #: How often each fault struck, and how often a sitting ended in each way.
    events: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)
    error: float = np.inf


def trial(seed: int, folder: Path) -> Outcome:
    """Draw a bench, its faults and its mishaps, and see the run through. Odd seeds are batches."""
    rng = random.Random(seed)
    bench = some_bench(rng)
    faults = [some_fault(rng, bench) for _ in range(rng.randint(0, 3))]
    if seed % 2:
        batch = some_batch(rng)
        if "overload" not in TWINS["analyzer"][bench.analyzer].fault_kinds:
            quiet = (
                replace(x, intent="measure") if "overload" in x.intent else x for x in batch.visits
            )
            batch = replace(batch, visits=tuple(quiet))
        first, later = (
            [batch_mishap(rng) for _ in range(rng.randint(*n))] for n in ((1, 4), (0, 2))
        )
        return see_batch_through(bench, batch, folder, faults, first, later)
    mishaps = [some_mishap(rng) for _ in range(rng.randint(0 if faults else 1, 3))]
    return see_through(bench, folder, faults, mishaps)


def see_through(
    bench: Bench, folder: Path, faults: Sequence[dict[str, Any]], mishaps: Sequence[Mishap]
) -> Outcome:
    """Run, and resume until done. A mishap's `sweeps` count from the end if negative."""
    config, run, outcome = bench.write(folder), folder / "run", Outcome(bench)
    with vb.simulate(config, {"simulate.faults": list(faults)}) as served:
        found, kept, taken = visible(served), dict[str, bytes](), list[str]()
        for mishap in [*mishaps, *[None] * MOST_SITTINGS]:
            if mishap is not None:
                left = len(served.setups) - len(kept)
                mishap = replace(mishap, sweeps=mishap.sweeps % (left + 1))
            ending, names = Sitting(config, run, reaching(served), mishap).hold(served.obey)
            outcome.events[f"sittings ended by {ending}" if ending != "done" else "runs done"] += 1
            taken += names
            outcome.problems += lost(kept, kept := raw_files(run))
            if ending not in RESUMABLE:
                break
        if ending != "done":
            outcome.problems.append(f"the run ended with {ending}")
            return outcome
        outcome.problems += [f"{x} was taken again" for x, n in Counter(taken).items() if n > 1]
        outcome.problems += untidy(served, found, run)
        outcome.events.update(struck(served))
    (result,) = run.glob("result.s*p")
    outcome.error = float(np.abs(vb.read(result).s - bench.device.s).max())
    if not outcome.error < TOLERANCE:
        outcome.problems.append(f"the result is wrong by {outcome.error:.2g}")
    return outcome


def see_batch_through(
    bench: Bench,
    batch: Batch,
    folder: Path,
    faults: Sequence[dict[str, Any]] = (),
    mishaps: Sequence[Mishap] = (),
    mishaps_in_repeating: Sequence[Mishap] = (),
) -> Outcome:
    """Run a batch and resume until done, and then its repeat. Audit it after every sitting."""
    config, run, outcome = bench.write(folder), folder / "run", Outcome(bench)
    for_run, for_bench = batch.write(bench, folder)
    with vb.simulate(config, {"simulate.faults": list(faults), **for_bench}) as served:
        found, kept, taken = visible(served), dict[str, bytes](), Counter[str]()
        audit = Audit(bench, batch, operator := Operator(batch, served), run)
        standards = [name for name, x in served.setups.items() if x.parts[0].role != "device"]
        usual = Sitting(config, run, reaching(served), None, for_run, batch.calibrate_first)

        def finish(mishaps: Sequence[Mishap], repeat: tuple[str, ...] = ()) -> bool:
            for mishap in [*mishaps, *[None] * MOST_SITTINGS]:
                if mishap and mishap.counting == "renames" and not repeat:
                    # Commits begin once the calibration is there.
                    ahead = sum(name not in taken for name in standards)
                    mishap = replace(mishap, sweeps=ahead + mishap.sweeps)
                sitting, repeat = replace(usual, mishap=mishap, repeat=repeat), ()
                ending, names = sitting.hold(
                    operator.answer, operator.hear_sweep, operator.hear_verdict
                )
                outcome.events[
                    f"sittings ended by {ending}" if ending != "done" else "batches done"
                ] += 1
                taken.update(names)
                outcome.problems += _lost_unasked(kept, run, operator.asked_again)
                kept.update(raw_files(run))
                there = {Path(file).stem for file in kept} - operator.owed
                outcome.problems += audit.after_sitting(
                    killed_in_commit=ending == KILL_IN_COMMIT,
                    calibrated=there.issuperset(standards),
                )
                if ending not in RESUMABLE:
                    break
            outcome.problems += (
                audit.at_the_end() if ending == "done" else [f"the run ended with {ending}"]
            )
            return ending == "done"

        if finish(mishaps) and batch.repeat:
            wish = standards[0] if batch.repeat == "*" else batch.repeat
            stem = safe_file_name(wish)
            operator.begin_repeat(wish, [x for x in taken if x == wish or x.startswith(f"{stem}-")])
            outcome.events["resumes with --repeat"] += 1
            finish(mishaps_in_repeating, (wish,))
        again = taken - operator.asked_again
        outcome.problems += [f"{name} was taken again" for name, n in again.items() if n > 1]
        outcome.problems += untidy(served, found, run)
        outcome.events.update([*struck(served), *operator.answers.elements()])
    outcome.error = audit.error
    return outcome


def some_bench(rng: random.Random) -> Bench:
    procedure = rng.choice([*PORTS, "sliding-short", "multiport"])
    analyzer, stage, switch = (rng.choice(driver_names(kind)) for kind in TWINS)
    switched = procedure == "multiport" and rng.random() < 0.6
    return Bench(
        procedure, analyzer, stage if "short" in procedure else None, switch if switched else None
    )


def some_fault(rng: random.Random, bench: Bench) -> dict[str, Any]:
    twins = {kind: TWINS[kind].get(getattr(bench, kind)) for kind in TWINS}
    instrument = rng.choice([kind for kind, twin in twins.items() if twin])
    kind = rng.choice(twins[instrument].fault_kinds)
    # Five in a row outlast a driver's patience.
    times = rng.choice([1, 1, 2, 5])
    return {"instrument": instrument, "kind": kind, "at": rng.randint(1, 8), "times": times}


def some_mishap(rng: random.Random) -> Mishap:
    # Setting up and putting back take many messages, so they get a good share.
    sweeps = rng.choice([0, -1, rng.randrange(100), rng.randrange(100)])
    moments = rng.randrange({0: 120, -1: 40}.get(sweeps, 20))
    return Mishap(rng.choice(["kill", "kill", *MISHAPS]), sweeps, moments)


def batch_mishap(rng: random.Random) -> Mishap:
    kind = rng.choice(["kill", *MISHAPS])
    return rng.choice(
        [
            Mishap(kind, rng.randrange(10), rng.randrange(40)),
            Mishap(kind, rng.randint(1, 2), rng.randrange(8), "verdicts"),
            Mishap(kind, rng.randrange(3), rng.randrange(16), "renames"),
        ]
    )


def reaching(served: Simulation) -> dict[str, Any]:
    timeouts = {f"bench.{kind}.timeout": _TIMEOUT for kind in served.addresses if kind in TWINS}
    homing = {"bench.stage.home": True} if "stage" in served.addresses else {}
    return reached_at(served.addresses) | timeouts | homing


def raw_files(run: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in run.glob("raw/*.s*p")}


def lost(before: dict[str, bytes], after: dict[str, bytes]) -> list[str]:
    return [f"{name} was lost or changed" for name in before if after.get(name) != before[name]]


def _lost_unasked(before: dict[str, bytes], run: Path, asked: Container[str]) -> list[str]:
    """A sweep that was asked for again may have been set aside, but is still in the folder."""
    aside = {file.read_bytes() for file in run.glob("discarded/*.s*p")}
    due = {x: data for x, data in before.items() if Path(x).stem not in asked or data not in aside}
    return lost(due, raw_files(run))


def visible(served: Simulation) -> dict[str, Any]:
    with (twin := served.twins["analyzer"]).lock:
        return twin.visible_state()


def untidy(served: Simulation, found: dict[str, Any], run: Path) -> Iterator[str]:
    # The last command may need no reply, and still be on its way.
    deadline = time.monotonic() + 2
    while (now := visible(served)) != found and time.monotonic() < deadline:
        time.sleep(0.01)
    if changed := [key for key in found | now if found.get(key) != now.get(key)]:
        yield f"the analyser was not put back: {', '.join(changed)}"
    if (stage := served.twins.get("stage")) and not all(map(stage.allows, stage.targets)):
        yield "the stage was sent beyond its travel"
    yield from (f"{file.name} was left behind" for file in run.rglob("*.tmp"))


def struck(served: Simulation) -> Iterator[str]:
    for kind, twin in served.twins.items():
        yield from (f"{kind} faults: {x.kind}" for x in twin.faults if x.at <= twin.operations)
