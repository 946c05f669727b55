"""Each file of a run's results, written into a set of files that change together.

The pages' code is imported late, so that a run can begin to sweep without it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vnabench import formats
from vnabench.findings import Finding, collected
from vnabench.formats.atomic import write_atomically
from vnabench.formats.file_set import FileSet
from vnabench.network import Network
from vnabench.network.threads import in_threads
from vnabench.procedures.export import descriptions
from vnabench.procedures.export.assessment import Judged, fits_touchstone
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.results import DeviceResult, RunResult
from vnabench.procedures.plan.saved import calibration_file
from vnabench.procedures.reduce.checks import failures
from vnabench.procedures.reduce.reduction import Calibrated
from vnabench.procedures.reduce.reuse import origin_of
from vnabench.procedures.store.folder import RunFolder
from vnabench.procedures.store.record import Record
from vnabench.report.content import BatchRow, LimitTrace, Report, StatesReport

REPORT, SCRIPT, SUMMARY, JUNIT = "report.html", "report.js", "summary.csv", "junit.xml"
# From so many entries on, the table is made while the other files are written.
_LARGE = 50_000

_FROM_SIMULATION = Finding(
    "simulated-calibration", "This calibration was made on a simulated bench."
)


def files_of(
    network: Network | None, folder: Path, unprocessed: Network | None = None
) -> dict[str, Path]:
    if network is None:
        return {}
    files = {"csv": folder / "result.csv", "report": folder / REPORT}
    if unprocessed is not None and fits_touchstone(unprocessed):
        files["unprocessed"] = folder / f"unprocessed.s{unprocessed.ports}p"
    touchstone = folder / f"result.s{network.ports}p"
    return {"touchstone": touchstone, **files} if fits_touchstone(network) else files


def row_of(
    result: DeviceResult, place: str, earlier: Sequence[BatchRow] = (), *, traced: bool = True
) -> BatchRow:
    """Return what the summary and the page of a batch keep of a device."""
    return BatchRow(
        result.name,
        place if result.files else "",
        result.verdict,
        result.limits,
        result.checks,
        result.findings,
        _traces(result) if traced else (),
        earlier,
        list(result.metrics.values()),
        result.values,
    )


def _traces(result: DeviceResult) -> tuple[LimitTrace, ...]:
    """Under `vary`, each limit is drawn for the state that did worst by it."""
    from vnabench.report.overlay import limit_traces

    sources = result.states or [result]
    networks = {id(limit): x.network for x in sources for limit in x.limits}
    return tuple(
        limit_traces(network, [limit])[0]
        for limit in result.limits
        if (network := networks[id(limit)]) is not None
    )


def remove_device(files: FileSet, folder: Path) -> None:
    stale = (
        *folder.glob("load-*.s1p"),
        *folder.glob("result.s*p"),
        *folder.glob("unprocessed.s*p"),
    )
    files.remove(*stale, folder / "result.csv", folder / REPORT)


def write_device(
    files: FileSet, root: Path, place: str, judged: Judged, also: Sequence[Callable[[], None]] = ()
) -> None:
    """What is `also` to be written is written beside a large result's own files."""
    remove_device(files, root / place)
    network, folder = judged.result.network, root / place

    def table() -> None:
        if network is not None:
            _write_table(network, files.new(judged.result.files["csv"]))

    def others() -> None:
        if judged.report is not None:
            write_device_page(files, root, place, judged.report)
        _write_touchstone(files, folder, judged)
        for write in also:
            write()

    # A two-port's page draws errors for its highlights, whose memory a thread would add to ours.
    large = network is not None and network.ports > 2 and network.s.size > _LARGE
    each = in_threads if large else map
    with collected():  # the solvers have said already which frequencies have no answer
        list(each(lambda write: write(), [table, others]))


def _write_table(network: Network, path: Path) -> None:
    if np.isfinite(network.s).any():
        formats.write(network, path)
    else:
        write_atomically(path, network.to_dataframe().to_csv(index=False))


def _write_touchstone(files: FileSet, folder: Path, judged: Judged) -> None:
    for port, load in judged.loads.items():
        formats.write(load, files.new(folder / f"load-{port}.s1p"))
    result = judged.result
    for kind, network in (("unprocessed", result.unprocessed), ("touchstone", result.network)):
        if network is not None and kind in result.files:
            formats.write(network, files.new(result.files[kind]))


def write_device_page(
    files: FileSet, root: Path, place: str, report: Report | StatesReport
) -> None:
    """The pages of a batch share the script at its root; a single run's page holds its own."""
    script = None if place == "." else "../" * len(Path(place).parts) + SCRIPT
    write_result_page(report, files.new(root / place / REPORT), script)


def write_result_page(report: Report | StatesReport, path: Path, script: str | None = None) -> None:
    if isinstance(report, StatesReport):
        from vnabench.report.states import write_states_page

        return write_states_page(report, path, script=script)
    from vnabench.report.page import write_report

    return write_report(report, path, script=script)


def write_calibrations(files: FileSet, folder: RunFolder, calibrated: Calibrated) -> None:
    """Save each calibration with what a run that reuses it must be told."""
    remarks = [*[_FROM_SIMULATION] * folder.simulated, *failures(calibrated.verifications)]
    made = origin_of(calibrated.study, folder.entries) if calibrated.study.plan.recipes else None
    for route, calibration in calibrated.study.calibrations.items():
        target = files.new(folder.path / calibration_file(route), never_missing=True)
        replace(calibration, origin=made or calibration.origin).with_findings(*remarks).save(target)


def write_overview(
    path: Path,
    result: RunResult,
    rows: Sequence[BatchRow],
    job: Job,
    record: Record,
    script: str | None,
) -> None:
    """Write the page of a batch, or of a run that has no device to show."""
    sections = descriptions.sections(job, record, job.plan.rig.f)
    write_batch(path, result, rows, job.name, sections, script)


def write_batch(
    path: Path,
    result: RunResult,
    rows: Sequence[BatchRow],
    title: str,
    sections: Mapping[str, Mapping[str, str]],
    script: str | None,
) -> None:
    from vnabench.report.batch import write_batch_page

    complete = result.passed and result.state != "unfinished"
    write_batch_page(
        path,
        rows,
        title=title,
        simulated=result.simulated,
        verdict=result.verdict if result.has_failed or complete else "incomplete",
        warnings=result.own_findings,
        checks=result.checks,
        sections=sections,
        script=script,
    )
