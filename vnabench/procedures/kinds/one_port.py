"""The reflection of a one-port."""

from typing import ClassVar, Literal

from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import DeviceData, Procedure, Reduction
from vnabench.procedures.plan.rig import Rig


class OnePort(Procedure):
    """The reflection of a one-port."""

    kind: Literal["one-port"]
    ports: ClassVar[int] = 1

    def plan(self, rig: Rig) -> list[Acquisition]:
        return [Acquisition("device", rig.device_setup((1,), 1), (1,))]

    def reduce(self, data: DeviceData) -> Reduction:
        from vnabench.procedures.kinds.real_short import calibration_facts

        return Reduction(data.corrected("device"), facts=calibration_facts(data))
