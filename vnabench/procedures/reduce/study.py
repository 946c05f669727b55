"""One pass over a run's raw sweeps: errors attached, calibrations solved, sweeps corrected."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vnabench import calibration as cal
from vnabench.calibration.methods.solt import OnePathCalibration
from vnabench.calibration.numerics.monte_carlo import Draw
from vnabench.calibration.origin import Definition
from vnabench.findings import Finding, announce, collected
from vnabench.network import Network, Standard, Waveguide
from vnabench.network.arrays import Complex, Real
from vnabench.network.uncertainty import DRIFT, LOADS, STANDARDS, TRACE_NOISE, Source, Uncertain
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.plan.acquisition import Acquisition, Route, Taken
from vnabench.procedures.plan.connectors import connector, mated
from vnabench.procedures.plan.method import Method, StandardData
from vnabench.procedures.plan.plan import Plan, Unit
from vnabench.procedures.plan.procedure import DeviceData
from vnabench.procedures.reduce import residual_errors, sweep_noise
from vnabench.procedures.reduce.residual_errors import Drift, with_terms


class Solved(NamedTuple):
    """Each path's calibration, what the solving found, and the standards that it took as known."""

    calibrations: Mapping[Route, cal.Calibration]
    findings: list[Finding]
    defined: list[Standard]


@dataclass(frozen=True)
class Study:
    """`estimated` is the raw noise that an earlier pass found in its residuals.

    With `draw`, errors are drawn for one Monte Carlo trial instead of being carried. A `plain`
    pass drops them, but for `drift`.
    """

    plan: Plan
    taken: Mapping[str, Taken]
    #: The run's folder as a command line takes it, for advice.
    folder: str = "FOLDER"
    #: The analyser's sweep settings, as the run has recorded them.
    settings: Mapping[str, Any] = field(default_factory=dict)
    estimated: Real | None = None
    #: Where roughness is to give the noise: what each corrected sweep has shown, for later passes.
    roughness: dict[str, Real | None] | None = None
    #: See `DeviceData`.
    starts: dict[str, Complex | None] = field(default_factory=dict)
    drift: Drift | None = None
    draw: Draw | None = None
    plain: bool = False
    # All passes share these, so that the results of a batch stay correlated through them.
    _connectors: dict[Hashable, Standard] = field(default_factory=dict)
    _sources: dict[Hashable, Source] = field(default_factory=dict)

    @property
    def f(self) -> Real:
        return next(iter(self.taken.values())).network.f

    @property
    def noise_known(self) -> bool:
        return self.plan.rig.uncertainty.noise is not None or self.plan.repeats > 1

    @cached_property
    def solved(self) -> Solved:
        method, calibrations, findings = self.plan.calibration, dict(self.plan.saved), []
        defined: list[Acquisition] = []

        def ideal(sweep: Acquisition) -> Network:
            defined.append(sweep)
            return self._ideal(sweep)

        for route, recipe in self.plan.recipes.items():
            assert isinstance(method, Method)
            sweeps = (self._standard_sweep, ideal, self._actual, self._position)
            drawn = self.draw is not None and (self.noise_known or self.estimated is not None)
            data = StandardData(self.plan.rig, recipe, *sweeps, drawn)
            with collected() as found:
                calibrations[route] = method.solve(data)
            findings += [x.within(f"Path {pair_name(route)}") if route else x for x in found]
            # TRL asks for no definition, and yet takes its thru as known.
            defined += recipe["thru"] if method.method == "trl" else []
        return Solved(
            calibrations, findings, [*{id(x.standard): x.standard for x in defined}.values()]
        )

    @property
    def calibrations(self) -> Mapping[Route, cal.Calibration]:
        return self.solved.calibrations

    @property
    def definitions(self) -> tuple[Definition, ...]:
        """Of the standards that the calibration rests on, as far as they are known."""
        saved = (
            x for each in self.plan.saved.values() if each.origin for x in each.origin.standards
        )
        return (*saved, *(Definition.of(x, self.f) for x in self.solved.defined))

    def including(self, sweeps: Mapping[str, Taken], **changes: Any) -> "Study":
        """Return the pass with more sweeps, and `changes` that leave the calibrations as solved."""
        wider = replace(self, taken={**self.taken, **sweeps}, **changes)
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
        port = self.f, self.calibrations.get(()), self._settled, self.starts
        return DeviceData(
            rig, corrected, position, self._definition, self._load, self.folder, *port
        )

    def corrected(self, sweep: Acquisition, turned: Acquisition | None = None) -> Network:
        # A sliding-short fit estimates the noise of its readings itself, net of other errors.
        noise = self.estimated if self.draw or sweep.position is None else None
        raw, *others = (self.raw(x, noise) for x in (sweep, turned) if x is not None)
        if sweep.route not in self.plan.saved:
            raw, *others = map(self._settled, (raw, *others))
        calibration, spec = self._correcting(sweep.route), self.plan.calibration
        interpolate = spec is not None and spec.interpolate
        if isinstance(calibration, OnePathCalibration) and sweep.forward:
            with collected() as found:
                raw = calibration.correct(raw, interpolate=interpolate)
            # That is what was asked for, and the load match is listed as left out.
            announce(x for x in found if x.code != "partial-correction")
        elif isinstance(calibration, OnePathCalibration):
            # A one-port on port 1 is all that is swept one way only, and needs no other way.
            reverse = others[0] if others else _other_way(raw)
            back = self._correcting(turned.route) if turned else calibration
            other = (
                back if isinstance(back, OnePathCalibration) and back is not calibration else None
            )
            # Only a device can be asked whether it was turned round.
            alike = turned is None or sweep.setup.parts[0].role != "device"
            raw = calibration.correct(
                raw, reverse, interpolate=interpolate, reverse_path=other, symmetric=alike
            )
        elif calibration is not None:
            raw = calibration.correct(raw, interpolate=interpolate)
        part, raw = sweep.setup.parts[0], self._with_shown_noise(raw, sweep)
        corrected = self._connected(self._with_residual_errors(raw, sweep), sweep)
        if part.role == "termination":
            # A load that was measured here is mated once more, to the device.
            corrected = self._mated(corrected, {1: ("load", part.port or 1)})
        return self._with_drift(self._settled(corrected), sweep)

    def raw(self, sweep: Acquisition, estimated: Real | None = None) -> Network:
        """Return a reading's sweep, or the mean of its repeats, with its noise."""
        repeats = [self.taken[name].network for name in self.plan.repeat_names(sweep.name)]
        stated = self.plan.rig.uncertainty.noise
        noise = estimated if stated is None else stated / np.sqrt(len(repeats))
        if noise is None:
            mean = repeats[0] if len(repeats) == 1 else cal.noise_from_repeats(repeats)
        else:
            source = self._source(TRACE_NOISE, sweep.name)
            s = Uncertain(np.mean([x.s for x in repeats], axis=0) if repeats[1:] else repeats[0].s)
            mean = repeats[0].replace(s=s.with_error(source, noise))
        return mean.replace(name=sweep.name, comments=())

    def _with_shown_noise(self, network: Network, sweep: Acquisition) -> Network:
        if self.roughness is None:
            return network
        if sweep.name not in self.roughness:
            self.roughness[sweep.name] = sweep_noise.estimate(network, self.plan)
        if (noise := self.roughness[sweep.name]) is None:
            return network
        source = self._source(TRACE_NOISE, sweep.name, "corrected")
        return network.replace(s=network.uncertain.with_error(source, noise))

    def _correcting(self, route: Route) -> cal.Calibration | None:
        """The noise of the day on which a calibration was saved is not that of a new sweep."""
        calibration = self.calibrations.get(route)
        return (
            replace(self.plan.saved[route], noise=None) if route in self.plan.saved else calibration
        )

    def _source(self, kind: str, *key: Hashable) -> Source:
        return self._sources.setdefault((kind, *key), Source(kind))

    def _with_residual_errors(self, network: Network, sweep: Acquisition) -> Network:
        stated = self.plan.rig.uncertainty.residual
        if stated is None or not residual_errors.applies(self.plan):
            return network
        bounds, lines = residual_errors.stated_bounds(stated), residual_errors.LINES
        return with_terms(network, bounds, _cables(sweep), lambda x, at: self._source(lines[x], at))

    def _with_drift(self, network: Network, sweep: Acquisition) -> Network:
        """All sweeps share the drift up to their time, and it goes on from one to the next."""
        if self.drift is None:
            return network
        shared, own, cables = self.drift.bounds(1), self.drift.bounds(0.5), _cables(sweep)
        network = with_terms(network, shared, cables, lambda *term: self._source(DRIFT, *term))
        return with_terms(
            network, own, cables, lambda *term: self._source(DRIFT, sweep.name, *term)
        )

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
        own = network.uncertain.relabelled(lambda x: Source(LOADS, f"{x.key} {port}"))
        load = network.replace(s=own)
        return self._settled(self._mated(load, {1: ("load", port)}))

    def _connected(self, network: Network, sweep: Acquisition) -> Network:
        """Add the connectors of the test ports, which all sweeps of a setup share."""
        matings = [(sweep.setup, cable) for cable in _cables(sweep)]
        return self._mated(network, dict(enumerate(matings, start=1)))

    def _mated(self, network: Network, matings: Mapping[int, Hashable]) -> Network:
        """Add a connector to some ports. Matings of one name share their error."""
        if (sigma := self.plan.rig.uncertainty.repeatability) is None:
            return network
        for mating in matings.values():
            self._connectors.setdefault(mating, connector(sigma))
        return mated(network, {p: self._connectors[x].network(self.f) for p, x in matings.items()})


def _cables(sweep: Acquisition) -> list[int]:
    return [sweep.route[port - 1] if sweep.route else port for port in sweep.ports]


def _other_way(raw: Network) -> Network:
    """Return a turned-round sweep that reflects nothing and passes nothing."""
    return Network(raw.f, np.zeros_like(raw.s), raw.z0, name="nothing")
