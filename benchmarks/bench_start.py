"""How long the quick commands take to start, beside importing numpy."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import vnabench as vb
from benchmarks.measure import Row, best_time, costs, installed_environment


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "small.s2p")
        vb.write(vb.Network(np.linspace(1e9, 2e9, 201), np.full((201, 2, 2), 0.3 + 0.1j)), file)
        environment = installed_environment(folder)

        def seconds(*words: str) -> float:
            command = [sys.executable, *words]
            start = partial(
                subprocess.run, command, env=environment, capture_output=True, check=True
            )
            return best_time(start, repeats=15)

        numpy = seconds("-c", "import numpy")
        for task, words in {"--help": ["--help"], "info, 201 points": ["info", str(file)]}.items():
            ours = seconds("-m", "vnabench", *words)
            yield costs(f"vnabench {task}", ours, "import numpy", numpy, 3)
