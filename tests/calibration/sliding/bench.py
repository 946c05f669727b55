"""Readings and bounds for the sliding short, from the closed forms alone."""

import numpy as np

from vnabench import Network, Waveguide

C = 299_792_458.0
WR90 = Waveguide("WR-90")
BAND = np.linspace(8.2e9, 12.4e9, 201)
STEPS = np.arange(8) * 2.5e-3
DELAY = 100e-12


def polar(size, degrees):
    return size * np.exp(1j * np.radians(degrees))


WU = polar(0.5140, 135.33), polar(0.6400, 30.01), polar(0.5742, 147.94)
MISMATCHED = polar(0.9, 40), polar(0.4, 5), polar(0.9, 150)


def guide_gamma(f, a=22.86e-3):
    return 1j * np.sqrt((2 * np.pi * f / C) ** 2 - (np.pi / a) ** 2)


def device(f, values=WU, delay=DELAY):
    """The given S11, S21 and S22, with half of the delay on either side."""
    s11, s21, s22 = values
    return np.multiply.outer(np.exp(-2j * np.pi * f * delay), [[s11, s21], [s21, s22]])


def seen(s, g):
    """What port 1 reads with g (K,F) on port 2."""
    return s[:, 0, 0] + s[:, 0, 1] * s[:, 1, 0] * g / (1 - s[:, 1, 1] * g)


def short(positions, gamma, reflection=-1):
    return reflection * np.exp(-2 * np.outer(positions, gamma))


def gaussian(rng, shape, sigma):
    return sigma * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def networks(f, values):
    return [Network(f, row) for row in values]


def measure(f=BAND, s=None, positions=STEPS, gamma=None, noise=0.0, seed=0, reflection=-1):
    s = device(f) if s is None else s
    values = seen(s, short(positions, guide_gamma(f) if gamma is None else gamma, reflection))
    return networks(f, values + gaussian(np.random.default_rng(seed), values.shape, noise))


def error_over_bound(found, s, g, noise):
    """The rms error of S11, S12*S21 and S22, each over its Cramer-Rao bound."""
    product, h = s[:, 0, 1] * s[:, 1, 0], g / (1 - s[:, 1, 1] * g)
    jacobian = np.stack([np.ones_like(h), h, product * h**2]).T
    fisher = jacobian.conj().swapaxes(1, 2) @ jacobian / (2 * noise**2)
    bound = np.einsum("fii->if", np.linalg.inv(fisher)).real
    errors = [
        found[:, 0, 0] - s[:, 0, 0],
        found[:, 0, 1] * found[:, 1, 0] - product,
        found[:, 1, 1] - s[:, 1, 1],
    ]
    return np.sqrt(np.mean(np.abs(errors) ** 2, axis=1) / bound.mean(1))


def inside_region(network, s):
    """Whether each entry's 95 % ellipse holds the truth."""
    error = network.s - s
    parts = np.stack([error.real, error.imag], axis=-1)
    scaled = np.linalg.solve(network.covariance, parts[..., None])[..., 0]
    return (parts * scaled).sum(-1) < -2 * np.log(0.05)
