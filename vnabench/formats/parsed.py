"""What every reader finds in a file, and the limits on its size."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from vnabench.errors import FileError
from vnabench.findings import Finding
from vnabench.formats.notes import Notes
from vnabench.formats.text import FilePath
from vnabench.network.arrays import Complex, Indices, Mask, Real
from vnabench.network.core import NoiseParameters

if TYPE_CHECKING:
    from vnabench.formats.traces import Matrix


_LIMITS = {"ports": 1000, "points": 10_000_000, "networks": 10_000, "variables": 16}
_ARRAYS = ("f", "pairs", "lines", "z0", "flagged", "covariance")


@dataclass(frozen=True)
class Overrides:
    """What the caller says about a file. It wins over what the file says."""

    format: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class ParsedNetwork:
    """One network as a file has it: `pairs` (F,N,N,2) at `f` in Hz, each point on a line."""

    f: Real
    pairs: Real
    lines: Indices
    form: str
    z0: Complex  # (F,N)
    kind: str = "s"
    normalized: bool = False
    name: str = ""
    notes: Notes = field(default_factory=Notes)
    noise: NoiseParameters | None = None
    flagged: Mask | None = None
    covariance: Real | None = None
    doubt: Finding | None = None  # due only if this sweep is chosen
    title: str = ""  # what `select` knows it by, besides its name
    aside: bool = False  # read only if it is selected
    has_blanks: bool = False  # an entry that is NaN throughout was not measured

    @classmethod
    def of(cls, matrix: "Matrix", f: Real, lines: Indices, z0: Complex) -> "ParsedNetwork":
        shared = ("kind", "name", "covariance", "doubt", "title", "aside", "has_blanks")
        fields = {name: getattr(matrix, name) for name in shared}
        return cls(f, matrix.pairs, lines, matrix.form, z0, **fields)

    def take(self, points: slice | Indices | Mask) -> "ParsedNetwork":
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        kept: dict[str, Any] = {name: a[points] for name, a in arrays.items() if a is not None}
        return replace(self, **kept)


def check_size(source: FilePath, line: int | None = None, **counts: int) -> None:
    """Refuse more `ports`, `points`, `networks` or swept `variables` than the limits allow."""
    for what, count in counts.items():
        if count > _LIMITS[what]:
            raise FileError(source, f"{count} {what} are beyond the limit of {_LIMITS[what]}", line)


def references(z0: Any, points: int, ports: int) -> Complex:
    return np.broadcast_to(np.asarray(z0, dtype=np.complex128), (points, ports))


def in_hertz(values: Real, factor: float) -> Real:
    """Scale frequencies so that 8.2 GHz and 8200 MHz become the same whole number."""
    with np.errstate(over="ignore"):
        scaled = values * factor
    whole = np.rint(scaled)
    return np.where(whole / factor == values, whole, scaled)


def runs(f: Real, source: FilePath) -> list[slice]:
    """Split points wherever the frequency falls, unless it falls all the way."""
    falls = np.flatnonzero(f[1:] < f[:-1]) + 1
    if not (f[1:] > f[:-1]).any() or not np.isfinite(f).all():
        return [slice(0, len(f))]
    check_size(source, networks=len(falls) + 1)
    return [slice(*ends) for ends in pairwise([0, *falls.tolist(), len(f)])]
