"""The sliding-short fit beside scikit-rf, the cost of its options, and its growth with points."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import skrf

from benchmarks.measure import (
    Row,
    best_time,
    costs,
    duration,
    faster,
    in_turns,
    megabytes,
    peak_bytes,
)
from vnabench import Coax, Network, Waveguide
from vnabench import calibration as cal

LINE = Waveguide("WR-90")
EVEN = np.arange(8) * 2.5e-3
UNEVEN = np.array([0, 2.1, 4.7, 7.6, 9.9, 12.3, 15.1, 17.5]) * 1e-3
NOISE, DELAY = 1e-3, 100e-12


def _data(
    points: int, positions: np.ndarray, noise: float = NOISE
) -> tuple[list[Network], np.ndarray]:
    f = np.linspace(8.2e9, 12.4e9, points)
    g = -np.exp(-2 * np.outer(positions, LINE.gamma(f)))
    turn = np.exp(-2j * np.pi * f * DELAY)
    s11, product, s22 = (-0.37 + 0.36j) * turn, (0.2 + 0.35j) * turn**2, (-0.49 + 0.3j) * turn
    values = s11 + product * g / (1 - s22 * g)
    values += noise * np.random.default_rng(1).normal(size=(*g.shape, 2)).view(complex)[..., 0]
    return [Network(f, row) for row in values], g


def _fit(points: int, **options: object) -> Callable[..., object]:
    readings, _ = _data(points, EVEN)
    return partial(cal.sliding_short, readings, EVEN, LINE, delay=DELAY, **options)


def _peer(readings: list[Network], g: np.ndarray) -> Callable[[], object]:
    frequency = skrf.Frequency.from_f(readings[0].f, unit="Hz")
    measured = [skrf.Network(frequency=frequency, s=x.s.copy()) for x in readings]
    ideals = [skrf.Network(frequency=frequency, s=row) for row in g]
    return lambda: skrf.calibration.OnePort(measured=measured, ideals=ideals).run()


def rows() -> Iterator[Row]:
    task = "Sliding short, 8 positions, 10,001 points"
    for name, positions, noise, delay in (
        (task, EVEN, NOISE, DELAY),
        (f"{task}, uneven steps, no delay", UNEVEN, NOISE, None),
        (f"{task}, uneven steps, no noise", UNEVEN, 0, DELAY),
    ):
        readings, g = _data(10_001, positions, noise)
        fit = partial(cal.sliding_short, readings, positions, LINE, delay=delay)
        peer = _peer(readings, g)
        with warnings.catch_warnings(action="ignore"):
            ours, theirs = in_turns(fit, peer, turns=15, repeats=3)
        yield faster(name, ours, "scikit-rf OnePort", theirs, 12)

    for source, options in (("estimated", {}), ("stated", {"noise": NOISE})):
        fit = _fit(10_001, **options)
        plain = best_time(_fit(10_001), 15)
        both = best_time(lambda fit=fit: fit().network.covariance, 15)
        yield costs(f"{task}, with covariance of {source} noise", both, "plain fit", plain, 3)

    for name, options in (("", {}), (" with fitted positions", {"fit_positions": True})):
        small, large = _fit(10_001, **options), _fit(100_001, **options)
        task = f"Sliding short{name}, 100,001 points"
        yield costs(f"{task}: time", best_time(large), "10,001 points", best_time(small), 15)
        sizes = peak_bytes(large), "10,001 points", peak_bytes(small)
        yield costs(f"{task}: memory", *sizes, 11, megabytes)

    band = np.linspace(2e9, 18e9, 10_001)
    planning = best_time(lambda: cal.plan_positions(band, Coax(), 8, 0.075), 1)
    yield Row(
        "Planning 8 positions for 2-18 GHz", duration(planning), "", "", "under 5 s", planning < 5
    )
