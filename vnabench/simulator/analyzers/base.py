"""What every simulated analyser offers, whatever its protocol."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any, Literal

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Twin

CalibrationKind = Literal["full", "one-path", "one-port"]
"""Of the analyser's own calibration. The last two are made with one port driving."""


class AnalyzerTwin(Twin, ABC):
    """A simulated analyser. It counts each sweep that a client asks for, through `next_faults`."""

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults)
        #: How many sweeps each port has driven.
        self.driven: Counter[int] = Counter()
        self.calibration_kind: CalibrationKind = "full"
        #: The driving and the receiving port of a calibration that is not full.
        self.calibrated_path = (1, 2)

    def stand_calibrated(self, f: Real | None = None, kind: CalibrationKind = "full") -> None:
        """Stand as an owner who has just calibrated: on the sweep nearest to `f` that it has."""
        self.calibration_kind = kind

    @property
    def calibrated_ports(self) -> tuple[int, ...]:
        """The ports that its calibration takes in, a driving one first."""
        if self.calibration_kind == "full":
            return tuple(range(1, self.bench.ports + 1))
        return self.calibrated_path[: 2 if self.calibration_kind == "one-path" else 1]

    def renew_screen(self) -> None:
        """Let a sweep that runs freely show what is connected now."""

    def corrected(self, f: Real, averages: int = 1) -> Complex:
        """Sweep: return what its calibration shows. Entries that it does not cover stay raw."""
        s = self.bench.corrected(f, averages)
        if self.calibration_kind != "full":
            covered = np.zeros(s.shape[1:], dtype=bool)
            covered[np.subtract(self.calibrated_ports, 1), self.calibrated_path[0] - 1] = True
            s = np.where(covered, s, self.bench.expected(f))
        return s

    @abstractmethod
    def visible_state(self) -> dict[str, Any]:
        """Return a copy of all that its owner would notice had changed; not the data."""


def old_data(points: int, ports: int) -> Complex:
    """Return plausible readings (F,P,P) of some device that is no longer connected."""
    turns = np.linspace(0, 1, points)[:, None, None] * np.arange(2, 2 + ports**2).reshape(ports, -1)
    return np.asarray(0.45 * np.exp(1j - 2j * np.pi * turns))


def spacing_of(f: Real) -> Literal["LIN", "LOG", "SEGM"]:
    """Name the sweep type that has these frequencies."""
    matches = partial(np.allclose, f, rtol=1e-12, atol=0)
    if matches(np.linspace(f[0], f[-1], f.size)):
        return "LIN"
    return "LOG" if matches(np.geomspace(f[0], f[-1], f.size)) else "SEGM"
