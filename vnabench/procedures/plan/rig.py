"""What a procedure and a calibration method know of the bench."""

from collections.abc import Sequence
from dataclasses import dataclass

from vnabench.drivers.stages.axis import Axis
from vnabench.errors import InputError
from vnabench.network import Line
from vnabench.network.arrays import Real
from vnabench.procedures.config.calibration import UncertaintySpec
from vnabench.procedures.plan.acquisition import Route
from vnabench.procedures.plan.inputs import Standards
from vnabench.procedures.plan.setup import Part, Setup


@dataclass(frozen=True)
class SlidePlan:
    """How a procedure slides its short, which a slide on the bare test port follows."""

    line: Line
    positions: Sequence[float]
    exclude: Sequence[int] = ()
    fit_line: bool = False
    fit_positions: bool = False
    measures_short: bool = False


@dataclass(frozen=True)
class Rig:
    f: Real
    line: Line | None
    standards: Standards
    uncertainty: UncertaintySpec
    ports: tuple[int, ...] = (1, 2)  # the analyser's own number of each test port
    one_path: bool = False  # only port 1 drives, so a two-port must be turned round
    forward_only: bool = False  # no other port may ever drive, and nothing is turned round
    routes: tuple[Route, ...] = ()
    axis: Axis | None = None
    resolution: float | None = None
    z0: float = 50.0  # what the calibration refers port 1 to
    slide: SlidePlan | None = None
    knows_short: bool = False  # the calibration has measured the sliding short

    def setup(self, *parts: Part) -> Setup:
        highest = max(cable for part in parts for cable, _ in part.cables)
        if not self.routes and highest > len(self.ports):
            raise InputError(f"this needs {highest} analyser ports, and the bench has fewer")
        return Setup(parts, () if self.routes else self.ports)

    def device_setup(
        self, ports: Sequence[int], total: int, *, slider: int | None = None, condition: str = ""
    ) -> Setup:
        """Put these of a device's `total` ports on test ports 1, 2 and so on.

        The sliding short goes on its port `slider`, and loads on the rest.
        """
        idle = tuple(port for port in range(1, total + 1) if port not in (*ports, slider))
        cables = tuple(enumerate(ports, start=1))
        return self.setup(Part("device", cables, port=slider, loaded=idle, condition=condition))
