"""No calibration: the readings are taken as they are."""

from typing import Literal

from vnabench.procedures.config.calibration import CalibrationSpec


class NoCalibration(CalibrationSpec):
    method: Literal["none"]
