"""Who attends a run: what they are told, and where their answers come from."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from vnabench.errors import FileError, InputError
from vnabench.procedures.acquire import bench
from vnabench.procedures.acquire.operator import Ask
from vnabench.procedures.acquire.runner import needs_hands
from vnabench.procedures.events import Event, Listener, Notice
from vnabench.procedures.job import Job
from vnabench.procedures.notices import redirected
from vnabench.procedures.plan.steps import Reading, steps
from vnabench.procedures.store.folder import RunFolder
from vnabench.units import format_quantity


@dataclass
class Attendance:
    """The arguments of `run` and `resume` that concern the operator."""

    yes: bool
    ask: Ask | None
    on_event: Listener | None
    _warnings: list[str] = field(default_factory=list)
    _folder: RunFolder | None = None

    def notify(self, event: Event) -> None:
        if self.on_event is not None:
            self.on_event(event)

    @contextmanager
    def hearing_warnings(self) -> Iterator[None]:
        """Pass on the instruments' warnings, and journal them so that the result has them too."""
        try:
            with redirected(self._hear):
                yield
        except BaseException as error:
            # With no listener and no result, "the stage may still be moving" would be lost.
            for text in dict.fromkeys(self._warnings) if self.on_event is None else ():
                error.add_note(text)
            raise

    def journal_in(self, folder: RunFolder) -> None:
        self._folder = folder
        for text in self._warnings:
            self._journal(text)

    def confirmation(self, job: Job) -> str | None:
        """Return what the operator must agree to before anything moves."""
        if self.yes or not job.positions or bench.is_manual(job):
            return None
        low, high = (format_quantity(end(job.positions), "length") for end in (min, max))
        homing = "The stage will be homed if need be, which runs it to an end. "
        return (
            f"{homing * bench.may_home(job)}The stage will move the short between {low} and {high}."
        )

    def asker(self, job: Job, readings: Sequence[Reading], connected: str | None) -> Ask | None:
        """Return the way to ask, or None if there are no questions. Refuse if nobody can answer."""
        first, *rest = steps(readings)
        manual = bench.is_manual(job)
        hands = [first] if needs_hands(first, connected, manual=manual) else []
        hands += (step for step in rest if needs_hands(step, None, manual=manual))
        if not hands and self.confirmation(job) is None:
            return None
        if self.ask is not None or _has_terminal():
            return self.ask or _at_the_terminal
        needed = f'the step "{hands[0]}" needs an operator'
        advice = ", or pass --yes if that is done" if sole_setup(job) and not manual else ""
        raise InputError(
            f"{needed}, and there is no terminal to answer at; run it in a terminal{advice}"
        )

    def _hear(self, text: str) -> None:
        self._warnings.append(text)
        self._journal(text)
        self.notify(Notice(text))

    def _journal(self, text: str) -> None:
        # A full disk must not come between a driver and stopping its stage.
        with suppress(FileError):
            if self._folder is not None:
                self._folder.note("warning", text=text)


def sole_setup(job: Job) -> str | None:
    """Return the instruction of a run that reconnects nothing; its prompt only confirms."""
    first, *others = {reading.setup.instruction for reading in job.plan}
    return None if others else first


def _has_terminal() -> bool:
    # A notebook has no terminal, but answers input() all the same.
    return (sys.stdin is not None and sys.stdin.isatty()) or "ipykernel" in sys.modules


def _at_the_terminal(text: str) -> str:
    print(f"\n{text} ", end="", file=sys.stderr, flush=True)
    try:
        return input()
    except EOFError:
        raise InputError("the terminal was closed before the prompt was answered") from None
