"""All the controls and sensors of a sitting: opened, on only while a device is swept, and read."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import cast

from vnabench.drivers.address import canonical_name, resource_name
from vnabench.drivers.controls import LINE_ENDS
from vnabench.drivers.transport import Link
from vnabench.errors import FileError, InstrumentError
from vnabench.findings import warn
from vnabench.interrupts import ending_as_interrupt
from vnabench.procedures.acquire import bench
from vnabench.procedures.acquire.clock import Clock, Timer
from vnabench.procedures.acquire.control_kinds import (
    ControlFunction,
    FunctionControl,
    InstrumentControl,
    Sensor,
)
from vnabench.procedures.acquire.operator import Operator
from vnabench.procedures.acquire.station import Actuator
from vnabench.procedures.job import instruments
from vnabench.procedures.plan.acquisition import Acquisition, Setting, Value
from vnabench.procedures.plan.experiment import POWER, TIME, Control
from vnabench.procedures.store.folder import RunFolder
from vnabench.procedures.store.progress import Progress

Functions = Mapping[str, ControlFunction]

_TIMEOUT = 5.0


@dataclass
class Power:
    """The analyser's power. It rests at the lowest while devices are changed."""

    station: bench.BenchStation
    lowest: float

    def set(self, value: Value) -> Value:
        self.station.set_power(cast(Setting, value).value)
        return value


@dataclass
class Controls:
    actuators: Mapping[str, Actuator] = field(default_factory=dict)
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    _folder: RunFolder | None = None
    #: Whether a control has been set since `after` was sent; None if neither has happened.
    _is_live: bool | None = None

    def journal_in(self, folder: RunFolder) -> None:
        """A run that was killed may have left its controls on, as its journal tells."""
        self._folder, self._is_live = folder, folder.roster.controls_on or None

    def go_on_from(self, progress: Progress) -> None:
        """Take up a series in time that an earlier sitting has left."""
        timer, group = self.actuators.get(TIME), progress.next_group()
        if not (isinstance(timer, Timer) and group and group.unit and not progress.retakes):
            return
        if done := [x for x in progress.own(group.unit) if x.name in progress.taken]:
            due, began = cast(Setting, done[-1].state[TIME]), progress.taken[done[-1].name].began
            timer.resume(due.value, began or 0.0)

    def actuator(self, name: str) -> Actuator:
        if isinstance(self.actuators[name], InstrumentControl) and not self._is_live:
            self._is_live = True
            self._note(on=True)
        return self.actuators[name]

    def prepare(self, sweep: Acquisition) -> float | None:
        """Switch on what a sweep needs. Return the time, if that is varied."""
        if isinstance(power := self.actuators.get(POWER), Power) and POWER not in sweep.state:
            power.station.set_power(None)
        for name, instrument in self._instruments.items():
            if name in sweep.state:
                instrument.switch_on()
        timer = self.actuators.get(TIME)
        return timer.mark() if isinstance(timer, Timer) and TIME in sweep.state else None

    def read(self, sweep: Acquisition) -> dict[str, float]:
        """After a sweep, return what the sensors read, and the controls that can be read back."""
        readings: dict[str, float | None] = {}
        for name, actuator in self.actuators.items():
            if name in sweep.state and isinstance(actuator, InstrumentControl):
                readings[name] = actuator.confirm()
            elif name in sweep.state and isinstance(actuator, FunctionControl):
                readings[name] = actuator.reading
        # The controls are off for a standard, and so a sensor may well be out of its range.
        in_range = sweep.setup.parts[0].role == "device"
        readings |= {name: x.read(in_range=in_range) for name, x in self.sensors.items()}
        return {name: value for name, value in readings.items() if value is not None}

    def make_safe(self) -> None:
        """Get ready for hands on the bench."""
        if self._is_live:
            self._switch_off()
        if isinstance(power := self.actuators.get(POWER), Power):
            power.station.set_power(power.lowest)

    def close(self) -> None:
        if self._folder is not None and self._is_live is not False:
            self._switch_off()

    @property
    def _instruments(self) -> dict[str, InstrumentControl]:
        return {name: x for name, x in self.actuators.items() if isinstance(x, InstrumentControl)}

    def _switch_off(self) -> None:
        """The last to go on is the first to go off, and none is spared for another's failure."""
        with ExitStack() as stack:
            for instrument in self._instruments.values():
                stack.callback(_switch_off, instrument)
        was_live, self._is_live = self._is_live, False
        with suppress(FileError):  # the journal then errs on the safe side
            if was_live:
                self._note(on=False)

    def _note(self, *, on: bool) -> None:
        if self._folder is not None:
            self._folder.note("controls", on=on)


def _switch_off(instrument: InstrumentControl) -> None:
    try:
        instrument.switch_off()
    except InstrumentError as error:
        name = instrument.control.name
        warn("control-left-on", f"'{name}' may still be on; switch it off by hand. {error}.")
        raise


@contextmanager
def connected(
    station: bench.BenchStation, operator: Operator, functions: Functions, clock: Clock
) -> Iterator[Controls]:
    """Connect to those that the station's access reaches. Nothing is sent."""
    job, access = station.job, station.access
    experiment, specs = job.plan.experiment, instruments.control_specs(job)
    with ExitStack() as stack:
        links: dict[str, Link] = {}

        def link(name: str) -> Link:
            """The channels of one instrument share its link, as many allow only one."""
            key = canonical_name(resource_name(access.addresses[name]))
            if key not in links:
                links[key] = stack.enter_context(_open_link(station, name))
            return links[key]

        actuators: dict[str, Actuator] = {}
        for control in experiment.varied:
            if (name := control.name) == POWER:
                actuators[name] = Power(station, min(control.values))
            elif name == TIME:
                actuators[name] = Timer(clock, operator.frontend.notify)
            elif name not in specs:
                by_hand = partial(_by_hand, operator, control)
                function = by_hand if control.by_hand else functions.get(name, lambda value: None)
                actuators[name] = FunctionControl(control, function, clock)
            elif name in access.kinds:
                actuators[name] = InstrumentControl(control, specs[name], link(name), clock)
        if setting := list(links.values()):
            stack.enter_context(ending_as_interrupt())
        sensors = {
            x.name: Sensor(x, cast(str, specs[x.name].read), own := link(x.name), own in setting)
            for x in experiment.sensors
            if x.name in access.kinds
        }
        controls = Controls(actuators, sensors)
        try:
            yield controls
        except BaseException:
            with suppress(InstrumentError):  # it has been told, and must not hide the first error
                controls.close()
            raise
        controls.close()


def _by_hand(operator: Operator, control: Control, value: float) -> None:
    operator.set_control(control.name, control.setting(value))


def _open_link(station: bench.BenchStation, name: str) -> Link:
    access, spec = station.access, instruments.control_specs(station.job)[name]
    section = None if access.simulated else station.job.config.bench
    ending = "\n" if access.simulated else LINE_ENDS[spec.line_end]
    return Link(
        access.addresses[name],
        name=name,
        read_termination=ending,
        write_termination=ending,
        timeout=spec.timeout or _TIMEOUT,
        visa_library=section.visa_library if section else None,
        traffic=access.traffic,
        baud_rate=spec.baud_rate,
    )
