"""The end of every run: reduce its sweeps, judge them, and write the results."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from vnabench import formats
from vnabench._version import __version__
from vnabench.errors import FileError, InputError, warn
from vnabench.formats.atomic import write_atomically
from vnabench.formats.names import safe_file_name
from vnabench.formats.text import FilePath
from vnabench.jobs import describing, judging, loading
from vnabench.jobs.results import DeviceResult, RunResult
from vnabench.network import Network
from vnabench.procedures import journal, scheme
from vnabench.procedures.config.document import Overrides, parse_overrides, under
from vnabench.procedures.folder import RunFolder, Taken, make_folder
from vnabench.procedures.job import Job
from vnabench.procedures.notices import collected
from vnabench.procedures.reduction import RunReduction, reduce_run
from vnabench.report import (
    BatchRow,
    Check,
    Report,
    write_batch_summary,
    write_junit,
    write_report,
)

_FROM_SIMULATION = "This calibration was made on a simulated bench."
_AS_MEASURED = ("sweep", "bench", "files", "batch", "simulate", "procedure.kind", "procedure.ports")


def reprocess(folder: FilePath, overrides: Overrides = ()) -> RunResult:
    """Compute a run's results again from its raw sweeps, which stay as they are.

    `overrides` apply to the configuration as it was measured. Files that they name are found from
    the working directory.
    """
    changes = parse_overrides(overrides)
    for key in changes:
        if any(under(key, fixed) for fixed in _AS_MEASURED):
            raise InputError(f"'{key}' says how the sweeps were taken, and cannot be changed now")
    with RunFolder.open(Path(folder)) as run:
        job = loading.from_folder(run, run.record, changes, Path())
        reduction = reduce_run(job, _sweeps_for(job, run))
        run.record.pop("reprocessed", None)
        if changes:
            kept = {"configuration": job.document.data, "inputs": run.keep(job.inputs.used)}
            run.record["reprocessed"] = {**kept, "changed": list(changes)}
        return announced(_published(job, run, reduction))


def rebuild_report(folder: FilePath, copy: Path | None = None) -> Path:
    """Write a run's report again, with the settings that its results were last computed with."""
    with RunFolder.open(Path(folder)) as run:
        job = loading.from_folder(run, run.record.get("reprocessed", run.record), {}, Path())
        _results(job, run, reduce_run(job, _sweeps_for(job, run)), data=False)
        if copy is not None:
            write_atomically(copy, (run.path / "report.html").read_bytes())
        return copy or run.path / "report.html"


def finish(job: Job, folder: RunFolder) -> RunResult:
    return _published(job, folder, reduce_run(job, _sweeps_for(job, folder)))


def announced(result: RunResult) -> RunResult:
    """Issue a result's warnings to the script that asked for it."""
    for text in result.warnings:
        warn(text)
    return result


def write_result_junit(result: RunResult, path: FilePath) -> None:
    """Write the limits and checks of every device as JUnit XML."""
    suites = {name: device.tests for name, device in result.devices.items()}
    write_junit(path, suites, simulated=result.simulated)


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
            advice = "it was not in the plan" if finished else "finish it with 'vnabench resume'"
            raise FileError(folder.path, f"the run has no sweep '{name}'; {advice}")
    return {name: folder.taken[name] for name in names}


def _published(job: Job, folder: RunFolder, reduction: RunReduction) -> RunResult:
    result = _results(job, folder, reduction, data=True)
    for route, calibration in reduction.calibrations.items():
        if result.simulated and _FROM_SIMULATION not in calibration.warnings:
            calibration = replace(calibration, warnings=(*calibration.warnings, _FROM_SIMULATION))
        calibration.save(folder.path / scheme.file_name(route))
    if any(device.tests for device in result.devices.values()):
        write_result_junit(result, folder.path / "junit.xml")
    else:
        _remove(folder.path / "junit.xml")
    devices = [
        {k: v for k, v in x.to_json().items() if k != "files"} for x in result.devices.values()
    ]
    done = {"state": "finished", "time": journal.now(), "software": __version__}
    folder.note("finished", verdict=result.verdict)
    folder.update(outcome={**done, "verdict": result.verdict, "devices": devices})
    return result


def _results(job: Job, folder: RunFolder, run: RunReduction, *, data: bool) -> RunResult:
    """Judge every device, and only then write: the report, and the results if `data`."""
    simulated = folder.record["simulated"]
    measuring = (str(x.get("text")) for x in folder.entries if x["event"] == "warning")
    shared = [text for text in run.warnings if not (simulated and _FROM_SIMULATION in text)]
    reports: dict[str | None, Report | DeviceResult] = {}
    shared += measuring
    for serial, device in run.devices.items():
        own = (text.replace(" FOLDER ", f' "{folder.path}" ') for text in device.warnings)
        title, warnings = serial or job.name, tuple(dict.fromkeys([*shared, *own]))
        if device.reduction is None:
            failure = Check("Result", False, warnings[-1])
            reports[serial] = DeviceResult(
                title, None, "error", (), (failure,), warnings, {}, {}, {}
            )
        else:
            reports[serial] = judging.report_of(
                job, folder.record, run, title, device.reduction, warnings
            )
    devices = {}
    for serial, report in reports.items():
        place = folder.path if serial is None else folder.path / _subfolder(serial)
        reduction = run.devices[serial].reduction
        if isinstance(report, Report) and reduction is not None:
            make_folder(place)
            files = _write_data(report.network, reduction.extras, place) if data else {}
            write_report(report, place / "report.html")
            report = _device_result(report, {**files, "report": place / "report.html"})
        elif data:
            _remove(*place.glob("result.*"), place / "report.html")
        assert isinstance(report, DeviceResult)
        devices[report.name] = report
    if job.config.batch is not None:
        _write_summary(job, folder, devices)
    return RunResult(folder.path, simulated, devices)


def _device_result(report: Report, files: Mapping[str, Path]) -> DeviceResult:
    return DeviceResult(
        report.title,
        report.network,
        report.verdict,
        tuple(report.limits),
        tuple(report.checks),
        tuple(report.warnings),
        describing.rms_residuals(report.residuals, report.network),
        report.sections["Result"],
        files,
    )


def _write_data(network: Network, extras: Mapping[str, Network], place: Path) -> dict[str, Path]:
    files = {"touchstone": place / f"result.s{network.ports}p", "csv": place / "result.csv"}
    _remove(*place.glob("load-*.s1p"))
    # The solvers have said already which frequencies have no answer.
    with collected():
        for name, extra in extras.items():
            formats.write(
                extra.replace(comments=network.comments[:2]), place / f"{name}.s{extra.ports}p"
            )
        if np.isfinite(network.s).all(axis=(1, 2)).any():
            for file in files.values():
                formats.write(network, file)
            return files
    # Touchstone cannot leave an entry empty, and a zero there would pass for a reading.
    _remove(files.pop("touchstone"))
    write_atomically(files["csv"], network.to_dataframe().to_csv())
    return files


def _write_summary(job: Job, folder: RunFolder, devices: Mapping[str, DeviceResult]) -> None:
    rows = [
        BatchRow(
            name, _subfolder(name) if x.network else "", x.verdict, x.limits, x.checks, x.warnings
        )
        for name, x in devices.items()
    ]
    write_batch_summary(folder.path, rows, title=job.name, simulated=folder.record["simulated"])
    # The summary is the batch's report.
    (folder.path / "summary.html").replace(folder.path / "report.html")


def _subfolder(serial: str) -> str:
    return f"devices/{safe_file_name(serial)}"


def _remove(*stale: Path) -> None:
    """Remove results that the present settings no longer give."""
    for path in stale:
        with suppress(OSError):
            path.unlink()
