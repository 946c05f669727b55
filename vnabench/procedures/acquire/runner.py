"""Carrying out a plan, whatever the procedure and wherever the sweeps come from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Protocol

from vnabench.network import Network
from vnabench.procedures.acquire.operator import Operator, RepeatRequest
from vnabench.procedures.events import Listener, Notice, Started, StepBegan, SweepTaken
from vnabench.procedures.plan.steps import (
    Connect,
    Move,
    Reading,
    Route,
    Select,
    Setup,
    Step,
    Sweep,
    steps,
)
from vnabench.procedures.store.folder import RunFolder


class Station(Protocol):
    """Where sweeps come from: a bench, or files."""

    @property
    def manual(self) -> bool:
        """Whether the operator moves the short."""

    def select(self, route: Route) -> None: ...

    def move(self, position: float) -> float: ...

    def sweep(self, reading: Reading) -> Network: ...


@dataclass
class Runner:
    """Has each sweep on the disk before the next step starts."""

    readings: Sequence[Reading]
    station: Station
    folder: RunFolder
    operator: Operator
    notify: Listener
    #: The instruction that is known to have been followed already.
    connected: str | None = None
    after_sweep: Callable[[Reading], None] = lambda reading: None

    def run(self) -> None:
        self._tell_progress()
        while remaining := [x for x in self.readings if x.name not in self.folder.taken]:
            try:
                self._carry_out(remaining)
            except RepeatRequest:
                self._step_back()

    def _carry_out(self, readings: Sequence[Reading]) -> None:
        position: float | None = None
        for step in steps(readings):
            if not (isinstance(step, Connect) and str(step) == self.connected):
                self.notify(StepBegan(str(step), self._is_prompted(step)))
            match step:
                case Connect(setup):
                    self._connect(setup)
                case Select(route):
                    self.station.select(route)
                case Move(target):
                    position = self.station.move(target)
                case Sweep(reading):
                    self._sweep(reading, None if reading.position is None else position)

    def _is_prompted(self, step: Step) -> bool:
        hands = needs_hands(step, self.connected, manual=self.station.manual)
        return hands and self.operator.ask is not None

    def _connect(self, setup: Setup) -> None:
        known, self.connected = self.connected == setup.instruction, None
        if not known:
            # From here on nobody knows what is connected, should the run stop.
            self.folder.note("connecting", instruction=setup.instruction)
        self.operator.connect(setup, ask=not known)
        self.folder.note("connected", instruction=setup.instruction)
        self.connected = setup.instruction

    def _sweep(self, reading: Reading, position: float | None) -> None:
        self.folder.store(reading.name, self.station.sweep(reading), reading.position, position)
        self.notify(SweepTaken(reading.name, len(self.folder.taken), len(self.readings)))
        self.after_sweep(reading)

    def _step_back(self) -> None:
        names = last_step(self.readings, self.folder, manual=self.station.manual)
        if names:
            self.folder.discard(names)
            self._tell_progress()
        self.notify(Notice(f"Repeating {', '.join(names)}." if names else "Nothing to repeat yet."))

    def _tell_progress(self) -> None:
        self.notify(Started(self.folder.path, len(self.folder.taken), len(self.readings)))


def needs_hands(step: Step, connected: str | None, *, manual: bool) -> bool:
    """Tell whether the operator must act, where the instruction `connected` has been followed."""
    if isinstance(step, Connect):
        return step.setup.instruction != connected
    return manual and isinstance(step, Move)


def last_step(readings: Sequence[Reading], folder: RunFolder, *, manual: bool) -> list[str]:
    """Name the sweeps that were taken since the operator last had a hand on the bench."""
    planned = {reading.name: reading for reading in readings}
    done = [planned[name] for name in folder.taken if name in planned]

    def same_hands(reading: Reading) -> bool:
        moved = manual and reading.position != done[-1].position
        return reading.setup.instruction == done[-1].setup.instruction and not moved

    return [reading.name for reading in takewhile(same_hands, reversed(done))][::-1]


def last_connected(folder: RunFolder) -> str | None:
    """Return the instruction that the journal last saw followed, if that is still to be trusted."""
    telling = ("connected", "connecting", "discarded", "finished")
    entries = [entry for entry in folder.entries if entry["event"] in telling]
    return entries[-1]["instruction"] if entries and entries[-1]["event"] == "connected" else None
