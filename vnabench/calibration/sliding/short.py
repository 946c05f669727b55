"""The real short: what a slide on a bare port has shown of it and of its line."""

from dataclasses import dataclass

import numpy as np

from vnabench.network.arrays import Mask, Real
from vnabench.network.core import Network
from vnabench.network.lines import Line
from vnabench.network.uncertainty import Uncertain


@dataclass(frozen=True, eq=False)
class MeasuredShort:
    """A sliding short, to be given to `sliding_short` as its `reflection`.

    `network` is its reflection at the scale's zero, and `departure` (F,) is what its line's gamma
    has beyond the stated one. Both are correlated with the calibration that showed them.
    """

    network: Network
    departure: Uncertain

    @property
    def magnitude(self) -> float:
        """The median size of its reflection."""
        return self._typical(np.abs(self.network.s[:, 0, 0]))

    def offset(self, line: Line) -> float:
        """Return how far behind the scale's zero it reflects, in metres."""
        beta = (line.gamma(self.network.f) + self.departure.value).imag
        lag, sound = -np.angle(-self.network.s[:, 0, 0]), self._sound
        if not sound.any():
            return np.nan
        lag[sound] = np.unwrap(lag[sound])
        if np.ptp(beta[sound]) > 0.1 * beta[sound].max():
            # The slope counts the turns, for a zero that is more than a quarter wavelength off.
            at_cutoff = np.polyfit(beta[sound], lag[sound], 1)[1]
            lag -= 2 * np.pi * np.rint(at_cutoff / (2 * np.pi))
        with np.errstate(all="ignore"):
            return self._typical(lag / (2 * beta))

    @property
    def _sound(self) -> Mask:
        finite = np.isfinite(self.network.s[:, 0, 0])
        trusted = finite & ~self.network.flagged
        return np.asarray(trusted if trusted.any() else finite)

    def _typical(self, values: Real) -> float:
        return float(np.median(values[self._sound])) if self._sound.any() else np.nan
