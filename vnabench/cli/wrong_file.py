"""Telling a file that is sound, but meant for another command, from one that is damaged."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from vnabench import formats
from vnabench.errors import FileError, InputError
from vnabench.formats.kinds import kind_by_name
from vnabench.procedures.store.record import RECORD

_YAML = (".yaml", ".yml")
_TABLES = (".csv", ".tsv", ".xlsx")
_POSITIONS = "this is a table of readings by position, which 'vnabench fit' takes"


def explained(error: FileError, command: str, options: Mapping[str, Any]) -> FileError:
    """Return the error, or a plainer one if its file is of another kind than the command takes."""
    path, cause = Path(error.path), None
    with suppress(InputError, OSError):
        if path == options.get("config"):
            cause = _not_a_configuration(path, command)
        elif path == options.get("folder"):
            cause = _not_a_run(path)
        elif path in _data_files(options):
            cause = _not_a_network(path, command)
    return FileError(path, cause) if cause else error


def _data_files(options: Mapping[str, Any]) -> list[Path]:
    names = [*options.get("files", ()), *options.get("sources", ())]
    return [Path(x) for x in (*names, options.get("file"), options.get("source")) if x]


def _not_a_configuration(path: Path, command: str) -> str | None:
    if not path.is_file():
        named = (Path(f"{path}{ending}") for ending in _YAML)
        if meant := next((x for x in named if x.is_file()), None):
            return f"this is not a configuration; did you mean '{meant}'?"
        if (path / RECORD).is_file():
            return "this is a run's folder, which 'vnabench resume' and 'reprocess' take"
        return None
    if kind_by_name(path) is None and path.suffix.lower() not in _TABLES:
        return None
    if formats.is_position_table(path):
        return _POSITIONS
    if command == "test":
        return "this is a data file; name the configuration first, and then the files"
    return "this is a data file, not a configuration; 'vnabench report' and 'test' take it"


def _not_a_run(path: Path) -> str | None:
    if path.is_file() and path.suffix.lower() in _YAML:
        return "this is a configuration; give the folder of its run, as in runs/NAME-DATE-TIME"
    return None


def _not_a_network(path: Path, command: str) -> str | None:
    if not path.is_file():
        return None
    if path.suffix.lower() in _YAML:
        return "this is YAML, not measured data; 'vnabench run' takes a configuration"
    return _POSITIONS if command != "fit" and formats.is_position_table(path) else None
