"""A device of a run, judged with all that the run knows of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from vnabench.calibration import Calibration
from vnabench.findings import Finding
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.export import descriptions
from vnabench.procedures.export.assessment import (
    Judged,
    Measured,
    assess,
    look_ahead,
    without_result,
)
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import Route
from vnabench.procedures.plan.procedure import Slide
from vnabench.procedures.reduce.checks import Comparison
from vnabench.procedures.reduce.omissions import omitted
from vnabench.procedures.reduce.reduction import Calibrated, Reduced
from vnabench.procedures.reduce.reuse import age
from vnabench.procedures.store.record import Record
from vnabench.report.content import Check, Circle


@dataclass(frozen=True)
class Circumstances:
    """What a verdict must take in besides the device's own sweeps."""

    findings: Sequence[Finding] = ()
    drift: Sequence[Comparison] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    #: What its result file must say too.
    stated: Mapping[str, str] = field(default_factory=dict)


def judge(name: str, reduced: Reduced, known: Circumstances, job: Job, record: Record) -> Judged:
    plan, simulated = job.plan, record["simulated"]
    shared = calibration_findings(reduced.calibrated, simulated=simulated)
    findings = tuple(dict.fromkeys([*shared, *known.findings, *reduced.findings]))
    if (reduction := reduced.reduction) is None:
        return without_result(name, findings)
    network, calibrations = reduction.network, reduced.calibrated.study.calibrations
    if state := descriptions.correction(record):
        network = network.replace(
            comments=[f"The analyser's correction: {state}.", *network.comments]
        )
    if known.stated:
        stated = "; ".join(f"{label}: {text}" for label, text in known.stated.items())
        network = network.replace(comments=[f"Measured under: {stated}.", *network.comments])
    comparisons = [*reduced.calibrated.verifications, *known.drift]
    look_ahead(network, job.specification)
    left_out = omitted(plan, network)
    facts = {
        **known.stated,
        **_calibration_facts(calibrations),
        **reduction.facts,
        **{x.name: x.detail for x in comparisons if x.passed is None},
        **known.facts,
        **age(plan, record.get("started")),
        **descriptions.omissions(left_out),
    }
    measured = Measured(
        name,
        network,
        simulated,
        plan.rig.line,
        findings,
        descriptions.sections(job, record, network.f),
        checks=as_checks(comparisons),
        facts=facts,
        omitted=left_out,
        sign_settled=reduction.sign_settled,
        sign_assumed=reduction.sign_assumed,
        residuals={**reduction.residuals, **_calibration_residuals(calibrations, network)},
        circles=[_circle(slide) for slide in reduction.slides],
        loads=reduction.loads,
    )
    return assess(measured, job.specification)


def calibration_findings(calibrated: Calibrated, *, simulated: bool) -> list[Finding]:
    """A simulated run need not be told that its saved calibration is simulated too."""
    return [x for x in calibrated.findings if not (simulated and x.code == "simulated-calibration")]


def as_checks(comparisons: Sequence[Comparison]) -> tuple[Check, ...]:
    return tuple(Check(x.name, x.passed, x.detail) for x in comparisons if x.passed is not None)


def _circle(slide: Slide) -> Circle:
    fit, label = slide.fit, slide.label or "readings"
    fitted = fit.readings - fit.residuals
    return Circle(label, fit.readings, slide.labels, fit.center, fit.radius, fitted)


def _calibration_facts(calibrations: Mapping[Route, Calibration]) -> dict[str, str]:
    """The paths of a switch mostly say the same, and need not each be named then."""
    alike = len({tuple(each.facts.items()) for each in calibrations.values()}) == 1
    return {
        label if alike else f"{label}, path {pair_name(route)}": text
        for route, each in calibrations.items()
        for label, text in each.facts.items()
    }


def _calibration_residuals(
    calibrations: Mapping[Route, Calibration], network: Network
) -> dict[str, Real]:
    return {
        f"the calibration {pair_name(route)}".strip(): np.interp(network.f, each.f, each.residual)
        for route, each in calibrations.items()
        if np.isfinite(each.residual).any()
    }
