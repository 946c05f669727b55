"""The errors and warnings that the package raises on purpose, and phrases for their messages."""

from collections.abc import Iterable, Sequence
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


class MistakesError(FileError):
    """Several mistakes in one file, each on a line of the message. `errors` has them singly."""

    def __init__(self, errors: Sequence[FileError]) -> None:
        super().__init__(errors[0].path, errors[0].cause, errors[0].line)
        self.errors = tuple(errors)
        self.args = (self.errors,)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


def combine(errors: Iterable[FileError]) -> FileError:
    """Return one error that tells all of these, in the order of their lines."""
    single = (x for e in errors for x in (e.errors if isinstance(e, MistakesError) else [e]))
    ordered = sorted(single, key=lambda error: error.line or 0)
    return MistakesError(ordered) if len(ordered) > 1 else ordered[0]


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


def nearest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the choice that a misspelt word is nearest to, if any is near."""
    import difflib

    by_folded = {choice.casefold(): choice for choice in choices}
    found = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return by_folded[found[0]] if found else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Say which choice a misspelt word is nearest to, or else list them all."""
    listed = {choice.casefold(): choice for choice in choices}.values()
    meant = nearest(word, listed)
    return f"choose from {', '.join(listed)}" if meant is None else f"did you mean '{meant}'?"


def joined(items: Iterable[object]) -> str:
    """Join items as a sentence does: "1, 2 and 3"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last
