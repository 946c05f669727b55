"""A table's file as sheets of text: one for a text file, and any number for a workbook."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from vnabench.errors import FileError
from vnabench.formats.text import FilePath, excerpt, read_text

_TWO_NUMBERS = re.compile(r"(?:^|\t)[-+]?\d[\d.,eE+-]*[\t ,;]+[-+]?\d", re.M)


@dataclass(frozen=True)
class Sheet:
    """A workbook's `text` has a line for each row, with tabs between its `cells`."""

    name: str
    text: str
    cells: list[list[str]] | None = None

    @property
    def has_numbers(self) -> bool:
        return bool(_TWO_NUMBERS.search(self.text))


def read_sheets(path: FilePath, *, as_shown: bool = False) -> list[Sheet]:
    """Return at least one sheet. With `as_shown`, a 7 that is formatted as 007 gives 007."""
    if _is_zip(path):
        from vnabench.formats.workbook.reader import read_workbook

        if sheets := read_workbook(path, as_shown=as_shown):
            return [Sheet(name, _text(cells), cells) for name, cells in sheets.items()]
    return [Sheet("", read_text(path))]


def _text(cells: list[list[str]]) -> str:
    return "".join("\t".join(row) + "\n" for row in cells)


@contextmanager
def naming(sheet: Sheet, sheets: Sequence[Sheet]) -> Iterator[None]:
    """Say in which sheet a fault lies, if there are several."""
    try:
        yield
    except FileError as error:
        if len(sheets) == 1:
            raise
        cause = f"in the sheet '{excerpt(sheet.name)}', {error.cause}"
        raise FileError(error.path, cause, error.line) from error


def _is_zip(path: FilePath) -> bool:
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except (OSError, ValueError):
        return False  # reading it as text names the cause
