"""Reducing a scene's sweeps, and judging the result against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import vnabench as vb
from benchmarks.slips.scene import Scene
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Real
from vnabench.procedures.config.document import Document
from vnabench.procedures.job.preparing import Job, prepare
from vnabench.procedures.plan.acquisition import Taken
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.reduce.checks import failures
from vnabench.procedures.reduce.drift import measure_drift
from vnabench.procedures.reduce.omissions import omitted
from vnabench.procedures.reduce.reduction import Calibrated, reduce_calibration, reduce_device
from vnabench.procedures.reduce.reuse import origin_of
from vnabench.procedures.reduce.study import Study

# A 95 % interval reaches this many standard uncertainties to each side.
_INTERVAL = 1.96
# These say nothing of a value, or only of its sign.
_NO_EXCUSE = ("uncertainty-unused", "verification-not-independent")
_OF_THE_SIGN = ("sign-open", "plane-sign-open")
#: Stands among the omissions for a sign that the result calls assumed.
ASSUMED = "an assumed sign"


@dataclass(frozen=True)
class Outcome:
    network: vb.Network
    truth: Complex
    findings: Sequence[Finding]
    omissions: Sequence[str]

    @property
    def codes(self) -> list[str]:
        return sorted({finding.code for finding in self.findings})

    def misses(self, either_sign: bool = False) -> Real:
        """Return each frequency's largest error, in 95 % intervals along its worst direction."""
        found = self._miss(self.truth)
        if either_sign:
            found = np.fmin(found, self._miss(self.truth * (2 * np.eye(found.shape[1]) - 1)))
        return np.asarray(np.nan_to_num(found).max(axis=(1, 2)))

    def unexplained(self, own: Sequence[str] = ()) -> float:
        """Return the largest miss that no finding covers, unless an `own` omission is listed."""
        listed = {x for x in own if any(omission.startswith(x) for omission in self.omissions)}
        if listed - {ASSUMED}:
            return 0.0
        misses = self.misses(ASSUMED in listed or any(x in _OF_THE_SIGN for x in self.codes))
        f = self.network.f
        for finding in self.findings:
            if finding.code not in (*_NO_EXCUSE, *_OF_THE_SIGN):
                for low, high in finding.frequencies or [(0, np.inf)]:
                    misses[(f >= low) & (f <= high)] = 0
        return float(misses.max())

    def _miss(self, truth: Complex) -> Real:
        error = self.network.s - truth
        parts = np.stack([error.real, error.imag], axis=-1)
        known = self.network.covariance
        covariance = (0 if known is None else np.nan_to_num(known)) + 1e-18 * np.eye(2)
        scaled = np.linalg.solve(covariance, parts[..., None])[..., 0]
        return np.asarray(np.sqrt(np.abs((parts * scaled).sum(axis=-1))) / _INTERVAL)


def reduce(scene: Scene, folder: Path) -> Outcome:
    """Go straight through the reduction. A result that is refused raises `InputError`."""
    if scene.earlier is not None:
        _save_calibration(scene.earlier, folder)
    job, calibrated = _calibrate(scene, folder)
    study, drift = calibrated.study, None
    if job.plan.drift is not None:
        drift = measure_drift(study, *job.plan.drift_sweeps(Unit()))
    reduced = reduce_device(calibrated, Unit(), {}, drift)
    assert reduced.reduction is not None
    network, calibrated = reduced.reduction.network, reduced.calibrated
    found = [*job.specification.cautions, *calibrated.findings, *failures(calibrated.verifications)]
    listed = [*omitted(job.plan, network), *[ASSUMED] * reduced.reduction.sign_assumed]
    truth = (scene.meant or scene.device)(scene.f)
    return Outcome(network, truth, [*found, *reduced.findings], listed)


def run_from_files(scene: Scene, folder: Path) -> Any:
    """Write the sweeps as Touchstone files, and run them as a user would."""
    folder.mkdir(exist_ok=True)
    config = {k: v for k, v in scene.config.items() if k not in ("bench", "sweep", "simulate")}
    if scene.earlier is not None:
        _save_calibration(scene.earlier, folder)
    config["files"] = {}
    for name, sweep in _sweep(scene, _job(scene, folder)).items():
        config["files"][name] = f"{name}.s{sweep.ports}p"
        vb.write(sweep, folder / config["files"][name])
    (folder / "run.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return vb.run(folder / "run.yaml", out=folder / "run")


def _job(scene: Scene, folder: Path) -> Job:
    return prepare(Document(folder / "config.yaml", scene.config), Inputs(folder))


def _sweep(scene: Scene, job: Job) -> dict[str, vb.Network]:
    planned = job.plan.acquisitions(job.units)
    return scene.sweep(job.plan.repeated(planned), job.plan.rig.one_path)


def _calibrate(scene: Scene, folder: Path) -> tuple[Job, Calibrated]:
    job = _job(scene, folder)
    taken = {name: Taken(sweep) for name, sweep in _sweep(scene, job).items()}
    return job, reduce_calibration(Study(job.plan, taken))


def _save_calibration(scene: Scene, folder: Path) -> None:
    calibrated = _calibrate(scene, folder)[1]
    calibration = replace(calibrated.study.calibrations[()], origin=origin_of(calibrated.study, []))
    calibration.with_findings(*failures(calibrated.verifications)).save(folder / "earlier.vbcal")
