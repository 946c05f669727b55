"""Simulated RF switches."""

from vnabench.simulator.table import TwinTable

TWINS = TwinTable(
    __name__,
    {
        "mini-circuits": "mini_circuits:MiniCircuitsTwin",
        "keysight-switch": "keysight:KeysightSwitchTwin",
    },
)
