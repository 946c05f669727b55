"""The summary of a batch: one row for each device, as a page and as a table."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path, PurePath
from urllib.parse import quote

from vnabench.analysis.limits import Limit, LimitResult
from vnabench.formats.atomic import write_atomically
from vnabench.formats.names import csv_text
from vnabench.report.content import BatchRow, Check
from vnabench.report.rendering import render
from vnabench.report.tables import limit_row, limit_terms
from vnabench.report.text import distinct


def write_batch_summary(
    folder: str | PathLike[str],
    rows: Iterable[BatchRow],
    *,
    title: str = "Batch summary",
    simulated: bool = False,
    page: str = "summary.html",
) -> None:
    """Write `summary.csv` and the `page`, which links to each device's `report.html`."""
    devices = list(rows)
    unique = list(dict.fromkeys(result.limit for row in devices for result in row.limits))
    limits = dict(zip(distinct(limit.name for limit in unique), unique, strict=True))
    checks = list(dict.fromkeys(name for row in devices for name in _checks(row)))
    write_atomically(Path(folder, "summary.csv"), _table(devices, limits, checks, simulated))
    html = render(
        "batch.html",
        title=title,
        simulated=simulated,
        verdict=_verdict(devices),
        summary=_summary(devices),
        limits={name: limit_terms(limit) for name, limit in limits.items()},
        checks=checks,
        rows=[
            {
                "device": row,
                "link": _link(row.folder),
                "limits": [result and limit_row(result) for result in _results(row, limits)],
                "checks": [_checks(row).get(name) for name in checks],
            }
            for row in devices
        ],
    )
    write_atomically(Path(folder, page), html)


def _results(row: BatchRow, limits: dict[str, Limit]) -> list[LimitResult | None]:
    found = {result.limit: result for result in row.limits}
    return [found.get(limit) for limit in limits.values()]


def _checks(row: BatchRow) -> dict[str, Check]:
    return dict(zip(distinct(check.name for check in row.checks), row.checks, strict=True))


def _link(folder: str) -> str:
    """A relative address, whatever the folder is called."""
    path = quote(PurePath(folder).as_posix(), errors="surrogateescape")
    return f"./{path}/report.html" if folder else ""


def _verdict(devices: Sequence[BatchRow]) -> str:
    verdicts = {row.verdict for row in devices}
    if "fail" in verdicts:
        return "fail"
    if not verdicts or verdicts - {"pass", "done"}:
        return "incomplete"
    return "pass" if verdicts == {"pass"} else "done"


def _summary(devices: Sequence[BatchRow]) -> str:
    words = {"pass": "passed", "fail": "failed", "done": "measured without limits"}
    counts = Counter(words.get(row.verdict, row.verdict) for row in devices)
    total = f"{len(devices)} device{'s' * (len(devices) != 1)}"
    return ": ".join(filter(None, [total, ", ".join(f"{n} {word}" for word, n in counts.items())]))


def _table(
    devices: Sequence[BatchRow], limits: dict[str, Limit], checks: list[str], simulated: bool
) -> str:
    header = ["serial", "verdict", "simulated"]
    for name, limit in limits.items():
        unit = f" ({limit.unit})" if limit.unit else ""
        header += [name, f"{name} margin{unit}", f"{name} value{unit}", f"{name} frequency (Hz)"]
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(map(csv_text, distinct([*header, *checks, "warnings", "folder"])))
    for row in devices:
        cells = [csv_text(row.serial), csv_text(row.verdict), "yes" if simulated else "no"]
        for result in _results(row, limits):
            numbers = (result.margin, result.value, result.frequency) if result else [math.nan] * 3
            cells += [_outcome(result), *map(_number, numbers)]
        cells += [_outcome(_checks(row).get(name)) for name in checks]
        table.writerow([*cells, csv_text(" ".join(row.warnings)), csv_text(row.folder)])
    # Without the byte-order mark, Excel reads the file in the local code page.
    return "\ufeff" + text.getvalue()


def _outcome(test: LimitResult | Check | None) -> str:
    return "" if test is None else "pass" if test.passed else "fail"


def _number(value: float) -> str:
    if math.isinf(value):
        return csv_text(str(value))
    return "" if math.isnan(value) else f"{value:.12g}"
