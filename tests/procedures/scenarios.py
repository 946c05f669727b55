"""Runs whose simulated errors are just as large as their stated uncertainties."""

import numpy as np

import vnabench as vb
from tests.procedures.irises import random_iris
from tests.procedures.support import SLIDING, TWO_PORT, random_device, wu_device
from tests.procedures.trials import Trial, job_of

CONNECTIONS = {"standards": 1e-3, "repeatability": 1e-3}
GEOMETRY = {"position": "5 um", "guide_width": "5 um"}
NOISE = {"noise": 1e-3}
LOADS = {port: {"kind": "impedance", "impedance": f"{40 + 7 * port} ohm"} for port in (1, 2, 3, 4)}
PAIRS = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]
SWITCH = {
    "driver": "mini-circuits",
    "address": "${SWITCH}",
    "paths": {f"{i},{j}": {"A": i, "B": j} for i, j in PAIRS},
}
UNKNOWN_THRU = {"calibration.method": "unknown-thru", "calibration.thru_delay": "0 ps"}
TRL = {"calibration": {"method": "trl", "lines": ["0 mm", "150 mm"]}}
FOUR_PORT = {"procedure": {"kind": "multiport", "ports": 4}, "simulate.load_vswr": 1.2}
SOLVED = {**FOUR_PORT, "procedure.solve_terminations": True}
TEE = {
    "procedure.kind": "multiport-sliding-short",
    "procedure.ports": 3,
    "procedure.delay": None,
    "procedure.delays": {"1,2": "100 ps", "1,3": "100 ps", "2,3": "100 ps"},
    "procedure.inverting": ["1,2"],
    "simulate.dut": {"element": "h-plane-tee", "delay": "100 ps", "attenuation": "1 dB"},
    "simulate.load_vswr": 1.2,
}
ONE_PORT = {
    "calibration": {"method": "one-port", "standards": ["open", "short", "load"]},
    "procedure.kind": "one-port",
}
ROUGH_METHODS = [ONE_PORT, {}, {"calibration.method": "one-path"}, UNKNOWN_THRU, TRL]
EVERY = CONNECTIONS | GEOMETRY

# The base, the changes to it, and the uncertainties.
SCENARIOS = {
    "sliding short": (SLIDING, {}, EVERY | NOISE),
    "noise from residuals": (SLIDING, {}, EVERY),
    "noise alone, from residuals": (SLIDING, {}, {}),
    "noise from repeats": (SLIDING, {"sweep.repeats": 2}, EVERY),
    "fitted positions": (SLIDING, {"procedure.fit_positions": True}, EVERY | {"position": "30 um"}),
    "fitted propagation": (SLIDING, {"procedure.fit_propagation": True}, EVERY),
    "solt": (TWO_PORT, {}, CONNECTIONS | NOISE),
    "one-path": (TWO_PORT, {"calibration.method": "one-path"}, CONNECTIONS | NOISE),
    "unknown thru": (TWO_PORT, UNKNOWN_THRU, CONNECTIONS | NOISE),
    "trl": (TWO_PORT, TRL, CONNECTIONS | NOISE),
    "known loads": (
        TWO_PORT,
        {**FOUR_PORT, "procedure.terminations": LOADS},
        CONNECTIONS | NOISE | {"loads": 2e-3},
    ),
    "measured loads": (
        TWO_PORT,
        {**FOUR_PORT, "procedure.terminations": "measure"},
        CONNECTIONS | NOISE,
    ),
    "solved loads": (TWO_PORT, SOLVED, CONNECTIONS | NOISE),
    "solved loads, noise from residuals": (TWO_PORT, SOLVED, CONNECTIONS),
    "solved loads, noise alone": (TWO_PORT, SOLVED, {}),
    "switch": (TWO_PORT, {**SOLVED, "bench.switch": SWITCH}, CONNECTIONS | NOISE),
    "tee, measured loads": (SLIDING, {**TEE, "procedure.terminations": "measure"}, EVERY),
    "tee, solved loads": (SLIDING, {**TEE, "procedure.solve_terminations": True}, EVERY),
}


def scenario(name, changes=None):
    """Return a job, and the device to put on its bench unless it names one."""
    base, own, stated = SCENARIOS[name]
    errors = {key: value for key, value in stated.items() if key != "noise"}
    common = {"uncertainty": stated, "simulate.errors": errors, "simulate.noise": 1e-3}
    job = job_of(base, {"sweep.points": 21, **common, **own, **(changes or {})})
    if job.config.simulate.dut is not None:
        return job, None
    f, ports = job.plan.rig.f, job.config.procedure.ports
    return job, wu_device(f) if base is SLIDING else random_device(ports, f)


def trials(name, count, changes=None):
    job, device = scenario(name, changes)
    return (Trial(job, seed, device) for seed in range(count))


def clean_run(name, seed):
    """A run with no mistake: any device, noise and grid, and errors that are stated or not.

    Errors of geometry or of loads that nobody stated are a real finding, so those are left out.
    """
    rng, (base, _, possible) = np.random.default_rng(seed), SCENARIOS[name]
    noise = float(rng.choice([1e-6, 1e-5, 1e-4, 1e-3]))
    stated = {key: x for key, x in possible.items() if key != "noise" and rng.random() < 0.6}
    errors = {**stated, **(CONNECTIONS if rng.random() < 0.7 else {})}
    if base is not SLIDING or "tee" in name:
        # With the noise stated, these show in the residuals as a true finding.
        stated = errors if rng.random() < 0.5 else stated
    told = rng.random() < 0.5 and (stated == errors or (base is SLIDING and "tee" not in name))
    changes = {
        "sweep.points": int(rng.choice([11, 41, 201])),
        "uncertainty": stated | ({"noise": noise} if told else {}),
        "simulate.errors": errors,
        "simulate.noise": noise,
    }
    job, device = scenario(name, changes)
    if base is SLIDING and device is not None:
        device = random_iris(job.plan.rig.f, rng)
    elif device is not None:
        device = random_device(device.ports, job.plan.rig.f, seed)
        left, _, right = np.linalg.svd(device.s)
        device = vb.Network(device.f, left @ right) if rng.random() < 0.5 else device
    return Trial(job, seed, device)


def rough_run(seed, *, stated=False):
    """A sound one- or two-port run: any method, grid and noise, long cables and resonances."""
    rng = np.random.default_rng(seed)
    method = ROUGH_METHODS[seed % len(ROUGH_METHODS)]
    noise = float(10 ** rng.uniform(-5.5, -2.7))
    changes = {
        **method,
        "sweep.points": int(rng.choice([41, 101, 201, 401])),
        "simulate.noise": noise,
        "uncertainty": {"noise": noise} if stated else {},
    }
    job = job_of(TWO_PORT, changes)
    f = job.plan.rig.f
    shape = np.ones(f.size, complex)
    if rng.random() < 0.5:
        shape *= np.exp(-2j * np.pi * f * rng.uniform(0, 500e-9))
    for _ in range(rng.integers(3)):
        detuning = 2j * 10 ** rng.uniform(1, 4) * (f / rng.uniform(f[0], f[-1]) - 1)
        shape *= 1 - rng.uniform(0.3, 1) / (1 + detuning)
    device = random_device(job.plan.procedure.ports, f, seed)
    return Trial(job, seed, device.replace(s=device.s * shape[:, None, None]))


def alarms(trial):
    """Return the warnings that claim a mistake. What the data cannot determine is none."""
    facts = (
        "sign of S21 is open",
        "changes the reading by little more than the noise",
        "too narrow to determine",
        "The loads are",
        "no effect on this result",
    )
    return [text for text in trial.warnings if not any(fact in text for fact in facts)]
