"""The `.vbcal` file: an uncompressed zip of a JSON header and of arrays, plain or packed."""

import io
import json
import math
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from vnabench.calibration.error_models import FIXED_MODELS, ONE_PATH, ErrorModel, full_model
from vnabench.calibration.origin import Origin
from vnabench.calibration.packing import pack, unpack
from vnabench.calibration.sensitivities import Held, Moves, from_steps, held, to_steps
from vnabench.errors import FileError, InputError
from vnabench.findings import Finding
from vnabench.formats.atomic import write_atomically
from vnabench.formats.memory import check_memory, refusing_too_large
from vnabench.formats.text import system_cause
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.grid import checked_grid
from vnabench.network.parameters import Waves
from vnabench.network.threads import in_threads
from vnabench.network.uncertainty import TRACE_NOISE, Array, Source, Uncertain, checked_sigma

_FORMAT, _VERSION = "vnabench calibration", 3
_EXTENSION = ".vbcal"
_SWEEP_FILE = re.compile(r"\.(s\d+p|ts|cti|csv)", re.IGNORECASE)
_HEADER, _ERRORS = "header.json", "errors"
# From so many points on, packing is worth two threads.
_LONG = 1000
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
        _put(archive, "flagged", contents.flagged)
        for name in ("f", "z0", "residual", "noise"):
            if (array := getattr(contents, name)) is not None:
                _put_packed(archive, name, _packed(array))
        quantities = {_ERRORS: contents.errors, **contents.solved}
        header = {
            "format": _FORMAT,
            "version": _VERSION,
            "points": contents.f.size,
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
            return _contents(archive, _header(archive, path), path)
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


def _put_packed(archive: zipfile.ZipFile, name: str, packed: bytes) -> None:
    archive.writestr(zipfile.ZipInfo(f"{name}.packed"), packed)


def _packed(array: Array) -> bytes:
    """Pack the bits of an array (F,...), with a row for each real number of a frequency."""
    numbers = np.ascontiguousarray(array, np.result_type(array, float)).reshape(len(array), -1)
    return pack(numbers.view(np.int64).T)


def _put_uncertain(archive: zipfile.ZipFile, name: str, quantity: Uncertain) -> list[list[Any]]:
    (quantity,), values = held([quantity]), quantity.value.astype(np.complex128, copy=False)
    sources = [*quantity.moves().items()] if isinstance(quantity, Held) else []
    packers = {name: partial(_packed, values)}
    for index, (_, moves) in enumerate(sources):
        _put(archive, f"{name}/{index}-moved", moves.moved)
        packers[f"{name}/{index}"] = partial(_packed_moves, moves)
    each = in_threads if len(values) > _LONG else map
    for member, packed in zip(packers, each(lambda x: x(), [*packers.values()]), strict=True):
        _put_packed(archive, member, packed)
    return [[source.kind, source.key, moves.circular] for source, moves in sources]


def _packed_moves(moves: Moves) -> bytes:
    return pack(np.concatenate(to_steps(moves.changes)))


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
    _require(header["version"] in (2, _VERSION))
    return header


def _from_version_1(sentence: str) -> Finding:
    """Version 1 has bare sentences. Runs act on two of them, which therefore get their codes."""
    if sentence == "This calibration was made on a simulated bench.":
        return Finding("simulated-calibration", sentence)
    if re.match(r"Verification with .* failed: ", sentence, re.DOTALL):
        return Finding("verification-failed", sentence)
    return Finding("other", sentence)


def _contents(
    archive: zipfile.ZipFile, header: dict[str, Any], path: str | PathLike[str]
) -> Contents:
    members = _Members(archive, path, packed=header["version"] > 2)
    points = (header["points"],) if members.packed else None
    model, f = _model(header), checked_grid(members.array("f", np.float64, points))
    z0 = members.array("z0", np.complex128, (f.size, model.ports))
    # A network checks the references and the kind of wave.
    Network(f, np.broadcast_to(0j, (*z0.shape, model.ports)), z0, waves=header["waves"])
    solved = _SOLVED.get(header["method"], {})
    _require((header["method"] == "one-path") == (model is ONE_PATH))
    noise = members.array("noise", np.float64, f.shape) if header["noise"] else None
    quantities = {
        name: members.uncertain(name, (f.size, *shape), header["sources"][name])
        for name, shape in {_ERRORS: (len(model.terms),), **solved}.items()
    }
    return Contents(
        method=str(header["method"]),
        f=f,
        z0=z0,
        waves=header["waves"],
        residual=members.array("residual", np.float64, f.shape),
        flagged=members.array("flagged", np.bool_, f.shape),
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


@dataclass
class _Members:
    """The arrays of an archive, each checked for its type and shape."""

    archive: zipfile.ZipFile
    path: str | PathLike[str]
    #: From version 3 on.
    packed: bool

    def array(self, name: str, dtype: type, shape: tuple[int, ...] | None) -> Array:
        if shape is not None and self.packed and f"{name}.npy" not in self.archive.NameToInfo:
            reals = math.prod(shape[1:]) * np.dtype(dtype).itemsize // 8
            return (
                np.ascontiguousarray(self._rows(name, reals, shape[0]).T).view(dtype).reshape(shape)
            )
        content = io.BytesIO(self.archive.read(f"{name}.npy"))
        array = np.lib.format.read_array(content, allow_pickle=False)
        _require(shape in (None, array.shape))
        return array.astype(dtype, casting="equiv", copy=False)

    def uncertain(self, name: str, shape: tuple[int, ...], sources: list[list[Any]]) -> Uncertain:
        value, found = self.array(name, np.complex128, shape), {}
        for index, (kind, key, *rest) in enumerate(sources):
            moved = self.array(f"{name}/{index}-moved", np.bool_, None)
            _require(moved.shape[1:] == (value[0].size,) and len(moved) > 0)
            _require([*map(type, rest)] == [bool] * self.packed)
            moves = self._moves(f"{name}/{index}", moved, shape[0], circular=any(rest))
            found[Source(str(kind), str(key))] = moves
        return Held(value, lambda: found) if found else Uncertain(value)

    def _moves(self, name: str, moved: Mask, points: int, *, circular: bool) -> Moves:
        count = int(moved.sum())
        if not self.packed:
            changes = self.array(name, np.complex128, (count, points))
            return Moves(moved, from_steps(*to_steps(changes)), circular)
        steps = self._rows(name, 2 * count, points)
        return Moves(moved, from_steps(steps[:count], steps[count:]), circular)

    def _rows(self, name: str, count: int, points: int) -> Array:
        _require(type(points) is int and points > 0)
        # The bytes, the numbers and what is made of them are in memory at once.
        check_memory(self.path, 32 * count * points)
        return unpack(self.archive.read(f"{name}.packed"), count, points)


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError("the parts of the file do not agree")
