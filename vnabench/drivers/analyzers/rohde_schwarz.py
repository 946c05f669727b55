"""Rohde & Schwarz ZNA, ZNB, ZNL and ZVA."""

from typing import ClassVar

from vnabench.drivers.analyzers.scpi import RAW_AND_LINEAR, ScpiAnalyzer
from vnabench.drivers.analyzers.traces import NamedTraces
from vnabench.drivers.instrument import Identity


class RohdeSchwarz(ScpiAnalyzer):
    driver = "rohde-schwarz"
    has_switch_terms = True
    _point_counts = range(2, 5002)

    overrides: ClassVar = {
        "INIT<c>:CONT": "0",
        "TRIG<c>:SOUR": "IMM",
        "SENS<c>:SWE:COUN": "1",
        "FORM": "REAL,64",
        "FORM:BORD": "SWAP",
        **RAW_AND_LINEAR,
    }
    traces = NamedTraces("CALC<c>:PAR:SDEF '{name}','{parameter}'", active_channel="INST:NSEL")
    trigger = "INIT<c>:IMM"
    # S-parameter traces keep the factory's correction, which would not match the switch terms.
    s_parameter = "B{i}D{j}/A{j}D{j}"
    switch_term = "A{i}D{j}/B{i}D{j}"
    data_query = "CALC<c>:DATA? UCD"
    plain_data_query = "CALC<c>:DATA? SDAT"
    axis_query = "CALC<c>:DATA:STIM?"
    port_count_query = "INST:PORT:COUN?"
    most_points_query = "SENS<c>:SWE:POIN? MAX"
    sweep_time_query = "SENS<c>:SWE:TIME?"

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker.upper().startswith("ROHDE") and identity.model[:2] in ("ZN", "ZV")
