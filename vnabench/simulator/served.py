"""A simulated bench for scripts and tests, with no configuration file."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from vnabench.errors import InputError, suggestion
from vnabench.network import Coax, Line, Network, Standard
from vnabench.simulator import analyzers, stages, switches
from vnabench.simulator.analyzers.base import AnalyzerTwin
from vnabench.simulator.bench import Attached, Bench
from vnabench.simulator.devices import tabulated
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Twin, serve

TWINS: dict[str, Mapping[str, type[Twin]]] = {
    "analyzer": analyzers.TWINS,
    "stage": stages.TWINS,
    "switch": switches.TWINS,
}
_TRAVEL = (0.0, 0.05)
_SCALES: dict[str, dict[str, Any]] = {
    "zaber": {"microstep_size": 0.047625e-6},
    "thorlabs-apt": {"counts_per_mm": 34304},
}
_VOUCHED = {"newport-esp301": {"referenced": True}}


@dataclass(frozen=True)
class ServedBench:
    """The VISA addresses of a simulated analyser and stage, and the bench behind them."""

    analyzer: str
    stage: str
    #: What `open_stage` must be told of this stage: its travel, and any scale that it cannot state.
    stage_options: Mapping[str, Any]
    _bench: Bench
    _analyzer: AnalyzerTwin

    def connect(
        self, item: Network | Standard, *, port: int = 1, sliding_short: bool = False
    ) -> None:
        """Play the operator: put an item's port 1 on an analyser port, and the rest in order.

        With `sliding_short`, its port 2 goes to the short instead.
        """
        if not isinstance(item, Network | Standard):
            raise InputError(f"connect takes a Network or a Standard, not {type(item).__name__}")
        count = 1 if sliding_short else item.ports
        if not 1 <= port <= self._bench.ports - count + 1 or item.ports < 1 + sliding_short:
            raise InputError(f"a {item.ports}-port cannot be connected so on port {port}")
        response = tabulated(item) if isinstance(item, Network) else lambda f: item.network(f).s
        cables = {port + index: 1 + index for index in range(count)}
        self._bench.connect(Attached(response, cables, slider=2 if sliding_short else None))
        with self._analyzer.lock:
            self._analyzer.renew_screen()


def twin_class(kind: str, driver: str) -> type[Twin]:
    if driver not in TWINS[kind]:
        raise InputError(
            f"there is no simulated {kind} '{driver}'; {suggestion(driver, TWINS[kind])}"
        )
    return TWINS[kind][driver]


@contextmanager
def serve_bench(
    device: Network | None = None,
    *,
    analyzer: str = "keysight-pna",
    stage: str = "newport-smc100",
    line: Line | None = None,
    ports: int = 2,
    noise: float = 0.0,
    seed: int = 1,
    analyzer_faults: Iterable[Fault] = (),
    stage_faults: Iterable[Fault] = (),
) -> Iterator[ServedBench]:
    """Serve an analyser and a stage of 50 mm on loopback ports. The short slides in `line`.

    The analyser stands calibrated, on the frequencies of `device` as far as it can sweep them.
    """
    medium = line or Coax()
    bench = Bench(device, ports, seed, noise, slider=lambda f, x: -np.exp(-2 * medium.gamma(f) * x))
    scale = {"travel": _TRAVEL, **_SCALES.get(stage, {})}
    twin = cast(AnalyzerTwin, twin_class("analyzer", analyzer)(bench, analyzer_faults))
    twin.stand_calibrated(device.f[device.f > 0] if isinstance(device, Network) else None)
    with (
        serve(twin) as analyzer_address,
        serve(twin_class("stage", stage)(bench, stage_faults, **scale)) as stage_address,
    ):
        options = scale | _VOUCHED.get(stage, {})
        yield ServedBench(analyzer_address, stage_address, options, bench, twin)
