"""What a verdict rests on besides the margins of its limits."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from vnabench.analysis.limits import Limit, LimitResult, entries_of
from vnabench.errors import joined
from vnabench.findings import Finding
from vnabench.network import Network
from vnabench.report.content import Check

# It says only that a check is still to come, and the run cannot pass until then.
_PROVISIONAL = "drift-unchecked"

Qualified = tuple[tuple[LimitResult, ...], list[Finding]]


def fail_open_sign(results: Sequence[LimitResult], ports: int) -> tuple[LimitResult, ...]:
    """A phase that may be 180 degrees out cannot pass."""
    note = "The sign of the transmission is open; give its phase, or a delay."
    return tuple(
        replace(x, passed=False, note=note) if _needs_sign(x.limit, ports) else x for x in results
    )


def doubt_assumed_sign(results: Sequence[LimitResult], ports: int) -> Qualified:
    """Tell of each limit whose verdict would turn with a sign that is only assumed."""
    note = "The sign of the transmission is assumed, and the other would turn it by 180 degrees."
    resting = [x for x in results if _needs_sign(x.limit, ports)]
    findings = [
        Finding("sign-assumed", f"The limit '{x.name}' is on a phase. {note}") for x in resting
    ]
    return _noted(results, resting, note), findings


def doubt_guards(results: Sequence[LimitResult], omitted: Sequence[str]) -> Qualified:
    """A guard is no wider than the interval, so say on each one what that leaves out."""
    guarded = [x for x in results if x.limit.guarded and omitted]
    if not guarded:
        return tuple(results), []
    lacks = f"an interval that leaves out {joined(omitted)}"
    findings = [
        Finding("guard-incomplete", f"The limit '{x.name}' is guarded by {lacks}.") for x in guarded
    ]
    return _noted(results, guarded, f"That is {lacks}."), findings


def check_trust(network: Network) -> list[Check]:
    """A result of which no point can be trusted fails, also where no limit is set."""
    if (network.flagged | ~np.isfinite(network.s).any(axis=(1, 2))).all():
        return [Check("Result", False, "Every frequency is flagged, or has no answer.")]
    return []


def check_findings(findings: Sequence[Finding], accepted: Collection[str]) -> Check:
    """Under `strict`, any finding fails but those whose codes are accepted."""
    codes = dict.fromkeys(x.code for x in findings if x.code not in (*accepted, _PROVISIONAL))
    if codes:
        return Check("Strict", False, f"These findings are not accepted: {joined(codes)}.")
    return Check("Strict", True, "There is no finding that is not accepted.")


def _needs_sign(limit: Limit, ports: int) -> bool:
    return limit.unit == "deg" and any(i != j for i, j in entries_of(limit, ports))


def _noted(
    results: Sequence[LimitResult], chosen: Sequence[LimitResult], note: str
) -> tuple[LimitResult, ...]:
    return tuple(
        replace(x, note=f"{x.note} {note}".strip()) if any(x is y for y in chosen) else x
        for x in results
    )
