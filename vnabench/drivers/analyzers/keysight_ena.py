"""Keysight ENA: E5071C, E5061B and their kin. The E5080 speaks as a PNA."""

from typing import ClassVar

from vnabench.drivers.analyzers.keysight_pna import is_keysight
from vnabench.drivers.analyzers.scpi import RAW_AND_LINEAR, ScpiAnalyzer
from vnabench.drivers.analyzers.traces import NumberedTraces
from vnabench.drivers.instrument import Identity


class KeysightEna(ScpiAnalyzer):
    driver = "keysight-ena"
    _most_averages = 999

    overrides: ClassVar = {
        "TRIG:SOUR": "BUS",
        "INIT<c>:CONT": "1",
        "FORM:DATA": "REAL",
        "FORM:BORD": "SWAP",
        **RAW_AND_LINEAR,
    }
    optional_overrides: ClassVar = {
        "TRIG:AVER": "0",
        "TRIG:POIN": "0",
        "TRIG:SCOP": "ACT",
        "SOUR<c>:POW:PORT:COUP": "1",
        "SENS<c>:CORR:EXT:STAT": "0",
        "CALC<c>:FSIM:STAT": "0",
    }
    traces = NumberedTraces(selection="SERV:CHAN<c>:TRAC:ACT", active_channel="SERV:CHAN:ACT")
    abort = "ABOR"
    data_query = "CALC<c>:DATA:SDAT?"
    most_points_query = "SERV:SWE:POIN?"
    sweep_time_query = "SENS<c>:SWE:TIME?"
    most_traces = 4

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return is_keysight(identity) and identity.model.startswith(("E506", "E507"))
