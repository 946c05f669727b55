"""A run's events as lines of progress."""

from dataclasses import dataclass

from vnabench.cli.console import say
from vnabench.procedures.events import Event, Notice, Started, StepBegan, SweepTaken


@dataclass
class Progress:
    done: int = 0
    total: int = 0

    def __call__(self, event: Event) -> None:
        match event:
            case Started(folder, done, total):
                if not self.total:
                    kept = f" ({done} of {total} sweeps are there)" * bool(done)
                    say(f"Run folder: {folder}{kept}")
                self.done, self.total = done, total
            case SweepTaken(_, done, _):
                self.done = done
            case StepBegan(text, prompted) if not prompted:
                number = str(min(self.done + 1, self.total)).rjust(len(str(self.total)))
                say(f"[{number}/{self.total}] {text}")
            case Notice(text):
                say(f"Note: {text}")
