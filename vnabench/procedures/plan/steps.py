"""Plans as plain values.

A plan lists readings, and each reading says how the bench must stand for it. The steps are the
changes from one reading to the next, so any part of a plan can be carried out on its own. That is
all there is to resuming a run, or to repeating a step.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from vnabench.network.standards import Standard
from vnabench.units import format_quantity

Route = tuple[int, ...]
"""A path through the switch: the test port that each analyser port reaches. Empty for none."""


@dataclass(frozen=True)
class Part:
    """Something on the test ports."""

    role: Literal["standard", "device", "termination"]
    cables: tuple[tuple[int, int], ...]  # test port, and the part's own port on it
    standard: Standard | None = None
    serial: str | None = None  # of a device in a batch
    port: int | None = None  # the device port of a termination, or of the sliding short
    slide: int = 0  # which position of a sliding load


@dataclass(frozen=True)
class Setup:
    """What is connected. The instruction tells one setup from another."""

    instruction: str
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Reading:
    """One sweep to take. Its name is also that of its file."""

    name: str
    setup: Setup
    ports: tuple[int, ...]
    route: Route = ()
    position: float | None = None
    switch_terms: bool = False


@dataclass(frozen=True)
class Connect:
    setup: Setup

    def __str__(self) -> str:
        return self.setup.instruction


@dataclass(frozen=True)
class Select:
    route: Route

    def __str__(self) -> str:
        return f"Switch to path {','.join(map(str, self.route))}"


@dataclass(frozen=True)
class Move:
    position: float

    def __str__(self) -> str:
        return f"Move the short to {format_quantity(self.position, 'length')}"


@dataclass(frozen=True)
class Sweep:
    reading: Reading

    def __str__(self) -> str:
        return f"Sweep {self.reading.name}"


Step = Connect | Select | Move | Sweep


def steps(readings: Iterable[Reading]) -> Iterator[Step]:
    """Yield the steps that take these readings, from a bench in any state."""
    instruction: str | None = None
    route: Route = ()
    position: float | None = None
    for reading in readings:
        if reading.setup.instruction != instruction:
            # Hands on the bench may have moved the short too.
            instruction, position = reading.setup.instruction, None
            yield Connect(reading.setup)
        if reading.route and reading.route != route:
            route = reading.route
            yield Select(route)
        if reading.position is not None and reading.position != position:
            position = reading.position
            yield Move(position)
        yield Sweep(reading)
