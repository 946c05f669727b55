"""The front end of a script or a command: prompts as text, and events to a listener."""

import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from vnabench.errors import InputError
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.plan.events import Event, Listener, Notice
from vnabench.procedures.plan.prompts import Frontend, Prompt
from vnabench.procedures.plan.results import DeviceResult

Ask = Callable[[str], str]
"""Shows a text to the operator, and returns what was typed."""


class RunFrontend(Frontend, Protocol):
    """All that a run needs of a front end."""

    @property
    def can_ask(self) -> bool: ...

    @property
    def has_a_person(self) -> bool:
        """Whether a person answers, and not a script."""

    @property
    def hears(self) -> bool:
        """Whether a notice reaches anyone."""

    def follow(self, ledger: Ledger) -> None:
        """Called once the run has its folder, for a front end that shows results."""


class TuningFrontend(RunFrontend, Protocol):
    """A front end that shows sweep after sweep, and tells which to keep."""

    def sweeping(self) -> AbstractContextManager[None]:
        """Surrounds each sweep. A wish to stop meanwhile is raised as `KeyboardInterrupt`."""

    def show(self, preview: DeviceResult) -> None:
        """Show a sweep that is not kept."""

    def wish_to_save(self) -> str | None:
        """Return, once, the name under which to keep the sweep last shown; "" for any name."""


@dataclass(frozen=True)
class TextFrontend:
    """Prompts go to the terminal, unless a script answers them."""

    script: Ask | None = None
    listener: Listener | None = None

    @property
    def can_ask(self) -> bool:
        # A notebook has no terminal, but answers input() all the same.
        terminal = (sys.stdin is not None and sys.stdin.isatty()) or "ipykernel" in sys.modules
        return self.script is not None or terminal

    @property
    def has_a_person(self) -> bool:
        return self.script is None

    @property
    def hears(self) -> bool:
        return self.listener is not None

    def follow(self, ledger: Ledger) -> None:
        """Events tell all that text can show."""

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def ask(self, prompt: Prompt) -> str:
        text = str(prompt)
        if prompt.remark and self.listener is None:
            text += f"\n{prompt.remark} Try again:"
        elif prompt.remark:
            self.notify(Notice(prompt.remark))
        return (self.script or _at_the_terminal)(text)

    def notify(self, event: Event) -> None:
        if self.listener is not None:
            self.listener(event)


def _at_the_terminal(text: str) -> str:
    print(f"\n{text} ", end="", file=sys.stderr, flush=True)
    try:
        return input()
    except EOFError:
        raise InputError("the terminal was closed before the prompt was answered") from None
