"""A run, from its configuration to its results."""

from vnabench.procedures.plan.events import (
    DeviceDone,
    Notice,
    Started,
    StateDone,
    StepBegan,
    SweepTaken,
)

__all__ = ["DeviceDone", "Notice", "Started", "StateDone", "StepBegan", "SweepTaken"]
