"""From raw sweeps to the evidence for a reduction: errors attached, calibrations solved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import urandom

import numpy as np

from vnabench import calibration as cal
from vnabench.calibration.known_thru import OnePathCalibration
from vnabench.calibration.sampling import Draw
from vnabench.errors import warn
from vnabench.network import Network, Standard, Waveguide
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import LOADS, REPEATABILITY, Source, Uncertain, propagate
from vnabench.procedures import correction
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.folder import Taken
from vnabench.procedures.job import Job
from vnabench.procedures.notices import collected
from vnabench.procedures.procedure import Evidence
from vnabench.procedures.scheme import standard_of
from vnabench.procedures.steps import Reading, Route


@dataclass(frozen=True)
class Study:
    """One pass over a run's sweeps.

    `estimated` is the raw noise that an earlier pass found in its residuals. With `draw`, errors
    are drawn for one Monte Carlo trial instead of being carried.
    """

    job: Job
    taken: Mapping[str, Taken]
    estimated: Real | None = None
    draw: Draw | None = None
    _token: str = field(default_factory=lambda: urandom(8).hex())

    @property
    def noise_known(self) -> bool:
        return self.job.config.uncertainty.noise is not None or len(self.job.repeats("")) > 1

    @cached_property
    def calibrations(self) -> Mapping[Route, cal.Calibration]:
        spec, solved = self.job.config.calibration, dict(self.job.saved)
        sweeps = correction.Sweeps(self._standard_sweep, self._ideal, self._connected)
        for route, recipe in self.job.recipes.items():
            assert spec is not None
            with collected() as found:
                solved[route] = correction.solve(spec, self.job.rig, recipe, sweeps)
            for text in found:
                warn(f"Path {pair_name(route)}: {text}" if route else text)
        return solved

    def evidence(self, serial: str | None) -> Evidence:
        readings, stated = self.job.devices[serial], self.job.config.uncertainty
        line, shifts = self.job.rig.line, dict.fromkeys(readings, 0.0)
        if self.draw is not None:
            shifts = {name: self.draw.rng.normal(0, stated.position or 0) for name in readings}
            if isinstance(line, Waveguide) and stated.guide_width:
                line = line.with_width(line.a + self.draw.rng.normal(0, stated.guide_width))
            stated = stated.model_copy(update={"position": None, "guide_width": None})

        def position(name: str) -> float:
            reading = readings[name]
            return (reading.position or 0.0) + self.taken[reading.name].offset + shifts[name]

        def corrected(*names: str) -> Network:
            return self.corrected(*(readings[name] for name in names))

        return Evidence(
            corrected, position, self._definition, self._load, line, stated, self.noise_known
        )

    def corrected(self, reading: Reading, turned: Reading | None = None) -> Network:
        # The solvers estimate the noise of a device's readings themselves, net of other errors.
        noise = self.estimated if self.draw else None
        raw = self.raw(reading, noise)
        calibration, spec = self.calibrations.get(reading.route), self.job.config.calibration
        interpolate = spec is not None and spec.interpolate
        if isinstance(calibration, OnePathCalibration):
            # A one-port on port 1 is all that is swept one way only, and needs no other way.
            reverse = self.raw(turned, noise) if turned else _other_way(raw)
            raw = calibration.correct(raw, reverse, interpolate=interpolate)
        elif calibration is not None:
            raw = calibration.correct(raw, interpolate=interpolate)
        return self._connected(raw, reading)

    def raw(self, reading: Reading, estimated: Real | None = None) -> Network:
        """Return a reading's sweep, or the mean of its repeats, with its noise."""
        sweeps = [self.taken[name].network for name in self.job.repeats(reading.name)]
        stated = self.job.config.uncertainty.noise
        noise = estimated if stated is None else stated / np.sqrt(len(sweeps))
        if noise is None:
            sweep = sweeps[0] if len(sweeps) == 1 else cal.noise_from_repeats(sweeps)
        else:
            mean = sweeps[0].replace(s=np.mean([sweep.s for sweep in sweeps], axis=0))
            sweep = mean.with_uncertainty(noise)
        return self._settled(sweep.replace(name=reading.name, comments=()))

    def _settled(self, network: Network) -> Network:
        return network if self.draw is None else self.draw(network)

    def _standard_sweep(self, reading: Reading) -> Network:
        return self.raw(reading, self.estimated).replace(name=self._called(reading))

    def _called(self, reading: Reading) -> str:
        """Name a standard's sweep for messages."""
        name, files = f"'{standard_of(reading).name}'", self.job.config.files
        if len(reading.ports) == 1 and len(self.job.plan[-1].ports) > 1:
            name += f" on port {reading.ports[0]}"
        return f"{name} ({files[reading.name]})" if reading.name in files else name

    def _definition(self, standard: Standard) -> Network:
        return self._settled(standard.network(next(iter(self.taken.values())).network.f))

    def _ideal(self, reading: Reading) -> Network:
        return self._connected(self._definition(standard_of(reading)), reading)

    def _load(self, standard: Standard, port: int) -> Network:
        network = standard.network(next(iter(self.taken.values())).network.f)
        terms = {Source(LOADS, f"{x.key} {port}"): term for x, term in network.uncertain.stream()}
        return self._settled(network.replace(s=Uncertain(network.s, terms)))

    def _connected(self, network: Network, reading: Reading, scale: Real | None = None) -> Network:
        """Add the small reflection of each mated connector, which all sweeps of a setup share."""
        if (sigma := self.job.config.uncertainty.repeatability) is None:
            return self._settled(network)
        cables = [reading.route[port - 1] if reading.route else port for port in reading.ports]
        keys = [f"{self._token} {reading.setup.instruction} {cable}" for cable in cables]
        steps = _connectors(network.s.shape[:2], sigma, keys)
        mirror = _mirrored(np.ones(network.s.shape[:2]) if scale is None else scale)
        return self._settled(network.replace(s=propagate(mirror, [network.uncertain, steps])))


def with_estimate(study: Study, scatter: Real) -> Study:
    """Return the pass whose calibration sweeps have the noise that corrected readings showed."""
    f = next(iter(study.taken.values())).network.f
    tracking = [
        np.interp(f, calibration.f, np.abs(term))
        for calibration in study.calibrations.values()
        for name, term in calibration.terms.items()
        if "reflection tracking" in name
    ]
    noise = scatter * (np.mean(np.array(tracking), axis=0) if tracking else 1)
    known = np.isfinite(noise)
    if not known.any():
        return study
    return replace(study, estimated=np.interp(f, f[known], noise[known]))


def _other_way(raw: Network) -> Network:
    """Return a turned-round sweep that reflects nothing and passes nothing."""
    return Network(raw.f, np.zeros_like(raw.s), raw.z0, name="nothing")


def _connectors(shape: tuple[int, ...], sigma: float, keys: list[str]) -> Uncertain:
    terms = {}
    for port, key in enumerate(keys):
        term = terms[Source(REPEATABILITY, key)] = np.zeros((2, *shape), np.complex128)
        term[0, :, port], term[1, :, port] = sigma, 1j * sigma
    return Uncertain(np.zeros(shape, np.complex128), terms)


def _mirrored(scale: Real) -> Callable[[Complex, Complex], Complex]:
    def seen(s: Complex, steps: Complex) -> Complex:
        # Entries that a calibration does not give are NaN, and must not spoil the others.
        known = np.nan_to_num(s)
        outside = (steps * scale)[:, :, None] * np.eye(s.shape[-1])
        return np.asarray(s + outside + (known * (steps / scale)[:, None, :]) @ known)

    return seen
