"""Small configurations, and devices whose S matrices are written out here."""

import copy
from pathlib import Path

import numpy as np
import yaml

import vnabench as vb

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
R = np.sqrt(0.5)
MAGIC_TEE = R * np.array([[0, 0, 1, 1], [0, 0, 1, -1], [1, 1, 0, 0], [1, -1, 0, 0]])

SLIDING = {
    "name": "iris",
    "sweep": {"start": "8.2 GHz", "stop": "12.4 GHz", "points": 41},
    "line": "WR-90",
    "bench": {
        "analyzer": {"driver": "keysight-pna", "address": "${VNA}"},
        "stage": {"driver": "newport-smc100", "address": "${STAGE}", "travel": ["0 mm", "50 mm"]},
    },
    "calibration": {
        "method": "one-port",
        "standards": [
            {"name": "flush short", "kind": "short"},
            {"name": "offset short", "kind": "short", "offset": "9.7 mm"},
            {"name": "load", "kind": "load"},
        ],
    },
    "procedure": {
        "kind": "sliding-short",
        "positions": {"start": "0 mm", "step": "2.5 mm", "count": 8},
        "delay": "100 ps",
    },
    "simulate": {"dut": "dut.s2p"},
}
TWO_PORT = {
    "name": "pad",
    "sweep": {"start": "200 MHz", "stop": "800 MHz", "points": 21},
    "line": "coax",
    "bench": {"analyzer": {"driver": "keysight-pna", "address": "${VNA}"}},
    "calibration": {"method": "solt", "standards": ["open", "short", "load", "thru"]},
    "procedure": {"kind": "two-port"},
    "simulate": {"dut": "dut.s2p"},
}
X_BAND = np.linspace(8.2e9, 12.4e9, 41)
UHF = np.linspace(200e6, 800e6, 21)


def wu_device(f=X_BAND, delay=100e-12):
    """Wu's iris, with a delay on its transmission and reflections that turn with it."""
    s11, s21, s22 = 0.514 * np.exp(2.362j), 0.64 * np.exp(0.524j), 0.5742 * np.exp(2.582j)
    turn = np.exp(-2j * np.pi * f * delay)[:, None, None]
    return vb.Network(f, np.array([[s11, s21], [s21, s22]]) * turn)


def random_device(ports, f=UHF, seed=0):
    """A passive device that is neither reciprocal nor symmetric."""
    rng = np.random.default_rng(seed)
    s = rng.normal(size=(ports, ports)) + 1j * rng.normal(size=(ports, ports))
    s *= 0.9 / np.linalg.norm(s, 2)
    return vb.Network(f, s * np.exp(-2j * np.pi * f * 150e-12)[:, None, None])


def written(folder, base, device=None, **sections):
    """Write a configuration with some sections replaced, or removed by None; return its path."""
    config = {**copy.deepcopy(base), **copy.deepcopy(sections)}
    config = {key: value for key, value in config.items() if value is not None}
    folder.mkdir(parents=True, exist_ok=True)
    if device is not None:
        vb.write(device, folder / f"dut.s{device.ports}p")
        config.setdefault("simulate", {})["dut"] = f"dut.s{device.ports}p"
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return path


def simulated(folder, base, device=None, overrides=(), **sections):
    """Run a configuration on the simulator, into `folder / "run"`."""
    config = written(folder, base, device, **sections)
    return vb.run(config, simulate=True, out=folder / "run", overrides=overrides)


def error(result, truth):
    return np.abs(result.network.s - truth.s).max()
