"""What the readings determine, and how well: the S matrix and loads, with NaN for the rest."""

from dataclasses import dataclass

import numpy as np

from vnabench.calibration.multiport.equations import (
    Conditions,
    Device,
    Estimate,
)
from vnabench.calibration.multiport.fit import blocks
from vnabench.calibration.multiport.readings import ByFrequency, Table
from vnabench.calibration.multiport.slopes import Slopes
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.numerics.stacks import (
    diagonal,
    product,
)
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.threads import in_threads

# A result that magnifies the readings' errors more than this is flagged.
POOR_GAIN = 30.0
# Standard uncertainties beyond which a value says nothing.
_USELESS_LOAD, _USELESS_ENTRY = 0.1, 0.25
# No reading is taken to be better than this, so that rounding is never mistaken for knowledge.
_LEAST_NOISE = 1e-7
_NEAR_RESONANCE = 0.3


@dataclass(eq=False)
class Solution(ByFrequency):
    """`s` (F,N,N) and `loads` (F,N), and the factors by which errors grow on the way to them.

    `resonance_gain` (F,) is that of the correction itself, and `solving_gain` (F,) that of the
    worst entry of S through the unknowns. `ambiguous` marks two solutions that fit alike.
    """

    s: Complex
    loads: Complex
    resonance_gain: Real
    solving_gain: Real
    load_gain: Real
    ambiguous: Mask
    unseen: Mask


def solved(table: Table, estimate: Estimate, variance: Real) -> Solution:
    """Compute S, given the `variance` (F,) of a typical reading."""
    points, ports = table.loads.shape
    solution = Solution(
        np.empty((points, ports, ports), complex),
        np.empty((points, ports), complex),
        np.empty(points),
        np.empty(points),
        np.empty((points, ports)),
        np.empty(points, bool),
        np.empty((points, ports), bool),
    )

    def solve(block: slice) -> None:
        solution.put(block, _solved_block(table.at(block), estimate.at(block), variance[block]))

    list(in_threads(solve, blocks(table)))
    return solution


def _solved_block(table: Table, estimate: Estimate, variance: Real) -> Solution:
    device, ports = Device(estimate), table.loads.shape[-1]
    sigma = np.maximum(np.sqrt(variance), _LEAST_NOISE)
    resonance = np.nan_to_num(device.noise_gain().max(axis=(1, 2)), nan=np.inf, posinf=np.inf)
    load_gain, entry_gain = np.zeros_like(table.loads, float), np.ones_like(device.s, float)
    if table.unknown.any():
        load_gain, entry_gain = _solving_gains(table, estimate, variance, device.s, resonance)
    # A fit that makes an undetermined load resonate is one of many that are far apart.
    resonant = np.abs(1 - estimate.loads * estimate.terminated) < _NEAR_RESONANCE
    one_short = ports == 3 and table.unknown.all() and not table.direct_weight.any()
    ambiguous = _ambiguous(table, estimate, sigma)
    ambiguous |= (resonant & (np.isinf(load_gain) | one_short)).any(axis=1)
    unseen = (table.blind.sum(axis=2) == ports - 1) & (table.direct_weight == 0)
    void = _useless(resonance, sigma) | ambiguous | ~table.complete
    lost = np.isinf(entry_gain) | void[:, None, None]
    diagonal(lost)[:] |= unseen
    load_gain[table.unknown & np.reshape(lost.all(axis=(1, 2)), (-1, 1))] = np.inf
    return Solution(
        np.where(lost, np.nan, device.s),
        np.where(np.isinf(load_gain), np.nan, estimate.loads),
        resonance,
        entry_gain.max(axis=(1, 2)),
        load_gain,
        ambiguous,
        unseen,
    )


def _solving_gains(
    table: Table, estimate: Estimate, variance: Real, s: Complex, resonance: Real
) -> tuple[Real, Real]:
    """Return the noise gain of each load and each entry of S; infinite where undetermined."""
    ports = s.shape[-1]
    covariance, damping = Conditions(table, estimate).covariance(variance)
    load_gain = np.sqrt(np.abs(diagonal(covariance)[:, ports:]))
    # How far the unknowns would follow if the loads were assumed to lie elsewhere.
    leeway = damping[:, None, None] * covariance[:, :, ports:]
    assumed = np.sqrt(power(leeway[:, ports:]).sum(axis=-1))
    spread = np.sqrt(damping)[:, None] * load_gain
    open_loads = ~(spread < _USELESS_LOAD) | (assumed > np.maximum(spread / 2, 1e-6))
    # An error dg of the loads moves S by about S dg S; the exact figure is dear for many ports.
    entry_gain = np.sqrt(product(power(s * load_gain[:, None, :]), power(s)))
    rows = open_loads.any(axis=1) | ~(entry_gain.max(axis=(1, 2)) * resonance < POOR_GAIN / 3)
    if rows.any():
        gain, assumed = _reach(table.at(rows), estimate.at(rows), covariance[rows], leeway[rows])
        noise = np.sqrt(damping[rows])[:, None, None]
        lost = _useless(gain, noise) | (assumed > noise * np.maximum(3, gain / 2))
        entry_gain[rows] = np.where(lost, np.inf, gain)
    return np.where(open_loads, np.inf, load_gain), entry_gain


def _useless(gain: Real, sigma: Real) -> Mask:
    return ~((gain <= POOR_GAIN) | (gain * sigma < _USELESS_ENTRY))


def _reach(
    table: Table, estimate: Estimate, covariance: Complex, leeway: Complex
) -> tuple[Real, Real]:
    """Return each entry's noise gain through the unknowns, and its share of their leeway."""
    device = Device(estimate)
    slope = Slopes.of(Conditions(table, estimate)).responses(device).swapaxes(1, 2)
    gain = np.abs((slope @ covariance * slope.conj()).sum(axis=-1))
    assumed = power(slope @ leeway).sum(axis=-1)
    return np.sqrt(gain).reshape(device.s.shape), np.sqrt(assumed).reshape(device.s.shape)


def _ambiguous(table: Table, estimate: Estimate, sigma: Real) -> Mask:
    """Loads of 1/r fit the pairs as well as the true ones; loss or a known load rules them out."""
    # Near a resonance the two solutions merge, and errors grow to the root of the noise.
    rival_passive = np.abs(estimate.terminated).mean(axis=1) > 1 - 3 * np.sqrt(sigma)
    reflective = np.abs(estimate.loads).mean(axis=1) > 0.5
    apart = np.abs(1 - estimate.loads * estimate.terminated) > 10 * sigma[:, None]
    told = (apart & (~table.unknown | (table.direct_weight > 0))).any(axis=1)
    return np.asarray(table.unknown.any(axis=1) & rival_passive & reflective & ~told)
