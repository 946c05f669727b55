"""One test of a device, or one state of it: reduced from its sweeps, labelled and judged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vnabench.findings import collected
from vnabench.network import Network
from vnabench.procedures.export import descriptions, states, verdicts
from vnabench.procedures.export.assessment import Judged
from vnabench.procedures.export.verdicts import Circumstances
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.reduce.continuity import Signs, follow, turned
from vnabench.procedures.reduce.reduction import Calibrated, reduce_device, without_sensitivities
from vnabench.procedures.reduce.residual_errors import Drift
from vnabench.procedures.store.progress import Progress


class Light(NamedTuple):
    """A result's networks without their sensitivities, for a run that has many results."""

    network: Network
    unprocessed: Network | None


class Appraisal(NamedTuple):
    judged: Judged
    light: Light | None
    #: For the next state to follow.
    signs: Signs | None
    #: With the noise that these sweeps have shown.
    calibrated: Calibrated


def appraise(
    job: Job,
    progress: Progress,
    calibrated: Calibrated,
    drift: Drift | None,
    unit: Unit,
    known: Circumstances,
    before: Signs | None,
) -> Appraisal:
    """All of the unit's sweeps must be there. `before` is of the neighbouring state."""
    procedure, record = job.plan.procedure, progress.folder.record
    sweeps = progress.networks([*progress.common[len(progress.calibrating) :], *progress.own(unit)])
    reduced = reduce_device(calibrated, unit, sweeps, drift)
    name, conditions, signs = unit.serial or job.name, states.conditions(progress, unit), None
    if procedure.chooses_signs and unit.state is not None:
        reduced, signs = follow(conditions.name, reduced, before, hinted=procedure.states_a_phase)
    stated = {**conditions.facts, **descriptions.calibration_power(job.plan, record)}
    title = ", ".join(filter(None, (name, conditions.name)))
    judged = verdicts.judge(title, reduced, replace(known, stated=stated), job, record)
    result = replace(judged.result, name=conditions.name or name, values=conditions.values)
    light = None
    if result.network is not None and job.has_many_results:
        factors = signs.factors if signs else np.ones(1)
        as_reduced = turned(result.unprocessed or result.network, factors)
        basis = calibrated.study, unit, sweeps, reduced.calibrated.study.estimated, drift
        whole = turned(without_sensitivities(as_reduced, *basis), factors)
        with collected():
            kept = result.network.replace(s=job.specification.steps.apply(whole).uncertain)
        light = Light(kept, result.unprocessed and whole)
    return Appraisal(replace(judged, result=result), light, signs, reduced.calibrated)
