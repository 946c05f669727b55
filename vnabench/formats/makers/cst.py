"""CST's ASCII export: a block for each curve, perhaps with the port's reference impedance."""

import re
from dataclasses import replace

from vnabench.formats.makers.blocks import Block, find_blocks, frequency, joined
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.columns import Column, parse_heading
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath

_HEADING = re.compile(r'([^\t"\[\]]+?) *\[([^\]]*)\]')


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    blocks = find_blocks(text, source, r'#"*Frequency /')
    runs = [block.setting("#Parameters *=") for block in blocks]
    varied = _varied(runs)
    tables = [_table(block, own) for block, own in zip(blocks, varied, strict=True)]
    # Only halves are joined, as a magnitude and a phase that were exported one after the other.
    halves = joined([table for table in tables if len(table.columns) == 2])
    whole = [table for table in tables if len(table.columns) != 2]
    return table_sweeps(sorted(whole + halves, key=lambda table: table.line), overrides)


def _varied(runs: list[str | None]) -> list[str]:
    """Name each run by the parameters that are not the same in all."""
    settings = [re.findall(r"\w+=[^;}\s]+", run or "") for run in runs]
    fixed = set(settings[0]).intersection(*settings)
    return [" ".join(each for each in own if each not in fixed) for own in settings]


def _table(block: Block, run: str) -> Table:
    unit, *rest = re.split(r'[\s",;|]+', block.setting('#"*Frequency /') or "", maxsplit=1)
    headings = [(curve.strip(" ,;|"), how) for curve, how in _HEADING.findall("".join(rest))]
    columns = [_column(block, k, *heading) for k, heading in enumerate(headings, 1)]
    curve = re.sub(r"^([SZY]\d),(\d)\b", r"\1\2", headings[0][0]) if headings else ""
    return block.table([frequency(unit), *columns], f"{curve} {run}".strip())


def _column(block: Block, index: int, curve: str, how: str) -> Column:
    curve = re.sub(r"(?<=\d)\(1\)", "", curve)  # the first mode of a port
    column = parse_heading(f"{curve} [{how}]")
    # A plot in decibels is exported under the same heading as a linear one.
    negative = any(cell.startswith("-") for row in block.rows for cell in row[index : index + 1])
    return replace(column, role="db") if column.role == "mag" and negative else column
