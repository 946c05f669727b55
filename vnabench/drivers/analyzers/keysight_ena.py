"""Keysight ENA: E5071C, E5061B and their kin. The E5080 speaks as a PNA."""

from typing import ClassVar

from vnabench.drivers.analyzers.ena_dialect import EnaDialect
from vnabench.drivers.analyzers.keysight_pna import is_keysight
from vnabench.drivers.analyzers.scpi import EXTENSION, FIXTURE, RAW_AND_LINEAR
from vnabench.drivers.analyzers.traces import NumberedTraces
from vnabench.drivers.instrument import Identity


class KeysightEna(EnaDialect):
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
        EXTENSION: "0",
        FIXTURE: "0",
    }
    only_for_raw = (EXTENSION, FIXTURE)
    traces = NumberedTraces(selection="SERV:CHAN<c>:TRAC:ACT", active_channel="SERV:CHAN:ACT")
    data_query = corrected_query = "CALC<c>:DATA:SDAT?"
    sweep_time_query = "SENS<c>:SWE:TIME?"
    most_traces = 4

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return is_keysight(identity) and identity.model.startswith(("E506", "E507"))
