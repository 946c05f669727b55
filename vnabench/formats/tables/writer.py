"""Writing a network as a plain table: one header, then one row for each frequency."""

import codecs
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from vnabench.formats.formatting import format_lines
from vnabench.formats.names import csv_text
from vnabench.formats.notes import OURS, note_lines
from vnabench.formats.pairs import to_pairs
from vnabench.formats.tables import VARIANCE_ROLES
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.entries import entry_name, ports_of
from vnabench.network.intervals import END_NAMES, Intervals, intervals_at
from vnabench.network.slices import cut
from vnabench.network.threads import in_threads
from vnabench.units import unit_factor

_PARTS = {"RI": ("re", "im"), "MA": ("mag", "deg"), "DB": ("db", "deg")}
# About so many entries of S are worked on at a time.
_ENTRIES = 2**13


def table_parts(network: Network, form: str, unit: str, separator: str) -> Iterator[bytes]:
    """Comments go in a column, since a line above the header would trip other programs."""
    notes = _comment_cells(network, intervals_at(network.uncertain, slice(0, 1)))
    comments, between = (
        [cell.encode("utf-8", "replace") for cell in notes],
        separator.encode("ascii"),
    )
    imaginary = np.asarray(network.z0.imag.any(axis=0))
    # Scripts read a table that lacks entries as they read one from `to_dataframe`.
    whole = np.isfinite(network.s[0]).all()
    readable = ("db", "deg", *["mag"] * (not whole)) if form == "RI" else ()
    marks = (b"0", b"1") if whole else (b"False", b"True")
    names = _names(network, form, unit, imaginary, readable)
    # Without the mark, Excel reads other letters in the local code page.
    mark = b"" if all(cell.isascii() for cell in comments) else codecs.BOM_UTF8
    yield (
        mark + separator.join(_quoted(x) if "," in x else x for x in names).encode("ascii") + b"\n"
    )

    def lines(rows: slice) -> bytes:
        tables = [_numbers(network, rows, form, unit, imaginary)]
        tables += [_for_people(network.s[rows], len(readable))] if readable else []
        exact, *others = (format_lines(x, separator) for x in tables)
        flags = [marks[flagged] for flagged in network.flagged[rows].tolist()]
        columns: list[Sequence[bytes | memoryview]] = [exact, flags, comments[rows], *others]
        cells = zip_longest(*columns, fillvalue=b"")
        return b"\n".join([*map(between.join, cells), b""])

    yield from in_threads(lines, cut(len(network.f), 1 + _ENTRIES // network.ports**2))


def _names(
    network: Network, form: str, unit: str, imaginary: Mask, readable: Sequence[str]
) -> list[str]:
    ports = ports_of(network)
    entries = [entry_name(i, j, ports) for i, j in np.ndindex(network.ports, network.ports)]

    def each(*parts: str) -> list[str]:
        return [f"{entry}_{part}" for entry in entries for part in parts]

    names = [f"frequency_{unit.lower()}", *each(*_PARTS[form])]
    if network.covariance is not None:
        names += [*each(*END_NAMES), *each(*VARIANCE_ROLES)]
    for port, has_both in enumerate(imaginary.tolist(), 1):
        names += [f"z0_port{port}_re", *[f"z0_port{port}_im"] * has_both]
    return [*names, "flagged", "comment", *each(*readable)]


def _numbers(network: Network, rows: slice, form: str, unit: str, imaginary: Mask) -> Real:
    """Return the columns before "flagged". `imaginary` marks the references that are complex."""
    f = network.f[rows] / unit_factor(unit, "frequency")
    missing = np.isnan(network.s[rows])
    parts = [f, to_pairs(np.where(missing, complex(np.nan, np.nan), network.s[rows]), form)]
    if (found := intervals_at(network.uncertain, rows)) and network.covariance is not None:
        variances = network.covariance[rows][..., [0, 0, 1], [0, 1, 1]]
        variances[missing] = np.nan
        parts += [np.stack(found.ends, axis=-1), variances]
    references = to_pairs(network.z0[rows], "RI")
    parts.append(references[:, np.column_stack([np.ones_like(imaginary), imaginary])])
    return np.hstack([part.reshape(len(f), -1) for part in parts])


def _for_people(s: Complex, count: int) -> Real:
    """Return the first of dB, degrees and magnitude. A reader takes the exact parts instead."""
    size, s = np.abs(s), np.where(s == 0, np.nan, s)
    parts = [20 * np.log10(np.where(size > 0, size, np.nan)), np.angle(s, deg=True), size]
    return np.stack(parts[:count], axis=-1).reshape(len(s), -1)


def _comment_cells(network: Network, found: Intervals | None) -> list[str]:
    """Put a comment in each row, and any that are left over in the last."""
    notes = [*([OURS + found.statement] if found else []), *filter(None, note_lines(network))]
    last = len(network.f) - 1
    texts = [*notes[:last], "\n! ".join(notes[last:])]
    return [_quoted(csv_text(text)) for text in texts if text]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
