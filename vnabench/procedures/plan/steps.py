"""The steps that follow from a list of acquisitions.

They are the changes from one acquisition to the next, so any part of a plan can be carried out on
its own. That is all there is to resuming a run, or to repeating a step.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from vnabench.procedures.config.common import pair_name
from vnabench.procedures.plan.acquisition import STAGE, SWITCH, Acquisition, Setting, Value
from vnabench.procedures.plan.experiment import TIME
from vnabench.procedures.plan.setup import Setup
from vnabench.units import format_quantity


@dataclass(frozen=True)
class Connect:
    setup: Setup

    def __str__(self) -> str:
        return self.setup.instruction


@dataclass(frozen=True)
class Set:
    actuator: str
    value: Value

    def __str__(self) -> str:
        if isinstance(self.value, Setting):
            verb = "Wait until" if self.actuator == TIME else f"Set {self.actuator} to"
            return f"{verb} {self.value}"
        if isinstance(self.value, tuple):
            return f"Switch to path {pair_name(self.value)}"
        return f"Move the short to {format_quantity(self.value, 'length')}"


@dataclass(frozen=True)
class Measure:
    acquisition: Acquisition

    def __str__(self) -> str:
        return f"Sweep {self.acquisition.name}"


Step = Connect | Set | Measure


def steps(acquisitions: Iterable[Acquisition]) -> Iterator[Step]:
    """Yield the steps that take these sweeps, from a bench in any state."""
    setup: Setup | None = None
    state: dict[str, Value] = {}
    for acquisition in acquisitions:
        if acquisition.setup != setup:
            setup = acquisition.setup
            # Hands on the bench may have moved the short, and for them the controls go off.
            state = {name: value for name, value in state.items() if name == SWITCH}
            yield Connect(setup)
        for actuator, value in acquisition.state.items():
            if state.get(actuator) != value:
                state[actuator] = value
                yield Set(actuator, value)
        yield Measure(acquisition)


def needs_hands(step: Step, connected: Setup | None, *, manual: bool) -> bool:
    """Tell whether the operator must act, where the setup `connected` stands already."""
    if isinstance(step, Connect):
        return step.setup != connected
    return isinstance(step, Set) and is_by_hand(step.actuator, step.value, manual=manual)


def is_by_hand(actuator: str, value: Value, *, manual: bool) -> bool:
    """`manual` says that the operator moves the short."""
    return value.by_hand if isinstance(value, Setting) else manual and actuator == STAGE
