"""Simulated RF switches."""

from vnabench.simulator.server import Twin
from vnabench.simulator.switches.keysight import KeysightSwitchTwin
from vnabench.simulator.switches.mini_circuits import MiniCircuitsTwin

TWINS: dict[str, type[Twin]] = {
    twin.driver: twin for twin in (MiniCircuitsTwin, KeysightSwitchTwin)
}
