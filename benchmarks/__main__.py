"""Run the benchmarks and print one table: `python -m benchmarks [NAME ...]`."""

import platform
import sys
import warnings
from importlib import import_module, metadata
from os import cpu_count
from pathlib import Path

from vnabench import VnabenchWarning

NAMES = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)


def main(chosen: list[str]) -> int:
    if unknown := set(chosen) - set(NAMES):
        print(f"there is no benchmark '{unknown.pop()}'; choose from {', '.join(NAMES)}")
        return 2
    warnings.simplefilter("ignore", VnabenchWarning)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scikit-rf"))
    print(f"Python {platform.python_version()}, {versions}, {cpu_count()} cores\n")
    print("| Task | vnabench | Against | Ratio | Target |\n|---|---|---|---|---|")
    missed = 0
    for name in chosen or NAMES:
        for row in import_module(f"benchmarks.bench_{name}").rows():
            missed += row.met is not None and not row.met
            target = row.target + (": MISSED" if row.met is not None and not row.met else "")
            print(
                f"| {row.task} | {row.ours} | {row.against} | {row.ratio} | {target} |", flush=True
            )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
