"""Things to measure: built-in textbook devices, and networks from files."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError
from vnabench.network import Network
from vnabench.network.arrays import Complex, Real, frozen
from vnabench.network.grid import GRID_TOLERANCE, describe_grid, same_grid
from vnabench.network.slices import cut
from vnabench.network.threads import in_threads

Response = Callable[[Real], Complex]
"""An S matrix (F,N,N) as a function of frequency."""

# So many entries of a device are worked on at a time.
_ENTRIES = 2**16
_R = np.sqrt(0.5)
# Tees: ports 1 and 2 are the collinear arms. Magic tee: 3 is the sum arm, 4 the difference arm.
_JUNCTIONS: dict[str, ArrayLike] = {
    "e-plane-tee": [[0.5, 0.5, _R], [0.5, 0.5, -_R], [_R, -_R, 0]],
    "h-plane-tee": [[0.5, -0.5, _R], [-0.5, 0.5, _R], [_R, _R, 0]],
    "magic-tee": _R * np.array([[0, 0, 1, 1], [0, 0, 1, -1], [1, 1, 0, 0], [1, -1, 0, 0]]),
    "circulator": [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
    "hybrid": -_R * np.array([[0, 1j, 1, 0], [1j, 0, 0, 1], [1, 0, 0, 1j], [0, 1, 1j, 0]]),
}
BUILT_IN = ("attenuator", "phase-shifter", "iris", "mismatch", *_JUNCTIONS)


def built_in(
    name: str,
    *,
    attenuation: float | None = None,
    phase: float | None = None,
    delay: float = 0.0,
    centre: float,
) -> Response:
    """Return one of the `BUILT_IN` devices.

    Every path through it loses `attenuation` dB, lags by `phase` degrees and takes `delay`
    seconds. `centre` is the frequency at which the iris has a susceptance of -1.5.
    """
    loss = (10.0 if name == "attenuator" else 0.0) if attenuation is None else attenuation
    lag = (45.0 if name == "phase-shifter" else 0.0) if phase is None else phase
    factor = 10 ** (-loss / 20) * np.exp(-1j * np.radians(lag))

    def response(f: Real) -> Complex:
        if name == "iris":
            transmission = (2 * f / (2 * f - 1.5j * centre))[:, None, None]
            matrix = transmission - np.eye(2)
        else:
            thru = [[0.2]] if name == "mismatch" else [[0, 1], [1, 0]]
            matrix = np.asarray(_JUNCTIONS.get(name, thru))
        return np.asarray(matrix * factor * np.exp(-2j * np.pi * f * delay)[:, None, None])

    return response


def tabulated(network: Network) -> Response:
    """Return a network's response: exact on its own grid, a cubic spline between its points."""

    def response(f: Real) -> Complex:
        if same_grid(f, network.f):
            return network.s
        low, high = network.f[0] * (1 - GRID_TOLERANCE), network.f[-1] * (1 + GRID_TOLERANCE)
        if f.min() < low or f.max() > high:
            raise InputError(
                f"the simulated device '{network.name}' ({describe_grid(network.f)}) "
                f"does not cover the sweep ({describe_grid(f)})"
            )
        if network.f.size == 1:
            return np.repeat(network.s, f.size, axis=0)
        from scipy.interpolate import CubicSpline

        return np.asarray(CubicSpline(network.f, network.s)(f), dtype=np.complex128)

    return response


def lopsided(ports: int) -> Response:
    """Return a passive device in which every entry differs, so that a mixed-up port shows."""
    rng = np.random.default_rng(ports)
    size = rng.uniform(0.3, 0.9, (ports, ports)) / ports
    delay = rng.uniform(20e-12, 200e-12, (ports, ports))
    start = rng.random((ports, ports))
    return _remembering(lambda f: size * np.exp(2j * np.pi * (start - f[:, None, None] * delay)))


def _remembering(response: Response) -> Response:
    """A device is swept many times on one grid."""
    last = lru_cache(maxsize=1)(lambda grid: frozen(response(np.frombuffer(grid))))
    return lambda f: last(np.asarray(f, float).tobytes())


def reflecting(reflection: complex, delay: float = 0.0) -> Response:
    """Return a one-port whose reflection comes back after `delay`, there and back."""
    return lambda f: (reflection * np.exp(-2j * np.pi * f * delay))[:, None, None]


def terminated(s: Complex, kept: Sequence[int], reflections: Complex) -> Complex:
    """Return the ports `kept` (from 0), with each other port ended in its column of (F,N)."""
    parts = cut(len(s), max(_ENTRIES // s[0].size, 1))
    return np.concatenate([*in_threads(lambda x: _terminated(s[x], kept, reflections[x]), parts)])


def _terminated(s: Complex, kept: Sequence[int], reflections: Complex) -> Complex:
    idle = [port for port in range(s.shape[-1]) if port not in kept]

    def block(rows: Sequence[int], columns: Sequence[int]) -> Complex:
        places = np.add.outer(np.multiply(rows, s.shape[-1]), columns)
        return s.reshape(len(s), -1).take(places, axis=1)

    if not idle:
        return block(kept, kept)
    ends = reflections[:, idle, None]
    loop = (ends * -1) * block(idle, idle)
    diagonal = np.einsum("fii->fi", loop)
    diagonal += 1
    # A lossless loop that nothing feeds, such as an unused open port, is singular and harmless.
    diagonal += 1e-15
    fed = ends * block(idle, kept)
    returned = solved(loop.transpose(1, 2, 0), fed.transpose(1, 2, 0)).transpose(2, 0, 1)
    return block(kept, kept) + block(kept, idle) @ returned


def solved(matrix: Complex, right: Complex | Real) -> Complex:
    """Solve (P,P,F) against (P,K,F). Up to two ports, the closed form is far quicker."""
    if len(matrix) == 1:
        return right / matrix
    if len(matrix) > 2:
        solution = np.linalg.solve(matrix.transpose(2, 0, 1), right.transpose(2, 0, 1))
        return np.asarray(solution.transpose(1, 2, 0), complex)
    (a, b), (c, d) = matrix
    crossed = np.array([d * right[0] - b * right[1], a * right[1] - c * right[0]])
    return np.asarray(crossed * (1 / (a * d - b * c)))
