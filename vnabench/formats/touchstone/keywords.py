"""The keywords of Touchstone 2."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnabench.errors import FileError, suggestion
from vnabench.findings import Code
from vnabench.formats.numbers import NumberedLine, Rows, scan
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.formats.touchstone.modes import is_mode_list, mode_terminals, split_labels
from vnabench.network.arrays import Complex
from vnabench.units import tidy

_NAMES = (
    "Version",
    "Number of Ports",
    "Two-Port Data Order",
    "Number of Frequencies",
    "Number of Noise Frequencies",
    "Reference",
    "Matrix Format",
    "Mixed-Mode Order",
    "Begin Information",
    "End Information",
    "Network Data",
    "Noise Data",
    "End",
)
_BY_LETTERS = {re.sub("[^a-z]", "", name.lower()): name for name in _NAMES}
_BY_LETTERS["twoportorder"] = "Two-Port Data Order"
_KEYWORD = re.compile(r'[\s"]*\[([^\]]*)\](.*)')


@dataclass(frozen=True)
class Keyword:
    name: str
    argument: str
    line: int


def keyword_of(line: int, text: str) -> Keyword | None:
    """Return the keyword on a line, under its proper name if it has one."""
    if not (match := _KEYWORD.match(tidy(text))):
        return None
    name = _BY_LETTERS.get(re.sub("[^a-z]", "", match[1].lower()), match[1])
    return Keyword(name, match[2].strip(' \t,;"'), line)


class Keywords:
    """The keywords of one network."""

    def __init__(self, others: Sequence[NumberedLine], source: FilePath) -> None:
        self._source = source
        self._found: dict[str, Keyword] = {}
        unknown = []
        for keyword in filter(None, (keyword_of(*other) for other in others)):
            if keyword.name not in _NAMES:
                unknown.append(keyword)
            elif self._found.setdefault(keyword.name, keyword) is not keyword:
                raise FileError(source, f"[{keyword.name}] is given twice", keyword.line)
        for keyword in unknown:
            # A keyword that is passed over might have changed the meaning of the numbers.
            if self.version_2 and self.line("Version", 0) < keyword.line < self.line("End"):
                cause = f"[{excerpt(keyword.name)}] is not a Touchstone keyword"
                hint = suggestion(keyword.name, _NAMES)
                raise FileError(source, f"{cause}; {hint}", keyword.line)
        self.choice("Version", ("2.0", "2.1", "2", "2,0", "2,1"))

    @property
    def version_2(self) -> bool:
        return any(name in self._found for name in ("Version", "Number of Ports", "Network Data"))

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def line(self, name: str, default: float = math.inf) -> float:
        return self._found[name].line if name in self._found else default

    def error(self, name: str, cause: str) -> FileError:
        return FileError(self._source, f"[{name}] {cause}", self._found[name].line)

    def warn(self, code: Code, name: str, cause: str) -> None:
        warn_at(code, self._source, f"[{name}] {cause}", self._found[name].line)

    def count(self, name: str) -> int | None:
        if name not in self._found:
            return None
        argument = self._found[name].argument
        if not re.fullmatch(r"\+?0*[1-9][0-9]{0,17}", argument[:40]):
            raise self.error(name, f"needs a whole number above 0, not '{excerpt(argument)}'")
        return int(argument[:40])

    def choice(self, name: str, choices: Sequence[str]) -> str | None:
        if name not in self._found:
            return None
        argument = self._found[name].argument.lower()
        argument = re.sub(r"^s?(12|21)[-_ ,]+s?(12|21)$", r"\1_\2", argument)
        if argument not in choices:
            raise self.error(name, f"'{excerpt(argument)}' is not one of {', '.join(choices[:3])}")
        return argument

    def references(self, rows: Rows, ports: int) -> tuple[Complex | None, float]:
        """Return the numbers of [Reference] (perhaps one for all), and their last line."""
        if "Reference" not in self._found:
            return None, 0
        keyword = self._found["Reference"]
        if not ports:
            raise self.error("Reference", "needs [Number of Ports], which is missing")
        inline, wrong = scan(keyword.argument, self._source)
        later = [each.line for each in self._found.values() if each.line > keyword.line]
        below = rows.between(keyword.line, min(later, default=math.inf))
        below = below.part(0, int(np.searchsorted(below.offsets[:-1], ports - len(inline.values))))
        values = np.concatenate([inline.values, below.values])
        if wrong or len(values) not in (1, ports) or not (np.isfinite(values) & (values > 0)).all():
            raise self.error("Reference", f"needs {ports} positive numbers, one for each port")
        return values.astype(np.complex128), below.lines[-1] if len(below) else keyword.line

    def modes(self, others: Sequence[NumberedLine], ports: int) -> tuple[str, ...] | None:
        if "Mixed-Mode Order" not in self._found:
            return None
        keyword = self._found["Mixed-Mode Order"]
        below = [text for line, text in others if line > keyword.line and is_mode_list(text)]
        labels = tuple(split_labels(" ".join([keyword.argument, *below])))
        if len(labels) != ports or mode_terminals(labels) is None:
            cause = f"must name each of the {ports} ports once, as in 'D1,2 C1,2 S3'"
            raise self.error("Mixed-Mode Order", cause)
        return labels
