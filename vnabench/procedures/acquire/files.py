"""Sweeps that come from files which the user already has."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vnabench import formats
from vnabench.errors import FileError, InputError, joined, suggestion
from vnabench.network import Network, select_ports
from vnabench.network.grid import common_grid, describe_bands
from vnabench.procedures.job import Job
from vnabench.procedures.plan.steps import Reading, Route


@dataclass(frozen=True)
class FileStation:
    """Stands in for the bench. Every file has been read and checked before it exists."""

    sweeps: dict[str, Network]
    manual: bool = False

    @classmethod
    def read(cls, job: Job) -> "FileStation":
        files, readings = job.config.files, {reading.name: reading for reading in job.readings}
        for name in files:
            if name not in readings:
                with job.document.blaming("files", name):
                    raise InputError(f"the plan has no such sweep; {suggestion(name, readings)}")
        if missing := [name for name in readings if name not in files]:
            with job.document.blaming("files"):
                raise InputError(f"no file is given for {joined(missing)}")
        sweeps = {}
        for name, reading in readings.items():
            with job.document.blaming("files", name):
                sweeps[name] = _part(job.inputs.locate(files[name]), reading)
                first = "the sweep" if job.config.sweep else next(iter(files.values()))
                common_grid({first: job.rig.f, files[name]: sweeps[name].f})
        return cls(sweeps)

    def select(self, route: Route) -> None:
        """Do nothing: the files have been through the switch."""

    def move(self, position: float) -> float:
        return position

    def sweep(self, reading: Reading) -> Network:
        return self.sweeps[reading.name]


def _part(path: Path, reading: Reading) -> Network:
    """Read a sweep, taking the reading's ports out of a file that has more."""
    network = formats.read(path)
    if network.ports != len(reading.ports):
        if max(reading.ports) > network.ports:
            raise FileError(
                path, f"it is a {network.ports}-port, and lacks port {max(reading.ports)}"
            )
        network = select_ports(network, reading.ports)
    if (bad := np.asarray(~np.isfinite(network.s).all(axis=(1, 2)))).any():
        raise FileError(path, f"it holds NaN at {describe_bands(network.f, bad)}")
    # A raw sweep is kept as Touchstone, which has no place for a covariance.
    return network.replace(s=network.s, noise=None)
