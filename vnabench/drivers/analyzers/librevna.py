"""LibreVNA, through the server in its desktop program, LibreVNA-GUI."""

import re
import secrets
import time
from collections.abc import Mapping
from dataclasses import replace
from math import isqrt
from typing import Any, ClassVar

import numpy as np

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.correction import CalibrationType, Correction, Kind, kind_named
from vnabench.drivers.analyzers.replies import NUMBER, found_sweep, numbers, paired, saved_state
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.settings import SweepSettings
from vnabench.drivers.instrument import Identity
from vnabench.drivers.transport import shown
from vnabench.errors import InputError, LinkError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Real

_OLDEST = (1, 6, 1)
_SIGNATURE = "LibreVNA,LibreVNA-GUI,"
_NO_DEVICE, _NO_CALIBRATION = "Not connected", "None"
_FAILURE_BITS = 32 | 16
_TRACE = "VNABENCH_"
_LOG_SLACK = 1e-9
_PARAMETERS = ("S11", "S12", "S21", "S22")
# A blank would end the name, and a semicolon the command.
_FILE_NAME = r"[!-:<-~]+"

_START, _STOP, _POINTS = "VNA:FREQ:START", "VNA:FREQ:STOP", "VNA:ACQ:POINTS"
_BANDWIDTH, _POWER, _AVERAGES = "VNA:ACQ:IFBW", "VNA:STIM:LVL", "VNA:ACQ:AVG"
_MODE, _SINGLE, _RUNNING = "DEV:MODE", "VNA:ACQ:SINGLE", "VNA:ACQ:RUN"
_STIMULUS = (_START, _STOP, _POINTS, _BANDWIDTH, _POWER, _AVERAGES)
_CHOICES = {"VNA:SWEEP": "FREQUENCY", "VNA:SWEEPTYPE": "LIN"}
_SETTINGS = {
    **dict.fromkeys(_STIMULUS, NUMBER),
    **dict.fromkeys((*_CHOICES, _SINGLE, _RUNNING, _MODE), "[A-Z]+"),
}
_CALIBRATION, _UNCORRECTED = "calibration file", "left uncorrected"
_LIVE_TRACE = {"TYPE": "OVERWRITE", "PAUSED": "FALSE", "DEEMB:ACT": "FALSE"}
_BOTH_PORTS = "Acquisition.alwaysExciteBothPorts"
_PAUSED = "traces paused"
# These are in a saved state only after a forward sweep.
_AFTER_FORWARD = {_BOTH_PORTS: "(?i:true|false)", _PAUSED: r"[\d ]*"}
_KINDS: dict[str, Kind] = {"OSL": "full", "SOLT": "full", "TRL": "full", "THROUGH": "response"}
_CHANGED = "its settings have been changed"
_OVERLOADED = "DEV:STA:ADCOVER?"
_SPOILERS = {
    "VNA:ACQ:FIN?": ("TRUE", "the sweep did not finish"),
    "DEV:STA:UNLO?": ("FALSE", "a synthesiser is unlocked"),
    _OVERLOADED: ("FALSE", "a receiver is overloaded; lower the power"),
}


def _file_name(value: object, name: str) -> str:
    if not (isinstance(value, str) and re.fullmatch(_FILE_NAME, value)):
        raise InputError(f"{name} must be a path in ASCII without blanks or ';', not {value!r}")
    return value if value.lower().endswith(".cal") else f"{value}.cal"


def _points(start: float, stop: float, points: int, log: bool) -> Real:
    if log:
        return np.rint(np.geomspace(start, stop, points))
    return start + np.floor((stop - start) * np.arange(points) / (points - 1))


class LibreVna(Analyzer):
    """The program can switch a calibration off only by deleting it, so it is saved first.

    `calibration_file` is where, on the program's computer; by default, under a new name in the
    program's working folder.
    """

    driver = "librevna"
    has_correction = has_output_switch = _drives_singly = True
    frequency_range = (0.0, 18e9)  # with harmonic mixing
    option_checks: ClassVar = {"calibration_file": _file_name}

    def __init__(
        self, address: str, *, calibration_file: str | None = None, **options: Any
    ) -> None:
        self._file = calibration_file
        if calibration_file is not None:
            self._file = _file_name(calibration_file, "calibration_file")
        self._found: dict[str, str] = {}
        self._read_back: dict[str, str] = {}
        self._device = ""
        self._uncorrected = False
        self._told_of_level = False
        self._calibration = _NO_CALIBRATION
        #: The only port that the traces are set to drive, if any.
        self._confined: int | None = None
        super().__init__(address, **options)

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.model == "LibreVNA-GUI"

    @property
    def correction_switched_off(self) -> bool:
        return bool(self._found.get(_CALIBRATION))

    def found_state(self) -> dict[str, str]:
        return {**self._found, _UNCORRECTED: str(int(self._uncorrected))} if self._found else {}

    def inherit_state(self, found: Mapping[str, str]) -> None:
        if not found:
            return
        forms = {**_SETTINGS, _CALIBRATION: f"({_FILE_NAME})?", _UNCORRECTED: "[01]"}
        forms |= {key: form for key, form in _AFTER_FORWARD.items() if key in found}
        saved = saved_state(found, forms, self.driver)
        uncorrected = saved.pop(_UNCORRECTED) == "1"
        queries = f"{_SINGLE}?", f"{_RUNNING}?", "VNA:CAL:ACTIVE?"
        single, running, calibration = self._repeat(lambda: self._ask(*queries))
        # A kill in the midst of taking over or of restoring leaves the user's calibration on.
        recalibrated = uncorrected and calibration != _NO_CALIBRATION
        if not recalibrated and (single == "TRUE" or running == "FALSE"):
            self._found, self._uncorrected = saved, uncorrected
        elif file := saved[_CALIBRATION]:
            warn(
                "not-restored",
                f"{self.driver} has been set going again; its earlier calibration is in {file}.",
            )

    def close(self) -> None:
        try:
            super().close()
        except LinkError as error:
            if not (file := self._found.get(_CALIBRATION)):
                raise
            raise LinkError(f"{error}; load the calibration {file} in LibreVNA-GUI") from error

    def _identify(self) -> Identity:
        identity = super()._identify()
        if self._device and identity.serial == _NO_DEVICE:
            # The program has lost its device, and must still get its calibration back.
            return replace(identity, serial=self.identity.serial)
        return identity

    def _prepare(self) -> None:
        version = tuple(int(part) for part in re.findall(r"\d+", self.identity.firmware)[:3])
        if version < _OLDEST:
            raise self._fault(
                f"LibreVNA-GUI 1.6.1 or later is needed, not {shown(self.identity.firmware)}"
            )
        (device,) = self._ask("DEV:CONN?")
        if not re.fullmatch(_FILE_NAME, device):
            raise self._fault("LibreVNA-GUI has no device; connect one in its Device menu")
        limits = self._ask("DEV:INF:LIM:MAXP?", "DEV:INF:LIM:MAXF?")
        most, self._highest = numbers(self._link, " ".join(limits), 2)
        self._device, self._point_counts = device, range(2, round(most) + 1)

    def _own_settings(self) -> SweepSettings:
        state = self._found or self._state()
        return found_sweep(*(float(state[name]) for name in (_START, _STOP, _POINTS)))

    def _restore(self) -> None:
        if not (found := self._found):
            if self._source_off:
                self._ask("VNA:ACQ:STOP")
            return
        file, self._uncorrected = found[_CALIBRATION], False
        self._exchange("VNA:ACQ:STOP")
        loaded = not file or self._loads(file)
        self._exchange(*(f"VNA:TRAC:DEL {trace}" for trace in self._own_traces()))
        if _BOTH_PORTS in found:
            self._ask(
                *(f"VNA:TRAC:RESUME {index}" for index in found[_PAUSED].split()),
                f"DEV:PREF {_BOTH_PORTS} {found[_BOTH_PORTS]}",
            )
        running = found[_RUNNING] == "TRUE" and not self._source_off
        self._ask(
            *(f"{name} {found[name]}" for name in (*_STIMULUS, *_CHOICES, _SINGLE)),
            _RUNNING if running else "VNA:ACQ:STOP",
            f"{_MODE} {found[_MODE]}",
        )
        if not loaded:
            raise self._fault(f"its calibration did not load again; load {file} in LibreVNA-GUI")

    def _sweeps_log(self, settings: SweepSettings) -> bool:
        return True

    def _read_own_sweep(self) -> tuple[Real, int]:
        state = self._found or self._state()
        start, stop, points = (float(state[name]) for name in (_START, _STOP, _POINTS))
        if (state[_MODE], state["VNA:SWEEP"]) != ("VNA", "FREQUENCY") or start == stop:
            raise InputError("LibreVNA-GUI does not sweep over frequency; choose that there")
        log = state["VNA:SWEEPTYPE"] == "LOG"
        return _points(start, stop, round(points), log), round(float(state[_AVERAGES]))

    def _read_correction(self, ports: tuple[int, ...]) -> Correction:
        (self._calibration,) = self._ask("VNA:CAL:ACTIVE?")
        if self._calibration == _NO_CALIBRATION:
            return Correction(on=False)
        name, _, covered = self._calibration.upper().partition("_")
        kind = kind_named(name, _KINDS)
        calibrated = tuple(map(int, re.findall(r"\d", covered)))
        return Correction(True, (CalibrationType(self._calibration, kind, calibrated),))

    def _read_screen(self, ports: tuple[int, ...]) -> tuple[Real, Complex, Correction]:
        self._read_own_sweep()
        shown, moved = {}, {}
        for index, parameter, paused in reversed(self._users_traces()):
            kind, moved[index] = self._ask(
                f"VNA:TRAC:TYPE? {index}", f"VNA:TRAC:DEEMB:ACT? {index}"
            )
            # One that is paused on its own is from another sweep than the rest.
            if kind.upper() == _LIVE_TRACE["TYPE"] and not paused:
                shown[parameter] = index
        wanted = [f"S{i}{j}" for i in ports for j in ports]
        if missing := [parameter for parameter in wanted if parameter not in shown]:
            raise InputError(
                f"LibreVNA-GUI has no live trace of {', '.join(missing)}; show that, or capture a "
                "fresh sweep"
            )
        f, s = self._touchstone([shown[parameter] for parameter in wanted])
        additions = ("de-embedding",) * any(moved[shown[x]] == "TRUE" for x in wanted)
        return f, s, replace(self._read_correction(ports), additions=additions)

    def _users_traces(self) -> list[tuple[str, str, bool]]:
        """Return the index, the parameter and the pause of each live one; names may hold blanks."""
        found = []
        for index, name in enumerate(self._trace_names()):
            replies, failed = self._exchange(
                f"VNA:TRAC:PARAM? {index}", f"VNA:TRAC:PAUSED? {index}"
            )
            if not (failed or name.startswith(_TRACE)) and len(replies) == 2:
                found.append((str(index), replies[0].upper(), replies[1] == "TRUE"))
        return found

    def _confine(self, port: int | None) -> None:
        """Have only this port drive, or both. A port drives for any trace that is not paused."""
        found = self._found
        if port is not None and _BOTH_PORTS not in found:
            replies, failed = self._exchange(f"DEV:PREF? {_BOTH_PORTS}")
            if failed or not re.fullmatch(_AFTER_FORWARD[_BOTH_PORTS], "".join(replies)):
                raise InputError("this LibreVNA-GUI cannot keep its other port from driving")
            live = [index for index, _, paused in self._users_traces() if not paused]
            found |= {_BOTH_PORTS: replies[0], _PAUSED: " ".join(live)}
        idle = [name for name in _PARAMETERS if port not in (None, int(name[2]))]
        self._ask(
            f"DEV:PREF {_BOTH_PORTS} false",
            *(f"VNA:TRAC:PAUSE {index}" for index in found[_PAUSED].split()),
            *(f"VNA:TRAC:{'PAUSE' if x in idle else 'RESUME'} {_TRACE}{x}" for x in _PARAMETERS),
        )
        self._confined = port

    def _apply(self, segment: Segment) -> Segment:
        self._found = found = self._found or self._state()
        self._hold()
        start, stop = round(segment.start), round(segment.stop)
        if start == stop:  # with no span it would sweep over time
            start, stop = (start - 1, stop) if stop == self._highest else (start, stop + 1)
        bandwidth = round(segment.if_bandwidth or float(found[_BANDWIDTH]))
        power = found[_POWER] if segment.power is None else segment.power
        # Averaging is done here, since a preference can make the program's a median.
        wanted = zip(_STIMULUS, (start, stop, segment.points, bandwidth, power, 1), strict=True)
        types = {"log": "LOG", "own": found["VNA:SWEEPTYPE"]}
        choices = {**_CHOICES, "VNA:SWEEPTYPE": types.get(segment.spacing, "LIN")}
        self._ask(*(f"{name} {value}" for name, value in (*choices.items(), *wanted)))
        self._read_back = self._settings_now(_STIMULUS)
        low, high, points, hertz, level, averages = map(float, self._read_back.values())
        return Segment(
            low, high, round(points), hertz, level, round(averages), segment.keep, segment.spacing
        )

    def _axis(self, segment: Segment) -> Real:
        own_log = segment.spacing == "own" and self._found["VNA:SWEEPTYPE"] == "LOG"
        return _points(
            segment.start, segment.stop, segment.points, own_log or segment.spacing == "log"
        )

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        link = self._link
        if (only := ports[0] if self._forward else None) != self._confined:
            self._confine(only)
        with link.timeout(self._sweep_timeout(segment, sweeps=2)):
            # Without the stop, a single sweep that is under way would not start again.
            if link.query(f":VNA:ACQ:STOP;:{_SINGLE} TRUE;*OPC?") != "1":
                raise link.error("the sweep is not reported complete")
        traces = [f"{_TRACE}S{i}{j}" for i in ports for j in ports]
        if self._forward and len(ports) == 2:  # only a square is sent, so the column goes twice
            traces = [traces[0], traces[2], traces[2], traces[0]]
        self._check_sweep(traces)
        f, s = self._touchstone(traces)
        if f.size != segment.points:
            raise self._spoiled(f"it swept {f.size} points in place of {segment.points}")
        # Its log steps are multiplied up, and so stray further than its linear ones.
        slack = 1 if segment.spacing == "linear" else 1 + _LOG_SLACK * f
        if not (np.abs(f - self._axis(segment)) <= slack).all():
            raise self._spoiled("it swept other frequencies than those that were set")
        return s[:, :, :1] if self._forward else s

    def _touchstone(self, traces: list[str]) -> tuple[Real, Complex]:
        """Read a square of traces, given row by row. TRAC:DATA? has only six digits."""
        lines, failed = self._exchange(f"VNA:TRAC:TOUCHSTONE? {' '.join(traces)}")
        if failed or len(lines) < 2 or lines[0].upper().split()[:4] != ["#", "GHZ", "S", "RI"]:
            raise self._spoiled("its traces hold no sweep")
        columns, ports = 1 + 2 * len(traces), isqrt(len(traces))
        table = numbers(self._link, " ".join(lines[1:]), (len(lines) - 1) * columns)
        table = table.reshape(-1, columns)
        # Touchstone lists a two-port column by column.
        s = paired(table[:, 1:]).reshape(-1, ports, ports).swapaxes(1, 2)
        return np.rint(table[:, 0] * 1e9), s

    def _check_sweep(self, traces: list[str]) -> None:
        expected = {f"{name}?": value for name, value in self._read_back.items()}
        for trace in traces:
            own = {**_LIVE_TRACE, "PARAM": trace.removeprefix(_TRACE)}
            expected |= {f"VNA:TRAC:{name}? {trace}": value for name, value in own.items()}
        checks = {"VNA:CAL:ACTIVE?": (self._calibration, "its calibration has been changed")}
        checks |= _SPOILERS | {query: (value, _CHANGED) for query, value in expected.items()}
        replies, failed = self._exchange("DEV:STA:UNLEV?", *checks)
        if failed or len(replies) != len(checks) + 1:
            raise self._spoiled("LibreVNA-GUI has lost its device, or the traces of this run")
        for reply, (query, (sound, cause)) in zip(replies[1:], checks.items(), strict=True):
            if reply.upper() != sound.upper():
                raise self._spoiled(cause, overload=query == _OVERLOADED)
        if replies[0] == "TRUE" and not self._told_of_level:
            self._told_of_level = True
            warn(
                "power-unleveled",
                f"{self.driver} cannot reach the power that is set at every frequency.",
            )

    def _hold(self) -> None:
        """Stop the sweep, and have uncorrected data flow into traces of our own."""
        if self._ask("DEV:CONN?") != [self._device]:
            self._exchange(f"DEV:CONN {self._device}")
            if self._ask("DEV:CONN?") != [self._device]:
                raise self._fault("LibreVNA-GUI has lost its device; check the USB cable")
        active = self._ask(f"{_MODE} VNA", "VNA:ACQ:STOP", "VNA:CAL:ACTIVE?")
        if active != [_NO_CALIBRATION] and not self._corrected:
            self._put_calibration_aside()
        self._uncorrected, self._confined = not self._corrected, None
        present = self._own_traces()
        commands = [f"NEW {_TRACE}{name}" for name in _PARAMETERS if _TRACE + name not in present]
        for name in _PARAMETERS:
            trace = _TRACE + name
            commands += [f"PARAM {trace} {name}", f"TYPE {trace} OVERWRITE", f"RESUME {trace}"]
            commands += [f"DEEMB:ACT {trace} FALSE"]
        self._ask(*(f"VNA:TRAC:{command}" for command in commands))

    def _put_calibration_aside(self) -> None:
        first = not self._found[_CALIBRATION]
        new = f"VNABENCH_{time.strftime('%Y%m%d_%H%M%S')}_{secrets.token_hex(2).upper()}.cal"
        file = self._file if self._file and first else new
        # The program does not notice when it cannot write, so only loading proves the copy.
        if self._exchange(f"VNA:CAL:SAVE {file}")[1] or not self._loads(file):
            raise self._fault(
                f"its calibration cannot be saved as {file}, and is left on; give a writable "
                "calibration_file, or switch the calibration off in LibreVNA-GUI"
            )
        if first:
            self._found[_CALIBRATION] = file
        else:
            warn(
                "analyzer-calibration-saved",
                f"A calibration was switched on in LibreVNA-GUI; it is saved as {file}.",
            )
        self._ask("VNA:CAL:RESET")

    def _loads(self, file: str) -> bool:
        replies, _ = self._exchange(f"VNA:CAL:LOAD? {file}", "VNA:CAL:ACTIVE?")
        return len(replies) == 2 and replies[0] == "TRUE" and replies[1] != _NO_CALIBRATION

    def _trace_names(self) -> list[str]:
        return ",".join(self._exchange("VNA:TRAC:LIST?")[0]).split(",")

    def _own_traces(self) -> list[str]:
        names = self._trace_names()
        return [_TRACE + name for name in _PARAMETERS if _TRACE + name in names]

    def _state(self) -> dict[str, str]:
        return {**self._settings_now(tuple(_SETTINGS)), _CALIBRATION: ""}

    def _settings_now(self, names: tuple[str, ...]) -> dict[str, str]:
        settings = dict(zip(names, self._ask(*(f"{name}?" for name in names)), strict=True))
        for name, reply in settings.items():
            if not re.fullmatch(_SETTINGS[name], reply):
                raise self._link.error(f"'{shown(reply)}' is not a value of {name}")
        return settings

    def _ask(self, *commands: str) -> list[str]:
        """Send commands that must all succeed, and return one line for each query."""
        replies, failed = self._exchange(*commands)
        if failed:
            raise self._fault(f"LibreVNA-GUI refuses one of '{shown('; '.join(commands), 160)}'")
        if len(replies) != sum("?" in command for command in commands):
            raise self._link.error("the replies do not match the queries")
        return replies

    def _exchange(self, *commands: str) -> tuple[list[str], bool]:
        """Return the lines of the replies, and whether a command failed.

        A failed query sends nothing and a table has no end mark, so the identity serves as one.
        """
        link = self._link
        link.write(";".join(["*CLS", *(f":{command}" for command in commands), "*ESR?", "*IDN?"]))
        link.read_termination = _SIGNATURE
        try:
            text = link.read_line()
        finally:
            link.read_termination = self.read_termination
        link.read_line()
        *lines, status = [line.strip() for line in text.split("\n") if line.strip()] or [""]
        if not status.isdecimal():
            raise link.error(f"'{shown(status)}' is not the event status")
        return lines, bool(int(status) & _FAILURE_BITS)
