"""Twins whose traces sit in numbered places, and whose sweeps are armed and then triggered."""

from typing import ClassVar

from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.channel import Channel, Trace
from vnabench.simulator.analyzers.scpi import MOST_CHANNELS, ScpiTwin
from vnabench.simulator.scpi import Call, ScpiError

PARAMETER = "CALCulate<c>:PARameter<t>"
TRIGGER = "TRIGger[:SEQuence]"
WINDOW = "DISPlay:WINDow<c>"


class NumberedTraceTwin(ScpiTwin):
    most_traces: ClassVar[int] = 16
    first_count: ClassVar[int] = 1

    def swept_traces(self, channel: Channel) -> list[Trace]:
        return [trace for number, trace in channel.traces.items() if self._shown(channel, number)]

    def _shown(self, channel: Channel, number: int) -> bool:
        return bool(number <= self.panel["count", channel.number])

    def _first_traces(self, channel: int) -> tuple[dict[int, Trace], int | None]:
        cycle = ("S11", "S21", "S12", "S22") if self.bench.ports > 1 else ("S11",)
        names = [cycle[index % len(cycle)] for index in range(self.most_traces)]
        return {n: Trace(name, self.quantity(name)) for n, name in enumerate(names, start=1)}, 1

    def _add_commands(self) -> None:
        stimulus.add_basics(self)
        self.panel.declare(
            "count",
            "CALCulate<c>:PARameter:COUNt",
            self.first_count,
            limits=(1, self.most_traces),
            after=self._keep_selection_on_screen,
        )
        self.add(f"{PARAMETER}:DEFine", self._define)
        self.add(f"{PARAMETER}:DEFine?", lambda call: self.numbered(call).spelling)
        self.add(f"{PARAMETER}:SELect", self._select)
        self.add("[SENSe<c>]:FREQuency:DATA?", self.axis)
        self._add_trace_data("CALCulate<c>[:SELected]")
        self.add(f"{WINDOW}:ACTivate", self._activate)
        self.accept(f"{WINDOW}:TRACe<t>:Y[:SCALe]:AUTO|PDIVision|RLEVel|RPOSition")

    def _add_trace_data(self, node: str) -> None:
        """Declare the data and format of trace `<t>`, or without it of the selected trace."""

        def trace(call: Call) -> Trace:
            return self.numbered(call) if "<t>" in node else self.channel(call).trace()

        self.add(
            f"{node}:DATA:SDATa?", lambda c: self.complex_data(self.channel(c), trace(c).quantity)
        )
        self.add(
            f"{node}:DATA:FDATa?", lambda c: self.formatted_data(self.channel(c), trace(c), True)
        )
        self.add_display_format(f"{node}:FORMat")

    def numbered(self, call: Call) -> Trace:
        if not 1 <= call["t"] <= self.most_traces:
            raise ScpiError(-114)
        return super().numbered(call)

    def _define(self, call: Call) -> None:
        trace, spelling = self.numbered(call), ",".join([call.text(), *call.arguments[1:]]).upper()
        trace.quantity, trace.spelling = self.quantity(spelling), spelling
        self.disturb(call)

    def _select(self, call: Call) -> None:
        self.numbered(call)
        if not self._shown(self.channel(call), call["t"]):
            raise ScpiError(-221, "Settings conflict; the trace is not displayed")
        self.channel(call).selected = call["t"]

    def _selection(self, call: Call) -> str:
        return self.spell(self.channel(call).selected or 1)

    def _keep_selection_on_screen(self, call: Call) -> None:
        channel = self.channel(call)
        channel.selected = min(channel.selected or 1, self.panel["count", channel.number])

    def _activate(self, call: Call) -> None:
        self.panel["active channel"] = call["c"]


class BusTriggeredTwin(NumberedTraceTwin):
    """The ENA's way, which other makers follow. `*OPC?` waits after `TRIG:SING`, not `*TRG`."""

    def _add_commands(self) -> None:
        super()._add_commands()
        declare, sources = self.panel.declare, ("INTernal", "EXTernal", "MANual", "BUS")
        declare("source", f"{TRIGGER}:SOURce", "INT", choices=sources)
        declare("scope", f"{TRIGGER}:SCOPe", "ALL", choices=("ALL", "ACTive"))
        declare("trigger averages", f"{TRIGGER}:AVERage", False)
        declare("trigger points", f"{TRIGGER}:POINt", False)
        declare("continuous", "INITiate<c>:CONTinuous", False, after=self.channel)
        declare("output", "OUTPut[:STATe]", True)
        self.add("INITiate<c>[:IMMediate]", self._initiate)
        self.add(f"{TRIGGER}:SINGle", lambda _: self._trigger(awaited=True))
        self.add(f"{TRIGGER}[:IMMediate]", lambda _: self._trigger(awaited=False))
        self.add("*TRG", self._bus_trigger)
        self.add("ABORt", self.abort)
        self.add("[SENSe<c>]:DATA:RAWData?", lambda call: self._channel_data(call, raw=True))
        self.add("[SENSe<c>]:DATA:CORRdata?", lambda call: self._channel_data(call, raw=False))
        self.add("CALCulate<c>[:SELected]:DATA:XAXis?", self.axis)
        self._add_trace_data("CALCulate<c>:TRACe<t>")
        self._add_service()

    def _add_service(self) -> None:
        self.answer("SERVice:PORT:COUNt?", self.bench.ports)
        self.answer("SERVice:SWEep:POINts?", self.most_points)
        self.answer("SERVice:SWEep:FREQuency|FREQency:MINimum?", self.frequency_range[0])
        self.answer("SERVice:SWEep:FREQuency|FREQency:MAXimum?", self.frequency_range[1])
        self.answer("SERVice:CHANnel:COUNt?", MOST_CHANNELS)
        self.answer("SERVice:CHANnel:TRACe:COUNt?", self.most_traces)
        self.add("SERVice:CHANnel<c>:TRACe:ACTive?", self._selection)
        self.add("SERVice:CHANnel:ACTive?", lambda _: self.spell(self.panel["active channel"]))

    def _initiate(self, call: Call) -> None:
        if self.panel["continuous", call["c"]]:
            raise ScpiError(-213)
        self.sweeper.initiate(self.channel(call))

    def _trigger(self, awaited: bool) -> None:
        everyone, active = self.panel["scope"] == "ALL", self.panel["active channel"]
        chosen = [channel for n, channel in self.channels.items() if everyone or n == active]
        self.sweeper.trigger(chosen, awaited)

    def _bus_trigger(self, _: Call) -> None:
        if self.panel["source"] != "BUS":
            raise ScpiError(-211)
        self._trigger(awaited=False)

    def _channel_data(self, call: Call, raw: bool) -> bytes:
        return self.complex_data(self.channel(call), self.quantity(call.text()), raw)
