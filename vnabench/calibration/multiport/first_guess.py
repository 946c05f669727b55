"""A first estimate of the loads that needs no guess, however far they are from matched.

The load g and the inverse of the terminated reflection r at a port are the two roots of a
quadratic, h x^2 - 2 u x + e. Scaled so that u^2 - h e is the same at all ports, the coefficients
obey equations that are linear, with D the determinant of a pair's reading:

    u_i - R_ij e_i = u_j - R_ji e_j             h_i = R_ij (u_i + u_j) - D e_j
"""

import numpy as np

from vnabench.calibration.multiport.equations import Estimate
from vnabench.calibration.multiport.readings import Table, swapped
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.numerics.stacks import (
    definite_solution,
    diagonal,
)
from vnabench.network.arrays import Complex, Real

_RIDGE = 1e-13
_LARGEST_LOAD = 1.2


def first_estimate(table: Table, guess: Complex) -> Estimate:
    """Start from the algebraic loads, or from matched ones where those fit no worse.

    The former are put into `guess` (F,N), at the frequencies where that holds NaN.
    """
    matched, misfit = _with_loads(table, table.loads)
    if table.unknown.any():
        if (wanted := np.isnan(guess[:, 0])).any():
            rows = slice(None) if wanted.all() else wanted
            guess[rows] = _algebraic_loads(table.at(rows))
        algebraic, its_misfit = _with_loads(table, guess)
        better = its_misfit < misfit / 2
        if better.all():
            return algebraic
        matched.put(better, algebraic.at(better))
    return matched


def _with_loads(table: Table, loads: Complex) -> tuple[Estimate, Real]:
    """Return the estimate whose r fits these loads best, and its sum of squares."""
    near = 1 - swapped(table.reflection) * loads[:, None, :]
    product = table.transmission * swapped(table.transmission)
    closed = table.reflection * near + product * loads[:, None, :]
    weight = (1 - np.eye(loads.shape[-1])) / table.reflection_variance
    total = (weight * near.conj() * closed).sum(axis=-1) + table.direct_weight * table.direct
    terminated = total / ((weight * power(near)).sum(axis=-1) + table.direct_weight + _RIDGE**2)
    misfit = (weight * power(closed - near * terminated[:, :, None])).sum(axis=(1, 2))
    misfit += (table.direct_weight * power(terminated - table.direct)).sum(axis=1)
    reflection = np.where(table.blind, terminated[:, :, None], table.reflection)
    return Estimate(reflection, table.transmission.copy("K"), terminated, loads.copy("K")), misfit


def _algebraic_loads(table: Table) -> Complex:
    u, e, h = np.split(_least_solution(_normal_matrix(table)), 3, axis=-1)
    root = np.sqrt((u**2 - h * e).mean(axis=-1, keepdims=True))
    (loads, doubt), (others, their_doubt) = (_roots(table, u + x, e, h) for x in (root, -root))
    loads = np.where((their_doubt < doubt)[:, None], others, loads)
    loads = np.nan_to_num(loads * np.minimum(1, _LARGEST_LOAD / np.abs(loads)))
    return np.where(table.unknown, loads, table.loads)


def _roots(table: Table, divisor: Complex, e: Complex, h: Complex) -> tuple[Complex, Real]:
    """Return one choice of roots, and how far it is from passive and from what is known."""
    loads = e / divisor
    doubt = np.where(table.unknown, 0.1 * np.abs(loads), np.abs(loads - table.loads))
    doubt += np.where(table.direct_weight > 0, np.abs(h / divisor - table.direct), 0)
    doubt += np.maximum(np.abs(loads) - 1, 0)
    return loads, np.nan_to_num(doubt.sum(axis=-1), nan=np.inf)


def _normal_matrix(table: Table) -> Complex:
    """Sum the squares of all the linear equations, in the order u, e, h."""
    points, ports = table.loads.shape
    near, far = table.reflection, swapped(table.reflection)
    determinant = near * far - table.transmission * swapped(table.transmission)
    variance = np.maximum(table.reflection_variance, swapped(table.reflection_variance))
    weight = (1 - np.eye(ports)) / variance
    normal = np.moveaxis(np.zeros((3, ports, 3, ports, points), complex), -1, 0)
    (uu, ue, uh), (eu, ee, eh), (hu, he, hh) = normal.transpose(1, 3, 0, 2, 4)
    # Each equation has terms of port i, which add to the diagonals, and terms of port j.
    with_near, with_both = weight * near, weight * determinant
    size, both = (with_near * near.conj()).real, with_both * near.conj()
    uu[:] = size + swapped(size) - 2 * weight
    ue[:] = 2 * swapped(with_near) - both
    ee[:] = -2 * with_near.conj() * far
    hu[:], he[:] = -with_near, with_both
    diagonal(uu)[:] = (2 * weight + size + swapped(size)).sum(axis=-1)
    diagonal(ue)[:] = -2 * with_near.sum(axis=-1) - both.sum(axis=-2)
    diagonal(ee)[:] = (2 * size + weight * power(determinant)).sum(axis=-1)
    diagonal(hu)[:], diagonal(hh)[:] = -with_near.sum(axis=-1), weight.sum(axis=-1)
    for block, mirrored in ((eu, ue), (uh, hu), (eh, he)):
        np.conjugate(swapped(mirrored), out=block)
    g, r, ones = table.loads, table.direct, np.ones_like(table.loads)
    for applies, coefficients in (
        (~table.unknown, (-2 * g, ones, g**2)),
        (table.direct_weight > 0, (-2 * r, r**2, ones)),
    ):
        if applies.any():
            rows = applies * np.array(coefficients)
            np.einsum("faibi->abfi", normal)[:] += rows.conj()[:, None] * rows
    return normal.reshape(points, 3 * ports, 3 * ports)


def _least_solution(normal: Complex) -> Complex:
    """Return the solution that is nearest to matched loads, among those that fit to the noise."""
    size = normal.shape[-1]
    matched, scale = (np.arange(size) < size // 3).astype(complex), diagonal(normal).copy("K")
    floor = _RIDGE * (1 + scale.real.max(axis=-1, keepdims=True))

    def solution(ridge: Real) -> Complex:
        diagonal(normal)[:] = scale + ridge
        x = definite_solution(normal, matched)
        diagonal(normal)[:] = scale
        return np.asarray(x * (1 / np.sqrt(power(x).sum(axis=1, keepdims=True))))

    first = solution(floor)
    misfit = ((normal * first[:, None]).sum(axis=-1) * first.conj()).sum(axis=-1, keepdims=True)
    return solution(floor + 3 * np.abs(misfit))
