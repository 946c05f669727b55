"""Rohde & Schwarz's CSV, in which magnitude and phase may be two traces of one parameter."""

import re
from dataclasses import replace

from vnabench.formats.makers.blocks import headed_tables
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    tables = headed_tables(text, source)
    for table in tables:
        _pair_halves(table)
    return table_sweeps(tables, overrides)


def _pair_halves(table: Table) -> None:
    live = {k: each for k, each in enumerate(table.columns) if re.fullmatch(r"trc\d+", each.label)}
    labels = [column.label for column in live.values()]
    halves = {k: each for k, each in live.items() if each.entry and labels.count(each.label) == 1}
    for entry in {column.entry for column in halves.values()}:
        own = [k for k, column in halves.items() if column.entry == entry]
        roles = sorted(halves[k].role or "" for k in own)
        if roles in (["angle", "db"], ["angle", "mag"], ["im", "re"]):
            table.columns[own[1]] = replace(halves[own[1]], label=halves[own[0]].label)
