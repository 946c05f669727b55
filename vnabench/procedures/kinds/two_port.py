"""A two-port between two analyser ports."""

from typing import ClassVar, Literal

from pydantic import Field

from vnabench.findings import announce, collected
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import DeviceData, Procedure, Reduction
from vnabench.procedures.plan.rig import Rig


class TwoPort(Procedure):
    """A two-port between two analyser ports; turned round once on a one-path analyser."""

    kind: Literal["two-port"]
    ports: ClassVar[int] = 2
    symmetric: bool = Field(False, description="One-path: the device reads alike both ways round")

    def plan(self, rig: Rig) -> list[Acquisition]:
        ways = _ways(rig).items()
        return [Acquisition(name, rig.device_setup(ends, 2), (1, 2)) for name, ends in ways]

    def reduce(self, data: DeviceData) -> Reduction:
        with collected() as found:
            network = data.corrected(*_ways(data.rig))
        announce(x for x in found if not (self.symmetric and x.code == "not-turned"))
        return Reduction(network)


def _ways(rig: Rig) -> dict[str, tuple[int, int]]:
    return {"forward": (1, 2), "reverse": (2, 1)} if rig.one_path else {"device": (1, 2)}
