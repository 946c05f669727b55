"""Starting a run, and continuing one that stopped."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from vnabench._version import __version__
from vnabench.errors import InputError, VnabenchError
from vnabench.findings import announce
from vnabench.formats.file_set import FileInUseError, FileSet
from vnabench.formats.text import FilePath
from vnabench.procedures.acquire import resume_checks
from vnabench.procedures.acquire.controls import Functions
from vnabench.procedures.acquire.frontend import Ask, RunFrontend, TextFrontend
from vnabench.procedures.acquire.session import (
    Session,
    Task,
    give_back_analyzer,
    open_session,
    sole_setup,
)
from vnabench.procedures.acquire.stage_scale import refuse_lost_scale
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Configuration, Overrides, parse_overrides
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.export.publisher import Publisher
from vnabench.procedures.job import instruments
from vnabench.procedures.job.bench_checks import refuse_unserved
from vnabench.procedures.job.footprint import doubt_memory
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.job.schema import Config
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.events import Listener, Notice
from vnabench.procedures.plan.method import Method
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.store import journal
from vnabench.procedures.store.folder import RunFolder, as_typed, new_folder, refuse_occupied
from vnabench.procedures.store.progress import Group, Progress
from vnabench.report.rendering import warming_up

_Written = TypeVar("_Written")
_CHANGEABLE = re.compile(
    r"bench\.(visa_library|log_traffic|stage\.home|\w+\.(address|timeout|options\.baud_rate)"
    r"|controls\.[^.]+\.(address|timeout|baud_rate|line_end|tolerance|settle|steady\.timeout))"
)


def run(
    config: Configuration,
    simulate: bool = False,
    out: FilePath | None = None,
    *,
    yes: bool = False,
    overrides: Overrides = (),
    ask: Ask | None = None,
    on_event: Listener | None = None,
    calibrate_only: bool = False,
    controls: Functions | None = None,
    frontend: RunFrontend | None = None,
) -> RunResult:
    """Measure what a configuration describes, into a new folder.

    `config` is a YAML file or a dictionary of the same keys. `yes` skips confirmations, but never
    a step that needs the operator's hands. `ask` shows the operator a text and returns the answer;
    by default it uses the terminal. `calibrate_only` stops once the calibration is saved.
    `controls` has a function for each name under `vary` that no instrument or operator sets.
    A `frontend`, such as the live page, takes the place of `ask` and `on_event`.
    """
    job = loading.from_config(config, overrides, connect=not simulate)
    frontend = frontend or TextFrontend(ask, on_event)
    task = _new_task(job, simulate=simulate, yes=yes, calibrate_only=calibrate_only)
    return carry_out(_with_functions(task, controls), out, frontend)


def carry_out(
    task: Task,
    out: FilePath | None,
    frontend: RunFrontend,
    adapt: Callable[[Session, Ledger], Session] = lambda session, ledger: session,
) -> RunResult:
    """Carry a task out in a new folder. `adapt` may give the session other hands and eyes."""
    job, simulate = task.job, task.simulate
    path = new_folder(job.name) if out is None else Path(out)
    refuse_occupied(path)
    if job.config.bench is not None and not simulate:
        resume_checks.refuse_simulated_calibration(job)
    for finding in (*job.findings, *doubt_memory(job)):
        frontend.notify(Notice(finding.text))
    # The folder outlasts the session, so that what the instruments say on closing is kept.
    with ExitStack() as held:
        with open_session(task, frontend) as session:
            resume_checks.refuse_foreign_calibration(job, session.records())
            session.confirm()
            record, started = _record(job, session), _sitting("started", task)
            folder = held.enter_context(RunFolder.create(path, record, job.inputs.used, started))
            publisher = Publisher(ledger := Ledger(job, folder), frontend.notify)
            frontend.follow(ledger)
            held.enter_context(_resumable(ledger.progress, publisher, new=True))
            _measure(adapt(session, ledger), ledger.progress, publisher)
        result = _when_free(partial(_conclude, publisher, folder), publisher, session)
    announce(result.findings)
    return result


def resume(
    folder: FilePath,
    *,
    yes: bool = False,
    overrides: Overrides = (),
    repeat: Iterable[str] = (),
    ask: Ask | None = None,
    on_event: Listener | None = None,
    controls: Functions | None = None,
    frontend: RunFrontend | None = None,
) -> RunResult:
    """Take the sweeps that a run still lacks, and bring its results up to date.

    `repeat` names finished sweeps, or devices, to take again; "last" stands for the last step.
    `overrides` may change how the instruments are reached, and nothing else.
    """
    changes, frontend = parse_overrides(overrides, Config), frontend or TextFrontend(ask, on_event)
    if fixed := [key for key in changes if not _CHANGEABLE.fullmatch(key)]:
        raise InputError(f"'{fixed[0]}' cannot change within a run; start a new one")
    with RunFolder.open(Path(folder)) as run, ExitStack() as held:
        resume_checks.refuse_edited(run)
        source = Path(str(run.record.get("source", "")))
        job = loading.as_measured(run, changes, source.parent)
        progress, manual = Progress(job.plan, job.units, run, job.scans), instruments.is_manual(job)
        wishes = [repeat] if isinstance(repeat, str) else repeat
        repeats = [progress.resolve(wish, manual=manual) for wish in wishes]
        task, reopened = _remaining_task(job, progress, repeats, yes=yes)
        task = _with_functions(task, controls)
        run.tidy()
        ledger = Ledger(loading.as_reprocessed(run), run)
        publisher = Publisher(ledger, frontend.notify, afresh=not (task.sweeps or task.scans))
        frontend.follow(ledger)
        session = None
        if task.sweeps or task.scans or run.roster.controls_on:
            with open_session(task, frontend) as session:
                resume_checks.refuse_other_bench(run, session.records(), "identity", "axis")
                refuse_lost_scale(session.station, progress)
                for text in _reminders(task, run):
                    frontend.notify(Notice(text))
                session.confirm()
                held.enter_context(_resumable(progress, publisher))
                _note_resumption(run, task, reopened)
                _measure(session, progress, publisher)
        else:
            if run.found_state() is not None:
                give_back_analyzer(job, run, frontend)
            held.enter_context(_resumable(progress, publisher))
        result = _when_free(partial(_conclude, publisher, run), publisher, session)
    announce(result.findings)
    return result


def _with_functions(task: Task, functions: Functions | None) -> Task:
    if (task.sweeps or task.scans) and not task.calibrate_only:
        refuse_unserved(task.job, functions or {}, rehearsal=task.simulate)
    return replace(task, functions=functions or {})


def _new_task(job: Job, *, simulate: bool, yes: bool, calibrate_only: bool) -> Task:
    plan = job.plan
    if calibrate_only and not plan.calibrating:
        with job.document.blaming("calibration"):
            raise InputError("there is nothing to calibrate; give a 'method' and its standards")
    sweeps = plan.repeated(plan.calibrating if calibrate_only else plan.acquisitions(job.units))
    scans, standing = job.scans and not calibrate_only, sole_setup(job) if yes else None
    return Task(job, sweeps, simulate, yes, scans, calibrate_only, standing)


def _remaining_task(
    job: Job, progress: Progress, repeats: Sequence[Group], *, yes: bool
) -> tuple[Task, list[str]]:
    """Return what is left to do, and the devices that were passed over and are now wanted."""
    roster, folder = progress.roster, progress.folder
    progress.retakes = {sweep.name for group in repeats for sweep in group.sweeps}
    reopened = [x.unit.label for x in repeats if x.unit and x.unit.label in roster.closed]
    for label in reopened:
        roster.closed.pop(label, None)
    # A run that was only to calibrate goes on to the devices once it has been seen to its end.
    if roster.calibrated and not progress.to_take(progress.calibrating):
        roster.calibrate_only = False
    standing = sole_setup(job) or (None if repeats else progress.last_connected())
    task = Task(
        job,
        progress.to_take(progress.planned()),
        folder.simulated,
        yes,
        progress.wants_serials,
        roster.calibrate_only,
        standing if yes else None,
        folder,
    )
    return task, reopened


def _note_resumption(folder: RunFolder, task: Task, reopened: Iterable[str]) -> None:
    edits = folder.edits(())
    folder.update(_sitting("resumed", task), outcome={"state": "running"})
    # The run is about to write over the edit, which its results must still tell of.
    for finding in edits:
        folder.note("warning", **finding.to_json())
    for label in reopened:
        folder.note("reopened", device=label)


def _sitting(event: str, task: Task) -> journal.Entry:
    return journal.entry(event, software=__version__, calibrate_only=task.calibrate_only)


def _measure(session: Session, progress: Progress, publisher: Publisher) -> None:
    calibrating = {sweep.name for sweep in progress.calibrating}

    def settle(taken: Sequence[Acquisition]) -> None:
        on_a_bench = not progress.plan.files
        just_calibrated = any(sweep.name in calibrating for sweep in taken)
        if on_a_bench and just_calibrated and not progress.to_take(progress.calibrating):
            publisher.tell_calibration()
        _when_free(partial(publisher.update, progress), publisher, session)

    def settle_state(state: Unit) -> None:
        _when_free(partial(publisher.update_state, progress, state), publisher, session)

    with warming_up(session.task.job.has_many_results):
        session.measure(progress, settle, settle_state)


def _when_free(
    write: Callable[[], _Written], publisher: Publisher, session: Session | None
) -> _Written:
    """A person at the terminal gets the chance to close a result file that is open elsewhere."""
    while True:
        try:
            return write()
        except FileInUseError as error:
            if session is None or not session.has_a_person:
                raise
            session.operator.wait_for_file(error.path)
            publisher.start_over()


def _conclude(publisher: Publisher, folder: RunFolder) -> RunResult:
    with FileSet(folder.path) as files:
        return publisher.conclude(files)


def _reminders(task: Task, folder: RunFolder) -> Iterator[str]:
    for name, error in folder.sweeps.spoiled.items():
        yield f"The sweep {name} will be taken again: {error.cause}."
    if task.job.config.bench is None or task.simulate:
        return
    if task.connected and task.sweeps and task.connected == task.sweeps[0].setup:
        yield f"The bench must still stand as it did. {task.connected.instruction}."
    if instruments.is_vouched_for(task.job):
        yield (
            "'referenced: true' vouches for the stage's scale. If its controller has restarted "
            "since the run began, that scale is lost: stop now."
        )


@contextmanager
def _resumable(progress: Progress, publisher: Publisher, *, new: bool = False) -> Iterator[None]:
    """Record why a run stopped, and add to the error how to go on."""
    folder = progress.folder
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:  # a control's function may raise anything
        if new and isinstance(error, InputError) and not folder.begun:
            raise  # the folder is about to be removed
        # The same sweeps and settings would only give the same error again.
        hopeless = type(error) is InputError and publisher.stuck
        state = "interrupted" if isinstance(error, KeyboardInterrupt) else "stopped"
        with suppress(VnabenchError):  # a full disk must not hide the first error
            publisher.wind_up(progress)
        with suppress(VnabenchError):
            outcome = {"state": state, "time": journal.now(), "cause": str(error)}
            folder.update(journal.entry(state, cause=str(error)), outcome=outcome)
        taken, path = len(progress.taken), as_typed(folder.path)
        advice = f"To go on: vnabench resume {path}"
        if hopeless:
            advice = f"Use --set with 'vnabench reprocess {path}', or --repeat with 'resume'"
        error.add_note(f"{taken} sweep{' is' if taken == 1 else 's are'} kept. {advice}")
        raise


def _record(job: Job, session: Session) -> dict[str, Any]:
    pinned = job.plan.procedure.pinned(job.plan.positions)
    document = job.document.changed({f"procedure.{key}": x for key, x in pinned.items()})
    if isinstance(method := job.plan.calibration, Method):
        pinned = method.pinned(job.plan.rig, job.plan.positions)
        document = document.changed({f"calibration.{key}": x for key, x in pinned.items()})
    return {
        "software": __version__,
        "started": journal.now(),
        "simulated": session.simulated,
        "source": str(document.source.absolute()),
        "configuration": document.data,
        "instruments": session.records(),
        "controls": session.control_records(),
        "outcome": {"state": "running"},
    }
