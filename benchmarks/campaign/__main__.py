import argparse
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.campaign import experiments, trial


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign")
    parser.add_argument("runs", type=int, nargs="?", default=200)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    options = parser.parse_args()
    began, events, errors, failed = time.monotonic(), Counter[str](), [], 0
    for seed in range(options.first_seed, options.first_seed + options.runs):
        with TemporaryDirectory() as folder:
            outcome = (experiments if seed % 3 == 2 else trial).trial(seed, Path(folder))
        events += outcome.events
        errors.append(outcome.error)
        failed += bool(outcome.problems)
        for problem in outcome.problems:
            print(f"seed {seed} ({outcome.bench}): {problem}", flush=True)
    for event, count in sorted(events.items()):
        print(f"{count:>6}  {event}")
    print(
        f"{options.runs - failed} of {options.runs} runs ended right, in "
        f"{time.monotonic() - began:.0f} s; the largest error in S is {max(errors):.2g}"
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
