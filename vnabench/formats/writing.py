"""Writing a network, in the format that the name of the file tells."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import FileError, InputError, joined
from vnabench.formats.atomic import write_atomically
from vnabench.formats.kinds import CITI_SUFFIXES, kind_by_name
from vnabench.formats.notes import band_lines
from vnabench.formats.pairs import FORMATS
from vnabench.formats.spelling import checked_choice
from vnabench.formats.text import FilePath, checked_path, warn_at
from vnabench.formats.touchstone.options import UNITS
from vnabench.formats.touchstone.writer import touchstone_parts
from vnabench.network.core import Network
from vnabench.network.entries import entry_name, ports_of
from vnabench.network.forward import lacks_reverse
from vnabench.network.grid import bands, describe_bands

_TABLE_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_VERSIONS = {"1": 1, "1.0": 1, "2": 2, "2.0": 2}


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
    form = checked_choice(format, FORMATS, "a format") or "RI"
    unit = checked_choice(unit, UNITS, "a unit of frequency in a file") or "Hz"
    number = _VERSIONS.get(checked_choice(version, list(_VERSIONS), "a version to write") or "")
    if kind_by_name(path) == "touchstone" and suffix.startswith((".s", ".ts")):
        answered = _answered(network, path, [True, False] if lacks_reverse(network) else True)
        write_atomically(path, touchstone_parts(answered, path, form, unit, number))
    else:
        write_atomically(path, _other_content(network, path, form, unit, number))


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
    from vnabench.formats.tables.writer import table_parts

    answered = _answered(network, path, _needed_in_a_table(network))
    return table_parts(answered, form, unit, _TABLE_SEPARATORS[suffix])


def _needed_in_a_table(network: Network) -> ArrayLike:
    """Where no frequency has every entry, any one will do, and the others are left empty."""
    finite = np.isfinite(network.s)
    return finite.all(axis=(1, 2)).any() or finite | ~finite.any(axis=(1, 2), keepdims=True)


def _answered(network: Network, path: FilePath, needed: ArrayLike = True) -> Network:
    """Leave out the frequencies that have no answer, since few programs read NaN."""
    finite = np.isfinite(network.s) | np.logical_not(needed)
    if finite.all():
        return network
    kept = np.asarray(finite.all(axis=(1, 2)))
    if not np.isfinite(network.s).any():
        raise FileError(path, "there is nothing to write: every frequency holds NaN")
    if not kept.any():
        gaps = np.argwhere(~finite.all(axis=0))
        names = joined([entry_name(i, j, ports_of(network)) for i, j in gaps])
        raise FileError(path, f"there is nothing to write for {names}; only a .csv can have gaps")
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
