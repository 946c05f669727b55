"""The page of a device that was measured in several states."""

from collections import Counter
from os import PathLike

from vnabench.report import drawing
from vnabench.report.batch import row_cells, shared_warnings
from vnabench.report.content import StatesReport
from vnabench.report.rendering import render, write_page
from vnabench.report.state_plots import family_panels, trend_panels
from vnabench.report.summary import Columns

_WORDS = {"pass": "passed", "fail": "failed", "error": "with an error"}


def write_states_page(
    report: StatesReport, path: str | PathLike[str], *, script: str | None = None
) -> None:
    trends, families = list(trend_panels(report)), list(family_panels(report))
    figures = {f"state-plot-{k}": x.figure for k, x in enumerate([*trends, *families]) if x.figure}
    if report.simulated:
        drawing.stamp_simulated(figures.values())
    columns, shared = Columns.of(report.rows), shared_warnings(report.rows)
    said = set(map(str, shared))
    page = render(
        "states.html",
        title=report.title,
        simulated=report.simulated,
        verdict=report.verdict,
        summary=_summary(report),
        script=script,
        shared=shared,
        sections=report.sections,
        trends=trends,
        families=families,
        sensors={name: unit for name, unit in report.units.items() if name not in report.loops},
        metrics=columns.metrics,
        limits=[{"name": name, "subject": x.subject} for name, x in columns.limits.items()],
        check_names=columns.checks,
        rows=[row_cells(row, columns, said) for row in report.rows],
    )
    write_page(path, page, figures, script)


def _summary(report: StatesReport) -> str:
    count, verdicts = len(report.rows), Counter(row.verdict for row in report.rows)
    total = f"{count}{f' of {report.planned}' * (count < report.planned)} state"
    parts = ", ".join(f"{verdicts[x]} {words}" for x, words in _WORDS.items() if verdicts[x])
    return total + "s" * (max(count, report.planned) != 1) + f": {parts}" * bool(parts)
