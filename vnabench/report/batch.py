"""The page of a batch: its yield, each limit over all devices, and a row for each device."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from vnabench.analysis.limits import Limit, LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.wording import amount, counted
from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.report import drawing, spread, tables
from vnabench.report.content import BatchRow, Check, Test, check_verdict
from vnabench.report.overlay import limit_traces, overlay_plot
from vnabench.report.rendering import render, write_page
from vnabench.report.summary import Columns, write_summary

# The manual offers `limit_traces` from here.
__all__ = ["limit_traces", "write_batch_page", "write_batch_summary"]

_MEASURED = ("pass", "fail", "done")
_TESTED = (*_MEASURED, "error")


def write_batch_summary(
    folder: str | PathLike[str],
    rows: Iterable[BatchRow],
    *,
    title: str = "Batch summary",
    simulated: bool = False,
    page: str = "summary.html",
) -> None:
    """Write `summary.csv` and the `page`, which links to each device's `report.html`."""
    # Copies, with no cached line: a caller may have added to a row's lists since the last call.
    devices = [replace(row) for row in rows]
    write_summary(Path(folder, "summary.csv"), devices, simulated=simulated)
    verdict = _verdict(devices)
    write_batch_page(Path(folder, page), devices, title=title, simulated=simulated, verdict=verdict)


def write_batch_page(
    path: str | PathLike[str],
    rows: Iterable[BatchRow],
    *,
    title: str,
    simulated: bool,
    verdict: str,
    warnings: Sequence[str | Finding] = (),
    checks: Sequence[Check] = (),
    sections: Mapping[str, Mapping[str, str]] = {},
    script: str | None = None,
) -> None:
    """Write the page. `warnings` and `checks` are the whole run's; for `script`, `write_report`."""
    devices = list(rows)
    check_verdict(verdict, checks, also=["incomplete"])
    bad = next((row for row in devices if row.verdict in ("fail", "error")), None)
    if bad is not None and verdict in ("pass", "done"):
        raise InputError(f"the verdict cannot be '{verdict}' when '{bad.serial}' has not passed")
    columns = Columns.of(devices)
    results = [columns.results_of(row) for row in devices]
    taken = [columns.metrics_of(row) for row in devices]
    figures = _overlays(devices, columns)
    if simulated:
        drawing.stamp_simulated(figures.values())
    said = {str(warning) for warning in warnings}
    shared = [warning for warning in shared_warnings(devices) if str(warning) not in said]
    said.update(map(str, shared))
    page = render(
        "batch.html",
        title=title,
        simulated=simulated,
        verdict=verdict,
        summary=_summary(devices, checks),
        script=script if figures else None,
        facts=_facts(devices),
        warnings=warnings,
        shared=shared,
        checks=checks,
        sections=sections,
        figures=figures,
        limits=[
            _limit(name, limit, [result for each in results if (result := each[index])])
            for index, (name, limit) in enumerate(columns.limits.items())
        ],
        metrics=[
            _metric([x for each in taken if (x := each[index])])
            for index in range(len(columns.metrics))
        ],
        check_names=columns.checks,
        rows=[row_cells(row, columns, said) for row in devices],
    )
    write_page(path, page, figures, script)


def row_cells(row: BatchRow, columns: Columns, said: Collection[str]) -> dict[str, Any]:
    """Return a row as the table shows it, without the warnings that are `said` above."""
    return {
        "device": row,
        "link": _link(row.folder),
        "limits": [result and _margin_cell(result) for result in columns.results_of(row)],
        "metrics": columns.metrics_of(row),
        "cause": _cause(row),
        "checks": columns.checks_of(row),
        "warnings": [warning for warning in row.warnings if str(warning) not in said],
        "earlier": [(test, _link(test.folder)) for test in row.earlier],
    }


def _verdict(devices: Sequence[BatchRow]) -> str:
    verdicts = {row.verdict for row in devices} - {"skipped"}
    if "fail" in verdicts:
        return "fail"
    if not verdicts or verdicts - {"pass", "done"}:
        return "incomplete"
    return "pass" if verdicts == {"pass"} else "done"


def _summary(devices: Sequence[BatchRow], checks: Sequence[Check]) -> str:
    words = {
        "pass": "passed",
        "fail": "failed",
        "done": "measured without limits",
        "error": "with an error",
    }
    counts = Counter(row.verdict for row in devices)
    order = dict.fromkeys([*words, *counts])
    parts = ", ".join(f"{counts[each]} {words.get(each, each)}" for each in order if counts[each])
    total = f"{counted(len(devices), 'device')}: {parts}"
    failed = sum(not check.passed for check in checks)
    remark = f"; {counted(failed, 'check')} failed" * bool(failed)
    return (total if devices else "No device was measured") + remark


def _facts(devices: Sequence[BatchRow]) -> dict[str, str]:
    if not devices:
        return {}
    counts = Counter(row.verdict for row in devices)
    retested = sum(bool(row.earlier) for row in devices)
    facts = {"Yield": _yield([row.verdict for row in devices])}
    if retested:
        tests = (
            [x.verdict for x in (*row.earlier, row) if x.verdict in _TESTED] for row in devices
        )
        facts["First-pass yield"] = _yield([verdicts[0] for verdicts in tests if verdicts])
    numbers = {
        "Tested": sum(counts[verdict] for verdict in _TESTED),
        "Passed": counts["pass"],
        "Failed": counts["fail"],
        "Errors": counts["error"],
        "Skipped": counts["skipped"],
        "Retested": retested,
    }
    return facts | {label: str(number) for label, number in numbers.items()}


def _yield(verdicts: Sequence[str]) -> str:
    passed, tested = verdicts.count("pass"), sum(verdict in _TESTED for verdict in verdicts)
    if not tested:
        return "Nothing tested"
    if "done" in verdicts and not {"pass", "fail"} & set(verdicts):
        return "No limits set"
    # Rounding must not hide the one failure among thousands.
    percent = 100 if passed == tested else min(100 * passed / tested, 99.9)
    return f"{percent:.1f} % ({passed} of {tested})"


def shared_warnings(devices: Sequence[BatchRow]) -> list[str | Finding]:
    measured = [{str(x): x for x in row.warnings} for row in devices if row.verdict in _MEASURED]
    if len(measured) < 2:
        return []
    return [x for text, x in measured[0].items() if all(text in each for each in measured)]


def _overlays(devices: Sequence[BatchRow], columns: Columns) -> dict[str, drawing.Json]:
    drawn: dict[Limit, list[Any]] = {limit: [] for limit in columns.limits.values()}
    for row in devices:
        pairs = zip(row.limits, row.traces, strict=False)
        for limit, pair in {result.limit: (result, trace) for result, trace in pairs}.items():
            drawn[limit].append((row.serial, *pair))
    return {
        f"overlay-{index}": overlay_plot(limit, traces)
        for index, (limit, traces) in enumerate(drawn.items())
        if traces
    }


def _limit(name: str, limit: Limit, results: Sequence[LimitResult]) -> dict[str, Any]:
    margins = [result.margin for result in results]
    return {
        "name": name,
        **tables.limit_terms(limit),
        "guarded": limit.guarded,
        "tested": len(results),
        "failed": sum(not result.passed for result in results),
        "unjudged": sum(map(math.isnan, margins)),
        "statistics": spread.statistics(limit, margins),
        "histogram": spread.histogram(limit, margins),
    }


def _metric(results: Sequence[MetricResult]) -> dict[str, Any]:
    values = [result.value for result in results]
    return {
        **tables.metric_row(results[0]),
        "tested": len(results),
        "failed": sum(not result.passed for result in results),
        "missing": sum(map(math.isnan, values)),
        "spread": spread.of_values(values, results[0].unit),
    }


def _cause(row: BatchRow) -> str:
    """Say why a device failed, where none of its numbers shows it."""
    if row.states:
        return next((check.detail for check in row.checks if not check.passed), "")
    numbers: list[Test] = [*row.limits, *row.metrics]
    if row.verdict != "fail" or not all(x.passed for x in numbers):
        return ""
    failed = ", ".join(f"'{check.name}'" for check in row.checks if not check.passed)
    return f"Failed by the check {failed}." if failed else "Failed by a warning."


def _margin_cell(result: LimitResult) -> tuple[bool, str, str, str]:
    margin = tables.signed_margin(result.margin, result.unit)
    return result.passed, margin, amount(result.frequency, "Hz", 8), result.note


def _link(folder: str) -> str:
    """A relative address, whatever the folder is called."""
    path = quote(PurePath(folder).as_posix(), errors="surrogateescape")
    return f"./{path}/report.html" if folder else ""
