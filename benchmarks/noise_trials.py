"""Coverage of estimated noise, and false findings: `python -m benchmarks.noise_trials RUNS`."""

import sys

import numpy as np

from tests.procedures.scenarios import alarms, rough_run
from tests.procedures.trials import REGION


def main(runs: int) -> None:
    held, alarmed = [], 0
    for seed in range(runs):
        estimated, stated = rough_run(seed), rough_run(seed, stated=True)
        if estimated.network.covariance is not None:
            held.append(100 * np.mean(estimated.distances < REGION))
        for text in (found := [alarms(estimated), alarms(stated)])[0] + found[1]:
            print(seed, text)
        alarmed += sum(map(bool, found))
    error = np.std(held) / np.sqrt(len(held))
    print(f"{len(held)} of {runs} runs estimate; {np.mean(held):.1f} +- {error:.1f} % held")
    print(f"{alarmed} of {2 * runs} runs have a finding")


if __name__ == "__main__":
    main(int(sys.argv[1]))
