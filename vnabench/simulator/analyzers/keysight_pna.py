"""A simulated Keysight PNA."""

import json
import re

import numpy as np

from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.channel import Channel, Quantity, Trace, formatted
from vnabench.simulator.analyzers.named import PARAMETER, WINDOW, NamedTraceTwin
from vnabench.simulator.scpi import Call, ScpiError

_MEASURE = "CALCulate<c>:MEASure<t>"
_SWEEP = "[SENSe<c>]:SWEep"
_WAVE = r"[ab]\d|R\d|[A-D]"
_SNP_DISPLAYS = {"RI": "POL", "DB": "PLOG", "MA": "PLIN", "AUTO": "PLIN"}


class PnaTwin(NamedTraceTwin):
    driver = "keysight-pna"
    identity = "Keysight Technologies,N5227B,SIM00001,A.13.95.09"
    own_range = (10e6, 67e9)
    power_range = (-90.0, 13.0)
    fewest_points, most_points, most_averages = 1, 100001, 65536
    signed = waits_for_trigger = True
    first_name = "CH1_S11_1"

    def _add_commands(self) -> None:
        super()._add_commands()
        stimulus.add_coupled_power(self)
        stimulus.add_sweep_time(self)
        stimulus.add_offsets(self)
        self.add_transfer_format(with_length=True)
        self.add_byte_order("NORM")
        self._add_triggering()
        self._add_measurements()
        self._add_data()
        self._add_system()
        self._add_correction()
        self._add_table()

    def disturb(self, call: Call) -> None:
        super().disturb(call)
        channel = self.channel(call)
        forbidden = self.interpolates(channel) and not self.panel["interpolation", call["c"]]
        if forbidden or self.leaves_calibrated_band(channel):
            self.panel["correction", call["c"]] = False

    def _add_correction(self) -> None:
        panel, node = self.panel, "[SENSe<c>]:CORRection"

        def switch(call: Call) -> None:
            self.channel(call).trace()  # one must be selected
            if call.boolean() and not panel["calibrated", call["c"]]:
                raise ScpiError(-221, "Settings conflict; the channel has no calibration")
            panel["correction", call["c"]] = call.boolean()

        def retype(call: Call) -> None:
            kind = call.choice("LINear", "LOGarithmic", "POWer", "CW", "SEGMent")
            if kind != panel["type", call["c"]]:
                panel["type", call["c"]], panel["correction", call["c"]] = kind, False
            self.disturb(call)

        def name(call: Call) -> str:
            channel, ports = self.channel(call), self.calibrated_ports
            names = {
                "full": f"Full {len(ports)} Port({','.join(map(str, ports))})",
                "one-path": f"Enh Resp({ports[-1]},{ports[0]})",
                "one-port": f"Full 1 Port({ports[0]})",
            }
            return self._quoted(
                [names[self.calibration_kind]] * self.covers(channel, channel.trace())
            )

        def indicator(call: Call) -> str:
            if not self.covers(channel := self.channel(call), channel.trace()):
                return "NONE"
            return "INT" if self.interpolates(channel) else "MAST"

        self.add(f"{node}[:STATe]", switch)
        self.add(f"{_SWEEP}:TYPE", retype)
        self.add("CALCulate<c>:CORRection:TYPE?", name)
        self.add("CALCulate<c>:CORRection:INDicator?", indicator)
        panel.declare("equation", "CALCulate<c>:EQUation[:STATe]", False)
        panel.declare("interpolation", f"{node}:INTerpolate[:STATe]", True)
        panel.declare("impedance", f"{node}:IMPedance:INPut:MAGNitude", 50.0)

    def _add_table(self) -> None:
        """A line reads as on, points, start, stop, bandwidth, dwell, and a power for each port."""
        node, usual = "[SENSe<c>]:SEGMent", [35e3, 0.0, 0.0]

        def write(call: Call) -> None:
            call.choice("SSTOP")
            count, given = call.integer(index=1), len(call.arguments) - 2
            if self.panel["bits"] or count < 1 or given % count or not 4 <= given // count <= 7:
                raise ScpiError(-224)
            lines = np.reshape([call.number(index=n + 2) for n in range(given)], (count, -1))
            rows = [[x[2], x[3], round(x[1]), *x[4:], *usual[len(x) - 4 :]] for x in lines.tolist()]
            self.panel["table", call["c"]] = json.dumps(
                [x[:3] if x[3:] == usual else x for x in rows]
            )
            self.disturb(call)

        def read(call: Call) -> bytes:
            rows = ([*x, *usual][:6] for x in self.sweeper.table(self.channel(call)))
            lines = [[1, x[2], *x[:2], *x[3:5], *x[5:] * self.bench.ports] for x in rows]
            return self.numbers(np.ravel(lines))

        self.add(f"{node}:LIST", write)
        self.add(f"{node}:LIST?", read)
        self.add(f"{node}:COUNt?", lambda c: self.spell(len(self.sweeper.table(self.channel(c)))))
        for header in ("BWIDth", "POWer", "SWEep:TIME"):
            self.panel.declare(f"{header} by segment", f"{node}:{header}:CONTrol", False)

    def _add_triggering(self) -> None:
        declare = self.panel.declare
        sources, modes = ("IMMediate", "EXTernal", "MANual"), ("POINt", "SWEep")
        declare("source", "TRIGger[:SEQuence]:SOURce", "IMM", choices=sources)
        declare("scope", "TRIGger[:SEQuence]:SCOPe", "ALL", choices=("ALL", "CURRent", "ACTive"))
        declare("continuous", "INITiate<c>:CONTinuous", False)
        declare("group", f"{_SWEEP}:GROups:COUNt", 1, limits=(1, 2_000_000))
        declare("averaging mode", "[SENSe<c>]:AVERage:MODE", "SWE", choices=modes)
        declare("generation", f"{_SWEEP}:GENeration", "ANAL", choices=("ANALog", "STEPped"))
        self.add(f"{_SWEEP}:MODE", self._set_mode)
        self.add(f"{_SWEEP}:MODE?", self._mode)
        self.add("INITiate<c>[:IMMediate]", self._initiate)
        self.add("ABORt", self.abort)

    def _add_measurements(self) -> None:
        def define(call: Call) -> None:
            self._create(call, self._parameter(call, 1))

        def define_by_number(call: Call) -> None:
            parameter = call.text().partition(":")[0]
            self._create(call, parameter, f"CH{call['c']}_{parameter}_{call['t']}", call["t"])

        def modify(call: Call) -> None:
            self._modify(call, self.channel(call).trace(), self._parameter(call, 0))

        def select_by_number(call: Call) -> None:
            self.channel(call).trace(call.integer())
            self.channel(call).selected = call.integer()
            self.panel["active channel"] = call["c"]

        def catalog(call: Call) -> str:
            traces = self.channel(call).traces.values()
            pairs = [f"{trace.name},{trace.spelling.replace(',', '_')}" for trace in traces]
            return self._quoted(pairs or ["NO CATALOG"])

        def delete_by_number(call: Call) -> None:
            self.numbered(call)
            self._remove(self.channel(call), call["t"])

        self.add(f"{PARAMETER}[:DEFine][:EXTended]", define)
        self.add(f"{PARAMETER}:MODify[:EXTended]", modify)
        self.add(f"{PARAMETER}:CATalog:EXTended?", catalog)
        self.add(f"{PARAMETER}:COUNt?", lambda call: self.spell(len(self.channel(call).traces)))
        self.add(f"{PARAMETER}:MNUMber[:SELect]", select_by_number)
        self.add(
            f"{PARAMETER}:MNUMber[:SELect]?",
            lambda call: self.spell(self.channel(call).selected or 0),
        )
        self.add(f"{_MEASURE}:DEFine", define_by_number)
        self.add(f"{_MEASURE}:DELete", delete_by_number)
        self.add(
            "DISPlay:MEASure<t>:FEED",
            lambda call: self._show(self._find_number(call["t"]), call.integer()),
        )
        self.add(f"{_MEASURE}:PARameter", lambda c: self._modify(c, self.numbered(c), c.text()))
        self.add(f"{_MEASURE}:PARameter?", lambda c: self._quoted([self.numbered(c).spelling]))
        self.add_display_format(f"{_MEASURE}:FORMat")
        self.panel.declare("correction", "CALCulate<c>:CORRection[:STATe]", False)

    def _add_data(self) -> None:
        def sdata(call: Call) -> bytes:
            return self.complex_data(self.channel(call), self.numbered(call).quantity)

        def fdata(call: Call) -> bytes:
            return self.formatted_data(self.channel(call), self.numbered(call), padded=False)

        for pattern in ("[SENSe<c>]:X", "CALCulate<c>[:MEASure<t>]:X"):
            self.add(f"{pattern}[:VALues]?", self.axis)
        self.answer(f"{_MEASURE}:X:AXIS:UNIT?", "FREQ")
        self.add(f"{_MEASURE}:DATA:SDATa?", sdata)
        self.add(f"{_MEASURE}:DATA:FDATa?", fdata)
        self.add("CALCulate<c>[:MEASure<t>]:DATA:SNP:PORTs?", self._snp_by_ports)
        self.add("CALCulate<c>[:MEASure<t>]:DATA:SNP?", self._snp_by_count)
        self.panel.declare(
            "snp", "MMEMory:STORe:TRACe:FORMat:SNP", "AUTO", choices=tuple(_SNP_DISPLAYS)
        )

    def _add_system(self) -> None:
        def measurements(call: Call) -> str:
            wanted = call.integer() if call.arguments else None
            numbers = [n for c, n, _ in self._all_traces() if wanted in (None, c.number)]
            return self._quoted([str(number) for number in numbers])

        def channels(_: Call) -> str:
            return self._quoted([str(n) for n, c in sorted(self.channels.items()) if c.traces])

        def blank_preset(call: Call) -> None:
            self._preset()
            self._delete_all(call)

        def delete_channel(call: Call) -> None:
            self.channels.pop(call.integer(), None)

        self.add("SYSTem:ACTive:CHANnel?", lambda _: self.spell(self.panel["active channel"]))
        self.add(
            "SYSTem:ACTive:MEASurement?",
            lambda _: self._selected_name(self._channel(self.panel["active channel"])),
        )
        self.add("SYSTem:MEASurement:CATalog?", measurements)
        self.add("SYSTem:CHANnels:CATalog?", channels)
        self.add("SYSTem:CHANnels:DELete", delete_channel)
        self.add("SYSTem:FPReset", blank_preset)
        self.add(f"{WINDOW}:TRACe:NEXT?", lambda call: self.spell(self._next_place(call["w"])))
        self.answer("SYSTem:CAPability:HARDware:PORTs[:INTernal]:COUNt?", self.bench.ports)
        self.answer("SYSTem:CAPability:FREQuency:MINimum?", self.frequency_range[0])
        self.answer("SYSTem:CAPability:FREQuency:MAXimum?", self.frequency_range[1])
        self.panel.declare("screen", "DISPlay:ENABle|VISible|UPDate[:STATe]", True)
        self.panel.declare("beeper", "SYSTem:BEEPer:STATe", True)

    def _receivers(self, text: str) -> Quantity | None:
        match = re.fullmatch(rf"({_WAVE})(?:/?({_WAVE}))?[,_](\d)", text)
        return match and Quantity(_wave(match[1]), match[2] and _wave(match[2]), int(match[3]))

    def _parameter(self, call: Call, index: int) -> str:
        """Read a parameter; the older commands give a receiver's source port as an argument."""
        text = call.text(index)
        if text.upper().startswith("S"):
            return text.upper()
        return ",".join([text, *call.arguments[index + 1 :]])

    def _find_number(self, number: int) -> Trace:
        for _, other, trace in self._all_traces():
            if other == number:
                return trace
        raise ScpiError(-224)

    def _set_mode(self, call: Call) -> None:
        mode, channel = call.choice("HOLD", "CONTinuous", "GROups", "SINGle"), self.channel(call)
        self.panel["continuous", channel.number] = mode == "CONT"
        self.sweeper.abort(channel)
        if mode in ("SING", "GRO"):
            passes = self.panel["group", channel.number] if mode == "GRO" else 1
            self.sweeper.initiate(channel, passes)

    def _mode(self, call: Call) -> str:
        channel = self.channel(call)
        if self.panel["continuous", channel.number]:
            return "CONT"
        if not (self.sweeper.busy(channel) or channel.armed):
            return "HOLD"
        return "GRO" if (channel.sweep.passes if channel.sweep else channel.armed) > 1 else "SING"

    def _initiate(self, call: Call) -> None:
        channel, source = self.channel(call), self.panel["source"]
        if source == "EXT" or (source == "IMM" and self.panel["continuous", channel.number]):
            raise ScpiError(-213)
        self.sweeper.begin(channel, channel.armed or 1)

    def _snp_by_ports(self, call: Call) -> bytes:
        return self._snp(self.channel(call), re.findall(r"\d+", call.text()))

    def _snp_by_count(self, call: Call) -> bytes:
        ports = call.integer((1, 9)) if call.arguments else 2
        return self._snp(self.channel(call), [str(port + 1) for port in range(ports)])

    def _snp(self, channel: Channel, ports: list[str]) -> bytes:
        """Send the axis, then each parameter as two runs of numbers, in Touchstone's order."""
        if not ports:
            raise ScpiError(-224)
        f = self.sweeper.frequencies(channel)
        names = [f"S{j}{i}" if len(ports) == 2 else f"S{i}{j}" for i in ports for j in ports]
        s = self.sweeper.read(channel, [self.quantity(name) for name in names])
        display = _SNP_DISPLAYS[self.panel["snp"]]
        runs = [run for column in s.T for run in formatted(column, f, display) if run is not None]
        return self.data(np.concatenate([f, *runs]))


class E5080Twin(PnaTwin):
    """Like the Streamline and PXI models, it applies a factory calibration until told not to."""

    identity = "Keysight Technologies,E5080B,SIM00008,A.15.20.07"

    def applies_factory_correction(self, channel: Channel) -> bool:
        return any(self.panel[name, channel.number] != "OFF" for name in ("COUPler", "RFRange"))

    def _add_commands(self) -> None:
        super()._add_commands()
        for name, on in (("COUPler", "AUTO"), ("RFRange", "ON")):
            pattern = f"SYSTem:FCORrection:CHANnel<c>:{name}[:STATe]"
            self.panel.declare(name, pattern, on, choices=("OFF", on))


def _wave(receiver: str) -> str:
    """Turn a physical receiver's name, "A" or "R1", into the logical one."""
    if receiver in "ABCD":
        return f"b{'ABCD'.index(receiver) + 1}"
    return receiver.replace("R", "a")
