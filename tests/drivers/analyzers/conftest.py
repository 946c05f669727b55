from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from vnabench.drivers import driver_class
from vnabench.simulator.analyzers import TWINS
from vnabench.simulator.analyzers.base import AnalyzerTwin
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve


@dataclass
class Rig:
    """A served twin, and the state in which it was found."""

    name: str
    twin: AnalyzerTwin
    address: str

    def __post_init__(self):
        self.bench = self.twin.bench
        self.driver = driver_class("analyzer", self.name)
        self.found = self.state()

    def open(self, **options):
        return self.driver(self.address, **{"timeout": 20, **options})

    def state(self):
        with self.twin.lock:
            return self.twin.visible_state()


@pytest.fixture
def start():
    """Serve a twin: `start(name, faults=(), twin=another class, **options of the bench)`."""
    with ExitStack() as stack:

        def start(name, faults=(), twin=None, **bench):
            instrument = (twin or TWINS[name])(Bench(**bench), faults)
            return Rig(name, instrument, stack.enter_context(serve(instrument)))

        yield start
