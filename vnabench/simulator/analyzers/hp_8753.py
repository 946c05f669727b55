"""An HP 8753E, or an 8720D or 8722D where the bench's band calls for one."""

import json
import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.simulator.analyzers.base import CalibrationKind, old_data, spacing_of
from vnabench.simulator.analyzers.two_port import TwoPortTwin
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection

_MODELS = {"8753E": (30e3, 6e9), "8720D": (50e6, 20.05e9), "8722D": (50e6, 40.05e9)}
_STEPS = {
    "POIN": (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601),
    "IFBW": (10, 30, 100, 300, 1000, 3000, 3700, 6000),
}
_CHOICES = {
    **dict.fromkeys(("S11", "S21", "S12", "S22"), "parameter"),
    **dict.fromkeys(("LINFREQ", "LOGFREQ", "LISFREQ"), "sweep type"),
    **dict.fromkeys(("HOLD", "CONT"), "trigger"),
}
_SWITCHES = ("CORR", "AVERO", "EXTT", "POWT", "CORI", "PORE")
_CALIBRATIONS = {"CALIFUL2": "full", "CALIONE": "one-path", "CALIS111": "one-port"}
_OTHER_CALIBRATIONS = ("CALITRL2", "CALIS221", "CALIRESP", "CALIRAI")
_STIMULUS = ("STAR", "STOP", "POIN", "sweep type")
_UNITS = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DB": 1.0}
_VALUE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,2})?) *([KMG]?HZ|DB|)")
_BINARY = {"2": ">f4", "3": ">f8", "5": "<f4"}
_SYNTAX_ERROR = 33, "SYNTAX ERROR"
_NOT_AVAILABLE = 30, "REQUESTED DATA NOT CURRENTLY AVAILABLE"
_QUEUE_LENGTH = 20
_STEP_SECONDS = 0.25e-3


class Hp8753Twin(TwoPortTwin):
    """An overload cuts the source's power, which stays off until it is turned on again."""

    driver = "hp-8753"

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults)
        self.model = next((m for m, band in _MODELS.items() if bench.band[1] <= band[1]), "8722D")
        band = _MODELS[self.model]
        self._ranges = {"STAR": band, "STOP": band, "POWE": (-85, 10), "AVERFACT": (0, 999)}
        start, stop = self.band_within(*band)
        self.panel: dict[str, Any] = {
            **{"STAR": start, "STOP": stop, "POIN": 401, "IFBW": 3000, "POWE": -7, "AVERFACT": 16},
            **{"CORR": True, "AVERO": True, "EXTT": False, "POWT": False},
            **{"CORI": False, "PORE": False},
            **{"parameter": "S21", "sweep type": "LOGFREQ", "trigger": "CONT"},
        }
        self._calibrated_for = self._stimulus()
        self._listed: Real | None = None
        self.errors = [_SYNTAX_ERROR]
        self._data, self._averaged = old_data(401, 1)[:, 0, 0], 16
        self._raw, self._active = self._data, "STAR"
        self._form, self._report_completion, self._learning = "4", False, False
        self._actions: dict[str, Callable[[str, Connection], None]] = {
            **dict.fromkeys(("*IDN", "IDN", "OUTPIDEN"), self._identify),
            "OPC": lambda *_: setattr(self, "_report_completion", True),
            "AVERREST": lambda *_: setattr(self, "_averaged", 0),
            "INPULEAS": lambda *_: setattr(self, "_learning", True),
            "SWET": lambda _, connection: connection.send(_ascii(self._seconds())),
            "SING": lambda _, connection: self._sweep("1", connection),
            "NUMG": self._sweep,
            "FORM": self._set_form,
            "OUTPDATA": self._output_data,
            "OUTPRAW": self._output_raw,
            "OUTPFORM": self._output_shown,
            "OUTPLIML": self._output_limit_test,
            "OUTPACTI": lambda _, connection: connection.send(self._setting(self._active)),
            "PRES": self._preset,
            "OUTPLEAS": self._output_learn_string,
            "OUTPERRO": self._output_error,
            "SETZ": lambda _, connection: connection.send(_ascii(50)),
            **{x: partial(self._output_kind, x) for x in (*_CALIBRATIONS, *_OTHER_CALIBRATIONS)},
        }

    def stand_calibrated(self, f: Real | None = None, kind: CalibrationKind = "full") -> None:
        super().stand_calibrated(f, kind)
        self.panel["parameter"] = "S11"
        low, high = _MODELS[self.model]
        if f is not None and low <= f[0] and f[-1] <= high:
            spacing = spacing_of(f) if f.size in _STEPS["POIN"] else "SEGM"
            self.panel |= {"STAR": round(f[0]), "STOP": round(f[-1]), "POIN": f.size}
            self.panel["sweep type"] = f"{spacing.replace('SEGM', 'LIS')}FREQ"
            self._listed = np.rint(f)
        self._calibrated_for = self._stimulus()
        self.renew_screen()

    def renew_screen(self) -> None:
        if self.panel["trigger"] == "CONT":
            self._data = self._trace(self.panel["CORR"])

    def _trace(self, corrected: bool, averages: int = 1) -> Complex:
        """Sweep the parameter that is shown."""
        receiver, source = (int(digit) - 1 for digit in self.panel["parameter"][1:])
        return self.look(self._frequencies(), corrected, averages)[:, receiver, source]

    def _output_kind(self, name: str, _: str, connection: Connection) -> None:
        connection.send(f"{_CALIBRATIONS.get(name) == self.calibration_kind:d}\n")

    def _correction_holds(self) -> bool:
        now, made = self._stimulus(), self._calibrated_for
        if self.panel["CORI"] and made and now[3] == made[3] == "LINFREQ":
            return bool(made[0] <= now[0] and now[1] <= made[1])
        return now == made

    def visible_state(self) -> dict[str, Any]:
        return dict(self.panel)

    def connected(self, connection: Connection) -> None:
        self._report_completion = self._learning = False

    def receive(self, connection: Connection) -> None:
        buffer = connection.buffer
        while not self._learning or self._learn(buffer):
            if not (end := re.search(rb"[;\n]", buffer)):
                return
            command = buffer[: end.start()].decode("latin-1").strip().upper()
            del buffer[: end.end()]
            if command:
                awaited, self._report_completion = self._report_completion, False
                self._execute(command, connection)
                if awaited:
                    connection.send("1\n")

    def _execute(self, command: str, connection: Connection) -> None:
        known = (*self._actions, *self._ranges, *_STEPS, *_CHOICES, *_SWITCHES)
        name = max((name for name in known if command.startswith(name)), key=len, default="")
        rest = command.removeprefix(name).strip()
        try:
            if name in self._actions:
                self._actions[name](rest, connection)
            elif name and rest == "?":
                connection.send(self._setting(name))
            elif name in (*self._ranges, *_STEPS) and not rest:
                self._active = name
            else:
                self._set(name, rest)
        except ValueError:
            self._report(*_SYNTAX_ERROR)

    def _setting(self, name: str) -> str:
        if name in _CHOICES:
            return f"{self.panel[_CHOICES[name]] == name:d}\n"
        return f"{self.panel[name]:d}\n" if name in _SWITCHES else _ascii(self.panel[name])

    def _set(self, name: str, argument: str) -> None:
        panel = self.panel
        if name in _CHOICES and not argument:
            panel[_CHOICES[name]] = name
        elif name in _SWITCHES:
            panel[name] = bool(("OFF", "ON", "0", "1").index(argument) % 2)
        elif name in _STEPS:
            wanted = _value(argument)
            panel[name] = next((n for n in _STEPS[name] if n >= wanted), _STEPS[name][-1])
        elif name in self._ranges:
            value = float(np.clip(_value(argument), *self._ranges[name]))
            panel[name] = round(value, 2) if name == "POWE" else round(value)
            if panel["STAR"] > panel["STOP"]:
                panel["STAR"] = panel["STOP"] = panel[name]
        else:
            raise ValueError(name)
        if _CHOICES.get(name, name) in (*_STIMULUS, "parameter"):
            self._averaged = 0
        if panel["CORR"] and not self._correction_holds():
            panel["CORR"] = False
            self._report(66, "CORRECTION TURNED OFF")

    def _preset(self, *_: object) -> None:
        start, stop = _MODELS[self.model]
        self.panel |= {"STAR": start, "STOP": stop, "POIN": 201, "IFBW": 3000, "POWE": 0}
        self.panel |= {"parameter": "S11", "sweep type": "LINFREQ", "trigger": "CONT"}
        self.panel |= dict.fromkeys(_SWITCHES, False)
        self._calibrated_for, self._form, self.errors = [], "4", []

    def _sweep(self, argument: str, connection: Connection) -> None:
        panel, count = self.panel, int(np.clip(_value(argument), 1, 999))
        while panel["EXTT"]:
            connection.pause(0.05)
        both = panel["CORR"] and self.calibration_kind == "full"
        self.begin_sweep((1, 2) if both else (int(panel["parameter"][2]),))
        panel["trigger"] = "HOLD"
        self.spend(count * self._seconds(), connection)
        if "overload" in self.struck:
            panel["POWT"] = True
            self._report(58, "OVERLOAD ON INPUT A, POWER REDUCED")
        if "error" in self.struck:
            self._report(10, "PHASE LOCK LOST")
        else:
            self._take_in(count)

    def _take_in(self, count: int) -> None:
        panel = self.panel
        factor = max(panel["AVERFACT"], 1) if panel["AVERO"] else 1
        self._averaged = min(self._averaged + count, factor)

        def averaged(old: Complex, corrected: bool) -> Complex:
            self.bench.power = self.panel["POWE"]
            new = self._trace(corrected, min(count, factor))
            if panel["POWT"]:
                new = old_data(new.size, 1)[:, 0, 0]
            if count < self._averaged and new.size == old.size:
                return old + (new - old) * count / self._averaged
            return new

        self._data = averaged(self._data, panel["CORR"])
        self._raw = averaged(self._raw, False) if panel["CORR"] else self._data

    def _output_data(self, _: str, connection: Connection) -> None:
        self._output(self._data, connection)

    def _output_raw(self, array: str, connection: Connection) -> None:
        if array == "1":
            self._output(self._raw, connection)
        else:  # the others come only with a full two-port calibration
            self._report(*_NOT_AVAILABLE)

    def _output_shown(self, _: str, connection: Connection) -> None:
        self._output(20 * np.log10(np.maximum(np.abs(self._data), 1e-10)) + 0j, connection)

    def _output_limit_test(self, _: str, connection: Connection) -> None:
        connection.send("".join(f"{f:24.15E},-1,0,0\n" for f in self._frequencies()))

    def _output(self, values: Complex, connection: Connection) -> None:
        parts = np.resize(values, self.panel["POIN"]).view(np.float64)
        if self._form in _BINARY:
            data = parts.astype(_BINARY[self._form]).tobytes()
            data = b"#A" + len(data).to_bytes(2, "little" if self._form == "5" else "big") + data
        elif self._form == "4":
            data = "".join(f"{x:24.15E},{y:24.15E}\n" for x, y in parts.reshape(-1, 2)).encode()
        else:
            self._report(*_NOT_AVAILABLE)
            return
        if self.panel["trigger"] == "CONT":  # the running sweep renews the trace only afterwards
            self._take_in(1)
        self.deliver(data, connection)

    def _output_learn_string(self, _: str, connection: Connection) -> None:
        # Like the real one, it holds bytes that would end a command.
        data = b"\x00\n;\xff" + json.dumps(self.panel).encode()
        connection.send(b"#A" + len(data).to_bytes(2, "big") + data)

    def _learn(self, buffer: bytearray) -> bool:
        """Take in a learn string, and say whether it had all arrived."""
        end = 4 + int.from_bytes(buffer[2:4], "big")
        if len(buffer) < 4 or (buffer.startswith(b"#A") and len(buffer) < end):
            return False
        self._learning, self._averaged = False, 0
        try:
            self.panel = {key: json.loads(buffer[8:end])[key] for key in self.panel}
            del buffer[:end]
        except (ValueError, LookupError, TypeError):
            buffer.clear()
            self._report(34, "BLOCK INPUT ERROR")
        return True

    def _output_error(self, _: str, connection: Connection) -> None:
        code, text = self.errors.pop(0) if self.errors else (0, "NO ERRORS")
        connection.send(f'{code:4d},"{text}"\n')

    def _identify(self, _: str, connection: Connection) -> None:
        connection.send(f"HEWLETT PACKARD,{self.model},0,7.10\n")

    def _set_form(self, argument: str, _: Connection) -> None:
        if argument not in ("1", "4", *_BINARY):
            raise ValueError(argument)
        self._form = argument

    def _report(self, code: int, text: str) -> None:
        self.errors = [*self.errors, (code, text)][:_QUEUE_LENGTH]

    def _stimulus(self) -> list[Any]:
        return [self.panel[name] for name in _STIMULUS]

    def _frequencies(self) -> Real:
        if self.panel["sweep type"] == "LISFREQ" and self._listed is not None:
            return self._listed
        spacing = np.geomspace if self.panel["sweep type"] == "LOGFREQ" else np.linspace
        return np.asarray(np.rint(spacing(*(self.panel[name] for name in _STIMULUS[:3]))))

    def _seconds(self) -> float:
        return float(self.panel["POIN"] * (1 / self.panel["IFBW"] + _STEP_SECONDS))


def _value(argument: str) -> float:
    if not (match := _VALUE.fullmatch(argument)):
        raise ValueError(argument)
    return float(match[1]) * _UNITS[match[2]]


def _ascii(value: float) -> str:
    return f"{value:24.15E}\n"
