"""The calibration from its sweeps, and each device from its own and those that all share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnabench.calibration.numerics.monte_carlo import Draw, scatter
from vnabench.errors import InputError
from vnabench.findings import Finding, announce, collected, warn
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.network.grid import common_grid
from vnabench.network.uncertainty import Array, Source, Uncertain
from vnabench.procedures.methods.analyzer import AnalyzerCalibration
from vnabench.procedures.plan.acquisition import Taken
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.procedure import Reduction
from vnabench.procedures.reduce import checks, omissions, reuse, sweep_noise, trace_noise
from vnabench.procedures.reduce.checks import Comparison
from vnabench.procedures.reduce.drift import with_drift
from vnabench.procedures.reduce.residual_errors import Drift
from vnabench.procedures.reduce.study import Study


@dataclass(frozen=True)
class Calibrated:
    """A study whose calibrations are solved and verified."""

    study: Study
    verifications: Sequence[Comparison]
    findings: Sequence[Finding]


@dataclass(frozen=True)
class Reduced:
    """One device: its reduction, or else the finding that says what prevented it."""

    reduction: Reduction | None
    findings: Sequence[Finding]
    #: Solved again if the device has shown the noise, which is that of the standards too.
    calibrated: Calibrated


def no_result(error: InputError) -> Finding:
    return Finding("no-result", f"There is no result: {error}.")


def reduce_calibration(study: Study) -> Calibrated:
    plan = study.plan
    _refuse_other_grids(study.taken)
    with collected() as findings:
        for saved in plan.saved.values():
            announce(x.within("In the saved calibration") for x in saved.findings)
        reuse.warn_of_changed_settings(study)
        calibrations, doubts, _ = study.solved
        announce(doubts)
        own = isinstance(plan.calibration, AnalyzerCalibration)
        if not (calibrations or own or (plan.files and plan.calibration)):
            text = "There is no calibration, so the result includes the analyser's own errors."
            warn("no-calibration", text)
        return Calibrated(study, checks.verify(study), findings)


def reduce_device(
    calibrated: Calibrated, unit: Unit, sweeps: Mapping[str, Taken], drift: Drift | None = None
) -> Reduced:
    """No device's result depends on another's, so each is final as soon as its sweeps are in."""
    study = calibrated.study.including(sweeps, starts={})
    _refuse_other_grids(study.taken)
    try:
        with collected():
            noise = _estimate_noise(study, unit)
        if noise is not None:
            calibrated = reduce_calibration(replace(calibrated.study, estimated=noise))
            study = calibrated.study.including(sweeps, starts=study.starts)
        with collected() as findings:
            reduction = _reduce_and_check(study := _with_roughness(study), unit)
            omissions.warn_of_idle_keys(study.plan, reduction.network)
        network = _drifting(reduction.network, study, unit, drift)
        return Reduced(replace(reduction, network=network), findings, calibrated)
    except InputError as error:
        if unit.serial is None:
            raise
        # One device must not cost the others of a batch their results.
        return Reduced(None, [no_result(error)], calibrated)


def without_sensitivities(
    network: Network,
    study: Study,
    unit: Unit,
    sweeps: Mapping[str, Taken],
    noise: Real | None,
    drift: Drift | None = None,
) -> Network:
    """Return a device's network, to be reduced again if its uncertainty is ever asked for.

    The sensitivities are a hundred times the size of S, which a long batch cannot keep.
    """

    def terms() -> Iterator[tuple[Source, Array]]:
        with collected():
            solved = study if noise is None else replace(study, estimated=noise)
            whole = _with_roughness(solved.including(sweeps))
            again = _drifting(_reduce(whole, unit).network, whole, unit, drift)
        return again.uncertain.stream()

    return network.replace(s=Uncertain(network.s, terms if network.uncertain.known else None))


def _refuse_other_grids(taken: Mapping[str, Taken]) -> None:
    if taken:
        common_grid({f"sweep {name}": sweep.network.f for name, sweep in taken.items()})


def _reduce(study: Study, unit: Unit) -> Reduction:
    return study.plan.procedure.reduce(study.data(unit))


def _with_roughness(study: Study) -> Study:
    if study.noise_known or not sweep_noise.is_wanted(study.plan):
        return study
    return study.including({}, roughness={})


def _drifting(network: Network, study: Study, unit: Unit, drift: Drift | None) -> Network:
    if drift is None:
        return network
    # A fit must weigh its readings as it did, and so keeps their other errors.
    again = study.including({}, drift=drift, plain=sweep_noise.is_wanted(study.plan))
    return with_drift(network, lambda: _reduce(again, unit).network)


def _estimate_noise(study: Study, unit: Unit) -> Real | None:
    """Return the raw noise (F,) that a device's residuals show, unless it is known already."""
    if study.noise_known:
        return None
    if study.plan.positions:
        return trace_noise.from_fits(study, study.plan.procedure.fits(study.data(unit)))
    if study.plan.procedure.residuals_show_noise:
        return trace_noise.from_pairs(study, unit)
    return None


def _reduce_and_check(study: Study, unit: Unit) -> Reduction:
    reduction = _reduce(study, unit)
    sweep_noise.doubt_stated(study.plan, study.plan.own(unit), study.taken, reduction.network)
    if not study.plan.active:
        checks.warn_if_active(reduction)
    if not (trials := study.plan.rig.uncertainty.monte_carlo):
        return reduction
    if not reduction.network.uncertain.known:
        warn("monte-carlo-failed", "Monte Carlo has no uncertainty to draw.")
    elif (drawn := _draw(study, unit, trials)) is not None:
        outcome = checks.compare_monte_carlo(
            reduction.unrefined or reduction.network, drawn, trials
        )
        return replace(reduction, facts={**reduction.facts, "Monte Carlo": outcome})
    return reduction


def _draw(study: Study, unit: Unit, trials: int) -> Network | None:
    """Return the mean and scatter of the trials. One that fails must not cost the result."""
    rng = np.random.default_rng(0)
    try:
        with collected():
            passes = (replace(study, draw=Draw(rng)) for _ in range(trials))
            reductions = (_reduce(each, unit) for each in passes)
            return scatter(x.unrefined or x.network for x in reductions)
    except InputError as error:
        warn("monte-carlo-failed", f"Monte Carlo could not check the linear uncertainty: {error}.")
        return None
