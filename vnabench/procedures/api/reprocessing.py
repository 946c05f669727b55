"""The end of every run: its sweeps gathered, reduced and published."""

from pathlib import Path

from vnabench._version import __version__
from vnabench.errors import FileError, InputError, warn
from vnabench.formats.atomic import write_atomically
from vnabench.formats.text import FilePath
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Overrides, parse_overrides, under
from vnabench.procedures.export.result_files import REPORT, publish, write_reports
from vnabench.procedures.export.verdicts import judged_devices
from vnabench.procedures.job import Job
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.reduce.reduction import reduce_run
from vnabench.procedures.store.folder import RunFolder, Taken

_AS_MEASURED = ("sweep", "bench", "files", "batch", "simulate", "procedure.kind", "procedure.ports")
_NOT_JOURNALLED = "it was not in the plan, or its line in the journal is damaged"


def reprocess(folder: FilePath, overrides: Overrides = ()) -> RunResult:
    """Compute a run's results again from its raw sweeps, which stay as they are.

    `overrides` apply to the configuration as it was measured. Files that they name are found from
    the working directory.
    """
    changes = parse_overrides(overrides)
    for key in changes:
        if any(under(key, fixed) for fixed in _AS_MEASURED):
            raise _as_measured(key)
    with RunFolder.open(Path(folder)) as run:
        job = loading.from_folder(run, run.record, changes, Path())
        if "procedure" in changes:
            measured = loading.from_folder(run, run.record, {}, Path()).config.procedure
            for key in ("kind", "ports"):
                if getattr(job.config.procedure, key) != getattr(measured, key):
                    raise _as_measured(f"procedure.{key}")
        reduction = reduce_run(job, _sweeps_for(job, run))
        run.record.pop("reprocessed", None)
        if changes:
            kept = {"configuration": job.document.data, "inputs": run.keep(job.inputs.used)}
            run.record["reprocessed"] = {**kept, "changed": list(changes)}
        return announced(publish(job, run, reduction))


def rebuild_report(folder: FilePath, copy: Path | None = None) -> Path:
    """Write a run's report again, with the settings that its results were last computed with."""
    with RunFolder.open(Path(folder)) as run:
        job = loading.from_folder(run, run.record.get("reprocessed", run.record), {}, Path())
        earlier = run.record.get("outcome", {}).get("software", __version__)
        remark = f"The result files are from vnabench {earlier}, and may differ; reprocess them."
        reduction = reduce_run(job, _sweeps_for(job, run))
        devices = judged_devices(job, run, reduction, [remark] * (earlier != __version__))
        write_reports(job, run, devices)
        if copy is not None:
            write_atomically(copy, (run.path / REPORT).read_bytes())
        return copy or run.path / REPORT


def finish(job: Job, folder: RunFolder) -> RunResult:
    return publish(job, folder, reduce_run(job, _sweeps_for(job, folder)))


def announced(result: RunResult) -> RunResult:
    """Issue a result's warnings to the script that asked for it."""
    for text in result.warnings:
        warn(text)
    return result


def _as_measured(key: str) -> InputError:
    return InputError(f"'{key}' says how the sweeps were taken, and cannot be changed now")


def _sweeps_for(job: Job, folder: RunFolder) -> dict[str, Taken]:
    names = [reading.name for reading in job.readings]
    moved = {x["name"] for x in folder.entries if x["event"] == "sweep" and "position" in x}
    if unplanned := sorted(moved - set(names)):
        raise InputError(f"{unplanned[0]} was measured too; give every position, and use 'exclude'")
    for name in names:
        if name in folder.spoiled:
            error = folder.spoiled[name]
            raise FileError(error.path, f"{error.cause}; 'vnabench resume' takes it again")
        if name not in folder.taken:
            finished = any(entry["event"] == "finished" for entry in folder.entries)
            advice = _NOT_JOURNALLED if finished else "finish it with 'vnabench resume'"
            raise FileError(folder.path, f"the run has no sweep '{name}'; {advice}")
    return {name: folder.taken[name] for name in names}
