"""Starting to tune: a run that sweeps until stopped, and keeps only the sweeps that are saved."""

from functools import partial
from pathlib import Path

from vnabench.errors import InputError
from vnabench.formats.text import FilePath
from vnabench.procedures.acquire.frontend import TuningFrontend
from vnabench.procedures.acquire.session import Task
from vnabench.procedures.acquire.tuning import TUNING, for_tuning
from vnabench.procedures.api import loading
from vnabench.procedures.api.measuring import carry_out
from vnabench.procedures.config.document import Configuration, Document, Overrides, parse_overrides
from vnabench.procedures.export.preview import takes_one_sweep
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.job.schema import Config
from vnabench.procedures.plan.events import Notice
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.store import journal
from vnabench.procedures.store.folder import as_typed
from vnabench.procedures.store.record import JOURNAL
from vnabench.procedures.store.roster import Roster

_REFUSED = {
    "vary": "tuning stays in one state; leave this out, or use 'vnabench run --live'",
    "files": "tuning needs a 'bench' to sweep on",
}
_LEFT_OUT = {
    "batch": "Tuning leaves 'batch' out: each sweep is named as it is saved.",
    "drift": "Tuning leaves 'drift' out, so no saved sweep is checked for drift.",
}


def tune(
    config: Configuration,
    simulate: bool = False,
    out: FilePath | None = None,
    *,
    frontend: TuningFrontend,
    yes: bool = False,
    overrides: Overrides = (),
) -> RunResult:
    """Calibrate, then show sweep after sweep. Those that are saved are the devices of a batch."""
    changes = parse_overrides(overrides, Config)
    document = Document.read(config, Config).changed(changes)
    for key, cause in _REFUSED.items():
        if document.data.get(key):
            with document.blaming(key):
                raise InputError(cause)
    changes |= {"batch": {"scan": True}, "drift": False}
    job = loading.from_config(config, changes, connect=not simulate)
    _refuse_several_sweeps(job)
    for key, text in _LEFT_OUT.items():
        if document.data.get(key):
            frontend.notify(Notice(text))
    for name in job.plan.experiment.idle:
        advice = "Set it yourself, and switch it off afterwards; saved sweeps do not record it."
        frontend.notify(Notice(f"Tuning does not drive the control '{name}'. {advice}"))
    standards = job.plan.repeated(job.plan.calibrating)
    task = Task(job, standards, simulate, yes, scans=True, calibrate_only=False)
    return carry_out(task, out, frontend, partial(for_tuning, frontend=frontend))


def explain_resuming(folder: Path) -> list[Notice]:
    """Tell why a folder of `tune` is about to ask for serial numbers."""
    entries = journal.entries(folder / JOURNAL) if folder.is_dir() else []
    if Roster(entries).ended or all(entry["event"] != TUNING for entry in entries):
        return []
    text = (
        "This run was begun by 'tune', and 'resume' does not tune. Once calibrated, it takes one "
        "sweep for each serial number that you give, until 'end'. To tune again, start 'tune' anew"
    )
    if any(folder.glob("calib*.vbcal")):
        text += f", with --set calibration.file={as_typed(folder)} to keep this calibration"
    return [Notice(f"{text}.")]


def _refuse_several_sweeps(job: Job) -> None:
    if takes_one_sweep(plan := job.plan):
        return
    needs, advice = "several connections", "one-port, two-port or forward"
    if any(sweep.position is not None for sweep in plan.measuring):
        needs = "a sliding short at several positions"
    elif plan.rig.routes:
        needs = "several paths of the switch"
    elif plan.rig.one_path:
        needs, advice = "the device turned round on a one-path analyser", "one-port or forward"
    with job.document.blaming("procedure"):
        raise InputError(
            f"tuning shows a result for each sweep, and this {plan.procedure.kind} needs {needs}; "
            f"tune with the kind {advice}, or use 'vnabench run --live'"
        )
