"""Sweeping until stopped.

To the runner this is a scanned batch. Its operator "scans" by watching sweeps until one is to be
saved, and its station then hands that sweep over in place of a new one.
"""

import time
from collections import deque
from dataclasses import dataclass, field, fields, replace
from itertools import count
from typing import Any, NamedTuple

from vnabench.errors import InstrumentError
from vnabench.findings import Finding, announce, collected
from vnabench.network import Network
from vnabench.procedures.acquire.bench import BenchStation
from vnabench.procedures.acquire.frontend import TuningFrontend
from vnabench.procedures.acquire.operator import Operator
from vnabench.procedures.acquire.session import Session
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.export.preview import judge_sweeps
from vnabench.procedures.plan.acquisition import Acquisition, Taken
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.prompts import Choice
from vnabench.procedures.plan.setup import Setup

#: The journal's event that marks a folder as one of `tune`.
TUNING = "tuning"
# No eye follows more, and a simulator that takes no time would use up a core.
_SHORTEST_CYCLE = 0.04


class _Swept(NamedTuple):
    network: Network
    #: What the analyser said of it. It goes into the journal only if the sweep is saved.
    heard: list[Finding]


class _Tuner:
    """Holds only the sweeps on show: one, or as many as `sweep.repeats` takes the mean of."""

    def __init__(self, session: Session, ledger: Ledger, frontend: TuningFrontend) -> None:
        self._session, self._ledger, self._frontend = session, ledger, frontend
        (self._sweep,) = ledger.job.plan.own(Unit())
        self._names = ledger.job.plan.repeat_names(self._sweep.name)
        self._shown: deque[_Swept] = deque(maxlen=len(self._names))
        #: The sweeps that the runner is about to ask for.
        self.to_save: deque[_Swept] = deque()
        #: Once the device is on, it stays on.
        self.connected = self._stopped = False
        #: Held back until the sweep that was wished for has been saved.
        self._fault: InstrumentError | None = None

    def next_name(self) -> str | None:
        """Sweep until one is to be saved, and return its name; None once stopped."""
        name = self._name_to_save() if self._fault else self._watch()
        if name is None and self._fault:
            raise self._fault
        if name is None and not self._ledger.progress.units:
            # To have only watched is no failure, as a batch without a device would be.
            self._ledger.folder.roster.calibrate_only = True
        return name

    def _watch(self) -> str | None:
        try:
            if not self.connected:
                self._connect()
            while not self._stopped:
                began, swept = time.monotonic(), self._take()
                # The key was pressed during this sweep, and so for the one before it.
                if name := self._name_to_save():
                    return name
                self._show(swept)
                self._frontend.pause(max(began + _SHORTEST_CYCLE - time.monotonic(), 0))
        except KeyboardInterrupt:
            self._stopped = True
        except InstrumentError as fault:
            self._fault = fault
        return self._name_to_save()

    def _connect(self) -> None:
        operator, setup = self._session.operator, self._sweep.setup
        if self._ledger.progress.calibrating or not self._session.task.yes:
            operator.connect(setup, may_pass_over=False)
        operator.attach(setup)
        self._ledger.folder.note("connected", instruction=setup.instruction, sweep=self._sweep.name)
        self.connected = True

    def _take(self) -> _Swept:
        heard: list[Finding] = []
        try:
            with collected() as heard, self._frontend.sweeping():
                network = self._session.station.sweep(self._sweep)
        except BaseException:
            announce(heard)
            raise
        if self._shown:
            return _Swept(network, heard)
        announce(heard)  # a driver says some things only once, and they hold for every sweep
        return _Swept(network, [])

    def _show(self, swept: _Swept) -> None:
        self._shown.append(swept)
        if len(self._shown) == len(self._names):
            sweeps = {x: Taken(y.network) for x, y in zip(self._names, self._shown, strict=True)}
            heard = [finding for each in self._shown for finding in each.heard]
            self._frontend.show(judge_sweeps(self._ledger, sweeps, heard))

    def _name_to_save(self) -> str | None:
        if len(self._shown) < len(self._names) or (name := self._frontend.wish_to_save()) is None:
            return None
        self.to_save = self._shown.copy()
        used = {unit.serial for unit in self._ledger.progress.units}
        return name or next(x for number in count(1) if (x := f"sweep-{number}") not in used)


@dataclass(frozen=True)
class _Operator(Operator):
    tuner: _Tuner = field(kw_only=True)

    def scan(self) -> str | None:
        return self.tuner.next_name()

    def connect(self, setup: Setup, *, may_pass_over: bool) -> Choice:
        if self.tuner.connected:
            return Choice.DONE
        return super().connect(setup, may_pass_over=may_pass_over)


@dataclass(frozen=True)
class _Station(BenchStation):
    tuner: _Tuner = field(kw_only=True)

    def sweep(self, sweep: Acquisition) -> Network:
        if not self.tuner.connected:
            return super().sweep(sweep)
        swept = self.tuner.to_save.popleft()
        announce(swept.heard)
        return swept.network


def for_tuning(session: Session, ledger: Ledger, frontend: TuningFrontend) -> Session:
    tuner = _Tuner(session, ledger, frontend)
    ledger.folder.note(TUNING)

    def attach(setup: Setup) -> None:
        if not tuner.connected:
            session.operator.attach(setup)

    operator = _Operator(**{**_fields_of(session.operator), "attach": attach}, tuner=tuner)
    station = _Station(**_fields_of(session.station), tuner=tuner)
    return replace(session, operator=operator, station=station)


def _fields_of(value: Any) -> dict[str, Any]:
    return {x.name: getattr(value, x.name) for x in fields(value)}
