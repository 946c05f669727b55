"""How one run of the campaign ends."""

from pathlib import Path

import numpy as np

from benchmarks.slips.benches import SOUND
from benchmarks.slips.catalogue import Slip
from benchmarks.slips.running import reduce
from vnabench.errors import InputError

SILENT = "silent"
#: A result may miss by this many 95 % intervals with nothing said.
ALLOWED = 3


def try_slip(slip: Slip, seed: int, folder: Path, size: float | None = None) -> tuple[str, float]:
    """Return how the run ended, and its largest miss in intervals."""
    try:
        outcome = reduce(slip.scene(seed, size), folder)
    except InputError as error:
        if "config.yaml" in str(error):
            raise
        return "refused", 0.0
    if (miss := float(outcome.misses().max())) <= ALLOWED:
        return "inside", miss
    if outcome.unexplained() <= ALLOWED:
        return "finding", miss
    left = outcome.unexplained(slip.own)
    return ("omission", miss) if left <= ALLOWED else (SILENT, left)


def try_sound(name: str, seed: int, folder: Path) -> list[str]:
    """Return the codes of a sound bench's findings, and its miss if that is too large."""
    outcome = reduce(SOUND[name](np.random.default_rng([seed, *name.encode()])), folder)
    miss = outcome.unexplained(["trace noise", "standards", "the interpolation"])
    return [*outcome.codes, *[f"{miss:.1f} intervals out"] * (miss > ALLOWED)]
