"""Setting one control: by an instrument, by the operator's hand, or by a Python function."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real as Number
from typing import cast

from vnabench.drivers.controls import deliver, plain_number, read_number, send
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
    _has_changed: bool = False

    def set(self, value: Value) -> Value:
        wanted, steady = cast(Setting, value).value, self.control.steady
        self._go_to(wanted)
        self.clock.wait(self.control.settle)
        if steady is not None and steady.query is None:
            self._wait_until_steady(steady)
        self._read_back()
        self._has_changed = True
        return value

    def switch_on(self) -> None:
        """Finish what `set` began. No output goes on until every control has its value."""
        if not self._is_on and (commands := listed(self.spec.before)):
            for command in commands:
                send(self.link, command)
            self._is_on = True
            self._read_back()  # the rest counts from when the commands have arrived
            self.clock.wait(self.control.settle)
        if self._has_changed and (steady := self.control.steady) and steady.query:
            self._wait_until_steady(steady)
        self._is_on, self._has_changed = True, False

    def confirm(self) -> float | None:
        """Make sure that it has kept its value through a sweep, and return its reading."""
        reading, steady = self._read_back(), self.control.steady
        return self._read(steady.query) if steady and steady.query else reading

    def switch_off(self) -> None:
        """Park it, and send `after` whether or not that went well."""
        try:
            if self.control.park is not None:
                if not self.link.in_step:
                    self.link.reconnect()
                self._go_to(self.control.park, stoppable=False)
        finally:
            self._at, self._is_on = None, False
            if (commands := listed(self.spec.after)) or self.control.park is not None:
                deliver(self.link, commands, self.spec.read)

    def _go_to(self, wanted: float, *, stoppable: bool = True) -> None:
        for step in self._way_to(wanted):
            self._at = step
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
        reading, steady = self._read(self.spec.read), self.control.steady
        if steady and not steady.query and abs(reading - self._at) <= steady.within:
            return reading
        waits = bool(self.spec.before) and not self._is_on and "MEAS" in self.spec.read.upper()
        return _checked(self.control, self._at, reading, _STILL_OFF * waits)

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

    def read(self) -> float:
        """Asking again does no harm, so a link that fails is opened anew, once."""
        control = self.control
        try:
            reading = read_number(self.link, self.query, control.unit)
        except LinkError as error:
            with suppress(LinkError):
                self.link.reconnect()
            reading = read_number(self.link, self.query, control.unit)
            warn("reconnected", f"{error}; reconnected and asked again.")
        if math.isnan(reading):
            warn("sensor-range", f"The sensor '{control.name}' is overloaded, or has no reading.")
        elif not control.range[0] <= reading <= control.range[1]:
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
