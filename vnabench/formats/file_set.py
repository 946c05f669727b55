"""Changing several files all together, or not at all."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Self

from vnabench.errors import FileError
from vnabench.formats.atomic import (
    blaming_the_writing,
    mode_to_keep,
    rename,
    sync_folder,
    temporary_name,
)


class FileInUseError(FileError):
    """A file cannot be replaced for now, and nothing has changed."""


class FileSet:
    """New files wait in a hidden folder until `commit`, which takes everything back if one fails.

    The old files all go before any new one comes, so a kill can leave a file missing, but never
    two that disagree.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._staging = folder, folder / temporary_name()
        self._new: dict[Path, Path] = {}
        self._removed: set[Path] = set()
        self._never_missing: set[Path] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
        targets = {staged: target for target, staged in self._new.items()}
        if isinstance(error, FileError) and (target := targets.get(Path(error.path))):
            raise FileError(target, error.cause) from error

    def new(self, target: Path, *, never_missing: bool = False) -> Path:
        """Return where to write what is to become `target`."""
        with blaming_the_writing(target):
            self._staging.mkdir(exist_ok=True)
        if never_missing:
            self._never_missing.add(target)
        return self._new.setdefault(target, self._staging / f"{len(self._new)}-{target.name}")

    def remove(self, *targets: Path) -> None:
        """Have these files go, unless new ones take their places."""
        self._removed.update(targets)

    def check(self) -> None:
        """Refuse, with nothing changed, if a file is in use or read-only."""
        for target in self._existing():
            try:
                with blaming_the_writing(target):
                    mode = mode_to_keep(target)
                    rename(target, target)  # Windows refuses even this for a file that is open
                    if not os.access(target.parent, os.W_OK):
                        raise PermissionError
            except FileError as error:
                raise FileInUseError(target, error.cause) from error
            if mode is not None and target in self._new:
                with suppress(OSError):
                    self._new[target].chmod(mode)

    def commit(self) -> None:
        self.check()
        old = {x: self._staging / f"old-{k}" for k, x in enumerate(self._existing())}
        with _all_or_nothing() as undo:
            for target, backup in old.items():
                with blaming_the_writing(target):
                    self._staging.mkdir(exist_ok=True)
                    if target in self._never_missing:
                        shutil.copyfile(target, backup)
                    else:
                        undo.append(partial(rename, backup, target))
                        rename(target, backup)
            for target in sorted(self._new, key=lambda x: x not in self._never_missing):
                in_place = target in old and target in self._never_missing
                undo.append(partial(rename, old[target], target) if in_place else target.unlink)
                with blaming_the_writing(target):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    rename(self._new[target], target)
        for folder in {target.parent for target in self._new}:
            sync_folder(folder)
        for folder in sorted({x.parent for x in old} - {self._folder}, reverse=True):
            with suppress(OSError):
                folder.rmdir()  # only if nothing is left in it

    def _existing(self) -> list[Path]:
        return [x for x in dict.fromkeys([*self._new, *sorted(self._removed)]) if x.exists()]


def is_free(path: Path) -> bool:
    """Tell whether a file could be replaced at this moment."""
    try:
        if mode_to_keep(path) is not None:
            path.replace(path)
    except OSError:
        return False
    return True


@contextmanager
def _all_or_nothing() -> Iterator[list[Callable[[], object]]]:
    undo: list[Callable[[], object]] = []
    try:
        yield undo
    except BaseException:
        for step in reversed(undo):
            with suppress(OSError):
                step()
        raise
