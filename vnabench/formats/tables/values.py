"""Pairing the columns of a table into complex traces."""

import numpy as np

from vnabench.formats.tables.columns import VALUE_ROLES, VARIANCE_ROLES
from vnabench.formats.tables.table import Table
from vnabench.formats.text import excerpt
from vnabench.formats.traces import Entry, Trace
from vnabench.network.arrays import Real

_Key = tuple[Entry | None, str]

# In order of preference, where a table gives a trace in several ways.
_PAIRINGS = (
    ("RI", "re", "im"),
    ("MA", "mag", "angle"),
    ("DB", "db", "angle"),
    ("DB", "loss", "angle"),
)


def table_traces(table: Table, form: str | None = None) -> list[Trace]:
    """Return the traces that have both their columns. `form` overrules the headings."""
    traces = []
    covariances = _Covariances(table)
    pairings = sorted(_PAIRINGS, key=lambda pairing: pairing[0] != form)
    for (entry, label), parts in _grouped(table).items():
        for stated, first, second in pairings:
            if first in parts and second in parts:
                pairs = np.column_stack([table.numbers(parts[first]), table.numbers(parts[second])])
                if first == "loss" and (pairs[:, 0] > 0).any():  # many print it with S11's sign
                    pairs[:, 0] *= -1
                covariance = covariances.of(entry, parts[first], parts[second])
                place = entry or (None if label else ("s", 1, 1))
                traces.append(Trace(_name(entry, label), place, form or stated, pairs, covariance))
                break
    return traces


def _name(entry: Entry | None, label: str) -> str:
    if entry is None:
        return label.upper().replace(" ", ",")
    kind, i, j = entry
    return f"{label.title()} {kind.upper()}{i}{',' * (max(i, j) > 9)}{j}".strip()


def _grouped(table: Table) -> dict[_Key, dict[str, int]]:
    groups: dict[_Key, dict[str, int]] = {}
    previous: _Key = (None, "")
    for index, column in enumerate(table.columns):
        if column.role not in VALUE_ROLES or column.role is None:
            continue
        key = (column.entry, column.label)
        # In "S11 (dB), Phase" the second column belongs to the first.
        second_half = column.role in ("im", "angle") and column.role not in groups.get(previous, {})
        if second_half and previous in groups and column.entry is None and not column.label:
            key = previous
        if (earlier := groups.setdefault(key, {}).setdefault(column.role, index)) != index:
            first, second = (excerpt(table.columns[k].heading) for k in (earlier, index))
            raise table.error(f"'{first}' and '{second}' name the same thing; keep one")
        previous = key
    return groups


class _Covariances:
    """Our own three columns for an entry, or METAS's CV[i,j], which count re and im columns."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._index = {(column.role, column.entry): k for k, column in enumerate(table.columns)}
        parts = [k for k, column in enumerate(table.columns) if column.role in ("re", "im")]
        self._part_numbers = {index: number for number, index in enumerate(parts, 1)}

    def of(self, entry: Entry | None, first: int, second: int) -> Real | None:
        a, b = (self._part_numbers.get(index, -1) for index in (first, second))
        ours = [(role, entry) for role in VARIANCE_ROLES]
        metas = [("covariance", ("s", i, j)) for i, j in ((a, a), (b, a), (b, b))]
        for keys in (ours, metas):
            if all(key in self._index for key in keys):
                return self._checked(
                    *(self._table.numbers(self._index[k], gaps=True) for k in keys)
                )
        return None

    def _checked(self, xx: Real, xy: Real, yy: Real) -> Real:
        with np.errstate(all="ignore"):
            limit = np.sqrt(xx * yy)
            wrong = (xx < 0) | (yy < 0) | (np.abs(xy) > 1.01 * limit)
            # Printed digits can push a full correlation just beyond 1.
            xy = np.where(np.abs(xy) > limit * (1 + 1e-9), np.sign(xy) * limit, xy)
        if wrong.any():
            cause = "a variance is negative, or a correlation is beyond 1"
            raise self._table.error(cause, int(np.argmax(wrong)))
        return np.stack([xx, xy, xy, yy], axis=-1).reshape(-1, 2, 2)


def headings_of(table: Table) -> str:
    """List the first few headings, for a message."""
    headings = [f"'{excerpt(column.heading, 20)}'" for column in table.columns if column.heading]
    return ", ".join(headings[:5]) + ", ..." * (len(headings) > 5)
