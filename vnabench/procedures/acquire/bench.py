"""The instruments of a run: connected, set up, swept, and put back afterwards."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np

from vnabench import drivers
from vnabench.drivers.instrument import Instrument
from vnabench.errors import FileError, InputError
from vnabench.findings import warn
from vnabench.network import Network
from vnabench.procedures.acquire.addresses import expanded
from vnabench.procedures.acquire.station import Actuator, StageActuator, SwitchActuator
from vnabench.procedures.config.bench import BenchSpec
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.config.document import Document
from vnabench.procedures.job.bench_checks import refuse_unfit
from vnabench.procedures.job.instruments import (
    driver_options,
    drives_one_port,
    is_manual,
    keeps_correction,
    may_home,
    ports_used,
    specs,
    switch_paths,
)
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import SIMULATED, STAGE, SWITCH, Acquisition, Setting
from vnabench.procedures.plan.events import Listener, Notice
from vnabench.procedures.plan.experiment import POWER
from vnabench.procedures.store.folder import RunFolder

_Opened = TypeVar("_Opened", bound=Instrument)
_SWITCHED_OFF = (
    "The analyser's own correction is off for this run, and comes back on at its end. To measure "
    "with it, use 'calibration: {method: analyzer}'."
)


@dataclass(frozen=True)
class Access:
    """How the instruments are reached."""

    #: The kinds of instrument to open, and the names of the controls.
    kinds: Collection[str]
    addresses: Mapping[str, str]
    simulated: bool = False
    traffic: Callable[[str], None] | None = None
    #: Asks for a manual stage to be set.
    prompt: Callable[[str, float], str] | None = None
    notify: Listener | None = None


@dataclass(frozen=True)
class BenchStation:
    """The connected instruments."""

    job: Job
    access: Access
    analyzer: drivers.Analyzer
    stage: drivers.Stage | None = None
    switch: drivers.Switch | None = None
    #: The sweep that the analyser was last asked for.
    _asked: list[drivers.SweepSettings] = field(default_factory=list)

    @property
    def manual(self) -> bool:
        return self.stage is not None and self.stage.manual

    def records(self) -> dict[str, Any]:
        """Return each instrument's address, identity and settings, ready for JSON."""
        addresses = {} if self.access.simulated else self.access.addresses
        opened = {"analyzer": self.analyzer, "stage": self.stage, "switch": self.switch}
        records = {
            kind: {"address": addresses.get(kind), **instrument.snapshot()}
            for kind, instrument in opened.items()
            if instrument is not None
        }
        records["analyzer"]["test_ports"] = ports_used(self.job.plan)
        if self.switch is not None:
            paths = switch_paths(self.job).items()
            records["switch"]["paths"] = {f"path {pair_name(x)}": setting for x, setting in paths}
        return records

    def set_up(self, folder: RunFolder) -> None:
        """Set the sweep up. The owner's settings go to the folder first, in case of a kill."""
        if not self.access.simulated:
            try:
                self.analyzer.inherit_state(folder.found_state() or {})
            except InputError as error:
                text = f"The analyser cannot be put back as the run first found it: {error}."
                warn("not-restored", text)
            self.analyzer.keep_state(folder.save_found_state)
        self._try_power(None, "sweep")
        # A power that the analyser cannot give is refused now, and not halfway through the states.
        if power := self.job.plan.experiment.control(POWER):
            for level in (max(power.values), min(power.values), None):
                self._try_power(level, "vary", POWER)
        if keeps_correction(self.job.plan):
            # Refused now, before anything is connected. Its doubts come with each sweep.
            widest = max(self.job.plan.measuring, key=lambda x: len(x.ports))
            with self.job.document.blaming("calibration"):
                self.analyzer.check_correction(self._ports(widest), forward=self._forward(widest))
        if self.analyzer.correction_switched_off and self.access.notify:
            self.access.notify(Notice(_SWITCHED_OFF))

    def set_power(self, dbm: float | None) -> None:
        """Set the sweep up with this power; for None, with that of the configuration."""
        assert self.job.config.sweep is not None
        settings = self.job.config.sweep.settings()
        if dbm is None and not self.job.plan.common:
            # With no standard to sweep, the device need never meet that power.
            varied = self.job.plan.experiment.control(POWER)
            dbm = min(varied.values) if varied else None
        settings = settings if dbm is None else replace(settings, power=dbm)
        if self._asked != [settings]:
            self._asked.clear()
            self.analyzer.configure(settings)
            self._asked.append(settings)

    def home_if_asked(self) -> None:
        if self.stage is not None and may_home(self.job) and self.stage.needs_homing:
            self.stage.home()

    def actuator(self, name: str, meanwhile: Callable[[], None]) -> Actuator:
        if name == SWITCH:
            return SwitchActuator(cast(drivers.Switch, self.switch), switch_paths(self.job))
        return StageActuator(cast(drivers.Stage, self.stage), meanwhile)

    def sweep(self, sweep: Acquisition) -> Network:
        ports, own = self._ports(sweep), keeps_correction(self.job.plan)
        comments = [SIMULATED] if self.access.simulated else []
        comments.append(f"{'Corrected' if own else 'Raw'} sweep. {sweep.setup.instruction}.")
        comments += [f"At {k} {x}." for k, x in sweep.state.items() if isinstance(x, Setting)]
        if not sweep.switch_terms:
            network = self.analyzer.sweep(ports, forward=self._forward(sweep))
            comments += [f"The analyser's correction: {self.analyzer.correction}."] * own
            return network.replace(comments=comments)
        forward, reverse = self.analyzer.switch_terms(ports)
        both = np.zeros((forward.f.size, 2, 2), np.complex128)
        both[:, 1, 0], both[:, 0, 1] = forward.s[:, 0, 0], reverse.s[:, 0, 0]
        comments.append("Switch terms: S21 is forward, and S12 is reverse.")
        return Network(forward.f, both, comments=comments)

    def _try_power(self, dbm: float | None, *blamed: str) -> None:
        try:
            self.set_power(dbm)
        except InputError as error:
            if isinstance(error, FileError):  # the folder's fault, and not the sweep's
                raise
            with self.job.document.blaming(*blamed):
                raise

    def _ports(self, sweep: Acquisition) -> list[int]:
        return [self.job.plan.rig.ports[port - 1] for port in sweep.ports]

    def _forward(self, sweep: Acquisition) -> bool:
        """In a forward plan, not even the user's traces drive another port for a one-port."""
        return sweep.forward or drives_one_port(self.job.plan)


@contextmanager
def connected(job: Job, access: Access) -> Iterator[BenchStation]:
    """Connect to the instruments that `access` reaches. Nothing moves, and nothing is set."""
    bench, used, where = cast(BenchSpec, job.config.bench), specs(job), access.addresses

    def opened(kind: str, open_it: Callable[..., _Opened], **options: object) -> _Opened:
        options |= {**driver_options(used[kind]), "traffic": access.traffic}
        if bench.visa_library and kind in where and not access.simulated:
            options["visa_library"] = bench.visa_library
        instrument = open_it(used[kind].driver, where.get(kind), **options)
        stack.push(instrument)
        return instrument

    with ExitStack() as stack:
        analyzer = opened("analyzer", drivers.open_analyzer)
        refuse_unfit(job.plan, type(analyzer), analyzer.ports)
        if keeps_correction(job.plan):
            analyzer.keep_correction()
        stage = None
        if job.plan.rig.axis is not None and STAGE in access.kinds:
            hands = {"prompt": access.prompt} if is_manual(job) else {}
            axis = job.plan.rig.axis.for_positions(job.plan.positions)
            stage = opened("stage", drivers.open_stage, axis=axis, **hands)
            if not may_home(job):
                stage.require_homed()
        switch = opened("switch", drivers.open_switch) if SWITCH in access.kinds else None
        yield BenchStation(job, access, analyzer, stage, switch)


def opened_analyzer(document: Document, bench: BenchSpec) -> drivers.Analyzer:
    """Connect to the analyser alone, before there is a plan."""
    with document.blaming("bench", "analyzer"):
        drivers.check_options("analyzer", bench.analyzer.driver, driver_options(bench.analyzer))
    with document.blaming("bench", "analyzer", "address"):
        address = expanded(bench.analyzer.address)
    library = {"visa_library": bench.visa_library} if bench.visa_library else {}
    # The source goes off at the end of the run, and not before it has begun.
    options = {k: x for k, x in driver_options(bench.analyzer).items() if k != "source_off"}
    return drivers.open_analyzer(bench.analyzer.driver, address, **options | library)
