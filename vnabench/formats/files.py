"""Reading and writing a network, whatever the format."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vnabench.errors import FileError, InputError, suggestion
from vnabench.formats.atomic import write_atomically
from vnabench.formats.kinds import CITI_SUFFIXES, kind_by_name, kind_of
from vnabench.formats.notes import band_lines
from vnabench.formats.pairs import FORMATS
from vnabench.formats.parsed import REPEATS, Overrides, ParsedNetwork, to_network
from vnabench.formats.text import FilePath, checked_path, excerpt, read_text, warn_at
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
    """Read a Touchstone file, a CITIfile or a table.

    `select` chooses among several networks, by name or by number from 1. `format` ("RI", "MA" or
    "DB") and `unit` (of frequency) supply what the file leaves out, or correct what it says.
    `repeats` ("first" or "last") says which row to keep where a frequency is repeated.
    """
    repeats = _choice(repeats, REPEATS, "a way to treat repeats")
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
        answered = _answered(network, path, columns=1 if lacks_reverse(network) else None)
        write_atomically(path, touchstone_parts(answered, path, form, unit, number))
    else:
        write_atomically(path, _other_bytes(network, path, form, unit, number))


def lacks_entries(network: Network) -> bool:
    """Tell whether some entries of S have an answer, but no frequency has all of them."""
    finite = np.isfinite(network.s)
    return bool(finite.any() and not finite.all(axis=(1, 2)).any())


def _other_bytes(
    network: Network, path: FilePath, form: str, unit: str, version: int | None
) -> bytes:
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
        table = network.to_dataframe().to_csv(index=False, sep=_TABLE_SEPARATORS[suffix])
        return table.encode("utf-8")
    from vnabench.formats.tables.writer import table_bytes

    return table_bytes(_answered(network, path), form, unit, _TABLE_SEPARATORS[suffix])


def _answered(network: Network, path: FilePath, columns: int | None = None) -> Network:
    """Leave out the frequencies that have no answer, since few programs read NaN."""
    finite = np.isfinite(network.s[:, :, :columns])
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
        s=network.uncertain.rearranged(lambda values: values[kept]),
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
    text = read_text(checked_path(path))
    if not text or text.isspace():
        raise FileError(path, "the file is empty")
    kind = kind_of(text, path)
    if kind == "citi":
        from vnabench.formats.citi.reader import read_citi

        return read_citi(text, path, overrides)
    if kind == "touchstone":
        return read_touchstone(text, path, overrides)
    from vnabench.formats.tables.reader import read_table

    return read_table(text, path, overrides)


def _chosen(sweeps: list[ParsedNetwork], select: int | str | None, path: FilePath) -> ParsedNetwork:
    if select is None and len(sweeps) == 1:
        return sweeps[0]
    wanted = str(select).strip().casefold()
    by_number = [sweep for k, sweep in enumerate(sweeps, 1) if str(k) == wanted]
    by_name = [sweep for sweep in sweeps if sweep.name.casefold() == wanted]
    if select is not None and len(matches := by_number or by_name) == 1:
        return matches[0]
    names = [excerpt(sweep.name) or f"from line {sweep.lines[0]}" for sweep in sweeps[:_LISTED]]
    listed = "; ".join(f"{k}: {name}" for k, name in enumerate(names, 1))
    listed += "; ..." * (len(sweeps) > _LISTED)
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
