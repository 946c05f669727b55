"""Anritsu ShockLine and VectorStar."""

from dataclasses import replace
from typing import ClassVar

from vnabench.drivers.analyzers.scpi_correction import CorrectingScpiAnalyzer
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.traces import NumberedTraces
from vnabench.drivers.instrument import Identity

_GREETING = "100 Connection accepted "


class Anritsu(CorrectingScpiAnalyzer):
    driver = "anritsu"
    has_switch_terms = True
    _point_counts = range(2, 16002)
    _most_averages = 1024

    overrides: ClassVar = {
        "SENS<c>:HOLD:FUNC": "HOLD",
        "TRIG:SOUR": "AUTO",
        "SENS<c>:AVER:TYP": "POIN",
        "FORM:DATA": "REAL",
        "FORM:BORD": "SWAP",
        "SENS<c>:CORR:STAT": "0",
        "SENS<c>:SWE:TYP": "LIN",
    }
    traces = NumberedTraces(selection="CALC<c>:PAR:SEL")
    # S-parameter traces keep the factory's correction, which would not match the switch terms.
    s_parameter = "USR,B{i},A{j},PORT{j}"
    switch_term = "USR,A{i},B{i},PORT{j}"
    data_query = plain_data_query = corrected_query = "CALC<c>:DATA:SDAT?"
    sweep_type = "SENS<c>:SWE:TYP"
    port_count_query = "SYST:PORT:COUN?"
    bandwidth = "SENS<c>:BWID"
    power = "SOUR<c>:POW:PORT{port}"
    has_output_switch = False

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker.upper().endswith("ANRITSU") and identity.model[:4] in ("MS46", "ME78")

    def _identify(self) -> Identity:
        identity = super()._identify()
        return replace(identity, maker=identity.maker.removeprefix(_GREETING))

    def _power_headers(self) -> list[str]:
        # The MS461xx knows only a high and a low level.
        return [] if self.identity.model.startswith("MS461") else super()._power_headers()

    def _sweep_once(self, segment: Segment, seconds: float) -> None:
        # It averages point by point, so one sweep holds all the averages.
        super()._sweep_once(replace(segment, averages=1), seconds)
