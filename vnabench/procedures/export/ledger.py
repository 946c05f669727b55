"""A run's results as its folder stands. Each is computed once, and again only if its sweeps change.

`run`, `resume`, `reprocess` and `report` all get their results here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import PurePosixPath
from typing import Literal, NamedTuple, cast

from vnabench._version import __version__
from vnabench.findings import Finding, texts
from vnabench.procedures.export import states, verdicts
from vnabench.procedures.export.appraisal import Appraisal, Light, appraise
from vnabench.procedures.export.assessment import Judged, without_result
from vnabench.procedures.export.criteria import check_findings
from vnabench.procedures.export.result_files import REPORT, files_of, row_of
from vnabench.procedures.export.verdicts import Circumstances
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.events import DeviceDone, StateDone
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.results import DeviceResult, RunResult
from vnabench.procedures.reduce.checks import Comparison, check_drift
from vnabench.procedures.reduce.continuity import Signs
from vnabench.procedures.reduce.drift import measure_drift
from vnabench.procedures.reduce.reduction import (
    Calibrated,
    reduce_calibration,
)
from vnabench.procedures.reduce.residual_errors import Drift
from vnabench.procedures.reduce.study import Study
from vnabench.procedures.store.digests import digest
from vnabench.procedures.store.folder import RunFolder, as_typed
from vnabench.procedures.store.progress import Progress
from vnabench.report.content import BatchRow

_DRIFT_UNCHECKED = Finding(
    "drift-unchecked", "The drift is not checked yet, and may still fail this device."
)


class Change(NamedTuple):
    """A result that has just been computed, and the subfolder where it belongs."""

    place: str
    judged: Judged
    #: For the journal: its verdict, and digests of what it was computed from.
    stamp: dict[str, str]
    #: The result to tell of, if this test or its verdict is new.
    news: DeviceDone | StateDone | None


class _Basis(NamedTuple):
    shared: str
    sweeps: tuple[str, ...]
    place: str
    heard: tuple[str, ...]
    earlier: tuple[str, ...]


@dataclass(frozen=True)
class _Entry:
    basis: _Basis
    result: DeviceResult
    row: BatchRow
    signs: Signs | None = None


class Ledger:
    def __init__(self, job: Job, folder: RunFolder, remarks: Sequence[Finding] = ()) -> None:
        self.job, self.folder = job, folder
        self.progress = Progress(job.plan, job.units, folder, job.scans)
        #: With the noise that the first device has shown, where it is known in no other way.
        self.calibration: Calibrated | None = None
        self.edits = folder.edits(job.inputs.used.values())
        self._remarks = [*remarks, *self.edits, *job.specification.cautions]
        self._solved: tuple[tuple[str, ...], Calibrated] | None = None
        self._drift: list[Comparison] = []
        self._moved: Drift | None = None
        #: Each serial number's tests, oldest first.
        self._devices: dict[str | None, dict[Unit, _Entry]] = {}
        #: Under `vary`, each test's states by number.
        self._states: dict[Unit, dict[int, _Entry]] = {}
        #: What all results rested on at the last `refresh`, and how long the journal was.
        self._refreshed = "", 0
        self._counting: list[_Entry] = []

    @property
    def places(self) -> set[str]:
        tests = {unit: x for each in self._devices.values() for unit, x in each.items()}
        states = (x for unit in tests for x in self._states.get(unit, {}).values())
        return {entry.basis.place for entry in (*tests.values(), *states)}

    @property
    def rows(self) -> list[BatchRow]:
        return [entry.row for entry in self._counting]

    def calibrate(self) -> Calibrated:
        """Return the calibration, all of whose sweeps must be there."""
        sweeps = self.progress.networks(self.progress.calibrating)
        digests = tuple(sweep.digest for sweep in sweeps.values())
        if self._solved is None or self._solved[0] != digests:
            settings = self.folder.record["instruments"].get("analyzer", {}).get("sweep") or {}
            study = Study(self.job.plan, sweeps, as_typed(self.folder.path), settings)
            self.calibration = reduce_calibration(study)
            self._solved = digests, self.calibration
        return self._solved[1]

    def refresh(self) -> Iterator[Change]:
        """Judge each test that is new or has changed, holding only one in full at a time."""
        calibrated = self.calibrate()
        self._drift, self._moved = self._check_drift(calibrated.study)
        shared, (before, seen) = self._shared_basis(), self._refreshed
        # Most often one device has been swept, and a long batch must not wait on all the others.
        swept = self.progress.swept_since(seen) if shared == before else None
        now, devices = (shared, len(self.folder.entries)), dict(self._devices)
        stale: dict[str | None, list[Unit]] = {}
        for unit in self.progress.units:
            if swept is None or unit.serial in swept:
                stale.setdefault(unit.serial, []).append(unit)
        first = next((x for x in self.progress.units if self._has_result(x)), None)
        for serial, units in stale.items():
            known, entries, tests = (
                devices.get(serial, {}),
                dict[Unit, _Entry](),
                self._tests(units),
            )
            for unit in tests:
                earlier = list(entries.values())
                basis = self._basis(unit, shared, _place(unit, unit is tests[-1]), earlier)
                old = entry = known.get(unit)
                if entry is None or entry.basis != basis:
                    yield from self._refresh_states(unit, basis, is_first=unit is first)
                    judged, entry = self._judge(unit, basis, earlier, is_first=unit is first)
                    stamp, news = _stamp(unit, entry), DeviceDone(entry.result)
                    if not (is_final := self._is_settled(unit)):
                        del stamp["verdict"]  # or it would count as an earlier test
                    yield Change(
                        basis.place,
                        judged,
                        stamp,
                        news if is_final and _is_news(entry, old) else None,
                    )
                entries[unit] = entry
            devices[serial] = entries
        self._devices, self._refreshed = devices, now
        in_order = dict.fromkeys([unit.serial for unit in self.progress.units])
        self._counting = [[*devices[x].values()][-1] for x in in_order if devices.get(x)]

    def add_state(self, state: Unit) -> Change | None:
        """Judge one more state alone, if all else is as it was at the last `refresh`."""
        test = replace(state, state=None)
        device = self._devices.get(test.serial, {}).get(test)
        if device is None or self._shared_basis() != device.basis.shared:
            return None
        return self._judge_state(state, device.basis, is_first=False)

    def forget_state(self, state: Unit) -> None:
        """Have the next `refresh` yield a state again, since it could not be written."""
        self._states.get(replace(state, state=None), {}).pop(cast(int, state.state), None)

    def forget(self) -> None:
        """Have the next `refresh` yield every result, since the last could not be written."""
        self._devices, self._states, self._refreshed = {}, {}, ("", 0)

    def result(self) -> RunResult:
        """Return the run as of the last `refresh`."""
        calibrated, simulated = self.calibrate(), self.folder.simulated
        devices = {entry.result.name: entry.result for entry in self._counting}
        checks = verdicts.as_checks([*calibrated.verifications, *self._drift])
        own = self._own_findings()
        if all(device.verdict == "skipped" for device in devices.values()):
            own += verdicts.calibration_findings(calibrated, simulated=simulated)
            own += [*self._remarks, *self.folder.roster.heard.get("", ())]
        if (
            self._state == "calibrated"
            and (accepted := self.job.specification.accepted) is not None
        ):
            checks += (check_findings(own, accepted),)
        findings, batch = tuple(dict.fromkeys(own)), self.job.is_batch
        return RunResult(self.folder.path, simulated, devices, self._state, checks, findings, batch)

    @property
    def _state(self) -> Literal["finished", "calibrated", "unfinished"]:
        if not self.progress.complete:
            return "unfinished"
        return "calibrated" if self.folder.roster.calibrate_only else "finished"

    def _is_measured(self, unit: Unit) -> bool:
        progress = self.progress
        is_open = unit.label not in progress.roster.closed
        return is_open and progress.has(progress.own(unit)) and progress.has(progress.common)

    def _is_settled(self, unit: Unit) -> bool:
        return bool(self._closure(unit)) or self._is_measured(unit)

    def _has_result(self, unit: Unit) -> bool:
        """Under `vary`, one finished state is enough."""
        if not self.job.varies or self._closure(unit):
            return self._is_measured(unit)
        return self.progress.has(self.progress.common) and self.progress.has_result(unit)

    def _tests(self, units: Sequence[Unit]) -> list[Unit]:
        """Return one device's tests. A skip stands only where there is none: it hides no fail."""
        tests = [x for x in units if self._closure(x) == "overloaded" or self._has_result(x)]
        return tests or [x for x in units if self._closure(x) == "skipped"][-1:]

    def _closure(self, unit: Unit) -> str | None:
        closure = self.folder.roster.closed.get(unit.label)
        return closure and closure.reason

    def _check_drift(self, study: Study) -> tuple[list[Comparison], Drift | None]:
        pair = self.progress.drift_sweeps()
        if not pair or not self.progress.has(sweeps := self.job.plan.repeated(pair)):
            return [], None
        study = study.including(self.progress.networks(sweeps))
        return [check_drift(study, *pair)], measure_drift(study, *pair)

    def _shared_basis(self) -> str:
        taken = self.progress.taken
        sweeps = [taken[x.name].digest for x in self.progress.common if x.name in taken]
        sweeps += [digest(self._moved.change.tolist())] if self._moved else []
        doubts = texts([*self._remarks, *self.folder.roster.heard.get("", ())])
        return digest([__version__, self.job.document.data, sweeps, self._drift, doubts])

    def _basis(self, unit: Unit, shared: str, place: str, earlier: Sequence[_Entry]) -> _Basis:
        taken, closure = self.progress.taken, self._closure(unit)
        own = [taken[x.name] for x in self.progress.own(unit) if x.name in taken]
        sweeps = [closure] if closure else [sweep.digest for sweep in own]
        sweeps += [f"{self.progress.states} states"] * (self.job.varies and unit.state is None)
        heard = texts(self._heard_of(unit))
        return _Basis(shared, (*sweeps,), place, heard, tuple(x.result.verdict for x in earlier))

    def _heard_of(self, unit: Unit) -> Sequence[Finding]:
        return self.folder.roster.heard.get(unit.key, ()) if unit.key else ()

    def _refresh_states(self, test: Unit, device: _Basis, *, is_first: bool) -> Iterator[Change]:
        finished = self.progress.finished_states(test)
        known = self._states.get(test, {})
        self._states[test] = {k: known[k] for x in finished if (k := x.state) in known}
        for state in finished:
            if change := self._judge_state(state, device, is_first=is_first and not state.state):
                yield change

    def _judge_state(self, state: Unit, device: _Basis, *, is_first: bool) -> Change | None:
        """Return None if it is judged already, as it stands."""
        known, number = self._states[replace(state, state=None)], cast(int, state.state)
        neighbour = self.job.plan.experiment.neighbour(number)
        beside = None if neighbour is None else known.get(neighbour)
        before = beside.signs if beside else None
        place = PurePosixPath(device.place, states.state_place(number)).as_posix()
        label, old = states.conditions(self.progress, state).name, known.get(number)
        rests_on = (label, digest(beside.basis)) if beside and before else (label,)
        basis = self._basis(state, device.shared, place, ())
        basis = basis._replace(heard=(*device.heard, *basis.heard), earlier=rests_on)
        if old is not None and old.basis == basis:
            return None
        name = state.serial or self.job.name
        about = self._circumstances(replace(state, state=None), ())
        about = replace(about, findings=[*about.findings, *self._heard_of(state)])
        judged, light, signs, _ = self._appraise(state, about, before, is_first=is_first)
        judged, entry = self._enter(judged, light, basis)
        known[number] = entry = replace(entry, signs=signs)
        news = StateDone(name, entry.result) if _is_news(entry, old) else None
        return Change(place, judged, _stamp(state, entry), news)

    def _judge(
        self, unit: Unit, basis: _Basis, earlier: Sequence[_Entry], *, is_first: bool
    ) -> tuple[Judged, _Entry]:
        name, replaced = unit.serial or self.job.name, self._replaced(unit, basis)
        known = self._circumstances(unit, [*(x.result.verdict for x in earlier), *replaced])
        closure, light = self.folder.roster.closed.get(unit.label), None
        overload = closure and Finding("overload", f"There is no result: {closure.cause}.")
        parts = {k: (x.result, x.row) for k, x in sorted(self._states.get(unit, {}).items())}
        if parts:
            if overload:
                lost = next(k for k in count() if k not in parts)
                parts = dict(sorted({**parts, lost: states.lost(self.job, lost, overload)}.items()))
            planned = len(parts) if self.progress.is_endless else self.progress.states
            about = known.facts, self.job, self.folder.record
            judged = states.combine(name, parts, planned, *about)
        elif closure is None:
            judged, light, *_ = self._appraise(unit, known, None, is_first=is_first)
        elif overload and closure.reason == "overloaded":
            judged = without_result(name, [*dict.fromkeys(known.findings), overload])
        else:
            judged = Judged(DeviceResult(name, None, "skipped", findings=(*self._heard_of(unit),)))
        judged = replace(
            judged, result=replace(judged.result, earlier=tuple(x.result for x in earlier))
        )
        before_it = (*(x.row for x in earlier), *(BatchRow(name, "", x) for x in replaced))
        return self._enter(judged, light, basis, before_it, [row for _, row in parts.values()])

    def _appraise(
        self, unit: Unit, known: Circumstances, before: Signs | None, *, is_first: bool
    ) -> Appraisal:
        found = appraise(
            self.job, self.progress, self.calibrate(), self._moved, unit, known, before
        )
        self.calibration = found.calibrated if is_first else self.calibration
        return found

    def _enter(
        self,
        judged: Judged,
        light: Light | None,
        basis: _Basis,
        earlier: Sequence[BatchRow] = (),
        state_rows: Sequence[BatchRow] = (),
    ) -> tuple[Judged, _Entry]:
        """Give a result its files, and return it in full and as it is kept."""
        result, folder = judged.result, self.folder.path / basis.place
        files = files_of(result.network, folder, result.unprocessed)
        result = replace(result, files={"report": folder / REPORT} if result.states else files)
        row = row_of(result, basis.place, earlier, traced=self.job.is_batch)
        row = replace(row, states=state_rows) if state_rows else row
        kept = replace(result, **light._asdict()) if light else result
        return replace(judged, result=result), _Entry(basis, kept, row)

    def _replaced(self, unit: Unit, basis: _Basis) -> list[str]:
        """Return the verdicts that a device of a batch had before it was swept again."""
        history = self.folder.roster.verdicts.get(unit.label, {}) if unit.label else {}
        now = digest(basis.sweeps)
        return [x for sweeps, x in history.items() if sweeps != now and x != "skipped"]

    def _circumstances(self, unit: Unit, earlier: Sequence[str]) -> Circumstances:
        facts = {}
        if earlier:
            facts["Retest"] = f"after {', then '.join(earlier)}"
        drift = self.job.plan.drift
        pending = [_DRIFT_UNCHECKED] if drift and drift.tolerance and not self._drift else []
        heard = [*self.folder.roster.heard.get("", ()), *self._heard_of(unit)]
        return Circumstances([*self._remarks, *heard, *pending], self._drift, facts)

    def _own_findings(self) -> list[Finding]:
        found, units = [], self.progress.units
        if self._state == "unfinished":
            waiting = sum(not self._is_settled(x) for x in units)
            lacks = [
                f"{_devices(waiting)} not measured{' in every state' * self.job.varies}"
            ] * bool(waiting)
            lacks += ["the batch has not been ended"] * self.progress.wants_serials
            lacks += ["the drift is not checked"] * bool(self.job.plan.drift and not self._drift)
            text = f"The run is not finished: {', and '.join(lacks) or 'sweeps are missing'}."
            text += " Its controls may still be on." * self.folder.roster.controls_on
            advice = f"To go on: vnabench resume {as_typed(self.folder.path)}"
            found.append(Finding("run-unfinished", f"{text} {advice}"))
        if left := [x.serial for x in self.job.units if self._closure(x) == "ended"]:
            text = f"The batch was ended early: {_devices(len(left))} not measured"
            found.append(Finding("batch-ended", f"{text}, from '{left[0]}' on."))
        return found


def _place(unit: Unit, counts: bool) -> str:
    """The test that counts has the device's own folder, and earlier ones lie inside it."""
    if unit.serial is None:
        return "."
    return f"devices/{unit.stem}" + ("" if counts else f"/test-{unit.attempt}")


def _stamp(unit: Unit, entry: _Entry) -> dict[str, str]:
    digests = {"sweeps": digest(entry.basis.sweeps), "basis": digest(entry.basis)}
    return {"device": unit.key, "verdict": entry.result.verdict, **digests}


def _is_news(new: _Entry, old: _Entry | None) -> bool:
    if old is None:
        return True
    return old.basis.sweeps != new.basis.sweeps or old.result.verdict != new.result.verdict


def _devices(number: int) -> str:
    return "1 device is" if number == 1 else f"{number} devices are"
