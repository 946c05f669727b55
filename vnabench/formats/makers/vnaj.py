"""vna/J's CSV: one measured trace, and impedances computed from it even if it is a transmission."""

import re

from vnabench.formats.makers.blocks import headed_tables
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.columns import Column
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath

_COMPUTED = re.compile(r"\W*(?:Rs|Xs|Z|Theta|SWR|Mag\w*|Group\w*)\b", re.I)


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    tables = headed_tables(text, source)
    for table in tables:
        losses = [table.columns[k].heading.lower() for k in table.having("loss")]
        transmission = all(heading.startswith("trans") for heading in losses)
        table.columns = [_column(column, transmission) for column in table.columns]
        _leave_out_unmeasured(table)
    return table_sweeps(tables, overrides)


def _leave_out_unmeasured(table: Table) -> None:
    """An export with both directions has zeros for the one that was not scanned."""
    values = [k for role in ("loss", "db", "angle") for k in table.having(role)]
    for entry in (None, ("s", 2, 1)) if len(values) == 4 else ():
        own = [k for k in values if table.columns[k].entry == entry]
        if len(own) == 2 and not any(table.numbers(k).any() for k in own):
            for k in own:
                table.columns[k] = Column(table.columns[k].heading, "unused")
            return


def _column(column: Column, transmission: bool) -> Column:
    if _COMPUTED.match(column.heading):
        return Column(column.heading, "unused")
    if column.heading.lower().startswith("trans") or (transmission and column.role == "angle"):
        # Despite its name, the loss has the sign of S21.
        role = "angle" if "phase" in column.heading.lower() else "db"
        return Column(column.heading, role, ("s", 2, 1), "transmission")
    return column
