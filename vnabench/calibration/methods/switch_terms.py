"""Switch terms: what the idle port of an analyser sends back, as its own receivers see it."""

import numpy as np

from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import without_switch
from vnabench.calibration.input_checks import (
    Definition,
    checked_definition,
    checked_reading,
    flat,
    listed,
    with_noise,
)
from vnabench.errors import InputError
from vnabench.network.arrays import Real
from vnabench.network.core import Network
from vnabench.network.uncertainty import Uncertain, propagate


class SwitchTerms:
    """A checked pair (forward, reverse) on the frequencies `f`. None stands for two zeros."""

    def __init__(self, given: object, f: Real) -> None:
        pair = [0, 0] if given is None else listed(given, "switch_terms, (forward, reverse),")
        if len(pair) != 2:
            raise InputError("switch_terms must be a pair: (forward, reverse)")
        self._measured = [isinstance(term, Network) for term in pair]
        like = Network(f, np.zeros(f.size))
        self.networks = [
            checked_definition(term, f"the {direction} switch term", like)
            for direction, term in zip(("forward", "reverse"), pair, strict=True)
        ]

    def check(self, diagnosis: Diagnosis) -> None:
        for network in self.networks:
            diagnosis.flagged |= network.flagged
            diagnosis.check_values(network.name, network.s)

    def uncertain(self, noise: Real | None = None) -> list[Uncertain]:
        """Return the two terms (F,), with trace noise on those that were measured."""
        return [
            flat(with_noise(network, noise if measured else None))
            for network, measured in zip(self.networks, self._measured, strict=True)
        ]


def remove_switch_terms(raw: Network, forward: Definition, reverse: Definition) -> Network:
    """Return a raw two-port sweep as an analyser with perfectly matched idle ports would read it.

    `forward` is a2/b2 with port 1 driving, and `reverse` is a1/b1 with port 2 driving.
    """
    checked_reading(raw, "the raw sweep", 2)
    switch = SwitchTerms((forward, reverse), raw.f)
    with np.errstate(all="ignore"):
        s = propagate(without_switch, [raw.uncertain, *switch.uncertain()])
    return raw.replace(s=s, flagged=np.any([x.flagged for x in (raw, *switch.networks)], axis=0))
