"""The run folder: making it, locking it, and keeping its record and journal in step."""

import json
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from vnabench.errors import FileError, InputError
from vnabench.findings import Finding
from vnabench.formats.atomic import make_folder, write_atomically
from vnabench.formats.file_set import FileSet
from vnabench.formats.names import safe_file_name
from vnabench.formats.text import system_cause
from vnabench.procedures.store import digests, journal
from vnabench.procedures.store.journal import Entry
from vnabench.procedures.store.record import (
    FORMAT,
    FORMAT_VERSION,
    JOURNAL,
    LOCK,
    RECORD,
    Record,
    read_record,
)
from vnabench.procedures.store.roster import Roster
from vnabench.procedures.store.sweeps import DISCARDED, RAW, RETAKEN, RawSweeps

TRAFFIC = "traffic.log"

_FOUND = "analyzer-state.json"
_OURS = (RECORD, JOURNAL, _FOUND, TRAFFIC, RAW, RETAKEN, "devices", "report.html", "junit.xml")
_OUR_PATTERNS = (
    "result.*",
    "unprocessed.*",
    "summary.*",
    "report.js",
    "calibration*.vbcal",
    "load-*.s1p",
)
_SHELVES = (RAW, DISCARDED, RETAKEN, "inputs", "devices")
_UNFINISHED = f".{'[0-9a-f]' * 12}.tmp"


def new_folder(name: str) -> Path:
    stem = f"{safe_file_name('-'.join(name.split()))}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(path for path in paths if not path.exists())


def refuse_occupied(path: Path) -> None:
    """Refuse a place where a new run would overwrite something."""
    if path.exists() and not path.is_dir():
        raise FileError(path, "this is a file; name a folder for the run")
    if (path / RECORD).exists():
        raise FileError(path, "this folder holds another run; choose another, or resume that one")
    for place in (whole := path.absolute(), *whole.parents):
        if place.name in _SHELVES and (place.parent / JOURNAL).exists():
            raise FileError(path, f"it lies in the '{place.name}' of another run; choose another")
    patterns = (*_OURS, *_OUR_PATTERNS) if path.is_dir() else ()
    if clash := next((found for pattern in patterns for found in path.glob(pattern)), None):
        raise FileError(path, f"a run would overwrite its '{clash.name}'; choose another folder")


def as_typed(path: Path) -> str:
    """Return a path as a command line takes it."""
    return f'"{path}"' if re.search(r"[^\w/\\:.+-]", str(path)) else str(path)


class RunFolder:
    """A run's folder. Only one from `create` or `open` is locked, and may be changed."""

    def __init__(self, path: Path, record: Record) -> None:
        self.path, self.record = path, record
        self.entries = journal.entries(path / JOURNAL)
        self.roster = Roster(self.entries)
        self.sweeps = RawSweeps(path, self.entries, self._append)

    @classmethod
    @contextmanager
    def create(
        cls, path: Path, record: Mapping[str, Any], inputs: Mapping[str, Path], started: Entry
    ) -> Iterator["RunFolder"]:
        """Make a run's folder. Bad input that shows before the run has begun leaves no trace."""
        unwanted: list[Path] = []
        made = [place for place in (path, *path.parents) if not place.exists()]
        make_folder(path)
        try:
            with _locked(path):
                refuse_occupied(path)
                folder = cls(path, {"format": FORMAT, "format_version": FORMAT_VERSION, **record})
                folder.tidy()
                before = set(_inputs_in(path))
                try:
                    folder._begin(inputs, started)
                    yield folder
                except InputError:
                    if not folder.begun:
                        copied = sorted(set(_inputs_in(path)) - before, reverse=True)
                        _remove([*copied, path / TRAFFIC, path / JOURNAL, path / RECORD])
                        unwanted = [path / LOCK, *made]
                    raise
        finally:
            _remove(unwanted)

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator["RunFolder"]:
        read_record(path)
        with _locked(path):
            yield cls.read(path)

    @classmethod
    def read(cls, path: Path) -> "RunFolder":
        return cls(path, read_record(path))

    @property
    def simulated(self) -> bool:
        return bool(self.record["simulated"])

    @property
    def begun(self) -> bool:
        """Whether there is anything to resume: a step under way, or an analyser to put back."""
        steps = ("connecting", "connected", "scanned")
        return any(x["event"] in steps for x in self.entries) or self.found_state() is not None

    def note(self, event: str, **details: object) -> None:
        self._append(journal.entry(event, **details))

    def update(self, entry: Entry, files: FileSet | None = None, **changes: object) -> None:
        """Change parts of the record, and with it some `files`. A part set to None is removed.

        The journal's `entry` for it comes first, and holds the digests of the new parts.
        """
        record = {**self.record, "format_version": FORMAT_VERSION, **changes}
        record = {part: value for part, value in record.items() if value is not None}
        with FileSet(self.path) as own:
            files = files or own
            _write_record(record, files.new(self.path / RECORD, never_missing=True))
            files.check()
            self._append({**entry, "record": digests.seals(record, changes, self.entries)})
            files.commit()
        self.record = record

    def keep(self, inputs: Mapping[str, Path], files: FileSet) -> dict[str, str]:
        """Copy files in, and return where each is. Different contents never share a place."""
        places = {}
        for key, source in inputs.items():
            if place := self._place_of(source):
                places[key] = place
                continue
            try:
                content = source.read_bytes()
            except OSError as error:
                raise FileError(source, f"cannot be copied: {system_cause(error)}") from error
            places[key] = f"inputs/{digests.input_digest(content)}/{source.name}"
            write_atomically(files.new(self.path / places[key], never_missing=True), content)
        return places

    def copies(self, places: Mapping[str, str]) -> dict[str, Path]:
        """Return the files that `keep` made, never reaching outside the folder."""
        return {key: self.path / "inputs" / _inside(place) for key, place in places.items()}

    def edits(self, inputs: Iterable[Path]) -> list[Finding]:
        """Return what has been changed by hand: in the record, and in the copies among `inputs`."""
        copies = {place: file for file in inputs if (place := self._place_of(file))}
        return digests.edits(self.record, self.entries, copies)

    def found_state(self) -> dict[str, str] | None:
        """Return the owner's settings of the analyser, if they have yet to be put back."""
        try:
            state = json.loads((self.path / _FOUND).read_bytes())
        except (OSError, ValueError):
            return None
        return state if isinstance(state, dict) else None

    def save_found_state(self, state: Mapping[str, str] | None) -> None:
        if state is None:
            _remove([self.path / _FOUND])
        else:
            write_atomically(self.path / _FOUND, json.dumps(state, indent=2) + "\n")

    def tidy(self) -> None:
        """Clear away what a killed process left half done."""
        for place in ("", f"{RAW}/", f"{RETAKEN}/", "inputs/*/", "devices/*/"):
            for left in list(self.path.glob(place + _UNFINISHED)):
                shutil.rmtree(left, ignore_errors=True) if left.is_dir() else _remove([left])
        self.sweeps.tidy()

    def _begin(self, inputs: Mapping[str, Path], started: Entry) -> None:
        with FileSet(self.path) as files:
            self.record["inputs"] = self.keep(inputs, files)
            files.commit()
        # The record comes before the journal, so that a folder without it can be used again.
        _write_record(self.record, self.path / RECORD)
        self._append({**started, "record": digests.seals(self.record, (), ())})

    def _append(self, *entries: Entry) -> None:
        journal.append(self.path / JOURNAL, *entries)
        self.entries += entries
        for entry in entries:
            self.roster.follow(entry)

    def _place_of(self, file: Path) -> str | None:
        """Return where in the folder a file is, if it is one of the copies."""
        inside = file.resolve().parent.parent == (self.path / "inputs").resolve()
        return f"inputs/{file.resolve().parent.name}/{file.name}" if inside else None


def _write_record(record: Record, file: Path) -> None:
    write_atomically(file, json.dumps(record, indent=2) + "\n")


def _inputs_in(path: Path) -> list[Path]:
    return [*path.glob("inputs"), *path.glob("inputs/*"), *path.glob("inputs/*/*")]


def _remove(paths: Iterable[Path]) -> None:
    """Remove files and empty folders, as far as they are there."""
    for path in list(paths):
        with suppress(OSError):
            path.rmdir() if path.is_dir() else path.unlink()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path / LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise FileError(path, "another process is working on this run; wait for it") from None
    except OSError as error:
        raise FileError(path, f"cannot be written: {system_cause(error)}") from error
    try:
        yield
    finally:
        lock.release()


def _inside(place: str) -> Path:
    shelf, name = ["", *str(place).split("/")][-2:]
    return Path(safe_file_name(shelf), Path(name.replace("\\", "/")).name)
