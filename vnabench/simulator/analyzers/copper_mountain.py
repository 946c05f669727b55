"""A simulated Copper Mountain analyser, as its program serves it on a socket."""

import json
import re

import numpy as np

from vnabench.simulator.analyzers.channel import Channel, Quantity
from vnabench.simulator.analyzers.keysight_ena import EnaTwin
from vnabench.simulator.analyzers.numbered import PARAMETER
from vnabench.simulator.analyzers.scpi import steps
from vnabench.simulator.scpi import Call, ScpiError


class CopperMountainTwin(EnaTwin):
    driver = "copper-mountain"
    identity = "CMT, C1220, SIM00003, 25.3.1/2"
    own_range = (100e3, 20e9)
    bandwidths = steps((1, 1.5, 2, 3, 5, 7), range(5))
    most_points, most_traces = 200001, 16
    no_error = '0,"No error"'
    signed = False

    def _add_commands(self) -> None:
        super()._add_commands()
        # On a socket the format can be set and read, but the data still come as text.
        formats = ("ASCii", "REAL", "REAL32")
        self.panel.declare("format", "FORMat[:DATA]", "ASC", choices=formats)
        self.add(f"{PARAMETER}:DEFine?", self._definition)
        self.answer("SYSTem:READy?", True)
        self.add("[SENSe<c>]:SEGMent:DATA", self._write_table)
        self.add("[SENSe<c>]:SEGMent:DATA?", self._read_table)

    def applies_factory_correction(self, channel: Channel) -> bool:
        return bool(self.panel["system correction"])

    def _write_table(self, call: Call) -> None:
        """Only tables of start, stop and points are simulated."""
        values = [call.number(index=n) for n in range(len(call.arguments))]
        if values[:6] != [5, 0, 0, 0, 0, 0] or len(values) < 10 or len(values) != 7 + 3 * values[6]:
            raise ScpiError(-224)
        rows = np.reshape(values[7:], (-1, 3)).tolist()
        self.panel["table", call["c"]] = json.dumps([[a, b, round(n)] for a, b, n in rows])
        self.disturb(call)

    def _read_table(self, call: Call) -> str:
        rows = self.sweeper.table(self.channel(call))
        return ",".join(map(repr, [5, 0, 0, 0, 0, 0, len(rows), *(x for r in rows for x in r)]))

    def _receivers(self, text: str) -> Quantity | None:
        if match := re.fullmatch(r"([RT])(\d)(\d)", text.upper()):
            return Quantity(f"{'a' if match[1] == 'R' else 'b'}{match[2]}", None, int(match[3]))
        return super()._receivers(text)

    def _definition(self, call: Call) -> str:
        trace = self.numbered(call)
        return trace.spelling + ("" if trace.quantity.scattering else f"({trace.quantity.source})")
