"""The table that is typed at a manual bench: a reading for each position of the short."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from vnabench.errors import FileError, InputError
from vnabench.findings import Finding
from vnabench.formats.kinds import kind_by_name, kind_of
from vnabench.formats.memory import refusing_too_large
from vnabench.formats.pairs import doubt_about, to_complex
from vnabench.formats.sheets import naming, read_sheets
from vnabench.formats.tables.finding import find_tables
from vnabench.formats.tables.table import Table
from vnabench.formats.tables.values import headings_of, table_traces
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.formats.traces import Trace
from vnabench.network.arrays import Complex, Indices, Mask, Real
from vnabench.network.core import Network
from vnabench.units import format_quantity, latin_units, parse_quantity, unit_factor

# Positions closer than a picometre are one position, typed in two units.
_POSITION_DIGITS = 12
_HEADER_EXAMPLE = "'position (mm), frequency (GHz), magnitude, angle'"
_STATED_FREQUENCY = re.compile(
    r"(?<![\w.])(?:f|f_?0|freq|frequency|частота|周波数|频率)[\s.=:,;]+"
    r"(\d+(?:[.,]\d+)?[\s,;]*(?:[kmg]?hz|[кмг]?гц))\b",
    re.I,
)
# Headings that mean these only in a table that has the other column of a slotted line.
_AS_MINIMUM = re.compile(r"^(?!.*max).*(probe|carriage|vmin|探针|探針|зонд)", re.I)
_AS_VSWR = re.compile(r"^\s*(s|ρ|rho)\s*$", re.I)


class _Line(Protocol):
    def gamma(self, f: Real, /) -> Complex: ...


def is_position_table(path: FilePath) -> bool:
    """Tell whether a file is a table with a column of positions."""
    if kind_by_name(path) is not None:
        return False
    with refusing_too_large(path):
        texts = [sheet.text for sheet in read_sheets(path)]
        plain = (text for text in texts if kind_of(text, path) in ("table", "maker"))
        return any(table.having("position") for text in plain for table in find_tables(text, path))


def read_position_table(
    path: FilePath,
    *,
    unit: str | None = None,
    frequency: float | str | None = None,
    line: _Line | None = None,
) -> tuple[Real, list[Network]]:
    """Return the positions (K,) in metres, and the one-port reading at each.

    `unit` (of length) and `frequency` (in Hz, or as "10 GHz") supply what the table leaves out.
    `line` gives the wavelength in a slotted line, and is needed only for VSWR and minima.
    """
    with refusing_too_large(path):
        table = _only_table(path)
    _name_slotted_columns(table)
    positions = _lengths(table, "position", unit)
    f = _frequencies(table, frequency)
    reflections = _reflections(table, f, unit, line)
    grid = np.unique(f)
    rows = _rows_by_reading(table, positions, f, grid)
    names = [f"{Path(path).stem} at {format_quantity(x, 'length')}" for x in positions[rows[:, 0]]]
    readings = [
        Network(grid, reflections[own], name=name) for own, name in zip(rows, names, strict=True)
    ]
    return positions[rows[:, 0]], readings


def _only_table(path: FilePath) -> Table:
    tables = []
    sheets = read_sheets(path)
    for sheet in sheets:
        with naming(sheet, sheets):
            tables += [replace(table, name=sheet.name) for table in find_tables(sheet.text, path)]
    if not tables:
        raise FileError(path, "there are no rows of numbers in this file")
    found = [table for table in tables if table.having("position")]
    if not found:
        cause = "no column is headed as the position"
        raise tables[0].error(f"{cause}; start the table as in {_HEADER_EXAMPLE}")
    if len(found) > 1:
        where = f"in the sheet '{excerpt(found[1].name)}'" if len(sheets) > 1 else "here"
        raise found[1].error(f"a second table of positions starts {where}; keep one in a file")
    return found[0]


def _name_slotted_columns(table: Table) -> None:
    for role, partner, sign in (("minimum", "vswr", _AS_MINIMUM), ("vswr", "minimum", _AS_VSWR)):
        if table.having(partner) and not table.having(role):
            for k, column in enumerate(table.columns):
                if sign.match(column.heading) and (role == "vswr" or column.role == "position"):
                    table.columns[k] = replace(column, role=role)
    if table.having("vswr") and not table.having("minimum") and len(table.having("position")) > 1:
        raise table.error("two columns hold lengths; head them 'position' and 'minimum'")


def _require(table: Table, sound: Mask, cause: str) -> None:
    if not sound.all():
        raise table.error(cause, int(np.argmin(sound)))


def _index(table: Table, role: str) -> int:
    index = table.find(role)
    assert index is not None
    return index


def _column(table: Table, index: int, unit: str | None = None, *, constant: bool) -> Real:
    """Read a column. A constant one may be typed in the first row only."""
    first, *rest = table.texts(index)
    typed_once = constant and bool(first) and not any(rest)
    values = table.numbers(index, unit, gaps=typed_once)
    return np.full_like(values, values[0]) if typed_once else values


def _lengths(table: Table, role: str, unit: str | None, *, constant: bool = False) -> Real:
    index = _index(table, role)
    column = table.columns[index]
    given = None if unit is None else unit_factor(unit, "length")
    lengths = _column(table, index, unit, constant=constant)
    if (
        role == "position"
        and column.unit
        and given not in (None, unit_factor(column.unit, "length"))
    ):
        cause = f"'{excerpt(column.heading)}' states its own unit, so '{unit}' is not used for it"
        warn_at("unit-conflict", table.source, cause, table.line)
    _require(table, np.abs(lengths) < 1e6, f"the {role} is not a usable length")
    return lengths


def _frequencies(table: Table, frequency: float | str | None) -> Real:
    given = parse_quantity(frequency, "frequency") if isinstance(frequency, str) else frequency
    if given is not None and not 0 < given < math.inf:
        raise InputError(f"the frequency must be above 0 Hz, not {frequency}")
    index = table.find("frequency")
    if index is None:
        return np.full(len(table.rows), _only_frequency(table, given))
    f = _column(table, index, constant=True)
    _require(table, np.isfinite(f) & (f > 0), "the frequency must be above 0")
    if given is not None and not np.allclose(f, given, rtol=1e-9, atol=0):
        shown = format_quantity(given, "frequency")
        warn_at(
            "frequency-conflict",
            table.source,
            f"the table has its own frequencies, so {shown} is not used",
            table.line,
        )
    return f


def _only_frequency(table: Table, given: float | None) -> float:
    """Return the caller's frequency, or else the one in a title such as "f = 9.4 GHz"."""
    titled = set()
    for text in table.stated(_STATED_FREQUENCY):
        with suppress(InputError):
            titled.add(parse_quantity(re.sub(r"[,;]+(?!\d)", " ", text).lower(), "frequency"))
    if given is None:
        if len(titled) != 1 or 0 in titled:
            remedy = "add one, or state the frequency, as in --frequency 9.4GHz"
            raise table.error(f"there is no column of frequency; {remedy}")
        return titled.pop()
    if titled and not np.isclose(list(titled), given, rtol=1e-9, atol=0).any():
        theirs, ours = (format_quantity(f, "frequency") for f in (min(titled), given))
        warn_at(
            "frequency-conflict",
            table.source,
            f"the title says {theirs}, but {ours} is used",
            table.line,
        )
    return given


def _reflections(table: Table, f: Real, unit: str | None, line: _Line | None) -> Complex:
    traces = table_traces(table)
    if len(traces) > 1:
        names = " and ".join(f"'{excerpt(trace.name) or 'S11'}'" for trace in traces[:2])
        raise table.error(f"there are readings of both {names}; keep one")
    if traces:
        return _from_pairs(table, traces[0])
    if table.having("vswr") and table.having("angle") and not table.having("minimum"):
        pairs = np.column_stack([_magnitudes(table), table.numbers(_index(table, "angle"))])
        return _from_pairs(table, Trace("", None, "MA", pairs))
    if not (table.having("vswr") and table.having("minimum")):
        wanted = "re and im, magnitude and angle, dB and angle, or VSWR and minimum"
        raise table.error(f"no reading is among {headings_of(table)}; head two columns {wanted}")
    if line is None:
        raise table.error("minima need the line in which they were found; state the line")
    return _from_slotted_line(table, f, unit, line)


def _from_pairs(table: Table, trace: Trace) -> Complex:
    if trace.entry and (trace.entry[0] != "s" or trace.entry[1] != trace.entry[2]):
        raise table.error(f"the readings must be reflections, not {trace.name}")
    if trace.form == "MA":
        cause = "a magnitude cannot be negative; if these are decibels, head the column 'dB'"
        _require(table, ~(trace.pairs[:, 0] < 0), cause)
    values = to_complex(trace.pairs, trace.form)
    _require(table, np.abs(values) < 1e30, "this reading is not a finite number")
    doubt = doubt_about(trace.pairs[:, None, None], values[:, None, None], trace.form)
    if doubt := doubt or _doubt_about_headings(table, trace):
        warn_at(doubt.code, table.source, doubt.text, table.line)
    return values


def _doubt_about_headings(table: Table, trace: Trace) -> Finding | None:
    """A sliding short turns the reading by many degrees, and a passive device gives no gain."""
    size, angle = trace.pairs.T
    if trace.form == "DB" and size.min() > 0:
        return Finding(
            "loss-as-gain",
            "every reading is above 0 dB; if these are losses, head the column 'return loss'",
        )
    index = table.having("angle")[0] if trace.form != "RI" else None
    if index is None or table.columns[index].unit or "°" in "".join(table.texts(index)):
        return None
    if np.abs(angle).max() <= 2 * np.pi and np.ptp(angle) > 1:
        return Finding(
            "angles-in-radians",
            "the angles look like radians, but are read as degrees; head them (rad) or (deg)",
        )
    return None


def _magnitudes(table: Table) -> Real:
    index = _index(table, "vswr")
    for row in table.rows:
        row[index : index + 1] = [re.sub(r" ?: ?1$", "", cell) for cell in row[index : index + 1]]
    vswr = table.numbers(index)
    if "db" in latin_units(table.columns[index].heading).lower():
        vswr = 10 ** (np.minimum(vswr, 1000) / 20)
    _require(table, vswr >= 1, "a VSWR cannot be less than 1")
    return 1 - 2 / (vswr + 1)


def _from_slotted_line(table: Table, f: Real, unit: str | None, line: _Line) -> Complex:
    """At a minimum the reflection is negative and real; turn it back to the reference plane."""
    size, distance = _magnitudes(table), _lengths(table, "minimum", unit)
    if table.having("reference"):
        # A short's minima move with the frequency.
        distance = distance - _lengths(table, "reference", unit, constant=not np.ptp(f))
    grid, place = np.unique(f, return_inverse=True)
    beta = np.asarray(line.gamma(grid)).imag[place]
    return np.asarray(-size * np.exp(2j * beta * distance))


def _rows_by_reading(table: Table, positions: Real, f: Real, grid: Real) -> Indices:
    """Return rows (K,F). A position that is visited twice gives two readings."""
    visits: Counter[tuple[float, float]] = Counter()
    readings: dict[tuple[float, int], dict[float, int]] = {}
    rounded = positions.round(_POSITION_DIGITS).tolist()
    for row, (position, at) in enumerate(zip(rounded, f.tolist(), strict=True)):
        visits[position, at] += 1
        readings.setdefault((position, visits[position, at]), {})[at] = row
    for (position, visit), rows in readings.items():
        if len(rows) < len(grid):
            missing = format_quantity(min(set(grid.tolist()) - set(rows)), "frequency", 12)
            which = format_quantity(position, "length") + " (visited again)" * (visit > 1)
            cause = f"the position {which} has no reading at {missing}"
            remedy = "every position needs the same frequencies"
            raise table.error(f"{cause}; {remedy}", min(rows.values()))
    return np.array([[rows[at] for at in grid.tolist()] for rows in readings.values()])
