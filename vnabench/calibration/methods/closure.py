"""SOLT's one spare equation: the transmission trackings fix the product of the reflection ones.

The closure is the logarithm of the ratio of the two products. A thru that passes `t` where its
definition says `d` makes it 2 log(t / d), and wrongly defined offsets of the reflections act alike.
"""

from collections.abc import Iterator

import numpy as np

from vnabench.calibration.diagnosis import Diagnosis, typical
from vnabench.network.arrays import Complex, Indices, Real
from vnabench.network.uncertainty import (
    REPEATABILITY,
    TRACE_NOISE,
    Array,
    Source,
    Uncertain,
    propagate,
)
from vnabench.units import format_quantity

Pair = tuple[int, int]

_OPEN_PORT = 0.9
# A sound bench stays below the first, and no uncertainty excuses the second.
_SOUND, _GROSS = 0.007, 0.35
# Standard deviations of each part of the closure, for the errors that are not stated.
_USUAL_STANDARDS, _USUAL_CONNECTIONS = 0.009, 0.002
_SIGMAS, _SHARE, _NEIGHBOURS = 4, 0.15, 9


def own_product(port: Complex, load: Complex) -> Complex:
    """Return a port's source path times its own receiver path when idle."""
    directivity, match, tracking = port
    return np.asarray(tracking + directivity * (load - match))


def check_load_match(diagnosis: Diagnosis, name: str, load: Complex) -> bool:
    """Report a thru that was not connected, and tell whether it was so."""
    match = typical(np.abs(load))
    if match > _OPEN_PORT:
        diagnosis.condemn(
            "thru-not-connected",
            f"{name} gives a load match of {match:.2f}; it seems not to have been connected, "
            "or to have been exchanged with a reflecting standard",
        )
    return match > _OPEN_PORT


def check_thru(diagnosis: Diagnosis, name: str, errors: Uncertain, pair: Pair) -> None:
    """Test the thru between two ports against the reflections, given the full model's terms."""
    i, j = sorted(port - 1 for port in pair)
    usable = np.isfinite(errors.value[:, -2])
    at = diagnosis.sample(usable)
    if not at.size:
        return
    *_, there, back = _groups(errors.value[at], i, j)
    if any(check_load_match(diagnosis, name, path[0]) for path in (there, back)):
        return
    ratio = _ratio(errors.value[at], i, j)
    if np.mean(np.abs(ratio + 1) < 0.7) > 0.75:
        diagnosis.condemn(
            "swapped-standards",
            f"{name} reads 180 deg from what the reflection standards imply; the open and the "
            f"short seem to have been exchanged on port {i + 1} or on port {j + 1}",
        )
        return
    closure = np.log(ratio)
    # The first test spares a sound calibration the work of its sensitivities.
    if not _exceeds(closure, _SOUND):
        return
    allowed = np.clip(_SIGMAS * _spread(errors, at, i, j, closure), _SOUND, _GROSS)
    if _exceeds(closure, allowed):
        sound = usable & ~diagnosis.flagged
        delay, loss = _implied(diagnosis.f[sound], _ratio(errors.value[sound], i, j))
        diagnosis.say(
            "thru-disagrees",
            f"{name} does not agree with the reflection standards: it reads as if it had "
            f"{format_quantity(abs(delay), 'time', 3)} {'more' if delay >= 0 else 'less'} delay "
            f"and {abs(loss):.2f} dB {'more' if loss >= 0 else 'less'} loss than is defined; "
            "check its definition, that it is no adapter taken as flush, that the open and the "
            "short are defined for their sex, and that no standards or ports were exchanged",
        )


def _groups(terms: Complex, i: int, j: int) -> tuple[Complex, Complex, Complex, Complex]:
    """The three terms (3,F) of port i, of port j, and of the paths there and back."""
    ports = round(np.sqrt(terms.shape[1] / 3))
    groups = terms.T.reshape(ports, ports, 3, -1)
    return groups[i, 0], groups[j, 0], groups[i, j], groups[j, i + 1]


def _ratio(terms: Complex, i: int, j: int) -> Complex:
    first, second, there, back = _groups(terms, i, j)
    own = own_product(first, back[0]) * own_product(second, there[0])
    return np.asarray(there[1] * back[1] / own)


def _exceeds(closure: Complex, allowed: Real | float) -> bool:
    return bool(
        (np.abs(closure) > allowed).sum() >= max(_SHARE * closure.size, min(closure.size, 2))
    )


def _spread(errors: Uncertain, at: Indices, i: int, j: int, closure: Complex) -> Real:
    """The standard deviation of the closure's wider part; what is unstated has a usual size."""

    def sampled() -> Iterator[tuple[Source, Array]]:
        return ((source, term.real_changes) for source, term in errors.within(at))

    def watched(terms: Complex) -> Complex:
        first, second, *_ = _groups(terms, i, j)
        change = _ratio(terms, i, j) / np.exp(closure)
        return np.stack([change, first[0] / np.abs(first[2]), second[0] / np.abs(second[2])]).T

    budget = propagate(watched, [Uncertain(errors.value[at], sampled)]).budget
    stated = {kind: np.linalg.eigvalsh(np.nan_to_num(x))[..., 1] for kind, x in budget.items()}
    noise, connections = stated.pop(TRACE_NOISE, None), stated.pop(REPEATABILITY, None)
    standards = sum(stated.values(), np.zeros((at.size, 3)))
    # An uncertain load alone moves the directivity, and says nothing of the open and the short.
    defined = np.mean(standards[:, 0]) > np.mean(standards[:, 1:]) / 4
    variance = standards[:, 0] + (0 if defined else _USUAL_STANDARDS**2)
    variance += _USUAL_CONNECTIONS**2 if connections is None else connections[:, 0]
    return np.asarray(
        np.sqrt(variance + (_scatter(closure.real) if noise is None else noise[:, 0]))
    )


def _scatter(magnitude: Real) -> Real:
    """The variance of the noise, from the closure's real part, which a delay leaves smooth."""
    if magnitude.size < 2:
        return np.zeros(1)
    squares = np.pad(
        np.diff(magnitude) ** 2 / 2, (_NEIGHBOURS // 2 + 1, _NEIGHBOURS // 2), "reflect"
    )
    return np.convolve(squares, np.ones(_NEIGHBOURS) / _NEIGHBOURS, "valid")


def _implied(f: Real, ratio: Complex) -> tuple[float, float]:
    """The thru's one-way delay in seconds and its loss in dB, beyond its definition."""
    known = np.isfinite(ratio)
    omega, phase = 2 * np.pi * f[known], np.unwrap(np.angle(ratio[known]))
    if omega.size > 1 and np.ptp(phase) > 0.1:
        phase -= 2 * np.pi * np.rint(np.polyfit(omega / omega[-1], phase, 1)[1] / (2 * np.pi))
    delay = -(omega @ phase) / (omega @ omega) / 2
    return round(float(delay), 15), typical(-10 * np.log10(np.abs(ratio)))
