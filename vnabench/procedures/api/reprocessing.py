"""Computing a run's results, or only its pages, again from its raw sweeps."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vnabench._version import __version__
from vnabench.errors import FileError, InputError
from vnabench.findings import Finding, announce
from vnabench.formats.file_set import FileSet
from vnabench.formats.text import FilePath
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Overrides, parse_overrides, under
from vnabench.procedures.export import result_files
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.export.publisher import Publisher
from vnabench.procedures.export.result_files import REPORT, SCRIPT, SUMMARY
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.job.schema import Config
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.store.folder import RunFolder
from vnabench.procedures.store.progress import Progress
from vnabench.report.content import BatchRow, StatesReport
from vnabench.report.rendering import write_script
from vnabench.report.summary import write_summary

_AS_MEASURED = (
    "sweep",
    "bench",
    "files",
    "batch",
    "vary",
    "simulate",
    "procedure.kind",
    "procedure.ports",
)
_NOT_JOURNALLED = "it was not in the plan, or its line in the journal is damaged"


def reprocess(folder: FilePath, overrides: Overrides = ()) -> RunResult:
    """Compute a run's results again from its raw sweeps, as far as it got. They stay as they are.

    `overrides` apply to the configuration as it was measured. Files that they name are found from
    the working directory.
    """
    changes = parse_overrides(overrides, Config)
    for key in changes:
        if any(under(key, fixed) for fixed in _AS_MEASURED):
            raise _as_measured(key)
    with RunFolder.open(Path(folder)) as run, FileSet(run.path) as files:
        job = loading.as_measured(run, changes, Path())
        if "procedure" in changes or (changes and not run.roster.finished):
            _refuse_other_plan(job, loading.as_measured(run, {}, Path()), run)
        ledger = Ledger(job, run)
        _refuse_missing(ledger.progress)
        run.tidy()
        # The pages tell what was changed, so the record must say so before they are made.
        run.record.pop("reprocessed", None)
        if changes:
            kept = {"configuration": job.document.data, "inputs": run.keep(job.inputs.used, files)}
            run.record["reprocessed"] = {**kept, "changed": list(changes)}
        publisher = Publisher(ledger, afresh=True)
        result = publisher.conclude(files, reprocessed=run.record.get("reprocessed"))
    announce(result.findings)
    return result


def rebuild_report(folder: FilePath) -> Path:
    """Write a run's pages again, with the settings that its results were last computed with."""
    with RunFolder.open(Path(folder)) as run, FileSet(root := run.path) as files:
        ledger = _ledger_for_pages(run)
        for change in ledger.refresh():
            if (report := change.judged.report) is not None:
                result_files.write_device_page(files, root, change.place, report)
        result = ledger.result()
        if many := result.batch or (ledger.job.varies and bool(result.devices)):
            write_script(files.new(root / SCRIPT))
        if many and not (root / SUMMARY).exists():
            write_summary(files.new(root / SUMMARY), ledger.rows, simulated=run.simulated)
        if result.batch or not result.devices:
            about = ledger.rows, ledger.job, run.record
            script = SCRIPT if result.batch else None
            result_files.write_overview(files.new(root / REPORT), result, *about, script)
        files.commit()
        return root / REPORT


def export_report(folder: FilePath, path: Path) -> None:
    """Write a run's page as one file elsewhere. The folder is only read, and may be in use."""
    run = RunFolder.read(Path(folder))
    ledger = _ledger_for_pages(run)
    for change in ledger.refresh():
        if change.place == "." and (report := change.judged.report) is not None:
            if isinstance(report, StatesReport):
                seen = [_seen_from(path.parent, row, run.path) for row in report.rows]
                report = replace(report, rows=seen)
            return result_files.write_result_page(report, path)
    rows = [_seen_from(path.parent, row, run.path) for row in ledger.rows]
    return result_files.write_overview(path, ledger.result(), rows, ledger.job, run.record, None)


def _ledger_for_pages(run: RunFolder) -> Ledger:
    earlier = run.record.get("outcome", {}).get("software", __version__)
    text = f"The result files are from vnabench {earlier}, and may differ; reprocess them."
    remarks = [Finding("software-changed", text)] * (earlier != __version__)
    ledger = Ledger(loading.as_reprocessed(run), run, remarks)
    _refuse_missing(ledger.progress)
    announce([*remarks, *ledger.edits])  # the pages may then differ from the result files
    return ledger


def _seen_from(here: Path, row: BatchRow, root: Path) -> BatchRow:
    """Return a row whose link leads from elsewhere to the device's page, if that can be done."""
    folder = ""
    with suppress(ValueError):  # on another drive
        if row.folder and (root / row.folder / REPORT).is_file():
            folder = os.path.relpath(root / row.folder, here)
    return replace(row, folder=folder, earlier=[_seen_from(here, x, root) for x in row.earlier])


def _as_measured(key: str) -> InputError:
    return InputError(f"'{key}' says how the sweeps were taken, and cannot be changed now")


def _refuse_other_plan(job: Job, measured: Job, folder: RunFolder) -> None:
    now, then = job.plan.procedure, measured.plan.procedure
    if now.kind != then.kind or now.ports != then.ports:
        raise _as_measured("procedure.kind" if now.kind != then.kind else "procedure.ports")
    wanted, planned = (
        [sweep.name for sweep in x.plan.acquisitions(x.units[:1] or [Unit()])]
        for x in (job, measured)
    )
    if unplanned := [name for name in wanted if name not in planned]:
        raise FileError(
            folder.path, f"the run has no sweep '{unplanned[0]}'; it was not in the plan"
        )


def _refuse_missing(progress: Progress) -> None:
    """A run that stopped may lack sweeps of devices. Any other gap is an error."""
    folder, plan = progress.folder, progress.plan
    swept = [entry for entry in folder.entries if entry["event"] == "sweep"]
    known = {x.name for unit in progress.units for x in progress.own(unit)}
    known |= {x.name for x in (*progress.common, *plan.repeated(progress.drift_sweeps()))}
    # A run that goes on until it is stopped may end within a state.
    if plan.experiment.endless:
        known |= {x.name for x in progress.own(progress.units[0].in_state(progress.states))}
    if unplanned := sorted({x["name"] for x in swept if "position" in x} - known):
        raise InputError(f"{unplanned[0]} was measured too; give every position, and use 'exclude'")
    finished = folder.roster.finished
    # A kill between a sweep's entry and its file damages nothing that was finished.
    cut_short = None if finished or not swept else swept[-1]["name"]
    needed = {sweep.name for sweep in progress.calibrating}
    for sweep in progress.to_take(progress.planned()):
        if (error := folder.sweeps.spoiled.get(sweep.name)) and sweep.name != cut_short:
            raise FileError(error.path, f"{error.cause}; 'vnabench resume' takes it again")
        if finished or sweep.name in needed:
            advice = _NOT_JOURNALLED if finished else "finish it with 'vnabench resume'"
            raise FileError(folder.path, f"the run has no sweep '{sweep.name}'; {advice}")
