"""Twins whose traces have names, and are shown only when fed to a window."""

from itertools import count
from typing import ClassVar

from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.channel import Channel, Trace
from vnabench.simulator.analyzers.scpi import ScpiTwin
from vnabench.simulator.scpi import Call, ScpiError

PARAMETER = "CALCulate<c>:PARameter"
WINDOW = "DISPlay[:WINDow<w>]"


class NamedTraceTwin(ScpiTwin):
    first_name: ClassVar[str]
    quote: ClassVar[str] = '"'

    def _first_traces(self, channel: int) -> tuple[dict[int, Trace], int | None]:
        if channel != 1:
            return {}, None
        return {1: Trace("S11", self.quantity("S11"), self.first_name, place=(1, 1))}, 1

    def _add_commands(self) -> None:
        stimulus.add_basics(self)
        self.add(f"{PARAMETER}:SELect", self._select)
        self.add(f"{PARAMETER}:SELect?", lambda call: self._selected_name(self.channel(call)))
        self.add(f"{PARAMETER}:CATalog?", self._catalog)
        self.add(f"{PARAMETER}:DELete[:NAME]", self._delete)
        self.add(f"{PARAMETER}:DELete:ALL", self._delete_all)
        self.add("CALCulate<c>:DATA?", lambda call: self._trace_data(call, self.channel(call)))
        self.add_display_format("CALCulate<c>:FORMat")
        self.add(f"{WINDOW}:TRACe<t>:FEED", self._feed)
        self.add(f"{WINDOW}:TRACe<t>:DELete", self._hide)
        self.add(f"{WINDOW}:CATalog?", self._window_catalog)
        self.panel.declare("window", f"{WINDOW}[:STATe]", True)
        self.panel.declare("output", "OUTPut[:STATe]", True)
        self.accept(f"{WINDOW}[:TRACe<t>]:Y[:SCALe]:AUTO|PDIVision|RLEVel|RPOSition")

    def _quoted(self, entries: list[str]) -> str:
        return self.quote + ",".join(entries).replace(self.quote, self.quote * 2) + self.quote

    def _all_traces(self) -> list[tuple[Channel, int, Trace]]:
        return [(c, *entry) for c in self.channels.values() for entry in c.traces.items()]

    def _create(self, call: Call, parameter: str, name: str = "", number: int = 0) -> int:
        name, others = name or call.text(), self._all_traces()
        taken = {other for _, other, _ in others}
        if number in taken or any(self._same(trace.name, name) for _, _, trace in others):
            raise ScpiError(-221, "Duplicate measurement name")
        number = number or next(free for free in count(1) if free not in taken)
        self.channel(call).traces[number] = Trace(parameter, self.quantity(parameter), name)
        self.disturb(call)
        return number

    def _modify(self, call: Call, trace: Trace, parameter: str) -> None:
        trace.quantity, trace.spelling = self.quantity(parameter), parameter
        self.disturb(call)

    def _same(self, name: str, other: str) -> bool:
        return name == other

    def _find(self, name: str, within: Channel | None = None) -> tuple[Channel, int, Trace]:
        for channel, number, trace in self._all_traces():
            if self._same(trace.name, name) and (within is None or within is channel):
                return channel, number, trace
        raise ScpiError(-224, "Requested measurement not found")

    def _select(self, call: Call) -> None:
        channel, number, _ = self._find(call.text(), self.channel(call))
        channel.selected, self.panel["active channel"] = number, channel.number

    def _selected_name(self, channel: Channel) -> str:
        return self._quoted([] if channel.selected is None else [channel.trace().name])

    def _catalog(self, call: Call) -> str:
        traces = self.channel(call).traces.values()
        return self._quoted([f"{t.name},{t.spelling}" for t in traces] or ["NO CATALOG"])

    def _delete(self, call: Call) -> None:
        channel, number, _ = self._find(call.text(), self.channel(call))
        self._remove(channel, number)

    def _delete_all(self, _: Call) -> None:
        for channel, number, _trace in self._all_traces():
            self._remove(channel, number)

    def _remove(self, channel: Channel, number: int) -> None:
        del channel.traces[number]
        if channel.selected == number:
            channel.selected = None

    def _trace_data(
        self, call: Call, channel: Channel, trace: Trace | None = None, index: int = 0
    ) -> bytes:
        kind, trace = call.choice("SDATa", "FDATa", "RDATa", index=index), trace or channel.trace()
        if kind == "FDAT":
            return self.formatted_data(channel, trace, padded=False)
        return self.complex_data(channel, trace.quantity, raw=kind == "RDAT")

    def _places(self, window: int) -> list[int]:
        places = (trace.place for _, _, trace in self._all_traces() if trace.place)
        return sorted(place for shown_in, place in places if shown_in == window)

    def _feed(self, call: Call) -> None:
        if call["t"] in self._places(call["w"]):
            raise ScpiError(-221, "Duplicate trace number")
        self._find(call.text())[2].place = (call["w"], call["t"])

    def _show(self, trace: Trace, window: int) -> None:
        trace.place = (window, self._next_place(window))

    def _next_place(self, window: int) -> int:
        return max(self._places(window), default=0) + 1

    def _hide(self, call: Call) -> None:
        for _, _, trace in self._all_traces():
            if trace.place == (call["w"], call["t"]):
                trace.place = None

    def _window_catalog(self, call: Call) -> str:
        return self._quoted([str(place) for place in self._places(call["w"])] or ["EMPTY"])
