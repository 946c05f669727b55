"""Keysight PNA, PNA-L, PNA-X, Streamline and E5080."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from vnabench.drivers.analyzers.correction import (
    CalibrationType,
    Correction,
    Kind,
    kind_named,
    port_numbers,
)
from vnabench.drivers.analyzers.dialogue import agrees
from vnabench.drivers.analyzers.replies import snp_columns
from vnabench.drivers.analyzers.scpi import EXTENSION, FIXTURE, RAW_AND_LINEAR
from vnabench.drivers.analyzers.scpi_correction import CorrectingScpiAnalyzer, s_names
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.traces import NamedTraces
from vnabench.drivers.instrument import Identity
from vnabench.errors import InputError
from vnabench.network.arrays import Complex

_MODELS = re.compile(
    r"N52\d\d|N338\d|E83[56]\d|E880\d|E508\d|[MP]9(37|80|83)\d|M948\d|P938\d|P50[02]\d"
)
_GROUP = "SENS<c>:SWE:GRO:COUN"
# These models apply a factory calibration even with their correction off.
_FACTORY_CORRECTED = re.compile(r"E508|[MP]\d")
_COUPLER, _RANGE = "SYST:FCOR:CHAN<c>:COUP", "SYST:FCOR:CHAN<c>:RFR"
_SNP_FORMAT, _TABLE = "MMEM:STOR:TRAC:FORM:SNP", "SENS<c>:SEGM:LIST"
_BY_SEGMENT = tuple(f"SENS<c>:SEGM:{name}:CONT" for name in ("BWID", "POW", "SWE:TIME"))
_KINDS: dict[str, Kind] = {"FULL": "full", "ENH": "one-path", "RESP": "response"}


def is_keysight(identity: Identity) -> bool:
    return identity.maker.upper().startswith(("KEYSIGHT", "AGILENT"))


class KeysightPna(CorrectingScpiAnalyzer):
    driver = "keysight-pna"
    has_switch_terms = True
    _point_counts = range(2, 16002)
    _most_averages = 65536
    _table_rows = 100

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
        EXTENSION: "0",
        FIXTURE: "0",
    }
    through_trace = tuple(RAW_AND_LINEAR)
    only_for_raw = (EXTENSION, FIXTURE, _COUPLER, _RANGE)
    additions: ClassVar = {EXTENSION: "port extension", FIXTURE: "fixture simulator"}
    impedance_query = "SENS<c>:CORR:IMP:INP:MAGN?"
    traces = NamedTraces(
        "CALC<c>:PAR:DEF:EXT '{name}','{parameter}'",
        "CALC<c>:PAR:CAT:EXT",
        active_channel="SYST:ACT:CHAN",
        change="CALC<c>:PAR:MOD:EXT '{parameter}'",
    )
    abort = "ABOR"
    switch_term = "a{i}/b{i},{j}"
    data_query = corrected_query = "CALC<c>:DATA? SDATA"
    axis_query = "SENS<c>:X?"
    port_count_query = "SYST:CAP:HARD:PORT:COUN?"
    most_points_query = "SENS<c>:SWE:POIN? MAX"
    sweep_time_query = "SENS<c>:SWE:TIME?"
    bandwidth = "SENS<c>:BWID"
    power = "SOUR<c>:POW{port}"
    segment_power = _BY_SEGMENT[1]

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return is_keysight(identity) and bool(_MODELS.match(identity.model))

    @property
    def switches_factory_correction_off(self) -> bool:
        return bool(_FACTORY_CORRECTED.match(self.identity.model))

    def _set_averaging(self, averages: int) -> None:
        super()._set_averaging(averages)
        self._scpi.write(f"{_GROUP} {averages}")

    def _sweep_once(self, segment: Segment, seconds: float) -> None:
        if segment.averages > 1:
            self._scpi.write("SENS<c>:AVER:CLE")
        self._scpi.write(f"SENS<c>:SWE:MODE {'GRO' if segment.averages > 1 else 'SING'}")
        self._scpi.wait(seconds)

    def _optional_overrides(self) -> Mapping[str, str]:
        factory = (_COUPLER, _RANGE) if self.switches_factory_correction_off else ()
        return {**self.optional_overrides, **dict.fromkeys(factory, "OFF")}

    def _measure_switch_terms(self, segment: Segment, first: int, second: int) -> Complex:
        if self._scpi.lacks(_COUPLER):
            self._tell_of_factory_correction()
        return super()._measure_switch_terms(segment, first, second)

    def _trace_types(self, number: int, parameter: str) -> list[CalibrationType]:
        scpi, entry = self._scpi, (int(parameter[1]), int(parameter[2]))
        if (reply := scpi.optional("CALC<c>:CORR:TYPE?")) is None:
            return []
        name, status = reply.strip('"'), (scpi.optional("CALC<c>:CORR:IND?") or "").upper()
        if (
            not name
            or status.startswith(("NONE", "INV"))
            or scpi.switch("CALC<c>:CORR:STAT") is False
        ):
            return [CalibrationType(name or "none", "none", entry=entry)]
        kind = kind_named(name, _KINDS)
        ports = port_numbers(name.partition("(")[2]) if kind == "full" else ()
        return [CalibrationType(name, kind, ports, entry)]

    def _correction_state(
        self, ports: tuple[int, ...], types: Sequence[CalibrationType]
    ) -> Correction:
        state = super()._correction_state(ports, types)
        if state.additions == (self.additions[EXTENSION],):
            # The screen shows it, but it is sure to reach SDATA only with fixturing on.
            state = replace(state, additions=(), on_screen=state.additions)
        if (status := self._scpi.optional("CALC<c>:CORR:IND?")) is None:
            return state
        if agrees(status, "DELT"):  # which hides whether it is interpolated too
            return replace(state, stale=True)
        return replace(state, interpolated=agrees(status, "INT"))

    def _select_shown(self, selection: str) -> None:
        super()._select_shown(selection)
        if self._scpi.switch("CALC<c>:EQU:STAT"):
            raise InputError(
                f"a trace of the {self.identity.model} shows an equation in place of its "
                "parameter; switch that off, or capture a fresh sweep"
            )

    def _held_matrix(self, ports: tuple[int, ...], shown: Mapping[str, str]) -> Complex | None:
        scpi = self._scpi
        if set(s_names(ports)) <= set(shown) or sorted(ports) != list(ports):
            return None  # the matrix may take on the processing of the traces that are shown
        scpi.remember(_SNP_FORMAT)
        self._override({_SNP_FORMAT: "RI"})
        numbers = scpi.array(f'CALC<c>:DATA:SNP:PORTS? "{",".join(map(str, ports))}"', self.binary)
        real, imaginary = snp_columns(self._link, numbers, len(ports))
        return real + 1j * imaginary

    def _write_table(self, segment: Segment) -> None:
        scpi = self._scpi
        if _TABLE not in scpi.found:
            scpi.found[_TABLE] = self._own_table()
        self._override({x: "0" for x in _BY_SEGMENT if scpi.remember(x, optional=True)})
        rows = ",".join(f"1,{points},{start!r},{stop!r}" for start, stop, points in segment.table)
        scpi.write("FORM ASC,0")  # a table is sent in the format that arrays have
        scpi.write(f"{_TABLE} SSTOP,{len(segment.table)},{rows}")
        scpi.write(f"FORM {self.overrides['FORM']}")

    def _own_table(self) -> str:
        """Return the table as it must be written. It reads with a power for each port."""
        scpi = self._scpi
        count = round(scpi.number("SENS<c>:SEGM:COUN?"))
        if not count:
            return "SSTOP,0"
        rows = scpi.array(f"{_TABLE}? SSTOP", self.binary).reshape(count, -1)
        by_port = scpi.switch(_BY_SEGMENT[1]) and scpi.switch("SOUR<c>:POW:COUP") is False
        values = (f"{x:.17g}" for row in rows for x in (row if by_port else row[:7]))
        return ",".join(["SSTOP", str(count), *values])

    def _put_table_back(self) -> None:
        scpi = self._scpi
        scpi.put_back([*_BY_SEGMENT, _SNP_FORMAT])
        if _TABLE not in scpi.found:
            return
        if scpi.found[_TABLE] == "SSTOP,0":
            scpi.write("SENS<c>:SEGM:DEL:ALL")
        else:
            scpi.write("FORM ASC,0")
            scpi.put_back([_TABLE])
