"""Siglent SNA5000A."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from vnabench.drivers.analyzers.scpi_correction import CorrectingScpiAnalyzer
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.traces import SwitchedTraces
from vnabench.drivers.instrument import Identity
from vnabench.network.arrays import Complex

# Points not yet measured read below this, which no real reflection does.
_UNMEASURED = 2e-10


class Siglent(CorrectingScpiAnalyzer):
    driver = "siglent"

    overrides: ClassVar = {
        "TRIG:SOUR": "MAN",
        "INIT<c>:CONT": "1",
        "SENS<c>:SWE:TYPE": "LIN",
    }
    optional_overrides: ClassVar = {"FORM:DATA": "ASC", "SENS<c>:CORR:STAT": "0"}
    traces = SwitchedTraces()
    data_query = "SENS<c>:DATA:RAWD? {parameter}"
    corrected_query = "SENS<c>:DATA:CORR? {parameter}"
    has_log_sweep = False
    axis_query = "CALC<c>:DATA:XAXIS?"
    port_count_query = "SERVICE:PORT:COUNT?"
    most_points_query = "SERVICE:SWEEP:POINTS?"
    binary = False
    chains = False

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker.upper().startswith("SIGLENT") and identity.model.startswith("SNA")

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        s = super()._measure(segment, ports)
        if (np.abs(s.diagonal(axis1=1, axis2=2)) < _UNMEASURED).any():
            raise self._spoiled("some points were not measured")
        return s

    def _held_matrix(self, ports: tuple[int, ...], shown: Mapping[str, str]) -> Complex | None:
        s = self._by_parameter(self.corrected_query, ports)
        return None if (np.abs(s[:, :: len(ports) + 1]) < _UNMEASURED).any() else s

    def _held_trace(self, selection: str, parameter: str) -> Complex:
        values = super()._held_trace(selection, parameter)
        return np.where(np.abs(values) < _UNMEASURED, np.nan, values)
