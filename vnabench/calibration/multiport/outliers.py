"""Slips at the bench: the connection that is the odd one out, and a sweep given twice."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vnabench.calibration.multiport.equations import Estimate
from vnabench.calibration.multiport.fit import Misfit, adjusted
from vnabench.calibration.multiport.inputs import Pair, listed
from vnabench.calibration.multiport.readings import (
    Reading,
    Table,
    gathered,
    squared_misfit,
)
from vnabench.calibration.noise import excess, looks_noisy
from vnabench.calibration.numerics.sampling import thinned
from vnabench.errors import InputError
from vnabench.network.arrays import Mask, Real

_SAMPLES, _CANDIDATES = 24, 6
# Residuals below this are the rounding of a file's digits.
_ROUNDING = 1e-5
# The odd connection's variance must be this many times the rest's, and surely so.
_ODD, _SURE = 8.0, 4.5
_SET_ASIDE = 1e5


def odd_connections(
    sweeps: Sequence[Reading],
    table: Table,
    estimate: Estimate,
    misfit: Misfit,
    trusted: Mask,
    harmless: Real,
) -> list[Pair]:
    """Return the connections without which the rest agree: one, or several that do so alike.

    A connection whose variance is about `harmless` (F,) is sound, however good the others are.
    """
    usable = trusted & np.isfinite(misfit.squares) & (misfit.residual > _ROUNDING)
    if not (rows := thinned(np.flatnonzero(usable), _SAMPLES)).size:
        return []
    sampled, fitted = [sweep.at(rows) for sweep in sweeps], estimate.at(rows)
    layout = fitted.reflection, fitted.transmission
    pairs = [sweep for sweep in sampled if len(sweep.key) == 2]
    pairs.sort(key=lambda sweep: -squared_misfit(sweep, layout).sum())
    keys = {sweep.key for sweep in pairs}
    squares, freedom = misfit.squares[rows].sum(), misfit.freedom[rows].sum()
    tables, trials = [], []
    for odd in pairs[:_CANDIDATES]:
        aside = replace(odd, variance=np.maximum(odd.variance, _SET_ASIDE))
        others = [aside if sweep is odd else sweep for sweep in sampled]
        tables.append(gathered(others, table.loads[rows], table.unknown[0]))
    rests = adjusted(Table.joined(tables))[1].squares.reshape(len(tables), -1).sum(axis=1)
    for odd, rest in zip(pairs, rests, strict=False):
        own_freedom = rows.size * (4 if odd.key[::-1] in keys else 2)
        if np.isfinite(rest) and freedom - own_freedom > rows.size / 2:
            trials.append((rest, own_freedom, (odd.key[0], odd.key[1])))
    if not trials:
        return []
    rest, own_freedom, _ = min(trials)
    rest = max(rest, squares / _SET_ASIDE)
    variance = rest / (freedom - own_freedom)
    own = (squares - rest) / own_freedom
    if own < 2 * np.mean(harmless[rows]):
        return []
    ratio = own / variance
    if not (ratio > _ODD and excess(ratio, 2 * own_freedom, 2 * (freedom - own_freedom)) > _SURE):
        return []
    return [key for other, _, key in sorted(trials) if other < rest + _ODD * rows.size * variance]


def refuse_copies(sweeps: Sequence[Reading], odd: Sequence[Pair]) -> None:
    """Refuse identical sweeps, unless the symmetry of an ideal device can explain them.

    It cannot if they share their noise, or if one of them is at odds with the other readings.
    """
    alike = defaultdict(list)
    for sweep in sweeps:
        if len(sweep.key) == 2:
            alike[hash(sweep.data.value.tobytes())].append(sweep)
    for copies in alike.values():
        keys = [sweep.key for sweep in copies]
        contradicted = any(key in odd for key in keys)
        if len(keys) > 1 and (contradicted or looks_noisy(copies[0].data.value)):
            raise InputError(
                f"{listed('pair', keys)} were given the same sweep; measure each connection"
            )
