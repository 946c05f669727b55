"""LibreVNA, through the server in its desktop program, LibreVNA-GUI."""

import re
import secrets
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.replies import NUMBER, found_sweep, numbers, paired, saved_state
from vnabench.drivers.analyzers.settings import Segment, SweepSettings
from vnabench.drivers.instrument import Identity
from vnabench.drivers.transport import shown
from vnabench.errors import InputError, LinkError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Real

_OLDEST = (1, 6)
_SIGNATURE = "LibreVNA,LibreVNA-GUI,"
_NO_DEVICE, _NO_CALIBRATION = "Not connected", "None"
_FAILURE_BITS = 32 | 16
_TRACE = "VNABENCH_"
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
_CHANGED = "its settings have been changed"
_OVERLOADED = "DEV:STA:ADCOVER?"
_SPOILERS = {
    "VNA:ACQ:FIN?": ("TRUE", "the sweep did not finish"),
    "VNA:CAL:ACTIVE?": (_NO_CALIBRATION, "a calibration has been switched on"),
    "DEV:STA:UNLO?": ("FALSE", "a synthesiser is unlocked"),
    _OVERLOADED: ("FALSE", "a receiver is overloaded; lower the power"),
}


def _file_name(value: object, name: str) -> str:
    if not (isinstance(value, str) and re.fullmatch(_FILE_NAME, value)):
        raise InputError(f"{name} must be a path in ASCII without blanks or ';', not {value!r}")
    return value if value.lower().endswith(".cal") else f"{value}.cal"


class LibreVna(Analyzer):
    """The program can switch a calibration off only by deleting it, so it is saved first.

    `calibration_file` is where, on the program's computer; by default, under a new name in the
    program's working folder.
    """

    driver = "librevna"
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
        super().__init__(address, **options)

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.model == "LibreVNA-GUI"

    def found_state(self) -> dict[str, str]:
        return {**self._found, _UNCORRECTED: str(int(self._uncorrected))} if self._found else {}

    def inherit_state(self, found: Mapping[str, str]) -> None:
        if not found:
            return
        forms = {**_SETTINGS, _CALIBRATION: f"({_FILE_NAME})?", _UNCORRECTED: "[01]"}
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
        version = tuple(int(part) for part in re.findall(r"\d+", self.identity.firmware)[:2])
        if version < _OLDEST:
            raise self._fault(
                f"LibreVNA-GUI 1.6.0 or later is needed, not {shown(self.identity.firmware)}"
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
            return
        file, self._uncorrected = found[_CALIBRATION], False
        self._exchange("VNA:ACQ:STOP")
        loaded = not file or self._loads(file)
        self._exchange(*(f"VNA:TRAC:DEL {trace}" for trace in self._own_traces()))
        self._ask(
            *(f"{name} {found[name]}" for name in (*_STIMULUS, *_CHOICES, _SINGLE)),
            _RUNNING if found[_RUNNING] == "TRUE" else "VNA:ACQ:STOP",
            f"{_MODE} {found[_MODE]}",
        )
        if not loaded:
            raise self._fault(f"its calibration did not load again; load {file} in LibreVNA-GUI")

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
        self._ask(*(f"{name} {value}" for name, value in (*_CHOICES.items(), *wanted)))
        self._read_back = self._settings_now(_STIMULUS)
        low, high, points, hertz, level, averages = map(float, self._read_back.values())
        return Segment(low, high, round(points), hertz, level, round(averages), segment.keep)

    def _axis(self, segment: Segment) -> Real:
        span = segment.stop - segment.start
        return segment.start + np.floor(span * np.arange(segment.points) / (segment.points - 1))

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        link = self._link
        with link.timeout(self._sweep_timeout(segment, sweeps=2)):
            # Without the stop, a single sweep that is under way would not start again.
            if link.query(f":VNA:ACQ:STOP;:{_SINGLE} TRUE;*OPC?") != "1":
                raise link.error("the sweep is not reported complete")
        traces = [f"{_TRACE}S{i}{j}" for i in ports for j in ports]
        self._check_sweep(traces)
        # TRAC:DATA? has only six digits.
        lines, failed = self._exchange(f"VNA:TRAC:TOUCHSTONE? {' '.join(traces)}")
        if failed or not lines or lines[0].upper().split()[:4] != ["#", "GHZ", "S", "RI"]:
            raise self._spoiled("its traces hold no sweep")
        if len(lines) - 1 != segment.points:
            raise self._spoiled(f"it swept {len(lines) - 1} points in place of {segment.points}")
        columns = 1 + 2 * len(traces)
        table = numbers(link, " ".join(lines[1:]), segment.points * columns).reshape(-1, columns)
        if not (np.abs(np.rint(table[:, 0] * 1e9) - self._axis(segment)) <= 1).all():
            raise self._spoiled("it swept other frequencies than those that were set")
        # Touchstone lists a two-port column by column.
        return paired(table[:, 1:]).reshape(-1, len(ports), len(ports)).swapaxes(1, 2)

    def _check_sweep(self, traces: list[str]) -> None:
        expected = {f"{name}?": value for name, value in self._read_back.items()}
        for trace in traces:
            own = {**_LIVE_TRACE, "PARAM": trace.removeprefix(_TRACE)}
            expected |= {f"VNA:TRAC:{name}? {trace}": value for name, value in own.items()}
        checks = _SPOILERS | {query: (value, _CHANGED) for query, value in expected.items()}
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
        if self._ask(f"{_MODE} VNA", "VNA:ACQ:STOP", "VNA:CAL:ACTIVE?") != [_NO_CALIBRATION]:
            self._put_calibration_aside()
        self._uncorrected = True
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

    def _own_traces(self) -> list[str]:
        names = ",".join(self._exchange("VNA:TRAC:LIST?")[0]).split(",")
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
