"""Anritsu's CSV and tabular text, in which a line PARAMETER names the traces of the columns."""

import re
from dataclasses import replace

from vnabench.errors import FileError
from vnabench.formats.makers.blocks import Block, find_blocks, frequency, joined, part
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.columns import Column
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath

_ROLES = {
    "LOGMAG": "db",
    "LINMAG": "mag",
    "MAG": "mag",
    "MAGNITUDE": "mag",
    "PHASE": "angle",
    "REAL": "re",
    "IMAG": "im",
    "IMAGINARY": "im",
    "RESISTANCE": "resistance",
    "REACTANCE": "reactance",
    "SWR": "vswr",
    "VSWR": "vswr",
}
_IN_OHMS = {"re": "resistance", "im": "reactance"}
_PAIRS = (("re", "im"), ("db", "angle"), ("mag", "angle"), ("resistance", "reactance"))
_NUMBERED = re.compile(r"([A-Z._]+?)(\d{1,3})(?:\.(.*))?")
_POINT = Column("PNT", "unused")


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    tables: dict[tuple[Column, ...], Table] = {}
    parameters: list[str] = []
    for block in find_blocks(text, source, r"(?:PNT|MKR)\W+FREQ"):
        named = re.split(r'[\s,;|"]+', block.setting("!?PARAMETER:?") or "")
        parameters = [each.strip("-") for each in named if each.strip("-:")] or parameters
        # A table of markers repeats some of the points.
        if (headings := block.setting("PNT")) is not None:
            table = block.table([_POINT, *_columns(block, headings.upper(), parameters)])
            # Each page of a printout has the header again.
            first = tables.setdefault(tuple(table.columns), table)
            if first is not table:
                first.rows += table.rows
                first.row_lines += table.row_lines
    if not tables:
        raise FileError(source, "there are markers here, but no frequency points")
    traces = [trace for table in tables.values() for trace in _traces(table)]
    return table_sweeps(joined(traces), overrides)


def _columns(block: Block, headings: str, parameters: list[str]) -> list[Column]:
    words = re.findall(r'[^\s,;|"]+', re.sub(r"\b(LOG|LIN|GROUP)\w*\.? ", r"\1", headings))
    if numbered := [match for word in words if (match := _NUMBERED.fullmatch(word))]:
        order = list(dict.fromkeys(match[2] for match in numbered))
        found = [(order.index(match[2]), match[1], match[3] or "") for match in numbered]
    else:
        found = _printed(block, words)
    if (count := 1 + max(trace for trace, _, _ in found)) != len(parameters):
        raise block.error(f"PARAMETER names {len(parameters)} traces, but the columns hold {count}")
    return [_column(parameters[trace], word, unit) for trace, word, unit in found]


def _printed(block: Block, words: list[str]) -> list[tuple[int, str, str]]:
    """A printout has one frequency, units in a second row, and each channel's columns in turn."""
    units = re.findall(r'[^\s,;|"]+', (block.setting("#") or "").upper())
    if len(units) != len(words) or len(words) < 2:
        raise block.error("the row of units below PNT and FREQ does not fit the headings")
    found, trace, before = [(0, words[0], units[0])], -1, ""
    for word, unit in zip(words[1:], units[1:], strict=True):
        role = _ROLES.get(word, "")
        trace += (before, role) not in _PAIRS
        found.append((trace, word, unit))
        before = role
    return found


def _column(parameter: str, word: str, unit: str) -> Column:
    if word.startswith("FREQ"):
        return frequency(unit or None)
    role = _ROLES.get(word.replace(".", ""))
    if unit == "DB" and role == "mag":
        role = "db"
    elif unit.startswith("OHM"):
        role = role if role in _IN_OHMS.values() else _IN_OHMS.get(role or "")
    plain = unit in ("", "U", "UNIT", "UNITS", "DB", "DEG", "DEG.", "DEGREES", "OHM", "OHMS")
    return part(parameter, role, word, None if plain else unit)


def _traces(table: Table) -> list[Table]:
    """Part a table at each column of frequency, since traces may have sweeps of their own."""
    starts = table.having("frequency")
    if starts[:1] != [1]:
        raise table.error("no column of frequency follows PNT")
    spans = map(slice, starts, [*starts[1:], None])
    return [
        replace(table, columns=table.columns[span], rows=[row[span] for row in table.rows])
        for span in spans
    ]
