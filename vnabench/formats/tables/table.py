"""A table of cells, and its columns as numbers in SI units."""

import re
from dataclasses import dataclass, field

import numpy as np

from vnabench.errors import FileError, InputError
from vnabench.formats.numbers import fast_numbers
from vnabench.formats.parsed import in_hertz
from vnabench.formats.tables import cells
from vnabench.formats.tables.columns import KINDS, Column
from vnabench.formats.text import FilePath, excerpt
from vnabench.network.arrays import Indices, Real
from vnabench.units import tidy, unit_factor

_IN_OHMS = ("z0_re", "z0_im", "resistance", "reactance")
_OHMS = re.compile("ohms?|ω", re.I)
# No usual unit but the hertz makes a frequency this large.
_SURELY_HERTZ = 1e6


@dataclass
class Table:
    """Rows of cells under a header. Without a header, `columns` is empty."""

    source: FilePath
    line: int
    columns: list[Column]
    name: str = ""
    comments: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    row_lines: list[int] = field(default_factory=list)

    @property
    def lines(self) -> Indices:
        return np.array(self.row_lines, dtype=np.intp)

    def error(self, cause: str, row: int | None = None) -> FileError:
        return FileError(self.source, cause, self.line if row is None else self.row_lines[row])

    def find(self, role: str) -> int | None:
        """Return the one column that has a role."""
        found = self.having(role)
        if len(found) > 1:
            first, second = (excerpt(self.columns[k].heading) for k in found[:2])
            raise self.error(f"both '{first}' and '{second}' could be the {role}; keep one")
        return found[0] if found else None

    def having(self, role: str) -> list[int]:
        return [k for k, column in enumerate(self.columns) if column.role == role]

    def stated(self, setting: re.Pattern[str]) -> set[str]:
        """Return the values that titles and comments give to a setting."""
        matches = (setting.search(tidy(comment[:200])) for comment in self.comments)
        return {match[1] for match in matches if match}

    def texts(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def numbers(self, index: int, unit: str | None = None, *, gaps: bool = False) -> Real:
        """Return a column in SI units and degrees; `unit` applies where none is stated."""
        column = self.columns[index] if self.columns else Column(f"column {index + 1}")
        texts = self.texts(index)
        values = fast_numbers(texts)
        own_units: dict[str, list[int]] = {}
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if found := cells.cell_value(texts[row]):
                values[row] = found[0]
                own_units.setdefault(found[1] or "", []).append(row)
            elif texts[row] or not gaps:
                raise self.error(_not_a_number(texts[row], column), row)
        plain = np.ones(len(values), bool)
        for own, rows in own_units.items():
            if own:
                values[rows], plain[rows] = self._scaled(values[rows], own, column, rows[0]), False
        if plain.any():
            stated = column.unit or unit or self._implied_unit(column, values, plain)
            values[plain] = self._scaled(values[plain], stated, column, None)
        return values

    def _implied_unit(self, column: Column, values: Real, plain: np.ndarray) -> str | None:
        kind = KINDS.get(column.role or "")
        if kind == "frequency" and plain.all() and (values >= _SURELY_HERTZ).any():
            return "Hz"
        if kind in ("frequency", "length") and values[plain].any():
            heading, example = excerpt(column.heading), "mm" if kind == "length" else "GHz"
            raise self.error(f"'{heading}' has no unit; head it as in '{heading} ({example})'")
        return None

    def _scaled(self, values: Real, unit: str | None, column: Column, row: int | None) -> Real:
        kind = KINDS.get(column.role or "")
        if unit is None or (kind is None and column.role in _IN_OHMS and _OHMS.fullmatch(unit)):
            return values
        if kind is None:
            cause = f"'{unit}' is not a unit for '{excerpt(column.heading)}'"
            raise self.error(f"{cause}; give the plain values", row)
        try:
            # Case means nothing here: nobody sweeps in millihertz or slides by megametres.
            factor = unit_factor(unit.lower(), kind)
        except InputError as error:
            raise self.error(str(error), row) from error
        with np.errstate(over="ignore"):
            return in_hertz(values, factor) if kind == "frequency" else values * factor


def _not_a_number(text: str, column: Column) -> str:
    heading = excerpt(column.heading)
    return (
        f"'{excerpt(text)}' under '{heading}' is not a number" if text else f"'{heading}' is empty"
    )
