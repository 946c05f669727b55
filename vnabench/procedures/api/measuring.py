"""Starting a run, and continuing one that stopped."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from vnabench._version import __version__
from vnabench.errors import InputError, VnabenchError, suggestion
from vnabench.formats.names import safe_file_name
from vnabench.formats.text import FilePath
from vnabench.procedures.acquire import bench
from vnabench.procedures.acquire import resume_checks as sameness
from vnabench.procedures.acquire.frontend import Attendance, sole_setup
from vnabench.procedures.acquire.operator import Ask
from vnabench.procedures.acquire.runner import last_connected, last_step
from vnabench.procedures.acquire.session import Session, Task, give_back_analyzer, open_session
from vnabench.procedures.api import loading
from vnabench.procedures.api.reprocessing import announced, finish
from vnabench.procedures.config.document import Overrides, parse_overrides
from vnabench.procedures.events import Listener, Notice
from vnabench.procedures.job import Job
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.store import journal
from vnabench.procedures.store.folder import RunFolder, as_typed, refuse_occupied
from vnabench.units import format_quantity

_CHANGEABLE = re.compile(
    r"bench\.(visa_library|log_traffic|stage\.home|\w+\.(address|timeout|options\.baud_rate))"
)


def run(
    config: FilePath,
    simulate: bool = False,
    out: FilePath | None = None,
    *,
    yes: bool = False,
    overrides: Overrides = (),
    ask: Ask | None = None,
    on_event: Listener | None = None,
) -> RunResult:
    """Measure what a configuration describes, into a new folder.

    `yes` skips confirmations, but never a step that needs the operator's hands. `ask` shows the
    operator a text and returns the answer; by default it uses the terminal.
    """
    job, attendance = loading.from_file(config, overrides), Attendance(yes, ask, on_event)
    path = _new_folder(job) if out is None else Path(out)
    refuse_occupied(path)
    if job.config.bench is not None and not simulate:
        sameness.refuse_simulated_calibration(job)
    for text in job.warnings:
        attendance.notify(Notice(text))
    task = Task(job, job.readings, simulate, sole_setup(job) if yes else None)
    # The folder outlasts the session, so that the bench is free while results are computed.
    with ExitStack() as held:
        with open_session(task, attendance) as session:
            sameness.refuse_foreign_calibration(job, session.records())
            session.confirm()
            record = _record(job, Path(config), session)
            folder = held.enter_context(RunFolder.create(path, record, job.inputs.used))
            held.enter_context(_resumable(job, folder, new=True))
            session.measure(folder)
        return announced(finish(job, folder))


def resume(
    folder: FilePath,
    *,
    yes: bool = False,
    overrides: Overrides = (),
    repeat: Iterable[str] = (),
    ask: Ask | None = None,
    on_event: Listener | None = None,
) -> RunResult:
    """Take the sweeps that a run still lacks, and compute its results.

    `repeat` names finished sweeps to take again; "last" stands for the last step. `overrides` may
    change how the instruments are reached, and nothing else.
    """
    changes, attendance = parse_overrides(overrides), Attendance(yes, ask, on_event)
    if fixed := [key for key in changes if not _CHANGEABLE.fullmatch(key)]:
        raise InputError(f"'{fixed[0]}' cannot change within a run; start a new one")
    with RunFolder.open(Path(folder)) as run:
        sameness.refuse_edited(run)
        source = Path(str(run.record.get("source", "")))
        job = loading.from_folder(run, run.record, changes, source.parent)
        task = _remaining(job, run, [repeat] if isinstance(repeat, str) else repeat, yes=yes)
        run.tidy()
        if task.readings:
            _continue(task, run, attendance)
        elif run.found_state() is not None:
            give_back_analyzer(job, run, attendance)
        with _resumable(job, run):
            job = loading.from_folder(run, run.record.get("reprocessed", run.record), {}, Path())
            return announced(finish(job, run))


def _remaining(job: Job, folder: RunFolder, repeat: Iterable[str], *, yes: bool) -> Task:
    again = {name for wish in repeat for name in _to_repeat(job, folder, wish)}
    readings = [x for x in job.readings if x.name in again or x.name not in folder.taken]
    standing = sole_setup(job) or (None if again else last_connected(folder))
    return Task(job, readings, folder.record["simulated"], standing if yes else None, folder)


def _to_repeat(job: Job, folder: RunFolder, name: str) -> list[str]:
    if name == "last":
        return last_step(job.readings, folder, manual=bench.is_manual(job))
    if name not in [reading.name for reading in job.readings]:
        choices = ["last", *(reading.name for reading in job.plan)]
        raise InputError(f"the run has no sweep '{name}'; {suggestion(name, choices)}")
    # A reading is the mean of its repeats, and none of the old ones may stay in it.
    return job.repeats(name)


def _continue(task: Task, folder: RunFolder, attendance: Attendance) -> None:
    with ExitStack() as held, open_session(task, attendance) as session:
        sameness.refuse_other_bench(folder, session.records(), "identity", "axis")
        for text in _reminders(task, folder):
            attendance.notify(Notice(text))
        session.confirm()
        held.enter_context(_resumable(task.job, folder))
        folder.note("resumed", software=__version__)
        session.measure(folder)


def _reminders(task: Task, folder: RunFolder) -> Iterator[str]:
    for name, error in folder.spoiled.items():
        yield f"The sweep {name} will be taken again: {error.cause}."
    if task.job.config.bench is None or task.simulate:
        return
    if task.connected == task.readings[0].setup.instruction:
        yield f"The bench must still stand as it did. {task.connected}."
    if bench.is_vouched_for(task.job):
        yield (
            "'referenced: true' vouches for the stage's scale. If its controller has restarted "
            "since the run began, that scale is lost: stop now."
        )


@contextmanager
def _resumable(job: Job, folder: RunFolder, *, new: bool = False) -> Iterator[None]:
    """Record why a run stopped, and add to the error how to go on."""
    try:
        yield
    except (VnabenchError, KeyboardInterrupt) as error:
        if new and isinstance(error, InputError) and not folder.begun:
            raise  # the folder is about to be removed
        state = "interrupted" if isinstance(error, KeyboardInterrupt) else "stopped"
        with suppress(VnabenchError):  # a full disk must not hide the first error
            folder.note(state, cause=str(error))
            folder.update(outcome={"state": state, "time": journal.now(), "cause": str(error)})
        kept = f"{len(folder.taken)} sweep{' is' if len(folder.taken) == 1 else 's are'} kept"
        path = as_typed(folder.path)
        advice = f"To go on: vnabench resume {path}"
        if type(error) is InputError and all(x.name in folder.taken for x in job.readings):
            # The same sweeps and settings would only give the same error again.
            advice = f"Use --set with 'vnabench reprocess {path}', or --repeat with 'resume'"
        error.add_note(f"{kept}. {advice}")
        raise


def _record(job: Job, source: Path, session: Session) -> dict[str, Any]:
    document = job.document
    if getattr(job.config.procedure, "planned", False):
        # Kept as a list, so that they do not depend on the planner of a later release.
        positions = [format_quantity(x, "length", 12) for x in job.positions]
        document = document.changed({"procedure.positions": positions})
    return {
        "software": __version__,
        "started": journal.now(),
        "simulated": session.simulated,
        "source": str(source.absolute()),
        "configuration": document.data,
        "instruments": session.records(),
        "outcome": {"state": "running"},
    }


def _new_folder(job: Job) -> Path:
    stem = f"{safe_file_name('-'.join(job.name.split()))}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(path for path in paths if not path.exists())
