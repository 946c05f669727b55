"""The events, under the name that scripts import them by."""

from vnabench.procedures.plan.events import (
    DeviceDone,
    Event,
    Listener,
    Notice,
    Started,
    StateDone,
    StepBegan,
    SweepTaken,
)

__all__ = [
    "DeviceDone",
    "Event",
    "Listener",
    "Notice",
    "Started",
    "StateDone",
    "StepBegan",
    "SweepTaken",
]
