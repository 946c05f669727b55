"""Digests, by which a run tells that its sweeps, its record and its inputs are as it left them."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from vnabench.errors import joined
from vnabench.findings import Finding
from vnabench.network import Network
from vnabench.procedures.store.journal import Entry
from vnabench.procedures.store.record import RECORD, Record

_PARTS = (
    *("software", "started", "simulated", "source", "configuration", "inputs"),
    *("instruments", "reprocessed", "outcome"),
)
_AS_IT_IS = " These results rest on it as it is now."


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode("ascii")).hexdigest()


def sweep_digest(network: Network) -> str:
    """Digest the numbers and not the text, which a copy may give other line ends."""
    numbers = (network.f.astype("<f8").tobytes(), (network.s + 0j).astype("<c16").tobytes())
    return hashlib.sha256(b"".join(numbers)).hexdigest()


def input_digest(content: bytes) -> str:
    """Return the name of the folder in `inputs` that keeps a file with this content."""
    return hashlib.sha256(content).hexdigest()[:8]


def seals(record: Record, changed: Iterable[str], entries: Sequence[Entry]) -> dict[str, str]:
    """Return the digests to journal when some parts of the record change.

    The first time that is all parts, but never a configuration that sweeps were taken with.
    """
    if any("record" in entry for entry in entries):
        return {part: digest(record.get(part)) for part in changed}
    begun = any(entry["event"] in ("started", "sweep") for entry in entries)
    return {x: digest(record.get(x)) for x in _PARTS if not (begun and x == "configuration")}


def edited_parts(record: Record, entries: Sequence[Entry]) -> list[str]:
    """Name the parts of a record that are not as the run has ever written them."""
    return [
        part for part, known in _sealed(entries).items() if digest(record.get(part)) not in known
    ]


def edits(record: Record, entries: Sequence[Entry], copies: Mapping[str, Path]) -> list[Finding]:
    """Return what has been changed by hand in the record, and in these copies of inputs."""
    found = []
    if parts := edited_parts(record, entries):
        text = f"{RECORD} has been edited since the run wrote it, in {joined(map(repr, parts))}."
        found.append(Finding("record-edited", text + _AS_IT_IS * (parts != ["outcome"])))
    elif "configuration" not in _sealed(entries) and any(x["event"] == "sweep" for x in entries):
        text = f"The journal has lost its digest of the configuration, so {RECORD} may be edited."
        found.append(Finding("record-edited", text))
    for place, file in copies.items():
        if _is_edited(file):
            text = f"{place} has been edited since the run copied it."
            found.append(Finding("input-edited", text + _AS_IT_IS))
    return found


def _sealed(entries: Sequence[Entry]) -> dict[str, list[object]]:
    known: dict[str, list[object]] = defaultdict(list)
    for entry in entries:
        if entry["event"] == "started" and "configuration" in entry:  # all that version 1 has
            known["configuration"].append(entry["configuration"])
        for part, value in entry["record"].items() if isinstance(entry.get("record"), dict) else ():
            known[part].append(value)
    return known


def _is_edited(file: Path) -> bool:
    with suppress(OSError):  # whatever reads the file says that it cannot be read
        content = file.read_bytes()
        # A copy by git or by ftp may have other line ends.
        unix = content.replace(b"\r\n", b"\n")
        forms = (content, unix, unix.replace(b"\n", b"\r\n"))
        return file.parent.name not in map(input_digest, forms)
    return False
