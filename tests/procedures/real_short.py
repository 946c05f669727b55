"""A bench whose short is not ideal, and the Cramér-Rao bounds of the two ways to measure it."""

import numpy as np

from tests.procedures.support import SLIDING, wu_device
from tests.procedures.trials import Trial, job_of

REAL = {
    "simulate.short": {"magnitude": 0.985, "offset": "0.15 mm"},
    "simulate.dut": {"element": "iris", "delay": "100 ps"},
}
ROUTES = {
    "no kit": {**REAL, "calibration": {"method": "sliding-short"}},
    "measured": {**REAL, "procedure.measure_short": True},
}
ERRORS = {"standards": 0.002, "repeatability": 0.001, "position": "5 um", "guide_width": "10 um"}
EVERY_ERROR = {"uncertainty": ERRORS, "simulate.errors": ERRORS, "simulate.noise": 3e-4}
_X = np.arange(8) * 2.5e-3


def route_job(route, changes=None):
    return job_of(SLIDING, {**ROUTES[route], **(changes or {})})


def over_bound(route, seeds, points):
    """Return the rms errors of S11, S21 and S22 over their bounds, at a noise of 1e-4."""
    job, ratios = route_job(route, {"sweep.points": points}), []
    device = wu_device(job.plan.rig.f)
    for seed in seeds:
        trial = Trial(job, seed, device)
        terms = trial.reduced.calibrated.study.calibrations[()].terms.values()
        miss = (trial.network.s - trial.truth)[:, [0, 1, 1], [0, 0, 1]]
        ratios.append(np.abs(miss) ** 2 / _variances(route, device, *terms))
    return np.sqrt(np.mean(ratios, axis=(0, 1)))


def _variances(route, device, *port):
    """The unknowns are S11, S21, S22, the short and the port's three terms; all sweeps count."""
    beta = np.sqrt((2 * np.pi * device.f / 299_792_458) ** 2 - (np.pi / 22.86e-3) ** 2)
    known = [-1 + 0 * beta]
    if route == "measured":
        known += [-np.exp(-2j * beta * 9.7e-3), 0 * beta]

    def readings(s11, s21, s22, short, e00, e11, tracking):
        g = short * np.exp(-2j * np.outer(_X, beta))
        seen = np.vstack([known, g, s11 + s21**2 * g / (1 - s22 * g)])
        return e00 + tracking * seen / (1 - e11 * seen)

    s, short = device.s, -0.985 * np.exp(-2j * beta * 0.15e-3)
    truth = np.array([s[:, 0, 0], s[:, 1, 0], s[:, 1, 1], short, *port])
    steps = 1e-6 * np.eye(7)[..., None]
    slopes = np.array([readings(*truth + x) - readings(*truth - x) for x in steps]).T / 2e-6
    inverse = np.linalg.inv(slopes.conj().swapaxes(1, 2) @ slopes)
    return 2e-8 * np.einsum("fii->fi", inverse).real[:, :3]
