"""Refusing to mix sweeps, or a calibration and sweeps, that do not belong together."""

from collections.abc import Mapping
from typing import Any

from vnabench.errors import FileError, InputError
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.store.digests import edited_parts
from vnabench.procedures.store.folder import RunFolder
from vnabench.procedures.store.record import RECORD, read_record

Records = Mapping[str, Any]
"""Each instrument's identity and settings, by kind."""


def refuse_edited(folder: RunFolder) -> None:
    if "configuration" in edited_parts(folder.record, folder.entries):
        cause = "its settings have been changed since the run began; put them back, or start anew"
        raise FileError(folder.path / RECORD, cause)


def refuse_other_bench(folder: RunFolder, now: Records, *keys: str) -> None:
    """Refuse instruments that differ in these keys from those that the run began with."""
    if change := _first_change(folder.record["instruments"], now, keys):
        raise InputError(f"the run cannot go on: {change}; put that back, or start anew")


def refuse_simulated_calibration(job: Job) -> None:
    used = [*job.plan.saved.values(), *job.plan.rig.standards.calibrations.values()]
    if any(x.code == "simulated-calibration" for each in used for x in each.findings):
        with job.document.blaming("calibration", "file" if job.plan.saved else "switch_terms_from"):
            raise InputError("it was made on a simulated bench; calibrate the real one")


def refuse_foreign_calibration(job: Job, now: Records) -> None:
    """A saved calibration that still lies in its run's folder says which bench it is for."""
    for path in job.inputs.used.values():
        if path.suffix.lower() == ".vbcal" and (path.parent / RECORD).is_file():
            before = {
                k: x for k, x in read_record(path.parent)["instruments"].items() if k != "stage"
            }
            if change := _first_change(before, now, ("identity", "test_ports", "paths")):
                raise FileError(path, f"it was made on another bench: {change}; calibrate again")


def _first_change(before: Records, now: Records, keys: tuple[str, ...]) -> str | None:
    for kind, record in before.items():
        for key in keys if kind in now and isinstance(record, dict) else ():
            old, new = record.get(key), now[kind].get(key)
            if isinstance(old, dict) and isinstance(new, dict):
                parts = [(name, old[name], new[name]) for name in old if name in new]
            else:
                parts = [] if old is None else [(key, old, new)]
            for name, was, found in parts:
                if was != found:
                    return f"the {kind}'s {name.replace('_', ' ')} was {was} and is now {found}"
    return None
