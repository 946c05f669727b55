"""The instruments of a run: checked against the plan, connected, and put back afterwards."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np

from vnabench import drivers
from vnabench.drivers.instrument import Instrument
from vnabench.drivers.registry import AUTO
from vnabench.errors import FileError, InputError
from vnabench.findings import warn
from vnabench.network import Network
from vnabench.procedures.acquire.station import Actuator, StageActuator, SwitchActuator
from vnabench.procedures.config.bench import BenchSpec, InstrumentSpec
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.config.controls import ControlSpec
from vnabench.procedures.config.document import Document
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.methods.analyzer import AnalyzerCalibration
from vnabench.procedures.plan.acquisition import SIMULATED, STAGE, SWITCH, Acquisition, Setting
from vnabench.procedures.plan.events import Listener, Notice
from vnabench.procedures.plan.experiment import POWER
from vnabench.procedures.plan.method import Method
from vnabench.procedures.plan.plan import Plan
from vnabench.procedures.store.folder import RunFolder

_VARIABLE = re.compile(r"\$\{(\w+)\}")

Opened = TypeVar("Opened", bound=Instrument)
_SWITCHED_OFF = (
    "The analyser's own correction is off for this run, and comes back on at its end. To measure "
    "with it, use 'calibration: {method: analyzer}'."
)


def specs(job: Job) -> dict[str, InstrumentSpec]:
    """Return the instruments that the plan uses, by kind."""
    bench = cast(BenchSpec, job.config.bench)
    used = {
        "analyzer": bench.analyzer,
        "stage": job.plan.positions and bench.stage,
        "switch": bench.switch,
    }
    return {kind: spec for kind, spec in used.items() if isinstance(spec, InstrumentSpec)}


def control_specs(job: Job) -> dict[str, ControlSpec]:
    """Return the controls and sensors that the plan uses and that are instruments, by name."""
    declared = job.config.bench.controls if job.config.bench else {}
    return {k: x for k, x in declared.items() if x.is_instrument and k in job.plan.experiment.units}


def is_manual(job: Job) -> bool:
    return job.plan.manual_stage and bool(job.plan.positions)


def keeps_correction(plan: Plan) -> bool:
    return isinstance(plan.calibration, AnalyzerCalibration)


def drives_one_port(plan: Plan) -> bool:
    """Tell whether a plan has forward sweeps, and no other that needs more than test port 1."""
    sweeps = (*plan.calibrating, *plan.measuring)
    return any(x.forward for x in sweeps) and all(x.forward or x.ports == (1,) for x in sweeps)


def check(job: Job) -> None:
    """Refuse a bench that cannot carry the plan out, as far as that shows without connecting."""
    blaming = job.document.blaming
    if job.plan.positions and job.plan.rig.axis is None:
        with blaming("bench"):
            raise InputError("the short needs a 'stage'; its driver is 'manual' for a micrometer")
    if job.plan.rig.axis is not None:
        with blaming("procedure", "positions"):
            job.plan.rig.axis.check(job.plan.positions)
    for kind, spec in specs(job).items():
        with blaming("bench", kind, "driver"):
            driver = None if spec.driver == AUTO else drivers.driver_class(kind, spec.driver)
        with blaming("bench", kind):
            drivers.check_options(kind, spec.driver, _options(spec))
            if driver is not None and issubclass(driver, drivers.Analyzer):
                _refuse_unfit(job.plan, driver)
                driver.check_request(None, spec.options)
            if driver is not None and issubclass(driver, drivers.Switch):
                for setting in _paths(job).values():
                    driver.check_setting(setting)
        if driver is not None and issubclass(driver, drivers.Analyzer) and job.config.sweep:
            with blaming("sweep"):
                driver.check_request(job.config.sweep.settings(), spec.options)
            if job.plan.experiment.control(POWER) and not driver.has_power:
                with blaming("vary", POWER):
                    raise InputError(f"{driver.driver} cannot set its power in dBm")


def check_addresses(job: Job) -> None:
    """Refuse an address by its form. One whose variable is not set yet is passed over."""
    library = job.config.bench.visa_library if job.config.bench else None
    for keys, address in _written_addresses(job).values():
        unset = [name for name in _VARIABLE.findall(address or "") if not os.environ.get(name)]
        if address is not None and not unset:
            with job.document.blaming(*keys):
                drivers.check_address(_expanded(address, None), library)


def addresses(job: Job, record: Mapping[str, Any], kinds: Collection[str]) -> dict[str, str]:
    """Return each instrument's address. Those of a run's `record` stand in for unset variables."""
    found, earlier = {}, {**record.get("controls", {}), **record.get("instruments", {})}
    for kind, (keys, address) in _written_addresses(job).items():
        if kind in kinds:
            with job.document.blaming(*keys):
                found[kind] = _expanded(address, earlier.get(kind, {}).get("address"))
    return found


def _written_addresses(job: Job) -> dict[str, tuple[tuple[str, ...], str | None]]:
    """Return the address of each instrument and control as it is written, after its keys."""
    own = {k: (("bench", k), x.address) for k, x in specs(job).items() if x.driver != "manual"}
    more = {k: (("bench", "controls", k), x.address) for k, x in control_specs(job).items()}
    return {name: ((*keys, "address"), text) for name, (keys, text) in (own | more).items()}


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
        records["analyzer"]["test_ports"] = _ports_used(self.job.plan)
        if self.switch is not None:
            paths = _paths(self.job).items()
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
            return SwitchActuator(cast(drivers.Switch, self.switch), _paths(self.job))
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

    def opened(kind: str, open_it: Callable[..., Opened], **options: object) -> Opened:
        options |= {**_options(used[kind]), "traffic": access.traffic}
        if bench.visa_library and kind in where and not access.simulated:
            options["visa_library"] = bench.visa_library
        instrument = open_it(used[kind].driver, where.get(kind), **options)
        stack.push(instrument)
        return instrument

    with ExitStack() as stack:
        analyzer = opened("analyzer", drivers.open_analyzer)
        _refuse_unfit(job.plan, type(analyzer), analyzer.ports)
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
        drivers.check_options("analyzer", bench.analyzer.driver, _options(bench.analyzer))
    with document.blaming("bench", "analyzer", "address"):
        address = _expanded(bench.analyzer.address, None)
    library = {"visa_library": bench.visa_library} if bench.visa_library else {}
    # The source goes off at the end of the run, and not before it has begun.
    options = {k: x for k, x in _options(bench.analyzer).items() if k != "source_off"} | library
    return drivers.open_analyzer(bench.analyzer.driver, address, **options)


def _options(spec: InstrumentSpec) -> dict[str, Any]:
    return {**spec.options, **({} if spec.timeout is None else {"timeout": spec.timeout})}


def _paths(job: Job) -> Mapping[Any, Mapping[str, int]]:
    switch = cast(BenchSpec, job.config.bench).switch
    return switch.paths if switch else {}


def is_vouched_for(job: Job) -> bool:
    """Tell whether the stage's scale rests on the user's word, and not on a homing."""
    return "stage" in specs(job) and bool(specs(job)["stage"].options.get("referenced"))


def may_home(job: Job) -> bool:
    return bool(job.config.bench and job.config.bench.stage and job.config.bench.stage.home)


def _ports_used(plan: Plan) -> list[int]:
    return list(plan.rig.ports[: max(len(x.ports) for x in (*plan.calibrating, *plan.measuring))])


def _refuse_unfit(plan: Plan, driver: type[drivers.Analyzer], ports: int | None = None) -> None:
    highest = max(_ports_used(plan))
    if ports is not None and highest > ports:
        raise InputError(f"the plan uses port {highest}, and the analyser has {ports}")
    partial = isinstance(plan.calibration, Method) and plan.calibration.partial
    response = partial or any(saved.method == "response" for saved in plan.saved.values())
    if driver.one_path and plan.rig.ports[0] != 1:
        raise InputError(f"{driver.driver} drives port 1 only; leave out 'ports'")
    if keeps_correction(plan):
        driver.require_correction()
    fit = plan.rig.one_path or response or drives_one_port(plan)
    if driver.one_path and not fit and len(_ports_used(plan)) > 1:
        other = ", or the kind forward" * keeps_correction(plan)
        raise InputError(
            f"{driver.driver} drives port 1 only; use the calibration method one-path{other}"
        )
    if not driver.has_switch_terms and any(x.switch_terms for x in plan.calibrating):
        raise InputError(
            f"{driver.driver} cannot measure switch terms, which this calibration needs; use solt, "
            "or name a solt run in 'switch_terms_from'"
        )


def _expanded(address: str | None, earlier: str | None) -> str:
    if address is None:
        raise InputError("the VISA address is missing; give it, or run with --simulate")
    if unset := [name for name in _VARIABLE.findall(address) if not os.environ.get(name)]:
        if earlier:
            return earlier
        raise InputError(
            f"the environment variable {unset[0]} is not set; "
            "set it to the VISA address, or run with --simulate"
        )
    return _VARIABLE.sub(lambda match: os.environ[match[1]], address)
