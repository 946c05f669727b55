"""The uncertainty of an assembly, from the Jacobian of its fit."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from vnabench.calibration.error_models import NO_VALUE
from vnabench.calibration.multiport.conditioning import Solution
from vnabench.calibration.multiport.equations import (
    Conditions,
    Device,
    Estimate,
    coupling_change,
    responses,
)
from vnabench.calibration.multiport.inputs import Setup
from vnabench.calibration.multiport.readings import Reading, Table, add, blank, picked, swapped
from vnabench.calibration.numerics.stacks import (
    product,
)
from vnabench.network.arrays import Complex, Real
from vnabench.network.pointwise import linearised
from vnabench.network.slices import Rows
from vnabench.network.uncertainty import LOADS, Array, Tangent, Uncertain

# The standard deviation of each part of a passive load of which nothing else is known.
_ANY_LOAD = 0.5

_Terms = Sequence[Array | None]


def with_uncertainty(
    setup: Setup,
    sweeps: Sequence[Reading],
    table: Table,
    estimate: Estimate,
    solution: Solution,
    variance: Real,
) -> tuple[Uncertain, Uncertain]:
    """Return S and the loads, each with its sensitivity to every source in the inputs."""
    inputs = [sweep.data for sweep in sweeps]
    inputs += [load.uncertain for load in setup.loads.values()]
    if not any(quantity.known for quantity in inputs):
        return Uncertain(solution.s), Uncertain(solution.loads)
    assumed = Uncertain(np.zeros_like(solution.loads))
    if np.isnan(solution.loads[table.complete]).any():
        assumed = assumed.with_error(LOADS, _ANY_LOAD)
    inputs.append(assumed)

    def tangent(of: Callable[[_Slopes, _Terms], Complex], value: Complex, rows: Rows) -> Tangent:
        here = [sweep.at(rows) for sweep in sweeps], table.at(rows), estimate.at(rows)
        slopes, missing = _Slopes(list(setup.loads), *here, variance[rows]), np.isnan(value[rows])
        if not missing.any():
            return partial(of, slopes)
        return lambda terms: np.where(missing, NO_VALUE, of(slopes, terms))

    s, loads = solution.s, solution.loads
    return (
        linearised(s, inputs, partial(tangent, _Slopes.of_s, s), dear=True),
        linearised(loads, inputs, partial(tangent, _Slopes.of_loads, loads)),
    )


class _Effect(NamedTuple):
    """What one source does before the unknowns follow it.

    Among the `ports` that it touches, it changes U by `coupling`. It adds `gradient` (M,F,n) to
    the slope of the sum of squares along some `unknowns`, and moves known loads by `given`.
    """

    ports: Array
    coupling: Complex
    unknowns: Array | slice
    gradient: Complex
    given: Complex | None


class _Slopes:
    """Maps one source's terms (the sweeps', the known loads', the assumed loads') to the result's.

    Most sources touch one pair, so the readings' part is worked out among the touched ports alone.
    """

    def __init__(
        self,
        known: Sequence[int],
        sweeps: Sequence[Reading],
        table: Table,
        estimate: Estimate,
        variance: Real,
    ) -> None:
        self.sweeps, self.known, self.variance = sweeps, known, variance
        self.table, self.estimate = table, estimate
        self.ports = table.loads.shape[-1]
        self.whole = Conditions(table, estimate)
        self.covariance, self.damping = self.whole.covariance(variance)
        self._shares: dict[int, Real] = {}

    @cached_property
    def device(self) -> Device:
        return Device(self.estimate)

    @cached_property
    def factors(self) -> tuple[Complex, Complex]:
        """A change dU changes S by their product with dU between them."""
        return np.ascontiguousarray(self.device.left), np.ascontiguousarray(self.device.right)

    @cached_property
    def by_unknown(self) -> Complex:
        return responses(self.whole, self.device)

    @cached_property
    def by_gradient(self) -> Complex:
        """The change (F,2N,N*N) of S as the unknowns follow a unit change in each gradient."""
        return np.asarray(np.ascontiguousarray(-swapped(self.covariance)) @ self.by_unknown)

    def of_loads(self, terms: _Terms) -> Complex:
        effect = self._effect(terms)
        covariance = self.covariance[:, self.ports :, effect.unknowns]
        step = -(covariance * effect.gradient[:, :, None]).sum(axis=-1)
        return np.asarray(step if effect.given is None else step + effect.given[..., self.ports :])

    def of_s(self, terms: _Terms) -> Complex:
        ports, coupling, unknowns, gradient, given = self._effect(terms)
        (left, right), (count, points, _) = self.factors, gradient.shape
        # Frequency leads, so that each product is one matrix product per frequency.
        if len(ports) == 2 < self.ports and given is None:
            change = self._of_one_pair(*ports, coupling, gradient)
        else:
            change = _by_frequency(gradient) @ self.by_gradient[:, unknowns]
            if given is not None:
                change += _by_frequency(given) @ self.by_unknown
            near = _by_frequency(product(self.device.left[:, :, ports], coupling))
            direct = near.reshape(points, count * self.ports, -1) @ right[:, ports]
            change += direct.reshape(change.shape)
        return np.asarray(change.reshape(points, count, self.ports, self.ports).swapaxes(0, 1))

    def _of_one_pair(self, i: int, j: int, coupling: Complex, gradient: Complex) -> Complex:
        """Such a source acts through four gradients and two entries of U, in a single product."""
        (left, right), points = self.factors, len(self.variance)
        paths = np.empty((points, 6, self.ports, self.ports), complex)
        for place, unknown in enumerate((i, j, self.ports + i, self.ports + j)):
            paths[:, place] = self.by_gradient[:, unknown].reshape(left.shape)
        for place, (row, column) in enumerate(((i, j), (j, i)), 4):
            np.multiply(left[:, :, row, None], right[:, None, column], out=paths[:, place])
        causes = np.concatenate([gradient, coupling[..., 0, 1:], coupling[..., 1, :1]], axis=-1)
        return np.asarray(_by_frequency(causes) @ paths.reshape(points, 6, -1))

    def _effect(self, terms: _Terms) -> _Effect:
        count = next(len(term) for term in terms if term is not None)
        ports, (reflection, transmission, direct) = self._changed_readings(terms, count)
        conditions = self.whole
        if len(ports) < self.ports:
            conditions = Conditions(self.table.among(ports), self.estimate.among(ports))
        misclosure = conditions.moved_by_readings(reflection, transmission)
        weighted = conditions.weighted(misclosure)
        on_r, on_t = conditions.corrections(weighted)
        coupling = coupling_change(conditions, reflection + on_r, transmission + on_t)
        unknowns, own = np.append(ports, ports + self.ports), conditions.gradient(weighted, -direct)
        of_known, of_assumed = terms[len(self.sweeps) : -1], terms[-1]
        if of_assumed is None and all(term is None for term in of_known):
            every = len(ports) == self.ports
            return _Effect(ports, coupling, slice(None) if every else unknowns, own, None)
        given, gradient = np.zeros((2, count, 2 * self.ports, len(self.variance)), complex).mT
        gradient[..., unknowns] = own
        for port, term in zip(self.known, of_known, strict=True):
            if term is not None:
                given[..., self.ports + port - 1] = term[..., 0, 0]
                gradient += self.whole.normal[..., self.ports + port - 1] * term[..., 0]
        if of_assumed is not None:
            gradient[..., self.ports :] -= self.damping[:, None] * of_assumed
        return _Effect(ports, coupling, slice(None), gradient, given)

    def _changed_readings(self, terms: _Terms, count: int) -> tuple[Array, Sequence[Complex]]:
        """Return the ports whose readings change, and the changes laid out among those ports."""
        changed = {k: x for k, x in enumerate(terms[: len(self.sweeps)]) if x is not None}
        ports = sorted({port for k in changed for port in self.sweeps[k].key}) or [1]
        layout = blank((count, len(self.variance)), len(ports), complex)
        for k, term in changed.items():
            share = self._share(k)
            key = tuple(ports.index(port) + 1 for port in self.sweeps[k].key)
            add(layout, key, share * term if share.all() else np.where(share > 0, share * term, 0))
        return np.array(ports) - 1, layout

    def _share(self, k: int) -> Real:
        """How much each entry of a reading counts in the table, where repeats are averaged."""
        if k not in self._shares:
            sweep = self.sweeps[k]
            weight = sweep.weight
            variances = self.table.reflection_variance, self.table.transmission_variance
            share = weight * picked(variances, sweep.key) if len(sweep.key) == 2 else weight > 0
            self._shares[k] = np.asfortranarray(share, float)
        return self._shares[k]


def _by_frequency(changes: Complex) -> Complex:
    """Turn (M,F,...) into a contiguous (F,M,...)."""
    return np.ascontiguousarray(changes.swapaxes(0, 1))
