"""The `.vbcal` file: an uncompressed zip of a JSON header and numpy arrays."""

import io
import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from vnabench.calibration.error_models import FIXED_MODELS, ONE_PATH, ErrorModel, full_model
from vnabench.calibration.origin import Origin
from vnabench.errors import FileError, InputError
from vnabench.findings import Finding
from vnabench.formats.atomic import write_atomically
from vnabench.formats.memory import check_memory, refusing_too_large
from vnabench.formats.text import system_cause
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.grid import checked_grid
from vnabench.network.parameters import Waves
from vnabench.network.uncertainty import TRACE_NOISE, Array, Source, Uncertain, checked_sigma

_FORMAT, _VERSION = "vnabench calibration", 2
_EXTENSION = ".vbcal"
_SWEEP_FILE = re.compile(r"\.(s\d+p|ts|cti|csv)", re.IGNORECASE)
_HEADER, _ERRORS = "header.json", "errors"
# The shape at one frequency of what a method solves besides the error terms.
_SOLVED: dict[str, dict[str, tuple[int, ...]]] = {
    "unknown-thru": {"thru": (2, 2)},
    "sliding-short": {"short": (), "departure": (), "gamma": ()},
    "trl": {"gamma": (), "reflect": ()},
    "multiline-trl": {"gamma": (), "reflect": ()},
}
# What zipfile, json and numpy raise on bytes that are not what they should be.
_DAMAGE = (
    *(zipfile.BadZipFile, EOFError, OSError, RuntimeError, MemoryError, OverflowError),
    *(LookupError, TypeError, ValueError, SyntaxError, AttributeError),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents:
    """All that a file holds."""

    method: str
    f: Real
    z0: Complex
    waves: Waves
    residual: Real
    flagged: Mask
    noise: Real | None
    findings: tuple[Finding, ...]
    origin: Origin | None
    facts: Mapping[str, str]
    model: ErrorModel
    errors: Uncertain
    solved: Mapping[str, Uncertain]


def write(path: str | PathLike[str], contents: Contents) -> None:
    """Write a calibration in one step."""
    if _SWEEP_FILE.fullmatch(_checked_path(path).suffix):
        raise FileError(path, f"this is the name of a sweep; a calibration's ends in {_EXTENSION}")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in ("f", "z0", "residual", "flagged", "noise"):
            if (array := getattr(contents, name)) is not None:
                _put(archive, name, array)
        quantities = {_ERRORS: contents.errors, **contents.solved}
        header = {
            "format": _FORMAT,
            "version": _VERSION,
            "method": contents.method,
            "model": contents.model.name,
            "ports": contents.model.ports,
            "terms": contents.model.terms,
            "waves": contents.waves,
            "findings": [finding.to_json() for finding in contents.findings],
            "origin": contents.origin and contents.origin.to_json(),
            "facts": dict(contents.facts),
            "noise": contents.noise is not None,
            "sources": {name: _put_uncertain(archive, name, x) for name, x in quantities.items()},
        }
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
    write_atomically(path, buffer.getvalue())


def read(path: str | PathLike[str]) -> Contents:
    """Read a file of any released version."""
    file = _checked_path(path)
    try:
        # The archive, a member and its array are in memory at once.
        check_memory(path, 3 * file.stat().st_size)
        with refusing_too_large(path):
            content = file.read_bytes()
    except FileError:
        raise
    except (OSError, ValueError) as error:
        raise FileError(path, f"cannot be read: {system_cause(error)}") from error
    if not content.startswith(b"PK"):
        raise FileError(path, f"is not a saved calibration ({_EXTENSION})")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _contents(archive, _header(archive, path))
    except FileError:
        raise
    except _DAMAGE as error:
        raise FileError(path, "is damaged or cut short; use a copy, or calibrate again") from error


def read_version(path: str | PathLike[str]) -> int:
    """Return the format version of a file that `read` has accepted."""
    with zipfile.ZipFile(path) as archive:
        return int(_header(archive, path)["version"])


def _checked_path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"a calibration file is given by its path, not a {type(path).__name__}")
    return Path(path)


def _put(archive: zipfile.ZipFile, name: str, array: Array) -> None:
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
    archive.writestr(zipfile.ZipInfo(f"{name}.npy"), buffer.getvalue())


def _put_uncertain(archive: zipfile.ZipFile, name: str, quantity: Uncertain) -> list[list[str]]:
    """Most sources move only a few of the terms, so rows of zeros are left out."""
    _put(archive, name, quantity.value)
    answered = np.isfinite(quantity.value).reshape(len(quantity.value), -1).T
    sources = []
    for index, (source, term) in enumerate(quantity.stream()):
        rows = term.reshape(len(term), len(quantity.value), -1).transpose(0, 2, 1)
        moved = ((rows != 0) & answered).any(axis=2)
        _put(archive, f"{name}/{index}-moved", moved)
        _put(archive, f"{name}/{index}", rows[moved].astype(np.complex128))
        sources.append([source.kind, source.key])
    return sources


def _header(archive: zipfile.ZipFile, path: str | PathLike[str]) -> dict[str, Any]:
    if _HEADER not in archive.namelist():
        raise FileError(path, f"is not a saved calibration ({_EXTENSION}), or is damaged")
    # Stored members cannot unpack to more than the size of the file.
    if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
        raise FileError(path, "is damaged, or was packed again with compression")
    header = dict(json.loads(archive.read(_HEADER)))
    if header.get("format") != _FORMAT:
        raise FileError(path, f"is not a saved calibration ({_EXTENSION})")
    if header["version"] > _VERSION:
        raise FileError(
            path,
            f"has format version {header['version']}, and this vnabench reads up to {_VERSION}; "
            "upgrade vnabench",
        )
    if header["version"] == 1:
        return header | {
            "findings": [_from_version_1(str(x)).to_json() for x in header["warnings"]]
        }
    _require(header["version"] == _VERSION)
    return header


def _from_version_1(sentence: str) -> Finding:
    """Version 1 has bare sentences. Runs act on two of them, which therefore get their codes."""
    if sentence == "This calibration was made on a simulated bench.":
        return Finding("simulated-calibration", sentence)
    if re.match(r"Verification with .* failed: ", sentence, re.DOTALL):
        return Finding("verification-failed", sentence)
    return Finding("other", sentence)


def _contents(archive: zipfile.ZipFile, header: dict[str, Any]) -> Contents:
    model, f = _model(header), checked_grid(_get(archive, "f", np.float64, None))
    z0 = _get(archive, "z0", np.complex128, (f.size, model.ports))
    # A network checks the references and the kind of wave.
    Network(f, np.broadcast_to(0j, (*z0.shape, model.ports)), z0, waves=header["waves"])
    solved = _SOLVED.get(header["method"], {})
    _require((header["method"] == "one-path") == (model is ONE_PATH))
    noise = _get(archive, "noise", np.float64, f.shape) if header["noise"] else None
    quantities = {
        name: _get_uncertain(archive, name, (f.size, *shape), header["sources"][name])
        for name, shape in {_ERRORS: (len(model.terms),), **solved}.items()
    }
    return Contents(
        method=str(header["method"]),
        f=f,
        z0=z0,
        waves=header["waves"],
        residual=_get(archive, "residual", np.float64, f.shape),
        flagged=_get(archive, "flagged", np.bool_, f.shape),
        findings=tuple(map(Finding.from_json, header["findings"])),
        origin=Origin.from_json(header["origin"]) if header.get("origin") else None,
        noise=None if noise is None else checked_sigma(noise, TRACE_NOISE),
        facts={str(label): str(text) for label, text in header.get("facts", {}).items()},
        model=model,
        errors=quantities.pop(_ERRORS),
        solved=quantities,
    )


def _model(header: dict[str, Any]) -> ErrorModel:
    model = {model.name: model for model in FIXED_MODELS}.get(header["model"])
    if model is None:
        _require(header["ports"] > 2 and len(header["terms"]) == 3 * header["ports"] ** 2)
        model = full_model(header["ports"])
    _require((model.name, list(model.terms)) == (header["model"], header["terms"]))
    return model


def _get(archive: zipfile.ZipFile, name: str, dtype: type, shape: tuple[int, ...] | None) -> Array:
    array = np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
    _require(shape in (None, array.shape))
    return array.astype(dtype, casting="equiv", copy=False)


def _get_uncertain(
    archive: zipfile.ZipFile, name: str, shape: tuple[int, ...], sources: list[list[str]]
) -> Uncertain:
    value = _get(archive, name, np.complex128, shape)
    points, width = shape[0], value[0].size
    packed = {}
    for index, (kind, key) in enumerate(sources):
        moved = _get(archive, f"{name}/{index}-moved", np.bool_, None)
        _require(moved.shape[1:] == (width,) and len(moved) > 0)
        rows = _get(archive, f"{name}/{index}", np.complex128, (int(moved.sum()), points))
        packed[Source(str(kind), str(key))] = moved, rows

    def stream() -> Iterator[tuple[Source, Array]]:
        for source, (moved, rows) in packed.items():
            term = np.zeros((len(moved), points, width), complex)
            term.transpose(0, 2, 1)[moved] = rows
            term = term.reshape(len(moved), *shape)
            term[:, np.isnan(value)] = value[np.isnan(value)]
            yield source, term

    return Uncertain(value, stream if packed else None)


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError("the parts of the file do not agree")
