"""How a run stands: verdicts, findings and the time left, each at a fixed cost for an event."""

import time
from collections import Counter, deque
from collections.abc import Iterable
from itertools import islice

from vnabench.live.board import Json

_LISTED_VERDICTS, _LISTED_FINDINGS, _TIMED_SWEEPS = 12, 30, 12


class Verdicts:
    """A retest takes the place of the test before it."""

    def __init__(self) -> None:
        self._by_name: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def add(self, name: str, verdict: str) -> None:
        if (earlier := self._by_name.pop(name, None)) is not None:
            self._counts[earlier] -= 1
        self._by_name[name] = verdict
        self._counts[verdict] += 1

    def describe(self) -> Json:
        latest = list(islice(reversed(self._by_name.items()), _LISTED_VERDICTS))
        return {"latest": latest, "counts": dict(self._counts)}


class Findings:
    """The latest, each once. The report has them all."""

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}

    def add(self, texts: Iterable[str]) -> list[str]:
        """Return those to list, the newest first."""
        for text in texts:
            self._texts.pop(text, None)
            self._texts[text] = None
            if len(self._texts) > _LISTED_FINDINGS:
                del self._texts[next(iter(self._texts))]
        return list(reversed(self._texts))


class Clock:
    """Expects each sweep to take as long as the last few did, with their prompts and moves."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_TIMED_SWEEPS + 1)

    def start(self) -> None:
        if not self._times:
            self.tick()

    def tick(self) -> None:
        self._times.append(time.monotonic())

    def seconds_for(self, sweeps: int) -> float | None:
        if len(self._times) < 2:
            return None
        return sweeps * (self._times[-1] - self._times[0]) / (len(self._times) - 1)
