"""The sequence that all SCPI analysers share. A maker's file states only its dialect."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.dialogue import Dialogue, agrees, error_code
from vnabench.drivers.analyzers.replies import found_sweep, tells_of_overload
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.settings import SweepSettings
from vnabench.drivers.analyzers.sweeping import SpoiledSweepError
from vnabench.drivers.analyzers.traces import Traces
from vnabench.drivers.options import whole
from vnabench.errors import InputError
from vnabench.findings import Code, warn
from vnabench.network.arrays import Complex, Real

_START, _STOP, _POINTS = "SENS<c>:FREQ:STAR", "SENS<c>:FREQ:STOP", "SENS<c>:SWE:POIN"
_AVERAGING_SPELLINGS, AVERAGES = ("SENS<c>:AVER", "SENS<c>:AVER:STAT"), "SENS<c>:AVER:COUN"
_OUTPUT, _SCOPE, CORRECTION = "OUTP", "TRIG:SCOP", "SENS<c>:CORR:STAT"
EXTENSION, FIXTURE = "SENS<c>:CORR:EXT:STAT", "CALC<c>:FSIM:STAT"
PLAIN_PARAMETER = "S{i}{j}"
_POINTS_OF_ANY_MODEL = 1601
_REFUSED_VALUE = range(-224, -220)

#: Settings that nearly every dialect spells alike.
RAW_AND_LINEAR = {CORRECTION: "0", "SENS<c>:SWE:TYPE": "LIN"}


class ScpiAnalyzer(Analyzer):
    """An analyser that speaks SCPI. `channel` is the one borrowed, and `<c>` in the commands."""

    #: Settings that hold the sweep and choose raw data and their format, with values as they read
    #: back. They are made in this order, the hold first, and undone in the opposite one.
    overrides: ClassVar[Mapping[str, str]]
    #: The same, for settings that only some models have.
    optional_overrides: ClassVar[Mapping[str, str]] = {}
    #: Those of `overrides` that can be reached only while a trace is selected.
    through_trace: ClassVar[Sequence[str]] = ()
    #: Those of `optional_overrides` that are left alone when the correction is kept.
    only_for_raw: ClassVar[Sequence[str]] = ()
    #: Switches of what is then in the data besides the correction, and its name.
    additions: ClassVar[Mapping[str, str]] = {}
    sweep_type: ClassVar[str] = "SENS<c>:SWE:TYPE"
    has_log_sweep: ClassVar[bool] = True
    traces: ClassVar[Traces]
    #: Starts a sweep that `*OPC?` then waits for.
    trigger: ClassVar[str] = "TRIG:SING"
    abort: ClassVar[str | None] = None
    #: Names a reading: `i` receives and `j` drives.
    s_parameter: str = PLAIN_PARAMETER
    switch_term: ClassVar[str] = ""
    #: Reads the selected trace, or with a field `parameter` any reading whose port was driven.
    data_query: str
    #: Takes its place, with plain S-parameters, on a model that refuses `s_parameter`.
    plain_data_query: ClassVar[str | None] = None
    axis_query: ClassVar[str] = "SENS<c>:FREQ:DATA?"
    port_count_query: ClassVar[str] = "SERV:PORT:COUN?"
    most_points_query: ClassVar[str | None] = None
    sweep_time_query: ClassVar[str | None] = None
    bandwidth: ClassVar[str] = "SENS<c>:BAND"
    #: With a field `port` if each port has its own.
    power: ClassVar[str] = "SOUR<c>:POW"
    has_output_switch: ClassVar[bool] = True
    _drives_singly = True
    most_traces: ClassVar[int] = 16
    binary: ClassVar[bool] = True
    chains: ClassVar[bool] = True
    option_checks: ClassVar = {"channel": whole}

    def __init__(self, address: str, *, channel: int = 1, **options: Any) -> None:
        self._channel = whole(channel, "channel")
        self._defined: Sequence[str] = ()
        self._confined = False
        # What the settings and the traces read as, to notice a hand on the front panel.
        self._settings_seen: dict[str, str] = {}
        self._traces_seen: dict[str, str] = {}
        self._reported_time = 0.0
        self._may_be_sweeping = self._traces_tried = self._retuned = False
        self._told: set[str] = set()
        super().__init__(address, **options)

    @property
    def correction_switched_off(self) -> bool:
        return not self._corrected and agrees(self._scpi.found.get(CORRECTION, "0"), "1")

    def found_state(self) -> dict[str, str]:
        return dict(self._scpi.found)

    def inherit_state(self, found: Mapping[str, str]) -> None:
        header, held = next(iter(self.overrides.items()))
        if found and agrees(self._repeat(lambda: self._scpi.query(f"{header}?")), held):
            self._scpi.inherit(found)
            self._may_be_sweeping = self._retuned = True

    def snapshot(self) -> dict[str, Any]:
        return {**super().snapshot(), "channel": self._channel}

    def _before_changes(self, action: Callable[[], None]) -> None:
        self._scpi.before_writing = action

    def _prepare(self) -> None:
        scpi = self._scpi = Dialogue(self._link, self._channel, self.chains)
        if self._source_off and scpi.switch(_OUTPUT) is None:
            raise InputError(f"the {self.identity.model} has no switch for the option 'source_off'")
        if ports := scpi.optional(self.port_count_query):
            self.ports = round(scpi.as_number(ports))
        if self.most_points_query and (most := scpi.optional(self.most_points_query)):
            # Firmware that overlooks the MAX answers with the present number of points.
            least = _POINTS_OF_ANY_MODEL if self.most_points_query.endswith("MAX") else 2
            self._point_counts = range(2, max(round(scpi.as_number(most)), least) + 1)

    def _own_settings(self) -> SweepSettings:
        return found_sweep(*map(self._scpi.found_number, (_START, _STOP, _POINTS)))

    def _apply(self, segment: Segment) -> Segment:
        scpi = self._scpi
        overridden = self._take_over(segment)
        stimulus = self._remember_stimulus()
        if segment.spacing == "own":
            self._put_band_back()
        elif segment.spacing != "table":
            self._set_band(repr(segment.start), repr(segment.stop))
            scpi.write(f"{_POINTS} {segment.points}")
            self._retuned = True
        self._set_or_put_back([self.bandwidth], segment.if_bandwidth)
        self._set_or_put_back(self._power_headers(), segment.power)
        self._set_averaging(segment.averages)
        self._raise_errors("the sweep's settings", from_user=True)
        actual = self._read_back(segment)
        self._check_read_back(segment, actual)  # before the source is switched on
        self._settings_seen = self._look([*overridden, *stimulus, *self._switch_output_on(segment)])
        if self.sweep_time_query and (seconds := scpi.optional(self.sweep_time_query)):
            self._reported_time = scpi.as_number(seconds)
        return actual

    def _axis(self, segment: Segment) -> Real:
        return self._scpi.array(self.axis_query, self.binary)

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        batches = self._batches(ports)
        values = np.hstack([self._readings(segment, *batch) for batch in batches])
        return values.reshape(segment.points, -1, len(ports)).transpose(0, 2, 1)

    def _batches(self, ports: tuple[int, ...]) -> list[tuple[list[str], list[str]]]:
        """Return the readings, column by column, and the traces of each trigger."""
        driving = ports[:1] if self._forward else ports
        columns = [[self.s_parameter.format(i=i, j=j) for i in ports] for j in driving]
        everything = [parameter for column in columns for parameter in column]
        if self._reads_by_parameter() and not self._corrected:
            # One trace for each driving port is enough, where not all readings are sure of a place.
            return [(everything, everything if len(ports) <= 2 else [x[0] for x in columns])]
        return [(x, x) for x in ([everything] if len(everything) <= self.most_traces else columns)]

    def _sweeps_log(self, settings: SweepSettings) -> bool:
        return self.has_log_sweep

    def _measure_switch_terms(self, segment: Segment, first: int, second: int) -> Complex:
        if self.data_query == self.plain_data_query and self.s_parameter == PLAIN_PARAMETER:
            self._tell_of_factory_correction()
        terms = [self.switch_term.format(i=i, j=j) for i, j in ((second, first), (first, second))]
        return self._readings(segment, terms, terms)

    def _restore(self) -> None:
        scpi = self._scpi
        if not (scpi.found or self._source_off):
            return
        self._stop_sweeping()
        if self._source_off:  # first, so that the owner's power never reaches the device
            self._override({_OUTPUT: "0"})
        else:
            scpi.put_back([_OUTPUT])
        self._put_band_back()
        scpi.put_back([self.bandwidth, *self._power_headers(), AVERAGES])
        # Some makers switch the correction off with the sweep type, so that goes back before it.
        optional = [x for x in self._optional_overrides() if x != CORRECTION]
        scpi.put_back([*_AVERAGING_SPELLINGS, *optional])
        self._put_table_back()
        scpi.put_back(reversed(self.through_trace))
        self.traces.restore(scpi)
        rest = [x for x in reversed(list(self.overrides)) if x not in self.through_trace]
        if CORRECTION not in self.overrides:
            rest.insert(rest.index(self.sweep_type) + 1, CORRECTION)
        scpi.put_back(rest)
        self._raise_errors("the user's own settings")

    def _put_band_back(self) -> None:
        found = self._scpi.found
        if self._retuned or not self._corrected:
            if _START in found and _STOP in found:
                self._set_band(found[_START], found[_STOP])
            self._scpi.put_back([_POINTS])

    def _write_table(self, segment: Segment) -> None:
        """With `_table_rows`: fill the segment table, having noted the user's."""
        raise NotImplementedError

    def _put_table_back(self) -> None:
        """Undo `_write_table`."""

    def _optional_overrides(self) -> Mapping[str, str]:
        return self.optional_overrides

    def _sweep_once(self, segment: Segment, seconds: float) -> None:
        """Trigger, and return when all averages are complete."""
        if segment.averages > 1:
            self._scpi.write("SENS<c>:AVER:CLE")
        for _ in range(segment.averages):
            self._scpi.write(self.trigger)
            self._scpi.wait(seconds)

    def _readings(
        self, segment: Segment, parameters: Sequence[str], traces: Sequence[str]
    ) -> Complex:
        """Sweep with these traces defined, and return the parameters as columns."""
        scpi = self._scpi
        self._have_defined(traces)
        self._may_be_sweeping = True
        # The user's own traces may drive every port.
        self._sweep_once(segment, self._sweep_timeout(segment, self.ports, self._reported_time))
        self._may_be_sweeping = False
        columns = [self._column(segment, *entry) for entry in enumerate(parameters)]
        if errors := scpi.errors():
            raise self._spoiled(
                f"the sweep ended with the error {errors[0]}", overload=tells_of_overload(errors)
            )
        seen = {**self._settings_seen, **self._traces_seen}
        if self._look(list(seen)) != seen:
            raise self._spoiled("someone else changed its settings")
        return np.stack(columns, axis=1)

    def _have_defined(self, traces: Sequence[str]) -> None:
        if traces != self._defined or (self._forward and not self._confined):
            self._define(traces)

    def _look(self, headers: Sequence[str]) -> dict[str, str]:
        return dict(zip(headers, self._scpi.values(headers), strict=True))

    def _column(self, segment: Segment, index: int, parameter: str) -> Complex:
        if not self._reads_by_parameter():
            self.traces.select(self._scpi, index)
        numbers = self._scpi.array(self.data_query.format(parameter=parameter), self.binary)
        if numbers.size != 2 * segment.points:
            raise self._link.error(f"{numbers.size} numbers came in place of {2 * segment.points}")
        return numbers.view(np.complex128)

    def _reads_by_parameter(self) -> bool:
        return "{parameter}" in self.data_query

    def _define(self, parameters: Sequence[str]) -> None:
        self._defined = ()
        headers = self.traces.define(self._scpi, parameters)
        self._confined = self._forward
        if self._forward:  # however a reading is spelt, it ends with its driving port
            self.traces.confine(self._scpi, int(parameters[0][-1]))
        if errors := self._scpi.errors():
            raise self._spoiled(f"it refused traces for {', '.join(parameters)}: {errors[0]}")
        self._traces_seen = self._look(headers)
        if self.traces.mistaken(parameters, self._traces_seen.values()):
            raise self._spoiled(f"its traces do not change to {', '.join(parameters)}")
        self._defined = parameters

    def _define_first(self) -> None:
        """Define a trace, and settle for plain S-parameters if ratios of waves are refused."""
        if self.plain_data_query and not self._traces_tried:
            # Twice, so that a passing error cannot change the kind of data from run to run.
            if not any(self._takes(self.s_parameter.format(i=1, j=1)) for _ in range(2)):
                self.s_parameter, self.data_query = PLAIN_PARAMETER, self.plain_data_query
            self._traces_tried = True
            if self._defined:
                return
        self._define(self._defined or [self.s_parameter.format(i=1, j=1)])

    def _takes(self, parameter: str) -> bool:
        try:
            self._define([parameter])
        except SpoiledSweepError:
            return False
        return True

    def _take_over(self, segment: Segment | None) -> list[str]:
        """Hold the sweep; for raw data, switch off all that would make them other than raw.

        Return the headers of the settings that must then stay as they are.
        """
        scpi = self._scpi
        self._stop_sweeping()
        kept = (CORRECTION, self.sweep_type, *self.only_for_raw) if self._corrected else ()
        wanted = {header: x for header, x in self.overrides.items() if header not in kept}
        if segment is not None and segment.spacing == "log":
            wanted[self.sweep_type] = "LOG"
        later = {header: wanted.pop(header) for header in self.through_trace if header in wanted}
        for header in wanted:
            scpi.remember(header)
        if CORRECTION not in self.overrides:  # before the sweep type can switch it off
            scpi.remember(CORRECTION, optional=True)
        self._override(wanted)
        # Some settings, and the axis, can be reached only through a trace.
        self._define_first()
        for header in later:
            scpi.remember(header)
        self._override(later)
        if segment is not None and segment.spacing == "table":
            self._write_table(segment)
            self._override({self.sweep_type: "SEGM"})
        switches = (CORRECTION, *self.additions) if self._corrected else ()
        watched = [x for x in switches if scpi.switch(x) is not None]
        if CORRECTION in watched:
            scpi.remember(CORRECTION)
        present = {
            header: value
            for header, value in self._optional_overrides().items()
            if header not in kept and scpi.remember(header, optional=True)
        }
        if _SCOPE in present and not self.traces.activates_channel(scpi):
            present[_SCOPE] = "ALL"  # or the trigger might go to another channel
        if scpi.lacks(CORRECTION) and not (self._reads_by_parameter() or self._corrected):
            self._tell(
                "correction-unknown",
                "cannot read or switch its correction; switch it off by hand, "
                "or the readings are corrected ones and not raw.",
            )
        self._override(present)
        return [*wanted, *later, *watched, *present, *[self.sweep_type] * self._corrected]

    def _stop_sweeping(self) -> None:
        if self.abort and self._may_be_sweeping:
            self._scpi.write(self.abort)
        self._scpi.write("*CLS")  # last, since a model may not know the abort

    def _tell(self, code: Code, limitation: str) -> None:
        if limitation not in self._told:
            self._told.add(limitation)
            warn(code, f"The {self.identity.model} {limitation}")

    def _tell_of_factory_correction(self) -> None:
        self._tell(
            "factory-correction",
            "gives only S-parameters that may keep a factory correction, which its switch "
            "terms would not match; check the calibration with a verification standard.",
        )

    def _override(self, settings: Mapping[str, str]) -> None:
        if not settings:
            return
        for header, value in settings.items():
            self._scpi.write(f"{header} {value}")
        self._raise_errors("the set-up for raw sweeps")
        for header, reply in self._look(list(settings)).items():
            if not agrees(reply, value := settings[header]):
                name = header.replace("<c>", str(self._channel))
                raise self._fault(f"{name} stays at {reply!a} when set to {value}")

    def _remember_stimulus(self) -> list[str]:
        counted = [AVERAGES] if self._most_averages > 1 else []
        headers = [_START, _STOP, _POINTS, self.bandwidth, *counted]
        for header in headers:
            self._scpi.remember(header)
        powers = [h for h in self._power_headers() if self._scpi.remember(h, optional=True)]
        return [*headers, *filter(None, [self._averaging_switch()]), *powers]

    def _averaging_switch(self) -> str | None:
        known = (h for h in _AVERAGING_SPELLINGS if self._scpi.remember(h, optional=True))
        return next(known, None)

    def _power_headers(self) -> list[str]:
        return list(dict.fromkeys(self.power.format(port=p + 1) for p in range(self.ports)))

    def _set_band(self, start: str, stop: str) -> None:
        """Move the ends in the order in which they do not cross."""
        commands = [f"{_START} {start}", f"{_STOP} {stop}"]
        crossing = self._scpi.as_number(start) >= self._scpi.number(f"{_STOP}?")
        for command in reversed(commands) if crossing else commands:
            self._scpi.write(command)

    def _set_or_put_back(self, headers: Sequence[str], value: float | None) -> None:
        for header in headers:
            if header in self._scpi.found:
                self._scpi.write(f"{header} {self._scpi.found[header] if value is None else value}")

    def _set_averaging(self, averages: int) -> None:
        if averages > 1:
            self._scpi.write(f"{AVERAGES} {averages}")
        if switch := self._averaging_switch():
            self._scpi.write(f"{switch} {int(averages > 1)}")
        else:
            self._tell(
                "averaging-unknown",
                "cannot read or switch its averaging; switch it off by hand, "
                "or each sweep is mixed with earlier ones.",
            )

    def _switch_output_on(self, segment: Segment) -> list[str]:
        scpi = self._scpi
        if not (self.has_output_switch and scpi.remember(_OUTPUT, optional=True)):
            return []
        if segment.power is None and agrees(scpi.found[_OUTPUT], "0"):
            raise InputError(f"{self.driver} has its source off; state a power, or switch it on")
        self._override({_OUTPUT: "1"})
        return [_OUTPUT]

    def _read_back(self, asked: Segment) -> Segment:
        scpi = self._scpi
        powers = [scpi.number(f"{h}?") for h in self._power_headers() if h in scpi.found]
        if asked.power is not None:  # the port that is furthest off speaks for all
            wanted = asked.power
            powers.sort(key=lambda power: -abs(power - wanted))
        switch = self._averaging_switch()
        averaging = switch and agrees(scpi.query(f"{switch}?"), "1")
        if asked.spacing in ("linear", "log"):  # the others show in the axis alone
            start, stop, points = (scpi.number(f"{x}?") for x in (_START, _STOP, _POINTS))
            asked = replace(asked, start=start, stop=stop, points=round(points))
        return replace(
            asked,
            if_bandwidth=scpi.number(f"{self.bandwidth}?"),
            power=powers[0] if powers else None,
            averages=round(scpi.number(f"{AVERAGES}?")) if averaging else 1,
        )

    def _raise_errors(self, what: str, from_user: bool = False) -> None:
        if errors := self._scpi.errors():
            fault = self._fault(f"it refused {what}: {errors[0]}")
            bad_input = from_user and error_code(errors[0]) in _REFUSED_VALUE
            raise InputError(str(fault)) if bad_input else fault
