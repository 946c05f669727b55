"""Starting a run, and continuing one that stopped."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from vnabench._version import __version__
from vnabench.errors import FileError, InputError, VnabenchError, suggestion
from vnabench.formats.names import safe_file_name
from vnabench.formats.text import FilePath
from vnabench.jobs import loading
from vnabench.jobs.finishing import announced, finish
from vnabench.jobs.results import RunResult
from vnabench.jobs.session import Session, open_session
from vnabench.procedures import bench, journal
from vnabench.procedures.config.document import Overrides, parse_overrides
from vnabench.procedures.events import Listener, Notice, Started
from vnabench.procedures.evidence import Study
from vnabench.procedures.folder import RECORD, RunFolder, digest, read_record, refuse_occupied
from vnabench.procedures.job import Job
from vnabench.procedures.operator import Ask
from vnabench.procedures.reduction import judge_calibration
from vnabench.procedures.runner import Runner, last_connected, last_step, unfinished
from vnabench.procedures.steps import Reading
from vnabench.units import format_quantity

_CHANGEABLE = ("address", "timeout", "home", "visa_library", "log_traffic")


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
    job, notify = loading.from_file(config, overrides), on_event or _ignore
    path = _new_folder(job) if out is None else Path(out)
    refuse_occupied(path)
    for text in job.warnings:
        notify(Notice(text))
    setups = {reading.setup.instruction for reading in job.readings}
    # Where nothing is ever reconnected, the first prompt is only a confirmation.
    connected = setups.pop() if yes and len(setups) == 1 else None
    with ExitStack() as held:
        with open_session(job, job.readings, simulate, yes, connected, ask, notify) as session:
            _refuse_foreign_calibration(job, session)
            session.confirm()
            record = _record(job, Path(config), session)
            folder = held.enter_context(RunFolder.create(path, record, job.inputs.used))
            held.enter_context(_resumable(folder))
            _measure(job, folder, session, connected, notify)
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
    changes, notify = parse_overrides(overrides), on_event or _ignore
    for key in changes:
        if not (key.startswith("bench.") and key.rpartition(".")[2] in _CHANGEABLE):
            raise InputError(f"'{key}' cannot change within a run; start a new one")
    with RunFolder.open(Path(folder)) as run, ExitStack() as held:
        _refuse_edited(run)
        job = loading.from_folder(
            run, run.record, changes, Path(run.record.get("source", "")).parent
        )
        again = _to_repeat(job, run, [repeat] if isinstance(repeat, str) else repeat)
        remaining = [x for x in job.readings if x.name in again or x.name not in run.taken]
        run.tidy()
        if remaining:
            connected = last_connected(run) if yes and not again else None
            simulate, earlier = run.record["simulated"], run.record["instruments"]
            with open_session(
                job, remaining, simulate, yes, connected, ask, notify, run
            ) as session:
                _refuse_other_bench(earlier, session)
                _tell_state(run, remaining, connected, notify)
                session.confirm()
                held.enter_context(_resumable(run))
                run.note("resumed", software=__version__)
                if again:
                    run.discard(again)
                _measure(job, run, session, connected, notify)
        job = loading.from_folder(run, run.record.get("reprocessed", run.record), {}, Path())
        return announced(finish(job, run))


def _measure(
    job: Job, folder: RunFolder, session: Session, connected: str | None, notify: Listener
) -> None:
    readings = job.readings
    calibrating = {name for x in job.calibrating for name in job.repeats(x.name)}

    def checkpoint(reading: Reading) -> None:
        session.note_found_state(folder)
        # A poor calibration is best heard of before the devices are measured.
        if (
            reading.name in calibrating
            and calibrating <= folder.taken.keys()
            and not job.config.files
        ):
            for text in _calibration_notices(job, folder):
                notify(Notice(text))

    notify(Started(folder.path, len(readings) - len(unfinished(readings, folder)), len(readings)))
    session.begin(folder)
    Runner(readings, session.station, folder, session.operator, notify, connected, checkpoint).run()


def _calibration_notices(job: Job, folder: RunFolder) -> list[str]:
    try:
        findings, warnings = judge_calibration(Study(job, folder.taken))
    except InputError as error:
        return [f"The calibration cannot be solved: {error}."]
    return [*warnings, *(f"{x.name} failed: {x.detail}." for x in findings if x.passed is False)]


@contextmanager
def _resumable(folder: RunFolder) -> Iterator[None]:
    """Record why a run stopped, and add to the error how to go on."""
    try:
        yield
    except (VnabenchError, KeyboardInterrupt) as error:
        state = "interrupted" if isinstance(error, KeyboardInterrupt) else "stopped"
        with suppress(VnabenchError):  # a full disk must not hide the first error
            folder.note(state, cause=str(error))
            folder.update(outcome={"state": state, "time": journal.now(), "cause": str(error)})
        kept = f"{len(folder.taken)} sweep{' is' if len(folder.taken) == 1 else 's are'} kept"
        path = f'"{folder.path}"' if " " in str(folder.path) else folder.path
        error.add_note(f"{kept}. To go on: vnabench resume {path}")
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
        "instruments": session.records,
        "outcome": {"state": "running"},
    }


def _new_folder(job: Job) -> Path:
    stem = f"{safe_file_name('-'.join(job.name.split()))}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(path for path in paths if not path.exists())


def _refuse_foreign_calibration(job: Job, session: Session) -> None:
    """A saved calibration that still lies in its run's folder says which analyser it is for."""
    for path in job.inputs.used.values() if job.saved else ():
        if path.suffix.lower() == ".vbcal" and (path.parent / RECORD).is_file():
            earlier = {
                k: x for k, x in read_record(path.parent)["instruments"].items() if k != "stage"
            }
            try:
                bench.refuse_changed(earlier, session.records, ("identity", "test_ports"))
            except InputError as error:
                raise FileError(path, f"it was made on another bench: {error}") from None


def _refuse_other_bench(earlier: Mapping[str, Any], session: Session) -> None:
    try:
        bench.refuse_changed(earlier, session.records, ("identity", "sweep", "axis"))
    except InputError as error:
        raise InputError(f"the run cannot go on: {error}; put that back, or start anew") from None


def _refuse_edited(folder: RunFolder) -> None:
    started = [x.get("configuration") for x in folder.entries if x["event"] == "started"]
    if started and started[0] != digest(folder.record["configuration"]):
        cause = "its settings have been changed since the run began; put them back, or start anew"
        raise FileError(folder.path / RECORD, cause)


def _to_repeat(job: Job, folder: RunFolder, names: Iterable[str]) -> list[str]:
    again: list[str] = []
    for name in names:
        if name == "last":
            again += last_step(job.readings, folder, manual=bench.is_manual(job))
        elif name in folder.taken:
            again.append(name)
        else:
            raise InputError(
                f"no sweep '{name}' is finished; {suggestion(name, ['last', *folder.taken])}"
            )
    return list(dict.fromkeys(again))


def _tell_state(
    folder: RunFolder, remaining: Sequence[Reading], connected: str | None, notify: Listener
) -> None:
    for name, error in folder.spoiled.items():
        notify(Notice(f"The sweep {name} will be taken again: {error.cause}."))
    if connected == remaining[0].setup.instruction:
        notify(Notice(f"The bench must still stand as it did. {connected}."))


def _ignore(event: object) -> None:
    """Stand in for a listener."""
