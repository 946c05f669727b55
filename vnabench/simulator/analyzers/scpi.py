"""What all simulated SCPI analysers share: status, data transfer, faults and stored states."""

import json
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, ClassVar

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.simulator.analyzers.base import AnalyzerTwin, CalibrationKind, spacing_of
from vnabench.simulator.analyzers.channel import (
    CIRCULAR,
    RECTANGULAR,
    Channel,
    Quantity,
    Trace,
    formatted,
    s_parameter,
)
from vnabench.simulator.analyzers.panel import Panel, Value
from vnabench.simulator.analyzers.sweeper import Sweeper
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.scpi import Call, Handler, Interpreter, ScpiError, block
from vnabench.simulator.server import Connection

# SCPI's numbers for NaN and for infinity.
_NO_DATA, _INFINITY = 9.91e37, 9.9e37
MOST_CHANNELS = 16
_MEASURING = 16
# What `FORMat?` answers, by the bits of a number; 0 is for text.
_FORMATS_WITH_LENGTH = {0: "ASC,0", 32: "REAL,32", 64: "REAL,64"}
_FORMATS_BY_NAME = {0: "ASC", 32: "REAL32", 64: "REAL"}


def steps(multiples: Sequence[float], decades: range) -> tuple[float, ...]:
    """Return IF bandwidths such as 1, 3, 10, 30 and so on."""
    return tuple(float(m * 10**decade) for decade in decades for m in multiples)


class ScpiTwin(AnalyzerTwin):
    """Starts as a colleague left it: sweeping freely over the bench's band, with correction on."""

    fault_kinds = ("drop", "late", "cut-block", "error", "overload")

    identity: ClassVar[str]
    #: Without extenders; the bench's band widens it.
    own_range: ClassVar[tuple[float, float]]
    power_range: ClassVar[tuple[float, float]] = (-55.0, 10.0)
    bandwidths: ClassVar[tuple[float, ...]] = steps((1, 1.5, 2, 3, 5, 7), range(6))
    fewest_points: ClassVar[int] = 2
    most_points: ClassVar[int] = 20001
    most_averages: ClassVar[int] = 999
    no_error: ClassVar[str] = '+0,"No error"'
    type_node: ClassVar[str] = "TYPE"
    block_digits: ClassVar[int] = 0
    #: Whether numbers are written with a plus sign and an exponent.
    signed: ClassVar[bool] = False
    #: What a point reads before its first sweep; None where old data stay.
    unmeasured: ClassVar[complex | None] = None
    #: Whether S-parameters, unlike ratios of waves, keep a correction when the user's is off.
    factory_correction: ClassVar[bool] = False
    #: Whether `*OPC?` also waits for a channel that is armed and gets no trigger.
    waits_for_trigger: ClassVar[bool] = False

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults)
        low, high = bench.band
        self.frequency_range = (min(self.own_range[0], low or 1.0), max(self.own_range[1], high))
        self.scpi = Interpreter(self.no_error)
        self.panel = Panel(self.add, self.spell)
        self.channels: dict[int, Channel] = {}
        self.sweeper = Sweeper(
            twin=self,
            panel=self.panel,
            channels=self.channels,
            report=self.scpi.report,
            trigger_source=self.trigger_source,
            swept_traces=self.swept_traces,
            unmeasured=self.unmeasured,
            factory_correction=self.applies_factory_correction,
            waits_for_trigger=self.waits_for_trigger,
        )
        self._files: dict[str, tuple[dict[tuple[Any, ...], Value], dict[int, Channel]]] = {}
        self._client: Connection | None = None
        self._completion_wanted = self._cutting = False
        self._add_common_commands()
        self._add_commands()
        self._preset()
        self._leave_as_a_colleague_would()

    def visible_state(self) -> dict[str, Any]:
        state: dict[str, Any] = {repr(key): value for key, value in self.panel.changed.items()}
        for number, channel in self.channels.items():
            if (own := (channel.traces, channel.selected)) != self._first_traces(number):
                state[f"traces of channel {number}"] = deepcopy(own)
        return state

    def stand_calibrated(self, f: Real | None = None, kind: CalibrationKind = "full") -> None:
        super().stand_calibrated(f, kind)
        panel, channel = self.panel, self._channel(1)
        if f is not None:
            panel["start", 1], panel["stop", 1] = float(f[0]), float(f[-1])
            panel["points", 1], panel["type", 1] = f.size, spacing_of(f)
            if panel["type", 1] == "SEGM":
                panel["table", 1] = json.dumps([[x, x, 1] for x in f.tolist()])
        channel.calibrated_on = self.sweeper.frequencies(channel)

    def applies_factory_correction(self, channel: Channel) -> bool:
        return self.factory_correction

    def interpolates(self, channel: Channel) -> bool:
        made = channel.calibrated_on
        return made is not None and not np.array_equal(made, self.sweeper.frequencies(channel))

    def leaves_calibrated_band(self, channel: Channel) -> bool:
        made, f = channel.calibrated_on, self.sweeper.frequencies(channel)
        return made is not None and bool(f.min() < made.min() or f.max() > made.max())

    def covers(self, channel: Channel, trace: Trace) -> bool:
        """Tell whether the channel's calibration is on, and corrects a trace."""
        quantity, kind = trace.quantity, self.calibration_kind
        reach = self.calibrated_ports
        within = kind == "full" or (quantity.source == reach[0] and quantity.ports <= set(reach))
        return bool(self.panel["correction", channel.number]) and quantity.scattering and within

    def handle_line(self, line: str, connection: Connection) -> None:
        self._client, self._cutting = connection, False
        reply = self.scpi.execute(line)
        looming = self.sweeper.looming
        if "drop" in looming:
            looming.clear()
            connection.drop()
        if reply and "late" in looming:
            looming.remove("late")
            connection.hold_back()
        if self._cutting:
            reply = reply[: len(reply) // 2] + (b"" if reply.startswith(b"#") else b"\n")
        connection.send(reply)

    def add(self, pattern: str, handler: Handler) -> None:
        """Declare a command. The suffix `c` is a channel, and `p` a port."""

        def checked(call: Call) -> str | bytes | None:
            if not (1 <= call["c"] <= MOST_CHANNELS and 1 <= call["p"] <= self.bench.ports):
                raise ScpiError(-114)
            self.sweeper.advance()
            return handler(call)

        self.scpi.add(pattern, checked)

    def accept(self, *patterns: str) -> None:
        """Declare commands that have no effect here, such as those that only tidy the screen."""
        for pattern in patterns:
            self.add(pattern, lambda _: None)

    def answer(self, pattern: str, value: Value) -> None:
        self.add(pattern, lambda _: self.spell(value))

    def spell(self, value: Value) -> str:
        if isinstance(value, bool | str):
            return value if isinstance(value, str) else str(int(value))
        if isinstance(value, int):
            return f"{value:+d}" if self.signed else str(value)
        return f"{value:+.14E}" if self.signed else f"{value:.15g}"

    def channel(self, call: Call) -> Channel:
        return self._channel(call["c"])

    def numbered(self, call: Call) -> Trace:
        """Return the trace that the suffix `t` names."""
        return self.channel(call).trace(call["t"])

    def disturb(self, call: Call) -> None:
        self.sweeper.disturb(self.channel(call))

    def trigger_source(self, channel: Channel) -> str:
        return str(self.panel["source"])

    def swept_traces(self, channel: Channel) -> list[Trace]:
        return list(channel.traces.values())

    def quantity(self, text: str) -> Quantity:
        """Read the name of something to measure, or refuse it."""
        quantity = s_parameter(text) or self._receivers(text.replace(" ", ""))
        if quantity is None or not quantity.ports <= set(range(1, self.bench.ports + 1)):
            raise ScpiError(-224)
        return quantity

    def numbers(self, values: Real) -> bytes:
        """Send an array in the present transfer format."""
        values = np.nan_to_num(values.clip(-_INFINITY, _INFINITY), nan=_NO_DATA)
        if not (bits := self.panel["bits"]):
            return ",".join(["%+.12E"] * values.size).encode() % tuple(values.tolist())
        order = "<" if self.panel["byte order"] == "SWAP" else ">"
        return block(values.astype(f"{order}f{bits // 8}").tobytes(), self.block_digits)

    def data(self, values: Real | Complex) -> bytes:
        """Send readings; complex ones as pairs."""
        self._cutting = "cut-block" in self.sweeper.looming
        self.sweeper.looming.discard("cut-block")
        return self.numbers(np.ascontiguousarray(values).view(np.float64).ravel())

    def axis(self, call: Call) -> bytes:
        return self.numbers(self.sweeper.frequencies(self.channel(call)))

    def complex_data(self, channel: Channel, quantity: Quantity, raw: bool = False) -> bytes:
        return self.data(self.sweeper.read(channel, [quantity], raw))

    def formatted_data(self, channel: Channel, trace: Trace, padded: bool) -> bytes:
        """Send a trace as it is shown; `padded` gives every point a second number."""
        s = self.sweeper.read(channel, [trace.quantity])[:, 0]
        first, second = formatted(s, self.sweeper.frequencies(channel), trace.display)
        if second is None and not padded:
            return self.data(first)
        return self.data(np.stack([first, np.zeros(s.size) if second is None else second], axis=1))

    def add_display_format(self, pattern: str) -> None:
        """Declare the format of trace `<t>`, or without that suffix of the selected trace."""

        def trace(call: Call) -> Trace:
            return self.channel(call).trace(call["t"] if "<t>" in pattern else None)

        def choose(call: Call) -> None:
            trace(call).display = call.choice(*RECTANGULAR, *CIRCULAR)

        self.add(pattern, choose)
        self.add(f"{pattern}?", lambda call: trace(call).display)

    def add_transfer_format(self, *, with_length: bool) -> None:
        """Declare `FORMat`, which takes the bits of a number as a length, or as part of a name."""
        names = _FORMATS_WITH_LENGTH if with_length else _FORMATS_BY_NAME

        def choose(call: Call) -> None:
            kind = call.choice("ASCii", "REAL", *([] if with_length else ["REAL32"]))
            bits = {"ASC": 0, "REAL": 32 if with_length else 64, "REAL32": 32}[kind]
            if len(call.arguments) > 1:
                if not with_length:
                    raise ScpiError(-108)
                bits = bits and call.integer(index=1)
            if bits not in names:
                raise ScpiError(-224)
            self.panel["bits"] = bits

        self.add("FORMat[:DATA]", choose)
        self.add("FORMat[:DATA]?", lambda _: names[self.panel["bits"]])

    def add_byte_order(self, preset: str) -> None:
        self.panel.declare("byte order", "FORMat:BORDer", preset, choices=("NORMal", "SWAPped"))

    def add_hold(self, pattern: str) -> None:
        """Declare the choice between sweeping freely, holding, and one sweep."""

        def choose(call: Call) -> None:
            mode = call.choice("CONTinuous", "HOLD", "SINGle")
            self.panel["continuous", call["c"]] = mode == "CONT"
            self.sweeper.initiate(self.channel(call), int(mode == "SING"))

        self.add(pattern, choose)
        self.add(f"{pattern}?", lambda c: "CONT" if self.panel["continuous", c["c"]] else "HOLD")

    def sweep_all(self, _: Call) -> None:
        for channel in self.channels.values():
            self.sweeper.begin(channel)

    def abort(self, _: Call) -> None:
        for channel in self.channels.values():
            self.sweeper.abort(channel)

    def wait(self, _: Call) -> None:
        if (client := self._client) is not None:
            self.sweeper.wait(client.pause)
            self._client = client  # others may have been served meanwhile

    @abstractmethod
    def _add_commands(self) -> None:
        """Declare the maker's commands, starting with `stimulus.add_basics`."""

    @abstractmethod
    def _first_traces(self, channel: int) -> tuple[dict[int, Trace], int | None]:
        """Return a channel's traces after a preset, and the number of the selected one."""

    def _receivers(self, text: str) -> Quantity | None:
        """Read the maker's spelling of a wave or a ratio."""
        return None

    def _channel(self, number: int) -> Channel:
        if number not in self.channels:
            self.channels[number] = Channel(number, *self._first_traces(number))
        return self.channels[number]

    def _preset(self, _: Call | None = None) -> None:
        self.panel.changed.clear()
        self.channels.clear()
        self._channel(1)
        self.panel["continuous", 1] = True

    def _leave_as_a_colleague_would(self) -> None:
        panel, (low, high) = self.panel, self.bench.band
        panel["start", 1], panel["stop", 1] = float(max(low, self.frequency_range[0])), float(high)
        panel["points", 1], panel["averages", 1] = 101, 8
        panel["calibrated", 1] = panel["correction", 1] = True
        self._channel(1).trace().display = "PHAS"
        self.scpi.events |= 1  # "operation complete", from some earlier program

    def _add_common_commands(self) -> None:
        flags = ("calibrated", "correction", "continuous", "extension", "fixture")
        self.panel.preset(dict.fromkeys((*flags, "trigger averages"), False))
        self.panel.preset({"automatic time": True, "averaging mode": "SWE", "output": True})
        self.panel.preset(
            {"bits": 0, "active channel": 1, "table": "[[1000000000.0, 2000000000.0, 21]]"}
        )
        self.answer("*IDN?", self.identity)
        self.answer("*OPT?", '"0"')
        self.answer("*TST?", 0)
        self.answer("SYSTem:VERSion?", "1999.0")
        for pattern in ("*RST", "SYSTem:PRESet"):
            self.add(pattern, self._preset)
        self.add("MMEMory:STORe[:STATe]", self._store)
        self.add("MMEMory:LOAD[:STATe]", self._load)
        self._add_status()

    def _add_status(self) -> None:
        def when_complete(call: Call) -> str:
            self.wait(call)
            return "1"

        def want_completion(_: Call) -> None:
            self._completion_wanted = True

        def clear(_: Call) -> None:
            self._completion_wanted = False
            self.scpi.clear_status()

        self.add("*WAI", self.wait)
        self.add("*OPC?", when_complete)
        self.add("*OPC", want_completion)
        self.add("*CLS", clear)
        self.add("*ESR?", self._read_events)
        self.add("*STB?", self._status_byte)
        self.add("STATus:OPERation:CONDition?", lambda _: self.spell(_MEASURING * self._busy()))
        self.panel.declare("event mask", "*ESE", 0, limits=(0, 255))
        self.panel.declare("request mask", "*SRE", 0, limits=(0, 255))

    def _busy(self) -> bool:
        # Not `any`: each channel must see that it was polled.
        return sum(map(self.sweeper.busy, self.channels.values())) > 0

    def _events(self) -> int:
        if self._completion_wanted and not self._busy():
            self._completion_wanted = False
            self.scpi.events |= 1
        return self.scpi.events

    def _read_events(self, _: Call) -> str:
        events, self.scpi.events = self._events(), 0
        return self.spell(events)

    def _status_byte(self, _: Call) -> str:
        byte = 4 * bool(self.scpi.errors) + 32 * bool(self._events() & self.panel["event mask"])
        return self.spell(byte + 64 * bool(byte & self.panel["request mask"]))

    def _store(self, call: Call) -> None:
        self._files[_file_name(call)] = deepcopy((self.panel.changed, self.channels))

    def _load(self, call: Call) -> None:
        if (stored := self._files.get(_file_name(call))) is None:
            raise ScpiError(-256)
        self.panel.changed, channels = deepcopy(stored)
        self.channels.clear()
        self.channels.update(channels)


def _file_name(call: Call) -> str:
    return call.text(max(len(call.arguments) - 1, 0))
