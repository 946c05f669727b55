"""A simulated Anritsu VectorStar."""

import re

from vnabench.network.arrays import Real
from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.channel import Quantity
from vnabench.simulator.analyzers.numbered import PARAMETER, TRIGGER, NumberedTraceTwin
from vnabench.simulator.analyzers.scpi import steps
from vnabench.simulator.scpi import Call, ScpiError, block


class AnritsuTwin(NumberedTraceTwin):
    driver = "anritsu"
    identity = "ANRITSU,MS4647B,SIM00005,V2023.9.1"
    own_range = (70e3, 70e9)
    power_range = (-30.0, 10.0)
    bandwidths = (*steps((1, 3), range(6)), 1e6)
    most_points, most_averages = 25000, 1024
    no_error = "No Error"
    type_node = "TYPe"
    block_digits = 9
    first_count = 4
    factory_correction = True

    def numbers(self, values: Real) -> bytes:
        """Text comes in a block too, with line feeds inside."""
        payload = super().numbers(values)
        if self.panel["bits"]:
            payload = payload[2 + self.block_digits :]
        else:
            payload = re.sub(rb"([^,]+,[^,]+),", rb"\1\n", payload)
        header = self.panel["header"]
        return payload if header == 2 else block(payload, self.block_digits * header)

    def _add_commands(self) -> None:
        super()._add_commands()
        stimulus.add_power(self, "POWer:PORT<p>")
        self.add_transfer_format(with_length=False)
        self.add_byte_order("SWAP")
        self.add_display_format(f"{PARAMETER}:FORMat")
        sources, kinds = ("AUTO", "MANual", "EXTernal", "EXTTogpib", "REMote"), ("POINt", "SWEep")
        self.panel.declare("source", f"{TRIGGER}:SOURce", "AUTO", choices=sources)
        self.panel.declare("averaging mode", "[SENSe<c>]:AVERage:TYPe", "POIN", choices=kinds)
        self.add_hold("[SENSe<c>]:HOLD:FUNCtion")
        self.add(f"{TRIGGER}[:REMote]:SINGle", self.sweep_all)
        self.add("TRS", self.sweep_all)
        self.add("WFS", self.wait)
        self.add("CALCulate<c>:PARameter:SELect?", self._selection)
        self.add("SYSTem:ERRor:CLEar", self.scpi.clear_status)
        self.answer("SYSTem:PORT:COUNt?", self.bench.ports)
        self.panel.preset({"header": 1})
        self.add("FDH<h>", self._choose_header)
        self.add("SYSTem:POINt|POINts:MAXimum", self._preset)  # the instrument reboots
        self.answer("SYSTem:POINt|POINts:MAXimum?", self.most_points)
        self.accept("RTL", "LANG")

    def _choose_header(self, call: Call) -> None:
        """Choose the shortest header of a block, one of 11 characters, or none."""
        if call["h"] > 2:
            raise ScpiError(-113)
        self.panel["header"] = call["h"]

    def _receivers(self, text: str) -> Quantity | None:
        match = re.fullmatch(r"USR,([AB]\d),([AB]\d|1),PORT(\d)", text)
        if match is None:
            return None
        bottom = None if match[2] == "1" else match[2].lower()
        return Quantity(match[1].lower(), bottom, int(match[3]))
