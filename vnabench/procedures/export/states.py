"""Under `vary`: what each state is called and labelled with, and the device that they make up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from vnabench.analysis.limits import LimitResult
from vnabench.findings import Finding
from vnabench.procedures.export import descriptions
from vnabench.procedures.export.assessment import Judged, without_result
from vnabench.procedures.export.result_files import row_of
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import Setting
from vnabench.procedures.plan.experiment import TIME
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.results import DeviceResult, shared_omissions
from vnabench.procedures.store.progress import Progress
from vnabench.procedures.store.record import Record
from vnabench.report.content import BatchRow, Check, StatesReport


@dataclass(frozen=True)
class Conditions:
    """What a result was measured under: as numbers, as a name, and in words."""

    values: Mapping[str, float]
    name: str
    facts: Mapping[str, str]


def state_place(number: int) -> str:
    """Return the folder of a state's results, within that of its device."""
    return f"states/{number + 1:04}"


def conditions(progress: Progress, unit: Unit) -> Conditions:
    """Describe a state, or a test that has none. It must have all its sweeps."""
    experiment, taken = progress.plan.experiment, progress.taken
    sweeps = [taken[sweep.name] for sweep in progress.own(unit)]
    state = {} if unit.state is None else experiment.state(unit.state)
    if unit.state is not None and TIME in state:
        zero = taken.get(progress.own(unit.in_state(experiment.time_zero(unit.state)))[0].name)
        begun = [x.began for x in (sweeps[0], zero) if x is not None and x.began is not None]
        elapsed = round(begun[0] - begun[1], 3) if len(begun) == 2 else math.nan
        state[TIME] = replace(state[TIME], value=elapsed)
    values = {name: setting.value for name, setting in state.items()}
    facts = {name: str(setting) for name, setting in state.items()}
    for name, symbol in experiment.units.items():
        readings = [x.readings[name] for x in sweeps if name in x.readings]
        mean = fmean(readings) if readings else math.nan
        shown = Setting(float(f"{mean:.7g}"), symbol)
        if name not in state:
            values[name], facts[name] = mean, "no reading" if math.isnan(mean) else str(shown)
        elif readings:
            facts[name] += f" (read back: {shown})"
    return Conditions(values, _name(state), facts)


def lost(job: Job, number: int, cause: Finding) -> tuple[DeviceResult, BatchRow]:
    """Return the state at which the operator gave a device up."""
    state = job.plan.experiment.state(number)
    values = {name: setting.value for name, setting in state.items()}
    result = replace(without_result(_name(state), [cause]).result, values=values)
    return result, row_of(result, "")


def _name(state: Mapping[str, Setting]) -> str:
    return ", ".join(f"{name} {setting}" for name, setting in state.items())


def combine(
    name: str,
    states: Mapping[int, tuple[DeviceResult, BatchRow]],
    planned: int,
    facts: Mapping[str, str],
    job: Job,
    record: Record,
) -> Judged:
    """Return the device of these numbered states."""
    results, rows = zip(*states.values(), strict=True)
    checks = _checks(results, planned)
    facts = {
        **descriptions.calibration_power(job.plan, record),
        **shared_omissions(results),
        **facts,
    }
    verdicts = {state.verdict for state in results}
    if "fail" in verdicts:
        verdict = "fail"
    elif "error" in verdicts:
        verdict = "error"
    elif len(results) < planned:
        verdict = "incomplete"
    else:
        verdict = "pass" if "pass" in verdicts else "done"
    findings = tuple(dict.fromkeys(finding for state in results for finding in state.findings))
    device = DeviceResult(
        name, None, verdict, _worst(results), (*checks,), findings, facts=facts, states=results
    )
    experiment, f = job.plan.experiment, job.plan.rig.f
    places = zip(*map(experiment.places, states), strict=True)
    report = StatesReport(
        name,
        [
            replace(row, folder=row.folder and state_place(k))
            for k, row in zip(states, rows, strict=True)
        ],
        [state.network for state in results],
        units=experiment.units,
        loops={x.name: own for x, own in zip(experiment.varied, places, strict=True)},
        simulated=record["simulated"],
        verdict=verdict,
        planned=planned,
        plots=job.specification.plots,
        sections={"Result": facts, **descriptions.sections(job, record, f)},
    )
    return Judged(device, report)


def _checks(states: Sequence[DeviceResult], planned: int) -> list[Check]:
    if failed := [state for state in states if not state.passed]:
        first = next(test for test in failed[0].tests if not test.passed)
        count = f"{len(failed)} of {len(states)} failed, the first at {failed[0].name}"
        return [Check("States", False, f"{count}. {first.name}: {first.detail}")]
    if len(states) == planned and any(state.verdict == "pass" for state in states):
        return [Check("States", True, f"All {planned} passed.")]
    return []


def _worst(states: Sequence[DeviceResult]) -> tuple[LimitResult, ...]:
    """Return each limit as it came out in the state that did worst by it."""

    def badness(result: LimitResult) -> tuple[bool, float]:
        return result.passed, math.inf if math.isnan(result.margin) else result.margin

    each_limit = zip(*(state.limits for state in states if state.limits), strict=True)
    return tuple(min(results, key=badness) for results in each_limit)
