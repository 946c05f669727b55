"""Keeping the result files of a folder in step with its ledger."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from vnabench._version import __version__
from vnabench.errors import InputError
from vnabench.formats.file_set import FileSet, is_free
from vnabench.formats.names import safe_file_name
from vnabench.procedures.export import result_files, suites
from vnabench.procedures.export.ledger import Change, Ledger
from vnabench.procedures.export.result_files import JUNIT, REPORT, SCRIPT, SUMMARY
from vnabench.procedures.export.verdicts import calibration_findings
from vnabench.procedures.plan.events import Event, Notice
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.plan.saved import calibration_file
from vnabench.procedures.reduce.checks import failures
from vnabench.procedures.reduce.reduction import Calibrated
from vnabench.procedures.store import journal
from vnabench.procedures.store.progress import Progress
from vnabench.report.rendering import warm_up, write_script
from vnabench.report.summary import write_summary

# The page of a batch takes longer as the batch grows, so it may lag by this share of the devices.
_PAGE_LAG = 0.02
# So does the overview of a device's states, which is given this share of the time.
_OVERVIEW_SHARE = 0.03


class Publisher:
    """Whatever changes at one time is written all together, or not at all.

    With `afresh`, results are written even where the journal says that they are there.
    """

    def __init__(
        self, ledger: Ledger, notify: Callable[[Event], None] | None = None, *, afresh: bool = False
    ) -> None:
        self._ledger, self._folder, self._afresh = ledger, ledger.folder, afresh
        self._notify = notify or (lambda event: None)
        #: True if an update did not end, so that the ledger may be ahead of the files.
        self.stuck = False
        self._saved: Calibrated | None = None
        self._has_script = False
        self._on_the_page = 0
        self._overview_due = 0.0

    def update(self, progress: Progress) -> None:
        """Write and tell whatever the sweeps so far have earned."""
        if progress.to_take(progress.calibrating):
            return self._withdraw_calibration()
        measured = any(map(progress.has_result, progress.units))
        if not measured and not self._can_calibrate():
            return None
        # Results that rest on a sweep which is about to change stay as they are until it has.
        job = self._ledger.job
        only = [] if job.has_many_results else progress.own(progress.units[0])
        if measured and progress.to_take([*progress.common, *only]):
            return None
        if self.stuck:
            self.start_over()
        self.stuck = True
        with FileSet(self._folder.path) as files:
            news, written = self._write_changes(files)
            if job.is_batch or (job.varies and measured):
                self._write_summary(files, must=False)
            if written and not job.is_batch:
                self._write_overview(files, self._ledger.result(), must=True)
            files.commit()
        self._note(written)
        warm_up(job.has_many_results)
        self.stuck = False
        self._tell(news)
        listed = len(self._ledger.rows)
        if written and not 0 < listed - self._on_the_page <= _PAGE_LAG * listed:
            self._update_overview()
        return None

    def update_state(self, progress: Progress, state: Unit) -> None:
        """Write and tell of a state that has just been finished, at a cost that does not grow."""
        began, change = time.monotonic(), None
        try:
            if began < self._overview_due and (change := self._ledger.add_state(state)):
                with FileSet(self._folder.path) as files:
                    result_files.write_device(files, self._folder.path, change.place, change.judged)
                    files.commit()
                self._note({change.place: change.stamp})
        except BaseException:
            self._ledger.forget_state(state)
            raise
        if change is not None:
            return self._tell([change.news] if change.news else [])
        self.update(progress)
        now = time.monotonic()
        self._overview_due = now + (now - began) / _OVERVIEW_SHARE
        return None

    def start_over(self) -> None:
        """Take it that nothing of the last update, which failed, was written."""
        self._ledger.forget()
        self._saved, self._has_script = None, False

    def wind_up(self, progress: Progress) -> None:
        """Leave the files of many results as current as they can be, when their run stops."""
        if self._ledger.job.has_many_results and not self.stuck:
            self._notify = lambda event: None  # the listener may be what stopped the run
            self.update(progress)
            self._update_overview()

    def _update_overview(self) -> None:
        """Bring the page and the JUnit file of a batch up to date."""
        if self._ledger.job.is_batch and self._ledger.rows:
            with FileSet(self._folder.path) as files:
                self._write_overview(files, self._ledger.result(), must=False)
                files.commit()

    def tell_calibration(self) -> None:
        """A poor calibration is best heard of before the devices are measured."""
        try:
            calibrated = self._ledger.calibrate()
        except InputError as error:
            return self._notify(Notice(f"The calibration cannot be solved: {error}."))
        doubts = calibration_findings(calibrated, simulated=self._folder.simulated)
        for finding in (*doubts, *failures(calibrated.verifications)):
            self._notify(Notice(finding.text))
        return None

    def conclude(self, files: FileSet, **changes: object) -> RunResult:
        """Write all that is left, with these `changes` to the record, and return the result."""
        self.stuck = True
        news, written = self._write_changes(files)
        result = self._ledger.result()
        if result.batch or (self._ledger.job.has_many_results and result.devices):
            self._write_summary(files, must=True)
        self._write_overview(files, result, must=True)
        outcome = {**self._folder.record.get("outcome", {}), "software": __version__}
        entry = journal.entry("reprocessed")
        if result.state != "unfinished":
            outcome = _outcome(result)
            entry = journal.entry(result.state, verdict=result.verdict)
        self._folder.update(entry, files, outcome=outcome, **changes)
        self._note(written)
        self.stuck = False
        self._tell(news)
        return result

    def _can_calibrate(self) -> bool:
        """Until a device is measured, the operator can still repeat a standard."""
        try:
            self._ledger.calibrate()
        except InputError:
            self._withdraw_calibration()
            return False
        return True

    def _withdraw_calibration(self) -> None:
        """No run may borrow a calibration whose sweep the operator has called bad."""
        progress, saved = self._ledger.progress, self._saved
        if saved and not progress.has(progress.calibrating) and not self._ledger.rows:
            with FileSet(root := self._folder.path) as files:
                files.remove(*(root / calibration_file(x) for x in saved.study.calibrations))
                files.commit()
            self._saved = None

    def _write_changes(self, files: FileSet) -> tuple[list[Event], dict[str, Any]]:
        """Return the results that are news, and what the journal must be told."""
        ledger, root = self._ledger, self._folder.path
        news: list[Event] = []
        written: dict[str, Any] = {}
        for change in ledger.refresh():
            if self._afresh or not self._is_on_disk(change):
                also = self._calibration_writers(files)
                result_files.write_device(files, root, change.place, change.judged, also)
                written[change.place] = change.stamp
                news += [change.news] if change.news else []
        if not self._folder.sweeps.spoiled:
            for place in self._folder.roster.written.keys() - ledger.places:
                result_files.remove_device(files, _subfolder(root, place))
                written[place] = None
        for write in self._calibration_writers(files):
            write()
        if (
            self._ledger.job.has_many_results
            and not self._has_script
            and not ledger.folder.roster.calibrate_only
        ):
            self._has_script = True
            write_script(files.new(root / SCRIPT, never_missing=True))
        return news, written

    def _calibration_writers(self, files: FileSet) -> list[Callable[[], None]]:
        if self._ledger.calibration is None or self._ledger.calibration is self._saved:
            return []
        self._saved = self._ledger.calibration
        return [partial(result_files.write_calibrations, files, self._folder, self._saved)]

    def _is_on_disk(self, change: Change) -> bool:
        known = self._folder.roster.written.get(change.place) == change.stamp
        return known and all(file.is_file() for file in change.judged.result.files.values())

    def _write_summary(self, files: FileSet, *, must: bool) -> None:
        if self._may_write(SUMMARY, must=must):
            target = files.new(self._folder.path / SUMMARY, never_missing=True)
            write_summary(target, self._ledger.rows, simulated=self._folder.simulated)

    def _write_overview(self, files: FileSet, result: RunResult, *, must: bool) -> None:
        ledger, root = self._ledger, self._folder.path
        if (result.batch or not result.devices) and self._may_write(REPORT, must=must):
            page, script = files.new(root / REPORT), SCRIPT if self._has_script else None
            about = ledger.rows, ledger.job, self._folder.record
            result_files.write_overview(page, result, *about, script)
            self._on_the_page = len(ledger.rows)
        if self._may_write(JUNIT, must=must):
            files.remove(root / JUNIT)
            if suites.has_junit(result):
                suites.write_result_junit(result, files.new(root / JUNIT))

    def _may_write(self, name: str, *, must: bool) -> bool:
        """A summary that someone has open in a spreadsheet must not stop the line."""
        if must or is_free(self._folder.path / name):
            return True
        cause = "is read-only or open in another program, and so is out of date"
        self._notify(Notice(f"{name} {cause}. Close it, and it catches up after the next device."))
        return False

    def _note(self, written: dict[str, Any]) -> None:
        if written:
            self._folder.note("judged", results=written)

    def _tell(self, news: list[Event]) -> None:
        for event in news:
            self._notify(event)


def _subfolder(root: Path, place: str) -> Path:
    """Return a place that the journal names, never reaching outside the folder."""
    return root if place == "." else root.joinpath(*map(safe_file_name, place.split("/")))


def _outcome(result: RunResult) -> dict[str, object]:
    devices = [
        replace(x, files={}, earlier=(), states=()).to_json() for x in result.devices.values()
    ]
    done = {"state": result.state, "time": journal.now(), "software": __version__}
    return {**done, "verdict": result.verdict, "devices": devices}
