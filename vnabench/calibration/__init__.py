"""Calibration: analyser error models, the sliding short and N-port assembly."""

from vnabench.calibration.base import Calibration
from vnabench.calibration.known_thru import multiport_solt, one_path, solt
from vnabench.calibration.normalisation import response
from vnabench.calibration.reciprocal_thru import unknown_thru
from vnabench.calibration.reflection import one_port
from vnabench.calibration.skrf_terms import from_skrf
from vnabench.calibration.storage import load
from vnabench.calibration.switch_terms import remove_switch_terms
from vnabench.calibration.thru_reflect_line import trl

__all__ = [
    "Calibration",
    "from_skrf",
    "load",
    "multiport_solt",
    "one_path",
    "one_port",
    "remove_switch_terms",
    "response",
    "solt",
    "trl",
    "unknown_thru",
]
