"""LibreVNA's CSV, in which a Magnitude is in decibels and every line ends in a comma."""

import re
from dataclasses import replace

import numpy as np

from vnabench.formats.makers.blocks import frequency, headed_tables, part
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.columns import Column
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath, warn_at

_ROLES = {
    "Magnitude": "db",
    "Magnitude (linear)": "mag",
    "Phase": "angle",
    "Unwrapped Phase": "angle",
    "Real": "re",
    "Imaginary": "im",
}
_NAMES = {name.lower(): name for name in _ROLES}
_OPEN_ENDED_HEADER = re.compile(r"^\W*Frequency\b.*_Magnitude.*[,;\t] *$", re.M)


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    tables = headed_tables(text, source)
    open_ended = bool(_OPEN_ENDED_HEADER.search(text, 0, 2**14))
    for table in tables:
        if overrides.format != "MA" and _is_in_decibels(table, open_ended, overrides.format):
            headings = [column.heading for column in table.columns]
            table.columns = [_column(column, headings) for column in table.columns]
    return table_sweeps(tables, overrides)


def _is_in_decibels(table: Table, open_ended: bool, stated: str | None) -> bool:
    """People head linear magnitudes in the same way, and a spreadsheet drops the last comma."""
    found = [
        k for k, column in enumerate(table.columns) if column.heading.lower().endswith("_magnitude")
    ]
    sizes = np.concatenate([[0], *(table.numbers(k, gaps=True) for k in found)])
    if open_ended or (sizes < 0).any():
        return True
    if (sizes > 1.1).any() and not stated and not table.having("re"):
        cause = "'Magnitude' is read as linear; if LibreVNA wrote it, state the format DB"
        warn_at("wrong-format", table.source, cause, table.line)
    return False


def _column(column: Column, headings: list[str]) -> Column:
    if column.heading.lower() == "frequency":
        return frequency("Hz")
    trace, _, quantity = column.heading.rpartition("_")
    quantity = _NAMES.get(quantity.lower(), quantity)
    if not trace:
        return column
    again = quantity == "Unwrapped Phase" and f"{trace}_Phase" in headings
    if quantity not in _ROLES or again:
        return Column(column.heading, "unused") if again or "dBuV" in quantity else column
    return replace(part(trace, _ROLES[quantity], quantity), heading=column.heading)
