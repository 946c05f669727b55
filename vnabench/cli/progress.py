"""A run's events as lines of progress."""

from dataclasses import dataclass, field

from vnabench.cli.console import say
from vnabench.cli.summary import verdict_line
from vnabench.procedures.events import (
    DeviceDone,
    Event,
    Notice,
    Started,
    StateDone,
    StepBegan,
    SweepTaken,
)


@dataclass
class Progress:
    done: int = 0
    total: int | None = None
    #: A doubt that all devices share is told with the first.
    told: set[str] = field(default_factory=set)

    def __call__(self, event: Event) -> None:
        match event:
            case Started(folder, done, total):
                if self.total is None:
                    kept = f" ({done} of {total} sweeps are there)" * bool(done)
                    say(f"Run folder: {folder}{kept}")
                self.done, self.total = done, total
            case SweepTaken(_, done, _):
                self.done = done
            case StepBegan(text, prompted) if not prompted:
                number = str(min(self.done + 1, self.total or 0)).rjust(len(str(self.total)))
                say(f"[{number}/{self.total}] {text}")
            case DeviceDone(device) | StateDone(_, device):
                say(verdict_line(device))
                for text in (x for x in device.warnings if x not in self.told):
                    say(f"Warning: {text}")
                self.told.update(device.warnings)
            case Notice(text):
                self.told.add(text)
                say(f"Note: {text}")
