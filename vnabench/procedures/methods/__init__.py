"""The calibration methods. `standards` holds what several of them share."""

from vnabench.procedures.config.calibration import CalibrationSpec
from vnabench.procedures.plan.tables import load_table

_CLASSES = [
    "one_port.OnePort",
    "sliding_short.SlidingShort",
    "response.Response",
    "solt.Solt",
    "one_path.OnePath",
    "unknown_thru.UnknownThru",
    "trl.Trl",
    "analyzer.AnalyzerCalibration",
    "none.NoCalibration",
]
METHODS = load_table(__name__, CalibrationSpec, "method", _CLASSES)
