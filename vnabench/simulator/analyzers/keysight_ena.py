"""A simulated Keysight ENA."""

import re

from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.channel import Quantity
from vnabench.simulator.analyzers.numbered import PARAMETER, WINDOW, BusTriggeredTwin
from vnabench.simulator.scpi import Call


class EnaTwin(BusTriggeredTwin):
    driver = "keysight-ena"
    identity = "Agilent Technologies,E5071C,SIM00002,B.13.30"
    own_range = (9e3, 20e9)
    most_traces = 9
    block_digits = 6
    signed = True

    def _add_commands(self) -> None:
        super()._add_commands()
        stimulus.add_power(self)
        stimulus.add_sweep_time(self)
        stimulus.add_offsets(self)
        self.add_transfer_format(with_length=False)
        self.add_byte_order("NORM")
        declare, ports = self.panel.declare, (1, self.bench.ports)
        declare("attenuation", "SOURce<c>:POWer:ATTenuation[:DATA]", 0, limits=(0, 40))
        declare("coupled", "SOURce<c>:POWer:PORT:COUPle", True)
        declare("port power", "SOURce<c>:POWer:PORT<p>[:LEVel]", 0.0, limits=self.power_range)
        declare("impedance", "[SENSe<c>]:CORRection:IMPedance[:INPut][:MAGNitude]", 50.0)
        self.add("[SENSe<c>]:CORRection:TYPE<t>?", self._calibration_type)
        declare("source port", f"{PARAMETER}:SPORt", 1, limits=ports, after=self._follow_source)
        declare("system correction", "SYSTem:CORRection[:STATe]", True)
        declare("layout", "DISPlay:SPLit", "D1")
        declare("window layout", f"{WINDOW}:SPLit", "D1")
        declare("screen", "DISPlay:ENABle", True)

    def level(self, port: int) -> float:
        """Return the power in dBm that a port of channel 1 sends."""
        return float(
            self.panel[("power", 1) if self.panel["coupled", 1] else ("port power", 1, port)]
        )

    def _calibration_type(self, call: Call) -> str:
        name, ports = f"SOLT{len(self.calibrated_ports)}", self.calibrated_ports
        if self.calibration_kind == "one-path":
            name, ports = "ERES", ports[::-1]
        if not self.covers(self.channel(call), self.numbered(call)):
            name, ports = "NONE", ()
        return ",".join([name, *map(self.spell, [*ports, 0, 0, 0, 0][:4])])

    def _receivers(self, text: str) -> Quantity | None:
        if re.fullmatch(r"[A-D]", text):
            return Quantity(f"b{'ABCD'.index(text) + 1}", None, 1)
        return Quantity(f"a{text[1]}", None, 1) if re.fullmatch(r"R\d", text) else None

    def _define(self, call: Call) -> None:
        super()._define(call)
        self.panel["source port", call["c"], call["t"]] = 1

    def _follow_source(self, call: Call) -> None:
        trace, source = self.numbered(call), self.panel["source port", call["c"], call["t"]]
        if not trace.quantity.scattering:
            trace.quantity = trace.quantity._replace(source=source)
