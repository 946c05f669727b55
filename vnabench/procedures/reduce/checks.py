"""Tests of a run as a whole: verification standards, drift, passivity and Monte Carlo."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vnabench.calibration.methods.solt import OnePathCalibration
from vnabench.calibration.passivity import not_passive
from vnabench.findings import Finding, announce, warn
from vnabench.network import Network, Standard
from vnabench.network.arrays import Complex, Real
from vnabench.network.forward import without_reverse
from vnabench.network.grid import bands, describe_bands
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import Reduction
from vnabench.procedures.reduce.study import Study
from vnabench.units import format_quantity

# How far Monte Carlo may differ from the linear result, beyond its own scatter.
_AGREEMENT = 0.1


class Comparison(NamedTuple):
    """`passed` is None where there is no tolerance to pass."""

    name: str
    passed: bool | None
    detail: str


_SAVED = "Verification of the saved calibration"


def verify(study: Study) -> list[Comparison]:
    """A saved calibration that has failed stays failed, whatever a new standard shows."""
    earlier = (x for saved in study.plan.saved.values() for x in saved.findings)
    failed = dict.fromkeys(x.text.rstrip(".") for x in earlier if x.code == "verification-failed")
    found = [Comparison(_SAVED, False, f"{'; '.join(failed)}; calibrate again")] if failed else []
    for tolerance, sweeps in study.plan.verifications:
        _warn_if_circular(study, sweeps[0].standard)
        turned = study.plan.rig.one_path and len(sweeps) == 2
        for group in [sweeps] if turned else [[sweep] for sweep in sweeps]:
            found.append(_verify(study, group, tolerance))
    return found


def failures(verifications: Sequence[Comparison]) -> list[Finding]:
    """Leave out the failure of a saved calibration, which has its own finding."""
    failed = (x for x in verifications if x.passed is False and x.name != _SAVED)
    return [Finding("verification-failed", f"{x.name} failed: {x.detail}.") for x in failed]


def check_drift(study: Study, first: Acquisition, again: Acquisition) -> Comparison:
    before, after = study.raw(first), study.raw(again)
    change = np.abs(after.s - before.s).max(axis=(1, 2))
    tolerance = study.plan.drift.tolerance if study.plan.drift else None
    return _judge("Drift", f"the raw sweep {first.name} moved", before.f, change, tolerance)


def warn_if_active(reduction: Reduction) -> None:
    readings = [slide.fit.readings for slide in reduction.slides]
    if gain := not_passive(reduction.network, np.vstack(readings) if readings else None):
        advice = "For a device that amplifies, set 'active: true'."
        announce([replace(gain, text=f"{gain.text} {advice}")])


def compare_monte_carlo(linear: Network, drawn: Network, trials: int) -> str:
    """Say how Monte Carlo's uncertainty compares with the linear one, and warn if they differ."""
    own, found = (
        np.sqrt(np.einsum("fijkk->fij", np.asarray(x.covariance))) for x in (linear, drawn)
    )
    with np.errstate(all="ignore"):
        ratio = np.where(linear.flagged[:, None, None], np.nan, found / own)
    # A trial with no answer, where the run has one, is as far from linear as can be.
    ratio[np.isnan(found) & (own > 0) & ~linear.flagged[:, None, None]] = np.inf
    if not (known := np.isfinite(ratio)).any():
        return "there is no trusted frequency to compare"
    off = (np.abs(ratio - 1) > _AGREEMENT + 4 / np.sqrt(2 * trials)).any(axis=(1, 2))
    if off.any():
        where = describe_bands(linear.f, off)
        text = f"Monte Carlo does not confirm the linear uncertainty at {where}."
        warn("monte-carlo-disagrees", text, bands(linear.f, off))
    low, middle, high = np.percentile(ratio[known], [0, 50, 100])
    return (
        f"{trials} trials give {middle:.2f} times the linear uncertainty ({low:.2f} to {high:.2f})"
    )


def _warn_if_circular(study: Study, standard: Standard) -> None:
    if same := next((x.name for x in study.definitions if x.matches(standard)), None):
        alias = "" if same == standard.name else f" '{same}',"
        warn(
            "verification-not-independent",
            f"The verification standard '{standard.name}' is defined as{alias} a standard of the "
            "calibration itself. If it is that same part, it passes however wrong its definition "
            "is; verify with another kind of standard.",
        )


def _verify(study: Study, sweeps: Sequence[Acquisition], tolerance: float) -> Comparison:
    first, standard = sweeps[0], sweeps[0].standard
    measured = study.corrected(*sweeps)
    if first.forward:  # the other column holds zeros, if no calibration has taken them out
        measured = without_reverse(measured)
    cables = [cable for cable, _ in first.setup.parts[0].cables]
    ports = [first.route.index(cable) if first.route else cable - 1 for cable in cables]
    difference = np.abs(measured.s[:, ports][:, :, ports] - _expected(study, first, measured.f))
    # A response calibration gives only some entries; a frequency with no answer fails.
    given = np.isfinite(difference).any(axis=0)
    worst = difference[:, given].max(axis=1) if given.any() else np.full(measured.f.size, np.nan)
    where = f"path {pair_name(first.route)}, cable" if first.route else "port"
    name = f"Verification with '{standard.name}' on {where} {pair_name(tuple(cables))}"
    return _judge(name, "it differs from its definition", measured.f, worst, tolerance)


def _expected(study: Study, sweep: Acquisition, f: Real) -> Complex:
    """A forward sweep sees a two-port end in the load match, which a one-path calibration knows."""
    s, calibration = np.array(sweep.standard.network(f).s), study.calibrations.get(sweep.route)
    if sweep.forward and sweep.standard.ports == 2 and isinstance(calibration, OnePathCalibration):
        load = np.interp(f, calibration.f, calibration.terms["forward load match"])
        s[:, 1, 0] /= 1 - s[:, 1, 1] * load
        s[:, 0, 0] += s[:, 0, 1] * load * s[:, 1, 0]
    return s


def _judge(name: str, what: str, f: Real, size: Real, tolerance: float | None) -> Comparison:
    worst = int(np.nan_to_num(size, nan=np.inf).argmax())
    at = format_quantity(f[worst], "frequency")
    detail = f"{what} by up to {size[worst]:.2g}, at {at}"
    if np.isnan(size[worst]):
        detail = f"there is no answer at {at}"
    if tolerance is None:
        return Comparison(name, None, detail)
    return Comparison(
        name, bool(size[worst] <= tolerance), f"{detail}; the tolerance is {tolerance:g}"
    )
