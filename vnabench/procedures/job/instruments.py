"""Which instruments a job uses, and what it asks of them."""

from collections.abc import Mapping
from typing import Any, cast

from vnabench.procedures.config.bench import BenchSpec, InstrumentSpec
from vnabench.procedures.config.controls import ControlSpec
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.methods.analyzer import AnalyzerCalibration
from vnabench.procedures.plan.plan import Plan


def specs(job: Job) -> dict[str, InstrumentSpec]:
    """Return the instruments that the plan uses, by kind."""
    bench = cast(BenchSpec, job.config.bench)
    used = {
        "analyzer": bench.analyzer,
        "stage": job.plan.positions and bench.stage,
        "switch": bench.switch,
    }
    return {kind: spec for kind, spec in used.items() if isinstance(spec, InstrumentSpec)}


def control_specs(job: Job) -> dict[str, ControlSpec]:
    """Return the controls and sensors that the plan uses and that are instruments, by name."""
    declared = job.config.bench.controls if job.config.bench else {}
    return {k: x for k, x in declared.items() if x.is_instrument and k in job.plan.experiment.units}


def is_manual(job: Job) -> bool:
    return job.plan.manual_stage and bool(job.plan.positions)


def keeps_correction(plan: Plan) -> bool:
    return isinstance(plan.calibration, AnalyzerCalibration)


def drives_one_port(plan: Plan) -> bool:
    """Tell whether a plan has forward sweeps, and no other that needs more than test port 1."""
    sweeps = (*plan.calibrating, *plan.measuring)
    return any(x.forward for x in sweeps) and all(x.forward or x.ports == (1,) for x in sweeps)


def driver_options(spec: InstrumentSpec) -> dict[str, Any]:
    return {**spec.options, **({} if spec.timeout is None else {"timeout": spec.timeout})}


def switch_paths(job: Job) -> Mapping[Any, Mapping[str, int]]:
    switch = cast(BenchSpec, job.config.bench).switch
    return switch.paths if switch else {}


def is_vouched_for(job: Job) -> bool:
    """Tell whether the stage's scale rests on the user's word, and not on a homing."""
    return "stage" in specs(job) and bool(specs(job)["stage"].options.get("referenced"))


def may_home(job: Job) -> bool:
    return bool(job.config.bench and job.config.bench.stage and job.config.bench.stage.home)


def ports_used(plan: Plan) -> list[int]:
    return list(plan.rig.ports[: max(len(x.ports) for x in (*plan.calibrating, *plan.measuring))])
