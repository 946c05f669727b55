"""The person at the bench, or the simulator in that role."""

from collections.abc import Callable
from dataclasses import dataclass

from vnabench.procedures.plan.steps import Setup

Ask = Callable[[str], str]
"""Shows a text to the operator, and returns what was typed."""

_YES, _REPEAT, _STOP = ("", "y", "yes", "ok", "done"), ("r", "repeat"), ("q", "quit", "n", "no")


class RepeatRequest(Exception):
    """The operator wants the last step taken again."""


@dataclass(frozen=True)
class Operator:
    """`ask` is None where nobody need be asked. The other two are the simulator's hands."""

    ask: Ask | None = None
    attach: Callable[[Setup], None] = lambda setup: None
    turn: Callable[[float], None] = lambda reading: None

    def connect(self, setup: Setup, *, ask: bool = True) -> None:
        if ask:
            self._wait(
                f"{setup.instruction}.\nPress Enter when done (r: repeat last step, q: stop):"
            )
        self.attach(setup)

    def confirm(self, statement: str) -> None:
        while True:
            try:
                return self._wait(f"{statement}\nPress Enter to start (q: stop):")
            except RepeatRequest:
                continue

    def set_micrometer(self, message: str, wanted: float) -> str:
        """The prompt of a manual stage."""
        typed = self._answer(message)
        self.turn(wanted)
        return typed

    def _wait(self, text: str) -> None:
        while self._answer(text).casefold() not in _YES:
            continue

    def _answer(self, text: str) -> str:
        typed = self.ask(text).strip() if self.ask else ""
        if typed.casefold() in _REPEAT:
            raise RepeatRequest
        if typed.casefold() in _STOP:
            raise KeyboardInterrupt
        return typed
