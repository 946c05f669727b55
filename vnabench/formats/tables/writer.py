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
from vnabench.network.intervals import entry_name, interval_columns, intervals
from vnabench.units import unit_factor

_PARTS = {"RI": ("re", "im"), "MA": ("mag", "deg"), "DB": ("db", "deg")}


def table_bytes(network: Network, form: str, unit: str, separator: str) -> bytes:
    """Comments go in a last column, since a line above the header would trip other programs."""
    columns = _columns(network, form, unit)
    headings = [_quoted(name) if "," in name else name for name in columns]
    rows = format_rows(np.column_stack(list(columns.values())), separator).decode().splitlines()
    flags = np.where(network.flagged, "1", "0").tolist()
    comments = _comment_cells(network)
    lines = [
        [*headings, "flagged", "comment"],
        *zip_longest(rows, flags, comments, fillvalue=""),
    ]
    text = "".join(f"{separator.join(line)}\n" for line in lines)
    # Without the mark, Excel reads other letters in the local code page.
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode("utf-8", "replace")


def _columns(network: Network, form: str, unit: str) -> dict[str, Real]:
    ports, pairs, covariance = network.ports, to_pairs(network.s, form), network.covariance
    entries = {entry_name(i, j, ports): (i, j) for i, j in np.ndindex(ports, ports)}
    columns = {f"frequency_{unit.lower()}": network.f / unit_factor(unit, "frequency")}
    for name, (i, j) in entries.items():
        columns |= {f"{name}_{part}": pairs[:, i, j, k] for k, part in enumerate(_PARTS[form])}
    columns |= interval_columns(network)
    if covariance is not None:
        for name, (i, j) in entries.items():
            for role, (a, b) in zip(VARIANCE_ROLES, ((0, 0), (0, 1), (1, 1)), strict=True):
                columns[f"{name}_{role}"] = covariance[:, i, j, a, b]
    for port, z0 in enumerate(network.z0.T, 1):
        columns[f"z0_port{port}_re"] = z0.real
        if z0.imag.any():
            columns[f"z0_port{port}_im"] = z0.imag
    return columns


def _comment_cells(network: Network) -> list[str]:
    """Put a comment in each row, and any that are left over in the last."""
    found = intervals(network)
    notes = [*([OURS + found.statement] if found else []), *filter(None, note_lines(network))]
    last = len(network.f) - 1
    texts = [*notes[:last], "\n! ".join(notes[last:])]
    return [_quoted(csv_text(text)) for text in texts if text]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
