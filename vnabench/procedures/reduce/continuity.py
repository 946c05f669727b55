"""Carrying the signs that a sliding short leaves open from one state to the next.

Each port's transmissions may all be turned over together. A hint describes only the first state;
each later one takes the signs that bring it nearest to its neighbour.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnabench.findings import Finding
from vnabench.network import Network
from vnabench.network.arrays import Complex, Real
from vnabench.procedures.reduce.reduction import Reduced

# Beyond this step of phase, in degrees, both signs are about as near.
_WIDEST_STEP = 75
# The share of the greatest product of two transmissions, from which on a point has a say.
_STRONG = 0.25
# The least correlation of the two states' magnitudes over the band.
_OVERLAP = 0.7


@dataclass(frozen=True, eq=False)
class Signs:
    """A state's S, and what its signs rest on."""

    name: str
    s: Complex
    #: The factors (N,N) by which it was turned from what its own sweeps gave.
    factors: Real
    #: The doubts that every state which follows it must share.
    doubts: tuple[Finding, ...]
    assumed: bool


def turned(network: Network, factors: Real) -> Network:
    if (factors > 0).all():
        return network
    return network.replace(s=network.uncertain.mapped(lambda s: s * factors))


def follow(
    name: str, reduced: Reduced, before: Signs | None, *, hinted: bool
) -> tuple[Reduced, Signs | None]:
    """Return a state with its signs continuous. `hinted` says that a phase was stated."""
    if (reduction := reduced.reduction) is None:
        return reduced, before
    network = reduction.network
    s = np.where(network.flagged[:, None, None], 0, np.nan_to_num(network.s))
    if before is None:
        doubts = tuple(filter(_is_of_whole_ports, reduced.findings))
        return reduced, Signs(name, s, np.ones(s.shape[1:]), doubts, reduction.sign_assumed)
    factors, step = _nearest(s, before.s)
    nearest = np.asarray(s * factors, np.complex128)
    own = [x for x in reduced.findings if not _is_of_whole_ports(x)]
    stands_alone = reduction.sign_settled and not (reduction.sign_assumed or hinted)
    doubts = before.doubts
    if step > _WIDEST_STEP or not _is_alike(nearest, before.s):
        if stands_alone:
            return follow(name, reduced, None, hinted=hinted)
        text = (
            f"From '{name}' on, the sign of the transmission is open: that state is too unlike the "
            f"one before. Vary in steps that turn its phase by less than {_WIDEST_STEP} deg."
        )
        doubts = doubts or (Finding("sign-open", text),)
    elif (factors < 0).any() and stands_alone:
        text = (
            "The sign of the transmission follows the state before, against what this state's own "
            "phase suggests. A true step of over 90 deg would be taken for a smaller one."
        )
        own.append(Finding("sign-overruled", text))
    findings = [*doubts, *own]
    how = f"follows '{before.name}', by a step of {step:.0f} deg"
    reduction = replace(
        reduction,
        network=turned(network, factors),
        facts={**reduction.facts, "Sign of S21": how},
        sign_settled=not any(x.code in ("sign-open", "plane-sign-open") for x in findings),
        sign_assumed=before.assumed,
    )
    signs = Signs(name, nearest, factors, doubts, before.assumed)
    return replace(reduced, reduction=reduction, findings=findings), signs


def _is_of_whole_ports(finding: Finding) -> bool:
    return finding.code == "plane-sign-open" or (
        finding.code == "sign-open" and not finding.frequencies
    )


def _nearest(s: Complex, before: Complex) -> tuple[Real, float]:
    """Return the factors (N,N), and the widest step of phase in degrees that they rest on.

    Ports are joined one by one, each through its strongest path to those that have a sign.
    """
    products = s * before.conj()
    along, weights = products.real.sum(axis=0), np.abs(products).sum(axis=0)
    signs, widest = np.zeros(len(weights)), 0.0
    signs[0] = 1
    while not signs.all():
        open_paths = np.where(np.outer(signs == 0, signs != 0), weights, -1)
        port, known = np.unravel_index(open_paths.argmax(), weights.shape)
        cosine = along[port, known] / (weights[port, known] or 1)
        signs[port] = signs[known] * (-1 if cosine < 0 else 1)
        widest = max(widest, float(np.degrees(np.arccos(min(abs(cosine), 1)))))
    return np.outer(signs, signs), widest


def _is_alike(s: Complex, before: Complex) -> bool:
    """Tell whether both transmit in the same band, and no strong point turns by a quarter turn."""
    now, then = (x * (1 - np.eye(s.shape[-1])) for x in (s, before))
    sizes = np.abs(products := now * then.conj())
    shared = sizes.sum() >= _OVERLAP * np.linalg.norm(now) * np.linalg.norm(then)
    return bool(shared and (products.real[sizes > _STRONG * sizes.max()] >= 0).all())
