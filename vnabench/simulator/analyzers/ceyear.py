"""A simulated Ceyear 3672, after a public driver for another model: no manual was at hand."""

import re

import numpy as np

from vnabench.simulator.analyzers import stimulus
from vnabench.simulator.analyzers.named import PARAMETER, NamedTraceTwin
from vnabench.simulator.scpi import Call, ScpiError


class CeyearTwin(NamedTraceTwin):
    driver = "ceyear"
    identity = "Ceyear Technologies,3672C,SIM00007,2.1.5"
    own_range = (10e6, 43.5e9)
    fewest_points, most_points = 1, 16001
    no_error = '0,"No error"'
    first_name = "CH1_WIN1_LINE1"

    def _add_commands(self) -> None:
        super()._add_commands()
        stimulus.add_coupled_power(self)
        self.add_transfer_format(with_length=True)
        self.add_byte_order("NORM")
        self.panel.preset({"source": "IMM"})
        self.panel.declare("trigger averages", "TRIGger[:SEQuence]:AVERage", False)
        self.add(f"{PARAMETER}:DEFine", self._define)
        self.add_hold("[SENSe<c>]:SWEep:MODE")
        self.add("TRIGger[:SEQuence]:SINGle", self.sweep_all)
        self.add("[SENSe<c>]:FREQuency:DATA?", self.axis)
        self.answer("SERVice:PORT:COUNt?", self.bench.ports)
        self.add("CALCulate<c>:DATA:SNP:PORTs?", self._snp)

    def _snp(self, call: Call) -> bytes:
        ports, channel = re.findall(r"\d+", call.text()), self.channel(call)
        if not ports:
            raise ScpiError(-224)
        s = self.sweeper.read(channel, [self.quantity(f"S{i}{j}") for j in ports for i in ports])
        decibels, degrees = 20 * np.log10(np.maximum(np.abs(s), 1e-20)), np.angle(s, deg=True)
        runs = np.stack([decibels.T, degrees.T], axis=1).ravel()
        return self.data(np.concatenate([self.sweeper.frequencies(channel), runs]))

    def _define(self, call: Call) -> None:
        self._create(call, call.text(1).upper())
