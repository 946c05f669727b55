"""Keysight FieldFox CSV: blocks between BEGIN and END, named and given units by comments."""

from vnabench.errors import FileError
from vnabench.formats.makers.blocks import Block, fields, find_blocks, frequency, joined, part
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.columns import VALUE_ROLES, Column, parse_heading
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath

_ROLES = {
    "db": "db",
    "log": "db",
    "deg": "angle",
    "phase": "angle",
    "unwrapped": "angle",
    "rad": "angle",
    "real": "re",
    "imag": "im",
    "lin": "mag",
    "mag": "mag",
    "swr": "vswr",
    "vswr": "vswr",
    "resist": "resistance",
    "react": "reactance",
}


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    blocks = find_blocks(text, source, r"! *DATA +(?!UNIT)|BEGIN\b")
    last = blocks[-1]
    if last.setting("BEGIN") is not None and not any(
        t.upper().startswith("END") for _, t in last.below
    ):
        raise FileError(source, "no END follows the last row; the file is cut", last.lines[-1])
    return table_sweeps(joined([_table(block, overrides.format) for block in blocks]), overrides)


def _table(block: Block, stated: str | None) -> Table:
    stimulus, *names = fields(block.setting(r"! *DATA(?! +UNIT)")) or [""]
    if not stimulus.lower().startswith("freq"):
        raise block.error("no line such as '! DATA Freq,S11' makes this a sweep over frequency")
    if all(name.startswith("SA ") for name in names):
        raise block.error("this is a spectrum, which has no phase; measure in the NA mode")
    units = [block.setting(f"! *{axis}DATA UNIT") for axis in "XY"]
    if units[0] and units[1]:
        in_ohms = all("ohm" in (unit or "").lower() for unit in units)
        pair = ("Resistance", "Reactance") if in_ohms else (units[0], units[1])
        columns = [_column(name, unit) for name in names for unit in pair]
    elif len(block.rows[0]) == 1 + 2 * len(names):
        if not stated:
            raise block.error("no unit says what the two columns of a trace hold; state the format")
        columns = [part(name, role, role) for name in names for role in ("re", "im")]
    else:
        each = fields(block.setting("! *DATA UNIT")) or [""]
        each = each if len(each) == len(names) else each[:1] * len(names)
        columns = list(map(_column, names, each))
    return block.table([frequency(block.setting("! *FREQ UNIT")), *columns])


def _column(name: str, unit: str) -> Column:
    if (named := parse_heading(name)).role in VALUE_ROLES and named.role != "mag":
        return named
    word = unit.lower()
    role = next((role for start, role in _ROLES.items() if word.startswith(start)), None)
    return part(
        name, None if word == "dbm" else role, unit, "rad" if word.startswith("rad") else None
    )
