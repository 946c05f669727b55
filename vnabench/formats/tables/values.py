"""Pairing the columns of a table into complex traces."""

import numpy as np

from vnabench.formats.pairs import to_complex, to_pairs
from vnabench.formats.tables import VARIANCE_ROLES
from vnabench.formats.tables.columns import IMMITTANCE_ROLES, VALUE_ROLES
from vnabench.formats.tables.references import reference_of
from vnabench.formats.tables.table import Table
from vnabench.formats.text import excerpt, warn_at
from vnabench.formats.traces import Entry, Trace, entry_text
from vnabench.network.arrays import Real

_Key = tuple[Entry | None, str]

# In order of preference, where a table gives a trace in several ways.
_PAIRINGS = (
    ("RI", "re", "im"),
    ("MA", "mag", "angle"),
    ("DB", "db", "angle"),
    ("DB", "loss", "angle"),
    ("RI", "resistance", "reactance"),
    ("RI", "conductance", "susceptance"),
)
# Noise and a poor calibration take a passive device's return loss this far beyond 0 dB.
_STRAY_DB = 1.0


def table_traces(table: Table, form: str | None = None) -> list[Trace]:
    """Return the traces that have both their columns. `form` overrules the headings."""
    traces = []
    covariances = _Covariances(table)
    pairings = sorted(_PAIRINGS, key=lambda pairing: pairing[0] != form)
    groups = _grouped(table)
    blanks = {key for key, parts in groups.items() if _is_unmeasured(table, parts)}
    # Where every row leaves some entry empty, an empty cell is a value that is missing.
    gaps = all(any(_lacks(row, parts) for parts in groups.values()) for row in table.rows)
    for (entry, label), parts in groups.items():
        for stated, first, second in pairings:
            if first in parts and second in parts:
                a, b = parts[first], parts[second]
                blank = (entry, label) in blanks
                pairs = np.column_stack(
                    [table.numbers(k, gaps=gaps and entry is not None) for k in (a, b)]
                )
                if first == "loss":
                    pairs[:, 0] = _loss_as_level(table, a, pairs[:, 0])
                if first in IMMITTANCE_ROLES and form is None:
                    pairs = _reflection(table, a, pairs)
                covariance = covariances.of(entry, a, b)
                place = entry or (None if label else ("s", 1, 1))
                name = _name(entry, label)
                traces.append(Trace(name, place, form or stated, pairs, covariance, blank))
                break
    return traces


def lone_columns(table: Table) -> list[str]:
    """Return the headings of traces that lack their other half, and repeat no whole one."""
    groups = _grouped(table)
    entries = {entry for entry, _ in groups}
    others = [each for each in table.columns if each.role in (None, "vswr", "unused")]
    named = [each for each in others if each.entry and each.entry[0] == "s"]
    found = [each.heading for each in named if each.entry not in entries | {("s", 1, 1)}]
    for (entry, label), parts in groups.items():
        whole = any(first in parts and second in parts for _, first, second in _PAIRINGS)
        # A bare "return loss" or "|Z|" is another view of a trace, and "deg C" is none at all.
        is_trace = entry[0] == "s" if entry else label and set(parts) != {"angle"}
        if is_trace and not whole and not _is_unmeasured(table, parts):
            found.append(table.columns[min(parts.values())].heading)
    return found


def _is_unmeasured(table: Table, parts: dict[str, int]) -> bool:
    return all(_lacks(row, parts) for row in table.rows)


def _lacks(row: list[str], parts: dict[str, int]) -> bool:
    """Tell whether an entry's cells are empty. NaN + 0j may have left a 0 in the imaginary one."""
    blank, zero = [[""]], [[""], ["0"], ["0.0"], ["0,0"]]
    return all(row[k : k + 1] in (zero if role == "im" else blank) for role, k in parts.items())


def _loss_as_level(table: Table, index: int, loss: Real) -> Real:
    """Many print a loss with the sign of S11, so the column as a whole decides."""
    level = -loss if np.clip(loss[np.isfinite(loss)], -10, 10).sum() > 0 else loss
    if (level > _STRAY_DB).any():
        heading = excerpt(table.columns[index].heading)
        cause = f"'{heading}' has both signs, and the lesser part is read as gain"
        line = table.row_lines[int(np.argmax(level > _STRAY_DB))]
        warn_at("loss-as-gain", table.source, cause, line)
    return level


def _reflection(table: Table, index: int, pairs: Real) -> Real:
    """Undo a Smith chart's readout of a reflection as R + jX or G + jB."""
    column, values = table.columns[index], to_complex(pairs, "RI")
    z0 = reference_of(table, column.entry[1] if column.entry else 1)
    with np.errstate(all="ignore"):
        if (np.abs(values) < 1.05).all() and (values.real < -0.1).any():
            cause = f"'{excerpt(column.heading)}' is labelled as {column.role}"
            raise table.error(
                f"{cause}, but looks like a reflection; if it is, state the format RI"
            )
        ratio = values / z0 if column.role == "resistance" else values * z0
        s = (ratio - 1) / (ratio + 1)
    return to_pairs(s if column.role == "resistance" else -s, "RI")


def _name(entry: Entry | None, label: str) -> str:
    if entry is None:
        return label.upper().replace(" ", ",")
    return f"{label.title()} {entry_text(entry)}".strip()


def _grouped(table: Table) -> dict[_Key, dict[str, int]]:
    groups: dict[_Key, dict[str, int]] = {}
    previous: _Key = (None, "")
    for index, column in enumerate(table.columns):
        if column.role not in VALUE_ROLES + IMMITTANCE_ROLES or column.role is None:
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
