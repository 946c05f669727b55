"""What the makers' readers share: blocks of rows, columns named for them, and joining blocks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.memory import check_memory
from vnabench.formats.notes import comment_text
from vnabench.formats.numbers import NumberedLine, fast_numbers, warn_if_cut
from vnabench.formats.parsed import check_size
from vnabench.formats.tables import cells
from vnabench.formats.tables.columns import IMMITTANCE_ROLES, Column, parse_heading
from vnabench.formats.tables.finding import (
    BYTES_PER_CHARACTER,
    check_rows,
    find_tables,
    warn_among_rows,
)
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath, excerpt

_PADDING = ' \t\f",;|'
_SEPARATORS = re.compile(r'\s*[\t,;|][\s",;|]*')
_NO_ROWS = "no numbers follow the header; is the file cut?"


@dataclass
class Block:
    """Rows of numbers, and the text between them and the block before."""

    source: FilePath
    above: list[NumberedLine]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    below: list[NumberedLine] = field(default_factory=list)  # only the last block has any

    def setting(self, name: str) -> str | None:
        """Return the rest of the last line above that starts with a pattern."""
        found = (re.match(rf"(?:{name})(?!\w)(.*)", text, re.I) for _, text in self.above[::-1])
        return next((match[1].strip(_PADDING) for match in found if match), None)

    def error(self, cause: str) -> FileError:
        return FileError(self.source, cause, self.lines[0])

    def table(self, columns: list[Column], name: str = "") -> Table:
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) != len(columns):
                cause = f"this row has {len(row)} numbers, but the header names {len(columns)}"
                raise FileError(self.source, cause, line)
        comments = [comment_text(text.lstrip("!#%")) for _, text in self.above]
        line = self.above[-1][0] if self.above else self.lines[0]
        table = Table(self.source, line, columns, name, comments, self.rows, self.lines)
        check_rows(table, marks=True)
        return table


def find_blocks(text: str, source: FilePath, header: str) -> list[Block]:
    """Return the rows of numbers that follow each line that starts with the pattern `header`."""
    check_memory(source, len(text) * BYTES_PER_CHARACTER)
    lines, starts = text.split("\n"), re.compile(header, re.I)
    delimiter = cells.find_delimiter(lines)
    blocks: list[Block] = []
    above: list[NumberedLine] = []
    for line, record in cells.records(lines, delimiter):
        row = _without_padding(cells.split_cells(record, delimiter))
        is_row = _starts_with_number(row) and (len(row) > 1 or (blocks and not above))
        if is_row and above:
            _refuse_damaged_row(above[-1], len(row), delimiter, source)
        if is_row and any(starts.match(each) for _, each in above):
            blocks.append(Block(source, above))
            check_size(source, line, networks=len(blocks))
        elif is_row and blocks:
            for number, remark in above:
                if not cells.COMMENT.match(remark):
                    warn_among_rows(number, remark, source)
        else:
            above.append((line, record.strip(_PADDING)))
            continue
        above = []
        blocks[-1].rows.append(row)
        blocks[-1].lines.append(line)
    cut = [line for line, each in above if starts.match(each)]
    if cut or not blocks:
        raise FileError(source, _NO_ROWS, min(cut, default=None))
    if above:
        _refuse_damaged_row(above[0], len(blocks[-1].rows[-1]), delimiter, source)
    blocks[-1].below = above
    if blocks[-1].lines[-1] == len(lines) and text[-1] in "0123456789.":
        warn_if_cut([row[-1] for row in blocks[-1].rows[-20:]], len(lines), source)
    return blocks


def _without_padding(row: list[str]) -> list[str]:
    filled = [k for k, cell in enumerate(row) if cell]
    return row[filled[0] : filled[-1] + 1] if filled else []


def _starts_with_number(row: list[str]) -> bool:
    return bool(row) and cells.cell_value(row[0]) is not None


def _refuse_damaged_row(beside: NumberedLine, width: int, delimiter: str, source: FilePath) -> None:
    """A first or last row that has lost its frequency must not pass for a title or a footer."""
    line, text = beside
    first, *others = cells.split_cells(text, delimiter) or [""]
    numbers = cells.count_numbers(others)
    if numbers == len(others) == width - 1 > 1 and not cells.COMMENT.match(text):
        raise FileError(source, f"'{excerpt(first)}' is not a number", line)


def headed_tables(text: str, source: FilePath) -> list[Table]:
    """Return the tables of a layout that is plain but for the meaning of its headings."""
    if not (tables := find_tables(text, source)):
        raise FileError(source, _NO_ROWS)
    return tables


def fields(text: str | None) -> list[str]:
    """Split a header's line at whichever separator it has."""
    return [each.strip(_PADDING) for each in _SEPARATORS.split(text or "") if each.strip(_PADDING)]


def frequency(unit: str | None) -> Column:
    return Column("frequency", "frequency", unit=unit)


def part(parameter: str, role: str | None, heading: str, unit: str | None = None) -> Column:
    """Return a column that holds one part of a parameter such as "S21".

    A format of no use here, such as group delay, counts as half a trace, so that it is reported.
    """
    named = parse_heading(f"{parameter} re")
    shown = f"{parameter} {heading}".strip()
    if role in IMMITTANCE_ROLES and named.entry:
        role = role if named.entry[1] == named.entry[2] else None
    if role is None:
        return Column(shown, "mag", named.entry, f"{named.label} {heading}".strip().lower() or "?")
    return Column(shown, role, named.entry, named.label, unit)


def joined(tables: Sequence[Table]) -> list[Table]:
    """Set tables of the same name and frequencies side by side. Frequency is their first column."""
    groups: dict[tuple[str, str | None, bytes], list[Table]] = {}
    for table in tables:
        unit = table.columns[0].unit
        groups.setdefault((table.name, unit, table.numbers(0, "Hz").tobytes()), []).append(table)
    return [_side_by_side(group) for group in groups.values()]


def _side_by_side(tables: list[Table]) -> Table:
    first = tables[0]
    columns, texts = first.columns[:1], [first.texts(0)]
    # Whole traces come first, so that they keep their names when a part of one comes again.
    for number, table in sorted(enumerate(tables, 1), key=lambda each: -len(each[1].columns)):
        taken = {(each.entry, each.label, each.role): k for k, each in enumerate(columns)}
        own = [(column, table.texts(k)) for k, column in enumerate(table.columns) if k]
        again = [(taken.get((c.entry, c.label, c.role)), values) for c, values in own]
        repeated = [(texts[k], values) for k, values in again if k is not None]
        if len(repeated) == len(own) and all(_is_equal(*pair) for pair in repeated):
            continue
        for column, values in own:
            label = f"{column.label} trace {number}".strip() if repeated else column.label
            columns.append(replace(column, label=label))
            texts.append(values)
    comments = list(dict.fromkeys(comment for table in tables for comment in table.comments))
    rows = list(map(list, zip(*texts, strict=True)))
    return replace(first, columns=columns, rows=rows, comments=comments)


def _is_equal(one: list[str], other: list[str]) -> bool:
    return one == other or bool(np.array_equal(fast_numbers(one), fast_numbers(other)))
