"""The operator of a batch, who knows only the prompts and events, and remembers each answer.

A kill may lose an answer. Its prompt then comes again, and the last answer counts.
"""

import re
from collections import Counter
from typing import NamedTuple

from benchmarks.campaign.batches import Batch, Visit
from vnabench.procedures.acquire.simulation import Simulation
from vnabench.simulator.faults import Fault

_DEVICE = re.compile(r"Connect device '(.*)': port")


class Expected(NamedTuple):
    verdict: str
    #: The device that was measured, if there is a result.
    visit: Visit | None = None


class Operator:
    def __init__(self, batch: Batch, served: Simulation) -> None:
        self._batch, self._served = batch, served
        self.answers: Counter[str] = Counter()
        #: The verdict that was told for each serial number, and what was then expected.
        self.told: dict[str, tuple[str, Expected | None]] = {}
        #: How often each sweep was asked for again, and those that have not come since.
        self.asked_again: Counter[str] = Counter()
        self.owed: set[str] = set()
        self._fates: dict[int, Expected] = {}
        self._intents = [visit.intent for visit in batch.visits]
        self._going_back = {k for k, visit in enumerate(batch.visits) if visit.goes_back}
        self._current, self._scanned, self._repeating = -1, False, False
        self._connection, self._last_step = "", ("", -1, set[str]())
        self._overload: Fault | None = None

    def expected(self) -> dict[str, Expected]:
        """The last test of each serial number counts, and a skip only where there is none."""
        found: dict[str, Expected] = {}
        for number, fate in sorted(self._fates.items()):
            serial = self._batch.visits[number].serial
            if fate.verdict != "skipped" or serial not in found:
                found[serial] = fate
        return found

    def hear_sweep(self, name: str) -> None:
        if self._last_step[:2] != (self._connection, self._current):
            self._last_step = self._connection, self._current, set()
        self._last_step[2].add(name)
        self.owed.discard(name)

    def hear_verdict(self, serial: str, verdict: str) -> None:
        self.told[serial] = verdict, self.expected().get(serial)

    def begin_repeat(self, wish: str, sweeps: list[str]) -> None:
        if wish in self.told and self.told[wish][0] in ("skipped", "error"):
            del self.told[wish]  # it has no sweeps to keep, and waits to be measured
        self.asked_again.update(sweeps)
        self._repeating = True
        self._intents = ["measure"] * len(self._intents)

    def answer(self, prompt: str) -> str:
        if prompt.startswith("Overload"):
            return self._answer_overload()
        if prompt.startswith("Scan"):
            # The last device has left the bench by now.
            self._served.attach(next(iter(self._served.setups.values())))
            return self._go_back(self._current) or self._scan()
        if named := _DEVICE.match(prompt):
            return self._connect(prompt, named[1])
        if prompt.startswith("Connect"):
            self._connection = prompt.partition("\n")[0]
            self._set_overload(False)
        return self._served.obey(prompt)

    def _scan(self) -> str:
        coming = self._current + 1
        if self._intents[coming : coming + 1] in ([], ["end"]) and coming:
            return self._give("end", "ended the batch")
        self._scanned = True
        return self._batch.visits[coming].serial

    def _connect(self, prompt: str, serial: str) -> str:
        visits = self._batch.visits
        if self._batch.source == "scanner":
            self._current, self._scanned = self._current + self._scanned, False
            number = max(k for k in range(self._current + 1) if visits[k].serial == serial)
        else:
            number = [visit.serial for visit in visits].index(serial)
            if back := self._go_back(number - 1):
                return back
            self._current = number
        visit, intent = visits[number], self._intents[number]
        if intent == "end":
            return self._give("end", "ended the batch")
        if intent in ("skip", "skip once"):
            self._fates[number] = Expected("skipped")
            return self._give("s", "skipped")
        if number not in self._fates and serial in self.expected():
            self.answers["operator retested"] += 1
        self._fates[number] = Expected(visit.verdict, visit)
        self._connection = prompt.partition("\n")[0]
        self._set_overload(intent in ("overload", "overload once"))
        return self._served.obey(prompt.replace(f"'{serial}'", f"'{visit.name}'"))

    def _go_back(self, number: int) -> str | None:
        if number not in self._going_back or self._repeating:
            return None
        self._going_back.remove(number)
        self.told.pop(self._batch.visits[number].serial, None)
        if self._intents[number] == "skip once":
            self._intents[number] = "measure"
        if self._fates[number].visit:
            self._ask_again()
        return self._give("r", "went back")

    def _answer_overload(self) -> str:
        if self._intents[self._current] == "overload":
            self._fates[self._current] = Expected("error")
            return self._give("e", "gave up on an overload")
        if self._intents[self._current] == "overload once":
            self._intents[self._current] = "measure"
        self._set_overload(False)
        if self._last_step[:2] == (self._connection, self._current):
            self._ask_again()
        return self._give("", "swept again after an overload")

    def _ask_again(self) -> None:
        self.asked_again.update(self._last_step[2])
        self.owed |= self._last_step[2]

    def _set_overload(self, overloads: bool) -> None:
        with (twin := self._served.twins["analyzer"]).lock:
            others = [fault for fault in twin.faults if fault is not self._overload]
            self._overload = Fault("overload", twin.operations + 1, 1000) if overloads else None
            twin.faults = (*filter(None, [self._overload]), *others)

    def _give(self, answer: str, meaning: str) -> str:
        self.answers[f"operator {meaning}"] += 1
        return answer
