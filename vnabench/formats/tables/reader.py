"""Reading networks from tables: ours, the makers', METAS's and a spreadsheet's."""

import math
import re
from dataclasses import replace

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.names import csv_text
from vnabench.formats.notes import comment_text, is_literal, read_notes
from vnabench.formats.numbers import fast_numbers, plain_number
from vnabench.formats.parsed import Overrides, ParsedNetwork, check_size, in_hertz, runs
from vnabench.formats.tables.columns import VALUE_ROLES
from vnabench.formats.tables.table import Table, find_tables
from vnabench.formats.tables.values import headings_of, table_traces
from vnabench.formats.text import FilePath, excerpt
from vnabench.formats.traces import Trace, matrices
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.units import unit_factor

_UNFLAGGED = ("", "false", "no", "falsch", "faux")
_COMPLEX_CELL = re.compile(r"\d ?[-+] ?[\d.]{1,30}(?:e[-+]?\d+)?[ij]\b", re.I)
_STATED_REFERENCE = re.compile(
    r"^\W*(?:z_?0|z_?ref|(?:reference|ref\.?|system|port) (?:impedance|z_?0))(?:[\W_]|ohms?|ω)*"
    r"([1-9]\d*(?:[.,]\d+)?)(?:\W|ohms?|ω)*$",
    re.I,
)


def read_table(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    tables = find_tables(text, source)
    if not tables and (cell := _COMPLEX_CELL.search(text, 0, 2**16)):
        cause = "complex numbers stand in one cell; give each a column for re and one for im"
        raise FileError(source, cause, text.count("\n", 0, cell.start()) + 1)
    if not tables:
        raise FileError(source, "there is no Touchstone header, CITIfile or table of numbers here")
    # A block of settings above the data can look like a small table.
    tables = [table for table in tables if _has_values(table)] or tables
    sweeps: list[ParsedNetwork] = []
    for table in tables:
        sweeps += _sweeps(table, table.name if len(tables) > 1 else "", overrides)
        check_size(source, table.line, networks=len(sweeps))
    return sweeps


def _has_values(table: Table) -> bool:
    return any(column.role in VALUE_ROLES for column in table.columns)


def _sweeps(table: Table, name: str, overrides: Overrides) -> list[ParsedNetwork]:
    traces = table_traces(table, overrides.format) or _unnamed_traces(table, overrides)
    f = _frequencies(table, overrides.unit)
    comments, flagged, sweeps = _comments(table), _flagged(table), []
    for matrix in matrices(traces):
        z0 = np.column_stack([_reference(table, port) for port in matrix.ports])
        sweep = ParsedNetwork(f, matrix.pairs, table.lines, matrix.form, z0, matrix.kind)
        sweep = replace(
            sweep,
            name=f"{name} {matrix.name}".strip(),
            notes=read_notes(comments, len(matrix.ports)),
            flagged=flagged,
            covariance=matrix.covariance,
            doubt=matrix.doubt,
        )
        sweeps += [sweep.take(run) for run in runs(f, table.source)]
        check_size(table.source, table.line, networks=len(sweeps))
    return sweeps


def _frequencies(table: Table, unit: str | None) -> Real:
    if not table.columns:
        return in_hertz(table.numbers(0), unit_factor(unit or "Hz", "frequency"))
    found = table.having("frequency")
    # Solvers add a column for each dimension of the model, even one that stays as it is.
    if any(not found or len(set(table.texts(k))) > 1 for k in table.having("position")):
        raise table.error("this is a table of positions, not a network; give it to 'vnabench fit'")
    if not found:
        cause = f"no column is headed as frequency among {headings_of(table)}"
        raise table.error(f"{cause}; this is not a sweep over frequency")
    if unit is not None:
        table.columns[found[0]] = replace(table.columns[found[0]], unit=unit)
    # Rohde & Schwarz and METAS write a bare "freq" for hertz.
    in_hz = any(each.label.startswith("trc") or each.role == "covariance" for each in table.columns)
    f, *others = (table.numbers(index, "Hz" if in_hz else None) for index in found)
    if not all(np.allclose(f, other, rtol=1e-6, atol=0) for other in others):
        raise table.error("the columns of frequency differ; keep one")
    return f


def _unnamed_traces(table: Table, overrides: Overrides) -> list[Trace]:
    """Take columns in Touchstone's order, if the caller has said what they hold."""
    width = len(table.rows[0]) - (not table.rows[0][-1])
    ports = math.isqrt(width // 2)
    named = any(column.role not in (None, "frequency") for column in table.columns)
    if table.columns and (named or not overrides.format or width != 1 + 2 * ports**2):
        wanted = "as 'S11 re', 'S11 im', or a magnitude or dB with its phase"
        remedy = f"head them {wanted}" + ", or state the format" * (not named)
        raise table.error(f"no two of {headings_of(table)} make a complex value; {remedy}")
    if not overrides.format or not (overrides.unit or table.columns):
        remedy = "add one such as 'Frequency (GHz), S11 re, S11 im', or state the format and unit"
        raise table.error(f"there is no header that says what the columns hold; {remedy}")
    if width != 1 + 2 * ports**2:
        raise table.error(f"{width} columns are not a frequency and the pairs of a square matrix")
    traces = []
    for k in range(ports**2):
        i, j = divmod(k, ports)[:: -1 if ports == 2 else 1]
        pairs = np.column_stack([table.numbers(1 + 2 * k), table.numbers(2 + 2 * k)])
        traces.append(Trace("", ("s", i + 1, j + 1), overrides.format, pairs))
    return traces


def _reference(table: Table, port: int) -> Complex:
    z0 = np.full(len(table.rows), _stated_reference(table), dtype=np.complex128)
    for index, column in enumerate(table.columns):
        if column.role in ("z0_re", "z0_im") and column.entry and column.entry[1] in (0, port):
            (z0.real if column.role == "z0_re" else z0.imag)[:] = table.numbers(index)
    return z0


def _stated_reference(table: Table) -> float:
    stated = set(map(plain_number, table.stated(_STATED_REFERENCE)))
    if len(stated) > 1 and not table.having("z0_re"):
        raise table.error("several reference impedances are stated; give them in columns of Z0")
    return next(iter(stated), None) or 50


def _flagged(table: Table) -> Mask | None:
    if (index := table.find("flagged")) is None:
        return None
    texts = table.texts(index)
    return np.asarray(
        (fast_numbers(texts) != 0) & [text.lower() not in _UNFLAGGED for text in texts]
    )


def _comments(table: Table) -> list[str]:
    comments = list(table.comments)
    for index, column in enumerate(table.columns):
        for cell in filter(None, table.texts(index) if column.role == "comment" else ()):
            first, *more = cell.split("\n")
            escaped = csv_text(first[1:]) == first and not is_literal(first)
            comments += [first[escaped:], *(comment_text(line.removeprefix("!")) for line in more)]
    if unused := [column for column in table.columns if column.role == "uncertainty"]:
        reason = "they state neither correlation nor coverage"
        comments.append(f"Columns such as '{excerpt(unused[0].heading)}' were not read: {reason}.")
    return comments
