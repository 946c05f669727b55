"""Devices and their pair readings, from the textbook formula for terminated ports."""

from itertools import combinations

import numpy as np

from vnabench import Network

F = np.linspace(8e9, 12e9, 41)
TEE = np.full((3, 3), 2 / 3) - np.eye(3)
E_TEE = np.array([[1, 1, 2**0.5], [1, 1, -(2**0.5)], [2**0.5, -(2**0.5), 0]]) / 2
MAGIC_TEE = np.array([[0, 0, 1, 1], [0, 0, 1, -1], [1, 1, 0, 0], [1, -1, 0, 0]]) / 2**0.5
HYBRID = np.array([[0, 1, 1j, 0], [1, 0, 0, 1j], [1j, 0, 0, 1], [0, 1j, 1, 0]]) / 2**0.5


def circulator(ports):
    return np.roll(np.eye(ports), 1, axis=0)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_device(rng, ports, points=F.size, gain=0.9):
    """A passive device that is neither reciprocal nor alike at any two frequencies."""
    s = gaussian(rng, points, ports, ports)
    return gain * s / np.linalg.norm(s, 2, axis=(1, 2))[:, None, None]


def random_loads(rng, ports, size, points=F.size):
    return size * np.exp(2j * np.pi * rng.random((points, ports)))


def swept(s, delays=0.0, f=F):
    """A fixed matrix behind lines of the given one-way delay at each port."""
    turn = np.exp(-2j * np.pi * f[:, None] * np.broadcast_to(delays, len(s)))
    return s * turn[:, :, None] * turn[:, None, :]


def vswr_loads(ports, f=F):
    """Loads of VSWR 1.2, each with a phase and a delay of its own."""
    each = np.arange(ports)
    return np.exp(1j * (2.1 * each - 2 * np.pi * f[:, None] * (40e-12 + 25e-12 * each))) / 11


def terminated(s, loads, key):
    kept = [port - 1 for port in key]
    idle = [port for port in range(s.shape[-1]) if port not in kept]
    g = np.broadcast_to(loads, s.shape[:2])[:, None, idle]
    inside = np.linalg.solve(np.eye(len(idle)) - s[:, idle][:, :, idle] * g, s[:, idle][:, :, kept])
    return s[:, kept][:, :, kept] + (s[:, kept][:, :, idle] * g) @ inside


def read_pairs(s, loads=0, keys=None, *, f=F, noise=0, rng=None):
    pairs = {}
    for key in keys or combinations(range(1, s.shape[-1] + 1), 2):
        values = terminated(s, loads, key)
        pairs[key] = Network(f, values + noise * gaussian(rng, *values.shape) if noise else values)
    return pairs


def as_networks(loads, f=F):
    return {port: Network(f, load) for port, load in enumerate(loads.T, 1)}


def solved_loads(result):
    return np.stack([load.s[:, 0, 0] for load in result.terminations.values()], axis=1)


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def coverage(network, truth):
    """The share of entries whose 95 % ellipse holds the truth."""
    error = network.s - truth
    parts = np.stack([error.real, error.imag], axis=-1)[..., None]
    distance = parts.swapaxes(-1, -2) @ np.linalg.solve(network.covariance, parts)
    return np.mean(distance < -2 * np.log(0.05))
