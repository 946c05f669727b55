"""Monte Carlo: drawing the errors that linear propagation only carries, to check its result."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.uncertainty import TRACE_NOISE, Source


class Draw:
    """One trial. Networks that share a source of error get the same error from it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self._drawn: dict[Source, Real] = {}

    def __call__(self, network: Network) -> Network:
        """Return a network with its errors drawn, and so without uncertainty."""
        s = network.s
        for source, term in network.uncertain.stream():
            if source not in self._drawn:
                # Noise is new at each frequency; other errors hold for a whole sweep.
                points = network.f.size if source.kind == TRACE_NOISE else 1
                self._drawn[source] = self.rng.normal(size=(len(term), points, 1, 1))
            s = s + (self._drawn[source] * term).sum(axis=0)
        return network.replace(s=s)

    def within(self, value: Any) -> Any:
        """Draw every network in nested lists and mappings."""
        if isinstance(value, Mapping):
            return {key: self.within(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.within(item) for item in value]
        return self(value) if isinstance(value, Network) else value


def monte_carlo(
    solve: Callable[..., Network], *inputs: Any, trials: int = 200, seed: int = 0
) -> Network:
    """Return the mean of `solve(*inputs)`, with the covariance that the trials show.

    Each trial draws the errors of all networks among the inputs, also in lists and mappings.
    """
    if not isinstance(trials, int | np.integer) or trials < 2:
        raise InputError(f"a Monte Carlo check needs at least two trials, not {trials}")
    rng = np.random.default_rng(seed)
    return scatter(solve(*Draw(rng).within(inputs)) for _ in range(trials))


def scatter(trials: Iterable[Network]) -> Network:
    """Return the mean and covariance of two or more networks, holding one at a time."""
    results = iter(trials)
    first: object = next(results)
    if not isinstance(first, Network):
        raise InputError(f"the function to check must return a Network, not {type(first).__name__}")
    total, products, count = np.zeros((*first.s.shape, 2)), np.zeros((*first.s.shape, 2, 2)), 1
    for result in results:
        change = np.stack([(result.s - first.s).real, (result.s - first.s).imag], axis=-1)
        total += change
        products += change[..., :, None] * change[..., None, :]
        count += 1
    mean = total / count
    covariance = (products - count * mean[..., :, None] * mean[..., None, :]) / (count - 1)
    if not np.nan_to_num(covariance).any():
        raise InputError("no input has an uncertainty to draw; add one with with_uncertainty")
    return first.replace(s=first.s + mean[..., 0] + 1j * mean[..., 1], covariance=covariance)
