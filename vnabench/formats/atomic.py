"""Writing a file so that it is either whole or as it was."""

import os
import re
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vnabench.errors import FileError
from vnabench.formats.text import FilePath, system_cause

# On Windows a virus scanner or an indexer may hold a new file for a moment.
_PAUSES = (0.01, 0.05, 0.2, 0.5) if os.name == "nt" else ()
_TEMPORARY = re.compile(r"\.[0-9a-f]{12}\.tmp")


def write_atomically(path: FilePath, data: str | bytes | Iterable[bytes]) -> None:
    """Write bytes, parts of bytes, or text as UTF-8 with its line ends unchanged, in one step."""
    content = data.encode("utf-8", "replace") if isinstance(data, str) else data
    with blaming_the_writing(path):
        # Resolved, so that a link keeps pointing at the file instead of being replaced.
        _write(Path(os.path.realpath(path)), [content] if isinstance(content, bytes) else content)


@contextmanager
def blaming_the_writing(path: FilePath) -> Iterator[None]:
    """Turn what the system raises inside into an error that names the file and the cause."""
    try:
        yield
    except FileNotFoundError as error:
        raise FileError(path, "cannot be written: its folder does not exist") from error
    except PermissionError as error:
        cause = "it is read-only or open in another program, or its folder is protected"
        raise FileError(path, f"cannot be written: {cause}") from error
    except (OSError, ValueError) as error:
        raise FileError(path, f"cannot be written: {system_cause(error)}") from error


def _write(target: Path, parts: Iterable[bytes]) -> None:
    mode = mode_to_keep(target)
    temporary = target.with_name(temporary_name())
    try:
        with temporary.open("xb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            with suppress(OSError):  # some shares and memory sticks have no modes
                temporary.chmod(mode)
        rename(temporary, target)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
    # A file in a temporary folder is about to be moved, and its new folder is synced then.
    if not _TEMPORARY.fullmatch(target.parent.name):
        sync_folder(target.parent)


def temporary_name() -> str:
    return f".{os.urandom(6).hex()}.tmp"


def mode_to_keep(target: Path) -> int | None:
    """Return a file's mode, or None if there is no file. Raise if it is not to be replaced."""
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(mode):
        raise OSError("it is a folder" if stat.S_ISDIR(mode) else "it is not an ordinary file")
    if not mode & stat.S_IWUSR:
        raise PermissionError
    return stat.S_IMODE(mode)


def rename(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, on systems where a folder can be opened."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise FileError(path, f"the folder cannot be made: {system_cause(error)}") from error
