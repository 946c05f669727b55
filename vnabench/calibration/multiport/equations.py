"""The conditions that the readings of one device obey, and the S matrix that follows.

Let r_i be the reflection at port i with every other port on its load g. Closing a pair's reading
with the load of its port j must give r_i, whichever pair it was:

    (R_ij - r_i)(1 - R_ji g_j) + T_ij T_ji g_j = 0

These are all the conditions there are. They have no poles, so they serve for opens and shorts too.
Every array of conditions is (...,F,N,N), entry [i, j] being the one above.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnabench.calibration.multiport.readings import ByFrequency, Table, swapped
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.numerics.stacks import (
    definite_inverse,
    diagonal,
    inverse,
    product,
)
from vnabench.network.arrays import Complex, Real

# Keeps a matrix that is singular in exact arithmetic invertible, and is lost in any real data.
_RIDGE = 1e-14


@dataclass(eq=False)
class Estimate(ByFrequency):
    """Readings, laid out as in a `Table`, and the r (`terminated`) and g (`loads`) they obey."""

    reflection: Complex
    transmission: Complex
    terminated: Complex
    loads: Complex


class Conditions:
    """The conditions linearised at an estimate, for a least-squares adjustment of the readings.

    A step in the unknowns is (...,F,2N): the change of every r, then of every g.
    """

    def __init__(self, table: Table, estimate: Estimate) -> None:
        self.table, self.estimate = table, estimate
        far_load = estimate.loads[:, None, :]
        apart = 1 - np.eye(far_load.shape[-1])
        self.gap = (estimate.reflection - estimate.terminated[:, :, None]) * apart
        # Derivatives of condition [i, j] by R_ij, R_ji, T_ij, T_ji and g_j; that by r_i is -near.
        self.near = 1 - swapped(estimate.reflection) * far_load
        self.far = -self.gap * far_load
        self.forward = swapped(estimate.transmission) * far_load
        self.backward = estimate.transmission * far_load
        self.by_load = estimate.transmission * swapped(estimate.transmission)
        self.by_load -= self.gap * swapped(estimate.reflection)
        self.own_weight, self.cross_weight = self._weights(apart)

    def _weights(self, apart: Real) -> tuple[Real, Complex]:
        """Invert the 2 x 2 covariance of each pair's two conditions."""
        of_r, of_t = self.table.reflection_variance, self.table.transmission_variance
        own = power(self.near) * of_r + power(self.far) * swapped(of_r)
        own += power(self.forward) * of_t + power(self.backward) * swapped(of_t)
        own += _RIDGE * (own + _RIDGE)
        half = self.near * swapped(self.far).conj() * of_r
        half += self.forward * swapped(self.backward).conj() * of_t
        cross = half + swapped(half).conj()
        scale = apart / (own * swapped(own) - power(cross) * apart)
        return swapped(own) * scale, cross * -scale

    def misclosure(self) -> Complex:
        return self.gap * self.near + self.estimate.transmission * self.forward

    def moved_by_readings(self, reflection: Complex, transmission: Complex) -> Complex:
        change = self.near * reflection + self.far * swapped(reflection)
        return change + self.forward * transmission + self.backward * swapped(transmission)

    def moved_by_step(self, step: Complex) -> Complex:
        terminated, loads = np.split(step, 2, axis=-1)
        return self.by_load * loads[..., None, :] - self.near * terminated[..., :, None]

    def weighted(self, misclosure: Complex) -> Complex:
        return self.own_weight * misclosure + self.cross_weight * swapped(misclosure)

    def gradient(self, weighted: Complex, direct_misfit: Complex) -> Complex:
        """Return the slope of the sum of squares; `direct_misfit` is r less its direct reading."""
        by_terminated = self.table.direct_weight * direct_misfit
        by_terminated = by_terminated - (self.near.conj() * weighted).sum(axis=-1)
        return np.concatenate([by_terminated, (self.by_load.conj() * weighted).sum(axis=-2)], -1)

    def corrections(self, weighted: Complex) -> tuple[Complex, Complex]:
        """Return the least changes of the readings, R and T, that undo a weighted misclosure."""
        pull = -weighted
        on_r = self.near.conj() * pull + swapped(self.far.conj() * pull)
        on_t = self.forward.conj() * pull + swapped(self.backward.conj() * pull)
        return self.table.reflection_variance * on_r, self.table.transmission_variance * on_t

    @cached_property
    def normal(self) -> Complex:
        """The normal matrix (F,2N,2N) of all r and g."""
        near, by_load, own, cross = self.near, self.by_load, self.own_weight, self.cross_weight
        across = cross * swapped(by_load)
        rr = near.conj() * cross * swapped(near)
        rg = -near.conj() * own * by_load
        gg = swapped(by_load.conj() * across)
        diagonal(rr)[:] = (own * power(near)).sum(axis=-1) + self.table.direct_weight + _RIDGE
        diagonal(rg)[:] = -(near.conj() * across).sum(axis=-1)
        diagonal(gg)[:] = (own * power(by_load)).sum(axis=-2)
        ports = rr.shape[-1]
        normal = np.empty((len(rr), 2 * ports, 2 * ports), complex, order="F")
        normal[:, :ports, :ports], normal[:, :ports, ports:] = rr, rg
        normal[:, ports:, :ports], normal[:, ports:, ports:] = swapped(rg).conj(), gg
        return normal

    def covariance(self, variance: Real) -> tuple[Complex, Real]:
        """Return the covariance of the unknowns for unit noise, and the damping (F,) it includes.

        All that is assumed of an unknown load is a reflection of 0 give or take 1. Against
        readings of the given `variance`, that is a damping which matters only where they are
        silent on the load.
        """
        ports = self.near.shape[-1]
        free = np.flatnonzero([*[True] * ports, *self.table.unknown[0]])
        block = self.normal.T[free[:, None], free].T
        rounding = 10 * _RIDGE * np.maximum(diagonal(block).real.max(axis=-1), 1)
        damping = np.maximum(variance, rounding)
        diagonal(block)[:, ports:] += damping[:, None]
        if free.size == 2 * ports:
            return definite_inverse(block), damping
        covariance = np.zeros_like(self.normal)
        covariance[:, free[:, None], free] = definite_inverse(block)
        return covariance, damping


class Device:
    """The S matrix of an estimate that obeys the conditions.

    The waves obey b_i = r_i a_i + sum over j of U_ij (a_j - g_j b_j), where the `coupling` U_ij is
    T_ij / (1 - R_ji g_j). So S = (I + U G)^-1 (diag(r) + U).
    """

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate
        loads = estimate.loads[:, None, :]
        self.near = 1 - swapped(estimate.reflection) * loads
        self.coupling = estimate.transmission / self.near
        self.left = inverse(np.eye(loads.shape[-1]) + self.coupling * loads)
        driven = self.coupling.copy("K")
        diagonal(driven)[:] = estimate.terminated
        self.s: Complex = product(self.left, driven)

    @cached_property
    def right(self) -> Complex:
        """I - G S: a change dU of the coupling changes S by left @ dU @ right."""
        return np.asarray(np.eye(self.s.shape[-1]) - self.estimate.loads[:, :, None] * self.s)

    def noise_gain(self) -> Real:
        """Estimate how much the correction magnifies the readings' errors in each entry."""
        spread = product(power(self.left), 1 / power(self.near))
        return np.asarray(np.sqrt(product(spread, power(self.right))))


def coupling_change(conditions: Conditions, reflection: Complex, transmission: Complex) -> Complex:
    """Return the change of U for small changes of the readings."""
    coupled = conditions.backward / conditions.near * swapped(reflection)
    return (transmission + coupled) / conditions.near


def responses(conditions: Conditions, device: Device) -> Complex:
    """Return the derivatives (F,2N,N*N) of S by every r and g, the readings following them.

    An unknown of port k moves only row k and column k of U, so each is a sum of outer products.
    """
    points, ports = device.estimate.loads.shape
    left, right = device.left, device.right
    own, cross = conditions.own_weight, conditions.cross_weight

    def coupling(pull: Complex, pull_back: Complex) -> Complex:
        """The change of U[i, j] as condition [i, j] and condition [j, i] are pulled."""
        on_r = swapped(conditions.near).conj() * pull_back + conditions.far.conj() * pull
        on_t = conditions.forward.conj() * pull + swapped(conditions.backward).conj() * pull_back
        on_r = on_r * swapped(conditions.table.reflection_variance)
        return coupling_change(
            conditions, swapped(on_r), conditions.table.transmission_variance * on_t
        )

    def moved(misclosure: Complex) -> tuple[Complex, Complex]:
        """The changes of U[i, j] and of U[j, i], both at [i, j], for condition [i, j] alone."""
        there, back = -own * misclosure, -swapped(cross) * misclosure
        return coupling(there, back), swapped(coupling(swapped(back), swapped(there)))

    # Condition [i, j] depends on r_i and on g_j.
    r_rows, r_columns = moved(-conditions.near)
    g_columns, g_rows = map(swapped, moved(conditions.by_load))
    g_columns = g_columns + swapped(device.coupling / device.near) * device.estimate.reflection
    rows = [product(r_rows, right) + np.eye(ports), product(g_rows, right)]
    columns = [product(x, swapped(left)) for x in (r_columns, g_columns)]
    slopes = np.empty((points, 2, ports, ports, ports), complex)
    for kind in (0, 1):
        before, after = [swapped(left), columns[kind]], [rows[kind], right]
        if kind:
            before.append(-swapped(product(left, device.coupling)))
            after.append(device.s)
        np.matmul(_side_by_side(before), swapped(_side_by_side(after)), out=slopes[:, kind])
    return slopes.reshape(points, 2 * ports, -1)


def _side_by_side(arrays: list[Complex]) -> Complex:
    return np.stack(arrays, axis=-1, out=np.empty((*arrays[0].shape, len(arrays)), complex))
