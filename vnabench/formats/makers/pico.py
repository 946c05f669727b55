"""PicoVNA's files, which are Touchstone but for having two traces in a row."""

import re
from dataclasses import replace

from vnabench.findings import Finding
from vnabench.formats.numbers import scan
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.text import FilePath
from vnabench.formats.touchstone.points import group_points
from vnabench.formats.touchstone.reader import read_touchstone

_TWO_TRACES = 5
_UNNAMED = "the file does not name its second trace, probably S21; it is read as a one-port's S11"


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    rows, _ = scan(re.sub("!.*", "", text), source)
    if not len(rows) or (rows.counts[:2] != _TWO_TRACES).any():
        return read_touchstone(text, source, overrides)
    table, numbers = group_points(rows, _TWO_TRACES, "a row of two traces", source)
    lines, traces = text.split("\n"), []
    for columns in ([0, 1, 2], [0, 3, 4]):
        for line, point in zip(numbers.tolist(), table[:, columns].tolist(), strict=True):
            lines[line - 1] = " ".join(map(repr, point))
        traces.append(read_touchstone("\n".join([*lines, ""]), source, overrides, named=False))
    doubt = Finding("not-a-reflection", _UNNAMED)
    return [
        *(replace(sweep, title="S11") for sweep in traces[0]),
        *(replace(sweep, name="S21", aside=True, doubt=doubt) for sweep in traces[1]),
    ]
