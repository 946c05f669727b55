"""SOLT and multiline TRL at 10,001 points, beside scikit-rf and libvna."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import skrf
from libvna import cal as libvna

from benchmarks.measure import Row, best_time, faster
from vnabench import Network
from vnabench import calibration as cal
from vnabench.network.arrays import Complex

POINTS = 10_001
F = np.linspace(2e9, 40e9, POINTS)
REFLECTIONS = (-1, 1, 0)
LENGTHS = [0, 1e-3, 2.7e-3, 7.3e-3, 18.1e-3]
FLUSH = np.array([[0, 1], [1, 0]])
DEVICE = np.array([[0.2j, 0.1], [0.7, -0.3]]) * np.exp(-2j * np.pi * F * 1e-10)[:, None, None]


def rows() -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        measured = [*_solt(), *_multiline()]
    yield from measured


def _solt() -> Iterator[Row]:
    ideals = [*(g * np.eye(2) for g in REFLECTIONS), FLUSH]
    raw, device = [_read(s) for s in ideals], _read(DEVICE)
    ports = [[Network(F, sweep.s[:, i, i]) for sweep in raw[:3]] for i in (0, 1)]
    peer_raw, peer_device = [sweep.to_skrf() for sweep in raw], device.to_skrf()
    peer_ideals = [Network(F, np.tile(s, (POINTS, 1, 1))).to_skrf() for s in ideals]

    def ours(noise: float | None = None) -> Network:
        port1, port2 = (cal.one_port(port, REFLECTIONS, noise=noise) for port in ports)
        return cal.solt(port1, port2, raw[3]).correct(device)

    def scikit_rf() -> Complex:
        return skrf.calibration.SOLT(peer_raw, peer_ideals).apply_cal(peer_device).s

    def by_libvna() -> Complex:
        calset = libvna.Calset()
        solver = libvna.Solver(calset, libvna.CalType.E12, 2, 2, F)
        for sweep, g in zip(raw, REFLECTIONS, strict=False):
            solver.add_double_reflect(sweep.s.copy(), g, g)
        solver.add_through(raw[3].s.copy())
        solver.solve()
        solved = calset.calibrations[solver.add_to_calset("solt")]
        return np.asarray(solved.apply(None, device.s.copy()).data_array)

    # Taken in turns, so that both meet the same load on the machine.
    turns = [(_timed(lambda: ours().s, 10), _timed(scikit_rf, 1)) for _ in range(4)]
    task, (plain, peer) = "SOLT, solve and correct, 10,001 points", np.min(turns, axis=0).tolist()
    yield faster(task, plain, "scikit-rf", peer, least=50)
    yield faster(task, plain, "libvna", _timed(by_libvna, 3))
    uncertain = best_time(lambda: ours(1e-4).covariance, 2)
    yield faster("SOLT with covariance, against a peer without", uncertain, "scikit-rf", peer)


def _multiline() -> Iterator[Row]:
    gamma = 1 + 2j * np.pi * F * 1.5 / 299_792_458
    lines = [_read(np.exp(-gamma * length)[:, None, None] * FLUSH) for length in LENGTHS]
    reflect, device = _read(-np.eye(2)), _read(DEVICE)
    *peer_lines, peer_reflect, peer_device = (x.to_skrf() for x in (*lines, reflect, device))

    def ours() -> Complex:
        return cal.trl(lines, LENGTHS, reflect, eps_eff=2.2).correct(device).s

    def scikit_rf() -> Complex:
        solver = skrf.calibration.TUGMultilineTRL(peer_lines, LENGTHS, 2.2, [peer_reflect], [-1])
        return solver.apply_cal(peer_device).s

    task = "Multiline TRL, five lines, solve and correct, 10,001 points"
    yield faster(task, _timed(ours, 7), "TUGMultilineTRL", _timed(scikit_rf, 1), least=30)


def _timed(work: Callable[[], Complex], repeats: int) -> float:
    """Time a solver, and make sure that it found the device."""
    results = []
    seconds = best_time(lambda: results.append(work()), repeats)
    if not np.abs(results[-1] - DEVICE).max() < 0.01:
        raise AssertionError(f"{work.__name__} did not recover the device")
    return seconds


def _read(s: Complex) -> Network:
    """ParsedNetwork through two error boxes, with trace noise."""
    turn, eye = np.exp(-2j * np.pi * F * 1e-9)[:, None, None], np.eye(2)
    directivity, match = np.diag([0.05, -0.04j]) * turn, np.diag([0.1j, 0.15]) * turn
    path = np.diag([0.9, 0.8j]) * turn
    raw = directivity + path @ np.linalg.inv(eye - s @ match) @ s @ path
    rng = np.random.default_rng(int(1e6 * np.abs(raw).mean()))
    return Network(F, raw + 1e-4 * (rng.normal(size=raw.shape) + 1j * rng.normal(size=raw.shape)))
