"""A sitting at the bench: the source of sweeps opened, and the missing sweeps taken."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from vnabench.errors import InputError, VnabenchError
from vnabench.findings import warn
from vnabench.procedures.acquire import bench, controls
from vnabench.procedures.acquire.addresses import find_addresses
from vnabench.procedures.acquire.clock import Clock
from vnabench.procedures.acquire.controls import Controls, Functions
from vnabench.procedures.acquire.files import FileStation
from vnabench.procedures.acquire.frontend import RunFrontend
from vnabench.procedures.acquire.hearing import Hearing
from vnabench.procedures.acquire.older_data import warn_of_older_data
from vnabench.procedures.acquire.operator import Operator
from vnabench.procedures.acquire.resume_checks import refuse_other_bench
from vnabench.procedures.acquire.runner import Runner
from vnabench.procedures.acquire.simulation import simulated
from vnabench.procedures.job import instruments
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import SIMULATED, STAGE, Acquisition, Taken
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.setup import Setup
from vnabench.procedures.plan.steps import needs_hands, steps
from vnabench.procedures.reduce.reduction import reduce_calibration, reduce_device
from vnabench.procedures.reduce.study import Study
from vnabench.procedures.store import journal
from vnabench.procedures.store.folder import TRAFFIC, RunFolder
from vnabench.procedures.store.progress import Progress
from vnabench.procedures.store.traffic import TrafficLog
from vnabench.units import format_quantity


@dataclass(frozen=True)
class Task:
    """What a sitting is for."""

    job: Job
    #: The sweeps that are known to be wanted.
    sweeps: Sequence[Acquisition]
    simulate: bool
    #: Confirmations are taken as given.
    yes: bool
    scans: bool
    calibrate_only: bool
    #: The setup that counts as made already.
    connected: Setup | None = None
    resumed: RunFolder | None = None
    functions: Functions = field(default_factory=dict)

    @property
    def instruments(self) -> list[str]:
        moves = not self.calibrate_only or any(STAGE in sweep.state for sweep in self.sweeps)
        kinds = [kind for kind in instruments.specs(self.job) if kind != STAGE or moves]
        controls = instruments.control_specs(self.job).items()
        return kinds + [name for name, x in controls if x.is_sensor or not self.calibrate_only]

    @property
    def confirmation(self) -> str | None:
        """What the operator must agree to before anything moves."""
        if self.yes or STAGE not in self.instruments or instruments.is_manual(self.job):
            return None
        low, high = (format_quantity(end(self.job.plan.positions), "length") for end in (min, max))
        homing = "The stage will be homed if need be, which runs it to an end. "
        moving = f"The stage will move the short between {low} and {high}."
        return homing * instruments.may_home(self.job) + moving


@dataclass(frozen=True)
class Session:
    task: Task
    station: bench.BenchStation | FileStation
    simulated: bool
    operator: Operator
    hearing: Hearing
    log: TrafficLog | None = None
    controls: Controls = field(default_factory=Controls)

    @property
    def has_a_person(self) -> bool:
        return self.operator.present and self.hearing.frontend.has_a_person

    def records(self) -> dict[str, Any]:
        return self.station.records() if isinstance(self.station, bench.BenchStation) else {}

    def control_records(self) -> dict[str, Any]:
        """Return the address of each control that was opened, ready for JSON."""
        if self.simulated or not isinstance(self.station, bench.BenchStation):
            return {}
        opened, names = self.station.access.addresses, instruments.control_specs(self.task.job)
        return {name: {"address": opened[name]} for name in names if name in opened}

    def confirm(self) -> None:
        if self.operator.present and (statement := self.task.confirmation):
            self.operator.confirm(statement)

    def measure(
        self,
        progress: Progress,
        settle: Callable[[Sequence[Acquisition]], None],
        settle_state: Callable[[Unit], None] = lambda state: None,
    ) -> None:
        """Take the sweeps that are wanted, and settle each group of them and each state."""
        folder = progress.folder
        self.hearing.journal_in(folder)
        self.controls.journal_in(folder)
        self.controls.go_on_from(progress)
        if self.log is not None:
            self.log.keep_in(folder.path / TRAFFIC)
        if isinstance(self.station, bench.BenchStation):
            self.station.set_up(folder)
            refuse_other_bench(folder, self.records(), "sweep")
            warn_of_older_data(self.task.job, folder, self.station.analyzer)
            records = {**folder.record["instruments"], **self.records()}
            entry = journal.entry("configured")
            folder.update(entry, instruments=records, outcome={"state": "running"})
            self.station.home_if_asked()
        bench_now = self.task.connected, self.controls
        Runner(progress, self.station, self.operator, settle, *bench_now, settle_state).run()


def sole_setup(job: Job) -> Setup | None:
    """Return the setup of a run that reconnects nothing; its prompt only confirms."""
    setups = {sweep.setup for sweep in job.plan.acquisitions(job.units[:2])}
    return setups.pop() if len(setups) == 1 and not job.scans else None


@contextmanager
def open_session(task: Task, frontend: RunFrontend) -> Iterator[Session]:
    """Connect. Nothing moves, no setting changes, and nothing is written."""
    job, resumed, hearing = task.job, task.resumed, Hearing(frontend)
    if job.config.bench is None:
        station = _read_files(task)
        comments = (text for sweep in station.sweeps.values() for text in sweep.comments)
        yield Session(task, station, SIMULATED in comments, Operator(frontend), hearing)
        return
    earlier = resumed.record if resumed else {}
    addresses = {} if task.simulate else find_addresses(job, earlier, task.instruments)
    played = task.simulate and (task.yes or not job.config.simulate.prompts)
    operator = Operator(frontend, present=not played and _needs_operator(task, frontend))
    with ExitStack() as stack:
        stack.enter_context(hearing.listening())
        log = stack.enter_context(TrafficLog()) if job.config.bench.log_traffic else None
        if task.simulate:
            done = len(resumed.sweeps.taken) if resumed else None
            scanned = [unit.serial for unit in resumed.roster.scanned] if resumed else []
            served = stack.enter_context(simulated(job, done=done, scanned=scanned))
            scanner = served.scan if played and frontend.has_a_person else None
            hands: dict[str, Any] = {"attach": served.attach, "turn": served.bench.move_short}
            operator = replace(operator, scanner=scanner, feel=served.feel, **hands)
            addresses = dict(served.addresses)
        prompt = operator.set_micrometer
        access = bench.Access(
            task.instruments, addresses, task.simulate, log, prompt, frontend.notify
        )
        connected = stack.enter_context(bench.connected(job, access))
        clock = Clock(frontend.pause, hurried=task.simulate and not job.config.simulate.realtime)
        opened = stack.enter_context(controls.connected(connected, operator, task.functions, clock))
        if resumed and resumed.roster.controls_on:
            opened.journal_in(resumed)  # so that they go off even if this sitting never begins
        yield Session(task, connected, task.simulate, operator, hearing, log, opened)


def give_back_analyzer(job: Job, folder: RunFolder, frontend: RunFrontend) -> None:
    """Restore the analyser of a run that has all its sweeps. The results do not wait on this."""
    (hearing := Hearing(frontend)).journal_in(folder)
    with hearing.listening():
        try:
            addresses = find_addresses(job, folder.record, ["analyzer"])
            with bench.connected(job, bench.Access(["analyzer"], addresses)) as station:
                refuse_other_bench(folder, station.records(), "identity")
                station.set_up(folder)
        except VnabenchError as error:
            warn("not-restored", f"The analyser was not put back as it was found: {error}.")


def _needs_operator(task: Task, frontend: RunFrontend) -> bool:
    """Tell whether there will be prompts, and refuse if nobody can answer them."""
    manual = instruments.is_manual(task.job)
    needs = (
        f'the step "{step}"'
        for number, step in enumerate(steps(task.sweeps))
        if needs_hands(step, None if number else task.connected, manual=manual)
    )
    need = next(needs, "scanning" if task.scans else task.confirmation and "starting the stage")
    if need and not frontend.can_ask:
        advice = ", or pass --yes if that is done" if sole_setup(task.job) and not manual else ""
        raise InputError(
            f"{need} needs an operator, and there is no terminal to answer at; "
            f"run it in a terminal{advice}"
        )
    return bool(need)


def _read_files(task: Task) -> FileStation:
    """Whatever is wrong with the files shows now, before a folder is made."""
    job = task.job
    if task.simulate and task.resumed is None:
        raise InputError("the sweeps of this configuration come from files; leave out --simulate")
    station = FileStation.read(job, calibrate_only=task.calibrate_only)
    taken = {name: Taken(sweep) for name, sweep in station.sweeps.items()}
    calibrated = reduce_calibration(Study(job.plan, taken))
    if not (job.is_batch or task.calibrate_only):
        reduce_device(calibrated, job.units[0], {})
    return station
