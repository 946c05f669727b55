"""Siglent's CSV: for each trace, its settings and then its values as they were displayed."""

import re

from vnabench.formats.makers.blocks import (
    Block,
    fields,
    find_blocks,
    frequency,
    joined,
    part,
)
from vnabench.formats.numbers import fast_numbers
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.columns import Column, parse_heading
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath, excerpt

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


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    blocks = find_blocks(text, source, r"Trace Name\b")
    return table_sweeps(joined([_table(block, overrides.format) for block in blocks]), overrides)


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
