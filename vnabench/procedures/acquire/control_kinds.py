"""Setting one control: by an instrument, by the operator's hand, or by a Python function."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real as Number
from typing import cast

from vnabench.drivers.controls import deliver, insist, listen, plain_number, read_number, send
from vnabench.drivers.transport import Link
from vnabench.errors import InputError, InstrumentError, LinkError
from vnabench.findings import warn
from vnabench.procedures.acquire.clock import Clock
from vnabench.procedures.config.controls import PLACE, ControlSpec, listed
from vnabench.procedures.plan.acquisition import Setting, Value
from vnabench.procedures.plan.experiment import Control, Steady

ControlFunction = Callable[[float], float | None]
"""Sets a control to a number, and returns what it reads back, if anything."""

_READINGS_WHILE_STEADY = 10
_STILL_OFF = (
    "If 'read' measures the output, which 'before' has yet to switch on, ask for the setting "
    "there, and make the measurement a sensor"
)


@dataclass
class FunctionControl:
    """Also the operator's hand, whose function is a prompt."""

    control: Control
    function: ControlFunction
    clock: Clock
    #: What was read back, if anything was.
    reading: float | None = None

    def set(self, value: Value) -> Value:
        wanted, self.reading = cast(Setting, value).value, None
        reading = self.function(wanted)
        if reading is not None:
            if isinstance(reading, bool) or not isinstance(reading, Number):
                raise InputError(
                    f"the function for '{self.control.name}' must return the number that it "
                    f"reads back, or None, and not {reading!r:.60}"
                )
            self.reading = _checked(self.control, wanted, float(reading))
        self.clock.wait(self.control.settle)
        return value


@dataclass
class InstrumentControl:
    """A link that fails is a fault: the instrument may have restarted, with its output off."""

    control: Control
    spec: ControlSpec
    link: Link
    clock: Clock
    #: The last value that was sent.
    _at: float | None = None
    _is_on: bool = False
    _was_set: bool = False
    #: The value that `switch_on` has yet to bring about, or to wait for.
    _wanted: float | None = None

    def set(self, value: Value) -> Value:
        self._wanted, park = cast(Setting, value).value, self.control.park
        # An output that went on at the wanted value would make the step that a ramp is to avoid.
        if self.control.ramp and park is not None and self.spec.before and not self._is_on:
            self._go_to(park)
            self._read_back()
        else:
            self._arrive(self._wanted)
        return value

    def switch_on(self) -> None:
        """Finish what `set` began. No output goes on until every control has been read back."""
        if not self._is_on and (commands := listed(self.spec.before)):
            for command in commands:
                send(self.link, command)
            self._is_on = True
            self._read_back()  # the rest counts from when the commands have arrived
            self.clock.wait(self.control.settle)
        self._is_on, wanted, self._wanted = True, self._wanted, None
        if wanted is not None and wanted != self._at:
            self._arrive(wanted)
        if wanted is not None and (steady := self.control.steady) and steady.query:
            self._wait_until_steady(steady)

    def confirm(self) -> float | None:
        """Make sure that it has kept its value through a sweep, and return its reading."""
        if self.spec.read is None:
            listen(self.link)
        reading, steady = self._read_back(), self.control.steady
        return self._read_near(steady.query, steady) if steady and steady.query else reading

    def switch_off(self) -> None:
        """Park it, and send `after`, if need be without that. One that we never set is spared."""
        is_parked = False
        try:
            if (park := self.control.park) is not None:
                insist(self.link, partial(self._park, park))
            is_parked = True
        finally:
            self._at, self._is_on = None, False
            if (is_parked or self._was_set) and (commands := listed(self.spec.after)):
                deliver(self.link, commands, self.spec.read)

    def _park(self, park: float) -> None:
        self._at = None  # after a fault it may stand anywhere
        self._go_to(park, stoppable=False)
        self.link.query(self.spec.read) if self.spec.read else listen(self.link)

    def _arrive(self, wanted: float) -> None:
        self._go_to(wanted)
        self.clock.wait(self.control.settle)
        if (steady := self.control.steady) and steady.query is None:
            self._wait_until_steady(steady)
        self._read_back()

    def _go_to(self, wanted: float, *, stoppable: bool = True) -> None:
        for step in self._way_to(wanted):
            self._at, self._was_set = step, True
            send(self.link, cast(str, self.spec.set).replace(PLACE, plain_number(step)))
            if self.control.ramp is not None:
                self.clock.wait(self.control.ramp[1], stoppable=stoppable)

    def _way_to(self, wanted: float) -> Iterator[float]:
        if (ramp := self.control.ramp) is not None:
            start = self._present() if self._at is None else self._at
            count = math.ceil(abs(wanted - start) / ramp[0] - 1e-9)
            yield from (start + (wanted - start) * k / count for k in range(1, count))
        yield wanted

    def _present(self) -> float:
        control, found = self.control, self._read(cast(str, self.spec.read))
        nearest = min(max(found, control.range[0]), control.range[1])
        if not control.agrees(nearest, found):
            raise InstrumentError(
                f"{control.name} stands at {control.setting(found)}, and a ramp from there would "
                "be outside its range; bring it within by hand"
            )
        return nearest

    def _read(self, query: str) -> float:
        return read_number(self.link, query, self.control.unit)

    def _read_back(self) -> float | None:
        if self.spec.read is None or self._at is None:
            return None
        steady = self.control.steady
        return self._read_near(self.spec.read, steady if steady and not steady.query else None)

    def _read_near(self, query: str, steady: Steady | None) -> float:
        reading, wanted = self._read(query), cast(float, self._at)
        if steady and abs(reading - wanted) <= steady.within:
            return reading
        waits = bool(self.spec.before) and not self._is_on and "MEAS" in query.upper()
        return _checked(self.control, wanted, reading, _STILL_OFF * waits)

    def _wait_until_steady(self, steady: Steady) -> None:
        query, wanted = steady.query or cast(str, self.spec.read), cast(float, self._at)
        began, since = self.clock.now(), None
        while True:
            reading, now = self._read(query), self.clock.now()
            since = (since or now) if abs(reading - wanted) <= steady.within else None
            if since is not None and now - since >= steady.duration:
                return
            if since is None and now - began > steady.timeout:
                within, value, last = map(self.control.setting, (steady.within, wanted, reading))
                raise InstrumentError(
                    f"{self.control.name} has not stayed within {within} of {value} after "
                    f"{steady.timeout:g} s; it reads {last}"
                )
            self.clock.wait(steady.duration / _READINGS_WHILE_STEADY)


@dataclass(frozen=True)
class Sensor:
    control: Control
    query: str
    link: Link
    #: A control has the same link, and so a failure of it is a fault.
    shared: bool

    def read(self, *, in_range: bool) -> float:
        """`in_range` says that it should be. Asking again on a new link does no harm."""
        control = self.control
        try:
            reading = read_number(self.link, self.query, control.unit)
        except LinkError as error:
            if self.shared:
                raise
            with suppress(LinkError):
                self.link.reconnect()
            reading = read_number(self.link, self.query, control.unit)
            warn("reconnected", f"{error}; reconnected and asked again.")
        if in_range and math.isnan(reading):
            warn("sensor-range", f"The sensor '{control.name}' is overloaded, or has no reading.")
        elif in_range and not control.range[0] <= reading <= control.range[1]:
            low, high = map(control.setting, control.range)
            warn("sensor-range", f"The sensor '{control.name}' reads outside {low} to {high}.")
        return reading


def _checked(control: Control, wanted: float, reading: float, advice: str = "") -> float:
    if not control.agrees(wanted, reading):
        raise InstrumentError(
            f"{control.name} reads {control.setting(reading)} in place of "
            f"{control.setting(wanted)}. {advice or 'If that is near enough, state a tolerance'}"
        )
    return reading
