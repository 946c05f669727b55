"""Writing a run's results into its folder."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vnabench import formats
from vnabench._version import __version__
from vnabench.formats.atomic import write_atomically
from vnabench.formats.names import safe_file_name
from vnabench.formats.text import FilePath
from vnabench.procedures.export.verdicts import (
    FROM_SIMULATION,
    Judged,
    has_a_whole_point,
    judged_devices,
)
from vnabench.procedures.job import Job
from vnabench.procedures.methods import standards as scheme
from vnabench.procedures.notices import collected
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.reduce.checks import failures
from vnabench.procedures.reduce.reduction import RunReduction
from vnabench.procedures.store import journal
from vnabench.procedures.store.folder import RunFolder, make_folder
from vnabench.report import BatchRow, write_batch_summary, write_junit, write_report

REPORT = "report.html"


def publish(job: Job, folder: RunFolder, reduction: RunReduction) -> RunResult:
    """Write every result, and mark the run as finished."""
    # Judged first, so that a limit which cannot be judged leaves earlier results as they are.
    devices = judged_devices(job, folder, reduction)
    results = {}
    for serial, device in devices.items():
        files = _write_data(device, folder.path / _subfolder(serial))
        results[device.result.name] = replace(device.result, files=files)
    write_reports(job, folder, devices)
    result = RunResult(folder.path, folder.record["simulated"], results)
    _write_calibrations(folder, reduction)
    if any(device.tests for device in results.values()):
        write_result_junit(result, folder.path / "junit.xml")
    else:
        _remove(folder.path / "junit.xml")
    done = {"state": "finished", "time": journal.now(), "software": __version__}
    described = [device.result.to_json() for device in devices.values()]
    folder.note("finished", verdict=result.verdict)
    folder.update(outcome={**done, "verdict": result.verdict, "devices": described})
    return result


def write_reports(job: Job, folder: RunFolder, devices: Mapping[str | None, Judged]) -> None:
    """Write each device's report. The summary of a batch is the folder's own report."""
    rows = []
    for serial, (result, report, _) in devices.items():
        if report is not None:
            make_folder(folder.path / _subfolder(serial))
            write_report(report, folder.path / _subfolder(serial) / REPORT)
        place = _subfolder(serial) if report else ""
        tests = result.limits, result.checks
        rows.append(BatchRow(result.name, place, result.verdict, *tests, result.warnings))
    if job.config.batch is not None:
        simulated = folder.record["simulated"]
        write_batch_summary(folder.path, rows, title=job.name, simulated=simulated, page=REPORT)


def write_result_junit(result: RunResult, path: FilePath) -> None:
    """Write the limits and checks of every device as JUnit XML."""
    suites = {name: device.tests for name, device in result.devices.items()}
    write_junit(path, suites, simulated=result.simulated)


def _write_calibrations(folder: RunFolder, reduction: RunReduction) -> None:
    """Save each calibration with what a run that reuses it must be told."""
    remarks = [*[FROM_SIMULATION] * folder.record["simulated"], *failures(reduction.verifications)]
    for route, calibration in reduction.calibrations.items():
        warnings = tuple(dict.fromkeys([*calibration.warnings, *remarks]))
        replace(calibration, warnings=warnings).save(folder.path / scheme.file_name(route))


def _write_data(device: Judged, place: Path) -> dict[str, Path]:
    """Write a device's networks, and return where its files are."""
    _remove(*place.glob("load-*.s1p"))
    if (network := device.result.network) is None:
        _remove(*place.glob("result.s*p"), place / "result.csv", place / REPORT)
        return {}
    make_folder(place)
    files = {"touchstone": place / f"result.s{network.ports}p", "csv": place / "result.csv"}
    with collected():  # the solvers have said already which frequencies have no answer
        for name, extra in device.extras.items():
            formats.write(extra, place / f"{name}.s{extra.ports}p")
        if has_a_whole_point(network):
            for file in files.values():
                formats.write(network, file)
        else:
            _remove(files.pop("touchstone"))
            write_atomically(files["csv"], network.to_dataframe().to_csv(index=False))
    return {**files, "report": place / REPORT}


def _subfolder(serial: str | None) -> str:
    return "." if serial is None else f"devices/{safe_file_name(serial)}"


def _remove(*stale: Path) -> None:
    """Remove results that the present settings no longer give."""
    for path in stale:
        with suppress(OSError):
            path.unlink()
