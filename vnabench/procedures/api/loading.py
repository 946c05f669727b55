"""A job from a configuration file, or from the folder of a run."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vnabench.errors import InputError
from vnabench.formats.text import FilePath
from vnabench.network import Waveguide
from vnabench.procedures.acquire import bench
from vnabench.procedures.config.document import Document, Overrides, parse_overrides, texts
from vnabench.procedures.job import Job, prepare
from vnabench.procedures.plan.inputs import NESTED, Inputs
from vnabench.procedures.store.folder import RECORD, RunFolder
from vnabench.report import Limit, validate_limits
from vnabench.units import format_quantity


def from_file(config: FilePath, overrides: Overrides = ()) -> Job:
    """Return a job that is checked as far as it can be without touching an instrument."""
    path = Path(config)
    job = prepare(Document.read(path).changed(parse_overrides(overrides)), Inputs(path.parent))
    if job.config.bench is not None:
        bench.check(job)
    if any(limit.guarded for limit in limits(job)) and not _will_have_uncertainty(job):
        with job.document.blaming("limits"):
            raise InputError(
                "a guarded limit needs an uncertainty; state 'uncertainty.noise', or set "
                "'sweep.repeats'"
            )
    return replace(job, warnings=(*job.warnings, *cautions(job)))


def from_folder(
    folder: RunFolder, record: Mapping[str, Any], changes: Mapping[str, Any], base: Path
) -> Job:
    """Return the job of a record. Files that `changes` name are looked for in `base`."""
    document = Document(folder.path / RECORD, record["configuration"]).changed(changes)
    named = set(texts(dict(changes)))

    def is_named(key: str) -> bool:
        return key.partition(NESTED)[0] in named or key.rpartition("/")[0] in named

    copies = folder.copies({k: place for k, place in record["inputs"].items() if not is_named(k)})
    swept = "sweep" not in document.data and next(iter(folder.taken.values()), None)
    return prepare(document, Inputs(base, copies), swept.network.f if swept else None)


def limits(job: Job) -> list[Limit]:
    """Return the job's limits, having made sure that each can be judged."""
    found = []
    for index, spec in enumerate(job.config.limits):
        with job.document.blaming("limits", index):
            found.append(Limit(**spec.arguments()))
            validate_limits(found[-1:], job.rig.f, job.config.procedure.ports)
    return found


def cautions(job: Job) -> list[str]:
    """Return doubts about the settings, which both `check` and the result state."""
    found = [
        f"Every passive device passes the limit '{limit.name}', {limit.requirement}. A loss is "
        "negative here: 'upper: -20 dB' for a return loss, 'lower: -1 dB' for an insertion loss."
        for limit in limits(job)
        if _passes_all_passive(limit) and not job.config.active
    ]
    line = job.rig.line
    if isinstance(line, Waveguide) and job.rig.f[-1] > 2 * line.cutoff:
        second = format_quantity(2 * line.cutoff, "frequency", 4)
        found.append(f"Above {second}, {line} carries a second mode, which no model here includes.")
    return found


def _passes_all_passive(limit: Limit) -> bool:
    only_upper = limit.quantity == "db" and limit.lower is None
    return only_upper and limit.upper is not None and bool(np.min(limit.upper) > 0)


def _will_have_uncertainty(job: Job) -> bool:
    applies = {
        "noise": True,
        "repeatability": True,
        "position": job.positions,
        "guide_width": job.positions,
        "standards": job.recipes or job.positions,
        "loads": job.config.procedure.ports > 2,
    }
    standards = (part.standard for x in job.calibrating for part in x.setup.parts if part.standard)
    return bool(
        any(applies.get(key) for key in job.config.uncertainty.model_fields_set)
        or len(job.repeats("")) > 1
        or len(job.positions) > 3
        or getattr(job.config.procedure, "residuals_show_noise", False)
        or job.saved
        or any(standard.network(job.rig.f).uncertain.known for standard in standards)
    )
