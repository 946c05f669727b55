"""The contacts that all simulated switches share."""

import math
import time
from collections.abc import Iterable, Mapping

from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection, Twin

_SWITCHING_SECONDS = 0.025


class SwitchTwin(Twin):
    """A "stall" is a contact that sticks while the box reports no error."""

    fault_kinds = ("drop", "late", "error", "stall")

    def __init__(self, bench: Bench, faults: Iterable[Fault], state: Mapping[str, int]) -> None:
        super().__init__(bench, faults)
        self.state = dict(state)
        self._last_switched = -math.inf
        bench.set_switch(self.state)

    def switch(self, changes: Mapping[str, int], connection: Connection) -> bool:
        """Move contacts; return False if an injected error makes the box refuse instead."""
        faults = self.next_faults()
        if "drop" in faults:
            connection.drop()
        if "late" in faults:
            connection.hold_back()
        if not faults & {"error", "stall"}:
            self.state |= changes
            self.bench.set_switch(self.state)
            now = time.monotonic()  # contacts that move together take the time once
            self.busy_seconds += min(now - self._last_switched, _SWITCHING_SECONDS)
            self._last_switched = now
        return "error" not in faults
