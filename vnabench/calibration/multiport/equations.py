"""The conditions that the readings of one device obey, and the S matrix that follows.

Let r_i be the reflection at port i with every other port on its load g. Closing a pair's reading
with the load of its port j must give r_i, whichever pair it was:

    (R_ij - r_i)(1 - R_ji g_j) + T_ij T_ji g_j = 0

These are all the conditions there are. They have no poles, so they serve for opens and shorts too.
Every array of conditions is (...,F,N,N), entry [i, j] being the one above.
"""

from dataclasses import dataclass

import numpy as np

from vnabench.calibration.multiport.readings import ByFrequency, Table, swapped
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.numerics.stacks import (
    definite_inverse,
    definite_step,
    diagonal,
    inverse,
    product,
)
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import Array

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
        self.gap = estimate.reflection - estimate.terminated[:, :, None]
        diagonal(self.gap)[:] = 0
        # Derivatives of condition [i, j] by R_ij, R_ji, T_ij, T_ji and g_j; that by r_i is -near.
        self.near = 1 - swapped(estimate.reflection) * far_load
        self.far = self.gap * -far_load
        self.forward = swapped(estimate.transmission) * far_load
        self.backward = estimate.transmission * far_load
        self.by_load = estimate.transmission * swapped(estimate.transmission)
        self.by_load -= self.gap * swapped(estimate.reflection)
        self.own_weight, self.cross_weight = self._weights()

    def _weights(self) -> tuple[Real, Complex]:
        """Invert the 2 x 2 covariance of each pair's two conditions."""
        of_r, of_t = self.table.reflection_variance, self.table.transmission_variance
        own = power(self.near) * of_r + power(self.far) * swapped(of_r)
        own += power(self.forward) * of_t + power(self.backward) * swapped(of_t)
        own += _RIDGE * (own + _RIDGE)
        half = self.near * swapped(self.far).conj() * of_r
        half += self.forward * swapped(self.backward).conj() * of_t
        cross = half + swapped(half).conj()
        determinant = own * swapped(own) - power(cross)
        diagonal(determinant)[:] = np.inf
        scale = 1 / determinant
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
        on_r = self.near.conj() * weighted + swapped(self.far.conj() * weighted)
        on_t = self.forward.conj() * weighted + swapped(self.backward.conj() * weighted)
        return -self.table.reflection_variance * on_r, -self.table.transmission_variance * on_t

    def normal(self) -> Complex:
        """Return the normal matrix (F,2N,2N) of all r and g."""
        near, by_load, own, cross = self.near, self.by_load, self.own_weight, self.cross_weight
        points, ports, _ = near.shape
        normal = np.empty((points, 2 * ports, 2 * ports), complex, order="F")
        (rr, rg), (gr, gg) = (np.split(half, 2, axis=2) for half in np.split(normal, 2, axis=1))
        dual, across = near.conj(), cross * swapped(by_load)
        np.multiply(dual * cross, swapped(near), out=rr)
        np.multiply(dual * -own, by_load, out=rg)
        np.multiply(by_load.conj(), across, out=swapped(gg))
        diagonal(rr)[:] = (own * power(near)).sum(axis=-1) + self.table.direct_weight + _RIDGE
        diagonal(rg)[:] = -(dual * across).sum(axis=-1)
        diagonal(gg)[:] = (own * power(by_load)).sum(axis=-2)
        np.conjugate(swapped(rg), out=gr)
        return normal

    def covariance(self, variance: Real) -> tuple[Complex, Real]:
        """Return the covariance of the unknowns for unit noise, and the damping (F,) it includes.

        All that is assumed of an unknown load is a reflection of 0 give or take 1. Against
        readings of the given `variance`, that is a damping which matters only where they are
        silent on the load.
        """
        block, free, damping = self._damped(variance)
        if free.size == (size := 2 * self.near.shape[-1]):
            return definite_inverse(block), damping
        covariance = np.zeros((len(block), size, size), complex, order="F")
        covariance[:, free[:, None], free] = definite_inverse(block)
        return covariance, damping

    def step(self, gradient: Complex, variance: Real) -> tuple[Complex, Real]:
        """Return the Gauss-Newton step, and how many of the loads (F,) the damping decides."""
        block, free, damping = self._damped(variance)
        loads, step = free.size - self.near.shape[-1], np.zeros_like(gradient)
        step[:, free], trace = definite_step(block, gradient[:, free] * -1, loads)
        return step, damping * trace

    def _damped(self, variance: Real) -> tuple[Complex, Array, Real]:
        """Return the normal matrix of the unknowns that are free, their places, and the damping."""
        ports = self.near.shape[-1]
        free, block = np.flatnonzero([*[True] * ports, *self.table.unknown[0]]), self.normal()
        if free.size < 2 * ports:
            block = block.T[free[:, None], free].T
        rounding = 10 * _RIDGE * np.maximum(diagonal(block).real.max(axis=-1), 1)
        damping = np.maximum(variance, rounding)
        diagonal(block)[:, ports:] += damping[:, None]
        return block, free, damping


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
        echoes = self.coupling * loads
        diagonal(echoes)[:] += 1
        self.left = inverse(echoes)
        driven = self.coupling.copy("K")
        diagonal(driven)[:] = estimate.terminated
        self.s: Complex = product(self.left, driven)
        #: I - G S: a change dU of the coupling changes S by left @ dU @ right.
        self.right = self.s * -estimate.loads[:, :, None]
        diagonal(self.right)[:] += 1

    def noise_gain(self) -> Real:
        """Estimate how much the correction magnifies the readings' errors in each entry."""
        spread = product(power(self.left), 1 / power(self.near))
        return np.asarray(np.sqrt(product(spread, power(self.right))))
