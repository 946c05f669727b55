"""The one-port calibrations on which a calibration of several ports is built."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from vnabench.calibration.base import Calibration
from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import THREE_TERM
from vnabench.calibration.input_checks import Noise, carries_noise, checked_noise
from vnabench.calibration.methods.one_port import OnePortCalibration
from vnabench.errors import InputError
from vnabench.findings import texts
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.grid import common_grid
from vnabench.network.uncertainty import Uncertain


class Ports:
    """Checked one-port calibrations, with the noise and the findings that they hand on."""

    def __init__(
        self, given: Mapping[int, object], sweeps: Iterable[Network], noise: Noise
    ) -> None:
        ports = {number: _checked_port(port, number) for number, port in given.items()}
        sweeps = list(sweeps)
        grids = {f"the calibration of port {number}": port.f for number, port in ports.items()}
        self.f = common_grid(grids | {sweep.name: sweep.f for sweep in sweeps})
        self.diagnosis = diagnosis = Diagnosis(self.f, sweeps)
        for number, port in ports.items():
            diagnosis.flagged |= port.flagged
            diagnosis.findings += [finding.within(f"Port {number}") for finding in port.findings]
        self.inherited = len(texts(diagnosis.findings))
        _check_distinct(diagnosis, ports)
        self._ports = list(ports.values())
        self.noise = self._chosen_noise(noise)
        self.errors = [self._errors(number, port) for number, port in ports.items()]
        self.z0: Complex = np.hstack([port.z0 for port in self._ports])
        if len({port.waves for port in self._ports if port.z0.imag.any()}) > 1:
            raise InputError("the ports are calibrated in different kinds of wave; use one kind")
        diagnosis.check_inputs(*sweeps)

    def fields(self) -> dict[str, Any]:
        """Return what a calibration takes over from its ports and from the findings so far."""
        residuals = np.stack([port.residual for port in self._ports])
        spare = np.isfinite(residuals)
        with np.errstate(invalid="ignore"):
            residual = np.sqrt((np.where(spare, residuals, 0) ** 2).sum(0) / spare.sum(0))
        deciding = max(self._ports, key=lambda port: bool(port.z0.imag.any()))
        return {
            "f": self.f,
            "waves": deciding.waves,
            "residual": residual,
            **self.diagnosis.doubts(),
            "noise": self.noise,
        }

    def _chosen_noise(self, noise: Noise) -> Real | None:
        """The analyser that swept the reflections swept the thru too, with the same noise."""
        stated = checked_noise(noise, self.f)
        if isinstance(stated, np.ndarray):
            return stated
        known = [port.noise for port in self._ports if port.noise is not None]
        if known:
            return np.asarray(np.sqrt(np.mean(np.square(known), axis=0)))
        if stated is not None:
            raise InputError(
                "too few readings to estimate noise: a thru has none to spare; state the noise, "
                "or give noise='residuals' to a one-port calibration of four or more standards"
            )
        return None

    def _errors(self, number: int, port: Calibration) -> Uncertain:
        if self.noise is None or port.noise is not None:
            return port._errors
        if isinstance(port, OnePortCalibration) and port._again:
            return port._again(self.noise)._errors
        if not carries_noise(port._errors):
            self.diagnosis.say(
                "noise-left-out",
                f"the calibration of port {number} was stored without trace noise, so the "
                "uncertainty leaves out the noise of its standards",
            )
        return port._errors


def _checked_port(port: object, number: int) -> Calibration:
    if not (isinstance(port, Calibration) and port._model is THREE_TERM):
        given = f"{port.method} one" if isinstance(port, Calibration) else type(port).__name__
        raise InputError(f"port {number} needs a calibration from one_port, not a {given}")
    return port


def _check_distinct(diagnosis: Diagnosis, ports: Mapping[int, Calibration]) -> None:
    """Only the ports of an ideal analyser, which has no directivity, can be alike."""
    for (a, first), (b, second) in combinations(ports.items(), 2):
        if first is second and np.nanmax(np.abs(first.terms["directivity"])) > 1e-9:
            diagnosis.say(
                "same-port-calibration",
                f"ports {a} and {b} were given one calibration; each needs its own",
            )
