"""From a device's reduction to its verdict, and to what its report says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vnabench.analysis.limits import LimitResult, check_limits, entries_of
from vnabench.calibration import Calibration
from vnabench.findings import Finding, texts
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.export import descriptions
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import Route
from vnabench.procedures.plan.procedure import Slide
from vnabench.procedures.plan.results import DeviceResult
from vnabench.procedures.reduce.checks import Comparison
from vnabench.procedures.reduce.reduction import Calibrated, Reduced
from vnabench.procedures.reduce.reuse import age
from vnabench.procedures.store.record import Record
from vnabench.report.content import Check, Circle, Report

_INCOMPLETE = Finding(
    "incomplete-matrix",
    "No frequency has every entry of S. Touchstone cannot leave one empty, and a zero would pass "
    "for a reading, so only the CSV is written.",
)


@dataclass(frozen=True)
class Judged:
    """One device, before any file is written. It has no report if it has no result."""

    result: DeviceResult
    report: Report | None = None
    loads: Mapping[int, Network] = field(default_factory=dict)


@dataclass(frozen=True)
class Circumstances:
    """What a verdict must take in besides the device's own sweeps."""

    findings: Sequence[Finding] = ()
    drift: Sequence[Comparison] = ()
    facts: Mapping[str, str] = field(default_factory=dict)


def judge(name: str, reduced: Reduced, known: Circumstances, job: Job, record: Record) -> Judged:
    plan, simulated = job.plan, record["simulated"]
    shared = calibration_findings(reduced.calibrated, simulated=simulated)
    findings = tuple(dict.fromkeys([*shared, *known.findings, *reduced.findings]))
    if (reduction := reduced.reduction) is None:
        return without_result(name, findings)
    findings += () if has_a_whole_point(reduction.network) else (_INCOMPLETE,)

    def named(network: Network, title: str) -> Network:
        comments = descriptions.result_comments(title, simulated, plan.rig.line, texts(findings))
        if state := descriptions.correction(record):
            comments.append(f"The analyser's correction: {state}.")
        return network.replace(name=title, comments=[*comments, *network.comments])

    network = named(reduction.network, name)
    limits = check_limits(network, job.limits)
    if not reduction.sign_settled:
        limits = tuple(_without_sign(result, network.ports) for result in limits)
    comparisons = [*reduced.calibrated.verifications, *known.drift]
    checks = as_checks(comparisons)
    tests = [test.passed for test in limits] + [test.passed for test in checks]
    verdict = "fail" if not all(tests) else "pass" if tests else "done"
    calibrations = reduced.calibrated.study.calibrations
    residuals = {**reduction.residuals, **_calibration_residuals(calibrations, network)}
    facts = {
        **reduction.facts,
        **{x.name: x.detail for x in comparisons if x.passed is None},
        **known.facts,
        **age(plan, record.get("started")),
        **descriptions.omissions(plan, network),
    }
    report = Report(
        name,
        network,
        simulated=simulated,
        verdict=verdict,
        warnings=findings,
        limits=limits,
        checks=checks,
        residuals=residuals,
        circles=[_circle(slide) for slide in reduction.slides],
        sections={"Result": facts, **descriptions.sections(job, record, network.f)},
        reference=descriptions.reference(plan.rig.line),
    )
    typical = descriptions.rms_residuals(residuals, network)
    result = DeviceResult(name, network, verdict, limits, checks, findings, typical, facts)
    loads = {port: named(load, f"load-{port}") for port, load in reduction.loads.items()}
    return Judged(result, report, loads)


def without_result(name: str, findings: Sequence[Finding]) -> Judged:
    """Give the verdict "error", for the cause that the last finding names."""
    failure = Check("Result", False, findings[-1].text)
    return Judged(DeviceResult(name, None, "error", checks=(failure,), findings=(*findings,)))


def calibration_findings(calibrated: Calibrated, *, simulated: bool) -> list[Finding]:
    """A simulated run need not be told that its saved calibration is simulated too."""
    return [x for x in calibrated.findings if not (simulated and x.code == "simulated-calibration")]


def as_checks(comparisons: Sequence[Comparison]) -> tuple[Check, ...]:
    return tuple(Check(x.name, x.passed, x.detail) for x in comparisons if x.passed is not None)


def has_a_whole_point(network: Network) -> bool:
    """Tell whether a network can be written as Touchstone."""
    return bool(np.isfinite(network.s).all(axis=(1, 2)).any())


def _circle(slide: Slide) -> Circle:
    fit, label = slide.fit, slide.label or "readings"
    fitted = fit.readings - fit.residuals
    return Circle(label, fit.readings, slide.labels, fit.center, fit.radius, fitted)


def _without_sign(result: LimitResult, ports: int) -> LimitResult:
    """A phase that may be 180 degrees out cannot pass."""
    limit = result.limit
    if limit.unit != "deg" or all(i == j for i, j in entries_of(limit, ports)):
        return result
    return replace(result, passed=False, note="The sign of the transmission is open; give a delay.")


def _calibration_residuals(
    calibrations: Mapping[Route, Calibration], network: Network
) -> dict[str, Real]:
    return {
        f"the calibration {pair_name(route)}".strip(): np.interp(network.f, each.f, each.residual)
        for route, each in calibrations.items()
        if np.isfinite(each.residual).any()
    }
