"""The events, under the name that scripts import them by."""

from vnabench.procedures.plan.events import (
    DeviceDone,
    Event,
    Listener,
    Notice,
    Started,
    StepBegan,
    SweepTaken,
)

__all__ = ["DeviceDone", "Event", "Listener", "Notice", "Started", "StepBegan", "SweepTaken"]
