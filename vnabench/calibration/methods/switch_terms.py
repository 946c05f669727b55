"""Switch terms: what the idle port of an analyser sends back, as its own receivers see it."""

from dataclasses import replace

import numpy as np

from vnabench.calibration.base import Calibration
from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import TWELVE_TERM, without_switch
from vnabench.calibration.input_checks import (
    Definition,
    checked_definition,
    checked_reading,
    flat,
    listed,
    with_noise,
)
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.pointwise import pointwise
from vnabench.network.uncertainty import Uncertain, propagate

LABEL = "Switch terms"
_NEED_THEM = ("trl", "multiline-trl", "unknown-thru")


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

    @property
    def absent(self) -> bool:
        return not any(network.s.any() for network in self.networks)

    @property
    def facts(self) -> dict[str, str]:
        return {LABEL: "none; the sweeps are taken to be free of them"} if self.absent else {}

    def blame(self, diagnosis: Diagnosis, symptom: str) -> None:
        """Report what missing or wrong switch terms would cause."""
        cause = (
            "the sweeps seem to hold switch terms, and none were given; measure them, or take "
            "them from a SOLT calibration of this analyser"
            if self.absent
            else "check that the switch terms are this bench's and not exchanged, and the standards"
        )
        said = diagnosis.findings
        if said and said[-1].code == "calibration-residual":
            # One fault makes one finding, which can now name its cause.
            said[-1] = replace(said[-1], text=f"{said[-1].text} Also, {symptom}; {cause}.")
        else:
            diagnosis.say("wrong-switch-terms", f"{symptom}; {cause}")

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
        s = pointwise(without_switch, [raw.uncertain, *switch.uncertain()])
    return raw.replace(s=s, flagged=np.any([x.flagged for x in (raw, *switch.networks)], axis=0))


def switch_terms_from(calibration: Calibration) -> tuple[Network, Network]:
    """Return the switch terms (forward, reverse) that a two-port SOLT calibration implies.

    They are what makes a port's load match differ from its source match, and do not depend on the
    cables. They carry that calibration's uncertainty.
    """
    if not isinstance(calibration, Calibration):
        raise InputError(
            f"switch terms come from a calibration, not a {type(calibration).__name__}"
        )
    if calibration._model is not TWELVE_TERM or calibration.method in _NEED_THEM:
        raise InputError(
            "switch terms come from a two-port SOLT calibration, and this is a "
            f"{calibration.ports}-port {calibration.method} one"
        )

    def behind(idle: int) -> Network:
        def solve(terms: Complex) -> Complex:
            directivity, match, tracking = terms.T[6 * idle : 6 * idle + 3]
            beyond = terms[:, 9 - 6 * idle] - match
            return np.asarray(beyond / (tracking + directivity * beyond))

        with np.errstate(all="ignore"):
            term = propagate(solve, [calibration._errors])
        return Network(calibration.f, term, flagged=calibration.flagged)

    return behind(1), behind(0)
