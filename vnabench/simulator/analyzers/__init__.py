"""Simulated analysers, by the name of their driver."""

from vnabench.simulator.analyzers.anritsu import AnritsuTwin
from vnabench.simulator.analyzers.base import AnalyzerTwin
from vnabench.simulator.analyzers.ceyear import CeyearTwin
from vnabench.simulator.analyzers.copper_mountain import CopperMountainTwin
from vnabench.simulator.analyzers.hp_8753 import Hp8753Twin
from vnabench.simulator.analyzers.keysight_ena import EnaTwin
from vnabench.simulator.analyzers.keysight_pna import PnaTwin
from vnabench.simulator.analyzers.librevna import LibreVnaTwin
from vnabench.simulator.analyzers.nanovna_h import NanoVnaHTwin
from vnabench.simulator.analyzers.nanovna_v2 import LiteVnaTwin, NanoVnaV2Twin
from vnabench.simulator.analyzers.rohde_schwarz import RohdeSchwarzTwin
from vnabench.simulator.analyzers.siglent import SiglentTwin

TWINS: dict[str, type[AnalyzerTwin]] = {
    twin.driver: twin
    for twin in (
        PnaTwin,
        EnaTwin,
        CopperMountainTwin,
        RohdeSchwarzTwin,
        AnritsuTwin,
        SiglentTwin,
        CeyearTwin,
        LibreVnaTwin,
        NanoVnaHTwin,
        NanoVnaV2Twin,
        LiteVnaTwin,
        Hp8753Twin,
    )
}
