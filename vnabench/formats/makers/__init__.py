"""The layouts of makers and programs. Each has a reader of its own, chosen by its header."""

import importlib
import re
from typing import TYPE_CHECKING

from vnabench.formats.text import FilePath

if TYPE_CHECKING:
    from vnabench.formats.parsed import Overrides, ParsedNetwork

_SNIFFED = 2**14
# A spreadsheet may have put quotes and separators anywhere between the words.
_START, _GAP = r'^[ \t",;]*', r'[ \t",;|]+'
_LATER = rf"[\s\S]*?{_START}"
_CURVE = r"[SZY][^\s/]*(?: \([^/]*\))?/(?:abs|arg|real|imag)\w*(?:,\w+)?"
# The module, a word that its files hold, and their header. The word spares compiling the pattern.
_LAYOUTS = (
    ("mdif", "begin", rf"{_START}(?:BEGIN{_GAP}ACDATA\b|%.*\(complex\)|VAR{_GAP}.*=.*\s+BEGIN )"),
    ("sdatcv", "sdatcv", rf"{_START}SDATCV\W*$"),
    ("pico", "ref plane", rf"{_START}! *Ref Plane\b.*:{_LATER}#"),
    ("fieldfox", "data", rf"{_START}! *DATA +Freq\w*{_GAP}\w{_LATER}BEGIN\b"),
    ("siglent", "trace name", rf"{_START}Trace Name{_GAP}\w(?=[\s\S]*Meas Type)"),
    ("anritsu", "pnt", rf"{_START}!?PARAMETER:{_LATER}PNT{_GAP}FREQ"),
    ("cst", "frequency / ", rf'{_START}#"*Frequency / \w+"*{_GAP}.*\[.*\]'),
    ("cst_plot", "frequency / ", rf"{_START}Frequency / \w+{_GAP}{_CURVE}[ \t\",;|]*$"),
    ("hfss", "freq [", r"^(?![!#])(?=.*(?<![\w ])Freq \[\w+\]).*\w\([SYZ]t?\(.*\)\) \["),
    ("vnaj", "theta", r"^(?![!#])(?=.*Loss ?\(dB\))(?=.*\bRs\b).*\bTheta\b"),
    ("librevna", "_magnitude", r'^(?![!#])(?=.*\bFrequency"? *(?:[,;\t|]|$)).*\w_Magnitude\b'),
    ("rohde", "trc", rf"{_START}freq(?:\[\w+\])?{_GAP}(?:(?:re|db|mag|ang):?)?Trc\d"),
)


def layout_of(text: str) -> str | None:
    """Return the name of the layout whose header a text has."""
    start = "\n".join(line[:400] for line in text[:_SNIFFED].split("\n"))
    lower = start.lower()
    for name, word, header in _LAYOUTS:
        if word in lower and re.search(header, start, re.I | re.M):
            return name
    return None


def read_layout(text: str, source: FilePath, overrides: "Overrides") -> "list[ParsedNetwork]":
    reader = importlib.import_module(f"{__name__}.{layout_of(text)}")
    sweeps: list[ParsedNetwork] = reader.read(text, source, overrides)
    return sweeps
