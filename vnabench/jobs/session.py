"""A sitting at the bench: the source of sweeps opened, and someone there to answer."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

from vnabench.errors import InputError
from vnabench.procedures import bench
from vnabench.procedures.events import Listener, Notice
from vnabench.procedures.files import FileStation
from vnabench.procedures.folder import RunFolder, Taken
from vnabench.procedures.job import Job
from vnabench.procedures.notices import redirected
from vnabench.procedures.operator import Ask, Operator
from vnabench.procedures.reduction import reduce_run
from vnabench.procedures.runner import Station
from vnabench.procedures.simulation import simulated
from vnabench.procedures.steps import Connect, Move, Reading, steps
from vnabench.procedures.traffic import TrafficLog
from vnabench.units import format_quantity


@dataclass(frozen=True)
class Session:
    station: Station
    operator: Operator = field(default_factory=Operator)
    simulated: bool = False
    records: dict[str, Any] = field(default_factory=dict)
    #: What the operator must agree to before anything moves.
    confirmation: str | None = None
    log: TrafficLog | None = None

    def confirm(self) -> None:
        if self.confirmation is not None:
            self.operator.confirm(self.confirmation)

    def begin(self, folder: RunFolder) -> None:
        if self.log is not None:
            self.log.keep_in(folder.path / "traffic.log")
        self.note_found_state(folder)
        if isinstance(self.station, bench.BenchStation):
            self.station.make_ready()

    def note_found_state(self, folder: RunFolder) -> None:
        """Journal the owner's settings of the analyser, for a resumed run to put back."""
        if isinstance(self.station, bench.BenchStation) and not self.simulated:
            state = self.station.analyzer.found_state()
            if state != _left_behind(folder):
                folder.note("found", state=state)


@contextmanager
def open_session(
    job: Job,
    readings: Sequence[Reading],
    simulate: bool,
    yes: bool,
    connected: str | None,
    ask: Ask | None,
    notify: Listener,
    resumed: RunFolder | None = None,
) -> Iterator[Session]:
    """Make ready to take these readings. Nothing moves, and nothing is written."""
    if job.config.bench is None:
        yield _from_files(job, simulate)
        return
    confirmation = None if yes else _confirmation(job)
    if simulate and (yes or not job.config.simulate.prompts):
        ask = None
    elif not simulate or ask is None:
        where = (
            {}
            if simulate
            else bench.addresses(job, resumed.record["instruments"] if resumed else {})
        )
        ask = ask or _terminal(_first_prompt(job, readings, connected), confirmation)
    with ExitStack() as stack:
        stack.enter_context(redirected(lambda text: notify(Notice(text))))
        log = stack.enter_context(TrafficLog()) if job.config.bench.log_traffic else None
        operator = Operator(ask)
        if simulate:
            played = stack.enter_context(
                simulated(job, done=len(resumed.taken) if resumed else None)
            )
            operator, where = (
                Operator(ask, played.attach, played.bench.move_short),
                {**played.addresses},
            )
        station = stack.enter_context(
            bench.connected(
                job,
                where,
                simulated=simulate,
                prompt=operator.set_micrometer,
                traffic=log,
                inherited={} if simulate else _left_behind(resumed),
            )
        )
        yield Session(station, operator, simulate, station.records, confirmation, log)


def _from_files(job: Job, simulate: bool) -> Session:
    if simulate:
        raise InputError("the sweeps of this configuration come from files; leave out --simulate")
    station = FileStation.read(job)
    # Whatever is wrong with the files shows now, before a folder is made.
    reduce_run(job, {name: Taken(sweep) for name, sweep in station.sweeps.items()})
    comments = (text for sweep in station.sweeps.values() for text in sweep.comments)
    return Session(station, simulated=bench.SIMULATED in comments)


def _left_behind(folder: RunFolder | None) -> dict[str, str]:
    states = [x["state"] for x in folder.entries if x["event"] == "found"] if folder else []
    return states[-1] if states else {}


def _confirmation(job: Job) -> str | None:
    if not job.positions or bench.is_manual(job):
        return None
    low, high = (format_quantity(f(job.positions), "length") for f in (min, max))
    homing = "The stage will be homed if need be, which runs it to an end. " * bench.may_home(job)
    return f"{homing}The stage will move the short between {low} and {high}."


def _first_prompt(job: Job, readings: Sequence[Reading], connected: str | None) -> str | None:
    """Return the first step that needs the operator's hands."""
    for number, step in enumerate(steps(readings)):
        if isinstance(step, Connect) and not (number == 0 and str(step) == connected):
            return str(step)
        if isinstance(step, Move) and bench.is_manual(job):
            return str(step)
    return None


def _terminal(hands: str | None, confirmation: str | None) -> Ask | None:
    if hands is None and confirmation is None:
        return None
    if not _has_terminal():
        needed = f'the step "{hands}" needs an operator' if hands else "the start needs confirming"
        advice = "run it in a terminal" + ("" if hands else ", or pass --yes")
        raise InputError(f"{needed}, and there is no terminal to answer at; {advice}")
    return _at_the_terminal


def _has_terminal() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        # A notebook has no terminal, but answers input() all the same.
        return "ipykernel" in sys.modules
    return True


def _at_the_terminal(text: str) -> str:
    print(f"\n{text} ", end="", file=sys.stderr, flush=True)
    try:
        return input()
    except EOFError:
        raise InputError("the terminal was closed before the prompt was answered") from None
