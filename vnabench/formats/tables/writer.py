"""Writing a network as a plain table: one header, then one row for each frequency."""

import codecs
from itertools import zip_longest

import numpy as np

from vnabench.formats.names import csv_text
from vnabench.formats.notes import OURS, note_lines
from vnabench.formats.numbers import format_rows
from vnabench.formats.pairs import to_pairs
from vnabench.formats.tables.columns import VARIANCE_ROLES
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.intervals import Intervals, entry_name, intervals, ports_of
from vnabench.units import unit_factor

_PARTS = {"RI": ("re", "im"), "MA": ("mag", "deg"), "DB": ("db", "deg")}


def table_bytes(network: Network, form: str, unit: str, separator: str) -> bytes:
    """Comments go in a column, since a line above the header would trip other programs."""
    found = intervals(network)
    columns = _columns(network, found, form, unit)
    readable = _db_and_degrees(network) if form == "RI" else {}
    names = [*columns, "flagged", "comment", *readable]
    header = separator.join(_quoted(x) if "," in x else x for x in names).encode("ascii")
    rows, *more = (
        format_rows(np.column_stack(list(part.values())), separator).split(b"\n")[:-1]
        for part in (columns, readable)
        if part
    )
    flags = [b"1" if flagged else b"0" for flagged in network.flagged.tolist()]
    comments = [cell.encode("utf-8", "replace") for cell in _comment_cells(network, found)]
    cells = zip_longest(rows, flags, comments, *more, fillvalue=b"")
    lines = map(separator.encode("ascii").join, cells)
    # Without the mark, Excel reads other letters in the local code page.
    mark = b"" if all(cell.isascii() for cell in comments) else codecs.BOM_UTF8
    return b"\n".join([mark + header, *lines, b""])


def _columns(network: Network, found: Intervals | None, form: str, unit: str) -> dict[str, Real]:
    ports, pairs, covariance = network.ports, to_pairs(network.s, form), network.covariance
    entries = {entry_name(i, j, ports_of(network)): (i, j) for i, j in np.ndindex(ports, ports)}
    columns = {f"frequency_{unit.lower()}": network.f / unit_factor(unit, "frequency")}
    for name, (i, j) in entries.items():
        columns |= {f"{name}_{part}": pairs[:, i, j, k] for k, part in enumerate(_PARTS[form])}
    columns |= found.columns(ports_of(network)) if found else {}
    if covariance is not None:
        for name, (i, j) in entries.items():
            for role, (a, b) in zip(VARIANCE_ROLES, ((0, 0), (0, 1), (1, 1)), strict=True):
                columns[f"{name}_{role}"] = covariance[:, i, j, a, b]
    for port, z0 in enumerate(network.z0.T, 1):
        columns[f"z0_port{port}_re"] = z0.real
        if z0.imag.any():
            columns[f"z0_port{port}_im"] = z0.imag
    return columns


def _db_and_degrees(network: Network) -> dict[str, Real]:
    """Columns for people. A reader takes the real and imaginary parts, which are exact."""
    s = np.where(network.s == 0, np.nan, network.s)
    parts = {"db": 20 * np.log10(np.abs(s)), "deg": np.angle(s, deg=True)}
    return {
        f"{entry_name(i, j, ports_of(network))}_{part}": values[:, i, j]
        for i, j in np.ndindex(network.ports, network.ports)
        for part, values in parts.items()
    }


def _comment_cells(network: Network, found: Intervals | None) -> list[str]:
    """Put a comment in each row, and any that are left over in the last."""
    notes = [*([OURS + found.statement] if found else []), *filter(None, note_lines(network))]
    last = len(network.f) - 1
    texts = [*notes[:last], "\n! ".join(notes[last:])]
    return [_quoted(csv_text(text)) for text in texts if text]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
