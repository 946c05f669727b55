"""Whole runs without sockets or files: a job's plan is played straight against the bench."""

import copy
from dataclasses import replace
from pathlib import Path

import numpy as np

import vnabench as vb
from vnabench.findings import texts
from vnabench.procedures.acquire.simulated_truth import SimulatedTruth
from vnabench.procedures.config.document import Document
from vnabench.procedures.job.preparing import prepare
from vnabench.procedures.plan.acquisition import Taken
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.reduce.reduction import reduce_calibration, reduce_device
from vnabench.procedures.reduce.study import Study
from vnabench.simulator.bench import Bench, Route
from vnabench.simulator.devices import tabulated

# The 95 % point of a chi-square with two degrees of freedom.
REGION = -2 * np.log(0.05)


def job_of(base, changes=None, folder=Path()):
    """Prepare a configuration with some dotted keys set, or removed by None."""
    document = Document(folder / "config.yaml", {**base, "simulate": {}})
    return prepare(document.changed(copy.deepcopy(changes or {})), Inputs(folder))


class Trial:
    """One run of a job, with the truth beside its result."""

    def __init__(self, job, seed=1, device=None):
        simulate = job.config.simulate.model_copy(update={"seed": seed})
        self.job = replace(job, config=job.config.model_copy(update={"simulate": simulate}))
        truth = SimulatedTruth(self.job)
        if device is not None:
            truth.dut = tabulated(device)
        self.truth = truth.dut(job.plan.rig.f)
        self.taken = _swept(self.job, truth)
        self.reduced = reduce_device(reduce_calibration(Study(job.plan, self.taken)), Unit(), {})
        self.reduction = self.reduced.reduction
        self.network = self.reduction.network
        self.findings = [*self.reduced.calibrated.findings, *self.reduced.findings]
        self.warnings = list(texts(self.findings))

    @property
    def error(self):
        return np.abs(self.network.s - self.truth).max()

    @property
    def distances(self):
        """The squared distance (F,N,N) from the truth, in standard deviations."""
        miss = self.network.s - self.truth
        parts = np.stack([miss.real, miss.imag], axis=-1)
        scaled = np.linalg.solve(self.network.covariance, parts[..., None])[..., 0]
        return (parts * scaled).sum(axis=-1)


def coverage(trials):
    """Return the share (trial,N,N) of each trial's 95 % regions that hold the truth, in %."""
    return 100 * np.array([(trial.distances < REGION).mean(axis=0) for trial in trials])


def _swept(job, truth):
    f, switch = job.plan.rig.f, job.config.bench.switch
    paths = switch.paths if switch else {}
    bench = Bench(
        ports=max(*job.plan.rig.ports, 2),
        seed=job.config.simulate.seed,
        noise=job.config.simulate.noise,
        drift=job.config.simulate.drift,
        slider=truth.slider,
        routes=[Route(setting, pair) for pair, setting in paths.items()],
        switch_loads=truth.switch_loads(),
    )
    taken, connected = {}, None
    for reading in job.plan.repeated(job.plan.acquisitions([Unit()])):
        if reading.setup != connected:
            bench.connect(*truth.attached(reading.setup))
            connected = reading.setup
        bench.set_switch(paths.get(reading.route, {}))
        bench.move_short(reading.position or 0)
        a, b = bench.waves(f)
        ports = [port - 1 for port in reading.ports]
        s = b[:, ports][:, :, ports]
        if reading.switch_terms:
            s = a / b * (1 - np.eye(2))
        elif job.plan.rig.one_path and len(ports) == 2:
            s = s * [1, 0]
        taken[reading.name] = Taken(vb.Network(f, s))
    return taken
