"""Keysight PNA, PNA-L, PNA-X, Streamline and E5080."""

import re
from typing import ClassVar

from vnabench.drivers.analyzers.scpi import RAW_AND_LINEAR, ScpiAnalyzer
from vnabench.drivers.analyzers.settings import Segment
from vnabench.drivers.analyzers.traces import NamedTraces
from vnabench.drivers.instrument import Identity

_MODELS = re.compile(
    r"N52\d\d|N338\d|E83[56]\d|E880\d|E508\d|[MP]9(37|80)\d|M948\d|P938\d|P50[02]\d"
)
_GROUP = "SENS<c>:SWE:GRO:COUN"


def is_keysight(identity: Identity) -> bool:
    return identity.maker.upper().startswith(("KEYSIGHT", "AGILENT"))


class KeysightPna(ScpiAnalyzer):
    driver = "keysight-pna"
    has_switch_terms = True
    _point_counts = range(2, 16002)
    _most_averages = 65536

    overrides: ClassVar = {
        "SENS<c>:SWE:MODE": "HOLD",
        "TRIG:SOUR": "IMM",
        _GROUP: "1",
        "FORM": "REAL,64",
        "FORM:BORD": "SWAP",
        **RAW_AND_LINEAR,
    }
    optional_overrides: ClassVar = {
        "SENS<c>:AVER:MODE": "SWE",
        "SENS<c>:CORR:EXT:STAT": "0",
        "CALC<c>:FSIM:STAT": "0",
    }
    traces = NamedTraces(
        "CALC<c>:PAR:DEF:EXT '{name}','{parameter}'",
        "CALC<c>:PAR:CAT:EXT",
        active_channel="SYST:ACT:CHAN",
    )
    abort = "ABOR"
    switch_term = "a{i}/b{i},{j}"
    data_query = "CALC<c>:DATA? SDATA"
    axis_query = "SENS<c>:X?"
    port_count_query = "SYST:CAP:HARD:PORT:COUN?"
    most_points_query = "SENS<c>:SWE:POIN? MAX"
    sweep_time_query = "SENS<c>:SWE:TIME?"
    bandwidth = "SENS<c>:BWID"
    power = "SOUR<c>:POW{port}"

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return is_keysight(identity) and bool(_MODELS.match(identity.model))

    def _set_averaging(self, averages: int) -> None:
        super()._set_averaging(averages)
        self._scpi.write(f"{_GROUP} {averages}")

    def _sweep_once(self, segment: Segment, seconds: float) -> None:
        if segment.averages > 1:
            self._scpi.write("SENS<c>:AVER:CLE")
        self._scpi.write(f"SENS<c>:SWE:MODE {'GRO' if segment.averages > 1 else 'SING'}")
        self._scpi.wait(seconds)
