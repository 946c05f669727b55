"""The reflection of a one-port."""

from typing import ClassVar, Literal

from pydantic import ConfigDict

from vnabench.formats.spec import Spec
from vnabench.procedures.plan.procedure import Evidence, Reduction, Rig, device_setup
from vnabench.procedures.plan.steps import Reading


class Settings(Spec):
    """The reflection of a one-port."""

    model_config = ConfigDict(title="one-port")
    ports: ClassVar[int] = 1
    kind: Literal["one-port"]


def plan(settings: Settings, rig: Rig) -> list[Reading]:
    return [Reading("device", device_setup(rig, (1,), 1), (1,))]


def reduce(settings: Settings, rig: Rig, evidence: Evidence) -> Reduction:
    return Reduction(evidence.corrected("device"))
