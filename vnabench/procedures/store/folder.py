"""The run folder: its record, its journal and its raw sweeps."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from vnabench import formats
from vnabench.errors import FileError, InputError
from vnabench.formats.atomic import write_atomically
from vnabench.formats.names import safe_file_name
from vnabench.formats.text import read_text, system_cause
from vnabench.network import Network
from vnabench.procedures.notices import collected
from vnabench.procedures.store import journal
from vnabench.procedures.store.record import damaged_key

FORMAT, FORMAT_VERSION = "vnabench-run", 1
RECORD, TRAFFIC = "run.json", "traffic.log"

_JOURNAL, _LOCK, _FOUND = "journal.jsonl", ".lock", "analyzer-state.json"
_OURS = (RECORD, _JOURNAL, _FOUND, TRAFFIC, "raw", "devices", "report.html", "junit.xml")
_OUR_PATTERNS = ("result.*", "summary.*", "calibration*.vbcal", "load-*.s1p")
_SHELVES = ("raw", "discarded", "inputs", "devices")


@dataclass(frozen=True)
class Taken:
    """A finished sweep. `offset` is the short's position as read back, less the one asked for."""

    network: Network
    offset: float = 0.0


def refuse_occupied(path: Path) -> None:
    """Refuse a place where a new run would overwrite something."""
    if path.exists() and not path.is_dir():
        raise FileError(path, "this is a file; name a folder for the run")
    if (path / RECORD).exists():
        raise FileError(path, "this folder holds another run; choose another, or resume that one")
    for place in (whole := path.absolute(), *whole.parents):
        if place.name in _SHELVES and (place.parent / _JOURNAL).exists():
            raise FileError(path, f"it lies in the '{place.name}' of another run; choose another")
    patterns = (*_OURS, *_OUR_PATTERNS) if path.is_dir() else ()
    if clash := next((found for pattern in patterns for found in path.glob(pattern)), None):
        raise FileError(path, f"a run would overwrite its '{clash.name}'; choose another folder")


def read_record(path: Path) -> dict[str, Any]:
    """Return the record of the run in a folder."""
    file = path / RECORD
    if not file.is_file() and (path / _LOCK).is_file() and not (path / _JOURNAL).exists():
        raise FileError(path, "the run stopped before it began; start it with 'vnabench run'")
    if not file.is_file():
        raise FileError(path, f"this is not a run's folder: it has no {RECORD}")
    try:
        record = json.loads(read_text(file))
    except (json.JSONDecodeError, RecursionError) as error:
        raise FileError(file, f"the record is damaged: {error}") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise FileError(file, "this is not the record of a vnabench run")
    if (version := record.get("format_version")) != FORMAT_VERSION:
        cause = f"its format is version {version}, and this release reads {FORMAT_VERSION}"
        raise FileError(file, f"{cause}; upgrade vnabench")
    if key := damaged_key(record):
        raise FileError(file, f"the record is damaged at '{key}'; put back a copy of it")
    return record


def as_typed(path: Path) -> str:
    """Return a path as a command line takes it."""
    return f'"{path}"' if re.search(r"[^\w/\\:.+-]", str(path)) else str(path)


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode("ascii")).hexdigest()


class RunFolder:
    """A run folder that this process has locked.

    A sweep is journalled first, with a digest of its numbers, and then written in one step. It
    counts as finished only if both are there and agree, so a kill at any moment does no harm.
    """

    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        self.path, self.record = path, record
        self.entries = journal.entries(path / _JOURNAL)
        #: The finished sweeps, in the order in which they were taken.
        self.taken: dict[str, Taken] = {}
        #: What is wrong with each sweep that the journal has, but the folder does not.
        self.spoiled: dict[str, FileError] = {}
        self._copied: list[Path] = []
        self._load_sweeps()

    @classmethod
    @contextmanager
    def create(
        cls, path: Path, record: Mapping[str, Any], inputs: Mapping[str, Path]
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
                try:
                    folder.update(inputs=folder.keep(inputs))
                    folder.note("started", configuration=digest(record["configuration"]))
                    yield folder
                except InputError:
                    if not folder.begun:
                        _remove([*folder._copied, path / TRAFFIC, path / _JOURNAL, path / RECORD])
                        unwanted = [path / _LOCK, *made]
                    raise
        finally:
            _remove(unwanted)

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator["RunFolder"]:
        read_record(path)
        with _locked(path):
            yield cls(path, read_record(path))

    @property
    def begun(self) -> bool:
        """Whether there is anything to resume: a step under way, or an analyser to put back."""
        stepped = any(entry["event"] in ("connecting", "connected") for entry in self.entries)
        return stepped or self.found_state() is not None

    def update(self, **changes: object) -> None:
        """Change the record, and write it."""
        self.record.update(changes)
        write_atomically(self.path / RECORD, json.dumps(self.record, indent=2) + "\n")

    def note(self, event: str, **details: object) -> None:
        self.entries.append(journal.append(self.path / _JOURNAL, event, **details))

    def keep(self, inputs: Mapping[str, Path]) -> dict[str, str]:
        """Copy files in, and return where each is. Different contents never share a place."""
        places = {}
        for key, source in inputs.items():
            try:
                content = source.read_bytes()
            except OSError as error:
                raise FileError(source, f"cannot be copied: {system_cause(error)}") from error
            place = f"inputs/{hashlib.sha256(content).hexdigest()[:8]}/{source.name}"
            if not (file := self.path / place).exists():
                self._copied += [file, file.parent, file.parent.parent]
            make_folder(file.parent)
            write_atomically(file, content)
            places[key] = place
        return places

    def copies(self, places: Mapping[str, str]) -> dict[str, Path]:
        """Return the files that `keep` made, never reaching outside the folder."""
        return {key: self.path / "inputs" / _inside(place) for key, place in places.items()}

    def store(
        self, name: str, network: Network, asked: float | None, position: float | None
    ) -> None:
        """Put a sweep safely on the disk."""
        file = self.path / "raw" / f"{name}.s{network.ports}p"
        make_folder(file.parent)
        self._set_aside(file)
        where = {} if position is None else {"asked": asked, "position": position}
        self.note("sweep", name=name, file=file.name, digest=_fingerprint(network), **where)
        formats.write(network, file)
        self.taken[name] = _taken(network, self.entries[-1])
        self.spoiled.pop(name, None)

    def discard(self, names: Iterable[str]) -> None:
        """Mark sweeps to be taken again. Their files stay until new ones replace them."""
        self.note("discarded", names=(chosen := list(names)))
        for name in chosen:
            del self.taken[name]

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
        """Remove the halves of files that a killed process left."""
        for place in ("", "raw/", "inputs/*/", "devices/*/"):
            _remove(self.path.glob(f"{place}.{'[0-9a-f]' * 12}.tmp"))

    def _set_aside(self, file: Path) -> None:
        if not file.exists():
            return
        make_folder(shelf := self.path / "discarded")
        places = (shelf / f"{file.stem}-take-{number}{file.suffix}" for number in count(1))
        try:
            file.rename(next(place for place in places if not place.exists()))
        except OSError as error:
            raise FileError(file, f"cannot be set aside: {system_cause(error)}") from error

    def _load_sweeps(self) -> None:
        latest: dict[str, dict[str, Any]] = {}
        for entry in self.entries:
            if entry["event"] == "sweep":
                latest.pop(entry["name"], None)
                latest[entry["name"]] = entry
            for name in entry["names"] if entry["event"] == "discarded" else ():
                latest.pop(str(name), None)
        for name, entry in latest.items():
            file = self.path / "raw" / Path(entry["file"]).name
            try:
                with collected():
                    network = formats.read(file)
                if _fingerprint(network) != entry["digest"]:
                    raise FileError(file, "its numbers are not those that were measured")
                self.taken[name] = _taken(network, entry)
            except FileError as error:
                self.spoiled[name] = error


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise FileError(path, f"the folder cannot be made: {system_cause(error)}") from error


def _remove(paths: Iterable[Path]) -> None:
    """Remove files and empty folders, as far as they are there."""
    for path in list(paths):
        with suppress(OSError):
            path.rmdir() if path.is_dir() else path.unlink()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path / _LOCK, timeout=0)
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


def _taken(network: Network, entry: Mapping[str, Any]) -> Taken:
    return Taken(network, entry.get("position", 0.0) - entry.get("asked", 0.0))


def _fingerprint(network: Network) -> str:
    """Digest the numbers and not the text, which a copy may give other line ends."""
    numbers = (network.f.astype("<f8").tobytes(), (network.s + 0j).astype("<c16").tobytes())
    return hashlib.sha256(b"".join(numbers)).hexdigest()
