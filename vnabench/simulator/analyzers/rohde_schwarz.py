"""A simulated Rohde & Schwarz ZNB."""

import re

from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.channel import Channel, Quantity, Trace
from vnabench.simulator.analyzers.named import PARAMETER, WINDOW, NamedTraceTwin
from vnabench.simulator.analyzers.scpi import MOST_CHANNELS
from vnabench.simulator.scpi import Call, ScpiError

_WAVE = r"([AB]\d)(?:D(\d))?"


class RohdeSchwarzTwin(NamedTraceTwin):
    driver = "rohde-schwarz"
    identity = "Rohde-Schwarz,ZNB40-4Port,SIM00004,3.45"
    own_range = (100e3, 40e9)
    power_range = (-60.0, 13.0)
    fewest_points, most_points, most_averages = 1, 100001, 1000
    no_error = '0,"No error"'
    unmeasured = complex("nan+nanj")
    waits_for_trigger = factory_correction = True
    first_name, quote = "Trc1", "'"

    def trigger_source(self, channel: Channel) -> str:
        return str(self.panel["source", channel.number])

    def swept_traces(self, channel: Channel) -> list[Trace]:
        return [*channel.traces.values(), *(Trace("", q) for q in self._group(channel))]

    def _add_commands(self) -> None:
        super()._add_commands()
        stimulus.add_coupled_power(self)
        stimulus.add_sweep_time(self)
        self.add_transfer_format(with_length=True)
        self.add_byte_order("SWAP")
        self._add_triggering()
        self._add_traces()
        self._add_correction()
        self.add("OUTPut<c>[:STATe]", self._switch_output)
        self.add("OUTPut<c>[:STATe]?", lambda _: self.spell(self.panel["output"]))
        self.accept("DISPlay:LAYout", "DISPlay:LAYout:GRID")
        self.panel.declare("active channel", "INSTrument:NSELect", 1, limits=(1, MOST_CHANNELS))
        self.panel.declare("screen", "SYSTem:DISPlay:UPDate", "OFF")
        self.panel.declare("channel", "CONFigure:CHANnel<c>[:STATe]", True)
        self.add("CONFigure:CHANnel<c>:CATalog?", self._channel_catalog)
        self.add("SYSTem:ERRor:ALL?", self._all_errors)
        self.answer("INSTrument:PORT:COUNt?", self.bench.ports)

    def disturb(self, call: Call) -> None:
        super().disturb(call)
        if self.leaves_calibrated_band(self.channel(call)):
            self.panel["correction", call["c"]] = False

    def _switch_output(self, call: Call) -> None:
        self.panel["output"] = call.boolean()

    def _add_correction(self) -> None:
        node = "[SENSe<c>]:CORRection"

        def label(call: Call) -> str:
            if not self.panel["correction", call["c"]]:
                return "'CAL OFF'" if self.panel["calibrated", call["c"]] else "''"
            return "'CAI'" if self.interpolates(self.channel(call)) else "'CAL'"

        def setting(call: Call) -> str:
            if call.choice("TYPE", "PORTs") == "TYPE":
                return {"full": "TOSM", "one-path": "OPTP"}.get(self.calibration_kind, "FOP")
            return ",".join(map(str, self.calibrated_ports))

        def matrix(call: Call) -> bytes:
            call.choice("SDATa")
            quantities = [self.quantity(name) for name in entries()]
            return self.data(self.sweeper.read(self.channel(call), quantities).T)

        def entries() -> list[str]:
            ports = range(1, (self.bench.ports if self.calibration_kind == "full" else 1) + 1)
            return [f"S{i}{j}" for i in ports for j in ports]

        self.add(f"{node}:SSTate?", label)
        self.add(f"{node}:DATA:PARameter?", setting)
        self.add("CALCulate<c>:DATA:CALL?", matrix)
        self.add("CALCulate<c>:DATA:CALL:CATalog?", lambda _: self._quoted(entries()))
        self.answer("[SENSe<c>]:PORT<p>:ZREFerence?", "50,0")
        for name, header in (
            ("offset", f"{node}:OFFSet<p>:STATe"),
            ("de-embedding", "CALCulate<c>:TRANsform:VNETworks:SENDed:DEEMbedding<p>:STATe"),
            ("embedding", "CALCulate<c>:TRANsform:VNETworks:SENDed:EMBedding<p>:STATe"),
        ):
            self.panel.declare(name, header, False)

    def _add_triggering(self) -> None:
        declare = self.panel.declare
        sources = ("IMMediate", "EXTernal", "MANual", "MULTiple")
        modes = ("AUTO", "FLATten", "REDuce", "MOVing")
        declare("source", "TRIGger<c>[:SEQuence]:SOURce", "IMM", choices=sources)
        declare("continuous", "INITiate<c>:CONTinuous", False)
        declare("sweeps", "[SENSe<c>]:SWEep:COUNt", 1, limits=(1, 100000))
        declare("averaging mode", "[SENSe<c>]:AVERage:MODE", "AUTO", choices=modes)
        declare("scope", "INITiate<c>[:IMMediate]:SCOPe", "SING", choices=("ALL", "SINGle"))
        self.add("INITiate:CONTinuous:ALL", self._all_continuous)
        self.add("INITiate<c>[:IMMediate][:DUMMy|ALL]", self._initiate)

    def _add_traces(self) -> None:
        def define(call: Call) -> None:
            for channel, number, trace in self._all_traces():
                if self._same(trace.name, call.text()):  # the name is taken over
                    self._remove(channel, number)
            self.channel(call).selected = self._create(call, call.text(1).upper())

        def measure(call: Call) -> None:
            self._modify(call, self._find(call.text())[2], call.text(1).upper())

        def define_group(call: Call) -> None:
            ports = "".join(str(call.integer(index=n)) for n in range(len(call.arguments) or 1))
            for port in ports:
                self.quantity(f"S{port}{port}")
            self.panel["group", call["c"]] = ports

        def group_data(call: Call) -> bytes:
            call.choice("SDATa")
            if not (group := self._group(self.channel(call))):
                raise ScpiError(-221)
            return self.data(self.sweeper.read(self.channel(call), group).T)

        def named_data(call: Call) -> bytes:
            channel, _, trace = self._find(call.text())
            return self._trace_data(call, channel, trace, index=1)

        self.panel.preset({"group": ""})
        self.add(f"{PARAMETER}:SDEFine", define)
        self.add(f"{PARAMETER}:MEASure", measure)
        self.add(f"{PARAMETER}:MEASure?", lambda c: f"'{self._find(c.text())[2].spelling}'")
        self.add(f"{PARAMETER}:DEFine:SGRoup", define_group)
        self.add("CALCulate<c>:DATA:SGRoup?", group_data)
        self.add("CALCulate<c>:DATA:TRACe?", named_data)
        self.add("CALCulate<c>:DATA:STIMulus?", self.axis)
        self.add(f"{WINDOW}:TRACe<t>:EFEed", lambda c: self._show(self._find(c.text())[2], c["w"]))

    def _receivers(self, text: str) -> Quantity | None:
        match = re.fullmatch(rf"{_WAVE}(?:/{_WAVE})?", text.upper())
        if match is None or len({match[2], match[4]} - {None}) > 1:
            return None
        source = match[2] or match[4] or (match[3] or match[1])[1]
        return Quantity(match[1].lower(), match[3] and match[3].lower(), int(source))

    def _same(self, name: str, other: str) -> bool:
        return name.upper() == other.upper()

    def _catalog(self, call: Call) -> str:
        return super()._catalog(call).upper().replace("NO CATALOG", "")

    def _trace_data(
        self, call: Call, channel: Channel, trace: Trace | None = None, index: int = 0
    ) -> bytes:
        kind = call.choice("SDATa", "FDATa", "NCData", "UCData", index=index)
        if kind in ("SDAT", "FDAT"):
            return super()._trace_data(call, channel, trace, index)
        quantity = (trace or channel.trace()).quantity
        if kind == "UCD" and quantity.scattering:
            raise ScpiError(-221, "Settings conflict; UCData needs a wave or a ratio")
        return self.complex_data(channel, quantity, raw=True)

    def _group(self, channel: Channel) -> list[Quantity]:
        ports = self.panel["group", channel.number]
        return [self.quantity(f"S{i}{j}") for i in ports for j in ports]

    def _initiate(self, call: Call) -> None:
        if self.panel["continuous", call["c"]]:
            raise ScpiError(-213)
        own, everyone = self.channel(call), self.panel["scope", call["c"]] == "ALL"
        for channel in self.channels.values() if everyone else [own]:
            self.sweeper.initiate(channel, self.panel["sweeps", channel.number])

    def _all_continuous(self, call: Call) -> None:
        for number in self.channels:
            self.panel["continuous", number] = call.boolean()

    def _channel_catalog(self, _: Call) -> str:
        return self._quoted([f"{n},Ch{n}" for n, c in sorted(self.channels.items()) if c.traces])

    def _all_errors(self, _: Call) -> str:
        return ",".join([self.scpi.next_error() for _ in range(len(self.scpi.errors) or 1)])


class ZvaTwin(RohdeSchwarzTwin):
    """It has no UCData, and a switch for the factory's calibration, which ratios never get."""

    identity = "Rohde&Schwarz,ZVA40-4Port,SIM00009,3.90"

    def applies_factory_correction(self, channel: Channel) -> bool:
        return bool(self.panel["factory correction", channel.number])

    def _add_commands(self) -> None:
        super()._add_commands()
        self.panel.declare("factory correction", "[SENSe<c>]:CORRection:FACTory[:STATe]", True)

    def _trace_data(
        self, call: Call, channel: Channel, trace: Trace | None = None, index: int = 0
    ) -> bytes:
        call.choice("SDATa", "FDATa", index=index)
        return super()._trace_data(call, channel, trace, index)
