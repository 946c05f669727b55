"""A run of the campaign that varies two supplies, on a device that shows the value of each."""

import csv
import random
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import vnabench as vb
from benchmarks.campaign import trial as plain
from benchmarks.campaign.benches import DELAY, PORTS, TOLERANCE, Bench, F
from benchmarks.campaign.sitting import KILL_IN_COMMIT, Mishap, Sitting
from vnabench.procedures.acquire.simulation import Simulation

_SUPPLY = {
    **{"unit": "V", "range": ["0 V", "5 V"], "set": "VOLT {value}", "read": "VOLT?"},
    **{"before": ["OUTP ON"], "after": ["VOLT 0", "OUTP OFF"], "timeout": "0.2 s"},
}
_VALUES = {"drain": (1, 2), "gate": (1, 3)}
# Each volt of the drain costs 1 dB, and each of the gate turns the phase by 10 degrees.
_FOLLOWS = {
    "drain": {"0 V": {"attenuation": "0 dB"}, "5 V": {"attenuation": "5 dB"}},
    "gate": {"0 V": {"phase": "0 deg"}, "5 V": {"phase": "50 deg"}},
}
_R = np.sqrt(0.5)
_ELEMENTS = {
    1: ("mismatch", [[0.2]]),
    2: ("attenuator", [[0, 1], [1, 0]]),
    3: ("e-plane-tee", [[0.5, 0.5, _R], [0.5, 0.5, -_R], [_R, -_R, 0]]),
}


def trial(seed: int, folder: Path) -> plain.Outcome:
    rng = random.Random(seed)
    bench = plain.some_bench(rng)
    faults = [plain.some_fault(rng, bench) for _ in range(rng.randint(0, 2))]
    for _ in range(rng.randint(0, 2)):
        kind, at = rng.choice(["drop", "late", "stall"]), rng.randint(1, 8)
        faults.append({"control": rng.choice([*_VALUES]), "kind": kind, "at": at})
    mishaps = [rng.choice([plain.some_mishap, plain.batch_mishap])(rng) for _ in range(3)]
    keys = {"ramp": {"step": "0.8 V", "every": 0}, "park": 0} if rng.random() < 0.3 else {}
    return see_through(bench, folder, faults, mishaps, rng.choice([(), (), ("A", "B")]), keys)


def see_through(
    bench: Bench,
    folder: Path,
    faults: Sequence[dict[str, Any]] = (),
    mishaps: Sequence[Mishap] = (),
    serials: Sequence[str] = (),
    supply_keys: dict[str, Any] | None = None,
) -> plain.Outcome:
    """Run, and resume until done. No supply may be on at a prompt, or after anything but a kill."""
    config, run, outcome = bench.write(folder), folder / "run", plain.Outcome(bench, error=0.0)
    element = {"element": _ELEMENTS[PORTS[bench.procedure]][0], "delay": f"{DELAY} s"}
    keys = {
        "bench.controls": {name: {**_SUPPLY, **(supply_keys or {})} for name in _VALUES},
        "vary": {name: [f"{x} V" for x in values] for name, values in _VALUES.items()},
        "simulate.dut": {**element, "follows": _FOLLOWS},
        **({"batch": {"serials": list(serials)}} if serials else {}),
    }
    if bench.procedure == "multiport-sliding-short":
        keys["procedure.inverting"] = ["2,3"]
    with vb.simulate(config, {**keys, "simulate.faults": list(faults)}) as served:
        found, kept, taken = plain.visible(served), dict[str, bytes](), Counter[str]()

        def answer(prompt: str) -> str:
            if prompt.startswith("Connect"):
                outcome.problems += [f"{name} was on at a prompt" for name in _left_on(served)]
            return served.obey(prompt)

        was_killed = False
        for mishap in [*mishaps, *[None] * plain.MOST_SITTINGS]:
            if mishap is not None and mishap.counting != "verdicts":
                left = len(served.setups) - len(kept)
                mishap = replace(mishap, sweeps=(left - mishap.sweeps - 1) % (left + 1))
            # The controls must be there before their addresses are set.
            reach, is_new = plain.reaching(served), not (run / "run.json").exists()
            ending, names = Sitting(
                config, run, {**(keys if is_new else {}), **reach}, mishap
            ).hold(answer)
            outcome.events[
                f"sittings ended by {ending}" if ending != "done" else "series done"
            ] += 1
            taken.update(names)
            outcome.problems += plain.lost(kept, kept := plain.raw_files(run))
            # What a kill has left on, only a sitting that reaches the supply can switch off.
            was_killed = ending in ("kill", KILL_IN_COMMIT) or (was_killed and not names)
            if ending == "done" or not was_killed:
                outcome.problems += [f"{x} was left on by {ending}" for x in _left_on(served)]
            outcome.problems += _mislabelled(bench, run, outcome)
            if ending not in plain.RESUMABLE:
                break
        if ending != "done":
            outcome.problems.append(f"the run ended with {ending}")
            return outcome
        outcome.problems += [f"{name} was taken again" for name, n in taken.items() if n > 1]
        outcome.problems += plain.untidy(served, found, run)
        outcome.events.update(plain.struck(served))
    listed = [(row["serial"], float(row["drain"]), float(row["gate"])) for row in _summary(run)]
    if listed != list(product(serials or ["config"], *_VALUES.values())):
        outcome.problems.append(f"the states are {listed}")
    if len(list(run.glob("**/states/*/result.s*p"))) != len(listed):
        outcome.problems.append("a state has lost its files")
    return outcome


def _left_on(served: Simulation) -> list[str]:
    deadline = time.monotonic() + 0.5
    while (on := [x for x in _VALUES if served.twins[x].is_on]) and time.monotonic() < deadline:
        time.sleep(0.01)
    return on


def _summary(run: Path) -> list[dict[str, str]]:
    if not (path := run / "summary.csv").exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _mislabelled(bench: Bench, run: Path, outcome: plain.Outcome) -> Iterator[str]:
    matrix = np.array(_ELEMENTS[PORTS[bench.procedure]][1])
    for row in _summary(run):
        factor = 10 ** (-float(row["drain"]) / 20) * np.exp(
            -1j * np.radians(10 * float(row["gate"]))
        )
        true = matrix * (factor * np.exp(-2j * np.pi * F * DELAY))[:, None, None]
        for file in (run / row["folder"]).glob("result.s*p"):
            outcome.error = max(outcome.error, error := float(np.abs(vb.read(file).s - true).max()))
            if not error < TOLERANCE:
                yield f"{row['folder']} is wrong by {error:.2g} for its label"
