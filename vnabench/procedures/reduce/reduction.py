"""The pure end of every run: raw sweeps in, results out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnabench import calibration as cal
from vnabench.calibration.numerics.monte_carlo import Draw, scatter
from vnabench.errors import InputError, warn
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.network.grid import common_grid
from vnabench.procedures.job import Job
from vnabench.procedures.kinds import PROCEDURES
from vnabench.procedures.kinds.terminations import Assembled, Disagreement
from vnabench.procedures.notices import collected
from vnabench.procedures.plan.procedure import Reduction
from vnabench.procedures.plan.steps import Route
from vnabench.procedures.reduce import checks, trace_noise
from vnabench.procedures.reduce.checks import Finding
from vnabench.procedures.reduce.study import Study
from vnabench.procedures.store.folder import Taken


@dataclass(frozen=True)
class Reduced:
    """One device: its reduction, or else what prevented it."""

    reduction: Reduction | None
    warnings: Sequence[str]


@dataclass(frozen=True)
class RunReduction:
    calibrations: Mapping[Route, cal.Calibration]
    verifications: Sequence[Finding]
    drift: Sequence[Finding]
    warnings: Sequence[str]
    devices: Mapping[str | None, Reduced]

    @property
    def findings(self) -> list[Finding]:
        return [*self.verifications, *self.drift]


def reduce_run(job: Job, taken: Mapping[str, Taken]) -> RunReduction:
    common_grid({f"sweep {name}": sweep.network.f for name, sweep in taken.items()})
    with collected():
        # The standards' sweeps are as noisy as the devices', and their noise is shared by all.
        study = Study(job, taken, _estimated_noise(Study(job, taken)))
    findings, warnings = judge_calibration(study)
    devices = {serial: _reduced(study, serial) for serial in job.devices}
    if trials := job.config.uncertainty.monte_carlo:
        devices = {x: _with_monte_carlo(study, x, device, trials) for x, device in devices.items()}
    return RunReduction(study.calibrations, findings, checks.drift(study), warnings, devices)


def judge_calibration(study: Study) -> tuple[list[Finding], list[str]]:
    """Solve the calibrations, and return what the verifications found and the warnings."""
    job = study.job
    with collected() as warnings:
        for calibration in job.saved.values():
            for text in calibration.warnings:
                warn(f"In the saved calibration: {text}")
        if not study.calibrations and not (job.config.files and job.config.calibration):
            warn("There is no calibration, so the result includes the analyser's own errors.")
        return checks.verified(study), warnings


def _reduction(study: Study, serial: str | None) -> Reduction:
    settings = study.job.config.procedure
    return PROCEDURES[settings.kind].reduce(settings, study.job.rig, study.evidence(serial))


def _estimated_noise(study: Study) -> Real | None:
    """Return the raw noise (F,) that the devices' residuals show, unless it is known already."""
    job = study.job
    if study.noise_known:
        return None
    if job.positions:
        first = (_reduced(study, serial).reduction for serial in job.devices)
        return trace_noise.from_fits(study, [x for x in first if x is not None])
    if not getattr(job.config.procedure, "residuals_show_noise", False):
        return None
    return trace_noise.from_pairs(study, _disagreement)


def _disagreement(study: Study) -> Disagreement | None:
    """The first device that has a result speaks for a whole batch."""
    reductions = (_reduced(study, serial).reduction for serial in study.job.devices)
    return next((x.disagreement for x in reductions if isinstance(x, Assembled)), None)


def _reduced(study: Study, serial: str | None) -> Reduced:
    with collected() as warnings:
        try:
            reduction = _reduction(study, serial)
        except InputError as error:
            if serial is None:
                raise
            # One device must not cost the others of a batch their results.
            return Reduced(None, [f"There is no result: {error}."])
        if not study.job.config.active:
            checks.warn_if_active(reduction)
    return Reduced(reduction, warnings)


def _with_monte_carlo(study: Study, serial: str | None, device: Reduced, trials: int) -> Reduced:
    if (reduction := device.reduction) is None:
        return device
    facts = dict(reduction.facts)
    with collected() as warnings:
        if not reduction.network.uncertain.known:
            warn("Monte Carlo has no uncertainty to draw.")
        elif (drawn := _drawn(study, serial, trials)) is not None:
            facts["Monte Carlo"] = checks.compared(reduction.network, drawn, trials)
    return Reduced(replace(reduction, facts=facts), [*device.warnings, *warnings])


def _drawn(study: Study, serial: str | None, trials: int) -> Network | None:
    """Return the mean and scatter of the trials. One that fails must not cost the result."""
    rng = np.random.default_rng(0)
    try:
        with collected():
            passes = (replace(study, draw=Draw(rng)) for _ in range(trials))
            return scatter(_reduction(each, serial).network for each in passes)
    except InputError as error:
        warn(f"Monte Carlo could not check the linear uncertainty: {error}.")
        return None
