"""A configuration's bench, simulated: its instruments served, and its operator played."""

import inspect
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vnabench.drivers.registry import AUTO
from vnabench.errors import FileError, InputError, suggestion
from vnabench.procedures.acquire.simulated_truth import SimulatedTruth
from vnabench.procedures.config.controls import ControlSpec, listed
from vnabench.procedures.job import instruments
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.experiment import Experiment
from vnabench.procedures.plan.plan import Plan, Unit
from vnabench.procedures.plan.setup import Setup
from vnabench.simulator.analyzers.base import AnalyzerTwin
from vnabench.simulator.bench import Bench, Route
from vnabench.simulator.controls import Commands, ControlTwin
from vnabench.simulator.served import TWINS, twin_class
from vnabench.simulator.server import Twin, serve
from vnabench.units import parse_quantity

_MICROMETER = re.compile(r"Set the micrometer to (\S+ \w+)")
_CONTROL = re.compile(r"Set (.+) to (\S+)")
_DEVICE = re.compile(r"Connect device '(.*)': port", re.DOTALL)
_USUAL_SERIALS = ("SIM-001", "SIM-002", "SIM-003")


@dataclass(frozen=True)
class Simulation:
    """A simulated bench whose instruments are being served on loopback ports."""

    bench: Bench
    #: The VISA address of the "analyzer", the "stage", the "switch" and each control that is used.
    addresses: Mapping[str, str]
    twins: Mapping[str, Twin]
    #: What is connected for each sweep of the plan, by its name.
    setups: Mapping[str, Setup]
    _truth: SimulatedTruth
    _plan: Plan
    #: The serial numbers that the simulated operator has yet to scan.
    _serials: Iterator[str]

    def attach(self, setup: Setup) -> None:
        self.bench.connect(*self._truth.attached(setup))

    def connect(self, sweep: str) -> None:
        """Connect what the plan has on the ports for the sweep of this name."""
        if sweep not in self.setups:
            raise InputError(f"the plan has no sweep '{sweep}'; {suggestion(sweep, self.setups)}")
        self.attach(self.setups[sweep])

    def feel(self, name: str, value: float) -> None:
        """Let the device feel a control that no instrument sets."""
        if name not in self.twins:
            self.bench.controls[name] = value

    def scan(self) -> str:
        """Return the next serial number of the simulated devices, and at last "end"."""
        return next(self._serials, "end")

    def obey(self, prompt: str) -> str:
        """Do what a run's prompt asks, and answer "done": an `ask` for `run` and `resume`.

        It stands in for a person, and so is the one piece of code that reads a prompt's words.
        """
        asked = prompt.partition(".\nPress Enter")[0]
        named = _DEVICE.match(asked)
        own = [x.setup for x in self._plan.own(Unit.of(named[1]))] if named else []
        if setup := next(
            (x for x in (*own, *self.setups.values()) if x.instruction == asked), None
        ):
            self.attach(setup)
        elif reading := _MICROMETER.search(prompt):
            self.bench.move_short(parse_quantity(reading[1], "length"))
        elif control := _CONTROL.match(asked):
            self.bench.controls[control[1]] = float(control[2])
        elif "serial number" in prompt:
            return self.scan()
        return "done"


@contextmanager
def simulated(
    job: Job, *, done: int | None = None, scanned: Collection[str | None] = ()
) -> Iterator[Simulation]:
    """Serve the bench with the device connected. A resumed run has `done` sweeps already."""
    if job.config.bench is None:
        raise InputError("the sweeps of this configuration come from files, so it has no bench")
    truth, bench, twins = _build(job, done)
    spec = job.config.simulate
    setups = {x.name: x.setup for x in job.plan.acquisitions(job.units or [Unit()])}
    serials = (x for x in spec.devices or _USUAL_SERIALS if x not in scanned)
    with ExitStack() as stack:
        addresses = {kind: stack.enter_context(serve(twin)) for kind, twin in twins.items()}
        simulation = Simulation(bench, addresses, twins, setups, truth, job.plan, serials)
        simulation.attach(next(x for x in setups.values() if x.parts[0].role == "device"))
        yield simulation


def check_simulation(job: Job) -> None:
    """Refuse what `--simulate` would, without serving anything."""
    try:
        _build(job, None)
    except FileError as error:
        # A configuration may travel to a real bench without the files of its simulated devices.
        cause = error.__cause__
        if not isinstance(cause, FileError) or Path(cause.path).exists():
            raise


def _build(job: Job, done: int | None) -> tuple[SimulatedTruth, Bench, dict[str, Twin]]:
    assert job.config.bench is not None
    spec = job.config.simulate
    with job.document.blaming("simulate"):
        truth = SimulatedTruth(job)
        paths = job.config.bench.switch.paths if job.config.bench.switch else {}
        bench = Bench(
            ports=max(*job.plan.rig.ports, 2),
            seed=[spec.seed, done or 0],
            noise=spec.noise,
            realtime=spec.realtime,
            band=(float(job.plan.rig.f[0]), float(job.plan.rig.f[-1])),
            drift=spec.drift,
            slider=truth.slider,
            routes=[Route(setting, pair) for pair, setting in paths.items()],
            switch_loads=truth.switch_loads(),
        )
        bench.sweeps = done or 0
        truth.power, truth.controls = lambda: bench.power, bench.controls
        twins = _twins(job, bench, faulty=done is None)
        if instruments.keeps_correction(job.plan):
            analyzer, forward = twins["analyzer"], instruments.drives_one_port(job.plan)
            assert isinstance(analyzer, AnalyzerTwin)
            if forward:
                analyzer.calibrated_path = job.plan.rig.ports[0], job.plan.rig.ports[1]
            analyzer.stand_calibrated(job.plan.rig.f, "one-path" if forward else "full")
    return truth, bench, twins


def _twins(job: Job, bench: Bench, *, faulty: bool) -> dict[str, Twin]:
    spec, twins = job.config.simulate, {}
    chosen = {str(kind): name for kind, name in spec.twins.items()}
    for kind, instrument in instruments.specs(job).items():
        if instrument.driver == "manual":
            continue
        usual = chosen.get(kind, next(iter(TWINS[kind])))
        twin = twin_class(kind, usual if instrument.driver == AUTO else instrument.driver)
        # The twin is built to the scale and the channel that its driver is told of.
        accepted = inspect.signature(twin).parameters
        options: dict[str, Any] = {k: v for k, v in instrument.options.items() if k in accepted}
        if kind == "stage" and job.plan.rig.axis is not None:
            options.update(
                travel=job.plan.rig.axis.travel, speed=spec.speed, backlash=spec.backlash
            )
        faults = [x.fault() for x in spec.faults if x.victim == kind and faulty]
        twins[kind] = twin(bench, faults, **options)
    for name, control in instruments.control_specs(job).items():
        faults = [x.fault() for x in spec.faults if x.victim == name and faulty]
        start = _found_at(job.plan.experiment, name)
        twins[name] = ControlTwin(
            bench, faults, name=name, commands=_commands(control), value=start
        )
    if absent := [fault.victim for fault in spec.faults if fault.victim not in twins]:
        raise InputError(f"there is a fault for the {absent[0]}, and none is simulated")
    return twins


def _commands(spec: ControlSpec) -> Commands:
    queries = [x for x in (spec.read, spec.steady and spec.steady.read) if x]
    return Commands(spec.set, queries, listed(spec.before), listed(spec.after))


def _found_at(experiment: Experiment, name: str) -> float:
    """A sensor reads the middle of its range, and a control starts as near to zero as it may."""
    if (control := experiment.control(name)) is not None:
        return min(max(0.0, control.range[0]), control.range[1])
    middle = sum(next(x.range for x in experiment.sensors if x.name == name)) / 2
    return middle if math.isfinite(middle) else 0.0
