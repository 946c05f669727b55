"""Ceyear 3672 and its kin. No manual was at hand, so every setting is read back."""

from typing import ClassVar

from vnabench.drivers.analyzers.scpi import ScpiAnalyzer
from vnabench.drivers.analyzers.traces import NamedTraces
from vnabench.drivers.instrument import Identity


class Ceyear(ScpiAnalyzer):
    driver = "ceyear"
    _point_counts = range(2, 16002)

    overrides: ClassVar = {"SENS<c>:SWE:MODE": "HOLD", "SENS<c>:SWE:TYPE": "LIN"}
    optional_overrides: ClassVar = {"FORM:DATA": "ASC", "SENS<c>:CORR:STAT": "0"}
    traces = NamedTraces("CALC<c>:PAR:DEF '{name}',{parameter}")
    data_query = "CALC<c>:DATA? SDATA"
    power = "SOUR<c>:POW{port}"
    binary = False
    chains = False

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        model = identity.model.upper().removeprefix("AV")
        return identity.maker.upper().startswith("CEYEAR") and model.startswith("36")
