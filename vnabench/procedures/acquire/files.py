"""Sweeps that come from files which the user already has."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vnabench import formats
from vnabench.errors import FileError, InputError, joined, suggestion
from vnabench.network import Network, select_ports
from vnabench.network.forward import lacks_reverse, with_zeros_for_reverse
from vnabench.network.grid import common_grid, describe_bands
from vnabench.procedures.acquire.station import Actuator, AlreadySet
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.acquisition import Acquisition


@dataclass(frozen=True)
class FileStation:
    """Stands in for the bench. Every file has been read and checked before it exists."""

    sweeps: dict[str, Network]
    manual: bool = False

    @classmethod
    def read(cls, job: Job, *, calibrate_only: bool = False) -> "FileStation":
        plan, files = job.plan, job.plan.files
        planned = plan.repeated(plan.acquisitions(job.units))
        names = dict.fromkeys(sweep.name for sweep in planned)
        for name in files:
            if name not in names:
                with job.document.blaming("files", name):
                    raise InputError(f"the plan has no such sweep; {suggestion(name, names)}")
        needed = plan.repeated(plan.calibrating) if calibrate_only else planned
        if missing := [sweep.name for sweep in needed if sweep.name not in files]:
            with job.document.blaming("files"):
                raise InputError(f"no file is given for {joined(missing)}")
        sweeps = {}
        for sweep in needed:
            with job.document.blaming("files", name := sweep.name):
                sweeps[name] = _part(job.inputs.locate(files[name]), sweep)
                first = "the sweep" if job.config.sweep else next(iter(files.values()))
                common_grid({first: plan.rig.f, files[name]: sweeps[name].f})
        return cls(sweeps)

    def actuator(self, name: str, meanwhile: Callable[[], None]) -> Actuator:
        return AlreadySet()

    def sweep(self, sweep: Acquisition) -> Network:
        return self.sweeps[sweep.name]


def _part(path: Path, sweep: Acquisition) -> Network:
    """Read a sweep, taking its ports out of a file that has more."""
    network = formats.read(path)
    if network.ports != len(sweep.ports):
        if max(sweep.ports) > network.ports:
            raise FileError(
                path, f"it is a {network.ports}-port, and lacks port {max(sweep.ports)}"
            )
        network = select_ports(network, sweep.ports)
    if lacks_reverse(network):  # raw sweeps keep the zeros that such an analyser gives
        network = with_zeros_for_reverse(network)
    if (bad := np.asarray(~np.isfinite(network.s).all(axis=(1, 2)))).any():
        raise FileError(path, f"it holds NaN at {describe_bands(network.f, bad)}")
    # A raw sweep is kept as Touchstone, which has no place for a covariance.
    return network.replace(s=network.s, noise=None)
