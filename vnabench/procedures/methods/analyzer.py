"""The analyser's own calibration: it stays on, and its readings are taken as they are."""

from typing import Literal

from vnabench.procedures.config.calibration import CalibrationSpec


class AnalyzerCalibration(CalibrationSpec):
    method: Literal["analyzer"]
