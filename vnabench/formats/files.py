"""Reading and writing a network, whatever the format."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import FileError, InputError, suggestion
from vnabench.formats.atomic import write_atomically
from vnabench.formats.foreign import refuse_foreign
from vnabench.formats.kinds import CITI_SUFFIXES, kind_by_name, kind_of
from vnabench.formats.makers import read_layout
from vnabench.formats.memory import refusing_too_large
from vnabench.formats.notes import band_lines
from vnabench.formats.pairs import FORMATS
from vnabench.formats.parsed import REPEATS, Overrides, ParsedNetwork, to_network
from vnabench.formats.sheets import Sheet, naming, read_sheets
from vnabench.formats.text import FilePath, checked_path, excerpt, warn_at
from vnabench.formats.touchstone.options import UNITS
from vnabench.formats.touchstone.reader import read_touchstone
from vnabench.formats.touchstone.writer import touchstone_parts
from vnabench.network.core import Network
from vnabench.network.forward import lacks_reverse
from vnabench.network.grid import bands, describe_bands

_TABLE_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_VERSIONS = {"1": 1, "1.0": 1, "2": 2, "2.0": 2}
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
    repeats = _choice(repeats, REPEATS, "a way to treat repeats")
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
    repeats = _choice(repeats, REPEATS, "a way to treat repeats")
    with refusing_too_large(path):
        return [_network(sweep, path, repeats) for sweep in _sweeps(path, format, unit)]


def write(
    network: Network,
    path: FilePath,
    *,
    format: str = "RI",
    version: int | str | None = None,
    unit: str | None = None,
) -> None:
    """Write Touchstone (.sNp, .ts), a CITIfile (.cti) or a table (.csv, .tsv), atomically.

    With the default `format` and `unit` (Hz) the file reads back bit for bit. Touchstone is
    version 1 where that can hold the network, unless `version` is 2.
    """
    if not isinstance(network, Network):
        raise InputError(f"write takes a Network and then a path, not a {type(network).__name__}")
    suffix = checked_path(path).suffix.lower()
    form = _choice(format, FORMATS, "a format") or "RI"
    unit = _choice(unit, UNITS, "a unit of frequency in a file") or "Hz"
    number = _VERSIONS.get(_choice(version, list(_VERSIONS), "a version to write") or "")
    if kind_by_name(path) == "touchstone" and suffix.startswith((".s", ".ts")):
        answered = _answered(network, path, [True, False] if lacks_reverse(network) else True)
        write_atomically(path, touchstone_parts(answered, path, form, unit, number))
    else:
        write_atomically(path, _other_content(network, path, form, unit, number))


def lacks_entries(network: Network) -> bool:
    """Tell whether some entries of S have an answer, but no frequency has all of them."""
    finite = np.isfinite(network.s)
    return bool(finite.any() and not finite.all(axis=(1, 2)).any())


def _other_content(
    network: Network, path: FilePath, form: str, unit: str, version: int | None
) -> bytes | Iterable[bytes]:
    suffix = Path(path).suffix.lower()
    if suffix not in (*CITI_SUFFIXES, *_TABLE_SEPARATORS):
        endings = f".s{network.ports}p, .ts, .cti, .csv or .tsv"
        raise FileError(path, f"the name does not tell the format; end it in {endings}")
    if version is not None:
        raise FileError(path, "only Touchstone has a version to choose")
    if suffix in CITI_SUFFIXES and unit != "Hz":
        raise FileError(path, "the frequencies of a CITIfile are always in Hz")
    if network.noise is not None:
        warn_at(
            "noise-data-left-out",
            path,
            "the noise data are left out; only Touchstone can hold them",
        )
    if suffix in CITI_SUFFIXES:
        from vnabench.formats.citi.writer import citi_bytes

        return citi_bytes(_answered(network, path), form)
    if lacks_entries(network):
        # Empty cells, since a zero would pass for a reading.
        table = _answered(network, path, np.isfinite(network.s).any(axis=0))
        return _table_with_blanks(table, _TABLE_SEPARATORS[suffix])
    from vnabench.formats.tables.writer import table_parts

    return table_parts(_answered(network, path), form, unit, _TABLE_SEPARATORS[suffix])


def _table_with_blanks(network: Network, separator: str) -> bytes:
    table = network.to_dataframe()
    for port, z0 in enumerate(network.z0.T if (network.z0 != 50).any() else (), 1):
        table[f"z0_port{port}_re"], table[f"z0_port{port}_im"] = z0.real, z0.imag
    return table.to_csv(index=False, sep=separator).encode("utf-8")


def _answered(network: Network, path: FilePath, measured: ArrayLike = True) -> Network:
    """Leave out the frequencies that have no answer, since few programs read NaN."""
    finite = np.isfinite(network.s) | np.logical_not(measured)
    if finite.all():
        return network
    kept = np.asarray(finite.all(axis=(1, 2)))
    if not kept.any():
        raise FileError(path, "there is nothing to write: every frequency holds NaN")
    cause = f"there is no answer at {describe_bands(network.f, ~kept)}, which is left out"
    warn_at("points-left-out", path, cause, frequencies=bands(network.f, ~kept))
    notes = (f"Left out, having no answer: {line}" for line in band_lines(network.f, ~kept))
    return network.replace(
        f=network.f[kept],
        s=network.uncertain.at(np.flatnonzero(kept)),
        z0=network.z0[kept],
        flagged=network.flagged[kept],
        comments=(*network.comments, *notes),
    )


def _choice(word: object, choices: Sequence[str], what: str) -> str | None:
    if word is None:
        return None
    for choice in choices:
        if choice.lower() == str(word).strip().lower():
            return choice
    raise InputError(f"'{word}' is not {what}; {suggestion(str(word), choices)}")


def _sweeps(path: FilePath, form: str | None, unit: str | None) -> list[ParsedNetwork]:
    overrides = Overrides(
        _choice(form, FORMATS, "a format"), _choice(unit, (*UNITS, "THz"), "a unit of frequency")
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
