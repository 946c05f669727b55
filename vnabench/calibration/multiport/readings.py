"""The readings with their weights, and all of them gathered in one table."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from vnabench.calibration.input_checks import CheckedNoise, carries_noise
from vnabench.calibration.multiport.inputs import Setup
from vnabench.calibration.numerics.stacks import (
    taken,
)
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.uncertainty import REPEATABILITY, STATED, TRACE_NOISE, Array, Uncertain

# The variance, against a typical reading's, from which a reflection counts as not read.
BLIND = 1e8
_BEST = 1e-4
# Errors of these kinds differ from one connection to the next, so they alone set the weights.
_INDEPENDENT = (TRACE_NOISE, REPEATABILITY, STATED)


@dataclass(frozen=True, eq=False)
class Reading:
    """One reading (F,n,n) of the device ports `key`, which are one or two.

    `variance` is each entry's, against a typical reading's. If `tied`, S12 and S21 are one
    number read once, and each is given twice its variance.
    """

    key: tuple[int, ...]
    data: Uncertain
    variance: Real
    flagged: Mask
    tied: bool = False

    @cached_property
    def weight(self) -> Real:
        usable = np.isfinite(self.data.value) & (self.variance < BLIND)
        return np.asfortranarray(np.where(usable, 1 / self.variance, 0))

    def at(self, rows: Array | slice) -> "Reading":
        data = Uncertain(self.data.value[rows])
        return Reading(self.key, data, self.variance[rows], self.flagged[rows], self.tied)

    def with_noise(self, sigma: Real) -> "Reading":
        """Add trace noise unless there is some; `sigma` (F,) is that of a typical reading."""
        if carries_noise(self.data):
            return self
        spread = np.nan_to_num(sigma[:, None, None] * np.sqrt(self.variance), posinf=0)
        return self._with_error(self.data, spread)

    def with_root_of_noise(self) -> "Reading":
        """Where S21 squared is lost in the noise, S21 is as uncertain as the noise's root."""
        if not self.tied or not self.data.known:
            return self
        # A connector is the same at every position of the short, so it hides nothing.
        noise = np.sqrt(_own_variance(self, (TRACE_NOISE, STATED))[:, :1, :1])
        lost = (np.abs(self.data.value) ** 2 <= 3 * noise) & ~np.eye(2, dtype=bool)
        if not lost.any():
            return self
        rest = self.data.mapped(lambda s, gone: np.where(gone, 0, s), lost)
        rest.value = self.data.value
        return self._with_error(rest, np.where(lost, np.sqrt(noise), 0))

    def _with_error(self, data: Uncertain, spread: Real) -> "Reading":
        noisy = data.with_error(TRACE_NOISE, np.nan_to_num(spread))
        if self.tied:
            noisy = noisy.mapped(lambda s: (s + swapped(s)) / 2)
        return replace(self, data=noisy)


class ByFrequency:
    """A dataclass whose fields are all arrays with frequency first."""

    def at(self, rows: Array | slice) -> Self:
        return type(self)(*(taken(array, rows) for array in self._arrays()))

    def put(self, rows: Array | slice, other: Self) -> None:
        for array, new in zip(self._arrays(), other._arrays(), strict=True):
            array[rows] = new

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(part._arrays() for part in parts), strict=True)
        return cls(*(np.asfortranarray(np.concatenate(arrays)) for arrays in columns))

    def among(self, ports: Array) -> Self:
        """Keep only some ports, counted from 0."""
        picks = {1: np.s_[:], 2: np.s_[ports], 3: np.s_[ports[:, None], ports]}
        return type(self)(*(array.T[picks[array.ndim]].T for array in self._arrays()))

    def _arrays(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]  # type: ignore[arg-type]


@dataclass(eq=False)
class Table(ByFrequency):
    """All readings, with repeats of one pair averaged and ports counted from 0.

    `reflection[:, i, j]` was read at port i with the other cable on j, and `transmission[:, i, j]`
    from j to i; their diagonals are zero. `direct` (F,N) was read with all other ports terminated.
    `scatter` is the weighted sum of squares within repeats, and `count` the number of readings.
    """

    reflection: Complex
    transmission: Complex
    direct: Complex
    reflection_variance: Real
    transmission_variance: Real
    direct_weight: Real
    loads: Complex
    unknown: Mask
    scatter: Real
    count: Real
    complete: Mask

    @property
    def blind(self) -> Mask:
        return self.reflection_variance >= BLIND


def swapped(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def plain_sweeps(setup: Setup) -> list[Reading]:
    """Return the readings of a two-port analyser, all entries being equally good."""
    networks = [*setup.pairs.items(), *(((port,), x) for port, x in setup.reflections.items())]
    return [
        Reading(key, net.uncertain, np.broadcast_to(1.0, net.s.shape), net.flagged)
        for key, net in networks
    ]


def weighed(sweeps: Sequence[Reading], noise: CheckedNoise) -> tuple[list[Reading], Real | None]:
    """Add a stated noise, and weigh the readings by their uncertainties if all have one.

    Also returns the variance (F,) of a typical complex reading, or None if it is not known.
    """
    variances = [_own_variance(sweep) for sweep in sweeps]
    if isinstance(noise, np.ndarray):
        for index, sweep in enumerate(sweeps):
            if not carries_noise(sweep.data):
                variances[index] = variances[index] + 2 * noise[:, None, None] ** 2 * sweep.variance
        sweeps = [sweep.with_noise(noise) for sweep in sweeps]
    if not all((variance > 0).any() for variance in variances):
        return list(sweeps), None
    firsts = np.nan_to_num([variance[:, 0, 0] for variance in variances], nan=np.inf)
    typical = np.quantile(firsts, 0.5, axis=0, method="lower")
    typical = np.where(np.isfinite(typical), typical, 0)
    weighted = []
    for sweep, variance in zip(sweeps, variances, strict=True):
        ratio = np.maximum(variance / typical[:, None, None], _BEST)
        ratio = np.where(np.isfinite(ratio), ratio, sweep.variance)
        # However uncertain, a transmission has no other reading to stand in for it.
        most = np.where(np.eye(len(sweep.key)), BLIND, BLIND / 100)
        weighted.append(replace(sweep, variance=np.minimum(ratio, most)))
    return weighted, typical


def gathered(sweeps: Sequence[Reading], loads: Complex, unknown: Mask) -> Table:
    """Gather the readings. `loads` (F,N) is zero where `unknown` (N,) holds."""
    points, ports = loads.shape
    weights, sums = blank(points, ports, float), blank(points, ports, complex)
    count, scatter = np.zeros(points), np.zeros(points)
    for sweep in sweeps:
        weight = sweep.weight
        used = weight > 0
        add(weights, sweep.key, weight)
        add(sums, sweep.key, np.where(used, weight * np.asfortranarray(sweep.data.value), 0))
        count += used.sum(axis=(1, 2))
    for total, weight in zip(sums, weights, strict=True):
        np.divide(total, weight, out=total, where=weight > 0)
    keys = {sweep.key for sweep in sweeps}
    for sweep in sweeps:
        if len(sweep.key) == 2 and sweep.key[::-1] in keys:
            scatter += squared_misfit(sweep, sums)
    itself = np.eye(ports, dtype=bool)
    complete = ((weights[1] > 0) | itself).all(axis=(1, 2)) & np.isfinite(loads).all(axis=1)
    variances = [np.where(itself, 1, 1 / np.maximum(w, 1 / BLIND)) for w in weights[:2]]
    return Table(
        *sums,
        variances[0],
        variances[1],
        weights[2],
        np.asfortranarray(np.where(np.isfinite(loads), loads, 0)),
        np.broadcast_to(unknown, loads.shape),
        scatter,
        count,
        np.asarray(complete),
    )


def blank(
    leading: int | tuple[int, ...], ports: int, kind: DTypeLike
) -> tuple[Array, Array, Array]:
    """Return zeros laid out as a table's reflections, transmissions and direct readings."""
    # Frequency is innermost, so that numpy's loops are long.
    *outer, points = np.atleast_1d(leading)
    matrices = [np.zeros((*outer, ports, ports, points), kind).swapaxes(-1, -3) for _ in range(2)]
    return matrices[0], matrices[1], np.zeros((*outer, ports, points), kind).swapaxes(-1, -2)


def add(layout: Sequence[Any], key: tuple[int, ...], values: Array) -> None:
    """Add one reading's entries (...,n,n) in their places."""
    for part, place, entry in _places(key):
        layout[part][..., *place] += values[..., *entry]


def picked(layout: Sequence[Any], key: tuple[int, ...]) -> Array:
    """Return one reading's entries (F,n,n) from their places."""
    entries = [layout[part][:, *place] for part, place, _ in _places(key)]
    return np.stack(entries, axis=-1).reshape(-1, len(key), len(key))


def squared_misfit(sweep: Reading, layout: Sequence[Array]) -> Real:
    """Return the weighted sum of squares (F,) between a reading and values in table layout."""
    weight = sweep.weight
    squares = weight * np.abs(sweep.data.value - picked(layout, sweep.key)) ** 2
    return np.asarray(np.where(weight > 0, squares, 0).sum(axis=(1, 2)))


def _places(key: tuple[int, ...]) -> list[tuple[int, tuple[int, ...], tuple[int, int]]]:
    if len(key) == 1:
        return [(2, (key[0] - 1,), (0, 0))]
    i, j = key[0] - 1, key[1] - 1
    return [(0, (i, j), (0, 0)), (1, (i, j), (0, 1)), (1, (j, i), (1, 0)), (0, (j, i), (1, 1))]


def _own_variance(sweep: Reading, kinds: Sequence[str] = _INDEPENDENT) -> Real:
    budget = sweep.data.budget
    parts = [budget[kind][..., 0, 0] + budget[kind][..., 1, 1] for kind in kinds if kind in budget]
    variance = sum(parts, np.zeros((1, *sweep.variance.shape[1:])))
    return np.asarray(variance * (2 - np.eye(2)) if sweep.tied else variance)
