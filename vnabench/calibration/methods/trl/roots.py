"""The choices that TRL leaves open: which wave runs forward, whole turns, and the reflect's sign.

Only discrete choices are made across frequencies, so one bad point changes no other's value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.methods.trl.error_boxes import Boxes, unwound
from vnabench.calibration.sign.continuity import wrapped
from vnabench.network.arrays import Complex, Indices, Mask, Real

# Below this product of the source matches, the other root would need ports with gain.
_PASSIVE = 0.25
# The true refractive index is sought between half and twice its estimate, in steps that turn the
# longest line by this phase.
_SLOWEST, _FASTEST, _PHASE_STEP, _MOST_STEPS = 2.0, 0.5, 0.15, 1000
# Mean phase errors in radians: alike, worth explaining, and little better than chance.
_ALIKE, _POOR, _HOPELESS = 0.08, 0.3, 0.8
_WINDOW = 5
_AMBIGUOUS = np.radians(75)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A rough phase constant `beta` (F,), and the wave number `k` of the filling alone."""

    beta: Real
    k: Real

    def at(self, index: Real | float) -> Real:
        """Return beta for a filling whose refractive index is `index` times the estimate."""
        return np.sqrt(np.maximum(self.beta**2 + (index**2 - 1) * self.k**2, 0))


def forward_root(
    diagnosis: Diagnosis,
    names: Sequence[str],
    boxes: Boxes,
    raw: Complex,
    lengths: Real,
    estimate: Estimate,
) -> tuple[Boxes, Real]:
    """Return the boxes in which the lines delay, and beta with its whole turns counted."""
    s21, sure = boxes.lines(raw).s21, boxes.matches < _PASSIVE
    t, beyond = s21 / s21[0], (lengths - lengths[0])[:, None]
    sample = diagnosis.sample(np.isfinite(t).all(axis=0))
    search = _Search(Estimate(estimate.beta[sample], estimate.k[sample]), lengths, sure[sample])
    index, misfit = search.best(t[:, sample]) if sample.size else (1.0, 0.0)
    if misfit > _POOR:
        _explain(diagnosis, names, search, t[:, sample], misfit)
    beta = estimate.at(index)
    backward = np.zeros(sure.shape, bool)
    backward[~sure] = _runs_backward(t[:, ~sure], beyond, beta[~sure])
    t[:, backward] = 1 / t[:, backward]
    moment, inertia = np.zeros(beta.shape), 0.0
    for line in np.argsort(np.abs(beyond[:, 0])):
        if length := beyond[line, 0]:
            moment += length * unwound(t[line], beta * length)
            inertia += length**2
            beta = moment / inertia
    return boxes.other_root(backward), beta


def reflect_root(diagnosis: Diagnosis, square: Complex, expected: Complex) -> Complex:
    """Return the root of `square` that starts near `expected`, and then keeps its course."""
    root = np.sqrt(square)
    root = np.where((root * expected.conj()).real < 0, -root, root)
    diagnosis.flag(
        "weak-standard",
        np.abs(root) < 0.2,
        "the reflect reflects almost nothing",
        "use a short or an open",
    )
    sound = np.flatnonzero(np.isfinite(root) & ~diagnosis.flagged)
    away = np.angle(root * expected.conj())
    course = _course(away[sound])
    if course is None:
        doubtful = (np.abs(away) > _AMBIGUOUS) & ~diagnosis.flagged
        # One such point may be a bad reading. More mean that the reflect may have turned past.
        if doubtful.sum() > 1:
            doubtful = np.logical_or.accumulate(doubtful)
        doubtful |= np.abs(_drift(away, sound)) > _AMBIGUOUS
    else:
        followed = np.interp(diagnosis.f, diagnosis.f[sound], course)
        root = np.where(np.cos(away - followed) < 0, -root, root)
        doubtful = np.full(root.shape, abs(course[0]) > _AMBIGUOUS)
    diagnosis.flag(
        "reflect-sign-open",
        doubtful,
        "the reflect is about 90 deg from its estimate, so the sign of S11 and S22 is open",
        "check reflect_estimate and reflect_offset",
    )
    return root


def _course(away: Real) -> Real | None:
    """Follow an angle known but for half turns, unmoved by a stray point. None if it is ragged."""
    if away.size < 2 * _WINDOW:
        return None
    smooth = np.convolve(np.exp(2j * away), np.ones(_WINDOW) / _WINDOW, "valid")
    doubled = np.unwrap(np.angle(smooth))
    if np.median(np.abs(smooth)) < 0.8 or np.abs(np.diff(doubled)).max() > np.pi / 2:
        return None
    return np.pad(doubled / 2, _WINDOW // 2, "edge")


def _drift(away: Real, sound: Indices) -> Real:
    """Continue an angle that turns steadily, and may pass 90 deg between points. Else zeros."""
    steps = np.diff(away[sound])[np.diff(sound) == 1]
    if steps.size < 3 or abs(turn := np.exp(2j * steps).mean()) < 0.95:
        return np.zeros(away.size)
    beyond = np.maximum(np.arange(away.size) - sound[0], 0)
    return np.asarray(away[sound[0]] + np.angle(turn) / 2 * beyond)


def _runs_backward(t: Complex, lengths: Real, beta: Real) -> Mask:
    """Each line votes by its phase and its loss. A rough beta says less about a long line."""
    lag = beta * lengths
    by_phase = -np.sin(np.angle(t)) * np.sin(lag) / (1 + (0.2 * lag) ** 2)
    by_loss = -np.tanh(np.log(np.abs(t))) * np.sign(lengths)
    return np.asarray((by_phase + by_loss).sum(axis=0) < 0)


class _Search:
    """Finds the refractive index that best explains the lines' phases at a few frequencies."""

    def __init__(self, estimate: Estimate, lengths: Real, sure: Mask) -> None:
        turn = estimate.k.max(initial=0) * np.ptp(lengths)
        steps = int(np.clip(turn / _PHASE_STEP, 20, _MOST_STEPS))
        grid = np.arange(int((_FASTEST - 1) * steps), int((_SLOWEST - 1) * steps) + 1)
        self._indices, self._sure = 1 + grid / steps, sure
        beyond = (lengths[1:] - lengths[0])[:, None, None]
        self._lags = beyond * estimate.at(self._indices[:, None])

    def best(self, t: Complex) -> tuple[float, float]:
        """Return the index, and the mean phase error that it leaves in the lines `t` (K, n)."""
        phases = np.angle(t[1:] / t[0])[:, None]
        errors = _distance(self._lags + phases)
        if not self._sure.all():
            either = np.minimum(errors, _distance(self._lags - phases))
            errors = np.where(self._sure, errors, either)
        misfit = errors.mean(axis=1)
        around = np.pad(misfit, 1, constant_values=np.inf)
        good = (misfit <= around[:-2]) & (misfit <= around[2:]) & (misfit < misfit.min() + _ALIKE)
        chosen = np.argmin(np.where(good, np.abs(np.log(self._indices)), np.inf))
        return float(self._indices[chosen]), float(misfit[chosen])


def _distance(phases: Real) -> Real:
    """The mean over the lines of each phase's distance from a whole turn."""
    return np.asarray(np.abs(wrapped(phases)).mean(axis=0))


def _explain(
    diagnosis: Diagnosis, names: Sequence[str], search: _Search, t: Complex, misfit: float
) -> None:
    misfits = {}
    for a, b in combinations(range(len(t)), 2):
        exchanged = t.copy()
        exchanged[[a, b]] = t[[b, a]]
        misfits[a, b] = search.best(exchanged)[1]
    a, b = min(misfits, key=misfits.__getitem__)
    if misfits[a, b] < min(misfit / 2.5, _POOR):
        diagnosis.condemn(
            "swapped-standards",
            f"{names[a]} and {names[b]} seem to have been exchanged; "
            "check the order of the lines and of their lengths",
        )
    elif misfit > _HOPELESS:
        diagnosis.say(
            "wrong-line-lengths",
            "the phases of the lines do not follow their lengths, so gamma may be wrong; "
            "check the lengths (in metres), their order, and eps_eff or the line",
        )
