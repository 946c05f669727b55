"""What a run asks its operator, and the front end through which it asks and tells."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal, Protocol

from vnabench.procedures.plan.events import Event
from vnabench.procedures.plan.setup import Setup


class Choice(Enum):
    """An answer: what it does, and the words for it."""

    DONE = ("", "", "y", "yes", "ok", "done")
    SKIP = ("skip this device", "s", "skip")
    ERROR = ("give it the verdict error and go on", "e", "error", "s", "skip")
    END = ("finish the batch", "end")
    REPEAT = ("repeat last step", "r", "repeat")
    STOP = ("stop", "q", "quit", "n", "no")

    def __init__(self, meaning: str, *words: str) -> None:
        self.meaning, self.words = meaning, words


@dataclass(frozen=True)
class Prompt:
    kind: Literal["start", "connect", "micrometer", "control", "serial", "overload", "file"]
    text: str
    choices: tuple[Choice, ...]
    setup: Setup | None = None
    #: What was wrong with the answer that it got before.
    remark: str = ""

    def choice(self, answer: str) -> Choice | None:
        return next((x for x in self.choices if answer.casefold() in x.words), None)

    def __str__(self) -> str:
        if self.kind == "micrometer":  # the stage's driver words it, and reads the answer
            return self.text
        keys = ", ".join(f"{x.words[0]}: {x.meaning}" for x in self.choices if x.meaning)
        return f"{self.text} ({keys}):"


class Frontend(Protocol):
    """A terminal, a script or a page."""

    def ask(self, prompt: Prompt) -> str: ...

    def notify(self, event: Event) -> None: ...

    def pause(self, seconds: float) -> None:
        """Let time pass. A wish to stop meanwhile is raised as `KeyboardInterrupt`."""
