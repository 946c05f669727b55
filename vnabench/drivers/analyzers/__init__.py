"""Drivers for vector network analysers."""

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.settings import SweepSettings

__all__ = ["DRIVERS", "Analyzer", "SweepSettings"]

DRIVERS: dict[str, str] = {
    "keysight-pna": "vnabench.drivers.analyzers.keysight_pna:KeysightPna",
    "keysight-ena": "vnabench.drivers.analyzers.keysight_ena:KeysightEna",
    "copper-mountain": "vnabench.drivers.analyzers.copper_mountain:CopperMountain",
    "rohde-schwarz": "vnabench.drivers.analyzers.rohde_schwarz:RohdeSchwarz",
    "anritsu": "vnabench.drivers.analyzers.anritsu:Anritsu",
    "siglent": "vnabench.drivers.analyzers.siglent:Siglent",
    "ceyear": "vnabench.drivers.analyzers.ceyear:Ceyear",
    "librevna": "vnabench.drivers.analyzers.librevna:LibreVna",
    "nanovna-h": "vnabench.drivers.analyzers.nanovna_h:NanoVnaH",
    "nanovna-v2": "vnabench.drivers.analyzers.nanovna_v2:NanoVnaV2",
    "litevna": "vnabench.drivers.analyzers.nanovna_v2:LiteVna",
    "hp-8753": "vnabench.drivers.analyzers.hp_8753:Hp8753",
}
