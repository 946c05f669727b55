"""A configuration, and what is really on the bench while its sweeps are taken."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.slips import physics
from benchmarks.slips.physics import Analyser, Response, Rng, scatter
from vnabench import Network
from vnabench.network.arrays import Complex, Real
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.setup import Part


@dataclass
class Scene:
    rng: Rng
    config: dict[str, Any]
    f: Real
    analyser: Analyser
    device: Response
    #: What each standard really is, by its name, or by "name on port".
    standards: dict[str, Response]
    noise: float
    repeatability: float
    loads: dict[int, Response] = field(default_factory=dict)
    #: The sliding short: its reflection, its guide, and where it stands for a reading of the scale.
    short: float = 1
    width: float = physics.WR90
    wall_loss: float = 0
    place: Callable[[float], float] = float
    position_error: float = 0
    #: Radians by which each cable turns with each sweep.
    drift: float = 0
    #: A factor on each cable's transmission, once the calibration is over.
    flexed: Callable[[Real], Any] = lambda f: 1
    #: The sweep that was really taken in the place of one that was asked for.
    instead: dict[str, str] = field(default_factory=dict)
    #: Joints that reflect so much, by the name of the sweep.
    loose: dict[str, complex] = field(default_factory=dict)
    #: The loads go on whichever ports are idle, in order.
    loads_move: bool = False
    #: The truth, if the device that is connected is not the one that is meant.
    meant: Response | None = None
    #: The run before this one, whose calibration is saved as `earlier.vbcal`.
    earlier: "Scene | None" = None

    def sweep(self, planned: list[Acquisition], one_path: bool) -> dict[str, Network]:
        by_name, sweeps, setup = {x.name: x for x in planned}, {}, None
        for count, asked in enumerate(planned):
            taken = by_name[self.instead.get(asked.name, asked.name)]
            if taken.setup != setup:
                setup, steps = taken.setup, scatter(self.rng, self.repeatability, (3,))
            s = np.zeros((self.f.size, 2, 2), complex)
            for part in taken.setup.parts:
                cables = np.array([cable - 1 for cable, _ in part.cables])
                s[:, cables[:, None], cables] = self._seen(part, taken.position, steps[2:])
            s = physics.joined(s, steps[:2] + self.loose.get(asked.name, 0) * np.eye(2)[0])
            moved = self.flexed(self.f) if taken.setup.parts[0].role == "device" else 1
            raw = self.analyser.read(self.f, s, moved * np.exp(1j * self.drift * count))
            if asked.switch_terms:
                raw = self.analyser.switch_terms(self.f)[:, :, None] * physics.FLUSH
            raw = raw + scatter(self.rng, self.noise, raw.shape)
            ports = [port - 1 for port in asked.ports]
            sweeps[asked.name] = Network(self.f, (raw * [1, not one_path])[:, ports][..., ports])
        return sweeps

    def _seen(self, part: Part, position: float | None, flange: Complex) -> Complex:
        """Return what the part's cables see, in their order."""
        f = self.f
        if part.role == "termination":
            load = self.loads[part.port or 1](f)
            adapter = self.standards.get("adapter")
            return physics.ended(adapter(f), {1: load[:, 0, 0]}) if adapter else load
        if part.role == "standard":
            if position is not None:
                return self._slider(position)
            own = f"{part.name} on {part.cables[0][0]}"
            return self.standards.get(own, self.standards[part.name])(f)
        ends = {
            port - 1: self.loads[place if self.loads_move else port](f)[:, 0, 0]
            for place, port in enumerate(part.loaded, start=1)
        }
        if part.port and position is not None:
            ends[part.port - 1] = physics.joined(self._slider(position), flange)[:, 0, 0]
        order = np.argsort(np.argsort([port for _, port in part.cables]))
        return np.asarray(physics.ended(self.device(f), ends)[:, order][..., order])

    def _slider(self, position: float) -> Complex:
        distance = self.place(position) + self.rng.normal(0, self.position_error)
        gamma = self.wall_loss + 1j * physics.beta(self.f, self.width)
        return np.asarray(-self.short * np.exp(-2 * gamma * distance)[:, None, None])
