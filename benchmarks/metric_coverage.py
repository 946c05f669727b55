"""How often the intervals of metrics hold the truth: `python -m benchmarks.metric_coverage`.

The width is the median interval over twice the error that 95 % of the trials stay within.
"""

import sys
from collections.abc import Iterator

import numpy as np

from vnabench import Network
from vnabench.analysis import Metric, measure
from vnabench.calibration.numerics.monte_carlo import Draw
from vnabench.network.uncertainty import STANDARDS, Source, Uncertain

# Trace noise, and the error of each of three standards.
BENCHES = {"noise": (2e-3, 0.0), "standards": (2e-5, 3e-3), "both": (2e-3, 2e-3)}


def devices(points: int) -> Iterator[tuple[str, Network, list[Metric]]]:
    f = np.linspace(0.8e9, 1.2e9, points)
    x, line = (f / 1e9 - 1e9 / f) / 0.1, np.exp(-2j * np.pi * f * 5e-9)
    whole = [Metric(take, take=take) for take in ("max", "min", "mean", "ripple")]
    edges = [Metric(take, take=take, drop=3) for take in ("bandwidth", "center")]
    delay = [Metric(f"delay {x}", quantity="group-delay", take=x) for x in ("max", "mean")]
    yield "flat", Network(f, 0.5 * line), [*whole, *delay, Metric("at", at=1.00013e9)]
    yield "rippled", Network(f, (0.5 + 0.004 * np.cos(f / 1e7)) * line), whole
    yield "spike", Network(f, (0.5 + 0.008 * (f == f[points // 3])) * line), whole[:1]
    yield "faint", Network(f, 0.002 * line), whole[:3]
    yield "filter", Network(f, 0.9 * line / np.sqrt(1 + x**10)), [whole[0], *edges]
    yield "peak", Network(f, 0.3 / (1 + 1j * x)), [whole[0], *edges]
    vswr = [Metric(f"vswr {x}", quantity="vswr", take=x) for x in ("min", "mean")]
    usable = Metric("usable", quantity="vswr", take="bandwidth", level=2)
    yield "antenna", Network(f, (0.02 + 0.5j * x) / (1 + 0.5j * x)), [vswr[0], usable]
    yield "load", Network(f, 0.02 * line), vswr
    z = 2 + 2j * np.pi * f * 10e-9
    coil = [Metric(f"L {x}", quantity="inductance", take=x) for x in ("max", "mean")]
    yield "coil", Network(f, (z - 50) / (z + 50)), coil


def with_errors(network: Network, noise: float, standards: float) -> Network:
    """Add what a one-port calibration leaves: errors in directivity, tracking and match."""
    terms = {
        Source(STANDARDS): standards * np.array([network.s**k, 1j * network.s**k]) for k in range(3)
    }
    return network.replace(s=Uncertain(network.s, terms if standards else None)).with_uncertainty(
        noise
    )


def trial(
    truth: Network, metrics: list[Metric], bench: str, trials: int
) -> dict[str, tuple[float, float]]:
    """Return each metric's coverage and relative width."""
    rng, exact, rows = np.random.default_rng(1), measure(truth, metrics), []
    for _ in range(trials):
        drawn = Draw(rng)(with_errors(truth, *BENCHES[bench]))
        found = measure(with_errors(drawn, *BENCHES[bench]), metrics).values()
        rows.append([(x.value, *(x.interval or (np.nan, np.nan))) for x in found])
    value, low, high = (np.array(rows) - [[x.value] for x in exact.values()]).transpose(2, 0, 1)
    coverage = ((low <= 0) & (high >= 0)).mean(axis=0)
    width = np.median(high - low, axis=0) / (2 * np.quantile(np.abs(value), 0.95, axis=0))
    return dict(zip(exact, zip(coverage.tolist(), width.tolist(), strict=True), strict=True))


def main(trials: int = 400, points: int = 401) -> None:
    for name, truth, metrics in devices(points):
        found = [trial(truth, metrics, bench, trials) for bench in BENCHES]
        for metric in metrics:
            cells = (
                f"{bench} {each[metric.name][0]:6.1%} x{each[metric.name][1]:<5.2f}"
                for bench, each in zip(BENCHES, found, strict=True)
            )
            print(f"{name:8}{metric.name:11}", *cells, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
