"""Simulated analysers, by the name of their driver."""

from vnabench.simulator.table import TwinTable

TWINS = TwinTable(
    __name__,
    {
        "keysight-pna": "keysight_pna:PnaTwin",
        "keysight-ena": "keysight_ena:EnaTwin",
        "copper-mountain": "copper_mountain:CopperMountainTwin",
        "rohde-schwarz": "rohde_schwarz:RohdeSchwarzTwin",
        "anritsu": "anritsu:AnritsuTwin",
        "siglent": "siglent:SiglentTwin",
        "ceyear": "ceyear:CeyearTwin",
        "librevna": "librevna:LibreVnaTwin",
        "nanovna-h": "nanovna_h:NanoVnaHTwin",
        "nanovna-v2": "nanovna_v2:NanoVnaV2Twin",
        "litevna": "nanovna_v2:LiteVnaTwin",
        "hp-8753": "hp_8753:Hp8753Twin",
    },
)
