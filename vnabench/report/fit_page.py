"""The report of a fit that was made outside a run."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from vnabench.calibration.sliding.result import SlidingShortResult
from vnabench.findings import Finding
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.report.comparison import says_simulated
from vnabench.report.content import Check, Circle, Report


def write_fit_page(
    path: Path,
    network: Network,
    fit: SlidingShortResult,
    labels: Sequence[str],
    findings: Sequence[Finding],
    residuals: Mapping[str, Real],
    facts: Mapping[str, str],
    *,
    checks: Sequence[Check],
    reference: str,
) -> None:
    """Write the fitted two-port with its circle, whose readings have these `labels`."""
    from vnabench.report.page import write_report

    fitted = fit.readings - fit.residuals
    report = Report(
        path.stem,
        network,
        simulated=says_simulated(network),
        verdict="done" if all(check.passed for check in checks) else "fail",
        warnings=findings,
        checks=checks,
        residuals=residuals,
        circles=[Circle("readings", fit.readings, labels, fit.center, fit.radius, fitted)],
        sections={"Result": facts},
        reference=reference,
    )
    write_report(report, path)
