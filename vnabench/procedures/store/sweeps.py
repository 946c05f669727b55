"""The raw sweeps of a run.

A sweep is journalled first, with a digest of its numbers, and then written in one step. It counts
only if both are there and agree, so a kill at any moment does no harm. One that is to replace
another is written beside it first, and is journalled once all of its group are there.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from vnabench import formats
from vnabench.errors import FileError
from vnabench.findings import collected
from vnabench.formats.atomic import blaming_the_writing, make_folder, rename
from vnabench.network import Network
from vnabench.procedures.plan.acquisition import Taken
from vnabench.procedures.store import journal
from vnabench.procedures.store.digests import sweep_digest
from vnabench.procedures.store.journal import Entry

RAW, DISCARDED, RETAKEN = "raw", "discarded", "retaken"


class Beside(NamedTuple):
    """What the journal keeps beside a sweep."""

    #: The short's position, as asked for and as read back.
    asked: float | None
    position: float | None
    readings: Mapping[str, float]
    began: float | None


class RawSweeps:
    def __init__(self, folder: Path, entries: Sequence[Entry], note: Callable[..., None]) -> None:
        self._folder, self._note = folder, note
        #: The finished sweeps, in the order in which they were taken.
        self.taken: dict[str, Taken] = {}
        #: What is wrong with each sweep that the journal has, but the folder does not.
        self.spoiled: dict[str, FileError] = {}
        self._waiting: list[tuple[Entry, Network]] = []
        self._unmoved: list[str] = []
        for entry in _latest(entries):
            self._load(entry)

    def store(self, name: str, network: Network, beside: Beside) -> None:
        """Put a sweep safely on the disk."""
        entry = _entry(name, network, beside)
        make_folder((file := self._folder / RAW / entry["file"]).parent)
        self._set_aside(file)
        self._note(entry)
        formats.write(network, file)
        self._count(entry, network)

    def store_retake(self, name: str, network: Network, beside: Beside) -> None:
        """Put a sweep on the disk, where it waits for `adopt_retakes`. The old one still counts."""
        entry = _entry(name, network, beside)
        make_folder(self._folder / RETAKEN)
        formats.write(network, self._folder / RETAKEN / entry["file"])
        self._waiting.append((entry, network))

    def adopt_retakes(self) -> list[str]:
        """Let the waiting sweeps replace the old ones, and return their names."""
        waiting, self._waiting = self._waiting, []
        self._note(*(entry for entry, _ in waiting))
        for entry, network in waiting:
            self._unmoved.append(entry["file"])
            self._count(entry, network)
        self.tidy()
        return [entry["name"] for entry, _ in waiting]

    def abandon_retakes(self) -> list[str]:
        """Set the waiting sweeps aside, and return their names."""
        names, self._waiting = [entry["name"] for entry, _ in self._waiting], []
        self.tidy()
        return names

    def discard(self, names: Iterable[str]) -> None:
        """Mark sweeps as bad. Their files stay until new ones replace them."""
        self._note(journal.entry("discarded", names=(chosen := list(names))))
        for name in chosen:
            del self.taken[name]

    def tidy(self) -> None:
        """Move each retaken sweep to `raw` if it counts, and to `discarded` if not."""
        for file in sorted(self._folder.glob(f"{RETAKEN}/*.s*p")):
            if file.name in self._unmoved:
                self._set_aside(place := self._folder / RAW / file.name)
                with blaming_the_writing(place):
                    rename(file, place)
            else:
                self._set_aside(file)
        self._unmoved.clear()
        with suppress(OSError):
            (self._folder / RETAKEN).rmdir()

    def _count(self, entry: Entry, network: Network) -> None:
        name, offset = entry["name"], entry.get("position", 0.0) - entry.get("asked", 0.0)
        readings = {k: math.nan if x is None else x for k, x in entry.get("readings", {}).items()}
        self.taken.pop(name, None)
        self.taken[name] = Taken(network, offset, entry["digest"], readings, entry.get("began"))
        self.spoiled.pop(name, None)

    def _load(self, entry: Entry) -> None:
        name = Path(entry["file"]).name
        # A kill may have come between the journal's entry and the moving of a retaken sweep.
        with suppress(FileError):
            if (retaken := self._folder / RETAKEN / name).is_file():
                self._count(entry, _read(retaken, entry["digest"]))
                return self._unmoved.append(name)
        try:
            self._count(entry, _read(self._folder / RAW / name, entry["digest"]))
        except FileError as error:
            self.spoiled[entry["name"]] = error
        return None

    def _set_aside(self, file: Path) -> None:
        if not file.exists():
            return
        make_folder(shelf := self._folder / DISCARDED)
        places = (shelf / f"{file.stem}-take-{number}{file.suffix}" for number in count(1))
        with blaming_the_writing(file):
            rename(file, next(place for place in places if not place.exists()))


def _entry(name: str, network: Network, beside: Beside) -> Entry:
    asked, position, readings, began = beside
    where = {} if position is None else {"asked": asked, "position": position}
    numbers = {key: None if math.isnan(x) else x for key, x in readings.items()}
    rest = {key: x for key, x in {"readings": numbers, "began": began}.items() if x}
    file, digest = f"{name}.s{network.ports}p", sweep_digest(network)
    return journal.entry("sweep", name=name, file=file, digest=digest, **where, **rest)


def _latest(entries: Sequence[Entry]) -> list[Entry]:
    latest: dict[str, Entry] = {}
    for entry in entries:
        if entry["event"] == "sweep":
            latest.pop(entry["name"], None)
            latest[entry["name"]] = entry
        for name in entry["names"] if entry["event"] == "discarded" else ():
            latest.pop(str(name), None)
    return list(latest.values())


def _read(file: Path, digest: str) -> Network:
    with collected():
        network = formats.read(file)
    if sweep_digest(network) != digest:
        raise FileError(file, "its numbers are not those that were measured")
    return network
