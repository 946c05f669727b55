"""One-port calibration with no kit: a sliding short, and a flush plate.

The known turning of the short's reflection fixes the directivity, and the other two terms but for
the short's own reflection. The plate gives that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.diagnosis import Diagnosis, typical
from vnabench.calibration.error_models import THREE_TERM
from vnabench.calibration.input_checks import (
    Definition,
    Noise,
    checked_definition,
    checked_reading,
    flat,
    listed,
    with_noise,
)
from vnabench.calibration.numerics.interpolation import regridding
from vnabench.calibration.sliding.bare_port import fit_bare_slide
from vnabench.calibration.sliding.short import MeasuredShort
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.grid import common_grid
from vnabench.network.lines import Line, checked_line
from vnabench.network.pointwise import pointwise
from vnabench.network.uncertainty import REPEATABILITY, Uncertain, propagate

# A short that seems to reflect less or more than this was not compared with a sound plate.
_POOREST, _BEST = 0.8, 1.03


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SlidingShortCalibration(Calibration):
    """A calibration that has measured its sliding short too."""

    @property
    def short(self) -> MeasuredShort:
        """The short, for `sliding_short(..., reflection=...)`."""
        return self.short_at(self.f)

    def short_at(self, f: Real) -> MeasuredShort:
        """Return the short at frequencies among or between the calibrated ones."""
        onto = regridding(self.f, f, "the sweep", True)
        short, departure = self._solved["short"], self._solved["departure"]
        if not onto.unchanged:
            short, departure = (
                propagate(lambda x, p=polar: onto.apply(x[:, None], np.array([p]))[:, 0], [each])
                for each, polar in ((short, True), (departure, False))
            )
        s = short.rearranged(lambda x: x.reshape(-1, 1, 1))
        flagged = self.flagged[onto.below] | self.flagged[onto.above]
        network = Network(f, s, self.z0[onto.nearest], waves=self.waves, flagged=flagged)
        return MeasuredShort(network, departure)

    def made_in(self, line: Line) -> bool:
        """Tell whether this is the line that was stated for it."""
        stated = self._solved["gamma"].value
        return self.f[0] >= line.cutoff and np.allclose(line.gamma(self.f), stated, 1e-9)


def sliding_short_calibration(
    readings: Sequence[Network],
    positions: ArrayLike,
    line: Line,
    plate: Network,
    *,
    plate_reflection: Definition = -1,
    fit_line: bool = False,
    fit_positions: bool = False,
    noise: Noise = None,
    position_uncertainty: ArrayLike | None = None,
    width_uncertainty: float | None = None,
    repeatability: float | None = None,
    numbers: Sequence[int] | None = None,
) -> SlidingShortCalibration:
    """Solve a port from raw `readings` of a sliding short on it, and the raw sweep of a `plate`.

    `fit_line` fits the line's width (in coax, its filling) and wall loss, each once for the band.
    `repeatability` is that of the reflection of the short's flange. The other options are those
    of `sliding_short`.
    """
    line, sweep = checked_line(line), checked_reading(plate, "the plate", 1)
    ideal = checked_definition(plate_reflection, "the plate's reflection", sweep)
    slide = fit_bare_slide(
        [checked_reading(x, "a reading", 1) for x in listed(readings, "the readings")],
        positions,
        line,
        fit_line=fit_line,
        fit_positions=fit_positions,
        noise=noise,
        position_uncertainty=position_uncertainty,
        width_uncertainty=width_uncertainty,
        numbers=numbers,
    )
    port, sigma = slide.fit.network, slide.fit.noise
    f = common_grid({"the readings": port.f, sweep.name: sweep.f})
    diagnosis = Diagnosis(f, [port, sweep, ideal])
    diagnosis.findings += slide.findings
    diagnosis.check_inputs(sweep)
    flange = Uncertain(np.zeros(f.size, complex))
    if repeatability is not None:
        flange = flange.with_error(REPEATABILITY, repeatability)
    sigma = None if sigma is None else np.nan_to_num(sigma)
    given = [port.uncertain, flat(with_noise(sweep, sigma)), flat(ideal.uncertain), flange]
    with np.errstate(all="ignore"):
        solved = pointwise(_terms_and_short, given)
        residual = slide.fit.residual / np.abs(solved.value[:, 2])
    _check_direction(diagnosis, np.abs(solved.value[:, 1]))
    _check_plate(diagnosis, np.abs(solved.value[:, 3]))
    errors = solved.mapped(lambda x: x[:, :3])
    errors.value = diagnosis.settled(errors.value)
    calibration = SlidingShortCalibration(
        method="sliding-short",
        f=f,
        z0=ideal.z0,
        waves=ideal.waves,
        residual=residual if len(slide.fit.readings) > 3 else np.full(f.size, np.nan),
        **diagnosis.doubts(),
        noise=sigma,
        _model=THREE_TERM,
        _errors=errors,
        _solved={
            "short": solved.mapped(lambda x: x[:, 3]),
            "departure": slide.departure,
            "gamma": Uncertain(line.gamma(f)),
        },
    )
    return announced(calibration)


def _terms_and_short(port: Complex, reading: Complex, plate: Complex, flange: Complex) -> Complex:
    """Return (F,4). `flange` is the small reflection of the joint behind which the short slid."""
    a, p, c = port[:, 0, 0], port[:, 0, 1] * port[:, 1, 0], port[:, 1, 1]
    # The real short's reflection over that of the ideal one which the fit has taken.
    share = (plate - flange * (1 + plate**2)) * (p + c * (reading - a)) / (reading - a)
    match, tracking = c / share, p / share
    terms = a - tracking * flange, match - flange * (1 + match**2)
    return np.stack([*terms, tracking * (1 - 2 * match * flange), -share], axis=-1)


def _check_direction(diagnosis: Diagnosis, match: Real) -> None:
    """Find a reversed scale. The fit's own test needs readings below 1, unlike some raw ones."""
    if typical(match[~diagnosis.flagged]) > 1:
        diagnosis.condemn(
            "reversed-scale",
            "the position scale runs the wrong way, as the source match comes out above 1; "
            "positions must grow as the short moves away from the test port",
        )


def _check_plate(diagnosis: Diagnosis, size: Real) -> None:
    usual = typical(size[~diagnosis.flagged])
    if usual < _POOREST or usual > _BEST:
        diagnosis.condemn(
            "standards-disagree",
            f"beside the plate, the sliding short seems to reflect {usual:.3g}, which no short "
            "does; check that the plate was on, flat and tight",
        )
