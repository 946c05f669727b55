"""The sheets of a workbook, as text."""

import datetime
import io
import re
import zipfile
import zlib
from collections import Counter
from xml.etree.ElementTree import ParseError

import python_calamine

from vnabench.errors import FileError
from vnabench.formats.memory import check_memory
from vnabench.formats.text import MAX_FILE_BYTES, FilePath, exact_text, excerpt, read_bytes, warn_at
from vnabench.formats.workbook import UNSURE
from vnabench.formats.workbook.formats import UNCOMPUTED, CellFormat, cell_formats, place_of, shown

_MAX_CELLS = 50_000_000

_BYTES_PER_CELL = 100
_BYTES_PER_XML_BYTE = 5
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([^"'<>]*)["'][^<>]*(?<!/)>""")
_ROW = re.compile(
    rb"""<(?:\w+:)?row\s[^<>]*?\br\s*=\s*["'](\d+)["'][^<>]*(?<!/)>\s*<(?:\w+:)?c(?:>| [st]=)"""
)
_FAULT = re.compile(rb"""t=["']e["']|</f>(?:</c>|<v ?/>|<v></v>)""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d+)""")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, OverflowError),
    *(ParseError, LookupError, ValueError, python_calamine.CalamineError),
)
_DAMAGED = "this workbook is damaged or cut short; open it and save it again, or save it as CSV"


def read_workbook(path: FilePath, *, as_shown: bool) -> dict[str, list[list[str]]]:
    """Return the cells of each visible sheet that has any; none if the archive is no workbook."""
    content = read_bytes(path)
    if b"xl/workbook.xml" not in content:
        return {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(archive, path)
            formats = cell_formats(archive) if as_shown or _has_faults(archive) else {}
        sheets = _sheets(content, formats, as_shown)
    except (FileError, MemoryError):
        raise
    except _DAMAGE as error:
        raise FileError(path, _DAMAGED) from error
    except BaseException as error:
        # A panic of the Rust library is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise FileError(path, _DAMAGED) from error
    if not sheets:
        raise FileError(
            path, "the workbook is empty, or has only formulas that were never computed"
        )
    for name in [] if as_shown else sheets:
        _warn_of_lost_rows(path, name, sheets[name], formats.get(name, {}))
    return sheets


def _has_faults(archive: zipfile.ZipFile) -> bool:
    names = [name for name in archive.namelist() if name.lower().endswith(".xml")]
    return any(_FAULT.search(archive.read(name)) for name in names)


def _warn_of_lost_rows(
    path: FilePath, name: str, cells: list[list[str]], formats: dict[tuple[int, int], CellFormat]
) -> None:
    """The library gives errors and uncomputed formulas as empty, so a row of them would vanish."""
    faults = [(i, form.fault) for (i, _), form in formats.items() if form.fault]
    counts = Counter(i for i, _ in faults)
    for i, fault in faults:
        # Formulas are often filled down beyond the readings, where they give errors.
        unused = i >= len(cells) or not any(map(any, cells[i:]))
        if unused and fault != UNCOMPUTED:
            continue
        if counts[i] > 1 and (unused or not any(cells[i])):
            cause = f"in the sheet '{excerpt(name)}', a row that holds {fault} is left out"
            warn_at("line-ignored", path, cause, i + 1)
            return


def _check_size(archive: zipfile.ZipFile, path: FilePath) -> None:
    """The library fills the rectangle up to the last cell, and ends the process if it cannot."""
    members = [each for each in archive.infolist() if each.filename.lower().endswith(".xml")]
    unpacked = sum(member.file_size for member in members)
    if unpacked > MAX_FILE_BYTES:
        raise FileError(path, f"unpacked, it is beyond the limit of {MAX_FILE_BYTES // 2**20} MiB")
    check_memory(path, _BYTES_PER_XML_BYTE * unpacked)
    cells = 0
    for member in members:
        xml = archive.read(member)
        rows, columns = max(map(int, _ROW.findall(xml)), default=0), 1
        for cell in _CELL.finditer(xml):
            row, column = place_of(cell[1].decode("ascii"))
            rows, columns = max(rows, row + 1), max(columns, column + 1)
        cells += rows * columns + sum(map(int, _STRING_COUNT.findall(xml, 0, 2000)))
    if cells > _MAX_CELLS:
        cause = f"its sheets span {cells} cells, beyond the limit of {_MAX_CELLS}"
        raise FileError(path, f"{cause}; delete any stray cell far from the table")
    check_memory(path, _BYTES_PER_CELL * cells)


def _sheets(
    content: bytes, formats: dict[str, dict[tuple[int, int], CellFormat]], as_shown: bool
) -> dict[str, list[list[str]]]:
    sheets = {}
    with python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for about in book.sheets_metadata:
            is_grid = about.typ == python_calamine.SheetTypeEnum.WorkSheet
            if not is_grid or about.visible != python_calamine.SheetVisibleEnum.Visible:
                continue
            values = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            if not as_shown:
                cells = [list(map(_text, row)) for row in values]
            else:
                cells = _shown_cells([list(row) for row in values], formats[about.name])
            if any(map(any, cells)):
                sheets[about.name] = cells
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float):
        return exact_text(value)
    return re.sub(r"[\t\r\n\0]+", " ", str(value)).strip()


def _shown_cells(
    values: list[list[object]], formats: dict[tuple[int, int], CellFormat]
) -> list[list[str]]:
    cells = [
        [_shown(value, formats.get((i, j), CellFormat())) for j, value in enumerate(row)]
        for i, row in enumerate(values)
    ]
    # The library gives these as empty, or not at all, and a device would go missing.
    for (i, j), form in formats.items():
        if form.fault:
            cells += [[] for _ in range(i + 1 - len(cells))]
            cells[i] += [""] * (j + 1 - len(cells[i]))
            cells[i][j] = UNSURE + form.fault
    return cells


def _shown(value: object, form: CellFormat) -> str:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return f"{UNSURE}the date or time {value}"
    if isinstance(value, bool):
        return f"{UNSURE}the truth value {value}"
    if isinstance(value, int | float):
        return shown(value, form.code) or f"{UNSURE}the number {_text(value)}"
    if isinstance(value, str) and "\n" in value.strip() and re.search(r"\d", value):
        return f"{UNSURE}several lines in one cell"
    return _text(value)
