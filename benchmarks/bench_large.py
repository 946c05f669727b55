"""Large simulated runs as whole commands, side by side with the release before they were tuned.

That release is taken from git, so this needs a clone. Peak memory is read as Linux gives it.
"""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import Row, costs, faster, installed_environment, megabytes

ROOT, RELEASE = Path(__file__).parents[1], "519661b"
TURNS = 3
# The command, which then tells its own resident peak. getrusage would count its parent's too.
COMMAND = """
import runpy
try:
    runpy.run_module("vnabench", run_name="__main__")
finally:
    with open("/proc/self/status", encoding="ascii") as status:
        print(status.read().partition("VmHWM:")[2].split()[0])
"""
SIXTEEN_PORTS = ("procedure.ports=16", "simulate.dut=null", "limits=[]", "sweep.points=1601")


class Cost(NamedTuple):
    seconds: float
    memory: int
    calibration: int


@dataclass(frozen=True)
class Version:
    """A tree with the package in it. Both take the release's configurations."""

    tree: Path
    scratch: Path

    def run(self, config: str, settings: Sequence[str] = ()) -> Cost:
        out = self.scratch / "run"
        words = ["run", str(self.scratch / RELEASE / "configs" / config), "--simulate"]
        words += ["--out", str(out), *(word for x in settings for word in ("--set", x))]
        environment = installed_environment(str(self.scratch / "bytecode"))
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", COMMAND, *words],
            cwd=self.tree,
            env={**environment, "PYTHONPATH": str(self.tree)},
            capture_output=True,
            check=False,
        )
        seconds = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(f"{config} failed: {done.stderr.decode(errors='replace')[-500:]}")
        size = (out / "calibration.vbcal").stat().st_size
        shutil.rmtree(out)
        return Cost(seconds, 1024 * int(done.stdout.split()[-1]), size)


def release(scratch: Path) -> Path:
    command = ["git", "-C", str(ROOT), "archive", RELEASE, "vnabench", "configs"]
    packed = subprocess.run(command, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(scratch / RELEASE, filter="data")
    return scratch / RELEASE


def _memory(task: str, ours: Cost, theirs: Cost, most: float) -> Row:
    against, ratio = f"{RELEASE} {megabytes(theirs.memory)}", ours.memory / theirs.memory
    goal = f"at most {megabytes(most)}", ours.memory <= most
    return Row(f"{task}: memory", megabytes(ours.memory), against, f"{ratio:.3g}x the cost", *goal)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        versions = Version(ROOT, scratch), Version(release(scratch), scratch)

        def both(config: str, *settings: str, turns: int = 1) -> tuple[Cost, Cost]:
            """Return the turn with the median ratio of times."""
            pairs = [[x.run(config, settings) for x in versions] for _ in range(turns)]
            ours, theirs = sorted(pairs, key=lambda x: x[1].seconds / x[0].seconds)[turns // 2]
            return ours, theirs

        both("multiport.yaml")  # which compiles the bytecode
        solt = both("multiport.yaml", "sweep.points=16001", turns=TURNS)
        sixteen = both("multiport.yaml", *SIXTEEN_PORTS, turns=TURNS)
        for task, (ours, theirs), most in (
            ("multiport.yaml, 16,001 points", solt, 400e6),
            ("16 ports, 1,601 points", sixteen, 800e6),
        ):
            yield faster(task, ours.seconds, RELEASE, theirs.seconds, 3)
            yield _memory(task, ours, theirs, most)

        trl = both("two-port-trl.yaml", "sweep.points=16001", "uncertainty.noise=1e-4")
        for method, (ours, theirs) in {"SOLT": solt, "TRL": trl}.items():
            task = f"A {method} .vbcal, 16,001 points"
            yield costs(task, ours.calibration, RELEASE, theirs.calibration, 0.25, megabytes)

        for config, most in (("multiport.yaml", 1.5e9), ("multiport-sliding-short.yaml", 1e9)):
            ours, theirs = both(config, "sweep.points=100001")
            task = f"{config}, 100,001 points"
            yield faster(task, ours.seconds, RELEASE, theirs.seconds)
            yield _memory(task, ours, theirs, most)
