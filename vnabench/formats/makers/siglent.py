"""Siglent's CSV: for each trace, its settings and then its values as they were displayed."""

import re
from dataclasses import replace

import numpy as np

from vnabench.formats.makers.blocks import Block, fields, find_blocks, frequency, joined, part
from vnabench.formats.numbers import fast_numbers
from vnabench.formats.pairs import to_complex
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.columns import Column, parse_heading
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.tables.values import table_traces
from vnabench.formats.text import FilePath, excerpt, warn_at

# By the letters of the line "Format", or of what follows "Smith" or "Polar" there.
_ROLES: dict[str, tuple[str | None, ...]] = {
    "logmag": ("db",),
    "linmag": ("mag",),
    "linearmag": ("mag",),
    "phase": ("angle",),
    "real": ("re",),
    "imag": ("im",),
    "swr": ("vswr",),
    "realimag": ("re", "im"),
    "linphase": ("mag", "angle"),
    "logphase": ("db", "angle"),
    "rjx": ("resistance", "reactance"),
    "gjb": ("conductance", "susceptance"),
}
# Two traces of one sweep differ in magnitude by rounding, and of two sweeps by noise.
_SAME, _OTHER = 0.002, 0.05


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    blocks = find_blocks(text, source, r"Trace Name\b")
    tables = [_table(block, overrides.format) for block in blocks]
    for chart in [] if overrides.format else [each for each in tables if len(each.columns) == 3]:
        _check_against_levels(chart, tables)
    return table_sweeps(joined(tables), overrides)


def _check_against_levels(chart: Table, tables: list[Table]) -> None:
    """A chart's label may be that of its markers. A trace in dB shows if the data are re and im."""
    first, second = chart.columns[1:]
    if second.role == "unused":
        return
    for table in tables:
        level, *others = [column for column in table.columns[1:] if column.role != "unused"]
        if others or (level.role, level.entry) != ("db", first.entry):
            continue
        if table.texts(0) != chart.texts(0):
            continue
        with np.errstate(all="ignore"):
            sizes = 10 ** (table.numbers(1) / 20)
            if (np.abs(np.hypot(chart.numbers(1), chart.numbers(2)) - sizes) < _SAME).all():
                chart.columns[1:] = replace(first, role="re"), replace(second, role="im")
                return
            for trace in table_traces(chart):
                if (np.abs(np.abs(to_complex(trace.pairs, trace.form)) - sizes) > _OTHER).any():
                    cause = f"'{excerpt(level.heading)}' differs from '{excerpt(first.heading)}'"
                    warn_at("trace-left-out", table.source, f"{cause}, and is left out", table.line)


def _table(block: Block, stated: str | None) -> Table:
    parameter, form = block.setting("Meas Type") or "", " ".join(fields(block.setting("Format")))
    roles = _ROLES.get(re.sub("smith|polar|[^a-z]", "", form.lower()), (None,))
    heading = block.above[-1][1]
    if parse_heading("".join(fields(heading)[:1])).role in ("stimulus", "position"):
        raise block.error(f"'{excerpt(heading)}' does not head a sweep over frequency")
    columns = [part(parameter, role, form) for role in roles]
    if len(block.rows[0]) == 3 and roles == (None,) and stated:
        columns = [part(parameter, role, form) for role in ("re", "im")]
    elif len(block.rows[0]) == 3 and len(roles) == 1:
        if fast_numbers([row[-1].replace(",", ".") for row in block.rows]).any():
            raise block.error(
                f"'{excerpt(form)}' does not say what two columns hold; state the format"
            )
        columns.append(Column("padding", "unused"))
    return block.table([frequency("Hz"), *columns])
