"""What a run would do, found without touching an instrument."""

from dataclasses import dataclass

from vnabench.findings import Finding, texts
from vnabench.procedures.acquire import bench
from vnabench.procedures.acquire.files import FileStation
from vnabench.procedures.acquire.simulation import check_simulation
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Configuration, Overrides
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import SWITCH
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

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings)


def check(config: Configuration, overrides: Overrides = ()) -> Preview:
    """Validate a configuration, and return its steps and their likely time.

    A batch whose serial numbers are to be scanned is shown with one device.
    """
    job = loading.from_config(config, overrides)
    sweeps = job.plan.repeated(job.plan.acquisitions(job.units or [Unit.of("SERIAL")]))
    if files := job.plan.files:
        FileStation.read(job)
    else:
        bench.check_addresses(job)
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
        sum((_seconds(job, step) for step in planned), 0.0),
        tuple(job.findings),
    )


def _seconds(job: Job, step: Step) -> float:
    match step:
        case Connect():
            return _CONNECTION
        case Set(actuator):
            if actuator == SWITCH:
                return _SWITCHING
            return _MICROMETER if bench.is_manual(job) else _MOTOR
        case Measure(sweep):
            assert job.config.sweep is not None
            return job.config.sweep.settings().duration(1 if job.plan.rig.one_path else sweep.ports)
