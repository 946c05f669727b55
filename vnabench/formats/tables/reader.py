"""Reading networks from tables whose headings say what the columns hold."""

import math
import re
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.names import csv_text
from vnabench.formats.notes import comment_text, is_literal, read_notes
from vnabench.formats.numbers import fast_numbers
from vnabench.formats.parsed import Overrides, ParsedNetwork, check_size, in_hertz, runs
from vnabench.formats.tables.columns import IMMITTANCE_ROLES, VALUE_ROLES
from vnabench.formats.tables.finding import find_tables
from vnabench.formats.tables.references import reference_of
from vnabench.formats.tables.table import Table
from vnabench.formats.tables.values import headings_of, lone_columns, table_traces
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.formats.traces import Trace, matrices
from vnabench.network.arrays import Mask, Real
from vnabench.units import unit_factor

_UNFLAGGED = ("", "false", "no", "falsch", "faux")
_COMPLEX_CELL = re.compile(r"\d ?[-+] ?[\d.]{1,30}(?:e[-+]?\d+)?[ij]\b", re.I)
_NO_PHASE = (
    "the file has no phase, only {}; save the measurement as Touchstone (.s1p, .s2p), "
    "or export the trace in a Smith or polar format, as real and imaginary parts"
)
# A block of settings above the data can look like a table, but has fewer rows than this.
_LEAST_SWEEP = 3


def read_table(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    tables = find_tables(text, source)
    if not tables and (cell := _COMPLEX_CELL.search(text, 0, 2**16)):
        cause = "complex numbers stand in one cell; give each a column for re and one for im"
        raise FileError(source, cause, text.count("\n", 0, cell.start()) + 1)
    if not tables:
        raise FileError(source, "there is no Touchstone header, CITIfile or table of numbers here")
    return table_sweeps(tables, overrides)


def table_sweeps(tables: list[Table], overrides: Overrides) -> list[ParsedNetwork]:
    """Return the networks of a file's tables, and warn of each trace that makes none."""
    found = [(table, table_traces(table, overrides.format)) for table in tables]
    usable = [(table, traces) for table, traces in found if traces]
    if usable:
        _warn_of_the_rest(found)
    else:
        tables = [table for table in tables if _has_values(table)] or tables
        usable = [(table, _unnamed_traces(table, overrides)) for table in tables]
    sweeps: list[ParsedNetwork] = []
    for table, traces in usable:
        sweeps += _sweeps(table, traces, table.name if len(usable) > 1 else "", overrides)
        check_size(table.source, table.line, networks=len(sweeps))
    return sweeps


def _has_values(table: Table) -> bool:
    return any(column.role in VALUE_ROLES for column in table.columns)


def _warn_of_the_rest(found: list[tuple[Table, list[Trace]]]) -> None:
    for table, traces in found:
        if lone := lone_columns(table):
            names = ", ".join(f"'{excerpt(heading)}'" for heading in lone[:4])
            cause = f"{names}{', ...' * (len(lone) > 4)}: half of a complex value is left out"
        elif not traces and (_has_values(table) or len(table.rows) >= _LEAST_SWEEP):
            cause = f"the table of {headings_of(table)} holds no complex value, and is left out"
        else:
            continue
        warn_at("trace-left-out", table.source, cause, table.line)


def _sweeps(
    table: Table, traces: list[Trace], name: str, overrides: Overrides
) -> list[ParsedNetwork]:
    f = _frequencies(table, overrides.unit)
    comments, flagged, sweeps = _comments(table), _flagged(table), []
    for matrix in matrices(traces, partial(reference_of, table)):
        z0 = np.column_stack([reference_of(table, port) for port in matrix.ports])
        sweep = replace(
            ParsedNetwork.of(matrix, f, table.lines, z0),
            name=name if matrix.name in name.split() else f"{name} {matrix.name}".strip(),
            notes=read_notes(comments, len(matrix.ports)),
            flagged=flagged,
        )
        sweeps += [sweep.take(run) for run in runs(f, table.source)]
        check_size(table.source, table.line, networks=len(sweeps))
    if not sweeps:
        raise table.error("the columns of values are empty")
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
    _refuse_magnitudes(table, width, overrides.format)
    named = any(column.role not in (None, "frequency") for column in table.columns)
    if table.columns and (named or not overrides.format or width != 1 + 2 * ports**2):
        wanted = "as 'S11 re', 'S11 im', or a magnitude or dB with its phase"
        remedy = f"head them {wanted}" + ", or state the format" * (not named)
        if any(column.role in ("mag", "db", "loss") for column in table.columns):
            remedy += "; if the file has no phase, save the measurement as Touchstone"
        raise table.error(f"no two of {headings_of(table)} make a complex value; {remedy}")
    if not overrides.format or not (overrides.unit or table.columns):
        remedy = "add one such as 'Frequency (GHz), S11 re, S11 im', or state the format and unit"
        raise table.error(f"there is no header that says what the columns hold; {remedy}")
    if width != 1 + 2 * ports**2:
        raise table.error(f"{width} columns are not a frequency and the pairs of a square matrix")
    traces = []
    for k in range(ports**2):
        i, j = divmod(k, ports)[:: -1 if ports == 2 else 1]  # a two-port has S21 before S12
        pairs = np.column_stack([table.numbers(1 + 2 * k), table.numbers(2 + 2 * k)])
        traces.append(Trace("", ("s", i + 1, j + 1), overrides.format, pairs))
    return traces


def _refuse_magnitudes(table: Table, width: int, form: str | None) -> None:
    """Name the commonest fault of all: a trace that was saved as it stood on the screen."""
    roles = {column.role for column in table.columns}
    if "frequency" in roles and not roles & {"angle", "re", "im", *IMMITTANCE_ROLES}:
        sizes = [each for each in table.columns if each.role in ("mag", "db", "loss", "vswr")]
        # An unknown heading just after a magnitude may be its phase, in another language.
        unsure = any(
            a in sizes and b.role is None and b.entry is None
            for a, b in pairwise(table.columns[:width])
        )
        if width == 2 or (sizes and not unsure):
            shown = (sizes or table.columns[1:] or table.columns)[0].heading
            raise table.error(_NO_PHASE.format(f"'{excerpt(shown)}'"))
    unnamed = roles <= {None, "frequency"} and width == 3 and len(table.rows) > 1
    # Analysers pad a trace of plain numbers with a column of zeros.
    if unnamed and (table.columns or form != "RI") and not fast_numbers(table.texts(2)).any():
        raise table.error(_NO_PHASE.format("one value and a column of zeros"))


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
            if csv_text(first[1:]) == first and not is_literal(first):
                first = first[1:]  # the mark that keeps a spreadsheet from taking it for a formula
            comments += [first, *(comment_text(line.removeprefix("!")) for line in more)]
    if unused := [column for column in table.columns if column.role == "uncertainty"]:
        reason = "they state neither correlation nor coverage"
        comments.append(f"Columns such as '{excerpt(unused[0].heading)}' were not read: {reason}.")
    return comments
