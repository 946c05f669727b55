"""How often the calibration checks doubt a sound bench, and from what size they catch a slip.

Run `python -m benchmarks.calibration_checks [BENCHES]`.
"""

import sys
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from vnabench import Network
from vnabench import calibration as cal
from vnabench.calibration.multiport.load_check import compare_load
from vnabench.findings import announce, collected
from vnabench.network import select_ports
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import REPEATABILITY, STANDARDS

FLUSH = np.array([[0, 1], [1, 0]])
POINTS = (11, 21, 51, 101, 201, 401, 1601)


class Bench:
    """Two cables on an analyser, with errors of random size, each of which is stated or not."""

    def __init__(self, seed: int, f: Real | None = None) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.f = np.linspace(2e9, 8e9, rng.choice(POINTS)) if f is None else f
        self.noise = 10 ** rng.uniform(-5, -3)
        self.standards, self.repeatability = rng.uniform(0, 0.005), rng.uniform(0, 0.001)
        self.states_noise, self.states_standards, self.states_connections = rng.random(3) < 0.5
        self.cables = rng.uniform(0.3e-9, 0.7e-9, 2)
        self.directivity, self.match, self.switch = (self._term(x) for x in (0.05, 0.1, 0.12))

    @property
    def stated_noise(self) -> float | None:
        return self.noise if self.states_noise else None

    def delayed(self, seconds: float) -> Complex:
        return np.exp(-2j * np.pi * self.f * seconds)

    def line(self, seconds: float, db: float = 0) -> Complex:
        return np.asarray(self.delayed(seconds)[:, None, None] * 10 ** (-db / 20) * FLUSH)

    def error(self, sigma: float, shape: tuple[int, ...] = ()) -> Any:
        return sigma * (self.rng.normal(size=shape) + 1j * self.rng.normal(size=shape))

    def mated(self, s: Any) -> Complex:
        steps = np.diag(self.error(self.repeatability, (2,)))
        return np.asarray(steps + np.linalg.inv(np.eye(2) - s @ steps) @ s)

    def made(self, s: Complex) -> Complex:
        """Return a two-port standard as it really is: imperfect, and yet reciprocal."""
        error = self.error(self.standards, (2, 2))
        error[0, 1] = error[1, 0]
        return self.mated(s + error)

    def read(self, s: Any) -> Network:
        eye, path = np.eye(2), 0.9 * np.stack([self.delayed(x) for x in self.cables], axis=1)
        inside = np.linalg.inv(eye - s * self.match[:, None]) @ s
        free = self.directivity[:, None] * eye + path[:, :, None] * inside * path[:, None]
        idle = (self.switch[:, None] * np.diag(1 - eye[j]) for j in (0, 1))
        columns = [(np.linalg.inv(eye - free @ x) @ free)[:, :, j] for j, x in enumerate(idle)]
        return Network(self.f, np.stack(columns, axis=2) + self.error(self.noise, free.shape))

    def defined(self, s: Any) -> Network:
        network = Network(self.f, s)
        if self.states_standards:
            network = network.with_uncertainty(self.standards, STANDARDS)
        if self.states_connections:
            network = network.with_uncertainty(self.repeatability * 1.5, REPEATABILITY)
        return network

    def ports(self, offset: float = 0) -> list[cal.Calibration]:
        """Calibrate both with one kit, whose open and short lie `offset` seconds further out."""
        real = [g * self.delayed(2 * offset) + self.error(self.standards) for g in (-1, 1, 0)]
        raws = [self.read(self.mated(g[:, None, None] * np.eye(2))).s for g in real]
        ideals = [self.defined(np.full(self.f.size, g)) for g in (-1, 1, 0)]
        return [
            cal.one_port(
                [Network(self.f, x[:, i, i]) for x in raws], ideals, noise=self.stated_noise
            )
            for i in (0, 1)
        ]

    def _term(self, size: float) -> Complex:
        turns = [self.delayed(x) for x in self.rng.uniform(0.1e-9, 1e-9, 2)]
        return np.asarray(size * np.stack(turns, axis=1) * np.exp(2j * np.pi * self.rng.random(2)))


def adapter_as_flush(seed: int, ps: float) -> None:
    bench = Bench(seed)
    thru = bench.read(bench.made(bench.line(ps * 1e-12)))
    first, second = bench.ports()
    cal.solt(first, second, thru, thru_ideal=bench.defined(bench.line(0)))


def other_sex(seed: int, ps: float) -> None:
    bench = Bench(seed)
    first, second = bench.ports(ps * 1e-12)
    thru = bench.read(bench.made(bench.line(0)))
    cal.solt(first, second, thru, thru_ideal=bench.defined(bench.line(0)))


def not_turned(seed: int, slip: float) -> None:
    """The sound device is an attenuator whose two ends differ by as little as 0.005."""
    bench = Bench(seed)
    calibration = cal.one_path(bench.ports()[0], bench.read(bench.made(bench.line(0))))
    ends = np.diag([0.02, 0.02 + 10 ** bench.rng.uniform(-2.3, -1)])
    s = bench.mated(bench.line(50e-12, 6) + ends * bench.delayed(40e-12)[:, None, None])
    turned = s if slip else bench.mated(s[:, ::-1, ::-1])
    calibration.correct(bench.read(s), bench.read(turned))


def switch_terms_in_trl(seed: int, size: float) -> None:
    bench = Bench(seed)
    bench.switch *= size / 0.12
    lines = [bench.read(bench.made(bench.line(x))) for x in (0, 50e-12)]
    if bench.states_standards:
        lines = [
            x.with_uncertainty(bench.standards + bench.repeatability, STANDARDS) for x in lines
        ]
    reflect = bench.read(bench.mated(-np.eye(2)))
    cal.trl(lines, [0, 15e-3], reflect, noise=bench.stated_noise)


def switch_terms_in_unknown_thru(seed: int, size: float) -> None:
    bench = Bench(seed)
    bench.switch *= size / 0.12
    first, second = bench.ports()
    cal.unknown_thru(first, second, bench.read(bench.mated(bench.line(80e-12, 0.05))), delay=80e-12)


def long_thru(seed: int, half_turns: float) -> None:
    """The thru turns by so many half turns with each step, and no delay is given."""
    step = np.random.default_rng([seed, 1]).choice([10e6, 25e6, 50e6, 100e6])
    bench = Bench(seed, step * np.arange(1, np.random.default_rng(seed).choice(POINTS) + 1))
    bench.cables += bench.rng.uniform(0, 10e-9)
    first, second = bench.ports()
    thru = bench.read(bench.mated(bench.line(80e-12 + half_turns / (2 * step), 0.5)))
    forward, reverse = (Network(bench.f, bench.switch[:, i]) for i in (1, 0))
    cal.unknown_thru(first, second, thru, switch_terms=(forward, reverse))


def long_cable(seed: int, turns: float) -> None:
    """The cable turns a reflection so many times between calibrated points."""
    rng = np.random.default_rng([seed, 1])
    step, points = rng.choice([10e6, 25e6, 50e6, 100e6]), rng.choice(POINTS[:5])
    coarse = 1e9 + step * np.arange(points)
    fine = np.linspace(
        coarse[0], coarse[-1], (points - 1) * rng.integers(2, 8) + rng.integers(1, 3)
    )
    benches = [Bench(seed, f) for f in (coarse, fine)]
    for bench in benches:
        bench.cables = bench.cables / 2 + turns / (2 * step)
    g = rng.uniform(0.05, 1) * benches[1].delayed(rng.uniform(0, 1e-9))
    raw = benches[1].read(g[:, None, None] * np.eye(2)).s[:, 0, 0]
    benches[0].ports()[0].correct(Network(fine, raw), interpolate=True)


def moved_loads(seed: int, size: float) -> None:
    """Two loads that reflect `size` go on whichever ports of a magic tee are idle."""
    bench = Bench(seed, np.linspace(2e9, 8e9, POINTS[seed % 4]))
    tee = np.sqrt(0.5) * np.array([[0, 0, 1, 1], [0, 0, 1, -1], [1, 1, 0, 0], [1, -1, 0, 0]])
    s = 0.98 * tee * bench.delayed(100e-12)[:, None, None]
    turns = np.exp(2j * np.pi * bench.rng.random(4))
    loads = (size or 0.1) * turns * bench.delayed(70e-12)[:, None]
    first, second = bench.ports()
    thru = bench.read(bench.made(bench.line(0)))
    solt = cal.solt(first, second, thru, thru_ideal=bench.defined(bench.line(0)))

    def measured(two_port: Complex) -> Network:
        found = solt.correct(bench.read(bench.mated(two_port)))
        stated = bench.repeatability * 1.5
        return found.with_uncertainty(stated, REPEATABILITY) if bench.states_connections else found

    pairs = {}
    for i, j in combinations(range(4), 2):
        on, idle = [i, j], [port for port in range(4) if port not in (i, j)]
        g = (loads[:, [0, 1] if size else idle] + bench.error(bench.repeatability, (2,)))[..., None]
        echoes = np.linalg.solve(np.eye(2) - g * s[:, idle][..., idle], g * s[:, idle][..., on])
        pairs[i + 1, j + 1] = measured(s[:, on][..., on] + s[:, on][..., idle] @ echoes)
    with collected():
        assembly = cal.assemble(pairs, solve_terminations=True)
    direct = select_ports(measured(loads[:, 0, None, None] * np.diag([1, 0])), 1)
    announce(compare_load(assembly, 1, direct))


Trial = Callable[[int, float], None]
#: Each slip with the sizes to try. At size 0 the bench is sound.
SLIPS: dict[Trial, Sequence[float]] = {
    adapter_as_flush: (0.2, 0.5, 0.7, 1, 5),
    other_sex: (0.1, 0.25, 0.5, 5),
    not_turned: (1,),
    switch_terms_in_trl: (0.03, 0.06, 0.12),
    switch_terms_in_unknown_thru: (0.03, 0.06, 0.12),
    long_thru: (1, 3),
    long_cable: (1,),
    moved_loads: (0.02, 0.05, 0.1),
}


def doubted(trial: Trial, size: float, benches: int) -> list[int]:
    """Return the seeds of the benches that get a finding."""
    seeds = []
    for seed in range(benches):
        with collected() as found:
            trial(seed, size)
        seeds += [seed] * bool(found)
    return seeds


def main(benches: int = 500) -> None:
    for trial, sizes in SLIPS.items():
        sound, few = doubted(trial, 0, benches), max(benches // 10, 1)
        caught = (f"{size:g}: {len(doubted(trial, size, few))}/{few}" for size in sizes)
        print(
            f"{trial.__name__}: sound {len(sound)}/{benches} {sound[:8]}; {', '.join(caught)}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
