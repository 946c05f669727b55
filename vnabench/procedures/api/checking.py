"""What a run would do, found without touching an instrument."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from vnabench.findings import Finding, texts
from vnabench.procedures.acquire.addresses import check_addresses
from vnabench.procedures.acquire.controls import Functions
from vnabench.procedures.acquire.files import FileStation
from vnabench.procedures.acquire.simulation import check_simulation
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Configuration, Overrides
from vnabench.procedures.job import instruments
from vnabench.procedures.job.bench_checks import refuse_unserved
from vnabench.procedures.job.footprint import doubt_memory, peak_memory
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import SWITCH, Setting
from vnabench.procedures.plan.experiment import TIME, Control
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.steps import Connect, Measure, Set, Step, steps

# Rough times in seconds.
_CONNECTION, _MICROMETER, _MOTOR, _SWITCHING = 30.0, 10.0, 1.0, 0.05


@dataclass(frozen=True)
class Preview:
    name: str
    procedure: str
    steps: tuple[str, ...]
    sweeps: int
    connections: int
    seconds: float
    findings: tuple[Finding, ...]
    #: The likely peak, in bytes.
    memory: float = 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings)


def check(
    config: Configuration, overrides: Overrides = (), *, controls: Functions | None = None
) -> Preview:
    """Validate a configuration, and return its steps and their likely time and memory.

    A batch whose serial numbers are to be scanned is shown with one device, and time until stopped
    with one round.
    """
    job = loading.from_config(config, overrides)
    refuse_unserved(job, controls or {}, rehearsal=True)
    sweeps = job.plan.repeated(job.plan.acquisitions(job.units or [Unit.of("SERIAL")]))
    if files := job.plan.files:
        FileStation.read(job)
    else:
        check_addresses(job)
        if "simulate" in job.config.model_fields_set:
            check_simulation(job)
    planned = [] if files else list(steps(sweeps))
    read = (f"Read {sweep.name} from {files[sweep.name]}" for sweep in sweeps)
    return Preview(
        job.name,
        job.plan.procedure.kind,
        tuple(read if files else map(str, planned)),
        len(sweeps),
        sum(isinstance(step, Connect) for step in planned),
        _duration(job, planned),
        (*job.findings, *doubt_memory(job)),
        peak_memory(job),
    )


def _duration(job: Job, planned: Sequence[Step]) -> float:
    total = zero = 0.0
    for step in planned:
        if isinstance(step, Set) and step.actuator == TIME:
            due = cast(Setting, step.value).value
            zero = zero if due else total
            total = max(total, zero + due)
        total += _seconds(job, step)
    return total


def _setting_seconds(control: Control) -> float:
    usual_step = np.abs(np.diff(control.values)).sum() / max(len(control.values) - 1, 1)
    ramp = usual_step / control.ramp[0] * control.ramp[1] if control.ramp else 0.0
    steady = control.steady.duration if control.steady else 0.0
    return float(control.settle + ramp + steady + _MICROMETER * control.by_hand)


def _seconds(job: Job, step: Step) -> float:
    match step:
        case Connect():
            return _CONNECTION
        case Set(name, Setting()):
            return _setting_seconds(cast(Control, job.plan.experiment.control(name)))
        case Set(actuator):
            if actuator == SWITCH:
                return _SWITCHING
            return _MICROMETER if instruments.is_manual(job) else _MOTOR
        case Measure(sweep):
            assert job.config.sweep is not None
            return job.config.sweep.settings().duration(1 if job.plan.rig.one_path else sweep.ports)
