"""Telling which format a file is in."""

import re
from pathlib import PurePath
from typing import Literal

from vnabench.formats.makers import layout_of
from vnabench.formats.text import FilePath
from vnabench.formats.touchstone.options import is_option_line, ports_in_name

Kind = Literal["touchstone", "citi", "maker", "table"]

CITI_SUFFIXES = (".cti", ".citi", ".cit")

_CITI_START = re.compile(r'^[ \t"]*CITIFILE[ \t,;]+A\.', re.I | re.M)
_MARKED_LINE = re.compile(r'^[ \t"]*(#[^!\n]*|\[version\])', re.I | re.M)
_SNIFFED = 2**16


def kind_by_name(path: FilePath) -> Kind | None:
    suffix = PurePath(path).suffix.lower()
    if suffix in CITI_SUFFIXES:
        return "citi"
    return "touchstone" if suffix == ".ts" or ports_in_name(path) is not None else None


def kind_of(text: str, path: FilePath) -> Kind:
    """Go by a header that only one format has, and failing that by the name."""
    if _CITI_START.search(text, 0, _SNIFFED):
        return "citi"
    if layout_of(text):
        return "maker"
    marked = _MARKED_LINE.findall(text, 0, _SNIFFED)
    if any(line.startswith("[") or is_option_line(line) for line in marked):
        return "touchstone"
    return kind_by_name(path) or "table"
