"""A reciprocal two-port from one-port readings, with a short sliding behind it."""

from vnabench.calibration.sliding.fit import fit_terminations, sliding_short
from vnabench.calibration.sliding.planning import check_positions, plan_positions
from vnabench.calibration.sliding.result import SlidingShortResult

__all__ = [
    "SlidingShortResult",
    "check_positions",
    "fit_terminations",
    "plan_positions",
    "sliding_short",
]
