"""Finding a table's header in the text above its rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from math import isqrt

from vnabench.formats.numbers import NumberedLine
from vnabench.formats.tables import cells
from vnabench.formats.tables.columns import KINDS, VALUE_ROLES, Column, parse_heading
from vnabench.network.entries import entry_name

_SEARCHED_LINES = 50
_BY_MODES = re.compile(r"^S[dcs]{2}\d+(?:,\d+)?(?=_)")
_COMMA_IN_A_NAME = re.compile(r"((?:[\[(]|(?<![A-Za-z])[SZYszy])\d+),(?=\d)")
_NAME_THEN_PART = re.compile(r"\b([SZY]\d\d) (?=(?:re|im|mag|db|ph|ang|deg)[a-z]*\b)", re.I)


def find_header(
    above: Sequence[NumberedLine], row: list[str], delimiter: str, least: int
) -> tuple[int, list[Column]]:
    """Return the line, nearest to the row, in which the most headings are understood.

    With fewer than `least` of them there is no header, and the line is 0.
    """
    found: tuple[int, list[Column]] = (0, [])
    most = 0
    near = [(0, ""), *above[-_SEARCHED_LINES:], (0, "")]
    for (_, upper), (line, record), (_, lower) in zip(near, near[1:], near[2:], strict=False):
        for headings in _fitting(record, row, delimiter):
            named = _with_spread_names(_with_names(headings, upper, delimiter), upper)
            whole = _by_position(_with_units(named, lower, delimiter))
            columns = list(map(parse_heading, whole))
            understood = sum(column.role not in (None, "comment", "unused") for column in columns)
            only_units = all(cells.is_unit(each) for each in headings if each)
            if understood >= max(most + only_units, least):
                most, found = understood, (line, columns)
    return found


def _by_position(headings: list[str]) -> list[str]:
    """Our mixed-mode tables go through the matrix row by row, and their notes label the ports."""
    names = list(dict.fromkeys(m[0] for each in headings if (m := _BY_MODES.match(each))))
    ports = isqrt(len(names))
    if not names or ports**2 != len(names) or "z0_port1_re" not in headings:
        return headings
    places = {name: entry_name(*divmod(k, ports), ports) for k, name in enumerate(names)}
    return [_BY_MODES.sub(lambda m: places[m[0]], each) for each in headings]


def _fitting(record: str, row: list[str], delimiter: str) -> Iterator[list[str]]:
    # Any sentence splits at spaces, and any comment may hold a comma.
    loose = delimiter == " " or delimiter not in record or cells.COMMENT.match(record)
    for headings in _splits(record, delimiter):
        fits = not loose or _width(headings) == _width(row) or _has_notes(headings, row)
        headings = _without_side_notes(headings)
        if fits and sum(map(bool, headings)) >= 2 and not cells.count_numbers(headings):
            yield headings


def _without_side_notes(headings: list[str]) -> list[str]:
    """Blank the cells of a calculation that stands to the right of a table, beyond a gap."""
    gaps = [k for k in range(3, len(headings)) if not headings[k] and all(headings[k - 3 : k])]
    if not gaps or not cells.count_numbers(headings[gaps[-1] :]):
        return headings
    return headings[: gaps[-1]] + [""] * (len(headings) - gaps[-1])


def _splits(record: str, delimiter: str) -> list[list[str]]:
    """Return the ways to split a header, which may lie behind a comment mark."""
    record = re.sub(r"^\s*(?:[%!]+|#+(?![,;\t|])|//) *", "", record)
    if delimiter == " ":
        joined = _NAME_THEN_PART.sub(r"\1_", record)
        by_word = [cells.split_cells(each, " ") for each in dict.fromkeys([joined, record])]
        return [re.split(r" {2,}|\t", record.strip()), *by_word]
    # Some programs follow the locale in the rows only.
    if delimiter not in record:
        delimiter = ","
    if delimiter == "," and '"' not in record:
        record = _COMMA_IN_A_NAME.sub(r"\1_", record)
    return [cells.split_cells(record, delimiter)]


def _with_names(headings: list[str], upper: str, delimiter: str) -> list[str]:
    """Join a spreadsheet's upper row, in which one name such as S21 spans two columns."""
    names = cells.split_cells(upper, delimiter)[: len(headings)] if delimiter != " " else []
    columns = list(map(parse_heading, names))
    bare = [column.entry is not None and column.role is None for column in columns]
    if not any(bare) or bare[0] or any(parse_heading(each).entry for each in headings):
        return headings
    names += [""] * (len(headings) - len(names))
    for k, spans in enumerate(bare[: len(names) - 1]):
        if spans and not names[k + 1]:
            names[k + 1] = names[k]
    return [f"{name} {heading}".strip() for name, heading in zip(names, headings, strict=True)]


def _with_spread_names(headings: list[str], upper: str) -> list[str]:
    """Join an upper row of nothing but names, each of which stands somewhere above its columns."""
    words = re.findall(r'[^\s,;|"%!#]+', _COMMA_IN_A_NAME.sub(r"\1_", upper[:2000]))
    above = [column for column in map(parse_heading, words) if column.role != "frequency"]
    if not above or any(column.entry is None or column.role for column in above):
        return headings
    columns = list(map(parse_heading, headings))
    values = [k for k, column in enumerate(columns) if column.role in VALUE_ROLES]
    if not values or len(values) % len(above) or any(column.entry for column in columns):
        return headings
    span = len(values) // len(above)
    names = {k: above[place // span].heading for place, k in enumerate(values)}
    return [f"{names.get(k, '')} {heading}".strip() for k, heading in enumerate(headings)]


def _with_units(headings: list[str], lower: str, delimiter: str) -> list[str]:
    units = lower.split() if delimiter == " " else cells.split_cells(lower, delimiter)
    if not any(units) or not all(cells.is_unit(unit) for unit in units if unit):
        return headings
    if delimiter == " " and len(units) < len(headings):
        # Spaces do not show which columns have no unit.
        left = iter(units)
        units = [next(left, "") if parse_heading(each).role in KINDS else "" for each in headings]
    pairs = zip_longest(headings, units[: len(headings)], fillvalue="")
    return [f"{heading} {unit}".strip() for heading, unit in pairs]


def _width(row: list[str]) -> int:
    return max((k for k, cell in enumerate(row, 1) if cell), default=0)


def _has_notes(headings: list[str], row: list[str]) -> bool:
    """Tell whether a row is as wide as a header but for a last column of remarks."""
    last = [parse_heading(heading).role for heading in headings[-1:]]
    return last == ["comment"] and _width(headings) - 1 == _width(row)
