"""A network held to a specification: processed, measured and judged, whatever it came from."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from vnabench.analysis.limits import LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.errors import InputError
from vnabench.findings import Finding, collected, texts
from vnabench.network import Line, Network
from vnabench.network.arrays import Real
from vnabench.network.entries import ports_of
from vnabench.network.forward import lacks_reverse
from vnabench.procedures.export import criteria, descriptions
from vnabench.procedures.job.specification import Specification
from vnabench.procedures.plan.results import DeviceResult
from vnabench.procedures.process.processed import Processed
from vnabench.report.content import Check, Circle, Report, StatesReport

_INCOMPLETE = Finding(
    "incomplete-matrix",
    "Some entries of S were not measured. Touchstone cannot leave them out, so only the CSV is "
    "written.",
)


@dataclass(frozen=True)
class Measured:
    """A corrected network, with what is known of how it came about."""

    name: str
    network: Network
    simulated: bool
    line: Line | None
    findings: Sequence[Finding]
    #: The report's headed tables.
    sections: Mapping[str, Mapping[str, str]]
    _: KW_ONLY
    checks: Sequence[Check] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    #: The sources of error that its intervals leave out.
    omitted: Sequence[str] = ()
    sign_settled: bool = True
    sign_assumed: bool = False
    residuals: Mapping[str, Real] = field(default_factory=dict)
    circles: Sequence[Circle] = ()
    loads: Mapping[int, Network] = field(default_factory=dict)


@dataclass(frozen=True)
class Judged:
    """One device, before any file is written. It has no report if it has no result."""

    result: DeviceResult
    report: Report | StatesReport | None = None
    loads: Mapping[int, Network] = field(default_factory=dict)


def look_ahead(network: Network, specification: Specification) -> None:
    """Name the entries whose sensitivities will be wanted, so that they come with the budget."""
    if specification.steps:
        return
    if network.ports <= 2:  # for the report's highlights
        network.uncertain.entries((0, 0))
    curves = [x.of for x in specification.limits] + [x.of for x in specification.plots]
    subjects = [x for x in curves if x.kind.of in ("ratio", "impedance")]
    for subject in (*subjects, *(metric.of for metric in specification.metrics)):
        with suppress(InputError):  # which the assessment itself reports
            if entries := subject.entries(ports_of(network)):
                network.uncertain.entries(*entries)


def assess(measured: Measured, specification: Specification) -> Judged:
    name, steps = measured.name, specification.steps
    with collected() as doubts:
        outcome = steps.process(measured.network)
    processed = outcome.network
    doubts += [] if fits_touchstone(processed) else [_INCOMPLETE]
    limits, metrics, qualms = _hold_to(specification, outcome, measured)
    findings = tuple(dict.fromkeys([*measured.findings, *doubts, *qualms]))
    checks = (*measured.checks, *criteria.check_trust(processed))
    if specification.accepted is not None:
        checks += (criteria.check_findings(findings, specification.accepted),)
    tests = [x.passed for x in limits] + [x.passed for x in checks]
    tests += [x.passed for x in metrics if x.metric.bounded]
    verdict = "fail" if not all(tests) else "pass" if tests else "done"

    def named(network: Network, title: str, told: Sequence[Finding]) -> Network:
        own = descriptions.result_comments(title, measured.simulated, measured.line, texts(told))
        kept = (comment for comment in network.comments if comment not in own)
        return network.replace(name=title, comments=[*own, *kept])

    network, facts = named(processed, name, findings), {**steps.describe(), **measured.facts}
    report = Report(
        name,
        network,
        simulated=measured.simulated,
        verdict=verdict,
        warnings=findings,
        limits=limits,
        metrics=metrics,
        plots=specification.plots,
        checks=checks,
        residuals=measured.residuals,
        circles=measured.circles,
        sections={"Result": facts, **measured.sections},
        reference=descriptions.reference(measured.line),
    )
    result = DeviceResult(
        name,
        network,
        verdict,
        tuple(limits),
        checks,
        findings,
        descriptions.rms_residuals(measured.residuals, network),
        facts,
        unprocessed=named(measured.network, name, measured.findings) if steps else None,
        metrics={metric.name: metric for metric in metrics},
    )
    loads = {port: named(x, f"load-{port}", findings) for port, x in measured.loads.items()}
    return Judged(result, report, loads)


def without_result(name: str, findings: Sequence[Finding]) -> Judged:
    """Give the verdict "error", for the cause that the last finding names."""
    failure = Check("Result", False, findings[-1].text)
    return Judged(DeviceResult(name, None, "error", checks=(failure,), findings=(*findings,)))


def fits_touchstone(network: Network) -> bool:
    return lacks_reverse(network) or bool(np.isfinite(network.s).all(axis=(1, 2)).any())


def _hold_to(
    specification: Specification, outcome: Processed, measured: Measured
) -> tuple[list[LimitResult], list[MetricResult], list[Finding]]:
    ports, omitted, assumed = ports_of(outcome.network), measured.omitted, measured.sign_assumed
    judged = outcome.check_limits(specification.limits, sign_settled=measured.sign_settled)
    taken = outcome.measure(specification.metrics, sign_settled=measured.sign_settled)
    limits = [criteria.qualify(x, ports, omitted, sign_assumed=assumed) for x in judged]
    metrics = [criteria.qualify(x, ports, omitted, sign_assumed=assumed) for x in taken]
    findings = [finding for result in taken for finding in result.findings]
    findings += [x for _, found in limits for x in found] + [x for _, y in metrics for x in y]
    return [x for x, _ in limits], [x for x, _ in metrics], findings
