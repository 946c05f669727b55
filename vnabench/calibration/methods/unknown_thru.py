"""Unknown-thru calibration (SOLR): any reciprocal two-port serves as the thru."""

from dataclasses import dataclass, replace

import numpy as np

from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.diagnosis import Diagnosis, typical
from vnabench.calibration.error_models import TWELVE_TERM, twelve_from_boxes, without_switch
from vnabench.calibration.input_checks import (
    Definition,
    Noise,
    checked_reading,
    optional_line,
    refuse_one_way,
    variance,
    with_noise,
)
from vnabench.calibration.methods.ports import Ports
from vnabench.calibration.methods.switch_terms import SwitchTerms
from vnabench.calibration.sign.choice import settle_sign
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.lines import Line
from vnabench.network.pointwise import pointwise
from vnabench.network.properties import passivity
from vnabench.network.uncertainty import STANDARDS, Uncertain
from vnabench.units import format_quantity

_WEAKEST_THRU = 10 ** (-50 / 20)
_MOST_POWER = 1.2
# The gain that a passive thru may show, if the standards' uncertainty is stated and if it is not.
_GAIN_STATED, _GAIN_UNSTATED, _GAIN_SHARE = 0.01, 0.04, 0.15
# A thru may well be this long, in seconds: six metres of cable.
LONGEST_THRU = 30e-9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnknownThruCalibration(Calibration):
    """A calibration that has measured its own thru."""

    @property
    def thru(self) -> Network:
        """The thru as solved, with its uncertainty."""
        s = self._solved["thru"]
        return Network(self.f, s, self.z0, waves=self.waves, name="thru", flagged=self.flagged)


def unknown_thru(
    port1: Calibration,
    port2: Calibration,
    thru: Network,
    *,
    switch_terms: tuple[Definition, Definition] | None = None,
    delay: float | None = None,
    line: Line | None = None,
    noise: Noise = None,
) -> UnknownThruCalibration:
    """Solve the error terms from two one-port calibrations and the sweep of a reciprocal thru.

    `switch_terms` is (forward, reverse); None means that the sweeps are free of them. The sign of
    the thru's S21 comes from its rough one-way `delay` in seconds, or from following its phase to
    zero frequency (to cutoff, if `line` is a waveguide). Where it stays open, points are flagged.
    """
    sweep = checked_reading(thru, "the thru", 2)
    ports = Ports({1: port1, 2: port2}, [sweep], noise)
    refuse_one_way(sweep)
    diagnosis, switch = ports.diagnosis, SwitchTerms(switch_terms, ports.f)
    diagnosis.check_inputs(*switch.networks)
    raw = with_noise(sweep, ports.noise)
    inputs = [*ports.errors, raw, *switch.uncertain(ports.noise)]
    with np.errstate(all="ignore"):
        values = [quantity.value for quantity in inputs]
        path = np.sqrt(_squared_path(*values))
        solved = _thru(_terms(path, *values), sweep.s)
        _check_thru(diagnosis, sweep.name, solved)
        sign, how = _sign(diagnosis, sweep.name, solved[:, 1, 0], delay, optional_line(line))
        path *= sign
        if delay is None and _may_be_aliased(diagnosis, path, values[0][:, 2], values[1][:, 2]):
            how = "open: the frequency steps are too coarse to follow its phase"

        def solve(path: Complex, *values: Complex) -> Complex:
            return _terms(path * np.sqrt(_squared_path(*values) / path**2), *values)

        errors = pointwise(solve, [path, *inputs], value=diagnosis.settled(_terms(path, *values)))
        quantities = {"thru": pointwise(_thru, [errors, raw])}
        _check_gain(diagnosis, sweep.name, quantities["thru"], switch)
    calibration = UnknownThruCalibration(
        method="unknown-thru",
        z0=ports.z0,
        _model=TWELVE_TERM,
        _errors=errors,
        _solved=quantities,
        facts={**switch.facts, **({"Sign of the thru": how} if delay is None else {})},
        **ports.fields(),
    )
    return announced(calibration, ports.inherited)


def _squared_path(port1: Complex, port2: Complex, raw: Complex, *switch: Complex) -> Complex:
    """Reciprocity gives the ratio of the two paths, and the reflection trackings their product."""
    free = without_switch(raw, *switch)
    return np.asarray(port1[:, 2] * port2[:, 2] * free[:, 1, 0] / free[:, 0, 1])


def _terms(path: Complex, port1: Complex, port2: Complex, _: Complex, *switch: Complex) -> Complex:
    return twelve_from_boxes(port1.T, port2.T, path, *switch).T


def _thru(terms: Complex, raw: Complex) -> Complex:
    return TWELVE_TERM.remove(terms.T, raw)


def _sign(
    diagnosis: Diagnosis, name: str, s21: Complex, delay: float | None, line: Line | None
) -> tuple[Real, str]:
    """Return +1 where `s21` has the right sign and -1 where it has not, and how that is known."""
    f, flagged = diagnosis.f, diagnosis.flagged
    sign = settle_sign(f, s21**2, delay, line, flagged=flagged)
    if not sign.settled and settle_sign(f, -(s21**2), None, line, flagged=flagged).settled:
        diagnosis.condemn(
            "swapped-standards",
            f"the phase of {name} starts from 90 deg; unless it is a quadrature device, "
            "the open and the short seem to have been exchanged on one port",
        )
    else:
        diagnosis.findings += [
            replace(x.within("The thru"), code="thru-sign-open") for x in sign.findings
        ]
        diagnosis.flagged |= sign.open
    return np.sign((sign.transmission * s21.conj()).real), sign.how


def _may_be_aliased(diagnosis: Diagnosis, path: Complex, *trackings: Complex) -> bool:
    """Report a thru that may turn by half a turn more with each step than it seems to.

    The thru's own readings cannot show that, but the path through the analyser then alternates in
    sign against the reflection trackings, which it otherwise follows if the cables are of a length.
    """
    sound = ~diagnosis.flagged & np.isfinite(path)
    at, steps = np.flatnonzero(sound[1:] & sound[:-1]), np.diff(diagnosis.f)
    if not at.size:
        return False
    step = typical(steps[at])
    at, hidden = at[steps[at] <= 1.01 * step], 1 / (2 * step)
    turns = [np.angle(x[at + 1] / x[at]) for x in (path / tracking for tracking in trackings)]
    agreement = np.cos(turns).mean(axis=1)
    even = steps[at].min() > 0.99 * step
    if agreement.max() > -0.5 and not (even and hidden < LONGEST_THRU and agreement.min() < 0.2):
        return False
    diagnosis.condemn(
        "thru-sign-open",
        f"the thru may be {format_quantity(hidden, 'time', 3)} longer than it seems, which steps "
        f"of {format_quantity(step, 'frequency', 3)} cannot show, and S21 would then be turned "
        "over at every second point; give the thru's rough delay, or sweep more points",
    )
    return True


def _check_gain(diagnosis: Diagnosis, name: str, thru: Uncertain, switch: SwitchTerms) -> None:
    """Switch terms that are left in read as reflections, which give a thru of low loss gain."""
    at = diagnosis.sample(most=96)
    if not at.size:
        return
    gain = passivity(Network(diagnosis.f[at], thru.value[at])) - 1
    fewest = max(_GAIN_SHARE * at.size, 2)
    if (gain > _GAIN_STATED).sum() < fewest:
        return
    allowed = 2 * np.sqrt(variance(thru)[at].sum(axis=(1, 2)) / 2)
    allowed += _GAIN_STATED if STANDARDS in thru.budget else _GAIN_UNSTATED
    if (gain > allowed).sum() >= fewest:
        most = 20 * np.log10(1 + gain.max())
        switch.blame(diagnosis, f"{name} comes out with a gain of up to {most:.2f} dB")


def _check_thru(diagnosis: Diagnosis, name: str, s: Complex) -> None:
    diagnosis.flag(
        "weak-thru",
        np.abs(s[:, 1, 0]) < _WEAKEST_THRU,
        f"{name} loses more than 50 dB",
        "check that it was connected, or use one with less loss",
    )
    power = typical((np.abs(s[~diagnosis.flagged]) ** 2).sum(axis=1).max(axis=1, initial=0))
    if power > _MOST_POWER:
        diagnosis.condemn(
            "swapped-standards",
            f"{name} comes out with a gain of {10 * np.log10(power):.1f} dB; "
            "standards or ports seem to have been exchanged",
        )
