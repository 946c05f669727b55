"""The time of a sitting: waits, and `time` as something that is varied."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

from vnabench.findings import warn
from vnabench.procedures.plan.acquisition import Setting, Value
from vnabench.procedures.plan.events import Listener, Notice

# In a rehearsal, a wait beyond the first of these seconds takes only the second.
_LONG_WAIT, _CUT_WAIT = 2.0, 0.2
# The share of a step by which a state may start late without a word.
_LATE = 0.1


@dataclass
class Clock:
    """A `hurried` clock skips long waits, and reads as if it had not."""

    pause: Callable[[float], None] = time.sleep
    hurried: bool = False
    # The time of day may be set back during a run, so it is looked at only once.
    _ahead: float = field(default_factory=lambda: time.time() - time.monotonic())

    def now(self) -> float:
        """Return the seconds since 1970."""
        return self._ahead + time.monotonic()

    def catch_up(self, moment: float) -> None:
        """An earlier rehearsal has skipped waits, and so may have run ahead of this one."""
        self._ahead += max(moment - self.now(), 0) * self.hurried

    def wait(self, seconds: float, *, stoppable: bool = True) -> None:
        real = _CUT_WAIT if self.hurried and seconds > _LONG_WAIT else seconds
        if real > 0:
            (self.pause if stoppable else time.sleep)(real)
            self._ahead += seconds - real


@dataclass
class Timer:
    """Holds each state back until it is due, counted from the first sweep of its series."""

    clock: Clock
    notify: Listener
    _due: float | None = None
    _zero: float | None = None
    _has_told: bool = False
    _was_stopped: bool = False

    def resume(self, due: float, began: float) -> None:
        """Go on after the state that was `due`, and that `began` then."""
        self._due, self._zero, self._was_stopped = due, began - due, True
        self.clock.catch_up(began)

    def set(self, value: Value) -> Value:
        before, due = self._due, cast(Setting, value).value
        self._due = due
        was_stopped, self._was_stopped = self._was_stopped, False
        if was_stopped and due:
            text = "The run was stopped before this state, so its controls have not been held."
            warn("series-interrupted", text)
        if before is None or self._zero is None or due < before:
            self._zero = None
        elif due > before:
            late = self.clock.now() - (self._zero + due)
            self.clock.wait(-late)
            # The states after a late one keep their distance, and do not rush to catch up.
            self._zero += max(late, 0)
            if late > _LATE * (due - before) and not (self._has_told or was_stopped):
                self._has_told = True
                text = "The states take longer than their step in time. Each has its true time."
                self.notify(Notice(text))
        return value

    def mark(self) -> float:
        """Return the time, as a sweep begins."""
        now = self.clock.now()
        if self._zero is None:
            self._zero = now - (self._due or 0.0)
        return now
