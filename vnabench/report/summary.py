"""`summary.csv`: a row for each device of a batch, or for each of its states."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike

from vnabench.analysis.limits import Limit, LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.metrics import Metric
from vnabench.findings import Finding
from vnabench.formats.atomic import write_atomically
from vnabench.formats.names import csv_text
from vnabench.report.content import BatchRow, Check, Test
from vnabench.report.text import distinct

# The columns ahead of what was varied or read.
_LEADING = 3


@dataclass(frozen=True)
class Columns:
    """Every limit, check and metric that any device of a batch has."""

    limits: dict[str, Limit]
    checks: tuple[str, ...]
    metrics: tuple[Metric, ...]

    @classmethod
    def of(cls, rows: Sequence[BatchRow]) -> "Columns":
        # Devices mostly share the very same limits, and identity is the quickest test of that.
        met = {id(result.limit): result.limit for row in rows for result in row.limits}
        limits = list(dict.fromkeys(met.values()))
        names = distinct(limit.name for limit in limits)
        checks = dict.fromkeys(name for row in rows if row.checks for name in _check_names(row))
        taken = {id(result.metric): result.metric for row in rows for result in row.metrics}
        metrics = tuple(dict.fromkeys(taken.values()))
        return cls(dict(zip(names, limits, strict=True)), tuple(checks), metrics)

    def metrics_of(self, row: BatchRow) -> list[MetricResult | None]:
        found = {result.metric: result for result in row.metrics}
        return [found.get(metric) for metric in self.metrics]

    def results_of(self, row: BatchRow) -> list[LimitResult | None]:
        found = {result.limit: result for result in row.limits}
        return [found.get(limit) for limit in self.limits.values()]

    def checks_of(self, row: BatchRow) -> list[Check | None]:
        found = dict(zip(_check_names(row), row.checks, strict=True))
        return [found.get(name) for name in self.checks]


def write_summary(path: str | PathLike[str], rows: Iterable[BatchRow], *, simulated: bool) -> None:
    """Write the table. A row keeps its line, so that writing after every device stays quick."""
    listed = [(device, row) for device in rows for row in device.states or [device]]
    columns = Columns.of([row for _, row in listed])
    names = tuple(dict.fromkeys(name for _, row in listed for name in row.values))
    layout = (tuple(columns.limits.values()), columns.checks, columns.metrics, names, simulated)
    # Without the byte-order mark, Excel reads the file in the local code page.
    lines = ["\ufeff".encode(), _line(_header(columns, names))]
    for device, row in listed:
        cache = row.csv_cache
        if not cache or cache[0] != layout:
            cells = _cells(device, row, columns, simulated)
            cells[_LEADING:_LEADING] = (_number(row.values.get(x, math.nan)) for x in names)
            cache[:] = layout, _line(cells)
        cache[0] = layout  # one copy for all rows
        lines.append(cache[1])
    write_atomically(path, b"".join(lines))


def summary_headings(limits: Sequence[Limit], checks: Sequence[str] = ()) -> list[str]:
    """Return the headings that come before those of the metrics."""
    header = ["serial", "verdict", "simulated"]
    for name, limit in zip(distinct(limit.name for limit in limits), limits, strict=True):
        unit = f" ({limit.unit})" if limit.unit else ""
        header += [name, f"{name} margin{unit}", f"{name} value{unit}", f"{name} frequency (Hz)"]
    return [*header, *checks, "warnings", "folder", "findings", "retest"]


def metric_headings(metric: Metric) -> list[str]:
    name, unit = metric.name, f" ({metric.unit})" if metric.unit else ""
    headings = [name, f"{name} low{unit}", f"{name} high{unit}", f"{name} frequency (Hz)"]
    return headings + [f"{name} result"] * metric.bounded


def _check_names(row: BatchRow) -> list[str]:
    return _numbered(tuple([check.name for check in row.checks]))


_numbered = lru_cache(maxsize=64)(distinct)


def _line(cells: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().encode("utf-8", "replace")


def _header(columns: Columns, values: Sequence[str]) -> list[str]:
    header = summary_headings(list(columns.limits.values()), columns.checks)
    header[_LEADING:_LEADING] = values
    header += [heading for metric in columns.metrics for heading in metric_headings(metric)]
    return [csv_text(name) for name in distinct(header)]


def _cells(device: BatchRow, row: BatchRow, columns: Columns, simulated: bool) -> list[str]:
    cells = [csv_text(device.serial), csv_text(row.verdict), "yes" if simulated else "no"]
    for result in columns.results_of(row):
        numbers = (result.margin, result.value, result.frequency) if result else [math.nan] * 3
        cells += [_outcome(result), *map(_number, numbers)]
    cells += map(_outcome, columns.checks_of(row))
    codes = dict.fromkeys(each.code for each in row.warnings if isinstance(each, Finding))
    texts = " ".join(map(str, row.warnings)), row.folder, " ".join(codes), _retest(device)
    cells += map(csv_text, texts)
    for metric, found in zip(columns.metrics, columns.metrics_of(row), strict=True):
        cells += [*map(_number, _numbers_of(found)), *[_outcome(found)] * metric.bounded]
    return cells


def _numbers_of(result: MetricResult | None) -> list[float]:
    if result is None:
        return [math.nan] * 4
    frequency = math.nan if result.frequency is None else result.frequency
    return [result.value, *(result.interval or [math.nan] * 2), frequency]


def _retest(row: BatchRow) -> str:
    tests = [test.verdict + f" ({test.folder})" * bool(test.folder) for test in row.earlier]
    return f"retest after {', then '.join(tests)}" if tests else ""


def _outcome(test: Test | None) -> str:
    return "" if test is None else "pass" if test.passed else "fail"


def _number(value: float) -> str:
    if math.isinf(value):
        return csv_text(str(value))
    return "" if math.isnan(value) else f"{value:.12g}"
