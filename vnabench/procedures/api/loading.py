"""A job from a configuration, or from the folder of a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vnabench.errors import FileError
from vnabench.formats.file_set import FileSet
from vnabench.procedures.acquire.own_sweep import with_sweep
from vnabench.procedures.config.document import (
    Configuration,
    Document,
    Overrides,
    parse_overrides,
    texts,
)
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.export.result_files import write_calibrations
from vnabench.procedures.job.bench_checks import check_bench
from vnabench.procedures.job.guards import refuse_unguardable
from vnabench.procedures.job.mistakes import with_other_mistakes
from vnabench.procedures.job.preparing import Job, prepare
from vnabench.procedures.job.schema import Config
from vnabench.procedures.plan.inputs import NESTED, Inputs
from vnabench.procedures.store.folder import RunFolder
from vnabench.procedures.store.record import RECORD


def from_config(config: Configuration, overrides: Overrides = (), *, connect: bool = False) -> Job:
    """Return a job that is checked as far as it can be without touching an instrument.

    With `connect`, an analyser is asked for the sweep that a configuration leaves to it.
    """
    document = Document.read(config, Config).changed(parse_overrides(overrides, Config))
    inputs = Inputs(document.source.parent)
    _supply_calibration(document, inputs)
    with with_other_mistakes(document):
        job = prepare(document := with_sweep(document, inputs, connect=connect), inputs)
        if job.config.bench is not None:
            check_bench(job)
    with document.blaming("limits"):
        refuse_unguardable([*job.specification.limits, *job.specification.metrics], job.plan)
    return job


def as_measured(folder: RunFolder, changes: Mapping[str, Any], base: Path) -> Job:
    """Return the job that a run began with. Files that `changes` name are looked for in `base`."""
    return _from_record(folder, folder.record, changes, base)


def as_reprocessed(folder: RunFolder) -> Job:
    """Return the job that a run's results are computed with."""
    return _from_record(folder, folder.record.get("reprocessed", folder.record), {}, Path())


def _from_record(
    folder: RunFolder, record: Mapping[str, Any], changes: Mapping[str, Any], base: Path
) -> Job:
    document = Document(folder.path / RECORD, record["configuration"]).changed(changes)
    named = set(texts(dict(changes)))

    def is_named(key: str) -> bool:
        return key.partition(NESTED)[0] in named or key.rpartition("/")[0] in named

    copies = folder.copies({k: place for k, place in record["inputs"].items() if not is_named(k)})
    inputs = Inputs(base, copies)
    if _lender(document) in named:
        _supply_calibration(document, inputs)
    swept = "sweep" not in document.data and next(iter(folder.sweeps.taken.values()), None)
    return prepare(document, inputs, swept.network.f if swept else None)


def _lender(document: Document) -> object:
    calibration = document.data.get("calibration")
    return calibration.get("file") if isinstance(calibration, dict) else None


def _supply_calibration(document: Document, inputs: Inputs) -> None:
    """Solve and save the calibration of a run that stopped before it had saved it."""
    if not isinstance(name := _lender(document), str):
        return
    if not ((path := inputs.locate(name)) / RECORD).is_file() or any(path.glob("calib*.vbcal")):
        return
    with document.blaming("calibration", "file"), RunFolder.open(path) as lender:
        ledger = Ledger(as_reprocessed(lender), lender)
        if not ledger.progress.has(ledger.progress.calibrating):
            raise FileError(path, "its calibration is not finished; 'vnabench resume' goes on")
        with FileSet(path) as files:
            write_calibrations(files, lender, ledger.calibrate())
            files.commit()
