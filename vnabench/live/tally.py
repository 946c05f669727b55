"""How a run stands: verdicts, findings and the time left, each at a fixed cost for an event."""

import time
from collections import Counter, deque
from collections.abc import Iterable
from itertools import islice

from vnabench.live.board import Json
from vnabench.procedures.plan.results import DeviceResult

_LISTED_VERDICTS, _LISTED_FINDINGS, _TIMED_SWEEPS = 12, 30, 12


class Verdicts:
    """A retest takes the place of the test before it."""

    def __init__(self, results: Iterable[DeviceResult] = (), *, of_states: bool = False) -> None:
        self._of_states = of_states
        self._latest: dict[object, tuple[str, str]] = {}
        self._counts: Counter[str] = Counter()
        for result in results:
            self.add(result)

    def add(self, result: DeviceResult) -> None:
        # Two states of a loop that goes up and down have one name, but each has its own files.
        key = (result.name, *result.files.values()) if self._of_states else result.name
        if (earlier := self._latest.pop(key, None)) is not None:
            self._counts[earlier[1]] -= 1
        self._latest[key] = result.name, result.verdict
        self._counts[result.verdict] += 1

    def describe(self) -> Json | None:
        latest = list(islice(reversed(self._latest.values()), _LISTED_VERDICTS))
        return {"latest": latest, "counts": dict(self._counts)} if latest else None


class Findings:
    """The latest, each once, under the names of its results. The report has them all."""

    def __init__(self) -> None:
        #: For each text, the names of the results that have it; "" stands for the whole run.
        self._owners: dict[str, dict[str, None]] = {}

    def add(self, texts: Iterable[str], owner: str = "") -> None:
        for text in texts:
            self._owners[text] = owners = self._owners.pop(text, {})
            owners[owner] = None
            if len(self._owners) > _LISTED_FINDINGS:
                del self._owners[next(iter(self._owners))]

    def renew(self, texts: Iterable[str], owner: str) -> None:
        """A result's findings take the place of those that it had before."""
        for owners in self._owners.values():
            owners.pop(owner, None)
        self._owners = {text: owners for text, owners in self._owners.items() if owners}
        self.add(texts, owner)

    def describe(self) -> list[str]:
        """The newest come first."""
        return [_attributed(text, self._owners[text]) for text in reversed(self._owners)]


def _attributed(text: str, owners: dict[str, None]) -> str:
    if "" in owners:
        return text
    others = f" and {len(owners) - 1} more" * (len(owners) > 1)
    return f"{next(reversed(owners))}{others}: {text}"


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
