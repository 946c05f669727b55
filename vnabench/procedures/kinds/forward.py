"""S11 and S21 of a two-port, with only port 1 ever driving."""

from typing import ClassVar, Literal

from vnabench.network.forward import without_reverse
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import DeviceData, Procedure, Reduction
from vnabench.procedures.plan.rig import Rig


class Forward(Procedure):
    """S11 and S21 of a two-port, with only port 1 ever driving."""

    kind: Literal["forward"]
    ports: ClassVar[int] = 2
    forward_only: ClassVar[bool] = True

    def plan(self, rig: Rig) -> list[Acquisition]:
        return [Acquisition("device", rig.device_setup((1, 2), 2), (1, 2), forward=True)]

    def reduce(self, data: DeviceData) -> Reduction:
        return Reduction(without_reverse(data.corrected("device")))

    def error_sources(self, rig: Rig) -> list[str]:
        # Removing it would take S12 and S22.
        return ["the load match of analyser port 2"]
