"""Reading networks from a file, whatever its format."""

from dataclasses import replace
from pathlib import Path

from vnabench.errors import FileError
from vnabench.formats.checks import REPEATS, to_network
from vnabench.formats.foreign import refuse_foreign
from vnabench.formats.kinds import kind_of
from vnabench.formats.makers import read_layout
from vnabench.formats.memory import refusing_too_large
from vnabench.formats.pairs import FORMATS
from vnabench.formats.parsed import Overrides, ParsedNetwork
from vnabench.formats.sheets import Sheet, naming, read_sheets
from vnabench.formats.spelling import checked_choice
from vnabench.formats.text import FilePath, checked_path, excerpt, warn_at
from vnabench.formats.touchstone.options import UNITS
from vnabench.formats.touchstone.reader import read_touchstone
from vnabench.network.core import Network

_LISTED = 6


def read(
    path: FilePath,
    *,
    select: int | str | None = None,
    format: str | None = None,
    unit: str | None = None,
    repeats: str | None = None,
) -> Network:
    """Read a Touchstone file, a CITIfile, an MDIF file, a table or a workbook.

    `select` chooses among several networks, by name or by number from 1. `format` ("RI", "MA" or
    "DB") and `unit` (of frequency) supply what the file leaves out, or correct what it says.
    `repeats` ("first" or "last") says which row to keep where a frequency is repeated.
    """
    repeats = checked_choice(repeats, REPEATS, "a way to treat repeats")
    with refusing_too_large(path):
        return _network(_chosen(_sweeps(path, format, unit), select, path), path, repeats)


def read_all(
    path: FilePath,
    *,
    format: str | None = None,
    unit: str | None = None,
    repeats: str | None = None,
) -> list[Network]:
    """Read every network in a file. The options are those of `read`."""
    repeats = checked_choice(repeats, REPEATS, "a way to treat repeats")
    with refusing_too_large(path):
        return [_network(sweep, path, repeats) for sweep in _sweeps(path, format, unit)]


def _sweeps(path: FilePath, form: str | None, unit: str | None) -> list[ParsedNetwork]:
    overrides = Overrides(
        checked_choice(form, FORMATS, "a format"),
        checked_choice(unit, (*UNITS, "THz"), "a unit of frequency"),
    )
    sheets = read_sheets(checked_path(path))
    if len(sheets) == 1:
        sweeps = _text_sweeps(sheets[0].text, path, overrides)
    else:
        sweeps = _workbook_sweeps(sheets, path, overrides)
    return sorted(sweeps, key=lambda sweep: sweep.aside)


def _workbook_sweeps(
    sheets: list[Sheet], path: FilePath, overrides: Overrides
) -> list[ParsedNetwork]:
    """Read every sheet that has rows of numbers. The others hold notes."""
    found, faults = [], []
    for sheet in [sheet for sheet in sheets if sheet.has_numbers] or sheets[:1]:
        try:
            with naming(sheet, sheets):
                found.append((sheet.name, _text_sweeps(sheet.text, path, overrides)))
        except FileError as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    for each in faults:
        warn_at("trace-left-out", path, f"{each.cause}; the sheet is left out", each.line)
    if len(found) == 1:
        return found[0][1]
    return [replace(s, name=f"{name} {s.name}".strip()) for name, sweeps in found for s in sweeps]


def _text_sweeps(text: str, path: FilePath, overrides: Overrides) -> list[ParsedNetwork]:
    if not text or text.isspace():
        raise FileError(path, "the file is empty")
    refuse_foreign(text, path)
    kind = kind_of(text, path)
    if kind == "maker":
        return read_layout(text, path, overrides)
    if kind == "citi":
        from vnabench.formats.citi.reader import read_citi

        return read_citi(text, path, overrides)
    if kind == "touchstone":
        return read_touchstone(text, path, overrides)
    from vnabench.formats.tables.reader import read_table

    return read_table(text, path, overrides)


def _matching(sweeps: list[ParsedNetwork], select: int | str) -> list[ParsedNetwork]:
    """Go by number, then by the whole name, then by some of its words: "S11" for "Trc1 S11"."""
    wanted = str(select).strip().casefold()
    words = set() if wanted.isdigit() else _words(wanted)
    return (
        [sweep for k, sweep in enumerate(sweeps, 1) if str(k) == wanted]
        or [sweep for sweep in sweeps if sweep.name.casefold() == wanted]
        or [sweep for sweep in sweeps if words and words <= _words(f"{sweep.name} {sweep.title}")]
    )


def _words(name: str) -> set[str]:
    return set(name.casefold().replace("_", " ").split())


def _listed(sweeps: list[ParsedNetwork], first: int = 1) -> str:
    names = [excerpt(each.name or each.title) or f"from line {each.lines[0]}" for each in sweeps]
    if len(set(names)) < len(names) and not any(each.name for each in sweeps):
        names = [f"from line {each.lines[0]}" for each in sweeps]
    listed = "; ".join(f"{k}: {name}" for k, name in enumerate(names[:_LISTED], first))
    return listed + "; ..." * (len(sweeps) > _LISTED)


def _chosen(sweeps: list[ParsedNetwork], select: int | str | None, path: FilePath) -> ParsedNetwork:
    if select is None and all(sweep.aside for sweep in sweeps[1:]):
        if sweeps[1:]:
            cause = f"only {excerpt(sweeps[0].title)} is read, but the file holds more"
            remedy = "choose one with select"
            warn_at("trace-left-out", path, f"{cause} ({_listed(sweeps[1:], 2)}); {remedy}")
        return sweeps[0]
    if select is not None and len(matches := _matching(sweeps, select)) == 1:
        return matches[0]
    listed = _listed(sweeps)
    held = f"{len(sweeps)} network{'s' * (len(sweeps) > 1)} ({listed})"
    if select is not None:
        raise FileError(path, f"'{select}' does not select one of its {held}")
    if len({sweep.name for sweep in sweeps}) > 1:
        raise FileError(path, f"the file holds {held}; choose one with select")
    cause = f"the frequency falls here, so the file holds {held}"
    remedy = "choose one with select, or put the rows in order"
    raise FileError(path, f"{cause}; {remedy}", int(sweeps[1].lines[0]))


def _network(sweep: ParsedNetwork, path: FilePath, repeats: str | None) -> Network:
    return to_network(sweep, path, sweep.name or Path(path).stem, repeats)
