"""The serial numbers of a batch, from a typed list or a spreadsheet's export."""

import csv
import re
from typing import NamedTuple

from vnabench.errors import FileError
from vnabench.formats.memory import check_memory, refusing_too_large
from vnabench.formats.names import csv_text
from vnabench.formats.sheets import Sheet, naming, read_sheets
from vnabench.formats.text import FilePath, excerpt
from vnabench.formats.workbook import UNSURE
from vnabench.units import tidy

_DEVICE = r"(device|dut|uut|unit|part|sample|item|product|gerät|prüfling)s?"
_NUMBER = r"(numbers?|nummern?|num|nos?|nr|n[°º]|ids?)"
_SERIAL = re.compile(
    rf"({_DEVICE})?((serials?|sn){_NUMBER}?|(ser|serien){_NUMBER}|snr|sno|序列号"
    r"|(num[eé]ro|número|n[o°º]?)d[ei]s[eé]rie"
    r"|(серийны[йе]|заводск(ой|ие)|сер|зав)(номера?|no)|シリアル(番号|ナンバー|no)?|製造番号)"
)
# These head a lone column, but beside others they may as well head a row count or a model.
_OTHER_HEADING = re.compile(
    rf"({_DEVICE})?({_NUMBER}|names?|labels?|barcodes?)|{_DEVICE}|номера?|изделие|番号|名前|编号"
)
_SEPARATORS = "\t;,；，、"
# Each line becomes several objects, once for each separator that is tried.
_BYTES_PER_LINE = 1000
_TITLE = re.compile(r"\b(seri[ae]\w*|s/?n\b\D*$|numbers?|list|batch|lot)\b|:$|\S+ \S+ \S", re.I)
_COMMENT = re.compile(r"\s*#+\s.*\b[^\W\d_]{2,}\b|\s*#\s*[-=]*$")
_DECLARED = re.compile(r'\s*"?sep=([\t;|,])"?[\t ;,]*$', re.I | re.M)
_MANGLED = re.compile(
    r"\d+([.,]\d+)?[Ee]\+\d\d+|\d[.,]\d+E-\d\d|#(N/A|NV|[A-Z/0]+[!?]|##+)"
    r"|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
)
_DIGITS = re.compile(r"\d+")
_ADVICE = 'give each device a line, and head the column "serial"'


class _Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def read_serials(path: FilePath) -> list[str]:
    """Return the serial numbers in a file, as text and in order. Duplicates are kept."""
    with refusing_too_large(path):
        sheets = read_sheets(path, as_shown=True)
        filled = [(sheet, rows) for sheet in sheets if (rows := _rows(path, sheet))]
        headed = [(sheet, rows) for sheet, rows in filled if _find_heading(rows) is not None]
        (sheet, rows), *others = headed or filled or [(sheets[0], [])]
        if others:
            names = " and ".join(f"'{excerpt(each.name)}'" for each in (sheet, others[0][0]))
            raise FileError(path, f"both the sheets {names} may hold the serials; keep one")
        with naming(sheet, sheets):
            return _serials(path, rows)


def _rows(path: FilePath, sheet: Sheet) -> list[_Row]:
    text = sheet.text
    check_memory(path, _BYTES_PER_LINE * text.count("\n"))
    if sheet.cells is not None:
        rows = (_Row(k, "\t".join(cells), cells) for k, cells in enumerate(sheet.cells, 1))
        return [row for row in rows if row.filled]
    declared = _DECLARED.match(text)
    lines = _DECLARED.sub("", text).split("\n")
    separators = [each for each in _SEPARATORS if each.isascii() or each in text]
    splits = (_split(path, lines, each) for each in (declared[1] if declared else separators))
    return max(splits, key=_fit)


def _serials(path: FilePath, rows: list[_Row]) -> list[str]:
    start = _find_heading(rows)
    found = _list(path, rows) if start is None else _column(path, rows, start)
    if not found:
        raise FileError(path, f"the file holds no serial numbers; {_ADVICE}")
    all_marked = all(cell.startswith("#") for _, cell in found)
    return [_serial(path, row, cell, all_marked) for row, cell in found]


def _split(path: FilePath, lines: list[str], delimiter: str) -> list[_Row]:
    """Return the rows that hold anything. A quoted cell may run across lines."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, done = [], 0
    try:
        for cells in reader:
            text = "\n".join(lines[done : reader.line_num])
            rows.append(_Row(done + 1, text, [cell.strip() for cell in cells]))
            done = reader.line_num
    except csv.Error as error:
        raise FileError(path, "a cell is too long; is a quote left open?", done + 1) from error
    for row in rows:
        if "\n" in row.text and len(row.cells) > 1 and _hides_rows(row, delimiter):
            cause = "a quote opens here and may hide the next rows; close it on this line"
            raise FileError(path, cause, row.line)
    return [row for row in rows if row.filled]


def _hides_rows(row: _Row, delimiter: str) -> bool:
    """Tell a stray quote or a ditto mark from a cell of several lines."""
    whole = sum(line.count(delimiter) >= len(row.cells) - 1 for line in row.text.split("\n"))
    return whole > 1 or row.text.count('"') % 2 == 1


def _fit(rows: list[_Row]) -> tuple[int, int]:
    """Rank a delimiter by the width of the heading, then by the rows that it splits."""
    start = _find_heading(rows)
    split = sum(len(row.cells) > 1 for row in _uncommented(rows[start:]))
    return 0 if start is None else len(rows[start].cells), split


def _uncommented(rows: list[_Row]) -> list[_Row]:
    return [row for row in rows if not _COMMENT.match(row.text)]


def _columns(row: _Row, heading: re.Pattern[str]) -> list[int]:
    names = (re.sub(r"\(\D*\)|[\s_./:#*-]", "", tidy(cell).lower()) for cell in row.cells)
    return [column for column, name in enumerate(names) if heading.fullmatch(name)]


def _find_heading(rows: list[_Row]) -> int | None:
    for index, row in enumerate(rows):
        if not _columns(row, _SERIAL):
            continue
        # "Serial numbers" alone may also be a comment, or the title above the true heading.
        below = rows[index + 1 : index + 2]
        title = any(_columns(each, _SERIAL) and not _DIGITS.search(each.text) for each in below)
        if len(row.filled) > 1 or not (title or _COMMENT.match(row.text)):
            return index
    for index, row in enumerate(rows):
        alone = len(row.filled) == 1 and not _COMMENT.match(row.text)
        if alone and _columns(row, _OTHER_HEADING):
            return index
    return None


def _shape(cell: str) -> str:
    return _DIGITS.sub("0", cell)


def _list(path: FilePath, rows: list[_Row]) -> list[tuple[_Row, str]]:
    """Return the cells of a file with no heading, which must be one row or one column."""
    rows = _uncommented(rows)
    for row in rows:
        mixed = '"' not in row.text and re.search(f"[{_SEPARATORS}]", "".join(row.cells))
        table = len(row.filled) > 1 and (len(rows) > 1 or _columns(row, _OTHER_HEADING))
        shifted = row.cells.index(row.filled[0]) != rows[0].cells.index(rows[0].filled[0])
        if mixed or table or shifted:
            raise FileError(path, f"it is not clear which cells are serials; {_ADVICE}", row.line)
    found = [(row, cell) for row in rows for cell in row.filled]
    if len(found) > 1:
        (row, first), *others = found
        if _TITLE.search(first) and _shape(first) not in {_shape(cell) for _, cell in others}:
            cause = f"'{excerpt(first)}' may be a title or a serial; {_ADVICE}"
            raise FileError(path, f"{cause}, below any title", row.line)
    return found


def _column(path: FilePath, rows: list[_Row], start: int) -> list[tuple[_Row, str]]:
    """Return the cells below the heading of the serials."""
    heading = rows[start]
    column, *others = _columns(heading, _SERIAL) or _columns(heading, _OTHER_HEADING)
    if others:
        raise FileError(
            path, "several columns are headed as serials; rename the others", heading.line
        )
    found = []
    for row in rows[start + 1 :]:
        comment = _COMMENT.match(row.text)
        if row.cells == heading.cells or (
            comment and not 1 < len(row.filled) == len(heading.cells)
        ):
            continue
        cell = "".join(row.cells[column : column + 1])
        if comment:
            cause = "this may be a comment or a device; delete the line or its '#'"
        elif any(row.cells[len(heading.cells) :]):
            cause = "this row has more cells than the heading; head every column, and put "
            cause += "quotes around a cell that holds a comma or semicolon"
        elif not cell:
            cause = "this row has no serial; fill it in, or delete the row"
        elif _columns(row, _SERIAL) and not _DIGITS.search(cell):
            cause = f"this is a second heading, after that in line {heading.line}; delete one"
        else:
            found.append((row, cell))
            continue
        raise FileError(path, cause, row.line)
    _check_titles(path, rows[: start + 1], column, {_shape(cell) for _, cell in found})
    return found


def _check_titles(path: FilePath, top: list[_Row], column: int, shapes: set[str]) -> None:
    """Refuse a row above the heading that could be a device."""
    *titles, heading = top
    set_apart = len(heading.filled) > 1 or (titles and titles[-1].line < heading.line - 1)
    for row in _uncommented(titles):
        cell = "".join(row.cells[column : column + 1])
        if _shape(cell) in shapes or (row.filled == [cell] and " " not in cell and not set_apart):
            cause = f"'{excerpt(cell)}' may be a title or a serial; make \"serial\" the first line"
            raise FileError(path, f"{cause}, and delete any title", row.line)


def _serial(path: FilePath, row: _Row, cell: str, all_marked: bool) -> str:
    """Return a cell's text, without what protects it from a spreadsheet."""
    if "\n" in cell:
        cause = "a quote opens here and runs over several lines; close it on this line"
    elif cell.startswith(UNSURE):
        cause = f"the workbook holds this serial as {excerpt(cell[1:], 60)}, which may not be what "
        cause += "was typed; format the column as text and enter it again"
    elif formula := re.fullmatch(r'="\s*(\S.*?)\s*"', cell):
        return formula[1].replace('""', '"')
    elif _MANGLED.fullmatch(cell):
        cause = f"a spreadsheet has turned this serial into '{excerpt(cell)}'; format the column "
        cause += 'as text and enter it again, or write ="..." around it if it is right'
    elif row.text.lstrip().startswith("#") and len(row.filled) == 1 and not all_marked:
        cause = f"'{excerpt(cell)}' may be a comment or a serial; delete it, or put it in quotes"
    else:
        return cell[1:].strip() if csv_text(cell[1:]) == cell else cell
    raise FileError(path, cause, row.line)
