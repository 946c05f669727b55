"""Accuracy, coverage and false findings of the two ways to measure a sliding short.

Run it from the project's root: python -m benchmarks.real_short [RUNS]
"""

import sys

import numpy as np

from tests.procedures.real_short import EVERY_ERROR, ROUTES, over_bound, route_job
from tests.procedures.trials import Trial, coverage


def main(runs: int) -> None:
    for route in ROUTES:
        print(f"{route}: S11, S21 and S22 over their bounds", over_bound(route, range(10), 201))
    cases = [(route, {}) for route in ROUTES] + [("no kit", {"calibration.fit_line": True})]
    for route, changes in cases:
        job, shares, doubted = route_job(route, {**EVERY_ERROR, **changes}), [], 0
        for seed in range(runs):
            trial = Trial(job, seed)
            shares.append(coverage([trial])[0])
            doubted += any(x.code != "sign-open" for x in trial.findings)
        held = np.mean(shares, axis=0)[[0, 1, 1], [0, 0, 1]].round(1)
        print(f"{route} {changes}: regions hold {held} %; {doubted} of {runs} have a finding")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
