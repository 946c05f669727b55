"""From a run's reduction to each device's verdict, and to what its report says."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vnabench.analysis.limits import entries_of
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.procedures.api import loading
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.export import descriptions as describing
from vnabench.procedures.job import Job
from vnabench.procedures.plan.procedure import Reduction, Slide
from vnabench.procedures.plan.results import DeviceResult
from vnabench.procedures.reduce.reduction import RunReduction
from vnabench.procedures.store.folder import RunFolder, as_typed
from vnabench.report import Check, Circle, LimitResult, Report, check_limits

FROM_SIMULATION = "This calibration was made on a simulated bench."

_INCOMPLETE = (
    "No frequency has every entry of S. Touchstone cannot leave one empty, and a zero would pass "
    "for a reading, so only the CSV is written."
)


class Judged(NamedTuple):
    """One device, before any file is written. It has no report if it has no result."""

    result: DeviceResult
    report: Report | None
    extras: Mapping[str, Network]


def judged_devices(
    job: Job, folder: RunFolder, run: RunReduction, remarks: Sequence[str] = ()
) -> dict[str | None, Judged]:
    """Judge each device. `remarks` are further warnings for all of them."""
    simulated = folder.record["simulated"]
    shared = [text for text in run.warnings if not (simulated and FROM_SIMULATION in text)]
    shared += loading.cautions(job)
    shared += (str(entry.get("text")) for entry in folder.entries if entry["event"] == "warning")
    devices = {}
    for serial, device in run.devices.items():
        own = (text.replace(" FOLDER ", f" {as_typed(folder.path)} ") for text in device.warnings)
        title, warnings = serial or job.name, tuple(dict.fromkeys([*remarks, *shared, *own]))
        if device.reduction is None:
            failure = Check("Result", False, warnings[-1])
            result = DeviceResult(title, None, "error", (), (failure,), warnings, {}, {}, {})
            devices[serial] = Judged(result, None, {})
        else:
            devices[serial] = _judged(job, folder, run, title, device.reduction, warnings)
    return devices


def has_a_whole_point(network: Network) -> bool:
    """Tell whether a network can be written as Touchstone."""
    return bool(np.isfinite(network.s).all(axis=(1, 2)).any())


def _judged(
    job: Job,
    folder: RunFolder,
    run: RunReduction,
    title: str,
    reduction: Reduction,
    warnings: tuple[str, ...],
) -> Judged:
    simulated, found = folder.record["simulated"], reduction.network
    warnings += () if has_a_whole_point(found) else (_INCOMPLETE,)

    def named(network: Network, name: str) -> Network:
        comments = describing.result_comments(name, simulated, job.rig.line, warnings)
        return network.replace(name=name, comments=[*comments, *network.comments])

    network = named(found, title)
    limits = check_limits(network, loading.limits(job))
    if not reduction.sign_settled:
        limits = tuple(_without_sign(result, network.ports) for result in limits)
    checks = tuple(Check(x.name, x.passed, x.detail) for x in run.findings if x.passed is not None)
    tests = [test.passed for test in limits] + [test.passed for test in checks]
    verdict = "fail" if not all(tests) else "pass" if tests else "done"
    residuals = {**reduction.residuals, **_calibration_residuals(run, network)}
    facts = {
        **reduction.facts,
        **{x.name: x.detail for x in run.findings if x.passed is None},
        **describing.omissions(job, network),
    }
    report = Report(
        title,
        network,
        simulated=simulated,
        verdict=verdict,
        warnings=warnings,
        limits=limits,
        checks=checks,
        residuals=residuals,
        circles=[_circle(slide) for slide in reduction.slides],
        sections={"Result": facts, **describing.sections(job, folder.record, network.f)},
        reference=describing.reference(job),
    )
    typical = describing.rms_residuals(residuals, network)
    result = DeviceResult(title, network, verdict, limits, checks, warnings, typical, facts, {})
    return Judged(result, report, {name: named(x, name) for name, x in reduction.extras.items()})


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


def _calibration_residuals(run: RunReduction, network: Network) -> dict[str, Real]:
    return {
        f"the calibration {pair_name(route)}".strip(): np.interp(network.f, each.f, each.residual)
        for route, each in run.calibrations.items()
        if np.isfinite(each.residual).any()
    }
