"""How the coupling U, and with it S, answers to small changes of the readings and the unknowns."""

from dataclasses import dataclass

import numpy as np

from vnabench.calibration.multiport.equations import Conditions, Device
from vnabench.calibration.multiport.readings import ByFrequency, swapped
from vnabench.calibration.numerics.stacks import product
from vnabench.network.arrays import Complex, Real


@dataclass(eq=False)
class Slopes(ByFrequency):
    """The linearised conditions, as factors (F,N,N) that each concern one pair of ports.

    The first six are as in `Conditions`. The next four give the change of U[i, j] for a unit change
    of T[i, j] and of R[j, i], and as the readings undo weighted misclosures [i, j] and [j, i].
    """

    near: Complex
    far: Complex
    forward: Complex
    backward: Complex
    own_weight: Real
    cross_weight: Complex
    by_transmission: Complex
    by_reflection: Complex
    by_own: Complex
    by_opposite: Complex
    #: The gradient along r_i and along g_j, for a weighted misclosure [i, j].
    to_terminated: Complex
    to_load: Complex
    direct_weight: Real

    @staticmethod
    def of(conditions: Conditions) -> "Slopes":
        near, far, table = conditions.near, conditions.far, conditions.table
        forward, backward = conditions.forward, conditions.backward
        by_t = 1 / near
        by_r = backward * by_t * by_t
        on_t = by_t * -table.transmission_variance
        on_r = by_r * -swapped(table.reflection_variance)
        return Slopes(
            *(near, far, forward, backward, conditions.own_weight, conditions.cross_weight),
            by_transmission=by_t,
            by_reflection=by_r,
            by_own=on_t * forward.conj() + on_r * far.conj(),
            by_opposite=on_t * swapped(backward).conj() + on_r * swapped(near).conj(),
            to_terminated=-near.conj(),
            to_load=conditions.by_load.conj(),
            direct_weight=table.direct_weight,
        )

    def follow(
        self, reflection: Complex, transmission: Complex, direct: Complex
    ) -> tuple[Complex, Complex]:
        """Return what changes of the readings do to U and to the gradient, at fixed unknowns."""
        misclosure = self.near * reflection
        misclosure += self.far * swapped(reflection)
        misclosure += self.forward * transmission
        misclosure += self.backward * swapped(transmission)
        weighted = self.own_weight * misclosure
        weighted += self.cross_weight * swapped(misclosure)
        coupling = self.by_transmission * transmission
        coupling += self.by_reflection * swapped(reflection)
        coupling += self.by_own * weighted
        coupling += self.by_opposite * swapped(weighted)
        along_r = (self.to_terminated * weighted).sum(axis=-1) - self.direct_weight * direct
        return coupling, np.concatenate([along_r, (self.to_load * weighted).sum(axis=-2)], axis=-1)

    def responses(self, device: Device) -> Complex:
        """Return the derivatives (F,2N,N*N) of S by every r and g, the readings following them.

        An unknown of port k moves only row and column k of U, so each is a sum of outer products.
        """
        (points, ports, _), left, right = self.near.shape, device.left, device.right
        # The changes of U[i, j] and of U[j, i], both at [i, j], for a misclosure [i, j] alone.
        own, cross = self.own_weight, swapped(self.cross_weight)
        there = self.by_own * own + self.by_opposite * cross
        back = swapped(self.by_own) * cross + swapped(self.by_opposite) * own
        # That misclosure follows r_i and g_j.
        by_r, by_g = self.to_terminated.conj(), self.to_load.conj()
        itself = device.coupling * self.by_transmission * swapped(device.estimate.reflection)
        of_r = [
            (left, product(there * by_r, right) + np.eye(ports)),
            (product(left, swapped(back * by_r)), right),
        ]
        of_g = [
            (left, product(swapped(back * by_g), right)),
            (product(left, there * by_g + itself), right),
            (product(left, device.coupling), -device.s),
        ]
        slopes = np.empty((points, 2, ports, ports, ports), complex)
        for kind, outer_products in enumerate((of_r, of_g)):
            columns, rows = np.empty((2, points, ports, len(outer_products), ports), complex)
            for k, (column, row) in enumerate(outer_products):
                columns[:, :, k], rows[:, :, k] = swapped(column), row
            np.matmul(swapped(columns), rows, out=slopes[:, kind])
        return slopes.reshape(points, 2 * ports, -1)
