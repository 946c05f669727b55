"""A run's events, as parts of the board."""

import time

from vnabench.errors import VnabenchError
from vnabench.live.board import Board, Json
from vnabench.live.tally import Clock, Findings, Verdicts
from vnabench.live.traces import Traces
from vnabench.live.wiring import describe_wiring
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.plan.events import (
    DeviceDone,
    Event,
    Notice,
    Started,
    StateDone,
    StepBegan,
    SweepTaken,
)
from vnabench.procedures.plan.results import DeviceResult, RunResult

# This finding advises to resume, which is wrong while the run is going.
_OF_A_PAUSED_RUN = "run-unfinished"


class View:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._ledger: Ledger | None = None
        self._traces: Traces | None = None
        self._devices, self._states = Verdicts(), Verdicts(of_states=True)
        #: The device whose states are counted.
        self._varied = ""
        self._findings, self._clock = Findings(), Clock()
        self._knows_earlier = False
        self._previews = 0
        self._previewed: float | None = None
        board.post(step={"text": "Connecting to the bench"})

    def follow(self, ledger: Ledger) -> None:
        self._ledger, self._traces = ledger, Traces(ledger)
        job, folder = ledger.job, ledger.folder
        self._board.post(
            run={"name": job.name, "simulated": folder.simulated, "batch": job.is_batch}
        )

    def tell(self, event: Event) -> None:
        match event:
            case Started(_, done, total):
                self._clock.start()
                self._board.post(progress=self._progress(done, total))
            case StepBegan(text, prompted):
                self.recall_earlier()
                wiring = event.setup and describe_wiring(event.setup)
                self._board.post(step=None if prompted else {"text": text, "wiring": wiring})
            case SweepTaken(_, done, total) if not self._previews:
                self._clock.tick()
                self._board.post(progress=self._progress(done, total), step=None)
                self._show_sweep(event)
            case StateDone(name, state):
                if name != self._varied:
                    self._varied, self._states = name, Verdicts(of_states=True)
                self._states.add(state)
                self._board.post(states=self._states.describe())
                self._show(state, self._title(name, state))
            case DeviceDone(device):
                self._devices.add(device)
                self._varied = ""
                self._board.post(devices=self._devices.describe())
                self._show(device, device.name)
            case Notice(text):
                self._findings.add([text])
                self._board.post(findings=self._findings.describe())

    def outdate(self) -> None:
        """What is on show is no longer of what is on the bench."""
        self._board.post(outdated=True)

    def recall_earlier(self) -> None:
        """List the devices of earlier sittings, which are judged before the first step."""
        if not self._knows_earlier and self._ledger is not None:
            self._knows_earlier = True
            if self._ledger.rows:
                self._list(self._ledger.result())

    def preview(self, result: DeviceResult) -> None:
        """Show a sweep of `tune`. Its findings go with it."""
        assert self._traces is not None
        self._previews += 1
        # The page is on this computer, so it has the same clock.
        now, before = time.time(), self._previewed
        self._previewed, cycle = now, None if before is None else now - before
        tuning = {"sweeps": self._previews, "findings": result.warnings, "at": now, "cycle": cycle}
        parts = self._traces.of_result(result, "Present sweep")
        self._board.post(tuning=tuning, **parts, outdated=False)

    def end(self, error: BaseException | None) -> None:
        """Say how the run ended, for a page that stays open after its server has gone."""
        notes = list(getattr(error, "__notes__", ()))
        ending: Json
        if isinstance(error, KeyboardInterrupt):
            ending = {"verdict": "stopped", "lines": notes}
        elif error is not None:
            cause = str(error) if isinstance(error, VnabenchError) else repr(error)
            ending = {"verdict": "error", "lines": [cause, *notes]}
        else:
            ending = self._outcome()
        self._board.post(end=ending, prompt=None)

    def _outcome(self) -> Json:
        if self._ledger is None or not self._ledger.progress.complete:
            return {"verdict": "stopped", "lines": []}
        self._list(result := self._ledger.result())
        failed = [f"{x.name}: {x.detail}" for x in result.checks if not x.passed]
        if self._previews and not result.devices:
            verdict = "stopped" if result.passed else "fail"
            return {"verdict": verdict, "lines": ["No sweep was saved.", *failed]}
        if result.state == "finished" and not result.tested:
            failed.append("No device was measured.")
        report = f"Report: {(result.folder / 'report.html').absolute()}"
        return {"verdict": result.verdict, "lines": [*failed, report]}

    def _title(self, device: str, state: DeviceResult) -> str:
        return f"{device}, {state.name}" if self._is_batch else state.name

    def _note_findings(self, result: DeviceResult, title: str) -> None:
        of_states = {text for state in result.states for text in state.warnings}
        self._findings.renew([x for x in result.warnings if x not in of_states], title)

    @property
    def _is_batch(self) -> bool:
        return self._ledger is not None and self._ledger.job.is_batch

    def _list(self, result: RunResult) -> None:
        self._devices = Verdicts(result.devices.values())
        if varied := [x for x in result.devices.values() if x.states]:
            self._varied = varied[-1].name
            self._states = Verdicts(varied[-1].states, of_states=True)
        tallies = {"devices": self._devices.describe(), "states": self._states.describe()}
        for name, device in result.devices.items():
            for state in device.states:
                self._note_findings(state, self._title(name, state))
            self._note_findings(device, name)
        self._findings.add(x.text for x in result.own_findings if x.code != _OF_A_PAUSED_RUN)
        self._board.post(**tallies, findings=self._findings.describe())

    def _show_sweep(self, event: SweepTaken) -> None:
        if self._traces and event.acquisition and event.network:
            parts = self._traces.of_sweep(event.acquisition, event.network)
            if parts:
                self._board.post(**parts, outdated=False)

    def _show(self, result: DeviceResult, title: str) -> None:
        self._note_findings(result, title)
        parts: Json = {"findings": self._findings.describe()}
        # A device of several states leaves its last on show, and a saved sweep the present one.
        if self._traces and not (result.states or self._previews or result.verdict == "skipped"):
            parts |= self._traces.of_result(result, title) | {"outdated": False}
        self._board.post(**parts)

    def _progress(self, done: int, total: int) -> Json:
        progress = self._ledger and self._ledger.progress
        # Nobody knows how many devices are still to be scanned, or when a run is to be stopped.
        endless = progress and (progress.wants_serials or progress.is_endless)
        if progress and endless and done < len(progress.common):
            endless, total = False, len(progress.common)
        known = total > done + 1 and not endless
        left = self._clock.seconds_for(total - done) if known else None
        return {"done": done, "total": None if endless else total, "left": left}
