"""Reading the networks of a CITIfile."""

import math
import re
from dataclasses import replace
from itertools import product

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.citi.packages import Declared, Package, parse_packages
from vnabench.formats.notes import read_notes
from vnabench.formats.numbers import Rows
from vnabench.formats.pairs import to_complex
from vnabench.formats.parsed import Overrides, ParsedNetwork, check_size, in_hertz
from vnabench.formats.text import FilePath, excerpt
from vnabench.formats.traces import Entry, Trace, entry_text, matrices
from vnabench.network.arrays import Indices, Real
from vnabench.units import unit_factor

CITI_FORMATS = {"RI": "RI", "MA": "MAGANGLE", "DB": "DBANGLE"}

_FORMS = {name: form for form, long in CITI_FORMATS.items() for name in (form, long)}
_ENTRY = re.compile(r"([SZY])(?:\[?(\d),?(\d)\]?|\[(\d{1,4}),(\d{1,4})\])?", re.ASCII)
_REFERENCE = re.compile(r"PORTZ\[(\d{1,4})\]", re.ASCII)


def read_citi(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    """Return a sweep for each package, and for each value of a swept parameter."""
    packages = parse_packages(text, source)
    if not packages:
        raise FileError(source, "there is no DATA line, as a CITIfile must have")
    usable = [package for package in packages if any(_entry(a.name) for a in package.arrays)]
    if not usable:
        names = ", ".join(excerpt(array.name) for array in packages[0].arrays[:4])
        cause = f"there are no S, Z or Y parameters, only {names}"
        raise FileError(source, cause, packages[0].arrays[0].line)
    sweeps: list[ParsedNetwork] = []
    for package in usable:
        sweeps += _sweeps(package, package.name if len(usable) > 1 else "", source, overrides)
        check_size(source, package.line, networks=len(sweeps))
    return sweeps


def _compact(name: str) -> str:
    return "".join(name.upper().split())


def _entry(name: str) -> Entry | None:
    if not (match := _ENTRY.fullmatch(_compact(name))):
        return None
    i, j = [int(number) for number in match.groups()[1:] if number] or (1, 1)
    return match[1].lower(), i, j


def _sweeps(
    package: Package, name: str, source: FilePath, overrides: Overrides
) -> list[ParsedNetwork]:
    axis = _frequency_axis(package, source)
    shape = [len(values) for values, _ in package.lists]
    check_size(source, package.line, networks=math.prod(shape) // shape[axis])
    traces, references = _arrays(package, math.prod(shape), source, overrides)
    f, lines = package.lists[axis]
    f = in_hertz(f, unit_factor(overrides.unit or "Hz", "frequency"))
    # The last variable runs fastest; each row of this table picks the points of one sweep.
    picks: Indices = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), axis, -1)
    settings = [
        [f"{variable.name}={value:.12g}" for value in package.lists[k][0]]
        for k, variable in enumerate(package.variables)
        if k != axis
    ]
    sweeps = []
    default = np.full(math.prod(shape), 50, dtype=np.complex128)
    for matrix in matrices(traces, lambda port: references.get(port, default)):
        z0 = np.column_stack([references.get(port, default) for port in matrix.ports])
        notes = read_notes(package.comments, len(matrix.ports))
        for pick, setting in zip(picks.reshape(-1, len(f)), product(*settings), strict=True):
            sweep = ParsedNetwork.of(replace(matrix, pairs=matrix.pairs[pick]), f, lines, z0[pick])
            title = " ".join(filter(None, (name, matrix.name, *setting)))
            sweeps.append(replace(sweep, name=title, notes=notes))
        check_size(source, package.line, networks=len(sweeps))
    return sweeps


def _frequency_axis(package: Package, source: FilePath) -> int:
    variables = package.variables
    found = [k for k, variable in enumerate(variables) if variable.name.lower().startswith("freq")]
    if not found:
        names = ", ".join(excerpt(variable.name) for variable in variables) or "none"
        cause = f"this is not a sweep over frequency (its variables: {names})"
        raise FileError(source, cause, variables[0].line if variables else package.line)
    if len(package.lists) != len(variables):
        cause = f"{len(variables)} VAR lines need as many lists of values, not {len(package.lists)}"
        raise FileError(source, cause, variables[-1].line)
    for variable, (values, _) in zip(variables, package.lists, strict=True):
        if len(values) != int(variable.detail):
            cause = f"{excerpt(variable.name)} should have {variable.detail} values"
            raise FileError(source, f"{cause}, but has {len(values)}", variable.line)
    return found[-1]


def _arrays(
    package: Package, count: int, source: FilePath, overrides: Overrides
) -> tuple[list[Trace], dict[int, np.ndarray]]:
    arrays, blocks = package.arrays, package.blocks
    if len(blocks) != len(arrays):
        cause = f"{len(arrays)} DATA lines need as many BEGIN blocks, not {len(blocks)}"
        line = arrays[len(blocks)].line if len(blocks) < len(arrays) else blocks[len(arrays)][0]
        raise FileError(source, cause + "; is the file cut?" * (len(blocks) < len(arrays)), line)
    traces, references = [], {}
    for array, (line, rows) in zip(arrays, blocks, strict=True):
        if entry := _entry(array.name):
            pairs, form = _pairs(array, line, rows, count, source)
            traces.append(Trace(entry_text(entry), entry, overrides.format or form, pairs))
        elif reference := _REFERENCE.fullmatch(_compact(array.name)):
            references[int(reference[1])] = to_complex(*_pairs(array, line, rows, count, source))
    return traces, references


def _pairs(
    array: Declared, line: int, rows: Rows, count: int, source: FilePath
) -> tuple[Real, str]:
    if array.detail not in _FORMS:
        cause = f"'{excerpt(array.detail)}' is not one of {', '.join(CITI_FORMATS.values())}"
        raise FileError(source, f"{cause}, so there is no complex value", array.line)
    if (wrong := np.flatnonzero(rows.counts != 2)).size:
        cause = f"a value of {excerpt(array.name)} needs 2 numbers, not {rows.counts[wrong[0]]}"
        raise FileError(source, cause, int(rows.lines[wrong[0]]))
    if len(rows) != count:
        raise FileError(source, f"{excerpt(array.name)} needs {count} rows, not {len(rows)}", line)
    return rows.values.reshape(count, 2), _FORMS[array.detail]
