"""Calibrations that an earlier run has saved: their files, and whether they are of this sweep."""

from pathlib import PureWindowsPath

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Real
from vnabench.procedures.plan.acquisition import Route

_STRAY = 2e3  # Hz


def calibration_file(route: Route) -> str:
    return "-".join(["calibration", *map(str, route)]) + ".vbcal"


def saved_file(named: str, route: Route, refusal: str) -> str:
    """Return a path's file, given a run's folder or the file itself. A switch needs the folder."""
    if PureWindowsPath(named).suffix.lower() != ".vbcal":
        return f"{named}/{calibration_file(route)}"
    if route:
        raise InputError(refusal)
    return named


def only_strays(swept: Real, asked: Real) -> bool:
    """Some analysers step by whole hertz, and so stray a little from the frequencies asked for."""
    return swept.size == asked.size and bool(np.abs(swept - asked).max() <= _STRAY)
