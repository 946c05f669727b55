"""Writing over a user's file without losing it."""

import filecmp
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vnabench.cli.console import say
from vnabench.errors import FileError
from vnabench.formats.text import system_cause


@contextmanager
def keeping_replaced(out: Path) -> Iterator[None]:
    """Keep the file `out` as NAME.1.bak, and say so, if what is done inside changes it.

    The ending keeps the copy out of wildcards such as *.s2p. It is made first, so that a kill
    loses nothing.
    """
    if not out.is_file():
        yield
        return
    kept, is_new = _copy_aside(out)
    try:
        yield
    finally:
        if not _same(out, kept):
            say(f"Replaced {out}; the earlier file is kept as {kept}")
        elif is_new:
            with suppress(OSError):
                kept.unlink()


def _copy_aside(file: Path) -> tuple[Path, bool]:
    """Return a copy of the file, and whether it had to be made."""
    number = 1
    while os.path.lexists(copy := file.with_name(f"{file.name}.{number}.bak")):
        if _same(file, copy) and not file.samefile(copy):
            return copy, False
        number += 1
    try:
        with file.open("rb") as source, copy.open("xb") as target:
            shutil.copyfileobj(source, target)
            target.flush()
            os.fsync(target.fileno())
    except OSError as error:
        if not isinstance(error, FileExistsError):
            with suppress(OSError):
                copy.unlink()
        cause = f"cannot be written, since no copy of it can be kept: {system_cause(error)}"
        raise FileError(file, cause) from error
    with suppress(OSError):
        os.utime(copy, ns=(file.stat().st_atime_ns, file.stat().st_mtime_ns))
    return copy, True


def _same(first: Path, second: Path) -> bool:
    filecmp.clear_cache()  # it goes by size and time, which a quick rewrite may leave alone
    try:
        return filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False
