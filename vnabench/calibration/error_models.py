"""Error models: the names of their terms, and how those terms correct a raw sweep.

Terms are a (T, F) array in the order of the names. Raw and corrected sweeps are (F, N, N).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from vnabench.calibration.numerics.stacks import inverse
from vnabench.network.arrays import Complex
from vnabench.network.uncertainty import Array, Tangent

REFLECTION_TERMS = ("directivity", "source match", "reflection tracking")
_TRANSMISSION_TERMS = ("load match", "transmission tracking", "isolation")
NO_VALUE = complex(np.nan, np.nan)


@dataclass(frozen=True)
class ErrorModel:
    """`unanswered` names the S parameters that the model cannot correct, and leaves as NaN."""

    name: str
    ports: int
    terms: tuple[str, ...]
    remove: Callable[[Complex, Complex], Complex]
    unanswered: str = ""
    #: Gives the derivative of `remove` at the terms, the sweep and its result, in closed form.
    derivative: Callable[[Complex, Complex, Complex], Tangent] | None = None


def matrix(s11: Complex, s12: Complex, s21: Complex, s22: Complex) -> Complex:
    """Return the (F, 2, 2) array with these entries."""
    return np.stack([s11, s12, s21, s22], axis=-1).reshape(-1, 2, 2)


def entries(s: Complex) -> Complex:
    """Return the entries 11, 12, 21 and 22 of (..., 2, 2), each one contiguous."""
    return np.ascontiguousarray(np.moveaxis(s.reshape(*s.shape[:-2], 4), -1, 0))


def reflection(terms: Complex, reading: Complex) -> Complex:
    """Correct readings (..., F) for directivity, source match and reflection tracking."""
    directivity, match, tracking = terms[:3]
    reflected = reading - directivity
    return np.asarray(reflected / (tracking + match * reflected))


def without_switch(raw: Complex, forward: Complex, reverse: Complex) -> Complex:
    """Return what an analyser would read if its idle port sent nothing back."""
    m11, m12, m21, m22 = entries(raw)
    round_trip = m12 * m21
    scale = 1 / (1 - round_trip * forward * reverse)
    return matrix(
        (m11 - round_trip * forward) * scale,
        m12 * (1 - m11 * reverse) * scale,
        m21 * (1 - m22 * forward) * scale,
        (m22 - round_trip * reverse) * scale,
    )


def twelve_from_boxes(
    port1: Complex, port2: Complex, transmission: Complex, forward: Complex, reverse: Complex
) -> Complex:
    """Return the twelve terms that two error boxes and their switch terms amount to.

    Each port has its three terms. `transmission` is the product of the boxes' forward paths.
    """

    def idle(port: Complex, path: Complex, switch: Complex) -> list[Complex]:
        directivity, match, tracking = port
        echo = 1 / (1 - directivity * switch)
        return [match + tracking * switch * echo, path * echo, np.zeros_like(path)]

    back = port1[2] * port2[2] / transmission
    return np.stack(
        [*port1, *idle(port2, transmission, forward), *port2, *idle(port1, back, reverse)]
    )


def _three_term(terms: Complex, raw: Complex) -> Complex:
    return reflection(terms, raw[:, 0, 0]).reshape(-1, 1, 1)


def _waves(terms: Complex, reflected: Complex, transmitted: Complex) -> tuple[Complex, ...]:
    """The waves out of and into the device, at the driving port and then at the idle one."""
    directivity, source, tracking, load, transmission, isolation = terms
    near, far = (reflected - directivity) / tracking, (transmitted - isolation) / transmission
    return near, 1 + source * near, far, load * far


def _twelve_term(terms: Complex, raw: Complex) -> Complex:
    (m11, m12), (m21, m22) = raw.transpose(1, 2, 0)
    b11, a11, b21, a21 = _waves(terms[:6], m11, m21)
    b22, a22, b12, a12 = _waves(terms[6:], m22, m12)
    scale = 1 / (a11 * a22 - a12 * a21)
    s = np.empty(raw.shape, complex)
    s[:, 0, 0] = (b11 * a22 - b12 * a21) * scale
    s[:, 0, 1] = b12 * (a11 - terms[9] * b11) * scale
    s[:, 1, 0] = b21 * (a22 - terms[3] * b22) * scale
    s[:, 1, 1] = (b22 * a11 - b21 * a12) * scale
    return s


def _twelve_term_derivative(terms: Complex, raw: Complex, s: Complex) -> Tangent:
    """S is B / A, with a column of waves for each driving port, and so dS is (dB - S dA) / A."""
    own, s = terms.reshape(2, 6, -1), entries(s).reshape(2, 2, -1)
    waves = [_waves(own[p], raw[:, p, p], raw[:, 1 - p, p]) for p in (0, 1)]
    (_, a11, _, a21), (_, a22, _, a12) = waves
    over_a = np.array([[a22, -a12], [-a21, a11]]) / (a11 * a22 - a12 * a21)
    over_tracking, over_transmission = 1 / own[:, 2], 1 / own[:, 4]

    def slopes(p: int) -> list[Complex]:
        """The change (2,F) in column p of dB - S dA for each of its six terms and two readings."""
        (near, _, far, _), q = waves[p], 1 - p
        by_near = (np.eye(2)[p, :, None] - s[:, p] * own[p, 1]) * over_tracking[p]
        by_far = (np.eye(2)[q, :, None] - s[:, q] * own[p, 3]) * over_transmission[p]
        near, far = near * -1, far * -1
        of_port = [by_near * -1, s[:, p] * near, by_near * near]
        return [*of_port, s[:, q] * far, by_far * far, by_far * -1, by_near, by_far]

    by_column, missing = [slopes(0), slopes(1)], np.isnan(s)

    def tangent(changes: Sequence[Array | None]) -> Array:
        # The twelve terms are the causes 0 to 11, and the four readings 12 to 15.
        lines = {**_moving(changes[0], 0), **_moving(changes[1], 12)}
        count = next(len(each) for each in changes if each is not None)
        result = np.zeros((count, *s.shape), complex)
        for p, column in enumerate(by_column):
            own = zip((*range(6 * p, 6 * p + 6), 12 + 3 * p, 14 - p), column, strict=True)
            if causes := [(*lines[cause], slope) for cause, slope in own if cause in lines]:
                low, high = min(x[0].start for x in causes), max(x[0].stop for x in causes)
                moved = np.zeros((count, *column[0].shape), complex)
                for variables, line, slope in causes:
                    moved[variables] += line[:, None] * slope
                result[low:high] += moved[low:high, :, None] * over_a[p]
        if missing.any():
            result[:, missing] = NO_VALUE
        return result.transpose(0, 3, 1, 2)

    return tangent


def _moving(changes: Array | None, first: int) -> dict[int, tuple[slice, Complex]]:
    """Return each entry that moves, with its variables and their changes. Most errors move few."""
    if changes is None:
        return {}
    lines = np.ascontiguousarray(changes.reshape(*changes.shape[:2], -1).swapaxes(1, 2), complex)
    moves = lines.view(np.uint64).max(axis=-1).T.tolist()
    found = {}
    for entry, by_variable in enumerate(moves):
        if places := [k for k, bits in enumerate(by_variable) if bits]:
            variables = slice(places[0], places[-1] + 1)
            found[first + entry] = variables, lines[variables, entry]
    return found


def _one_path(terms: Complex, raw: Complex) -> Complex:
    """The second column of `raw` is the sweep of the device turned round."""
    return _twelve_term(np.concatenate([terms, terms]), raw)


def forward_only(terms: Complex, raw: Complex) -> Complex:
    """Correct S11 and S21 for all but the load match, which takes the other direction too."""
    near, incident, far, _ = _waves(terms, raw[:, 0, 0], raw[:, 1, 0])
    unknown = np.full_like(near, NO_VALUE)
    return matrix(near / incident, unknown, far / incident, unknown)


def _n_port(terms: Complex, raw: Complex) -> Complex:
    points, ports, _ = raw.shape
    offset, match, tracking = np.empty((3, points, ports, ports), complex)
    for driving, group in enumerate(terms.reshape(ports, ports, 3, points)):
        own = np.s_[:, driving, driving]
        others = np.s_[:, np.delete(np.arange(ports), driving), driving]
        offset[own], match[own], tracking[own] = group[0]
        match[others], tracking[others], offset[others] = group[1:].transpose(1, 2, 0)
    leaving = (raw - offset) / tracking
    return leaving @ inverse(np.eye(ports) + match * leaving)


def _sixteen_term(terms: Complex, raw: Complex) -> Complex:
    """The analyser reads e1 + e2 S (I - e4 S)^-1 e3, once its switch is out of the way."""
    e1, e4 = matrix(*terms[:4]), matrix(*terms[11:15])
    e3 = matrix(terms[8], terms[9], terms[10], np.ones_like(terms[8]))
    e2 = matrix(terms[4] / terms[8], *terms[5:8])
    leaving = inverse(e2) @ (without_switch(raw, *terms[15:]) - e1) @ inverse(e3)
    return leaving @ inverse(np.eye(2) + e4 @ leaving)


def _reflection_response(terms: Complex, raw: Complex) -> Complex:
    return np.asarray((raw[:, 0, 0] - terms[0]) / terms[1]).reshape(-1, 1, 1)


def _transmission_response(terms: Complex, raw: Complex) -> Complex:
    s = np.full(raw.shape, NO_VALUE)
    for (tracking, isolation), (row, column) in zip(
        terms.reshape(-1, 2, len(raw)), ((1, 0), (0, 1)), strict=False
    ):
        s[:, row, column] = (raw[:, row, column] - isolation) / tracking
    return s


def _forward_responses(terms: Complex, raw: Complex) -> Complex:
    s = _transmission_response(terms[2:], raw)
    s[:, :1, :1] = _reflection_response(terms, raw)
    return s


def _directed(names: tuple[str, ...], *directions: str) -> tuple[str, ...]:
    return tuple(f"{direction} {name}" for direction in directions for name in names)


_SIX = REFLECTION_TERMS + _TRANSMISSION_TERMS
THREE_TERM = ErrorModel("3-term", 1, REFLECTION_TERMS, _three_term)
ONE_PATH = ErrorModel("one-path", 2, _directed(_SIX, "forward"), _one_path)
TWELVE_TERM = ErrorModel(
    "12-term",
    2,
    _directed(_SIX, "forward", "reverse"),
    _twelve_term,
    derivative=_twelve_term_derivative,
)
# Named as in scikit-rf, which is where they are solved: e1, e2, e3 and e4, each by rows.
SIXTEEN_TERM = ErrorModel(
    "16-term",
    2,
    (
        *("forward directivity", "reverse isolation", "forward isolation", "reverse directivity"),
        *("forward reflection tracking", "reverse port 1 isolation"),
        *("forward port 2 isolation", "reverse reflection tracking"),
        *("k", "reverse port 2 isolation", "forward port 1 isolation"),
        *("forward source match", "reverse port isolation"),
        *("forward port isolation", "reverse source match"),
        *("forward switch term", "reverse switch term"),
    ),
    _sixteen_term,
)
REFLECTION_RESPONSE = ErrorModel(
    "reflection response", 1, ("directivity", "reflection tracking"), _reflection_response
)
FORWARD_RESPONSE = ErrorModel(
    "forward response",
    2,
    _directed(_TRANSMISSION_TERMS[1:], "forward"),
    _transmission_response,
    "S11, S12 and S22",
)
FORWARD_RESPONSES = ErrorModel(
    "forward reflection and transmission response",
    2,
    _directed((*REFLECTION_RESPONSE.terms, *_TRANSMISSION_TERMS[1:]), "forward"),
    _forward_responses,
    "S12 and S22",
)
TRANSMISSION_RESPONSE = ErrorModel(
    "transmission response",
    2,
    _directed(_TRANSMISSION_TERMS[1:], "forward", "reverse"),
    _transmission_response,
    "S11 and S22",
)
FIXED_MODELS = (
    THREE_TERM,
    ONE_PATH,
    TWELVE_TERM,
    SIXTEEN_TERM,
    REFLECTION_RESPONSE,
    FORWARD_RESPONSE,
    FORWARD_RESPONSES,
    TRANSMISSION_RESPONSE,
)


@cache
def full_model(ports: int) -> ErrorModel:
    """Return the model with three terms for each S parameter: twelve for two ports."""
    if ports == 2:
        return TWELVE_TERM
    names: list[str] = []
    for driving in range(1, ports + 1):
        names += [f"port {driving} {name}" for name in REFLECTION_TERMS]
        idle = [port for port in range(1, ports + 1) if port != driving]
        names += [f"port {driving} to {i} {name}" for i in idle for name in _TRANSMISSION_TERMS]
    return ErrorModel("N-port", ports, tuple(names), _n_port)
