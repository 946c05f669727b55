"""A run's verdicts as the test suites of a JUnit file."""

from collections.abc import Sequence

from vnabench.formats.text import FilePath
from vnabench.procedures.plan.results import RunResult
from vnabench.report.content import Check, Test
from vnabench.report.text import distinct


def has_junit(result: RunResult) -> bool:
    """Tell whether there is anything to put into JUnit."""
    tests = any(x.tests or x.metrics or x.verdict == "skipped" for _, x in result.rows)
    return bool(tests or result.checks or result.findings or not result.passed)


def write_result_junit(result: RunResult, path: FilePath) -> None:
    """Write a suite for each device and state, and one for the run if no device was tested."""
    from vnabench.report.junit import write_junit

    suites: dict[str, Sequence[Test]] = {
        name: device.outcomes for name, device in result.devices.items()
    }
    findings = {name: (*result.own_findings, *x.findings) for name, x in result.devices.items()}
    states = [(serial, x) for serial, x in result.rows if x is not result.devices[serial]]
    titles = distinct([*suites, *(f"{serial}, {x.name}" for serial, x in states)])[len(suites) :]
    for title, (_, state) in zip(titles, states, strict=True):
        suites[title], findings[title] = state.outcomes, state.findings
    for name, device in result.devices.items():
        if device.verdict == "incomplete":
            suites[name] = (*suites[name], Check("Result", False, "States are missing."))
    if not result.tested:
        own = distinct([*suites, "run"])[-1]
        nothing = Check("Result", False, "No device was measured.")
        suites[own] = (*result.checks, *[nothing] * (result.state != "calibrated"))
        findings[own] = result.own_findings
    skipped = [name for name, device in result.devices.items() if device.verdict == "skipped"]
    write_junit(path, suites, simulated=result.simulated, findings=findings, skipped=skipped)
