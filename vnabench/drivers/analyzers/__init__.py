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
}
