"""Resonances in closed form, and seeded trials of the fit. Run it for the figures in the manual."""

import warnings

import numpy as np

from vnabench import Network
from vnabench.analysis.resonance import KINDS, fit_resonance

F0 = 5e9
NAMES = "frequency", "loaded_q", "unloaded_q", "coupling_q"


def truth(q, coupling):
    return dict(zip(NAMES, (F0, q, q * (1 + coupling), q * (1 + coupling) / coupling), strict=True))


def sweep(q, widths=6.0, points=201, offset=0.0):
    return F0 * (1 + (np.linspace(-0.5, 0.5, points) * widths + offset) / q)


def response(f, kind, q, coupling, delay=0.0, tilt=0.0, leakage=0.0, lumped=True):
    """`tilt` is the angle by which mismatch turns a notch (Khalil et al., 2012)."""
    detuning = f / F0 - F0 / f if lumped else 2 * (f / F0 - 1)
    peak = coupling / (1 + coupling) / (1 + 1j * q * detuning)
    shapes = {
        "reflection": 0.9 * (2 * peak - 1),
        "transmission": peak + leakage,
        "notch": 0.7 * (1 - peak * (1 + 1j * np.tan(tilt))),
    }
    return shapes[kind] * np.exp(0.8j - 2j * np.pi * f * delay)


def noisy(s, sigma, rng):
    return s + rng.normal(0, sigma, (s.size, 2)) @ [1, 1j]


def by_scikit_rf(network, kind, method):
    from skrf.qfactor import Qfactor

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = Qfactor(network.to_skrf(), "absorption" if kind == "notch" else kind)
        # Its default plan repeats until it converges, which may be never.
        return peer.fit(method=method, loop_plan="fwfwfwffff")


def trial(seed, kind, *, cable=True, stated=True):
    """Return a random resonator's readings, its truth and their fit."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    q, coupling = 10 ** rng.uniform(1, 6), 10 ** rng.uniform(-2, 1.5)
    f = sweep(q, rng.uniform(2.5, 10), rng.choice([51, 201]), rng.uniform(-0.5, 0.5))
    size = coupling / (1 + coupling)
    delay, tilt = rng.uniform(0, 10e-9) * cable, rng.uniform(-0.7, 0.7)
    leakage = rng.choice([0, 0.1]) * size * rng.random() * np.exp(2j * np.pi * rng.random())
    sigma = min(size, 1 - size) * 10 ** rng.uniform(-3.5, -1.5)
    network = Network(f, noisy(response(f, kind, q, coupling, delay, tilt, leakage), sigma, rng))
    found = fit_resonance(network.with_uncertainty(sigma) if stated else network, "S11", kind)
    return network, truth(q, coupling), found


def holds(found, true):
    ends = (found.intervals.get(name, (np.nan, np.nan)) for name in NAMES)
    return [low <= true[name] <= high for name, (low, high) in zip(NAMES, ends, strict=True)]


def _peer_error(network, kind, method, true):
    try:
        return abs(float(by_scikit_rf(network, kind, method).Q_L) / true["loaded_q"] - 1)
    except Exception:
        return np.inf


def main(count=300):
    for kind in KINDS:
        trials = [trial(seed, kind, stated=seed % 2) for seed in range(count)]
        shares = np.mean([holds(found, true) for _, true, found in trials], axis=0)
        codes = [x.code for *_, found in trials for x in found.findings]
        print(kind, "coverage", shares.round(3), "findings", codes)
        for cable in (True, False):
            some = trials[:60] if cable else [trial(x, kind, cable=False) for x in range(60)]
            own = np.array([abs(x.loaded_q / true["loaded_q"] - 1) for _, true, x in some])
            for method in ("NLQFIT6", "NLQFIT7"):
                peer = np.array([_peer_error(x, kind, method, true) for x, true, _ in some])
                print(f"  cable {cable}: median error over {method}'s {np.median(own / peer):.2f}")


if __name__ == "__main__":
    main()
