"""HFSS's report tables, with design variables in the first columns or behind each heading."""

import re
from dataclasses import replace

from vnabench.formats.makers.blocks import headed_tables
from vnabench.formats.parsed import Overrides, ParsedNetwork, check_size
from vnabench.formats.tables.columns import Column, parse_heading
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath

_VARIATION = re.compile(r"(.*?\]) - (.*)")
_PORTS = re.compile(r"(?<=\()([SYZ])t?\(([^(),]+),([^(),]+)\)")
_NUMBERED_PORT = re.compile(r"(?:port)?(\d+)(?::1)?", re.I)


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    headed = headed_tables(text, source)
    if not headed[0].columns:
        return table_sweeps(headed, overrides)
    tables = [
        each
        for table in headed
        for part_of_it in _by_rows(table)
        for each in _by_headings(part_of_it)
    ]
    return table_sweeps(tables, overrides)


def _by_rows(table: Table) -> list[Table]:
    """The columns before the frequency are variables, whatever they are called."""
    headings = [column.heading for column in table.columns]
    first = next((k for k, heading in enumerate(headings) if heading.startswith("Freq [")), 0)
    variables = [k for k in range(first) if "(" not in headings[k]]
    kept = [first, *(k for k in range(len(headings)) if k != first and k not in variables)]
    groups: dict[str, Table] = {}
    for line, cells in zip(table.row_lines, table.rows, strict=True):
        row = cells + [""] * (len(headings) - len(cells))
        name = " ".join(_setting(headings[k], row[k]) for k in variables)
        if name not in groups:
            columns = [table.columns[k] for k in kept]
            groups[name] = replace(table, name=name, columns=columns, rows=[], row_lines=[])
            check_size(table.source, line, networks=len(groups))
        groups[name].rows.append([row[k] for k in kept])
        groups[name].row_lines.append(line)
    return list(groups.values())


def _setting(heading: str, value: str) -> str:
    name, _, unit = heading.rstrip("]").partition(" [")
    return f"{name}={value}{unit}"


def _by_headings(table: Table) -> list[Table]:
    numbers = _port_numbers(table)
    groups: dict[str, dict[int, Column]] = {}
    for k, column in enumerate(table.columns[1:], 1):
        match = _VARIATION.fullmatch(column.heading)
        quantity, variation = match.groups() if match else (column.heading, "")
        quantity = _PORTS.sub(lambda m: f"{m[1]}({numbers[m[2]]},{numbers[m[3]]})", quantity)
        named = replace(parse_heading(quantity), heading=column.heading)
        groups.setdefault(variation.replace("'", ""), {})[k] = named
    notes = [
        f"Port {k} is {name}" for name, k in numbers.items() if not _NUMBERED_PORT.fullmatch(name)
    ]
    return [
        replace(
            table,
            name=f"{table.name} {variation}".strip(),
            columns=[table.columns[0], *columns.values()],
            comments=table.comments + notes,
            rows=[[row[k] for k in (0, *columns)] for row in table.rows],
        )
        for variation, columns in groups.items()
    ] or [table]


def _port_numbers(table: Table) -> dict[str, int]:
    """Ports keep their numbers if all have one, and are otherwise counted as they come."""
    found = (match for column in table.columns for match in _PORTS.finditer(column.heading))
    names = list(dict.fromkeys(name for match in found for name in match.groups()[1:]))
    own = {name: int(match[1]) for name in names if (match := _NUMBERED_PORT.fullmatch(name[:20]))}
    return own if len(own) == len(names) else {name: k for k, name in enumerate(names, 1)}
