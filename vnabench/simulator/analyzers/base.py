"""What every simulated analyser offers, whatever its protocol."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from vnabench.network.arrays import Complex
from vnabench.simulator.server import Twin


class AnalyzerTwin(Twin, ABC):
    """A simulated analyser. It counts each sweep that a client asks for, through `next_faults`."""

    @abstractmethod
    def visible_state(self) -> dict[str, Any]:
        """Return a copy of all that its owner would notice had changed; not the data."""


def old_data(points: int, ports: int) -> Complex:
    """Return plausible readings (F,P,P) of some device that is no longer connected."""
    turns = np.linspace(0, 1, points)[:, None, None] * np.arange(2, 2 + ports**2).reshape(ports, -1)
    return np.asarray(0.45 * np.exp(1j - 2j * np.pi * turns))
