"""A configuration's simulated bench, for any client."""

from contextlib import AbstractContextManager

from vnabench.procedures.acquire.simulation import Simulation, simulated
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Configuration, Overrides


def simulate(
    config: Configuration, overrides: Overrides = ()
) -> AbstractContextManager[Simulation]:
    """Serve a configuration's instruments on loopback ports, with its device connected."""
    return simulated(loading.from_config(config, overrides))
