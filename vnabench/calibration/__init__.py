"""Calibration: analyser error models, the sliding short and N-port assembly."""

from vnabench.calibration.base import Calibration
from vnabench.calibration.methods.one_port import one_port
from vnabench.calibration.methods.response import response
from vnabench.calibration.methods.saved import load
from vnabench.calibration.methods.scikit_rf import from_skrf
from vnabench.calibration.methods.sliding_short import sliding_short_calibration
from vnabench.calibration.methods.solt import multiport_solt, one_path, solt
from vnabench.calibration.methods.switch_terms import remove_switch_terms, switch_terms_from
from vnabench.calibration.methods.trl.solver import trl
from vnabench.calibration.methods.unknown_thru import unknown_thru
from vnabench.calibration.multiport import (
    Assembly,
    ReciprocalAssembly,
    assemble,
    assemble_reciprocal,
    connection_order,
)
from vnabench.calibration.noise import noise_from_repeats
from vnabench.calibration.numerics.circle import CircleFit, fit_circle
from vnabench.calibration.numerics.monte_carlo import monte_carlo
from vnabench.calibration.sliding import (
    SlidingShortResult,
    check_positions,
    fit_terminations,
    plan_positions,
    sliding_short,
)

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
    "sliding_short_calibration",
    "solt",
    "switch_terms_from",
    "trl",
    "unknown_thru",
]
