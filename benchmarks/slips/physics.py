"""Analysers, cables, shorts and devices, written without any of the package's code."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vnabench.network.arrays import Complex, Real

C = 299792458.0
WR90 = 22.86e-3
FLUSH = np.array([[0, 1], [1, 0]], complex)

Response = Callable[[Real], Complex]
"""The S matrices (F,N,N) of a thing at any frequencies."""
Rng = np.random.Generator


def scatter(rng: Rng, sigma: float, shape: tuple[int, ...] = ()) -> Any:
    return sigma * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def turn(rng: Rng, shape: tuple[int, ...] = ()) -> Any:
    return np.exp(2j * np.pi * rng.random(shape))


def delayed(f: Real, seconds: Any) -> Complex:
    return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(f, seconds)))


def beta(f: Real, width: float = WR90, eps: float = 1) -> Real:
    return np.asarray(np.sqrt(eps * (2 * np.pi * f / C) ** 2 - (np.pi / width) ** 2))


def reflection(value: complex, seconds: float = 0) -> Response:
    """A one-port, with its delay there and back."""
    return lambda f: value * delayed(f, seconds)[:, None, None]


def offset_short(length: float) -> Response:
    return lambda f: -np.exp(-2j * beta(f) * length)[:, None, None]


def _section(step: Any, passed: Complex) -> Complex:
    s = np.multiply.outer(step * (1 - passed**2), np.eye(2))
    s = s + np.multiply.outer(passed * (1 - step**2), FLUSH)
    return np.asarray(s / (1 - (step * passed) ** 2)[:, None, None])


def line(seconds: float, db: float = 0, ohms: float = 50) -> Response:
    return lambda f: _section((ohms - 50) / (ohms + 50), 10 ** (-db / 20) * delayed(f, seconds))


def slab(length: float, eps: float) -> Response:
    """A dielectric that fills a length of WR-90."""

    def response(f: Real) -> Complex:
        empty, filled = beta(f), beta(f, eps=eps)
        return _section((empty - filled) / (empty + filled), np.exp(-1j * filled * length))

    return response


def resonator(centre: float, q: float, peak: float) -> Response:
    def response(f: Real) -> Complex:
        passed = peak / (1 + 1j * q * (f / centre - centre / f))
        return np.asarray(np.multiply.outer(passed, np.ones((2, 2))) - np.eye(2))

    return response


def random_device(rng: Rng, ports: int, reciprocal: bool = True) -> Response:
    """A passive junction with a line on each port, and no path weaker than -16 dB."""
    while True:
        u, v = (np.linalg.qr(scatter(rng, 1, (ports, ports)))[0] for _ in range(2))
        s = u * rng.uniform(0.1 if ports == 1 else 0.6, 0.99, ports) @ (u.T if reciprocal else v)
        if (np.abs(s) + np.eye(ports)).min() > (0.35 if ports == 2 else 0.16):
            break
    delays = rng.uniform(10e-12, 150e-12, ports)
    return lambda f: s * delayed(f, delays[:, None] + delays)


def ended(s: Complex, ends: Mapping[int, Complex]) -> Complex:
    """End some ports, counted from 0, in reflections (F,). The others keep their order."""
    g = np.zeros(s.shape[:2], complex)
    for port, end in ends.items():
        g[:, port] = end
    kept = [port for port in range(s.shape[1]) if port not in ends]
    return np.asarray(np.linalg.solve(np.eye(s.shape[1]) - s * g[:, None], s)[:, kept][..., kept])


def behind(s: Complex, outer: Any, inner: Any, inward: Any, outward: Any) -> Complex:
    """Put a two-port before each port. Each of its four entries is (N,) or (F,N)."""
    outer, inner, inward, outward = (
        np.broadcast_to(x, s.shape[:2]) for x in (outer, inner, inward, outward)
    )
    eye = np.eye(s.shape[1])
    echoed = np.linalg.solve(eye - s * inner[:, None], s)
    return np.asarray(outer[:, None] * eye + outward[:, :, None] * echoed * inward[:, None])


def joined(s: Complex, steps: Complex) -> Complex:
    """Put a lossless joint that reflects `steps` (N,) before each port."""
    passed = np.sqrt(1 - np.abs(steps) ** 2)
    return behind(s, steps, -steps.conj(), passed, passed)


@dataclass
class Analyser:
    """Two ports with cables. Each array has one number for each port."""

    cables: Real
    directivity: Complex
    match: Complex
    switch: Complex
    source: Complex
    receiver: Complex
    #: The delays of the directivity, the match and the switch terms.
    echoes: Real
    leakage: complex = 0
    compression: float = 0

    @classmethod
    def random(cls, rng: Rng) -> "Analyser":
        sizes = (0.01, 0.08), (0.02, 0.15), (0.03, 0.12), (0.7, 1), (0.7, 1)
        directivity, match, switch, source, receiver = (
            rng.uniform(*size, 2) * turn(rng, (2,)) for size in sizes
        )
        cables, echoes = rng.uniform(0.2e-9, 0.7e-9, 2), rng.uniform(0.05e-9, 0.4e-9, (3, 2))
        return cls(cables, directivity, match, switch, source, receiver, echoes)

    def switch_terms(self, f: Real) -> Complex:
        return self.switch * delayed(f, self.echoes[2])

    def read(self, f: Real, s: Complex, moved: Any = 1) -> Complex:
        """Return the raw sweep. `moved` is a factor on each cable's transmission."""
        path = delayed(f, self.cables) * moved
        outer = self.directivity * delayed(f, self.echoes[0])
        inner = self.match * delayed(f, self.echoes[1])
        free = behind(s, outer, inner, path * self.source, path * self.receiver)
        idle, eye = self.switch_terms(f)[:, None], np.eye(2)
        columns = [np.linalg.solve(eye - free * idle * (1 - eye[j]), free)[..., j] for j in (0, 1)]
        raw = np.stack(columns, axis=2) + self.leakage * FLUSH
        return np.asarray(raw * (1 - self.compression * np.abs(raw) ** 2))
