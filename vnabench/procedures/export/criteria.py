"""What a verdict rests on besides the margins of its limits and metrics."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

from vnabench.analysis.limits import Limit, LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.metrics import Metric
from vnabench.errors import joined
from vnabench.findings import Finding
from vnabench.network import Network
from vnabench.network.entries import Ports
from vnabench.network.properties import doubtful
from vnabench.report.content import Check

_Result = TypeVar("_Result", LimitResult, MetricResult)

# It says only that a check is still to come, and the run cannot pass until then.
_PROVISIONAL = "drift-unchecked"
_ASSUMED = "The sign of the transmission is assumed; 'procedure.phase' would settle it."


def qualify(
    result: _Result, ports: Ports, omitted: Sequence[str], *, sign_assumed: bool
) -> tuple[_Result, list[Finding]]:
    """Say, on its own line and as findings, what a verdict takes on trust."""
    rule: Limit | Metric = result.limit if isinstance(result, LimitResult) else result.metric
    which = f"The {type(rule).__name__.lower()} '{rule.name}'"
    notes: list[str] = []
    findings: list[Finding] = []
    bounded = rule.lower is not None or rule.upper is not None
    if sign_assumed and bounded and rule.of.needs_sign(ports):
        notes.append(_ASSUMED)
        findings.append(Finding("sign-assumed", f"{which} depends on a sign. {_ASSUMED}"))
    if rule.guarded and omitted:
        lacks = f"leaves out {joined(omitted)}."
        notes.append(f"Its interval {lacks}")
        findings.append(Finding("guard-incomplete", f"{which} has a guard that {lacks}"))
    return replace(result, note=" ".join([result.note, *notes]).strip()), findings


def check_trust(network: Network) -> list[Check]:
    """A result of which no point can be trusted fails, also where no limit is set."""
    if doubtful(network).all():
        return [Check("Result", False, "Every frequency is flagged, or has no answer.")]
    return []


def check_findings(findings: Sequence[Finding], accepted: Collection[str]) -> Check:
    """Under `strict`, any finding fails but those whose codes are accepted."""
    codes = dict.fromkeys(x.code for x in findings if x.code not in (*accepted, _PROVISIONAL))
    if codes:
        return Check("Strict", False, f"These findings are not accepted: {joined(codes)}.")
    return Check("Strict", True, "Every finding is accepted." if findings else "No findings.")
