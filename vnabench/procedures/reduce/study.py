"""One pass over a run's raw sweeps: errors attached, calibrations solved, sweeps corrected."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vnabench import calibration as cal
from vnabench.calibration.methods.solt import OnePathCalibration
from vnabench.calibration.numerics.monte_carlo import Draw
from vnabench.findings import Finding, collected
from vnabench.network import Network, Standard, Waveguide
from vnabench.network.arrays import Real
from vnabench.network.uncertainty import LOADS, STANDARDS, TRACE_NOISE, Source, Uncertain
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.plan.acquisition import Acquisition, Route, Taken
from vnabench.procedures.plan.connectors import connector, mated
from vnabench.procedures.plan.method import Method, StandardData
from vnabench.procedures.plan.plan import Plan, Unit
from vnabench.procedures.plan.procedure import DeviceData


@dataclass(frozen=True)
class Study:
    """`estimated` is the raw noise that an earlier pass found in its residuals.

    With `draw`, errors are drawn for one Monte Carlo trial instead of being carried. A `plain`
    pass drops them.
    """

    plan: Plan
    taken: Mapping[str, Taken]
    #: The run's folder as a command line takes it, for advice.
    folder: str = "FOLDER"
    estimated: Real | None = None
    draw: Draw | None = None
    plain: bool = False
    # All passes share these, so that the results of a batch stay correlated through them.
    _connectors: dict[Hashable, Standard] = field(default_factory=dict)
    _noises: dict[str, Source] = field(default_factory=dict)

    @property
    def f(self) -> Real:
        return next(iter(self.taken.values())).network.f

    @property
    def noise_known(self) -> bool:
        return self.plan.rig.uncertainty.noise is not None or self.plan.repeats > 1

    @cached_property
    def solved(self) -> tuple[Mapping[Route, cal.Calibration], list[Finding]]:
        """Each path's calibration, and what the solving found."""
        method, calibrations, findings = self.plan.calibration, dict(self.plan.saved), []
        for route, recipe in self.plan.recipes.items():
            assert isinstance(method, Method)
            sweeps = (self._standard_sweep, self._ideal, self._actual, self._position)
            drawn = self.draw is not None and (self.noise_known or self.estimated is not None)
            with collected() as found:
                calibrations[route] = method.solve(
                    StandardData(self.plan.rig, recipe, *sweeps, drawn)
                )
            findings += [x.within(f"Path {pair_name(route)}") if route else x for x in found]
        return calibrations, findings

    @property
    def calibrations(self) -> Mapping[Route, cal.Calibration]:
        return self.solved[0]

    def including(self, sweeps: Mapping[str, Taken]) -> "Study":
        """Return the same pass with more sweeps, whose calibrations need not be solved again."""
        wider = replace(self, taken={**self.taken, **sweeps})
        vars(wider)["solved"] = self.solved
        return wider

    def data(self, unit: Unit) -> DeviceData:
        planned, rig = self.plan.by_name(unit), self.plan.rig
        line, stated, shifts = rig.line, rig.uncertainty, dict.fromkeys(planned, 0.0)
        if self.draw is not None:
            shifts = {name: self.draw.rng.normal(0, stated.position or 0) for name in planned}
            if isinstance(line, Waveguide) and stated.guide_width:
                line = line.with_width(line.a + self.draw.rng.normal(0, stated.guide_width))
            stated = stated.model_copy(update={"position": None, "guide_width": None})

        def position(name: str) -> float:
            return self._position(planned[name]) + shifts[name]

        def corrected(*names: str) -> Network:
            if unknown := [name for name in names if name not in planned]:
                raise KeyError(f"'{unknown[0]}' is not among the planned sweeps {list(planned)}")
            return self.corrected(*(planned[name] for name in names))

        rig = replace(rig, line=line, uncertainty=stated)
        port = self.f, self.calibrations.get(()), self._settled
        return DeviceData(
            rig, corrected, position, self._definition, self._load, self.folder, *port
        )

    def corrected(self, sweep: Acquisition, turned: Acquisition | None = None) -> Network:
        # A sliding-short fit estimates the noise of its readings itself, net of other errors.
        noise = self.estimated if self.draw or sweep.position is None else None
        raw, *others = (self.raw(x, noise) for x in (sweep, turned) if x is not None)
        if sweep.route not in self.plan.saved:
            # A saved calibration may lend its own noise to a sweep that seems to have none.
            raw, *others = map(self._settled, (raw, *others))
        calibration, spec = self.calibrations.get(sweep.route), self.plan.calibration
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
        part = sweep.setup.parts[0]
        corrected = self._connected(raw, sweep)
        if part.role == "termination":
            # A load that was measured here is mated once more, to the device.
            corrected = self._mated(corrected, {1: ("load", part.port or 1)})
        return self._settled(corrected)

    def raw(self, sweep: Acquisition, estimated: Real | None = None) -> Network:
        """Return a reading's sweep, or the mean of its repeats, with its noise."""
        repeats = [self.taken[name].network for name in self.plan.repeat_names(sweep.name)]
        stated = self.plan.rig.uncertainty.noise
        noise = estimated if stated is None else stated / np.sqrt(len(repeats))
        if noise is None:
            mean = repeats[0] if len(repeats) == 1 else cal.noise_from_repeats(repeats)
        else:
            source = self._noises.setdefault(sweep.name, Source(TRACE_NOISE))
            s = Uncertain(np.mean([each.s for each in repeats], axis=0))
            mean = repeats[0].replace(s=s.with_error(source, noise))
        return mean.replace(name=sweep.name, comments=())

    def _position(self, sweep: Acquisition) -> float:
        return (sweep.position or 0.0) + self.taken[sweep.name].offset

    def _settled(self, network: Network) -> Network:
        if self.plain:
            return network.replace(covariance=None)
        return network if self.draw is None else self.draw(network)

    def _standard_sweep(self, sweep: Acquisition) -> Network:
        return self._settled(self.raw(sweep, self.estimated).replace(name=self._called(sweep)))

    def _called(self, sweep: Acquisition) -> str:
        """Name a standard's sweep for messages."""
        name, files = sweep.standard.name, self.plan.files
        if len(sweep.ports) == 1 and len(self.plan.measuring[-1].ports) > 1:
            name += f" on port {sweep.ports[0]}"
        return f"{name} ({files[sweep.name]})" if sweep.name in files else name

    def _definition(self, standard: Standard) -> Network:
        return self._settled(standard.network(self.f))

    def _ideal(self, sweep: Acquisition) -> Network:
        return self._settled(self._connected(sweep.standard.network(self.f), sweep))

    def _actual(self, sweep: Acquisition, nominal: Network) -> Network:
        sigma = self.plan.rig.uncertainty.standards
        if sigma is not None and sweep.standard.ports == 2:
            nominal = nominal.with_uncertainty(sigma, STANDARDS)
        return self._settled(self._connected(nominal, sweep))

    def _load(self, standard: Standard, port: int) -> Network:
        network = standard.network(self.f)
        terms = {Source(LOADS, f"{x.key} {port}"): term for x, term in network.uncertain.stream()}
        load = network.replace(s=Uncertain(network.s, terms))
        return self._settled(self._mated(load, {1: ("load", port)}))

    def _connected(self, network: Network, sweep: Acquisition) -> Network:
        """Add the connectors of the test ports, which all sweeps of a setup share."""
        cables = [sweep.route[port - 1] if sweep.route else port for port in sweep.ports]
        matings = [(sweep.setup, cable) for cable in cables]
        return self._mated(network, dict(enumerate(matings, start=1)))

    def _mated(self, network: Network, matings: Mapping[int, Hashable]) -> Network:
        """Add a connector to some ports. Matings of one name share their error."""
        if (sigma := self.plan.rig.uncertainty.repeatability) is None:
            return network
        for mating in matings.values():
            self._connectors.setdefault(mating, connector(sigma))
        return mated(network, {p: self._connectors[x].network(self.f) for p, x in matings.items()})


def _other_way(raw: Network) -> Network:
    """Return a turned-round sweep that reflects nothing and passes nothing."""
    return Network(raw.f, np.zeros_like(raw.s), raw.z0, name="nothing")
