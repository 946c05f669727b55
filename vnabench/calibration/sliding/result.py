"""What a sliding-short fit returns."""

from dataclasses import dataclass

import numpy as np

from vnabench.calibration.numerics.bilinear import BilinearFit
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.sliding.covariance import Errors
from vnabench.findings import Finding, WithFindings
from vnabench.network.arrays import Complex, Mask, Real, frozen
from vnabench.network.core import Network


@dataclass(frozen=True, eq=False, repr=False)
class SlidingShortResult(WithFindings):
    """A two-port found from K readings at F frequencies, and how well it fits them."""

    network: Network
    #: (K,) metres, with any corrections added; None if the terminations were given as networks.
    positions: Real | None
    #: (K,) metres added to the stated positions; None unless they were fitted.
    corrections: Real | None
    #: (F,) propagation constant in 1/m, the line's or as fitted.
    gamma: Complex | None
    #: (F,) how much the positions magnify noise; 1 at best.
    noise_gain: Real
    #: How the sign of S21 was settled, or why it is open.
    sign: str
    sign_settled: bool
    #: Index from 0 of the one reading that disagrees with the others.
    suspect: int | None
    warnings: tuple[str, ...]
    #: Those of the warnings that name a mistake, or a residual that the noise does not explain.
    mistakes: tuple[str, ...]
    _fit: BilinearFit
    _errors: Errors
    #: The sign rests on a delay or on the phase at cutoff, which only suggest it.
    sign_assumed: bool = False

    @property
    def mistake_findings(self) -> tuple[Finding, ...]:
        """Each of the `mistakes` with its code."""
        return self._findings_of(self.mistakes)

    @property
    def noise(self) -> Real | None:
        """(F,) trace noise, stated or estimated, of the readings that carried none."""
        with np.errstate(all="ignore"):
            return self._errors.added_noise

    @property
    def terminations(self) -> Complex:
        """(K,F) reflection that port 2 saw at each reading."""
        return frozen(self._fit.g)

    @property
    def readings(self) -> Complex:
        """(K,F) readings."""
        return frozen(self._fit.readings)

    @property
    def residuals(self) -> Complex:
        """(K,F) readings less the model."""
        return frozen(self._fit.residuals)

    @property
    def flagged(self) -> Mask:
        """(F,) where the result is not to be trusted."""
        return self.network.flagged

    @property
    def residual(self) -> Real:
        """(F,) rms magnitude of the residuals."""
        return self._fit.residual

    @property
    def center(self) -> Complex:
        """(F,) centre of the readings' circle; on a lossy line, of the spiral's mean turn."""
        size, scale = self._circle()
        return np.asarray(self.network.s[:, 0, 0] + scale * size * self.network.s[:, 1, 1].conj())

    @property
    def radius(self) -> Real:
        """(F,) radius of that circle."""
        return np.abs(self._circle()[1])

    def _circle(self) -> tuple[Real, Complex]:
        s, size = self.network.s, np.abs(self.terminations).mean(0)
        with np.errstate(all="ignore"):
            return size, s[:, 1, 0] ** 2 * size / (1 - power(s[:, 1, 1]) * size**2)

    def __repr__(self) -> str:
        return (
            f"<SlidingShortResult: {len(self.readings)} readings, {self.network!r}, "
            f"{len(self.warnings)} warnings>"
        )
