"""A configuration's simulated bench, for any client."""

from contextlib import AbstractContextManager

from vnabench.formats.text import FilePath
from vnabench.procedures.acquire.simulation import Simulation, simulated
from vnabench.procedures.api import loading
from vnabench.procedures.config.document import Overrides


def simulate(config: FilePath, overrides: Overrides = ()) -> AbstractContextManager[Simulation]:
    """Serve a configuration's instruments on loopback ports, with its device connected."""
    return simulated(loading.from_file(config, overrides))
