"""A sitting at the bench: the source of sweeps opened, and the missing sweeps taken."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from vnabench.errors import InputError, VnabenchError, warn
from vnabench.procedures.acquire import bench
from vnabench.procedures.acquire.files import FileStation
from vnabench.procedures.acquire.frontend import Attendance
from vnabench.procedures.acquire.operator import Operator
from vnabench.procedures.acquire.resume_checks import refuse_other_bench
from vnabench.procedures.acquire.runner import Runner
from vnabench.procedures.acquire.simulation import simulated
from vnabench.procedures.events import Notice
from vnabench.procedures.job import Job
from vnabench.procedures.plan.steps import Reading
from vnabench.procedures.reduce.checks import failures
from vnabench.procedures.reduce.reduction import judge_calibration, reduce_run
from vnabench.procedures.reduce.study import Study
from vnabench.procedures.store.folder import TRAFFIC, RunFolder, Taken
from vnabench.procedures.store.traffic import TrafficLog


@dataclass(frozen=True)
class Task:
    """What a sitting is for."""

    job: Job
    #: The readings that are still to be taken.
    readings: Sequence[Reading]
    simulate: bool
    #: The instruction that counts as followed already.
    connected: str | None = None
    resumed: RunFolder | None = None


@dataclass(frozen=True)
class Session:
    task: Task
    attendance: Attendance
    station: bench.BenchStation | FileStation
    simulated: bool
    operator: Operator = field(default_factory=Operator)
    log: TrafficLog | None = None

    def records(self) -> dict[str, Any]:
        return self.station.records() if isinstance(self.station, bench.BenchStation) else {}

    def confirm(self) -> None:
        if self.operator.ask and (statement := self.attendance.confirmation(self.task.job)):
            self.operator.confirm(statement)

    def measure(self, folder: RunFolder) -> None:
        """Take the task's readings into a folder, also those that it has already."""
        self.attendance.journal_in(folder)
        if self.log is not None:
            self.log.keep_in(folder.path / TRAFFIC)
        if isinstance(self.station, bench.BenchStation):
            self.station.set_up(folder)
            refuse_other_bench(folder, self.records(), "sweep")
            folder.update(instruments=self.records(), outcome={"state": "running"})
            self.station.home_if_asked()
        if again := [x.name for x in self.task.readings if x.name in folder.taken]:
            folder.discard(again)
        self._runner(folder).run()

    def _runner(self, folder: RunFolder) -> Runner:
        job, notify = self.task.job, self.attendance.notify
        calibrating = {name for x in job.calibrating for name in job.repeats(x.name)}

        def judge(reading: Reading) -> None:
            # A poor calibration is best heard of before the devices are measured.
            if job.config.bench and reading.name in calibrating <= folder.taken.keys():
                for text in _calibration_notices(job, folder):
                    notify(Notice(text))

        connected = self.task.connected
        return Runner(job.readings, self.station, folder, self.operator, notify, connected, judge)


@contextmanager
def open_session(task: Task, attendance: Attendance) -> Iterator[Session]:
    """Connect. Nothing moves, no setting changes, and nothing is written."""
    job, resumed = task.job, task.resumed
    if job.config.bench is None:
        yield _from_files(task, attendance)
        return
    addresses = {} if task.simulate else _addresses(job, resumed)
    played = task.simulate and (attendance.yes or not job.config.simulate.prompts)
    operator = Operator(None if played else attendance.asker(job, task.readings, task.connected))
    with ExitStack() as stack:
        stack.enter_context(attendance.hearing_warnings())
        log = stack.enter_context(TrafficLog()) if job.config.bench.log_traffic else None
        if task.simulate:
            done = len(resumed.taken) if resumed else None
            served = stack.enter_context(simulated(job, done=done))
            operator = replace(operator, attach=served.attach, turn=served.bench.move_short)
            addresses = dict(served.addresses)
        access = bench.Access(addresses, task.simulate, log, operator.set_micrometer)
        station = stack.enter_context(bench.connected(job, access))
        yield Session(task, attendance, station, task.simulate, operator, log)


def give_back_analyzer(job: Job, folder: RunFolder, attendance: Attendance) -> None:
    """Restore the analyser of a run that has all its sweeps. The results do not wait on this."""
    attendance.journal_in(folder)
    with attendance.hearing_warnings():
        try:
            access = bench.Access({"analyzer": _addresses(job, folder)["analyzer"]})
            with bench.connected(job, access) as station:
                refuse_other_bench(folder, station.records(), "identity")
                station.set_up(folder)
        except VnabenchError as error:
            warn(f"The analyser was not put back as it was found: {error}.")


def _addresses(job: Job, resumed: RunFolder | None) -> dict[str, str]:
    return bench.addresses(job, resumed.record["instruments"] if resumed else {})


def _from_files(task: Task, attendance: Attendance) -> Session:
    if task.simulate and task.resumed is None:
        raise InputError("the sweeps of this configuration come from files; leave out --simulate")
    station = FileStation.read(task.job)
    # Whatever is wrong with the files shows now, before a folder is made.
    reduce_run(task.job, {name: Taken(sweep) for name, sweep in station.sweeps.items()})
    comments = (text for sweep in station.sweeps.values() for text in sweep.comments)
    return Session(task, attendance, station, bench.SIMULATED in comments)


def _calibration_notices(job: Job, folder: RunFolder) -> list[str]:
    try:
        findings, warnings = judge_calibration(Study(job, folder.taken))
    except InputError as error:
        return [f"The calibration cannot be solved: {error}."]
    return [*warnings, *failures(findings)]
