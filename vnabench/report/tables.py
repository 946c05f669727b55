"""The words and numbers in a report's tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vnabench.analysis.curves import Entry
from vnabench.analysis.limits import Limit, LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.wording import amount, counted
from vnabench.network.arrays import Mask
from vnabench.network.core import Network
from vnabench.network.entries import entry_name, ports_of
from vnabench.network.grid import describe_bands, span
from vnabench.network.intervals import Intervals, intervals
from vnabench.report.content import Report
from vnabench.report.text import references, typeset
from vnabench.units import format_quantity

_NOTHING = "–"


def summary(report: Report) -> str:
    """Say in one sentence what the verdict rests on, and first what failed."""
    bounded = [each for each in report.metrics if each.metric.bounded]
    failures, passes = [], []
    for noun, tests in (("limit", report.limits), ("metric", bounded), ("check", report.checks)):
        if failed := sum(not test.passed for test in tests):
            failures.append(f"{failed} of {counted(len(tests), noun)} failed")
        elif tests:
            passes.append(f"{counted(len(tests), noun)} passed")
    if report.verdict == "fail":
        return ", ".join(failures) or "See the warnings"
    return ", ".join(passes) or "No limits set"


def facts(networks: Sequence[Network], doubts: Sequence[Mask], reference: str) -> dict[str, str]:
    """The few facts at the head of the page, over all the networks shown."""
    known = sum(bool(network.budget) for network in networks)
    flagged = sum(int(marked.sum()) for marked in doubts)
    uncertainty = "95 % intervals" if known == len(networks) else "Partly known"
    return {
        "Ports": "; ".join(dict.fromkeys(map(_ports, networks))),
        "Frequency": span(min(x.f[0] for x in networks), max(x.f[-1] for x in networks)),
        "Points": "; ".join(dict.fromkeys(f"{network.f.size:,}" for network in networks)),
        "Reference": reference
        or "; ".join(dict.fromkeys(references(network.z0) for network in networks)),
        "Uncertainty": uncertainty if known else "Not known",
        "Flagged points": f"{flagged:,}" if flagged else "None",
    }


def flagged_bands(networks: Sequence[Network], doubts: Sequence[Mask]) -> str:
    return "; ".join(
        describe_bands(network.f, marked) + f" in {network.name}" * (len(networks) > 1)
        for network, marked in zip(networks, doubts, strict=True)
        if marked.any()
    )


def limit_terms(limit: Limit) -> dict[str, str]:
    return {
        "subject": limit.subject,
        "band": span(*limit.band, digits=10) if limit.band else "whole sweep",
        "requirement": typeset(limit.requirement) + ", guarded" * limit.guarded,
    }


def signed_margin(margin: float, unit: str) -> str:
    if math.isnan(margin):
        return "not judged"
    return typeset("+" * (margin > 0) + amount(margin, unit, 3))


def limit_row(result: LimitResult) -> dict[str, Any]:
    limit, judged = result.limit, not math.isnan(result.margin)
    return {
        "name": limit.name,
        "passed": result.passed,
        **limit_terms(limit),
        "value": typeset(amount(result.value, result.unit, 4)) if judged else _NOTHING,
        "margin": signed_margin(result.margin, result.unit),
        "frequency": format_quantity(result.frequency, "frequency", 8),
        "note": result.note,
    }


def metric_row(result: MetricResult) -> dict[str, Any]:
    metric, (value, interval, where) = result.metric, map(typeset, result.words)
    return {
        "name": result.name,
        "bounded": metric.bounded,
        "passed": result.passed,
        "value": value,
        "interval": interval or _NOTHING,
        "where": where,
        "subject": typeset(metric.subject),
        "requirement": typeset(metric.requirement) + ", guarded" * metric.guarded,
        "note": typeset(result.note),
    }


def values(network: Network, entries: Sequence[Entry]) -> dict[str, Any]:
    """Some entries in dB and degrees at the first, middle and last frequency."""
    at = sorted({0, network.f.size // 2, network.f.size - 1})
    covariance = None if network.covariance is None else network.covariance[at]
    s = np.where(np.isfinite(network.s[at]), network.s[at], np.nan)
    found = intervals(Network(network.f[at], s, covariance=covariance))
    return {
        "frequencies": [
            format_quantity(network.f[k], "frequency", 9) + " (flagged)" * bool(network.flagged[k])
            for k in at
        ],
        "rows": {
            entry_name(*entry, ports_of(network)): [
                typeset(cell)
                for point in range(len(at))
                for cell in _cells(complex(s[point, *entry]), found, (point, *entry))
            ]
            for entry in entries
            if max(entry) < network.ports
        },
    }


def budget_rows(network: Network, marked: Mask) -> list[dict[str, Any]]:
    """Each source's share of the variance over all entries and trusted points, largest first."""
    rows: list[dict[str, Any]] = []
    for kind, part in network.budget.items():
        variance = part[..., 0, 0] + part[..., 1, 1]
        variance[~np.isfinite(variance) | marked[:, None, None]] = 0
        point, row, column = map(int, np.unravel_index(variance.argmax(), variance.shape))
        frequency = format_quantity(network.f[point], "frequency")
        rows.append(
            {
                "source": kind,
                "variance": float(variance.sum()),
                "largest": f"{math.sqrt(variance.max()):.1e}" if variance.any() else _NOTHING,
                "where": f"{entry_name(row, column, ports_of(network))} at {frequency}"
                * bool(variance.any()),
            }
        )
    total = float(np.sum([row["variance"] for row in rows]))
    shared = [{**row, "share": 100 * row["variance"] / total} for row in rows] if total else []
    return sorted(shared, key=lambda row: -row["share"])


def _ports(network: Network) -> str:
    labels = network.port_labels
    return f"{network.ports} ({' '.join(labels)})" if labels else str(network.ports)


def _cells(s: complex, found: Intervals | None, index: tuple[int, int, int]) -> tuple[str, str]:
    if math.isnan(abs(s)):
        return "no result", _NOTHING
    db = 20 * math.log10(abs(s)) if s else -math.inf
    degrees = float(np.angle(s, deg=True))
    if found is None or not found.magnitude_high[index] > 0:
        return f"{db:.3f}", f"{degrees:.2f}" if s else _NOTHING
    if math.isnan(found.db_low[index]):
        return f"< {np.ceil(200 * math.log10(found.magnitude_high[index])) / 10:.1f}", _NOTHING
    # The lower side of an interval in dB is the longer.
    return _within(db, db - found.db_low[index]), _within(
        degrees, found.phase_high[index] - degrees
    )


def _within(value: float, half_width: float) -> str:
    """Show two digits of the interval, rounded up, and the value to the same place."""
    places = min(max(1 - math.floor(math.log10(max(half_width, 1e-9))), 0), 6)
    shown = max(math.ceil(half_width * 10**places), 1) / 10**places
    return f"{value:z.{places}f} ± {shown:.{places}f}"
