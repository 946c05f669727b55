"""Calibration: analyser error models, the sliding short and N-port assembly."""

from vnabench.calibration.base import Calibration
from vnabench.calibration.circle import CircleFit, fit_circle
from vnabench.calibration.known_thru import multiport_solt, one_path, solt
from vnabench.calibration.multiport import (
    Assembly,
    ReciprocalAssembly,
    assemble,
    assemble_reciprocal,
    connection_order,
)
from vnabench.calibration.noise import noise_from_repeats
from vnabench.calibration.normalisation import response
from vnabench.calibration.reciprocal_thru import unknown_thru
from vnabench.calibration.reflection import one_port
from vnabench.calibration.sampling import monte_carlo
from vnabench.calibration.skrf_terms import from_skrf
from vnabench.calibration.sliding import (
    SlidingShortResult,
    check_positions,
    fit_terminations,
    plan_positions,
    sliding_short,
)
from vnabench.calibration.storage import load
from vnabench.calibration.switch_terms import remove_switch_terms
from vnabench.calibration.thru_reflect_line import trl

__all__ = [
    "Assembly",
    "Calibration",
    "CircleFit",
    "ReciprocalAssembly",
    "SlidingShortResult",
    "assemble",
    "assemble_reciprocal",
    "check_positions",
    "connection_order",
    "fit_circle",
    "fit_terminations",
    "from_skrf",
    "load",
    "monte_carlo",
    "multiport_solt",
    "noise_from_repeats",
    "one_path",
    "one_port",
    "plan_positions",
    "remove_switch_terms",
    "response",
    "sliding_short",
    "solt",
    "trl",
    "unknown_thru",
]
