"""What a procedure is: a plan of readings, and a pure reduction of their sweeps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from vnabench.calibration import SlidingShortResult
from vnabench.drivers.stages.axis import Axis
from vnabench.errors import InputError, joined
from vnabench.network import Line, Network, Standard
from vnabench.network.arrays import Real
from vnabench.procedures.config.calibration import UncertaintySpec
from vnabench.procedures.plan.inputs import Standards
from vnabench.procedures.plan.steps import Part, Reading, Route, Setup


@dataclass(frozen=True)
class Rig:
    """What a procedure knows of the bench."""

    f: Real
    line: Line | None
    standards: Standards
    uncertainty: UncertaintySpec
    ports: tuple[int, ...] = (1, 2)  # the analyser's own number of each test port
    one_path: bool = False
    routes: tuple[Route, ...] = ()
    axis: Axis | None = None
    resolution: float | None = None
    z0: float = 50.0  # what the calibration refers port 1 to

    def test_port(self, number: int) -> str:
        """Name a test port as the operator sees it."""
        if self.routes:
            return f"cable {number}"
        if number > len(self.ports):
            raise InputError(f"this needs {number} analyser ports, and the bench has fewer")
        return f"analyser port {self.ports[number - 1]}"


@dataclass(frozen=True)
class Evidence:
    """What a reduction works from, with the uncertainty of each thing."""

    #: The corrected sweep of this name. On a one-path analyser the turned-round one comes second.
    corrected: Callable[..., Network]
    #: Where the short stood for the sweep of this name.
    position: Callable[[str], float]
    #: A standard's definition.
    definition: Callable[[Standard], Network]
    #: The definition of the load on a port. Each port's error is its own.
    load: Callable[[Standard, int], Network]
    line: Line | None
    uncertainty: UncertaintySpec


@dataclass(frozen=True)
class Slide:
    """A sliding-short fit, with a name for it and for each of its readings."""

    label: str
    labels: tuple[str, ...]
    fit: SlidingShortResult


@dataclass(frozen=True)
class Reduction:
    """One device's result. Warnings are issued, not returned."""

    network: Network
    residuals: Mapping[str, Real] = field(default_factory=dict)
    slides: Sequence[Slide] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    #: The noise (F,) of each part of a corrected reading, where the residuals show it.
    scatter: Real | None = None
    #: False if the sign of some transmission is open, and with it its phase.
    sign_settled: bool = True
    #: Further results, by the name of their file.
    extras: Mapping[str, Network] = field(default_factory=dict)


class Procedure(Protocol):
    """A module in `kinds`. Its settings have `kind` and the device's number of `ports`."""

    def plan(self, settings: Any, rig: Rig) -> list[Reading]: ...

    def reduce(self, settings: Any, rig: Rig, evidence: Evidence) -> Reduction: ...


def typical(estimates: Sequence[Real]) -> Real | None:
    """Return the median of several estimates (F,) of the noise, passing over those that fail."""
    if not estimates:
        return None
    stacked = np.array(estimates)
    missing = np.isnan(stacked).all(axis=0)
    return np.where(missing, np.nan, np.nanmedian(np.where(missing, 0, stacked), axis=0))


def device_setup(rig: Rig, ports: Sequence[int], total: int, slider: int | None = None) -> Setup:
    """Return the setup with these ports of a device on test ports 1, 2 and so on."""
    cables = tuple(enumerate(ports, start=1))
    ends = [f"port {port} to {rig.test_port(cable)}" for cable, port in cables]
    if slider is not None:
        ends.append(f"port {slider} to the sliding short")
    if idle := [port for port in range(1, total + 1) if port not in (*ports, slider)]:
        own = "port {} to its own load" if len(idle) == 1 else "ports {} to their own loads"
        ends.append(own.format(joined(idle)))
    return Setup(f"Connect the device: {', '.join(ends)}", (Part("device", cables, port=slider),))
