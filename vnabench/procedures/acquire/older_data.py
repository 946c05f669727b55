"""Calibrations and sweeps from before an analyser's factory correction was switched off."""

from collections.abc import Sequence
from pathlib import Path

from vnabench.calibration import storage
from vnabench.drivers import Analyzer
from vnabench.findings import Code, warn
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.store import journal
from vnabench.procedures.store.folder import RunFolder
from vnabench.procedures.store.record import JOURNAL

_CODE: Code = "raw-data-changed"


def warn_of_older_data(job: Job, folder: RunFolder, analyzer: Analyzer) -> None:
    """Doubt what the first release measured, if this analyser's raw data have changed since."""
    if not analyzer.switches_factory_correction_off:
        return
    cause = f"an earlier vnabench, which left the {analyzer.identity.model}'s factory correction on"
    if _began_as_version_1(folder.entries) and folder.sweeps.taken:
        warn(_CODE, f"This run was begun by {cause}. Its sweeps may not match; start a new run.")
    if any(_is_older(x) for x in job.inputs.used.values() if x.suffix.lower() == ".vbcal"):
        warn(_CODE, f"The saved calibration is from {cause}. It may not hold; calibrate again.")


def _is_older(file: Path) -> bool:
    """Reprocessing, or a run that passes a calibration on, saves it in today's version."""
    entries = journal.entries(file.parent / JOURNAL)
    passed_on = any(entry.get("code") == _CODE for entry in entries)
    return storage.read_version(file) == 1 or _began_as_version_1(entries) or passed_on


def _began_as_version_1(entries: Sequence[journal.Entry]) -> bool:
    # The record's own version rises with its first change; the journal's first line stays.
    return any(entry["event"] == "started" and "configuration" in entry for entry in entries)
