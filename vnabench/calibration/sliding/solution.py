"""A solved fit, with all that its uncertainty and its diagnosis need to know."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vnabench.calibration.numerics.least_squares import noise_gain
from vnabench.calibration.sliding.inputs import OnePorts
from vnabench.calibration.sliding.model import Linearized, Slide, unit_gain_squared
from vnabench.calibration.sliding.positions import PositionEquations
from vnabench.network.arrays import Mask, Real
from vnabench.network.core import Network
from vnabench.network.uncertainty import Source, Uncertain


@dataclass(frozen=True, eq=False)
class Stated:
    """The caller's uncertainties. Each termination is proportional to one of the `definitions`."""

    definitions: list[Uncertain]
    noise: Real | None
    positions: Real | None = None
    #: (F,) what the nominal gamma has beyond the stated line's, with the errors of both.
    departure: Uncertain = field(default_factory=lambda: Uncertain(0j))
    position_sources: Sequence[Source] = ()


@dataclass(frozen=True, eq=False)
class Setting:
    """A slide that is checked and ready to be fitted. `far_side` has port 2's reference."""

    sweeps: OnePorts
    nominal: Slide
    stated: Stated
    far_side: Network
    fit_propagation: bool = False
    fit_positions: bool = False
    by_circle: bool = False

    @property
    def doubted(self) -> Mask:
        return self.sweeps.flagged | self.far_side.flagged


@dataclass(frozen=True, eq=False)
class Solution:
    """`linear` holds the maximum-likelihood fit, whichever method gives the result.

    `nominal` is the slide as stated and `slide` as fitted; both are None for given terminations.
    `equations` is there if positions were fitted. `doubted` (F,) is flagged in the inputs.
    """

    readings: OnePorts
    linear: Linearized
    stated: Stated
    doubted: Mask
    nominal: Slide | None = None
    slide: Slide | None = None
    equations: PositionEquations | None = None
    by_circle: bool = False

    @property
    def inputs(self) -> list[Uncertain]:
        """The K readings, and then the K definitions of their terminations."""
        return [*self.readings.uncertain, *self.stated.definitions]

    @property
    def corrections(self) -> Real | None:
        if self.slide is None or self.nominal is None or self.equations is None:
            return None
        return self.slide.positions - self.nominal.positions

    @cached_property
    def noise_gain(self) -> Real:
        slide, g = self.slide, self.linear.fit.g
        if slide is None or self.linear.positions is not None or not slide.lossless:
            return self.linear.noise_gain
        share = 1 / len(g)
        gain = np.sqrt(unit_gain_squared(g.sum(0) * share, np.square(g).sum(0) * share))
        # The short cut has too few digits near a singularity.
        large = np.flatnonzero(gain > 30)
        if large.size:
            gain[large] = noise_gain(g[:, large])
        return gain
