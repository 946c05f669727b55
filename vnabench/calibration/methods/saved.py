"""A calibration from its `.vbcal` file, as the type that its method returns."""

from os import PathLike

from vnabench.calibration import storage
from vnabench.calibration.base import Calibration
from vnabench.calibration.methods.sliding_short import SlidingShortCalibration
from vnabench.calibration.methods.solt import OnePathCalibration
from vnabench.calibration.methods.trl.solver import TrlCalibration
from vnabench.calibration.methods.unknown_thru import UnknownThruCalibration
from vnabench.findings import texts

_TYPES: dict[str, type[Calibration]] = {
    "one-path": OnePathCalibration,
    "sliding-short": SlidingShortCalibration,
    "unknown-thru": UnknownThruCalibration,
    "trl": TrlCalibration,
    "multiline-trl": TrlCalibration,
}


def load(path: str | PathLike[str]) -> Calibration:
    """Read a saved calibration. It corrects exactly as the one that was saved."""
    saved = storage.read(path)
    return _TYPES.get(saved.method, Calibration)(
        method=saved.method,
        f=saved.f,
        z0=saved.z0,
        waves=saved.waves,
        residual=saved.residual,
        flagged=saved.flagged,
        noise=saved.noise,
        origin=saved.origin,
        facts=saved.facts,
        warnings=texts(saved.findings),
        _findings=saved.findings,
        _model=saved.model,
        _errors=saved.errors,
        _solved=saved.solved,
    )
