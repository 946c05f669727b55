"""The errors and warnings that the package raises on purpose."""

import difflib
from collections.abc import Iterable
from os import PathLike
from typing import Any


class VnabenchError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(VnabenchError, ValueError):
    """An argument, a setting or a reading cannot be used. Exit code 2."""


class FileError(InputError):
    """A file cannot be read or written; the message starts with its name and line."""

    def __init__(self, path: str | PathLike[str], cause: str, line: int | None = None) -> None:
        super().__init__(path, cause, line)
        self.path, self.cause, self.line = path, cause, line

    def __str__(self) -> str:
        where = f"{self.path}" if self.line is None else f"{self.path}, line {self.line}"
        return f"{where}: {self.cause}"


class InstrumentError(VnabenchError):
    """An instrument refused, failed or reported a fault. Exit code 3."""


class LinkError(InstrumentError):
    """The link dropped, timed out or fell out of step; reconnecting may cure it."""


class OverloadError(InstrumentError):
    """Sweep after sweep overloads a receiver, which may be the fault of the device."""


class VnabenchWarning(UserWarning):
    """A result was produced, but something about it is doubtful."""

    #: The `vnabench.Finding` that it tells of, if the package issued it.
    finding: Any = None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Say which choice a misspelt word is nearest to, or else list them all."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean '{by_folded[nearest[0]]}'?"
    return f"choose from {', '.join(by_folded.values())}"


def joined(items: Iterable[object]) -> str:
    """Join items as a sentence does: "1, 2 and 3"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last
