"""LibreVNA-GUI's server, with a LibreVNA behind it.

Arguments are parted by blanks, each reply has its own line, and a failure only sets a bit of the
event status.
"""

import re
import time
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from string import ascii_lowercase
from typing import Any, ClassVar

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.simulator.analyzers.base import CalibrationKind, old_data, spacing_of
from vnabench.simulator.analyzers.two_port import TwoPortTwin
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection

_Handler = Callable[..., object]

_SERIAL, _UNPLUGGED = "206039903350", "Not connected"
_COMMAND_ERROR = 32
_PARAMETERS = ("S11", "S12", "S21", "S22")
_FLAGS = {"TRUE": True, "ON": True, "1": True, "FALSE": False, "OFF": False, "0": False}
_LOWEST, _HIGHEST, _MOST_POINTS = 100_000, 6_000_000_000, 4501
_NARROWEST, _WIDEST = 6, 50_000
_NUMBERS = {
    "VNA:FREQuency:START": ("start", _LOWEST, _HIGHEST),
    "VNA:FREQuency:STOP": ("stop", _LOWEST, _HIGHEST),
    "VNA:ACQuisition:POINTS": ("points", 2, _MOST_POINTS),
    "VNA:ACQuisition:IFBW": ("bandwidth", _NARROWEST, _WIDEST),
    "VNA:ACQuisition:AVG": ("averages", 1, 99),
    "VNA:STIMulus:LVL": ("level", -40, 0),
}
_WORDS = {
    "DEVice:MODE": ("mode", "VNA", "GEN", "SA"),
    "VNA:SWEEP": ("sweep", "FREQUENCY", "POWER"),
    "VNA:SWEEPTYPE": ("spacing", "LIN", "LOG"),
}
_PREFERENCES = {"Acquisition.alwaysExciteBothPorts": "both ports"}
_CALIBRATIONS = {"full": "SOLT_12", "one-path": "ThroughNormalization_12", "one-port": "OSL_1"}
_STEP_SECONDS = 30e-6
_FIXTURE_DELAY = 80e-12


@dataclass
class _Trace:
    parameter: str = "S11"
    kind: str = "OVERWRITE"
    paused: bool = False
    deembedded: bool = False


class LibreVnaTwin(TwoPortTwin):
    """The fault "error" unlocks a synthesiser. `files` is the disk of the program's computer."""

    driver = "librevna"
    version: ClassVar[str] = "1.6.4"

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults)
        start, stop = self.band_within(_LOWEST, _HIGHEST)
        self.panel: dict[str, Any] = {
            **{"start": start, "stop": stop, "points": 501, "bandwidth": 10_000, "averages": 4},
            **{"level": -12.5, "mode": "VNA", "sweep": "FREQUENCY", "spacing": "LOG"},
            **{"single": False, "running": True, "calibration": "made today, not saved"},
            "both ports": True,
        }
        self.traces = {
            "S11": _Trace(paused=True),
            "S12": _Trace("S12", "MAXHOLD"),
            "S21": _Trace("S21", deembedded=True),
            "S22": _Trace("S11"),
        }
        self.files: dict[str, str] = {}
        self._setups: dict[str, tuple[dict[str, Any], dict[str, _Trace]]] = {}
        self.writable = self.plugged_in = self.attached = self.levelled = True
        self._status, self._due, self._polled = 0, 0.0, False
        self._coming: tuple[Real, Complex | None] | None = None
        self._swept: tuple[Real, Complex] | None = self._axis(), old_data(501, 2)
        self._client: Connection
        self._commands = {
            spelling: handler
            for header, handler in self._handlers().items()
            for spelling in _spellings(header)
        }

    def visible_state(self) -> dict[str, Any]:
        return {**self.panel, "traces": {name: asdict(t) for name, t in self.traces.items()}}

    def stand_calibrated(self, f: Real | None = None, kind: CalibrationKind = "full") -> None:
        super().stand_calibrated(f, kind)
        self.traces = {name: _Trace(name) for name in _PARAMETERS}
        if f is not None:
            f = f if f.size > 1 else np.append(f, f + 1)  # with no span it would sweep over time
            start, stop = np.clip(np.rint(f[[0, -1]]), _LOWEST, _HIGHEST).astype(int).tolist()
            points = _MOST_POINTS if spacing_of(f) == "SEGM" else min(f.size, _MOST_POINTS)
            spacing = "LOG" if spacing_of(f) == "LOG" else "LIN"
            self.panel |= {"start": start, "stop": stop, "points": points, "spacing": spacing}
        self.renew_screen()

    def renew_screen(self) -> None:
        if self.panel["running"]:
            self._swept = self._axis(), self._readings(self._axis())

    def connected(self, connection: Connection) -> None:
        self._client = connection

    def handle_line(self, line: str, connection: Connection) -> None:
        path = ""
        for command in filter(None, line.split(";")):
            if connection is not self._client:  # a newer client has taken its place
                connection.drop()
            if self._coming and time.monotonic() >= self._due:
                self._finish()
            header, *arguments = command.upper().split(" ")
            if re.search(r"(SAVE|LOAD|PREF\w*)\??$", header):  # names of files and preferences
                arguments = command.split(" ")[1:]
            header = header.removeprefix(":") if header.startswith((":", "*")) else path + header
            path = header[: header.rfind(":") + 1]
            try:
                reply = self._commands[header](*arguments)
            except (LookupError, TypeError, ValueError, OverflowError):
                self._status |= _COMMAND_ERROR
                continue
            if isinstance(reply, bytes):
                self.deliver(reply + b"\n", connection)
            elif header.endswith("?") and reply != "":
                connection.send(f"{str(reply).upper() if isinstance(reply, bool) else reply}\n")

    def _handlers(self) -> dict[str, _Handler]:
        panel = self.panel
        handlers: dict[str, _Handler] = {
            "*IDN?": lambda: f"LibreVNA,LibreVNA-GUI,{self._serial()},{self.version}",
            "*CLS": self._read_status,
            "*ESR?": self._read_status,
            "*OPC?": self._wait,
            "DEVice:CONNect": lambda *_: setattr(self, "attached", self.plugged_in),
            "DEVice:CONNect?": self._serial,
            "DEVice:INFo:LIMits:MAXPoints?": lambda: _MOST_POINTS,
            "DEVice:INFo:LIMits:MINFrequency?": lambda: _LOWEST,
            "DEVice:INFo:LIMits:MAXFrequency?": lambda: _HIGHEST,
            "DEVice:INFo:LIMits:MINIFBW?": lambda: _NARROWEST,
            "DEVice:INFo:LIMits:MAXIFBW?": lambda: _WIDEST,
            "DEVice:SETUP:SAVE": self._save_setup,
            "DEVice:SETUP:LOAD?": self._load_setup,
            "DEVice:STAtus:UNLOcked?": lambda: self._flag("error" in self.struck),
            "DEVice:STAtus:ADCOVERload?": lambda: self._flag("overload" in self.struck),
            "DEVice:STAtus:UNLEVel?": lambda: self._flag(not self.levelled),
            "VNA:ACQuisition:RUN": self._run,
            "VNA:ACQuisition:RUN?": lambda: panel["running"],
            "VNA:ACQuisition:STOP": self._stop,
            "VNA:ACQuisition:SINGLE": self._single,
            "VNA:ACQuisition:SINGLE?": lambda: panel["single"],
            "VNA:ACQuisition:FINished?": self._finished,
            "VNA:CALibration:ACTIVE?": self._calibration_name,
            "DEVice:PREFerences": self._set_preference,
            "DEVice:PREFerences?": lambda name: str(panel[_PREFERENCES[name]]).lower(),
            "VNA:CALibration:RESET": lambda: panel.update(calibration=None),
            "VNA:CALibration:SAVE": self._save,
            "VNA:CALibration:LOAD?": self._load,
            "VNA:TRACe:LIST?": lambda: ",".join(self.traces),
            "VNA:TRACe:NEW": lambda name: self.traces.setdefault(name, _Trace()),
            "VNA:TRACe:DELete": lambda name: self.traces.pop(name),
            "VNA:TRACe:PAUSE": lambda name: setattr(self._trace(name), "paused", True),
            "VNA:TRACe:RESUME": lambda name: setattr(self._trace(name), "paused", False),
            "VNA:TRACe:PAUSED?": lambda name: self._trace(name).paused,
            "VNA:TRACe:DATA?": self._data,
            "VNA:TRACe:TOUCHSTONE?": self._touchstone,
        }
        for header, field, values in (
            ("PARAMeter", "parameter", {name: name for name in _PARAMETERS}),
            ("TYPE", "kind", {name: name for name in ("OVERWRITE", "MAXHOLD", "MINHOLD")}),
            ("DEEMBedding:ACTive", "deembedded", _FLAGS),
        ):
            handlers[f"VNA:TRACe:{header}"] = partial(self._set_trace, field, values)
            handlers[f"VNA:TRACe:{header}?"] = lambda name, f=field: getattr(self._trace(name), f)
        handlers |= {h: partial(self._set_number, entry) for h, entry in _NUMBERS.items()}
        handlers |= {h: partial(self._set_word, entry) for h, entry in _WORDS.items()}
        for header, entry in (_NUMBERS | _WORDS).items():
            handlers[f"{header}?"] = partial(panel.get, entry[0])
        return handlers

    def _calibration_name(self) -> str:
        return _CALIBRATIONS[self.calibration_kind] if self.panel["calibration"] else "None"

    def _set_preference(self, name: str, word: str) -> None:
        self.panel[_PREFERENCES[name]] = _FLAGS[word.upper()]

    def _trace(self, name: str) -> _Trace:
        """Find a trace by its name or its index."""
        return list(self.traces.values())[int(name)] if name.isdecimal() else self.traces[name]

    def _serial(self) -> str:
        return _SERIAL if self.attached else _UNPLUGGED

    def _flag(self, raised: bool) -> bool:
        if not self.attached:
            raise ValueError(_UNPLUGGED)
        return raised

    def _read_status(self) -> int:
        status, self._status = self._status, 0
        return status

    def _set_number(self, entry: tuple[str, int, int], text: str) -> None:
        name, low, high = entry
        value = min(max(float(text), low), high)
        self.panel[name] = value if name == "level" else int(value)
        if self.panel["start"] > self.panel["stop"]:
            self.panel["start"] = self.panel["stop"] = self.panel[name]
        self._changed()

    def _set_word(self, entry: tuple[str, ...], word: str) -> None:
        name, *words = entry
        self.panel[name] = words[words.index(word)]
        self._changed()

    def _set_trace(self, field: str, values: Mapping[str, object], name: str, word: str) -> None:
        setattr(self._trace(name), field, values[word])

    def _save(self, name: str) -> None:
        if not self.panel["calibration"]:
            raise ValueError(name)
        if self.writable:  # and if not, it reports success all the same
            self.files[name.removesuffix(".cal") + ".cal"] = self.panel["calibration"]

    def _load(self, name: str) -> bool:
        self.panel["calibration"] = self.files.get(name, self.panel["calibration"])
        return name in self.files

    def _save_setup(self, name: str) -> None:
        settings = {key: value for key, value in self.panel.items() if key != "calibration"}
        self._setups[name.removesuffix(".setup") + ".setup"] = settings, deepcopy(self.traces)

    def _load_setup(self, name: str) -> bool:
        if name in self._setups:
            settings, self.traces = deepcopy(self._setups[name])
            self.panel.update(settings)
            self._changed()
        return name in self._setups

    def _changed(self) -> None:
        if self.panel["running"]:
            self._run()

    def _single(self, word: str) -> None:
        was_single, self.panel["single"] = self.panel["single"], _FLAGS[word]
        if self.panel["single"] and not (was_single and self.panel["running"]):
            self._run()

    def _stop(self) -> None:
        self.panel["running"], self._coming = False, None

    def _run(self) -> None:
        panel, f = self.panel, self._axis()
        panel["running"], self._swept, self._coming, self._polled = True, None, None, False
        if not self.attached or panel["mode"] != "VNA":
            return
        seconds = 2 * f.size * panel["averages"] * (1 / panel["bandwidth"] + _STEP_SECONDS)
        self._due = time.monotonic() + seconds
        self._coming = f, None
        if panel["single"]:
            needed = {int(x.parameter[2]) for x in self.traces.values() if not x.paused}
            self.begin_sweep((1, 2) if panel["both ports"] else needed)
            self.busy_seconds += seconds
            self._coming = f, self._readings(f)

    def _readings(self, f: Real) -> Complex:
        if self.struck & {"error", "overload"}:
            return old_data(f.size, 2)
        self.bench.power = self.panel["level"]
        return self.look(f, bool(self.panel["calibration"]), self.panel["averages"])

    def _finish(self) -> None:
        if self._coming:
            (f, s), self._coming = self._coming, None
            self._swept = f, self._readings(f) if s is None else s
            self.panel["running"] = not self.panel["single"]

    def _wait(self) -> int:
        if self._coming and self.bench.realtime:
            self._client.pause(self._due - time.monotonic())
        self._finish()
        return 1

    def _finished(self) -> bool:
        """Out of real time, a client's second look finds the sweep over."""
        if self._polled and not self.bench.realtime:
            self._finish()
        self._polled = True
        return self._swept is not None

    def _axis(self) -> Real:
        start, stop, points = (self.panel[name] for name in ("start", "stop", "points"))
        if self.panel["sweep"] == "POWER":
            return np.full(points, float(start))
        if self.panel["spacing"] == "LOG":
            return np.rint(np.geomspace(start, stop, points))
        return np.asarray(start + (stop - start) * np.arange(points) // (points - 1), dtype=float)

    def _values(self, name: str) -> tuple[Real, Complex]:
        trace = self._trace(name)
        f, s = self._swept or (np.zeros(0), np.zeros((0, 2, 2), dtype=np.complex128))
        if trace.paused or trace.kind != "OVERWRITE":
            s = old_data(f.size, 2)
        values = s.reshape(-1, 4)[:, _PARAMETERS.index(trace.parameter)]
        return f, values * np.exp(2j * np.pi * f * _FIXTURE_DELAY * trace.deembedded)

    def _data(self, name: str) -> bytes:
        points = zip(*self._values(name), strict=True)
        return (",".join(f"[{f:.0f},{s.real:g},{s.imag:g}]" for f, s in points) or "EMPTY").encode()

    def _touchstone(self, *names: str) -> bytes:
        reflections = [self._trace(name).parameter in ("S11", "S22") for name in names]
        if reflections not in ([True], [True, False, False, True]):
            raise ValueError(names)
        ordered = names if len(names) == 1 else (names[0], names[2], names[1], names[3])
        f = self._values(names[0])[0]
        if f.size and f[0] == f[-1]:  # such a sweep is not over frequency
            raise ValueError(names)
        s = np.column_stack([self._values(name)[1] for name in ordered])
        table = np.column_stack([f / 1e9, s.view(np.float64)])
        row = " ".join(["%.12f"] * table.shape[1]) + "\n"
        return ("# GHZ S RI R 50.000000000000\n" + row * f.size % tuple(table.flat)).encode()


def _spellings(header: str) -> list[str]:
    """Each word may be given whole, or without its small letters."""
    mark = "?" * header.endswith("?")
    words = header.removesuffix("?").split(":")
    forms = [{word.upper(), word.rstrip(ascii_lowercase)} for word in words]
    return [":".join(choice) + mark for choice in product(*forms)]
