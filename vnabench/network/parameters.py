"""Conversions between S and the other parameter sets, all from one statement of their meaning.

Every set says `outputs = matrix @ inputs` for some choice of port quantities. Knowing one matrix
gives all the quantities for a basis of states, and any other matrix follows from those.
"""

from typing import Literal, get_args

import numpy as np

from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Complex, Mask, Real, quietly
from vnabench.network.grid import describe_bands

Waves = Literal["power", "pseudo", "traveling"]
WAVES: tuple[Waves, ...] = get_args(Waves)

# Quantity (voltage u, current i into the port, waves a and b), port index, sign.
_Row = tuple[str, int, int]

_TWO_PORT_SETS: dict[str, tuple[list[_Row], list[_Row]]] = {
    "abcd": ([("u", 0, 1), ("i", 0, 1)], [("u", 1, 1), ("i", 1, -1)]),
    "t": ([("a", 0, 1), ("b", 0, 1)], [("b", 1, 1), ("a", 1, 1)]),
    "h": ([("u", 0, 1), ("i", 1, 1)], [("i", 0, 1), ("u", 1, 1)]),
    "g": ([("i", 0, 1), ("u", 1, 1)], [("u", 0, 1), ("i", 1, 1)]),
}
_N_PORT_SETS = {"s": "ba", "z": "ui", "y": "iu"}

# A matrix this close to singular holds nothing but rounding error.
_SINGULAR = 1e-13


@quietly
def from_s(
    kind: str, f: Real, s: Complex, z0: Complex, waves: Waves, *, normalized: bool = False
) -> Complex:
    """Convert S (F,N,N) at references z0 (F,N) to "z", "y", "abcd", "t", "h" or "g"."""
    outputs, inputs = _definition(kind, s.shape[-1])
    identity = np.broadcast_to(np.eye(s.shape[-1], dtype=np.complex128), s.shape)
    states = {"a": identity, "b": s}
    if kind not in ("s", "t"):
        states["u"], states["i"] = _circuit(identity, s, z0, waves)
    matrix = divide(_pick(states, outputs), _pick(states, inputs), kind, f)
    return matrix if normalized else matrix * _scale(outputs, inputs, z0)


@quietly
def to_s(
    kind: str, f: Real, matrix: Complex, z0: Complex, waves: Waves, *, normalized: bool = False
) -> Complex:
    """Convert a matrix (F,N,N) of the given kind to S at references z0 (F,N)."""
    ports = matrix.shape[-1]
    outputs, inputs = _definition(kind, ports)
    if not normalized:
        matrix = matrix / _scale(outputs, inputs, z0)
    states = {quantity: np.zeros_like(matrix) for quantity, _, _ in outputs + inputs}
    for index, (quantity, port, sign) in enumerate(inputs):
        states[quantity][:, port, index] = sign
    for index, (quantity, port, sign) in enumerate(outputs):
        states[quantity][:, port] = sign * matrix[:, index]
    if "a" not in states:
        gain, turn = _wave_factors(z0, waves)
        states["a"] = gain * (states["u"] + states["i"])
        states["b"] = gain * (states["u"] - turn * states["i"])
    return divide(states["b"], states["a"], "s", f)


def reflection(z: Complex, z0: Complex | complex) -> Complex:
    """Return (z - z0)/(z + z0), the reflection of an impedance in terms of pseudo-waves."""
    return (z - z0) / (z + z0)


def impedance(gamma: Complex, z0: Complex | complex) -> Complex:
    """Undo `reflection`."""
    return z0 * (1 + gamma) / (1 - gamma)


def change_of_waves(
    z0: Complex, waves: Waves, new_z0: Complex, new_waves: Waves
) -> tuple[Complex, Complex, Complex, Complex]:
    """Return p, q, r, t (F,N,1) in a' = p a + q b and b' = r a + t b, for each port."""
    (gain, turn), (new_gain, new_turn) = _wave_factors(z0, waves), _wave_factors(new_z0, new_waves)
    ratio = (z0 / new_z0)[:, :, None]
    scale = new_gain / (gain * (1 + turn)) * (np.sqrt(new_z0) / np.sqrt(z0))[:, :, None]
    return (
        scale * (ratio * turn + 1),
        scale * (ratio - 1),
        scale * (ratio * turn - new_turn),
        scale * (ratio + new_turn),
    )


def _definition(kind: str, ports: int) -> tuple[list[_Row], list[_Row]]:
    if kind in _N_PORT_SETS:
        outputs, inputs = ([(q, port, 1) for port in range(ports)] for q in _N_PORT_SETS[kind])
        return outputs, inputs
    if kind not in _TWO_PORT_SETS:
        choices = [*_N_PORT_SETS, *_TWO_PORT_SETS]
        raise InputError(f"'{kind}' is not a parameter set; {suggestion(kind, choices)}")
    if ports != 2:
        raise InputError(f"the {kind.upper()} matrix needs a two-port, not a {ports}-port")
    return _TWO_PORT_SETS[kind]


def _wave_factors(z0: Complex, waves: Waves) -> tuple[Complex, Complex]:
    """Return g and t in a = g(u + i), b = g(u - t i), where u = U/√Z0 and i = I√Z0."""
    z = z0[:, :, None]
    if waves == "traveling":
        return np.full_like(z, 0.5), np.ones_like(z)
    if (z.real <= 0).any():
        raise InputError(f"{waves} waves need references with a positive real part")
    if waves == "power":
        return np.sqrt(z) / (2 * np.sqrt(z.real)), z.conj() / z
    return np.sqrt(z) * np.sqrt(z.real) / (2 * np.abs(z)), np.ones_like(z)


def _circuit(a: Complex, b: Complex, z0: Complex, waves: Waves) -> tuple[Complex, Complex]:
    gain, turn = _wave_factors(z0, waves)
    return (turn * a + b) / (gain * (1 + turn)), (a - b) / (gain * (1 + turn))


def _pick(states: dict[str, Complex], rows: list[_Row]) -> Complex:
    return np.stack([sign * states[quantity][:, port] for quantity, port, sign in rows], axis=1)


def _scale(outputs: list[_Row], inputs: list[_Row], z0: Complex) -> Complex:
    """Return the factors that turn a normalised matrix into ohms and siemens."""
    root = np.sqrt(z0)
    unit = {"u": root, "i": 1 / root, "a": np.ones_like(root), "b": np.ones_like(root)}
    above, below = (np.stack([unit[q][:, p] for q, p, _ in rows], 1) for rows in (outputs, inputs))
    return np.asarray(above[:, :, None] / below[:, None, :])


def divide(outputs: Complex, inputs: Complex, kind: str, f: Real) -> Complex:
    """Return outputs @ inverse(inputs), leaving NaN where the data hold NaN."""
    inverted, singular = inverse(inputs)
    if singular.any():
        raise InputError(
            f"the {kind.upper()} matrix does not exist for this network at "
            f"{describe_bands(f, singular)}"
        )
    return product(outputs, inverted)


@quietly
def inverse(matrices: Complex) -> tuple[Complex, Mask]:
    """Invert (F,N,N), and tell where that is impossible. There and at NaN the result is NaN."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    inverted: Complex
    if matrices.shape[-1] == 2:
        # Several times as fast as a LAPACK call for each frequency.
        a, b, c, d = matrices.reshape(-1, 4).T
        inverted = (np.stack([d, -b, -c, a], axis=1) / (a * d - b * c)[:, None]).reshape(-1, 2, 2)
    else:
        regular = finite & (np.linalg.slogdet(matrices).sign != 0)
        inverted = np.full(matrices.shape, np.nan, np.complex128)
        inverted[regular] = np.linalg.inv(matrices[regular])
    usable = finite & (np.abs(inverted) < 1 / _SINGULAR).all(axis=(1, 2))
    inverted[~usable] = np.nan
    return inverted, finite & ~usable


def product(left: Complex, right: Complex) -> Complex:
    """Return left @ right, without the cost of a BLAS call for each small matrix."""
    if left.shape[-1] != 2:
        return left @ right
    return left[:, :, :1] * right[:, :1] + left[:, :, 1:] * right[:, 1:]
