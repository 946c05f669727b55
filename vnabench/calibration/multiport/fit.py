"""The maximum-likelihood fit: the least change of the readings that makes them one device's."""

from dataclasses import dataclass

import numpy as np

from vnabench.calibration.multiport.equations import Conditions, Estimate
from vnabench.calibration.multiport.first_guess import first_estimate
from vnabench.calibration.multiport.readings import ByFrequency, Table, blank
from vnabench.calibration.numerics.least_squares import power
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.slices import cut
from vnabench.network.threads import THREADS, in_threads

# Entries of a working array: small enough for the cache, and for any number of frequencies.
_BLOCK = 60_000
_MOST_STEPS = 50
_LONGEST_STEP = 0.3
# The fit ends when a step's weighted square is this share of the residuals', or mere rounding.
_SETTLED, _ROUNDING = 1e-5, 1e-22


@dataclass(eq=False)
class Misfit(ByFrequency):
    """The weighted sum of squares (F,), and the number of complex readings to spare."""

    squares: Real
    freedom: Real
    converged: Mask

    @property
    def residual(self) -> Real:
        """The scatter of a typical reading; zero where there is none to spare."""
        return np.sqrt(np.where(self.freedom > 0.5, self.squares / np.maximum(self.freedom, 1), 0))


def blocks(table: Table) -> list[slice]:
    points, ports = table.loads.shape
    count = -(-points * ports**2 // _BLOCK)
    # Of equal size, and as many for each thread.
    return cut(points, -(-points // (count if count == 1 else count + -count % THREADS)))


def adjusted(table: Table, guess: Complex | None = None) -> tuple[Estimate, Misfit]:
    """Fit every frequency on its own. A first `guess` of the loads is filled in where NaN."""
    start = np.full_like(table.loads, np.nan) if guess is None else guess
    points, ports = table.loads.shape
    estimate = Estimate(*blank(points, ports, complex), np.zeros_like(table.loads))
    misfit = Misfit(np.zeros(points), np.zeros(points), np.zeros(points, bool))

    def fit(block: slice) -> None:
        part = table.at(block)
        estimate.put(block, first_estimate(part, start[block]))
        _iterate(part, estimate.at(block), misfit.at(block))

    list(in_threads(fit, blocks(table)))
    return estimate, misfit


def _iterate(table: Table, estimate: Estimate, misfit: Misfit) -> None:
    active = np.flatnonzero(table.complete)
    for step in range(_MOST_STEPS):
        if not active.size:
            return
        rows = slice(None) if active.size == len(table.complete) else active
        stepped, its_misfit = _step(table.at(rows), estimate.at(rows), first=not step)
        estimate.put(rows, stepped)
        misfit.put(rows, its_misfit)
        active = active[~its_misfit.converged & np.isfinite(its_misfit.squares)]


def _step(table: Table, old: Estimate, *, first: bool) -> tuple[Estimate, Misfit]:
    """Take one Gauss-Newton step."""
    ports = old.loads.shape[-1]
    conditions = Conditions(table, old)
    blind = table.blind if table.blind.any() else None
    reflection = (
        table.reflection if blind is None else np.where(blind, old.reflection, table.reflection)
    )
    misclosure = conditions.misclosure()
    if not first:  # which starts from the readings themselves
        misclosure += conditions.moved_by_readings(
            reflection - old.reflection, table.transmission - old.transmission
        )
    weighted, direct_misfit = conditions.weighted(misclosure), old.terminated - table.direct
    squares = (misclosure.conj() * weighted).real.sum(axis=(1, 2)) + table.scatter
    squares += (table.direct_weight * power(direct_misfit)).sum(axis=1)
    spare = table.count - ports**2 - table.unknown.sum(axis=1)
    variance = np.abs(squares) / np.maximum(spare, 1)
    gradient = conditions.gradient(weighted, direct_misfit)
    gradient[:, ports:] += variance[:, None] * old.loads
    step, undetermined = conditions.step(gradient, variance)
    step *= _LONGEST_STEP / np.abs(step[:, ports:]).max(1, initial=_LONGEST_STEP, keepdims=True)
    by_step = conditions.moved_by_step(step)
    on_r, on_t = conditions.corrections(conditions.weighted(misclosure + by_step))
    new = Estimate(
        reflection + on_r,
        table.transmission + on_t,
        old.terminated + step[:, :ports],
        old.loads + step[:, ports:],
    )
    squares = _size(table, on_r, on_t, new.terminated - table.direct)
    changes = (
        (on_r, on_t)
        if first
        else (new.reflection - old.reflection, new.transmission - old.transmission)
    )
    moved = power(by_step).sum(axis=(1, 2))
    moved += _size(table, *changes, step[:, :ports])
    squares += table.scatter
    if blind is not None:
        moved += power(np.where(blind, changes[0], 0)).sum(axis=(1, 2))
    return new, Misfit(squares, spare + undetermined, moved <= _SETTLED * squares + _ROUNDING)


def _size(table: Table, reflection: Complex, transmission: Complex, direct: Complex) -> Real:
    """Return the weighted sum of squares of some changes in the readings."""
    squares = power(reflection) / table.reflection_variance
    squares += power(transmission) / table.transmission_variance
    return np.asarray(squares.sum(axis=(1, 2)) + (table.direct_weight * power(direct)).sum(axis=1))
