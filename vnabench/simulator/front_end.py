"""What lies between the receivers and the test ports: error boxes and switch terms."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.simulator.devices import solved

# Size, and least and most delay in seconds, of each term of an error box.
_TERMS = {
    "directivity": (0.08, 0.1e-9, 0.4e-9),
    "source match": (0.12, 0.2e-9, 0.6e-9),
    "outward": (0.95, 0.4e-9, 0.7e-9),
    "inward": (0.88, 0.4e-9, 0.7e-9),
    "switch": (0.10, 0.1e-9, 0.5e-9),
}


def _term(name: str, f: Real, cables: Sequence[int]) -> Complex:
    """Return one term (F,P). It depends on port and cable alone, so a calibration can be reused."""
    grid = f.tobytes()
    return np.array([_of_port(name, grid, *each) for each in enumerate(cables, start=1)]).T


# A long sweep comes in several segments, and a switch has several cables.
@lru_cache(maxsize=64)
def _of_port(name: str, grid: bytes, port: int, cable: int) -> Complex:
    f, (size, least, most) = np.frombuffer(grid), _TERMS[name]
    rng = np.random.default_rng([list(_TERMS).index(name), port, cable])
    delay, ripple, phase = rng.uniform(least, most), rng.uniform(0.1e-9, 0.3e-9), rng.random()
    start = 0 if name in ("outward", "inward") else phase
    magnitude = size * (1 + 0.04 * np.sin(2 * np.pi * (f * ripple + phase)))
    return np.asarray(magnitude * np.exp(2j * np.pi * (start - f * delay)))


def switch_terms(f: Real, ports: int) -> Complex:
    """Return the reflection (F,P) behind each port while another one drives."""
    return _term("switch", f, [0] * ports)


def received_waves(
    f: Real, s: Complex, cables: Sequence[int], drift: float
) -> tuple[Complex, Complex]:
    """Return the waves a and b (F, receiver, source) for a matrix `s` on the test ports.

    `drift` turns the phase of each cable, one way, in radians.
    """
    # Frequency is last here, so that numpy's loops are long.
    identity, s = np.eye(len(cables))[..., None], np.ascontiguousarray(s.transpose(1, 2, 0))
    outward, inward = (_term(x, f, cables).T * np.exp(-1j * drift) for x in ("outward", "inward"))
    mismatched = solved(identity - s * _term("source match", f, cables).T, s)
    seen = inward[:, None] * mismatched * outward
    seen += identity * _term("directivity", f, cables).T

    behind = switch_terms(f, len(cables)).T
    incident, leaving = np.empty((2, *seen.shape), complex)
    for source, drive in enumerate(identity):
        returned = (behind * (1 - drive))[:, None] * seen
        incident[:, source] = solved(identity - returned, drive[:, None])[:, 0]
        leaving[:, source] = (seen * incident[:, source]).sum(axis=1)
    a, b = (np.ascontiguousarray(x.transpose(2, 0, 1)) for x in (incident, leaving))
    return a, b
