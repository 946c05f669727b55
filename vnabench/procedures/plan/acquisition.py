"""A sweep to take, with how the bench must stand for it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import cast

from vnabench.network import Network, Standard
from vnabench.procedures.plan.setup import Setup

STAGE, SWITCH = "stage", "switch"
#: The comment that marks a simulated sweep, and all that is computed from one.
SIMULATED = "Simulated data: no instrument measured this."


@dataclass(frozen=True)
class Setting:
    """The value of something that `vary` names."""

    value: float
    unit: str
    by_hand: bool = False

    def __str__(self) -> str:
        # All the digits that a person would write, but not those of a third.
        digits = 10 if float(f"{self.value:.10g}") == self.value else 7
        return f"{self.value:.{digits}g} {self.unit}".strip()


Route = tuple[int, ...]
"""A path through the switch: the test port that each analyser port reaches. Empty for none."""
Value = float | Route | Setting
State = Mapping[str, Value]
"""What each actuator is set to, in the order of setting, as in {"switch": (1, 2)}."""


@dataclass(frozen=True)
class Acquisition:
    """One sweep to take on some test ports. Its name is also that of its file."""

    name: str
    setup: Setup
    ports: tuple[int, ...]
    state: State = field(default_factory=dict, hash=False)
    switch_terms: bool = False
    #: Only the first of the ports drives.
    forward: bool = False
    #: Under `vary`, the number of the state that it belongs to.
    of_state: int | None = None

    @property
    def route(self) -> Route:
        return cast(Route, self.state.get(SWITCH, ()))

    @property
    def position(self) -> float | None:
        """Of the sliding short, in metres."""
        return cast(float | None, self.state.get(STAGE))

    @property
    def standard(self) -> Standard:
        """What is connected, for the sweep of a standard."""
        standard = self.setup.parts[0].standard
        assert standard is not None
        return standard


@dataclass(frozen=True)
class Taken:
    """A finished sweep. `offset` is the short's position as read back, less the one asked for."""

    network: Network
    offset: float = 0.0
    digest: str = ""
    #: What the sensors and the controls read, by name.
    readings: Mapping[str, float] = field(default_factory=dict)
    #: When it began, in seconds since 1970, where time is varied.
    began: float | None = None


def first_slide(sweeps: Iterable[Acquisition]) -> list[float]:
    """Return the short's positions in the first connection that moves it."""
    moves = [(x.setup, x.position) for x in sweeps if x.position is not None]
    return [position for setup, position in moves if setup == moves[0][0]]


def through(route: Route) -> State:
    """Return the state that selects a path, if there is a switch."""
    return {SWITCH: route} if route else {}
