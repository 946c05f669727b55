"""How a sweep is cut into segments that an instrument can take."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal

import numpy as np

from vnabench.drivers.analyzers.settings import SweepSettings, spaced
from vnabench.errors import InputError
from vnabench.network.arrays import Real

Spacing = Literal["linear", "log", "table", "own"]
# Of a frequency: steps that differ by less are equal but for rounding.
_EVEN = 1e-14


@dataclass(frozen=True)
class Segment:
    """One sweep as the instrument takes it; `keep` picks the points that are wanted of it.

    The spacing "own" is the sweep that the instrument was found with, of whatever type.
    """

    start: float
    stop: float
    points: int
    if_bandwidth: float | None
    power: float | None
    averages: int
    keep: slice | list[int] = field(hash=False)
    spacing: Spacing = "linear"
    #: Start, stop and points of each line of a segment table.
    table: tuple[tuple[float, float, int], ...] = ()

    @property
    def frequencies(self) -> Real:
        rows = self.table or [(self.start, self.stop, self.points)]
        return np.concatenate([spaced(*row, self.spacing) for row in rows])


def split(
    settings: SweepSettings,
    counts: Sequence[int],
    most_averages: int,
    sweeps_log: Callable[[SweepSettings], bool] = lambda _: False,
    table_rows: int = 0,
) -> list[Segment]:
    """Cover a sweep with segments whose sizes are among `counts`, which rise.

    What the instrument has no sweep type for is joined from linear pieces.
    """
    segments: list[Segment] = []
    for part in settings.parts:
        whole = _like(part, part.frequencies, most_averages)
        if part.spacing == "log" and part.points > 2 and sweeps_log(part):
            segments += _sized(replace(whole, spacing="log"), part.frequencies, counts)
        elif part.listed or part.spacing == "log":
            segments += [x for f in _even_runs(part.frequencies) for x in _sized(whole, f, counts)]
        else:
            segments += _sized(whole, part.frequencies, counts)
    uneven = settings.listed or settings.segments
    return list(_tabled(segments, table_rows, counts[-1])) if uneven and table_rows else segments


def picked(
    settings: SweepSettings, own: Real, tolerance: float, most_averages: int
) -> list[Segment] | None:
    """Take a sweep's points out of the instrument's `own` axis; None if that lacks any."""
    rising, places = np.unique(own, return_index=True)
    segments = []
    for _, group in groupby(settings.parts, lambda x: (x.if_bandwidth, x.power)):
        parts = list(group)
        f = np.concatenate([part.frequencies for part in parts])
        nearest = np.searchsorted((rising[1:] + rising[:-1]) / 2, f)
        if (np.abs(rising[nearest] - f) > tolerance).any():
            return None
        whole = _like(parts[0], rising, most_averages)
        keep = places[nearest].tolist()
        segments.append(replace(whole, points=own.size, keep=keep, spacing="own"))
    return segments


def _like(part: SweepSettings, f: Real, most_averages: int) -> Segment:
    """Its averaging count divides the one asked for, so that equal repeats make up the rest."""
    wanted = part.averages
    averages = next(n for n in range(min(wanted, most_averages), 0, -1) if wanted % n == 0)
    band = float(f[0]), float(f[-1])
    return Segment(*band, f.size, part.if_bandwidth, part.power, averages, slice(None))


def _sized(like: Segment, f: Real, counts: Sequence[int]) -> list[Segment]:
    def segment(first: int, last: int, points: int, keep: slice) -> Segment:
        return replace(like, start=float(f[first]), stop=float(f[last]), points=points, keep=keep)

    if f.size < counts[0]:
        return [segment(0, -1, *_finer(f.size, counts))]
    segments, done = [], 0
    while done < f.size:
        points = counts[max(bisect_right(counts, f.size - done) - 1, 0)]
        first = min(done, f.size - points)  # a remainder too short to sweep reaches back
        segments.append(segment(first, first + points - 1, points, slice(done - first, None)))
        done = first + points
    return segments


def _finer(points: int, counts: Sequence[int]) -> tuple[int, slice]:
    """Return the size of a sweep that holds one of too few points, and where they lie in it."""
    if points == 1:
        return counts[0], slice(1)
    for count in counts:
        if (count - 1) % (points - 1) == 0:
            return count, slice(None, None, (count - 1) // (points - 1))
    raise InputError(f"this analyser cannot sweep {points} points; ask for {counts[0]} or more")


def _even_runs(f: Real) -> Iterator[Real]:
    """Cut a list into evenly spaced runs. Any two points are one."""
    bends = np.flatnonzero(np.abs(np.diff(f, 2)) > _EVEN * f[2:]) + 1
    ends, first = np.append(bends, f.size - 1), 0
    while first < f.size:
        last = int(ends[min(int(np.searchsorted(ends, first, "right")), ends.size - 1)])
        yield f[first : last + 1]
        first = last + 1


def _tabled(segments: Sequence[Segment], most_rows: int, most_points: int) -> Iterator[Segment]:
    """Put linear neighbours of one bandwidth and power into segment tables."""
    for key, group in groupby(segments, lambda x: (x.spacing, x.if_bandwidth, x.power)):
        tables: list[list[Segment]] = [[]]
        for segment in group:
            points = segment.points + sum(x.points for x in tables[-1])
            full = key[0] != "linear" or len(tables[-1]) == most_rows or points > most_points
            if full and tables[-1]:
                tables.append([])
            tables[-1].append(segment)
        yield from (rows[0] if len(rows) == 1 else _table(rows) for rows in tables)


def _table(rows: Sequence[Segment]) -> Segment:
    kept = [row.frequencies[row.keep] for row in rows]
    return replace(
        rows[0],
        start=float(kept[0][0]),
        stop=float(kept[-1][-1]),
        points=sum(f.size for f in kept),
        keep=slice(None),
        spacing="table",
        table=tuple((float(f[0]), float(f[-1]), f.size) for f in kept),
    )
