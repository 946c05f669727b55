"""The physical bench that the simulated instruments look at."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from vnabench.network import Network
from vnabench.network.arrays import Complex, Real
from vnabench.network.lines import SPEED_OF_LIGHT
from vnabench.simulator import front_end
from vnabench.simulator.devices import Response, lopsided, tabulated, terminated

Slider = Callable[[Real, float], Complex]
"""The reflection (F,) of the sliding short, from frequency and the stage's scale reading."""


@dataclass(frozen=True)
class Attached:
    """Something on the test ports. Its ports that have neither cable nor load are matched."""

    response: Response
    cables: Mapping[int, int]  # test port -> its own port
    loads: Mapping[int, Response] = field(default_factory=dict)
    slider: int | None = None  # its port that carries the sliding short


@dataclass(frozen=True)
class Route:
    """A state of the switch, and the test port that each analyser port then reaches."""

    setting: Mapping[str, int]
    cables: tuple[int, ...]


def _air_line_short(f: Real, distance: float) -> Complex:
    return np.asarray(-np.exp(-4j * np.pi * f * distance / SPEED_OF_LIGHT))


class Bench:
    """A device, its connections and a sliding short, seen through an imperfect analyser.

    `noise` is the standard deviation of each part of a raw reading, and `drift` the phase in
    degrees by which the cables turn with each sweep.
    """

    def __init__(
        self,
        device: Network | Response | None = None,
        ports: int = 2,
        seed: int | Sequence[int] = 1,
        noise: float = 0.0,
        realtime: bool = False,
        *,
        band: tuple[float, float] | None = None,
        drift: float = 0.0,
        slider: Slider = _air_line_short,
        routes: Sequence[Route] = (),
        switch_loads: Mapping[int, Response] | None = None,
    ) -> None:
        if isinstance(device, Network):
            band = band or (float(device.f[0]), float(device.f[-1]))
            device = tabulated(device)
        self.ports, self.noise, self.realtime = ports, noise, realtime
        self.band = band or (1e8, 9e8)
        self.short_position = 0.0
        #: In dBm, as the analyser last set it. An amplifier compresses with it.
        self.power = 0.0
        #: The value of each control, as the device feels it.
        self.controls: dict[str, float] = {}
        self.switch_state: dict[str, int] = {}
        self.sweeps = 0
        self._drift, self._slider = np.radians(drift), slider
        self._routes, self._switch_loads = routes, switch_loads or {}
        self._rng, self._lock = np.random.default_rng(seed), threading.Lock()
        self.connect_function(device or lopsided(ports))

    def connect(self, *attached: Attached) -> None:
        """Replace whatever is on the test ports."""
        self._attached = attached

    def connect_function(self, response: Response) -> None:
        """Put a device's port 1 on test port 1, and so on as far as both have ports."""
        own = response(np.array(self.band[:1])).shape[-1]
        self.connect(Attached(response, {p: p for p in range(1, min(own, self.ports) + 1)}))

    def move_short(self, position: float) -> None:
        self.short_position = position

    def set_switch(self, state: Mapping[str, int]) -> None:
        self.switch_state = dict(state)

    def waves(self, f: ArrayLike, averages: int = 1) -> tuple[Complex, Complex]:
        """Sweep: return the waves a and b, each (F, receiver port, source port)."""
        a, b = self._clean_waves(f)
        self.sweeps += 1
        return a, self._noisy(b, averages)

    def raw(self, f: ArrayLike, averages: int = 1) -> Complex:
        """Sweep: return the uncorrected ratios b_i/a_j. The driven wave a_j is 1."""
        return self.waves(f, averages)[1]

    def corrected(self, f: ArrayLike, averages: int = 1) -> Complex:
        """Sweep: return what a good calibration inside the analyser shows."""
        return self._noisy(self._on_test_ports(_grid(f), self._cables()), averages)

    def expected(self, f: ArrayLike) -> Complex:
        """Return the raw ratios without noise, and without counting a sweep."""
        return self._clean_waves(f)[1]

    def expected_switch_terms(self, f: ArrayLike) -> Complex:
        """Return a_i/b_i (F,P) of each port while another one drives."""
        return front_end.switch_terms(_grid(f), self.ports)

    def _clean_waves(self, f: ArrayLike) -> tuple[Complex, Complex]:
        grid, cables = _grid(f), self._cables()
        s = self._on_test_ports(grid, cables)
        return front_end.received_waves(grid, s, cables, self._drift * self.sweeps)

    def _noisy(self, values: Complex, averages: int) -> Complex:
        with self._lock:
            parts = self._rng.normal(0, self.noise / np.sqrt(averages), (2, *values.shape))
        return np.asarray(values + parts[0] + 1j * parts[1])

    def _cables(self) -> tuple[int, ...]:
        """Return the test port that each analyser port reaches; one with nothing on it if none."""
        if not self._routes:
            return tuple(range(1, self.ports + 1))
        reached = (r.cables for r in self._routes if r.setting.items() <= self.switch_state.items())
        cables = next(reached, ())
        spare = max(cable for route in self._routes for cable in route.cables) + 1
        return (*cables, *range(spare, spare + self.ports - len(cables)))

    def _on_test_ports(self, swept: Real, cables: Sequence[int]) -> Complex:
        if (np.diff(f := swept) <= 0).any():  # a sweep with no span repeats its point
            f, places = np.unique(swept, return_inverse=True)
            return self._on_test_ports(f, cables)[places]
        # A test port with nothing on it is an open end.
        s = np.tile(np.eye(len(cables), dtype=np.complex128), (f.size, 1, 1))
        for item in self._attached:
            live = [index for index, cable in enumerate(cables) if cable in item.cables]
            if live:
                own = item.response(f)
                kept = [item.cables[cables[index]] - 1 for index in live]
                block = terminated(own, kept, self._ends(f, item, own.shape[-1]))
                s[:, np.array(live)[:, None], live] = block
        return s

    def _ends(self, f: Real, item: Attached, ports: int) -> Complex:
        """Return the reflection (F,N) that each port of an item sees when it is not measured."""
        loads = {item.cables[c]: x for c, x in self._switch_loads.items() if c in item.cables}
        ends = np.zeros((f.size, ports), dtype=np.complex128)
        for port, load in {**loads, **item.loads}.items():
            ends[:, port - 1] = load(f)[:, 0, 0]
        if item.slider is not None:
            ends[:, item.slider - 1] = self._slider(f, self.short_position)
        return ends


def _grid(f: ArrayLike) -> Real:
    return np.atleast_1d(np.asarray(f, dtype=np.float64))
