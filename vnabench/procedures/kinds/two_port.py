"""A two-port between two analyser ports."""

from typing import ClassVar, Literal

from pydantic import ConfigDict

from vnabench.formats.spec import Spec
from vnabench.procedures.plan.procedure import Evidence, Reduction, Rig, device_setup
from vnabench.procedures.plan.steps import Reading


class Settings(Spec):
    """A two-port between two analyser ports; turned round once on a one-path analyser."""

    model_config = ConfigDict(title="two-port")
    ports: ClassVar[int] = 2
    kind: Literal["two-port"]


def plan(settings: Settings, rig: Rig) -> list[Reading]:
    return [Reading(name, device_setup(rig, ends, 2), (1, 2)) for name, ends in _ways(rig).items()]


def reduce(settings: Settings, rig: Rig, evidence: Evidence) -> Reduction:
    return Reduction(evidence.corrected(*_ways(rig)))


def _ways(rig: Rig) -> dict[str, tuple[int, int]]:
    return {"forward": (1, 2), "reverse": (2, 1)} if rig.one_path else {"device": (1, 2)}
