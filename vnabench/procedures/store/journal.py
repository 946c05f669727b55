"""The append-only journal of a run: one JSON object a line."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from vnabench.errors import FileError
from vnabench.formats.text import system_cause

Entry = dict[str, Any]

_FIELDS: dict[str, dict[str, type]] = {
    "sweep": {"name": str, "file": str, "digest": str},
    "discarded": {"names": list},
    "connected": {"instruction": str},
    "scanned": {"serial": str, "stem": str},
    "skipped": {"device": str},
    "overloaded": {"device": str, "cause": str},
    "reopened": {"device": str},
    "ended": {"left": list},
    "judged": {"results": dict},
    "state": {"device": str},
    "controls": {"on": bool},
    "states-ended": {"states": int},
}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def entry(event: str, **details: object) -> Entry:
    return {"time": now(), "event": event, **details}


def append(path: Path, *added: Entry) -> None:
    """Add entries in one write, and return once they are on the disk."""
    lines = "".join(f"{json.dumps(each)}\n" for each in added).encode("ascii")
    try:
        with path.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            # A kill or a full disk may have cut the line before.
            start = b"" if file.read(1) in (b"", b"\n") else b"\n"
            file.write(start + lines)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise FileError(path, f"cannot be written: {system_cause(error)}") from error


def entries(path: Path) -> list[Entry]:
    """Return the whole entries. A cut line recorded nothing, so it is passed over."""
    try:
        lines = path.read_bytes().splitlines()
    except FileNotFoundError:
        return []
    except OSError as error:
        raise FileError(path, f"cannot be read: {system_cause(error)}") from error
    return [each for each in map(_parsed, lines) if _is_whole(each)]


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_whole(given: object) -> bool:
    if not (isinstance(given, dict) and isinstance(given.get("event"), str)):
        return False
    fields = _FIELDS.get(given["event"], {})
    places = [given.get(key) for key in ("asked", "position")]
    if ("asked" in given or "position" in given) and not all(map(_is_number, places)):
        return False
    if not isinstance(readings := given.get("readings", {}), dict):
        return False
    if not all(x is None or _is_number(x) for x in (*readings.values(), given.get("began"))):
        return False
    return all(isinstance(given.get(name), kind) for name, kind in fields.items())


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < float("inf")
