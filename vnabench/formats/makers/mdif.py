"""MDIF, from AWR and ADS: a block for each setting of the variables, with named columns."""

import re
from dataclasses import dataclass, replace

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.makers.blocks import frequency, part
from vnabench.formats.memory import check_memory
from vnabench.formats.notes import comment_text
from vnabench.formats.numbers import NumberedLine, Rows, scan
from vnabench.formats.parsed import Overrides, ParsedNetwork, check_size
from vnabench.formats.tables.columns import VALUE_ROLES, Column, parse_heading
from vnabench.formats.tables.finding import BYTES_PER_CHARACTER
from vnabench.formats.tables.reader import table_sweeps
from vnabench.formats.tables.table import Table
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.formats.touchstone import points
from vnabench.formats.touchstone.options import Options, option_lines, warn_of_defaults
from vnabench.units import unit_factor

_PADDING = ' \t",;'
_BEGIN = re.compile(r"BEGIN\b[\s,;]*(.*)", re.I)
_VARIABLE = re.compile(r"VAR[\s,;]+([^=(]+?)\s*(?:\(\w+\))?[\s,;]*=[\s,;]*(.*)", re.I)
_NAME = re.compile(r'((?:[^\s,;"%(\[]|\[[^\]]*\]|\(\d+,\d+\))+)(?:\((\w+)\))?')
_HALF = re.compile(r"n(?:(\d)(\d)|(\d{1,4})_(\d{1,4}))([xy])", re.I)
_PORT_Z = re.compile(r"PortZ[\[(]?(\d{1,4})\W*", re.I)
_ROLES = {"RI": ("re", "im"), "MA": ("mag", "angle"), "DB": ("db", "angle")}


@dataclass
class _Block:
    name: str
    line: int
    variables: dict[str, str]
    options: Options | None
    names: str = ""
    end: int = 0


def read(text: str, source: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    check_memory(source, len(text) * BYTES_PER_CHARACTER)
    comments = [comment_text(each) for each in re.findall(r'^[ \t"]*!(.*)', text, re.M)]
    rows, others = scan(re.sub("!.*", "", text), source)
    blocks = _blocks(others, rows, source)
    sweeps: list[ParsedNetwork] = []
    several = sum(block.name.upper() != "NDATA" for block in blocks) > 1
    for block in blocks:
        own = rows.between(block.line, block.end)
        if block.name.upper() == "NDATA":
            sweeps[-1:] = [_with_noise(sweep, block, own, source) for sweep in sweeps[-1:]]
        elif table := _table(block, own, source, overrides):
            table.comments = list(dict.fromkeys(comments[:200]))
            name = " ".join(f"{key}={value}" for key, value in block.variables.items())
            found = table_sweeps([table], overrides)
            sweeps += [_completed(sweep, block, (name or block.name) * several) for sweep in found]
            check_size(source, block.line, networks=len(sweeps))
        else:
            cause = f"the block '{excerpt(block.name)}' holds no S, Y or Z, and is left out"
            warn_at("trace-left-out", source, cause, block.line)
    if not sweeps:
        raise FileError(source, "no block of this MDIF file holds S, Y or Z over frequency")
    return sweeps


def _blocks(others: list[NumberedLine], rows: Rows, source: FilePath) -> list[_Block]:
    blocks: list[_Block] = []
    variables: dict[str, str] = {}
    options = None
    for line, padded in others:
        text = padded.strip(_PADDING)
        block = blocks[-1] if blocks and not blocks[-1].end else None
        if variable := _VARIABLE.fullmatch(text):
            value = {variable[1]: variable[2].strip(_PADDING)}
            (block.variables if block else variables).update(value)
        elif (begin := _BEGIN.fullmatch(text)) and not block:
            blocks.append(_Block(begin[1], line, dict(variables), options))
            check_size(source, line, networks=len(blocks))
        elif text.startswith("#") and block:
            block.options = _options(line, text, source) or block.options
        elif text.startswith("#"):
            options = _options(line, text, source) or options
        elif block and re.match(r"END\b", text, re.I):
            block.end = line
        elif (
            block
            and (text.startswith("%") or block.names)
            and not len(rows.between(block.line, line))
        ):
            block.names += f" {text}"
        elif block and not re.match(r"REM\b|%", text, re.I):
            raise FileError(source, f"'{excerpt(text)}' is not a row of numbers", line)
    if not blocks or not blocks[-1].end:
        raise FileError(source, "a block needs BEGIN and END; is the file cut?")
    if sum(len(rows.between(block.line, block.end)) for block in blocks) < (rows.counts > 2).sum():
        raise FileError(source, "there are rows of numbers outside BEGIN and END")
    return blocks


def _options(line: int, text: str, source: FilePath) -> Options | None:
    """ADS may wrap the words as in "# AC ( GHZ S DB R 50 FC 1 0 )", for no change of frequency."""
    bare = re.sub(r"\bAC\b|\bFC\s+1(?:\.0*)?\s+0(?:\.0*)?(?![\d.])|[()]", " ", text, flags=re.I)
    return next(iter(option_lines([(line, bare)], source)), None)


def _table(block: _Block, rows: Rows, source: FilePath, overrides: Overrides) -> Table | None:
    if not len(rows):
        raise FileError(source, "this block has no numbers", block.line)
    names = _NAME.findall(block.names) or _touchstone_names(block, rows, source)
    if block.options is None and any(_HALF.fullmatch(name) for name, _ in names):
        block.options = Options()
        warn_of_defaults(overrides.format, overrides.unit, source, block.line)
    options = block.options or Options("Hz", form="RI")
    columns = [column for name, kind in names for column in _columns(name, kind, options)]
    if not any(column.entry and column.role in VALUE_ROLES for column in columns):
        return None
    values, lines = points.group_points(rows, len(columns), "a point", source)
    cells = [list(map(repr, row)) for row in values.tolist()]
    return Table(source, block.line, columns, rows=cells, row_lines=lines.tolist())


def _touchstone_names(block: _Block, rows: Rows, source: FilePath) -> list[tuple[str, str]]:
    if not (ports := points.ports_in_layout(rows)):
        raise FileError(source, "no line that starts with '%' names the columns", block.line)
    places = [(j, i) if ports == 2 else (i, j) for i, j in np.ndindex(ports, ports)]
    return [("F", ""), *((f"n{i + 1}_{j + 1}{half}", "") for i, j in places for half in "xy")]


def _columns(name: str, kind: str, options: Options) -> list[Column]:
    roles, named = _ROLES[options.form], parse_heading(name)
    if half := _HALF.fullmatch(name):
        i, j = (int(number) for number in half.groups()[:4] if number)
        return [Column(name, roles[half[5].lower() == "y"], ("s", i, j))]
    if named.role == "frequency":
        return [frequency(kind if kind.lower().endswith("hz") else named.unit or options.unit)]
    is_pair = kind.lower() in ("complex", "3") or (not kind and named.entry and not named.role)
    if port := _PORT_Z.fullmatch(name):
        halves = ("z0_re", "z0_im")[: 2 if is_pair else 1]
        return [Column(name, role, ("z", int(port[1]), 0)) for role in halves]
    if is_pair and named.entry:
        return [part(name, role, "") for role in roles]
    if is_pair:
        return [Column(name, role, label=name.lower()) for role in roles]
    return [
        parse_heading(name if named.role else f"{name} {kind}") if named.entry else Column(name)
    ]


def _completed(sweep: ParsedNetwork, block: _Block, name: str) -> ParsedNetwork:
    """Add what the option line says: R, and for columns such as n11x their kind."""
    sweep = replace(sweep, name=f"{name} {sweep.name}".strip())
    options = block.options
    if options is None:
        return sweep
    if "portz" not in block.names.lower():
        sweep = replace(sweep, z0=np.full_like(sweep.z0, options.references[0]))
    if sweep.kind == "s" and not re.search(r"\bS[\[(\d]", block.names, re.I):
        return replace(sweep, kind=options.kind, normalized=True)
    return sweep


def _with_noise(sweep: ParsedNetwork, block: _Block, rows: Rows, source: FilePath) -> ParsedNetwork:
    options, names = block.options, [name.lower() for name, _ in _NAME.findall(block.names)]
    usual = names[1:] in ([], ["nfmin", "n11x", "n11y", "rn"]) and len(rows) > 0
    if options and usual and options.form == "MA" and sweep.z0.shape[1] == 2:
        ohms = options.references[0].real
        if (sweep.z0[:, 0] == ohms).all():
            hertz = unit_factor(options.unit, "frequency")
            return replace(sweep, noise=points.noise_parameters(rows, hertz, ohms, source))
    cause = "these noise data are not laid out as Touchstone's, and are left out"
    warn_at("noise-data-left-out", source, cause, block.line)
    return sweep
