"""The uncertainty of an assembly, from the Jacobian of its fit."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from vnabench.calibration.error_models import NO_VALUE
from vnabench.calibration.multiport.conditioning import Solution
from vnabench.calibration.multiport.equations import (
    Conditions,
    Device,
    Estimate,
)
from vnabench.calibration.multiport.inputs import Setup
from vnabench.calibration.multiport.readings import Reading, Table, add, blank, picked, swapped
from vnabench.calibration.multiport.slopes import Slopes
from vnabench.calibration.numerics.stacks import (
    product,
)
from vnabench.network.arrays import Complex, Real
from vnabench.network.pointwise import linearised
from vnabench.network.slices import Rows, cut
from vnabench.network.uncertainty import LOADS, Array, Tangent, Uncertain

# The standard deviation of each part of a passive load of which nothing else is known.
_ANY_LOAD = 0.5

# So many entries of S stay in the cache with all that moves them.
_CACHED = 2**13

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

    def tangent(of: Callable[[_Effects], Tangent], value: Complex, rows: Rows) -> Tangent:
        here = [sweep.at(rows) for sweep in sweeps], table.at(rows), estimate.at(rows)
        linear, missing = (
            of(_Effects(list(setup.loads), *here, variance[rows])),
            np.isnan(value[rows]),
        )
        return (
            (lambda terms: np.where(missing, NO_VALUE, linear(terms))) if missing.any() else linear
        )

    s, loads = solution.s, solution.loads
    return (
        linearised(s, inputs, partial(tangent, _OnS, s), cost="dear"),
        linearised(loads, inputs, partial(tangent, _on_loads, loads)),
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


class _Effects:
    """Maps one source's terms (the sweeps', the known loads', the assumed loads') to its effect.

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
        whole = Conditions(table, estimate)
        self.covariance, self.damping = whole.covariance(variance)
        self.slopes, self.normal = Slopes.of(whole), whole.normal() if known else np.empty(0)
        self._shares: dict[int, Real] = {}

    def effect(self, terms: _Terms) -> _Effect:
        count = next(len(term) for term in terms if term is not None)
        ports, changes = self._changed_readings(terms, count)
        slopes = self.slopes.among(ports) if len(ports) < self.ports else self.slopes
        coupling, own = slopes.follow(*changes)
        unknowns = np.append(ports, ports + self.ports)
        of_known, of_assumed = terms[len(self.sweeps) : -1], terms[-1]
        if of_assumed is None and all(term is None for term in of_known):
            every = len(ports) == self.ports
            return _Effect(ports, coupling, slice(None) if every else unknowns, own, None)
        given, gradient = np.zeros((2, count, 2 * self.ports, len(self.variance)), complex).mT
        gradient[..., unknowns] = own
        for port, term in zip(self.known, of_known, strict=True):
            if term is not None:
                given[..., self.ports + port - 1] = term[..., 0, 0]
                gradient += self.normal[..., self.ports + port - 1] * term[..., 0]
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


def _on_loads(effects: _Effects) -> Tangent:
    def tangent(terms: _Terms) -> Complex:
        effect, ports = effects.effect(terms), effects.ports
        covariance = effects.covariance[:, ports:, effect.unknowns]
        step = -(covariance * effect.gradient[:, :, None]).sum(axis=-1)
        return np.asarray(step if effect.given is None else step + effect.given[..., ports:])

    return tangent


class _OnS:
    """Carries effects on to S. Frequency leads here, as numpy's matrix product wants it."""

    def __init__(self, effects: _Effects) -> None:
        self.effects, self.device = effects, Device(effects.estimate)
        self.left, self.right = map(np.ascontiguousarray, (self.device.left, self.device.right))
        self.by_unknown = effects.slopes.responses(self.device)
        # The change (F,2N,N*N) of S as the unknowns follow a unit change in each gradient.
        self.by_gradient = np.multiply(swapped(effects.covariance), -1, order="C") @ self.by_unknown

    def __call__(self, terms: _Terms) -> Complex:
        ports, coupling, unknowns, gradient, given = self.effects.effect(terms)
        count, (points, size, _) = len(gradient), self.left.shape
        if len(ports) == 2 and given is None:
            change = self._of_one_pair(ports, coupling, gradient)
        else:
            change = _by_frequency(gradient) @ self.by_gradient[:, unknowns]
            if given is not None:
                change += _by_frequency(given) @ self.by_unknown
            touched = slice(None) if len(ports) == size else ports
            near = _by_frequency(product(self.device.left[:, :, touched], coupling))
            direct = near.reshape(points, count * size, -1) @ self.right[:, touched]
            change += direct.reshape(change.shape)
        return np.asarray(change.reshape(points, count, size, size).swapaxes(0, 1))

    def _of_one_pair(self, ports: Array, coupling: Complex, gradient: Complex) -> Complex:
        """Such a source acts through four gradients and two entries of U, in a single product."""
        (i, j), (points, size, _) = ports, self.left.shape
        causes = np.concatenate([gradient, coupling[..., 0, 1:], coupling[..., 1, :1]], axis=-1)
        causes, change = _by_frequency(causes), np.empty((points, len(causes), size**2), complex)
        for rows in cut(points, max(_CACHED // size**2, 1)):
            left, right = self.left[rows], self.right[rows]
            paths = np.empty((6, *left.shape), complex)
            for path, unknown in zip(paths, (i, j, size + i, size + j), strict=False):
                path[:] = self.by_gradient[rows, unknown].reshape(left.shape)
            np.multiply(left[:, :, i, None], right[:, None, j], out=paths[4])
            np.multiply(left[:, :, j, None], right[:, None, i], out=paths[5])
            np.matmul(
                causes[rows], paths.reshape(6, len(left), -1).swapaxes(0, 1), out=change[rows]
            )
        return change


def _by_frequency(changes: Complex) -> Complex:
    """Turn (M,F,...) into a contiguous (F,M,...)."""
    return np.ascontiguousarray(changes.swapaxes(0, 1))
