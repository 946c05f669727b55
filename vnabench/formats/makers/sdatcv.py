"""METAS VNA Tools' .sdatcv: S parameters with their references and covariance."""

import re
from dataclasses import replace

from vnabench.formats.makers.blocks import Block, find_blocks, frequency
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.tables import VARIANCE_ROLES
from vnabench.formats.tables.columns import Column
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath

_COMMENT = re.compile(r"(?<=\S)[ \t]*%.*")
_VALUE = re.compile(r"S ?\[(\d{1,4}), ?(\d{1,4})\] ?(re|im)|CV ?\[(\d{1,7}), ?(\d{1,7})\]", re.I)
_REFERENCE = re.compile(r"Zr ?\[(\d{1,4})[a-z]?\] ?(re|im)", re.I)
_PORT = re.compile(r"\d+[dcs]?", re.I)


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    blocks = find_blocks(_COMMENT.sub("", text), source, r"Zr ?\[|Freq\b")
    if len(blocks) != 2 or len(blocks[0].rows) != 1 or blocks[1].setting("Freq") is None:
        cause = "an .sdatcv file needs a row of Zr, and then one table headed Freq"
        raise blocks[-1].error(cause)
    header, data = blocks
    found = _VALUE.findall(data.setting("Freq") or "")
    ports = sorted({int(each[k]) for each in found if each[0] for k in (0, 1)})
    columns = [frequency("Hz"), *(_column(each, ports) for each in found)]
    table = data.table(columns)
    table.comments = [text[1:].strip() for _, text in header.above + data.above if text[:1] == "%"]
    for column, value in _references(header, ports) + _missing_covariances(table):
        table.columns.append(column)
        for row in table.rows:
            row.append(value)
    sweeps = table_sweeps([table], overrides)
    return [_labelled(sweep, header) for sweep in sweeps]


def _column(found: tuple[str, ...], ports: list[int]) -> Column:
    i, j, half, a, b = found
    if half:
        return Column(f"S[{i},{j}]{half}", half.lower(), ("s", int(i), int(j)))
    # The indices count re and im of S11, S21, ..., S12, and so on.
    (first, part_a), (second, part_b) = divmod(int(a) - 1, 2), divmod(int(b) - 1, 2)
    if first != second or not 0 <= first < len(ports) ** 2:
        return Column(f"CV[{a},{b}]", "unused")
    source, receiver = divmod(first, len(ports))
    entry = ("s", ports[receiver], ports[source])
    return Column(f"CV[{a},{b}]", VARIANCE_ROLES[part_a + part_b], entry)


def _references(header: Block, ports: list[int]) -> list[tuple[Column, str]]:
    names = _REFERENCE.findall(" ".join(text for _, text in header.above if text[:1] != "%"))
    own = list(dict.fromkeys(port for port, _ in names))
    if len(names) != len(header.rows[0]) or len(own) != len(ports):
        raise header.error(f"each of the {len(ports)} ports needs a value under its Zr")
    return [
        (Column(f"Zr[{port}]{half}", f"z0_{half.lower()}", ("z", ports[own.index(port)], 0)), value)
        for (port, half), value in zip(names, header.rows[0], strict=True)
    ]


def _missing_covariances(table: Table) -> list[tuple[Column, str]]:
    """Entries that a file leaves out are zero, unless it has none at all."""
    present = {(column.role, column.entry) for column in table.columns}
    if not any(role in VARIANCE_ROLES for role, _ in present):
        return []
    entries = [column.entry for column in table.columns if column.role == "re"]
    wanted = [(role, entry) for entry in entries for role in VARIANCE_ROLES]
    return [(Column("CV", *each), "0") for each in wanted if each not in present]


def _labelled(sweep: ParsedNetwork, header: Block) -> ParsedNetwork:
    """Keep port names such as 1d and 1c, which say that the ports are modes."""
    lines = (re.split(r'[\s,;"]+', text) for _, text in header.above)
    labels = next((tuple(words) for words in lines if all(map(_PORT.fullmatch, words))), ())
    if len(labels) != sweep.pairs.shape[1] or "".join(labels).isdigit():
        return sweep
    return replace(sweep, notes=replace(sweep.notes, port_labels=labels))
