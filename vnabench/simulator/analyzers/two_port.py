"""What the two-port twins with protocols of their own do alike: look, take time, and fail."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real
from vnabench.simulator.analyzers.base import AnalyzerTwin
from vnabench.simulator.server import Connection


class TwoPortTwin(AnalyzerTwin):
    fault_kinds: ClassVar[tuple[str, ...]] = ("drop", "late", "cut-block", "error", "overload")
    #: The faults of the latest sweep; those of the link show when its data are sent.
    struck: frozenset[str] = frozenset()

    def begin_sweep(self, ports: Iterable[int] = (1,)) -> None:
        self.driven.update(ports)
        self.struck = frozenset(self.next_faults())

    def look(self, f: Real, corrected: bool = False, averages: int = 1) -> Complex:
        """Return the readings (F,2,2) of one sweep; NaN if the bench is undefined there."""
        s = np.zeros((f.size, 2, 2), dtype=np.complex128)
        read = self.corrected if corrected else self.bench.raw
        try:
            seen = read(f, averages)[:, :2, :2]
        except InputError:
            return s + complex(np.nan, np.nan)
        s[:, : seen.shape[1], : seen.shape[2]] = seen
        return s

    def spend(self, seconds: float, connection: Connection) -> None:
        self.busy_seconds += seconds
        if self.bench.realtime:
            connection.pause(seconds)

    def deliver(self, data: bytes, connection: Connection) -> None:
        """Send a sweep's data, or fail to."""
        struck, self.struck = self.struck, self.struck - {"drop", "late", "cut-block"}
        if "cut-block" in struck:
            connection.send(data[: len(data) // 2])
        if struck & {"drop", "cut-block"}:
            connection.drop()
        if "late" in struck:
            connection.hold_back()
        connection.send(data)

    def band_within(self, low: float, high: float) -> tuple[int, int]:
        """Return the bench's band, as far as the instrument reaches."""
        start, stop = np.clip(self.bench.band, low, high)
        return int(np.ceil(start)), max(int(stop), int(np.ceil(start)))
