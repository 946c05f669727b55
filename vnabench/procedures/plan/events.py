"""What a run tells whoever watches it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from vnabench.network import Network
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.results import DeviceResult
from vnabench.procedures.plan.setup import Setup


@dataclass(frozen=True)
class Started:
    """The run has its folder, and `done` of its `total` sweeps are there already."""

    folder: Path
    done: int
    total: int


@dataclass(frozen=True)
class StepBegan:
    """A step is under way. `prompted` marks one that the operator is asked to carry out."""

    text: str
    prompted: bool
    #: What is to be connected, if the step is a connection.
    setup: Setup | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class SweepTaken:
    """A sweep is safe on disk. `network` is the raw sweep; `total` grows as serials are scanned."""

    name: str
    done: int
    total: int
    network: Network | None = field(default=None, compare=False)
    acquisition: Acquisition | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class DeviceDone:
    """A device has its verdict, and its files are written."""

    device: DeviceResult


@dataclass(frozen=True)
class StateDone:
    """Under `vary`, one state of the device `name` has its verdict, and its files are written."""

    name: str
    state: DeviceResult


@dataclass(frozen=True)
class Notice:
    """Something that the operator should know before going on."""

    text: str


Event = Started | StepBegan | SweepTaken | StateDone | DeviceDone | Notice
Listener = Callable[[Event], None]
