"""A run's record: its format, and its shape as far as later commands rely on it."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from vnabench.errors import FileError
from vnabench.formats.text import read_text

RECORD, JOURNAL, LOCK = "run.json", "journal.jsonl", ".lock"
FORMAT, FORMAT_VERSION = "vnabench-run", 3
# Each version only adds to the one before, so an older folder is read as it is.
_READABLE = (1, 2, 3)

Record = dict[str, Any]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _SweepSettings(_Part):
    if_bandwidth: float | None = None
    power: float | None = None


class _Identity(_Part):
    model_config = ConfigDict(extra="forbid")
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""


class _Instrument(_Part):
    address: str | None = None
    driver: str
    identity: _Identity
    sweep: _SweepSettings | None = None


class _Settings(_Part):
    configuration: dict[Any, Any]
    inputs: dict[str, str]


class _Reprocessed(_Settings):
    changed: list[str]


class _Control(_Part):
    address: str


class _Record(_Settings):
    controls: dict[str, _Control] = {}
    instruments: dict[Literal["analyzer", "stage", "switch"], _Instrument]
    simulated: bool
    outcome: dict[str, Any] = {}


def read_record(path: Path) -> Record:
    """Return the record of the run in a folder."""
    file = path / RECORD
    if not file.is_file() and (path / LOCK).is_file() and not (path / JOURNAL).exists():
        raise FileError(path, "the run stopped before it began; start it with 'vnabench run'")
    if not file.is_file():
        raise FileError(path, f"this is not a run's folder: it has no {RECORD}")
    try:
        record = json.loads(read_text(file))
    except (json.JSONDecodeError, RecursionError) as error:
        raise FileError(file, f"the record is damaged: {error}") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise FileError(file, "this is not the record of a vnabench run")
    if (version := record.get("format_version")) not in _READABLE:
        cause = f"its format is version {version}, and this release reads up to {FORMAT_VERSION}"
        raise FileError(file, f"{cause}; upgrade vnabench")
    if key := _damaged_key(record):
        raise FileError(file, f"the record is damaged at '{key}'; put back a copy of it")
    return record


def _damaged_key(record: Record) -> str | None:
    """Return the first key, with dots, that is missing or holds the wrong kind of value."""
    within = ""
    try:
        _Record.model_validate(record)
        if "reprocessed" in record:
            within = "reprocessed"
            _Reprocessed.model_validate(record[within])
    except ValidationError as error:
        return ".".join(map(str, [within, *error.errors()[0]["loc"]])).strip(".")
    return None
