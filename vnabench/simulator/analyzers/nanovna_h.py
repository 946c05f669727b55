"""The shell of a NanoVNA-H4 with DiSlord's firmware, and of a NanoVNA-H with the original."""

import re
import struct
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.simulator.analyzers.base import CalibrationKind, old_data, spacing_of
from vnabench.simulator.analyzers.two_port import TwoPortTwin
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection

_LONGEST_LINE, _MOST_ARGUMENTS = 63, 4
_TUNING_SECONDS = 0.6e-3


@dataclass
class _Panel:
    start: int
    stop: int
    points: int = 101
    divider: int = 1
    drive: int = 255
    delay: float = 125.0
    s21_offset: float = 1.5
    calibration: str | None = "made today, not saved"
    applied: bool = True
    sweeping: bool = True


class NanoVnaHTwin(TwoPortTwin):
    driver = "nanovna-h"
    fault_kinds = ("drop", "late", "cut-block", "overload")
    board: ClassVar[str] = "NanoVNA-H 4"
    version: ClassVar[str] = "1.2.52"
    build: ClassVar[str] = " [p:401, IF:12k, ADC:192k, Lcd:480x320]"
    band: ClassVar[tuple[int, int]] = (1600, 2_700_000_000)
    most_points: ClassVar[int] = 401
    known_mask: ClassVar[int] = 0xFF

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults)
        self.panel = _Panel(*self.band_within(*self.band))
        self._line = ""
        self._shown = old_data(self.panel.points, 2)[:, :, 0]
        self._commands: dict[str, Callable[[list[str]], str]] = {
            "info": lambda _: f"Board: {self.board}\r\nVersion: {self.version}{self.build}\r\n",
            "version": lambda _: f"{self.version}\r\n",
            "help": lambda _: f"Commands: scan {' '.join(self._commands)}\r\n",
            "sweep": self._sweep,
            "cal": self._cal,
            "edelay": self._edelay,
            "s21offset": lambda _: f"{self.panel.s21_offset:.3f}\r\n",
            "bandwidth": self._bandwidth,
            "power": self._power,
            "pause": lambda _: self._run(False),
            "resume": lambda _: self._run(True),
            "data": self._data,
            "frequencies": self._frequencies,
        }

    def visible_state(self) -> dict[str, Any]:
        return asdict(self.panel)

    def stand_calibrated(self, f: Real | None = None, kind: CalibrationKind = "full") -> None:
        super().stand_calibrated(f, kind)
        panel = self.panel
        panel.delay = panel.s21_offset = 0.0
        if f is not None:
            panel.start, panel.stop = np.clip(np.rint(f[[0, -1]]), *self.band).astype(int).tolist()
            linear = spacing_of(f) == "LIN" and 1 < f.size <= self.most_points
            panel.points = f.size if linear else self.most_points
        self.renew_screen()

    def renew_screen(self) -> None:
        if self.panel.sweeping:
            self._shown = self._measure(self._own_axis(), 0)

    def receive(self, connection: Connection) -> None:
        while connection.buffer:
            character = chr(connection.buffer.pop(0))
            if character == "\r":
                line, self._line = self._line, ""
                connection.send("\r\n")
                self._execute(line.split(), connection)
                connection.send("ch> ")
            elif character >= " " and len(self._line) < _LONGEST_LINE:
                self._line += character
                connection.send(character)

    def _execute(self, words: list[str], connection: Connection) -> None:
        if not words:
            return
        name, *arguments = words
        if len(arguments) > _MOST_ARGUMENTS:
            connection.send(f"too many arguments, max {_MOST_ARGUMENTS}\r\n")
        elif name == "scan":
            self._scan([_unsigned(word) for word in arguments], connection)
        elif name in self._commands:
            if name == "cal" and self.panel.sweeping:  # it waits for the running sweep's end
                self.spend(2 * self.panel.points * self._reading_seconds(), connection)
            connection.send(self._commands[name](arguments))
        else:
            connection.send(f"{name}?\r\n")

    def _power(self, arguments: list[str]) -> str:
        if not arguments:
            return f"power: {self.panel.drive}\r\n"
        self.panel.drive = _unsigned(arguments[0])
        return ""

    def _scan(self, arguments: list[int], connection: Connection) -> None:
        start, stop, points, mask = (*arguments, *(0, 0, self.panel.points, 0)[len(arguments) :])
        if len(arguments) < 2:
            connection.send("usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]\r\n")
        elif not 0 < start <= stop:
            connection.send("frequency range is invalid\r\n")
        elif not 0 < points <= self.most_points:
            connection.send(f"sweep points exceeds range {self.most_points}\r\n")
        else:
            mask &= self.known_mask
            f = _spaced(start, stop, points)
            channels = [c for c in (0, 1) if mask & 2 << c or len(arguments) < 4]
            self._retune(points)
            self.panel.sweeping = False
            if channels:
                self.begin_sweep()
                self._shown = self._measure(f, mask)
                self.spend(points * len(channels) * self._reading_seconds(), connection)
            if mask:
                self.deliver(_output(mask, f, np.resize(self._shown, (points, 2))), connection)

    def _measure(self, f: Real, mask: int) -> Complex:
        panel = self.panel
        s = self.look(f, corrected=panel.applied and not mask & 8)[:, :, 0]
        if not mask & 16:
            s *= np.exp(2j * np.pi * f * panel.delay * 1e-12)[:, None]
        if not mask & 32:
            s[:, 1] *= 10 ** (panel.s21_offset / 20)
        beyond = (f < self.band[0]) | (f > self.band[1])
        s[beyond] = old_data(f.size, 2)[beyond, :, 0]
        if "overload" in self.struck:
            s[f.size // 2] = np.inf
        return s

    def _reading_seconds(self) -> float:
        return (self.panel.divider + 2) / 4000 + _TUNING_SECONDS

    def _retune(self, points: int) -> None:
        if 0 < points <= self.most_points:
            self.panel.points = points

    def _sweep(self, arguments: list[str]) -> str:
        panel = self.panel
        if not arguments:
            return f"{panel.start} {panel.stop} {panel.points}\r\n"
        start, stop, points, *extra = (*map(_unsigned, arguments), *[0] * (3 - len(arguments)))
        if arguments[0] in ("start", "stop") and len(arguments) == 2:
            start, stop = (stop, 0) if arguments[0] == "start" else (0, stop)
        elif extra or not start:
            return "usage: sweep {start(Hz)} [stop(Hz)] [points]\r\n"
        if start:
            panel.start = int(np.clip(start, *self.band))
            panel.stop = max(panel.start, panel.stop)
        if stop:
            panel.stop = int(np.clip(stop, *self.band))
            panel.start = min(panel.start, panel.stop)
        self._retune(points)
        return ""

    def _cal(self, arguments: list[str]) -> str:
        panel = self.panel
        if not arguments:
            thru = "" if self.calibration_kind == "one-port" else "Et "
            terms = f"load isoln Es Er {thru}" if panel.calibration else ""
            return terms + "cal'ed " * panel.applied + "\r\n"
        if arguments[0] not in ("on", "off", "reset"):
            return "usage: cal [load|open|short|thru|isoln|done|on|off|reset]\r\n"
        panel.applied = arguments[0] == "on"
        if arguments[0] == "reset":
            panel.calibration = None
        return ""

    def _edelay(self, arguments: list[str]) -> str:
        if not arguments:
            return f"{self.panel.delay:.9f}\r\n"
        number = re.match(r"-?\d+\.?\d*([eE]-?\d+)?", arguments[0])
        self.panel.delay = float(number[0]) if number else 0.0
        return ""

    def _bandwidth(self, arguments: list[str]) -> str:
        if arguments:
            self.panel.divider = _unsigned(arguments[0]) & 0x1FF
        return f"bandwidth {self.panel.divider} ({4000 // (self.panel.divider + 1)}Hz)\r\n"

    def _run(self, sweeping: bool) -> str:
        self.panel.sweeping = sweeping
        if sweeping:
            self._retune(self.panel.points)
        return ""

    def _data(self, arguments: list[str]) -> str:
        """Dump the display, which a running sweep renews only afterwards."""
        column = self._shown[:, int(arguments[:1] == ["1"])]
        self.renew_screen()
        return "".join(f"{value.real:.9f} {value.imag:.9f}\r\n" for value in column)

    def _frequencies(self, _: list[str]) -> str:
        return "".join(f"{f:.0f}\r\n" for f in self._own_axis())

    def _own_axis(self) -> Real:
        return _spaced(self.panel.start, self.panel.stop, self.panel.points)


class OriginalNanoVnaTwin(NanoVnaHTwin):
    """It ignores the mask's upper bits, takes its bandwidth in hertz, and cannot tell it."""

    board, version, build = "NanoVNA-H", "0.8.0", ""
    band = (50_000, 1_500_000_000)
    most_points = 101
    known_mask = 7

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults)
        self.panel.s21_offset, self.panel.divider = 0.0, 3

    def _retune(self, points: int) -> None:
        if self.panel.applied:
            self.panel.calibration = "interpolated from the one last saved"

    def _bandwidth(self, arguments: list[str]) -> str:
        if arguments not in (["1000"], ["300"], ["100"], ["30"], ["10"]):
            return "usage: bandwidth {1000|300|100|30|10}\r\n"
        self.panel.divider = 4000 // int(arguments[0]) - 1
        return ""


def _unsigned(word: str) -> int:
    """Read leading digits into 32 bits, as the firmware does: "2e8" is 2."""
    digits = re.match(r"[0-9]+", word)
    return int(digits[0]) % 2**32 if digits else 0


def _spaced(start: int, stop: int, points: int) -> Real:
    steps = max(points - 1, 1)
    whole, part = divmod(stop - start, steps)
    index = np.arange(float(points))
    return np.asarray(start + whole * index + (part * index + steps // 2) // steps)


def _output(mask: int, f: Real, s: Complex) -> bytes:
    columns = [f.astype("<u4")] if mask & 1 else []
    for channel in (0, 1):
        if mask & 2 << channel:
            columns += [s[:, channel].real.astype("<f4"), s[:, channel].imag.astype("<f4")]
    if mask & 128:
        words = np.array([column.view("<u4") for column in columns], dtype="<u4")
        return struct.pack("<HH", mask, f.size) + words.T.tobytes()
    row = "".join("%d " if column.dtype.kind == "u" else "%.9f " for column in columns) + "\r\n"
    return "".join(row % values for values in zip(*columns, strict=True)).encode()
