"""Rohde & Schwarz ZNA, ZNB, ZNL and ZVA."""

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
from vnabench.drivers.analyzers.dialogue import error_code
from vnabench.drivers.analyzers.scpi import RAW_AND_LINEAR
from vnabench.drivers.analyzers.scpi_correction import CorrectingScpiAnalyzer, s_names
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.traces import NamedTraces
from vnabench.drivers.instrument import Identity
from vnabench.errors import LinkError
from vnabench.network.arrays import Complex

_MODELS = re.compile(r"ZN[ABCDL]|ZV[ABLT]")
_FACTORY = "SENS<c>:CORR:FACT:STAT"
_REFUSALS = range(-229, -99)
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("FOP", "TOSM", "UOSM", "TOM", "TSM", "TRM", "TRL", "TNA", "ARTO"), "full"),
    "OPTP": "one-path",
    **dict.fromkeys(("REFL", "RSH", "FTR", "RTR", "FRTR"), "response"),
}


class RohdeSchwarz(CorrectingScpiAnalyzer):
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
    only_for_raw = (_FACTORY,)
    traces = NamedTraces(
        "CALC<c>:PAR:SDEF '{name}','{parameter}'",
        active_channel="INST:NSEL",
        change="CALC<c>:PAR:MEAS '{name}','{parameter}'",
    )
    impedance_query = "SENS<c>:PORT{port}:ZREF?"
    segment_power = "SENS<c>:SEGM:POW:CONT"
    trigger = "INIT<c>:IMM"
    # S-parameter traces keep the factory's correction, which would not match the switch terms.
    s_parameter = "B{i}D{j}/A{j}D{j}"
    switch_term = "A{i}D{j}/B{i}D{j}"
    data_query = "CALC<c>:DATA? UCD"
    plain_data_query = corrected_query = "CALC<c>:DATA? SDAT"
    axis_query = "CALC<c>:DATA:STIM?"
    port_count_query = "INST:PORT:COUN?"
    most_points_query = "SENS<c>:SWE:POIN? MAX"
    sweep_time_query = "SENS<c>:SWE:TIME?"

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker.upper().startswith("ROHDE") and bool(_MODELS.match(identity.model))

    @property
    def switches_factory_correction_off(self) -> bool:
        return self._is_zv

    def _prepare(self) -> None:
        super()._prepare()
        if self._is_zv:
            self.data_query = self.corrected_query

    @property
    def _is_zv(self) -> bool:
        """The ZVA and its kin have no UCD, but a switch for the factory's correction."""
        return self.identity.model.startswith("ZV")

    def _optional_overrides(self) -> Mapping[str, str]:
        return {_FACTORY: "0"} if self._is_zv else {}

    def _column(self, segment: Segment, index: int, parameter: str) -> Complex:
        try:
            return super()._column(segment, index, parameter)
        except LinkError:
            if self.data_query == self.corrected_query:
                raise
            self._link.reconnect()
            if not any(error_code(entry) in _REFUSALS for entry in self._scpi.errors()):
                raise
        self.data_query = self.corrected_query  # UCD is forbidden on a switch matrix
        return super()._column(segment, index, parameter)

    def _measure_switch_terms(self, segment: Segment, first: int, second: int) -> Complex:
        terms = super()._measure_switch_terms(segment, first, second)
        if self.data_query == self.corrected_query and _FACTORY not in self._scpi.found:
            self._tell_of_factory_correction()
        return terms

    def _correction_state(
        self, ports: tuple[int, ...], types: Sequence[CalibrationType]
    ) -> Correction:
        state = super()._correction_state(ports, types)
        if not state.on:
            return state
        state = replace(state, types=self._channel_types(ports), additions=self._additions(ports))
        if (reply := self._scpi.optional("SENS<c>:CORR:SST?")) is None:
            return state
        label = reply.strip("'\"").upper()
        if not label or "OFF" in label:
            return replace(state, on=False)
        interpolated = {"CAL": False, "CAI": True}.get(label)
        return replace(state, interpolated=interpolated, stale=interpolated is None)

    def _channel_types(self, ports_used: tuple[int, ...]) -> tuple[CalibrationType, ...]:
        name, ports = (self._scpi.optional(f"SENS<c>:CORR:DATA:PAR? {x}") for x in ("TYPE", "PORT"))
        if name is None or ports is None:
            return ()
        name, numbers = name.strip("'\"").upper(), port_numbers(ports)
        kind = kind_named(name, _KINDS)
        text = f"{name}({','.join(map(str, numbers))})"
        if name.startswith("FOP") and len(numbers) > 1:  # each port has its own, and no thru
            numbers = ports_used[:1] if ports_used[0] in numbers else numbers[:1]
        return (CalibrationType(text, kind, numbers),)

    def _additions(self, ports: tuple[int, ...]) -> tuple[str, ...]:
        switches = {
            "SENS<c>:CORR:OFFS{port}:STAT": "port offset",
            "CALC<c>:TRAN:VNET:SEND:DEEM{port}:STAT": "de-embedding",
            "CALC<c>:TRAN:VNET:SEND:EMB{port}:STAT": "embedding",
        }
        return tuple(
            name
            for header, name in switches.items()
            if any(self._scpi.switch(header.format(port=port)) for port in ports)
        )

    def _held_matrix(self, ports: tuple[int, ...], shown: Mapping[str, str]) -> Complex | None:
        catalog = self._scpi.optional("CALC<c>:DATA:CALL:CAT?") or ""
        names, wanted = catalog.strip("'\"").upper().split(","), s_names(ports)
        if not set(wanted) <= set(names) or set(wanted) <= set(shown):
            return None
        if (values := self._pairs("CALC<c>:DATA:CALL? SDAT")).size % len(names):
            raise self._link.error(f"{values.size} values came for {len(names)} parameters")
        return values.reshape(len(names), -1)[[names.index(x) for x in wanted]].T
