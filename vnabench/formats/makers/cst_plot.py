"""CST's older export of a plot: a block of two columns for each curve, such as S1,1/abs,dB."""

import re

from vnabench.formats.makers.blocks import Block, find_blocks, frequency, joined, part
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath

_HEADER = "Frequency /"
_HEADINGS = re.compile(r'(\w+)[\s",;|]+(.+)/(\w+)(?:\W(\w+))?')
_ROLES = {"abs": "mag", "arg": "angle", "real": "re", "imag": "im", "imaginary": "im"}


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    return table_sweeps(joined(list(map(_table, find_blocks(text, source, _HEADER)))), overrides)


def _table(block: Block) -> Table:
    if not (match := _HEADINGS.fullmatch((block.setting(_HEADER) or "")[:200])):
        raise block.error("no heading such as 'S1,1/abs,dB' says what these numbers are")
    curve, kind, scale = match[2], match[3].lower(), (match[4] or "").lower()
    role = "db" if (kind, scale) == ("abs", "db") else _ROLES.get(kind)
    unit = None if scale in ("", "db", "linear") else scale
    curve = re.sub(r"(?<=\d)\(1\)", "", curve)  # the first mode of a port
    return block.table([frequency(match[1]), part(curve, role, f"{kind} {scale}", unit)])
