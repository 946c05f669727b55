"""A solved fit, with all that its uncertainty and its diagnosis need to know."""

from dataclasses import dataclass

from vnabench.calibration.sliding.inputs import Sweeps
from vnabench.calibration.sliding.model import Linearized, Slide
from vnabench.calibration.sliding.positions import PositionEquations
from vnabench.network.arrays import Mask, Real
from vnabench.network.uncertainty import Uncertain


@dataclass(frozen=True, eq=False)
class Stated:
    """The caller's uncertainties. Each termination is proportional to one of the `definitions`."""

    definitions: list[Uncertain]
    noise: Real | None
    positions: Real | None = None
    width: float | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """`linear` holds the maximum-likelihood fit, whichever method gives the result.

    `nominal` is the slide as stated and `slide` as fitted; both are None for given terminations.
    `equations` is there if positions were fitted. `doubted` (F,) is flagged in the inputs.
    """

    readings: Sweeps
    linear: Linearized
    stated: Stated
    doubted: Mask
    nominal: Slide | None = None
    slide: Slide | None = None
    equations: PositionEquations | None = None
    by_circle: bool = False
