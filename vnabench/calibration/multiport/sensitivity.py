"""The uncertainty of an assembly, from the Jacobian of its fit."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from vnabench.calibration.multiport.conditioning import Solution
from vnabench.calibration.multiport.equations import (
    Conditions,
    Device,
    Estimate,
    coupling_change,
    response,
)
from vnabench.calibration.multiport.inputs import Setup
from vnabench.calibration.multiport.readings import Reading, Table, add, blank, picked
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import LOADS, Array, Uncertain, propagate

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
    slopes = _Slopes(sweeps, list(setup.loads), table, estimate, variance)
    s, loads = solution.s, solution.loads
    return (
        propagate(lambda *_: s, inputs, tangent=lambda x: _masked(slopes.of_s(x), s)),
        propagate(lambda *_: loads, inputs, tangent=lambda x: _masked(slopes.of_loads(x), loads)),
    )


def _masked(term: Complex, value: Complex) -> Complex:
    term[:, np.isnan(value)] = complex(np.nan, np.nan)
    return term


class _Slopes:
    """Maps one source's terms (the sweeps', the known loads', the assumed loads') to the result's.

    Most sources touch one pair, so the readings' part is worked out among the touched ports alone.
    """

    def __init__(
        self,
        sweeps: Sequence[Reading],
        known: Sequence[int],
        table: Table,
        estimate: Estimate,
        variance: Real,
    ) -> None:
        self.sweeps, self.known, self.variance = sweeps, known, variance
        self.table, self.estimate = table, estimate
        self.ports = table.loads.shape[-1]
        self.among = lru_cache(maxsize=1)(self._among)

    @cached_property
    def whole(self) -> Conditions:
        return Conditions(self.table, self.estimate)

    @cached_property
    def device(self) -> Device:
        return Device(self.estimate)

    @cached_property
    def posterior(self) -> tuple[Complex, Real]:
        return self.whole.covariance(self.variance)

    @cached_property
    def responses(self) -> Complex:
        """The derivatives (F,2N,N*N) of S by every r and g."""
        slopes = np.empty((len(self.variance), 2 * self.ports, self.ports**2), complex)
        for unknown in range(2 * self.ports):
            slopes[:, unknown] = response(self.whole, self.device, unknown).reshape(len(slopes), -1)
        return slopes

    def of_loads(self, terms: _Terms) -> Complex:
        return self._followed(terms)[0][..., self.ports :]

    def of_s(self, terms: _Terms) -> Complex:
        step, touched, coupling = self._followed(terms)
        points, count = len(self.variance), len(step)
        # Frequency leads, so that each product is one sizeable matrix product per frequency.
        change = (step.swapaxes(0, 1) @ self.responses).reshape(points, -1, self.ports)
        left = self.device.left[:, None, :, touched] @ coupling.swapaxes(0, 1)
        change += left.reshape(points, count * self.ports, -1) @ self.device.right[:, touched]
        return np.asarray(change.reshape(points, count, self.ports, self.ports).swapaxes(0, 1))

    def _among(self, touched: tuple[int, ...]) -> Conditions:
        ports = np.array(touched)
        return Conditions(self.table.among(ports), self.estimate.among(ports))

    def _followed(self, terms: _Terms) -> tuple[Complex, Array, Complex]:
        """Return the step of the unknowns, the ports touched, and the direct change of their U."""
        count = next(len(term) for term in terms if term is not None)
        touched, (reflection, transmission, direct) = self._changed_readings(terms, count)
        conditions = self.among(tuple(touched))
        misclosure = conditions.moved_by_readings(reflection, transmission)
        on_r, on_t = conditions.corrections(misclosure)
        coupling = coupling_change(conditions, reflection + on_r, transmission + on_t)
        given = np.zeros((count, len(self.variance), 2 * self.ports), complex)
        for port, term in zip(self.known, terms[len(self.sweeps) : -1], strict=True):
            if term is not None:
                given[..., self.ports + port - 1] = term[..., 0, 0]
        gradient = _applied(self.whole.normal, given) if given.any() else np.zeros_like(given)
        gradient[..., [*touched, *(touched + self.ports)]] += conditions.gradient(
            conditions.weighted(misclosure), -direct
        )
        covariance, damping = self.posterior
        if terms[-1] is not None:
            gradient[..., self.ports :] -= damping[:, None] * terms[-1]
        return given - _applied(covariance, gradient), touched, coupling

    def _changed_readings(self, terms: _Terms, count: int) -> tuple[Array, Sequence[Complex]]:
        """Return the ports whose readings change, and the changes laid out among those ports."""
        changed = [
            (s, term) for s, term in zip(self.sweeps, terms, strict=False) if term is not None
        ]
        ports = sorted({port for sweep, _ in changed for port in sweep.key}) or [1]
        layout = blank((count, len(self.variance)), len(ports), complex)
        variances = self.table.reflection_variance, self.table.transmission_variance
        for sweep, term in changed:
            weight = sweep.weight
            share = weight * picked(variances, sweep.key) if len(sweep.key) == 2 else 1
            key = tuple(ports.index(port) + 1 for port in sweep.key)
            add(layout, key, np.where(weight > 0, share * term, 0))
        return np.array(ports) - 1, layout


def _applied(matrices: Complex, vectors: Complex) -> Complex:
    """Multiply vectors (M,F,n) by matrices (F,n,n)."""
    return np.asarray((matrices @ vectors.transpose(1, 2, 0)).transpose(2, 0, 1))
