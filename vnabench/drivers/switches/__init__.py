"""RF switches."""

DRIVERS: dict[str, str] = {
    "mini-circuits": "vnabench.drivers.switches.mini_circuits:MiniCircuitsSwitch",
    "keysight-switch": "vnabench.drivers.switches.keysight:KeysightSwitch",
}
