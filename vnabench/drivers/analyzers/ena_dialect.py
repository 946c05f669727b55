"""What the ENA and the Copper Mountain analysers, which follow it, do alike."""

from collections.abc import Mapping
from typing import ClassVar

from vnabench.drivers.analyzers.correction import CalibrationType, Kind, kind_named, port_numbers
from vnabench.drivers.analyzers.scpi import EXTENSION, FIXTURE
from vnabench.drivers.analyzers.scpi_correction import CorrectingScpiAnalyzer, s_names
from vnabench.network.arrays import Complex

CORRECTED_ENTRY = "SENS<c>:DATA:CORR? {parameter}"
_KINDS: dict[str, Kind] = {
    "SOLT": "full",
    "TRL": "full",
    "ERES": "one-path",
    "1PATH": "one-path",
    "RESP": "response",
    "NONE": "none",
}


class EnaDialect(CorrectingScpiAnalyzer):
    additions: ClassVar = {EXTENSION: "port extension", FIXTURE: "fixture simulator"}
    impedance_query = "SENS<c>:CORR:IMP?"
    abort = "ABOR"
    most_points_query = "SERV:SWE:POIN?"

    def _prepare(self) -> None:
        super()._prepare()
        self._coupled = self._scpi.switch("SOUR<c>:POW:PORT:COUP") is not False

    def _power_headers(self) -> list[str]:
        """Ports with levels of their own stay uncoupled: one may be kept low for an amplifier."""
        if self._coupled:
            return super()._power_headers()
        return [f"SOUR<c>:POW:PORT{port + 1}" for port in range(self.ports)]

    def _trace_types(self, number: int, parameter: str) -> list[CalibrationType]:
        if (reply := self._scpi.optional(f"SENS<c>:CORR:TYPE{number}?")) is None:
            return []
        name, _, rest = reply.upper().partition(",")
        kind = kind_named(name, _KINDS)
        # The order in which a one-way calibration lists its ports is not confirmed.
        ports = port_numbers(rest) if kind == "full" else ()
        text = f"{name}({','.join(map(str, ports))})" if ports else name
        return [CalibrationType(text, kind, ports, (int(parameter[1]), int(parameter[2])))]

    def _held_matrix(self, ports: tuple[int, ...], shown: Mapping[str, str]) -> Complex | None:
        if set(s_names(ports)) <= set(shown):
            return None  # the traces are the confirmed way
        return self._by_parameter(CORRECTED_ENTRY, ports)
