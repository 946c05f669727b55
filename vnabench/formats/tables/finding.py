"""Finding the tables in a text, among titles, comments and footers."""

import re

from vnabench.errors import FileError
from vnabench.formats.memory import check_memory
from vnabench.formats.notes import comment_text
from vnabench.formats.numbers import NumberedLine, refuse_mixed_marks, warn_if_cut
from vnabench.formats.tables import cells
from vnabench.formats.tables.headers import find_header
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath, excerpt, warn_at

_BLOCK_MARK = re.compile(r"\s*(?:BEGIN[\s,;]+(\w+)|END)[\s,;]*", re.I)
_SUMMARY = re.compile(
    r"\W*(?:(?:grand |sub)?total|sum|mean|average|avg|median|min|max|count|std)\b", re.I
)
_MARKED_NUMBER = re.compile(r"([-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?) ?[^\d.,]*")
#: The memory that a table takes once each cell is a string.
BYTES_PER_CHARACTER = 14


def find_tables(text: str, source: FilePath) -> list[Table]:
    """Return each table. A header that is merely repeated does not begin another."""
    check_memory(source, len(text) * BYTES_PER_CHARACTER)
    lines = text.split("\n")
    delimiter = cells.find_delimiter(lines)
    finder = _Finder(source, delimiter)
    for line, record in cells.records(lines, delimiter):
        finder.take(line, record)
    tables = finder.finish()
    for table in tables:
        check_rows(table, marks=delimiter != "," or '"' in text)
    if tables and tables[-1].row_lines[-1] == len(lines) and text[-1] in "0123456789.":
        ends = [row[-1] for row in tables[-1].rows[-20:]]
        warn_if_cut(ends, len(lines), source)
    return tables


def check_rows(table: Table, *, marks: bool) -> None:
    """Refuse rows that are too long, and with `marks` also numbers that may mean thousands."""
    width = len(table.columns) or len(table.rows[0])
    for index, row in enumerate(table.rows):
        if len(row) > width and cells.count_numbers(row[width:]):
            cause = f"this row has {len(row)} cells, but the table has {width} columns"
            raise table.error(f"{cause}; is a comma both separator and decimal mark?", index)
    if marks and any("," in cell for row in table.rows for cell in row):
        rows = zip(table.row_lines, table.rows, strict=True)
        matches = ((line, _MARKED_NUMBER.fullmatch(cell)) for line, row in rows for cell in row)
        refuse_mixed_marks([(line, match[1]) for line, match in matches if match], table.source)


def warn_among_rows(line: int, text: str, source: FilePath) -> None:
    warn_at("line-ignored", source, f"'{excerpt(text)}' is among the rows, and is ignored", line)


class _Finder:
    """Takes records in order, holding back text until it is clear what it is."""

    def __init__(self, source: FilePath, delimiter: str) -> None:
        self._source, self._delimiter = source, delimiter
        self._tables: list[Table] = []
        self._pending: list[NumberedLine] = []

    def take(self, line: int, record: str) -> None:
        row = cells.split_cells(record, self._delimiter)
        if cells.COMMENT.match(record) or not self._is_data(row):
            self._pending.append((line, record))
            return
        if self._pending or not self._tables:
            self._settle(line, row)
        self._tables[-1].rows.append(row)
        self._tables[-1].row_lines.append(line)

    def finish(self) -> list[Table]:
        if self._tables:
            for line, record in self._pending:
                self._refuse_broken_row(line, record, self._tables[-1])
            self._tables[-1].comments += _comments(self._pending, self._delimiter)
        headed = [table for table in self._tables if table.columns]
        return headed or self._tables

    def _is_data(self, row: list[str]) -> bool:
        if row and _SUMMARY.match(row[0]):
            return False
        numbers = (cell for cell in row if cells.cell_value(cell) is not None)
        return next(numbers, None) is not None and next(numbers, None) is not None

    def _settle(self, line: int, row: list[str]) -> None:
        """Decide, on meeting a row of data, what the text above it was."""
        pending, self._pending = self._pending, []
        last = self._tables[-1] if self._tables else None
        least = 2 if last and last.columns else 1
        header_line, columns = find_header(pending, row, self._delimiter, least)
        marks = [mark[1] for _, text in pending if (mark := _BLOCK_MARK.fullmatch(text))]
        name = next(filter(None, marks), "")
        if last is None or (columns and (columns != last.columns or name)):
            self._tables.append(Table(self._source, header_line or line, columns, name))
        rest = [(number, text) for number, text in pending if number != header_line]
        for number, text in rest:
            owner = last if columns and number < header_line else self._tables[-1]
            if owner is not None and (owner.columns or owner.rows):
                self._refuse_broken_row(number, text, owner)
            goes_on = owner is self._tables[-1] and owner.columns and owner.rows
            if goes_on and not _is_remark(text, self._delimiter):
                warn_among_rows(number, text, self._source)
        self._tables[-1].comments += _comments(rest, self._delimiter)

    def _refuse_broken_row(self, line: int, record: str, table: Table) -> None:
        """Text may be passed over, but not a row that has lost all its numbers but one."""
        row = cells.split_cells(record, self._delimiter)
        if cells.COMMENT.match(record) or _SUMMARY.match(row[0]) or not cells.count_numbers(row):
            return
        keys = [k for k, each in enumerate(table.columns) if each.role in ("frequency", "position")]
        if any(cells.count_numbers(row[key : key + 1]) for key in keys or [0]):
            if self._delimiter == " " and len(row) > 1 and row[1].isalpha():
                return
            cause = f"the row '{excerpt(record)}' is cut short, or holds text in place of numbers"
            raise FileError(self._source, cause, line)


def _is_remark(record: str, delimiter: str) -> bool:
    """Tell a comment, a rule, or a row of units from text that might change the meaning."""
    if (
        cells.COMMENT.match(record)
        or _BLOCK_MARK.fullmatch(record)
        or not re.search(r"[^\W_]", record)
    ):
        return True
    return all(cells.is_unit(cell) for cell in cells.split_cells(record, delimiter) if cell)


def _comments(records: list[NumberedLine], delimiter: str) -> list[str]:
    kept = (text.rstrip(delimiter) for _, text in records if not _BLOCK_MARK.fullmatch(text))
    return [
        comment_text(match[1]) if (match := cells.COMMENT.match(t)) else t.strip() for t in kept
    ]
