"""From raw sweeps to the evidence for a reduction: errors attached, calibrations solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vnabench import calibration as cal
from vnabench.calibration.methods.solt import OnePathCalibration
from vnabench.calibration.numerics.monte_carlo import Draw
from vnabench.errors import warn
from vnabench.network import Network, Standard, Waveguide
from vnabench.network.arrays import Real
from vnabench.network.uncertainty import LOADS, STANDARDS, Source, Uncertain
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.job import Job
from vnabench.procedures.methods import correction
from vnabench.procedures.methods.standards import standard_of
from vnabench.procedures.notices import collected
from vnabench.procedures.plan.connectors import connector, mated
from vnabench.procedures.plan.procedure import Evidence
from vnabench.procedures.plan.steps import Reading, Route
from vnabench.procedures.store.folder import Taken


@dataclass(frozen=True)
class Study:
    """One pass over a run's sweeps.

    `estimated` is the raw noise that an earlier pass found in its residuals. With `draw`, errors
    are drawn for one Monte Carlo trial instead of being carried. A `plain` pass drops them.
    """

    job: Job
    taken: Mapping[str, Taken]
    estimated: Real | None = None
    draw: Draw | None = None
    plain: bool = False
    _connectors: dict[tuple[str, int], Standard] = field(default_factory=dict, init=False)

    @property
    def f(self) -> Real:
        return next(iter(self.taken.values())).network.f

    @property
    def noise_known(self) -> bool:
        return self.job.config.uncertainty.noise is not None or len(self.job.repeats("")) > 1

    @cached_property
    def calibrations(self) -> Mapping[Route, cal.Calibration]:
        spec, solved = self.job.config.calibration, dict(self.job.saved)
        sweeps = correction.Sweeps(self._standard_sweep, self._ideal, self._actual)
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

        return Evidence(corrected, position, self._definition, self._load, line, stated)

    def corrected(self, reading: Reading, turned: Reading | None = None) -> Network:
        # A sliding-short fit estimates the noise of its readings itself, net of other errors.
        noise = self.estimated if self.draw or reading.position is None else None
        raw, *others = (self.raw(x, noise) for x in (reading, turned) if x is not None)
        if reading.route not in self.job.saved:
            # A saved calibration may lend its own noise to a sweep that seems to have none.
            raw, *others = map(self._settled, (raw, *others))
        calibration, spec = self.calibrations.get(reading.route), self.job.config.calibration
        interpolate = spec is not None and spec.interpolate
        if isinstance(calibration, OnePathCalibration):
            # A one-port on port 1 is all that is swept one way only, and needs no other way.
            reverse = others[0] if others else _other_way(raw)
            back = self.calibrations[turned.route] if turned else calibration
            other = (
                back if isinstance(back, OnePathCalibration) and back is not calibration else None
            )
            raw = calibration.correct(raw, reverse, interpolate=interpolate, reverse_path=other)
        elif calibration is not None:
            raw = calibration.correct(raw, interpolate=interpolate)
        part = reading.setup.parts[0]
        corrected = self._connected(raw, reading)
        if part.role == "termination":
            # A load that was measured here is mated once more, to the device.
            corrected = self._mated(corrected, {1: ("load", part.port or 1)})
        return self._settled(corrected)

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
        return sweep.replace(name=reading.name, comments=())

    def _settled(self, network: Network) -> Network:
        if self.plain:
            return network.replace(covariance=None)
        return network if self.draw is None else self.draw(network)

    def _standard_sweep(self, reading: Reading) -> Network:
        return self._settled(self.raw(reading, self.estimated).replace(name=self._called(reading)))

    def _called(self, reading: Reading) -> str:
        """Name a standard's sweep for messages."""
        name, files = standard_of(reading).name, self.job.config.files
        if len(reading.ports) == 1 and len(self.job.plan[-1].ports) > 1:
            name += f" on port {reading.ports[0]}"
        return f"{name} ({files[reading.name]})" if reading.name in files else name

    def _definition(self, standard: Standard) -> Network:
        return self._settled(standard.network(self.f))

    def _ideal(self, reading: Reading) -> Network:
        return self._settled(self._connected(standard_of(reading).network(self.f), reading))

    def _actual(self, reading: Reading, nominal: Network) -> Network:
        sigma = self.job.config.uncertainty.standards
        if sigma is not None and standard_of(reading).ports == 2:
            nominal = nominal.with_uncertainty(sigma, STANDARDS)
        return self._settled(self._connected(nominal, reading))

    def _load(self, standard: Standard, port: int) -> Network:
        network = standard.network(self.f)
        terms = {Source(LOADS, f"{x.key} {port}"): term for x, term in network.uncertain.stream()}
        load = network.replace(s=Uncertain(network.s, terms))
        return self._settled(self._mated(load, {1: ("load", port)}))

    def _connected(self, network: Network, reading: Reading) -> Network:
        """Add the connectors of the test ports, which all sweeps of a setup share."""
        cables = [reading.route[port - 1] if reading.route else port for port in reading.ports]
        matings = [(reading.setup.instruction, cable) for cable in cables]
        return self._mated(network, dict(enumerate(matings, start=1)))

    def _mated(self, network: Network, matings: Mapping[int, tuple[str, int]]) -> Network:
        """Add a connector to some ports. Matings of one name share their error."""
        if (sigma := self.job.config.uncertainty.repeatability) is None:
            return network
        for mating in matings.values():
            self._connectors.setdefault(mating, connector(sigma))
        return mated(network, {p: self._connectors[x].network(self.f) for p, x in matings.items()})


def _other_way(raw: Network) -> Network:
    """Return a turned-round sweep that reflects nothing and passes nothing."""
    return Network(raw.f, np.zeros_like(raw.s), raw.z0, name="nothing")
