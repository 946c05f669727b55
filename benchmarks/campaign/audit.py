"""Holding the folder of a batch against what its operator did and was told."""

import csv
import re
import shutil
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import vnabench as vb
from benchmarks.campaign.batches import Batch, Visit
from benchmarks.campaign.benches import TOLERANCE, Bench
from benchmarks.campaign.operator import Expected, Operator

_EARLIER = re.compile(r"(\w+) \((devices/.*?/test-\d+)\)")
_PAGE_VERDICT = re.compile(r'<div class="verdict (\w+)')


@dataclass
class Audit:
    bench: Bench
    batch: Batch
    operator: Operator
    run: Path
    #: The largest error in S of any result that was ever on the disk.
    error: float = 0.0
    #: The devices whose files a kill among the renames has left missing.
    _excused: set[str] = field(default_factory=set)

    def after_sitting(self, *, killed_in_commit: bool, calibrated: bool) -> Iterator[str]:
        yield from self._disagreements(self.run)
        rows, expected = _summary(self.run), self.operator.expected()
        for serial, (verdict, then) in self.operator.told.items():
            if then is None or verdict != then.verdict:
                yield f"{serial} was told as {verdict}, and should be {then}"
            # A later test may have been written, and not yet told.
            elif self._found(self.run, rows.get(serial)) in (then, expected[serial]):
                self._excused.discard(serial)
            elif killed_in_commit or serial in self._excused:
                self._excused.add(serial)
            else:
                yield f"{serial} has lost its verdict or its files"
        if calibrated:
            yield from self._reprocess_a_copy()

    def at_the_end(self) -> Iterator[str]:
        found = {x: self._found(self.run, row) for x, row in _summary(self.run).items()}
        if found != self.operator.expected():
            yield f"the results are {found}, and should be {self.operator.expected()}"

    def _reprocess_a_copy(self) -> Iterator[str]:
        with TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore", vb.VnabenchWarning)
            copy = Path(shutil.copytree(self.run, Path(folder, "copy")))
            try:
                result = vb.reprocess(copy)
            except vb.VnabenchError as error:
                yield f"reprocess failed: {error}"
                return
            yield from (f"reprocess found {x.code}" for x in result.findings if "edited" in x.code)
            yield from (f"after reprocess, {x}" for x in self._disagreements(copy))
            rows, expected = _summary(copy), self.operator.expected()
            for serial, (_, then) in self.operator.told.items():
                if self._found(copy, rows.get(serial)) not in (then, expected.get(serial)):
                    yield f"reprocess lost {serial}"

    def _disagreements(self, run: Path) -> Iterator[str]:
        """Each file that exists shows a true device, as the summary and the other files do."""
        listed = {}
        for serial, row in _summary(run).items():
            listed[row["folder"]] = serial, row["verdict"]
            listed |= {x: (serial, verdict) for verdict, x in _EARLIER.findall(row["retest"])}
        files = [*run.glob("devices/**/result.*"), *run.glob("devices/**/report.html")]
        for folder in {file.parent for file in files}:
            serial, verdict = listed.get(place := folder.relative_to(run).as_posix(), ("", "none"))
            shown = {self._identify(file) for file in folder.glob("result.*")}
            if len(shown) > 1 or any(x is None or x.serial != serial for x in shown):
                yield f"{place} shows {shown}, and the summary has '{serial}' there"
            verdicts = {visit.verdict for visit in shown if visit}
            if (page := folder / "report.html").exists():
                verdicts.add(_PAGE_VERDICT.findall(page.read_text(encoding="utf-8"))[0])
            if verdicts != {verdict}:
                yield f"{place} says {verdicts}, and the summary says {verdict}"

    def _found(self, run: Path, row: dict[str, str] | None) -> Expected | None:
        """Return what a folder has for a device, or None if any of it is missing."""
        if row is None or not row["folder"]:
            return None if row is None else Expected(row["verdict"])
        names = f"result.s{self.bench.device.ports}p", "result.csv", "report.html"
        files = [run / row["folder"] / name for name in names]
        whole = all(file.is_file() for file in files)
        return Expected(row["verdict"], self._identify(files[0])) if whole else None

    def _identify(self, file: Path) -> Visit | None:
        s, true = vb.read(file).s, self.bench.device.s
        for visit in self.batch.visits:
            if (error := float(np.abs(s - true * visit.scale).max())) < TOLERANCE:
                self.error = max(self.error, error)
                return visit
        return None


def _summary(run: Path) -> dict[str, dict[str, str]]:
    if not (path := run / "summary.csv").exists():
        return {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["serial"]: row for row in csv.DictReader(file)}
