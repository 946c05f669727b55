"""How a workbook shows its numbers, which the library that reads their values does not tell."""

import posixpath
import re
import zipfile
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

UNCOMPUTED = "a formula that was never computed"

_BUILT_IN = {"0": "General", "1": "0", "49": "@"}
_PLACE = re.compile(r"([A-Za-z]{1,3})([1-9]\d{0,6})", re.ASCII)
_PIECE = re.compile(r'"([^"]*)"|\\(.)|([-/() :+])|([0#])|(.)', re.S)
# Excel keeps 15 digits, and makes zeros of the rest.
_EXACT_BELOW = 10**15


class CellFormat(NamedTuple):
    code: str = "General"
    fault: str = ""  # why the cell has no value


def place_of(reference: str) -> tuple[int, int]:
    """Return the row and column, from 0, of a cell such as B7."""
    if not (match := _PLACE.fullmatch(reference)):
        raise ValueError(f"no cell is called {reference}")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1


def shown(number: float, code: str) -> str | None:
    """Spell a whole number as a format such as 000 or "SN-"0000 shows it; None if in doubt."""
    if not 0 <= number < _EXACT_BELOW or number % 1:
        return None
    digits = str(int(number))
    # "_ " only leaves a gap, and ";@" is for text.
    code = re.sub(r"_.|;@$", "", code)
    if code.lower() in ("general", "@"):
        return digits
    pieces = _PIECE.findall(code)
    places = [k for k, piece in enumerate(pieces) if piece[3]]
    if not places or any(piece[4] for piece in pieces):
        return None
    texts = ["".join(piece[:3]) for piece in pieces]
    for k in reversed(places):
        kept = 0 if k == places[0] else max(len(digits) - 1, 0)
        texts[k], digits = digits[kept:] or pieces[k][3].strip("#"), digits[:kept]
    return "".join(texts).strip()


def cell_formats(archive: zipfile.ZipFile) -> dict[str, dict[tuple[int, int], CellFormat]]:
    """Return the format of each filled cell, by the name of its sheet and by its place."""
    links = _parsed(archive, "xl/_rels/workbook.xml.rels")
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    codes, found = _codes(archive), {}
    for sheet in _parsed(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = posixpath.normpath(parts[link]).lstrip("/")
        found[sheet.get("name", "")] = _formats_of(_parsed(archive, part), codes)
    return found


def _parsed(archive: zipfile.ZipFile, name: str) -> Element:
    root: Element = ElementTree.fromstring(archive.read(name))
    return root


def _codes(archive: zipfile.ZipFile) -> list[str]:
    if "xl/styles.xml" not in archive.namelist():
        return ["General"]
    styles = _parsed(archive, "xl/styles.xml")
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN | {each.get("numFmtId", ""): each.get("formatCode", "") for each in own}
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return [codes.get(style.get("numFmtId", "0"), "") for style in used] or ["General"]


def _formats_of(sheet: Element, codes: list[str]) -> dict[tuple[int, int], CellFormat]:
    found, i = {}, -1
    for row in sheet.iterfind("{*}sheetData/{*}row"):
        i, j = int(row.get("r", i + 2)) - 1, -1
        for cell in row.iterfind("{*}c"):
            i, j = place_of(cell.attrib["r"]) if "r" in cell.attrib else (i, j + 1)
            if len(cell):
                found[i, j] = CellFormat(codes[int(cell.get("s", 0))], _fault(cell))
    return found


def _fault(cell: Element) -> str:
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return f"the error {value}"
    uncomputed = cell.find("{*}f") is not None and not value and cell.get("t") != "str"
    return UNCOMPUTED if uncomputed else ""
