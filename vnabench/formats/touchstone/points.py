"""Grouping rows of numbers into points, and into noise parameters."""

import math

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.numbers import Rows
from vnabench.formats.pairs import to_complex
from vnabench.formats.parsed import in_hertz
from vnabench.formats.text import FilePath
from vnabench.network.arrays import Indices, Real
from vnabench.network.core import NoiseParameters

_NOISE_WIDTH = 5
_TWO_PORT_WIDTH = 9


def ports_in_layout(rows: Rows) -> int | None:
    """Count ports from the layout: a point's first line alone holds an odd count of numbers."""
    starts = rows.offsets[:-1][rows.counts % 2 == 1]
    widths = np.diff(starts, append=rows.offsets[-1])[:3]
    if not starts.size or starts[0] != 0 or (widths[:-1] != widths[0]).any():
        return None
    ports = math.isqrt(int(widths[0]) // 2)
    return ports if ports and widths[0] == 1 + 2 * ports**2 else None


def split_noise(rows: Rows) -> tuple[Rows, Rows]:
    """Find where the noise parameters of a version 1 two-port begin."""
    starts = rows.offsets[:-1]
    short = rows.counts == _NOISE_WIDTH
    candidates = np.flatnonzero(short & (starts % _TWO_PORT_WIDTH == 0) & (starts > 0))
    at = starts[candidates]
    falls = rows.values[at] <= rows.values[at - _TWO_PORT_WIDTH]
    # A point wrapped after five numbers goes on with four, so two rows of five are noise anyway.
    next_count = np.append(rows.counts[1:], 0)[candidates]
    found = candidates[(falls & (next_count != 4)) | (next_count == _NOISE_WIDTH)]
    split = int(found[0]) if found.size else len(rows)
    return rows.part(0, split), rows.part(split, len(rows))


def group_points(rows: Rows, width: int, what: str, source: FilePath) -> tuple[Real, Indices]:
    """Return a table with a point in each row, and the line on which each point starts."""
    total = len(rows.values)
    starts = np.arange(0, total + 1, width)
    found = np.searchsorted(rows.offsets, starts)
    astray = np.flatnonzero(rows.offsets[found] != starts)
    if not astray.size and total % width == 0:
        return rows.values.reshape(-1, width), rows.lines[found[:-1]]
    row = int(found[astray[0] - 1 if astray.size else -1])
    row, count = _first_misfit(rows, width) or (row, int(rows.counts[row]))
    cause = f"{what} needs {width} numbers, but the one that starts here has {count}"
    if rows.offsets[row] + count == total and count < width and row > 0:
        cause += "; the file seems to be cut"
    raise FileError(source, cause, int(rows.lines[row]))


def _first_misfit(rows: Rows, width: int) -> tuple[int, int] | None:
    """Find the first point of a wrong size, taking the layout of the first as the pattern."""
    per_point = int(np.searchsorted(rows.offsets, width))
    if per_point > len(rows) or rows.offsets[per_point] != width:
        wrapped = np.cumprod(rows.counts[1:] % 2 == 0).sum() * (rows.counts[0] % 2)
        return 0, int(rows.offsets[1 + wrapped])
    sizes = np.diff(rows.offsets[:-1:per_point], append=rows.offsets[-1])
    wrong = np.flatnonzero(sizes != width)
    return (int(wrong[0]) * per_point, int(sizes[wrong[0]])) if wrong.size else None


def noise_parameters(rows: Rows, hertz: float, ohms: float, source: FilePath) -> NoiseParameters:
    """Read noise rows, given the size of their units of frequency and resistance."""
    if (wrong := np.flatnonzero(rows.counts != _NOISE_WIDTH)).size:
        cause = f"a row of noise data needs 5 numbers, not {rows.counts[wrong[0]]}"
        raise FileError(source, cause, int(rows.lines[wrong[0]]))
    table = rows.values.reshape(-1, _NOISE_WIDTH)
    f = in_hertz(table[:, 0], hertz)
    sound = (np.abs(table) < 1e30).all(axis=1) & (f >= 0) & np.append(True, f[1:] > f[:-1])
    if not (sound := sound & (table[:, [2, 4]] >= 0).all(axis=1)).all():
        cause = "noise data need rising frequencies, and no negative magnitude or resistance"
        raise FileError(source, cause, int(rows.lines[np.argmin(sound)]))
    return NoiseParameters(f, table[:, 1], to_complex(table[:, 2:4], "MA"), table[:, 4] * ohms)
