"""Reciprocal two-ports in WR-90, from closed forms."""

import numpy as np

import vnabench as vb

C = 299_792_458
WIDTH = 22.86e-3


def beta(f):
    return np.sqrt((2 * np.pi * f / C) ** 2 - (np.pi / WIDTH) ** 2)


def two_port(f, s11, s21, s22):
    entries = np.broadcast_arrays(s11, s21, s21, s22, f)[:4]
    return vb.Network(f, np.stack(entries, axis=-1).reshape(-1, 2, 2))


def shunt(f, susceptance):
    s21 = 2 / (2 + 1j * susceptance)
    return two_port(f, s21 - 1, s21, s21 - 1)


def thin(f, size):
    """An iris with this susceptance at 10.3 GHz: inductive if negative."""
    return shunt(f, size * (beta(f) / beta(10.3e9)) ** np.sign(size))


def resonant(f, q, centre=10e9):
    return shunt(f, 2 * q * (f / centre - centre / f))


def thick(f, thickness, opening):
    """A length of narrower guide, which may be below cutoff."""
    inner = np.sqrt((2 * np.pi * f / C) ** 2 - (np.pi / opening) ** 2 + 0j).conj()
    step, passage = (beta(f) - inner) / (beta(f) + inner), np.exp(-1j * inner * thickness)
    echoes = 1 - (step * passage) ** 2
    s11 = step * (1 - passage**2) / echoes
    return two_port(f, s11, passage * (1 - step**2) / echoes, s11)


def lossless(f, reflection, phase=0.0):
    s21 = np.sqrt(1 - reflection**2) * np.exp(1j * phase)
    return two_port(f, 1j * reflection * np.exp(2j * phase), s21, 1j * reflection)


def delayed(device, seconds):
    return vb.Network(device.f, device.s * np.exp(-2j * np.pi * device.f * seconds)[:, None, None])


def in_guide(device, length):
    return vb.Network(device.f, device.s * np.exp(-1j * beta(device.f) * length)[:, None, None])


def random_iris(f, rng):
    """Lossless, lossy, highly reflecting or resonant, with some guide on either side."""
    kind = rng.integers(5)
    if kind == 0:
        device = thin(f, rng.uniform(-4, 4))
    elif kind == 1:
        device = lossless(f, rng.uniform(0.85, 0.96), rng.uniform(-3, 3))
    elif kind == 2:
        device = resonant(f, rng.uniform(2, 10), rng.uniform(9e9, 11.5e9))
    else:
        device = lossless(f, rng.uniform(0, 0.8), rng.uniform(-3, 3))
        device = vb.Network(f, device.s * (rng.uniform(0.3, 0.9) if kind == 3 else 1))
    return in_guide(device, rng.uniform(0, 0.03))
