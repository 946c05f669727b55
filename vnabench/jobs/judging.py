"""From a device's reduction to its verdict and its report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vnabench.jobs import describing, loading
from vnabench.network import Network
from vnabench.network.intervals import parse_entry
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.job import Job
from vnabench.procedures.procedure import Reduction, Slide
from vnabench.procedures.reduction import RunReduction
from vnabench.report import Check, Circle, LimitResult, Report, check_limits

_INCOMPLETE = "No frequency has every entry of S. Touchstone cannot leave one empty, so only the CSV is written."


def report_of(
    job: Job,
    record: Mapping[str, Any],
    run: RunReduction,
    title: str,
    reduction: Reduction,
    warnings: Sequence[str],
) -> Report:
    """Judge a device, and gather all that is said of it. Its facts are the section "Result"."""
    simulated, reference = record["simulated"], describing.reference(job)
    if not np.isfinite(reduction.network.s).all(axis=(1, 2)).any():
        warnings = (*warnings, _INCOMPLETE)
    comments = describing.result_comments(title, simulated, job.rig.line, warnings)
    network = reduction.network.replace(
        name=title, comments=[*comments, *reduction.network.comments]
    )
    limits = check_limits(network, loading.limits(job))
    if not reduction.sign_settled:
        limits = tuple(_without_sign(result, network.ports) for result in limits)
    checks = [Check(x.name, x.passed, x.detail) for x in run.findings if x.passed is not None]
    tests = [test.passed for test in limits] + [test.passed for test in checks]
    facts = {
        **reduction.facts,
        **{x.name: x.detail for x in run.findings if x.passed is None},
        **describing.omissions(job, network),
    }
    return Report(
        title,
        network,
        simulated=simulated,
        verdict="fail" if not all(tests) else "pass" if tests else "done",
        warnings=warnings,
        limits=limits,
        checks=checks,
        residuals={**reduction.residuals, **_calibration_residuals(run, network)},
        circles=[_circle(slide) for slide in reduction.slides],
        sections={"Result": facts, **describing.sections(job, record, network.f)},
        reference=reference,
    )


def _circle(slide: Slide) -> Circle:
    fit, label = slide.fit, slide.label or "readings"
    return Circle(
        label, fit.readings, slide.labels, fit.center, fit.radius, fit.readings - fit.residuals
    )


def _without_sign(result: LimitResult, ports: int) -> LimitResult:
    """A phase that may be 180 degrees out cannot pass."""
    limit = result.limit
    entries = (parse_entry(name, ports) for name in (limit.parameter, limit.against) if name)
    if limit.quantity not in ("phase", "phase-balance") or all(i == j for i, j in entries):
        return result
    return replace(result, passed=False, note="The sign of the transmission is open; give a delay.")


def _calibration_residuals(run: RunReduction, network: Network) -> dict[str, Any]:
    return {
        f"calibration {pair_name(route)}".strip(): np.interp(network.f, each.f, each.residual)
        for route, each in run.calibrations.items()
        if np.isfinite(each.residual).any()
    }
