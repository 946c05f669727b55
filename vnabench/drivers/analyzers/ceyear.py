"""Ceyear 3672 and its kin. No manual was at hand, so every setting is read back."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from vnabench.drivers.analyzers.replies import snp_columns
from vnabench.drivers.analyzers.scpi_correction import CorrectingScpiAnalyzer, s_names
from vnabench.drivers.analyzers.traces import NamedTraces
from vnabench.drivers.instrument import Identity
from vnabench.network.arrays import Complex


class Ceyear(CorrectingScpiAnalyzer):
    driver = "ceyear"
    _point_counts = range(2, 16002)

    overrides: ClassVar = {"SENS<c>:SWE:MODE": "HOLD", "SENS<c>:SWE:TYPE": "LIN"}
    optional_overrides: ClassVar = {"FORM:DATA": "ASC", "SENS<c>:CORR:STAT": "0"}
    traces = NamedTraces("CALC<c>:PAR:DEF '{name}',{parameter}")
    data_query = corrected_query = "CALC<c>:DATA? SDATA"
    has_log_sweep = False
    power = "SOUR<c>:POW{port}"
    binary = False
    chains = False

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        model = identity.model.upper().removeprefix("AV")
        return identity.maker.upper().startswith("CEYEAR") and model.startswith("36")

    def _held_matrix(self, ports: tuple[int, ...], shown: Mapping[str, str]) -> Complex | None:
        """Its format cannot be set, so the matrix must agree with a trace on the screen."""
        wanted = s_names(ports)
        if len(ports) != 2 or not (witness := next((x for x in wanted if x in shown), None)):
            return None
        trace = self._held_trace(shown[witness], witness)
        numbers = self._scpi.array(f"CALC<c>:DATA:SNP:PORTS? '{ports[0]},{ports[1]}'", self.binary)
        decibels, degrees = snp_columns(self._link, numbers, len(ports))
        s: Complex = np.asarray(10 ** (decibels / 20) * np.exp(1j * np.radians(degrees)))
        filled_in = not (decibels.any(axis=0) | degrees.any(axis=0)).all()
        agree = len(s) == len(trace) and np.allclose(s[:, wanted.index(witness)], trace, atol=1e-4)
        return s if agree and not filled_in else None
