"""Triggering, sweeping and averaging in a SCPI twin.

On a bench that is not in real time, a sweep is over as soon as a client waits for it in the right
way. One that reads without waiting gets the old data, as it would from an instrument.
"""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real
from vnabench.simulator.analyzers.base import AnalyzerTwin, old_data
from vnabench.simulator.analyzers.channel import Channel, Quantity, Readings, RunningSweep, Trace
from vnabench.simulator.analyzers.panel import Panel
from vnabench.simulator.scpi import ScpiError

_INTERNAL = ("IMM", "INT", "AUTO")
_SETTLING = 20e-6
_OVERLOAD = 9.9e37
_FACTORY_TRACKING = 1.15
_EXTENSION = 150e-12
# A wait looks up this often, to notice that another client has aborted the sweep.
_LONGEST_PAUSE = 0.05


@dataclass(eq=False, kw_only=True)
class Sweeper:
    """Sweeps the `channels` as the `panel` says. The maker's ways are as `ScpiTwin` names them."""

    twin: AnalyzerTwin
    panel: Panel
    channels: dict[int, Channel]
    report: Callable[[ScpiError], None]
    trigger_source: Callable[[Channel], str]
    swept_traces: Callable[[Channel], list[Trace]]
    unmeasured: complex | None
    factory_correction: Callable[[Channel], bool]
    waits_for_trigger: bool
    #: Faults of the link that have struck, and have yet to show.
    looming: set[str] = field(default_factory=set)

    def frequencies(self, channel: Channel) -> Real:
        start, stop, points, kind = (
            self.panel[name, channel.number] for name in ("start", "stop", "points", "type")
        )
        if kind == "SEGM" and (rows := self.table(channel)):
            return np.concatenate([np.linspace(row[0], row[1], round(row[2])) for row in rows])
        if kind in ("CW", "POW"):
            return np.full(points, (start + stop) / 2)
        return np.asarray((np.geomspace if kind == "LOG" else np.linspace)(start, stop, points))

    def table(self, channel: Channel) -> list[list[float]]:
        """Return the segment table: start, stop, points, and whatever else the maker keeps."""
        rows: list[list[float]] = json.loads(self.panel["table", channel.number])
        return rows

    def pass_seconds(self, channel: Channel) -> float:
        """Return the time of one pass with one port driving."""
        panel, c = self.panel, channel.number
        least = self.frequencies(channel).size * (1 / panel["bandwidth", c] + _SETTLING)
        return float(least if panel["automatic time", c] else max(least, panel["time", c]))

    def averages(self, channel: Channel, mode: str) -> int:
        """Return the averaging count if averaging is on by "POIN" or by "SWE"; otherwise 1."""
        panel, c = self.panel, channel.number
        by_point = panel["averaging mode", c] == "POIN"
        return panel["averages", c] if panel["averaging", c] and by_point == (mode == "POIN") else 1

    def disturb(self, channel: Channel) -> None:
        """A setting has changed: the sweep under way and the average are lost."""
        channel.sweep, channel.averaged, channel.since = None, 0, time.monotonic()
        channel.swept_freely = False
        if self.unmeasured is not None:
            channel.memory = None

    def abort(self, channel: Channel) -> None:
        channel.sweep, channel.armed = None, 0

    def initiate(self, channel: Channel, passes: int = 1) -> None:
        """Arm a channel; with an internal trigger source it starts at once."""
        channel.sweep, channel.armed = None, passes
        self.advance()

    def trigger(self, channels: list[Channel], awaited: bool) -> None:
        """Start those of the channels that wait for a trigger."""
        ready = [
            channel
            for channel in channels
            if (channel.armed or self.panel["continuous", channel.number]) and not channel.sweep
        ]
        if not ready:
            raise ScpiError(-211)
        for channel in ready:
            self.begin(channel, channel.armed or 1, awaited)

    def begin(self, channel: Channel, passes: int = 1, awaited: bool = True) -> None:
        twin = self.twin
        if self.panel["trigger averages"]:
            passes = max(passes, self.averages(channel, "SWE"))
        faults, sources = twin.next_faults(), self._sources(channel)
        twin.driven.update(sources)
        per_point = self.averages(channel, "POIN")
        seconds = self.pass_seconds(channel) * len(sources) * passes * per_point
        twin.busy_seconds += seconds
        due = time.monotonic() + seconds
        readings = self._read_bench(channel, min(passes, self.averages(channel, "SWE")) * per_point)
        if "error" in faults:
            self.report(ScpiError(-240, "Hardware error; phase lock lost"))
            readings = None
        if "overload" in faults and readings is not None:
            readings.b[len(readings.b) // 2] = _OVERLOAD
            if readings.corrected is not None:
                readings.corrected[len(readings.b) // 2] = _OVERLOAD
        self.looming = faults & {"drop", "late", "cut-block"}
        channel.armed, channel.swept_freely = 0, False
        channel.sweep = RunningSweep(readings, sources, passes, due, awaited)

    def advance(self) -> None:
        """Let time pass: end the sweeps that are due, and start those that need no trigger."""
        now = time.monotonic()
        for channel in self.channels.values():
            self._note_free_sweeps(channel, now)
            if channel.sweep and channel.sweep.due <= now:
                self._finish(channel)
            if channel.armed and self._internal(channel):
                self.begin(channel, channel.armed)

    def busy(self, channel: Channel) -> bool:
        """Answer a client that polls. Out of real time, its second look finds the sweep over."""
        if channel.sweep and not self.twin.bench.realtime:
            if channel.sweep.polled:
                self._finish(channel)
            else:
                channel.sweep.polled = True
        return channel.sweep is not None

    def wait(self, pause: Callable[[float], None]) -> None:
        """Hold a client until the sweeps that `*OPC?` covers are over, for ever if need be."""
        for channel in list(self.channels.values()):
            while channel.armed and self.waits_for_trigger:
                pause(_LONGEST_PAUSE)
            while (sweep := channel.sweep) and sweep.awaited:
                left = sweep.due - time.monotonic()
                if self.twin.bench.realtime and left > 0:
                    pause(min(left, _LONGEST_PAUSE))
                else:
                    self._finish(channel)

    def read(self, channel: Channel, quantities: list[Quantity], raw: bool = False) -> Complex:
        """Return columns of what the channel holds, or has just swept if it runs free."""
        self._catch_up(channel)
        memory = self._memory(channel)
        return np.stack([self._value(channel, memory, q, raw) for q in quantities], axis=1)

    def _value(self, channel: Channel, memory: Readings, quantity: Quantity, raw: bool) -> Complex:
        if not quantity.scattering:
            # A ratio over an overloaded wave is marked too, and is not nearly zero.
            overloaded = (np.abs(memory.b) > np.sqrt(_OVERLOAD)).any(axis=(1, 2))
            return np.where(overloaded, _OVERLOAD, memory.value(quantity))
        if raw or not self.panel["correction", channel.number]:
            if self.factory_correction(channel):
                memory = Readings(memory.a, memory.b * _FACTORY_TRACKING)
            if raw:
                return memory.value(quantity)
        else:
            if memory.corrected is None:  # switched on since the sweep
                memory.corrected = (self._read_bench(channel, 1) or memory).corrected
            memory = Readings(memory.a, memory.b if memory.corrected is None else memory.corrected)
        value = memory.value(quantity)
        shifts = self.panel["extension", channel.number] + self.panel["fixture", channel.number]
        if not shifts:
            return value
        f = self.frequencies(channel)
        return np.asarray(value * np.exp(2j * np.pi * f * _EXTENSION * shifts))

    def _runs_free(self, channel: Channel) -> bool:
        continuous = self.panel["continuous", channel.number]
        return continuous and self._internal(channel) and not channel.sweep

    def _note_free_sweeps(self, channel: Channel, now: float) -> None:
        if not self._runs_free(channel):
            channel.since = now
        elif channel.since is not None and not channel.swept_freely:
            seconds = self.pass_seconds(channel) * len(self._sources(channel))
            channel.swept_freely = now >= channel.since + seconds

    def _catch_up(self, channel: Channel) -> None:
        at_once = channel.since is None or not self.twin.bench.realtime
        if not (channel.swept_freely or (at_once and self._runs_free(channel))):
            return
        channel.swept_freely = False
        averages = self.averages(channel, "SWE") * self.averages(channel, "POIN")
        if readings := self._read_bench(channel, averages):
            self._memory(channel).take_in(readings, self._sources(channel), 1)
            channel.averaged = self.averages(channel, "SWE")

    def _finish(self, channel: Channel) -> None:
        sweep, channel.sweep = channel.sweep, None
        if sweep and sweep.readings:
            channel.averaged = min(channel.averaged + sweep.passes, self.averages(channel, "SWE"))
            weight = min(sweep.passes / channel.averaged, 1)
            self._memory(channel).take_in(sweep.readings, sweep.sources, weight)

    def _memory(self, channel: Channel) -> Readings:
        points, blank = self.frequencies(channel).size, self.unmeasured
        if channel.memory is None or len(channel.memory.b) != points:
            old = old_data(points, self.twin.bench.ports)
            old = old if blank is None else np.full_like(old, blank)
            channel.memory = Readings(np.ones_like(old), old, old)
        return channel.memory

    def _read_bench(self, channel: Channel, averages: int) -> Readings | None:
        bench, f = self.twin.bench, self.frequencies(channel)
        port_1 = ("power", channel.number, 1)
        bench.power = self.panel[port_1 if port_1 in self.panel.changed else port_1[:2]]
        try:
            readings = Readings(*bench.waves(f, averages))
            if self.panel["correction", channel.number]:
                readings.corrected = self.twin.corrected(f, averages)
        except InputError as error:
            cause = str(error).encode("ascii", "replace").decode().replace('"', "'")
            self.report(ScpiError(-221, f"Settings conflict; {cause}"))
            return None
        if not self.panel["output"]:
            noise = old_data(f.size, bench.ports)
            return Readings(np.ones_like(noise), noise, noise)
        return readings

    def _sources(self, channel: Channel) -> list[int]:
        """A port drives only if a trace needs it, or a full calibration does."""
        if self.panel["correction", channel.number] and self.twin.calibration_kind == "full":
            return list(range(1, self.twin.bench.ports + 1))
        return sorted({trace.quantity.source for trace in self.swept_traces(channel)})

    def _internal(self, channel: Channel) -> bool:
        return self.trigger_source(channel) in _INTERNAL
