"""The append-only journal of a run: one JSON object a line."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from vnabench.errors import FileError
from vnabench.formats.text import system_cause

_FIELDS: dict[str, dict[str, type]] = {
    "sweep": {"name": str, "file": str, "digest": str},
    "discarded": {"names": list},
    "connected": {"instruction": str},
}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def append(path: Path, event: str, **details: object) -> dict[str, Any]:
    """Add an entry, and return it once it is on the disk."""
    entry = {"time": now(), "event": event, **details}
    try:
        with path.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            # A kill or a full disk may have cut the line before.
            start = b"" if file.read(1) in (b"", b"\n") else b"\n"
            file.write(start + json.dumps(entry).encode("ascii") + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise FileError(path, f"cannot be written: {system_cause(error)}") from error
    return entry


def entries(path: Path) -> list[dict[str, Any]]:
    """Return the whole entries. A cut line recorded nothing, so it is passed over."""
    try:
        lines = path.read_bytes().splitlines()
    except FileNotFoundError:
        return []
    except OSError as error:
        raise FileError(path, f"cannot be read: {system_cause(error)}") from error
    return [entry for entry in map(_parsed, lines) if _is_whole(entry)]


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_whole(entry: object) -> bool:
    if not (isinstance(entry, dict) and isinstance(entry.get("event"), str)):
        return False
    fields = _FIELDS.get(entry["event"], {})
    places = [entry.get(key) for key in ("asked", "position")]
    if ("asked" in entry or "position" in entry) and not all(map(_is_length, places)):
        return False
    return all(isinstance(entry.get(name), kind) for name, kind in fields.items())


def _is_length(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < float("inf")
