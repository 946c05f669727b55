"""What a run would do, found without touching an instrument."""

from dataclasses import dataclass

from vnabench.formats.text import FilePath
from vnabench.procedures.acquire import bench
from vnabench.procedures.acquire.files import FileStation
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Overrides
from vnabench.procedures.job import Job
from vnabench.procedures.plan.steps import Connect, Move, Select, Step, Sweep, steps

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
    warnings: tuple[str, ...]


def preview(config: FilePath, overrides: Overrides = ()) -> Preview:
    """Validate a configuration, and return its steps and their likely time."""
    job = loading.from_file(config, overrides)
    planned = list(steps(job.readings))
    if job.config.files:
        FileStation.read(job)
    texts = [
        f"Read {x.name} from {job.config.files[x.name]}" for x in job.readings if job.config.files
    ]
    return Preview(
        job.name,
        job.config.procedure.kind,
        tuple(texts or map(str, planned)),
        len(job.readings),
        0 if texts else sum(isinstance(step, Connect) for step in planned),
        0.0 if texts else sum(_seconds(job, step) for step in planned),
        job.warnings,
    )


def _seconds(job: Job, step: Step) -> float:
    match step:
        case Connect():
            return _CONNECTION
        case Select():
            return _SWITCHING
        case Move():
            return _MICROMETER if bench.is_manual(job) else _MOTOR
        case Sweep(reading):
            assert job.config.sweep is not None
            return job.config.sweep.settings().duration(1 if job.rig.one_path else reading.ports)
