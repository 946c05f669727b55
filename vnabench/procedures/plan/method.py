"""What a calibration method is: its keys, the standards to sweep, and the solving."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from vnabench.calibration import Calibration
from vnabench.errors import InputError
from vnabench.formats.names import safe_file_name
from vnabench.network import Network, Standard
from vnabench.procedures.config.calibration import CalibrationSpec
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.plan.acquisition import Acquisition, Route, through
from vnabench.procedures.plan.rig import Rig
from vnabench.procedures.plan.setup import Part

Recipe = Mapping[str, Sequence[Acquisition]]
"""The sweeps that calibrate one path, in order, under names of the method's own choosing."""


@dataclass(frozen=True)
class Placing:
    """Puts standards on the `ports` that are being calibrated, through one path of a switch."""

    rig: Rig
    route: Route
    ports: tuple[int, ...]
    prefix: str = ""

    def standard(self, entry: StandardEntry | Standard, ports: int | None = None) -> Standard:
        """Return a standard with the run's uncertainty. It must cover the sweep."""
        standard = self.rig.standards.get(entry, self.rig.uncertainty.standards)
        standard.network(self.rig.f)
        if ports not in (None, standard.ports):
            raise InputError(
                f"'{standard.name}' is a {standard.ports}-port, and must be a {ports}-port"
            )
        return standard

    def on(self, standard: Standard, port: int, slide: int = 0) -> Acquisition:
        """Sweep a one-port standard on one port."""
        name = f"port{port}-{standard.name}" + (f"-{slide}" if slide else "")
        return self._sweep(name, (port,), self._part(standard, port, slide=slide))

    def on_each(self, name: str, standard: Standard) -> Acquisition:
        """Sweep all ports at once, with a one-port standard on each."""
        parts = (self._part(standard, port) for port in sorted(self.ports, key=self._cable))
        return self._sweep(name, self.ports, *parts)

    def between(self, standard: Standard, ports: tuple[int, int]) -> Acquisition:
        """Sweep a two-port standard, with its port 1 on the first of two ports."""
        name = standard.name + ("" if ports == (1, 2) else f"-{ports[0]}-{ports[1]}")
        return self._sweep(name, tuple(sorted(ports)), self._part(standard, *ports))

    def named(self, text: str) -> str:
        path = f"path-{self.route[0]}-{self.route[1]}-" if self.route else ""
        return safe_file_name(f"{self.prefix}{path}{'-'.join(text.split())}")

    def _part(self, standard: Standard, *ports: int, slide: int = 0) -> Part:
        cables = tuple((self._cable(port), own) for own, port in enumerate(ports, start=1))
        return Part("standard", cables, standard.name, slide=slide, standard=standard)

    def _sweep(self, name: str, ports: tuple[int, ...], *parts: Part) -> Acquisition:
        setup, forward = self.rig.setup(*parts), self.rig.forward_only and len(ports) > 1
        return Acquisition(self.named(name), setup, ports, through(self.route), forward=forward)

    def _cable(self, port: int) -> int:
        return self.route[port - 1] if self.route else port


@dataclass(frozen=True)
class StandardData:
    """What a method solves from, with the uncertainty of each thing."""

    rig: Rig
    recipe: Recipe
    #: The raw sweep of a standard.
    raw: Callable[[Acquisition], Network]
    #: Its definition.
    ideal: Callable[[Acquisition], Network]
    #: A standard that has no definition as it may really be, given what it was solved to be.
    actual: Callable[[Acquisition, Network], Network]
    #: Where the sliding short stood.
    position: Callable[[Acquisition], float]
    #: A Monte Carlo trial has put the noise into the sweeps, so none is to be estimated from them.
    noise_drawn: bool = False


class Method(CalibrationSpec):
    """The section `calibration`. Each method adds its keys, `method`, `plan` and `solve`."""

    #: The numbers of ports that a sweep may have for this method to correct it.
    corrects: ClassVar[Sequence[int]]
    #: Only port 1 drives, so a two-port is swept again turned round.
    one_path: ClassVar[bool] = False
    #: It gives only some entries of S, and those need no drive but that of port 1.
    partial: ClassVar[bool] = False
    #: It finds the sliding short's own reflection too.
    measures_short: ClassVar[bool] = False

    @abstractmethod
    def plan(self, placing: Placing) -> Recipe:
        """Return the sweeps of the standards."""

    @abstractmethod
    def solve(self, data: StandardData) -> Calibration:
        """Return the calibration from those sweeps."""

    def error_sources(self, rig: Rig) -> list[str]:
        """Name further sources of error. Those that a result's budget lacks are listed with it."""
        return []

    def pinned(self, rig: Rig, positions: Sequence[float]) -> dict[str, object]:
        """Return keys that fix what a planner chose, since a later release may choose otherwise."""
        return {}
