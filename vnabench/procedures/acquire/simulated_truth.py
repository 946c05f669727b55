"""What is really on a simulated bench, which is never quite what the plan believes."""

import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import PureWindowsPath

import numpy as np

from vnabench import formats
from vnabench.errors import InputError, suggestion
from vnabench.network import Coax, Standard, Waveguide, renormalize
from vnabench.network.arrays import Complex, Real
from vnabench.procedures.acquire.simulated_element import build_element
from vnabench.procedures.config.simulate import ElementSpec
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.experiment import POWER
from vnabench.procedures.plan.setup import Part, Setup
from vnabench.simulator import circuits, devices
from vnabench.simulator.bench import Attached
from vnabench.simulator.devices import Response

_USUAL_DEVICE = {1: "mismatch", 2: "iris", 3: "h-plane-tee", 4: "magic-tee"}
_SLIDING_LOAD = 0.02
_GOLDEN = 0.618034


class SimulatedTruth:
    """Turns setups into things on the test ports, with the configured errors and mistakes."""

    def __init__(self, job: Job) -> None:
        self._plan, self._rig, self._inputs = job.plan, job.plan.rig, job.inputs
        self._spec, procedure = job.config.simulate, job.plan.procedure
        self._visits: Counter[Setup] = Counter()
        self._visit = ""
        #: Reads the analyser's power in dBm, once there is a bench.
        self.power: Callable[[], float] = lambda: 0.0
        #: The controls' values, once there is a bench.
        self.controls: Mapping[str, float] = {}
        declared = job.config.bench.controls if job.config.bench else {}
        self._units = {name: spec.unit for name, spec in declared.items()}
        self._units |= {POWER: "dBm", **job.plan.experiment.units}
        serials = {unit.serial for unit in job.units}
        for serial in self._spec.devices:
            if serial not in serials and not job.scans:
                raise InputError(f"the batch has no device '{serial}'")
        #: What a device really is, unless it is among the `devices` by its serial number.
        self.dut = self._device(self._spec.dut)
        self.devices = {serial: self._device(x) for serial, x in self._spec.devices.items()}
        self._loads = {p: self._load(p) for p in range(1, procedure.ports + 1)}
        self._standards = self._real_standards()
        self._positions = np.array(job.plan.positions)
        bad = self._spec.mistakes.bad_position
        if bad is not None and bad.number > len(self._positions):
            raise InputError(f"there is no position {bad.number} to be a bad one")
        short = procedure.short_definition
        self._short = _defined(self._rig.standards.get(short) if short else Standard("", "short"))
        real, errors = self._spec.short, self._spec.errors
        self._magnitude = real.magnitude + errors.short * self._random("short").normal()
        self._zero = real.offset + errors.zero * self._random("zero").normal()
        other = self._spec.mistakes.line
        self._line = other.build() if other else self._rig.line or Coax()
        if isinstance(self._line, Waveguide) and self._spec.errors.guide_width:
            error = self._spec.errors.guide_width * self._random("guide width").normal()
            self._line = self._line.with_width(self._line.a + error)
        self._line.gamma(self._rig.f)

    def attached(self, setup: Setup) -> list[Attached]:
        self._visits[setup] += 1
        # Only a seed: each connection, and each retest, is mated a little differently.
        retests = "'" * (setup.parts[0].attempt - 1)
        self._visit = f"{setup.instruction} {self._visits[setup]}{retests}"
        return [self._attached(part) for part in setup.parts]

    def switch_loads(self) -> dict[int, Response]:
        """A switch ends each idle cable in a load of its own."""
        return self._loads if self._rig.routes else {}

    def slider(self, f: Real, reading: float) -> Complex:
        distance = self._rig.axis.to_distance(reading) if self._rig.axis else reading
        mistakes, planned = self._spec.mistakes, self._positions
        index = int(np.abs(planned - distance).argmin())
        if mistakes.reversed_scale:
            distance = planned.min() + planned.max() - distance
        distance *= mistakes.scale
        distance += self._spec.errors.position * self._random(self._visit, index).normal()
        if mistakes.bad_position is not None and mistakes.bad_position.number == index + 1:
            distance += mistakes.bad_position.by
        path = np.exp(-2 * self._line.gamma(f) * (distance + self._zero))
        return np.asarray(self._magnitude * self._short(f)[:, 0, 0] * path)

    def _attached(self, part: Part) -> Attached:
        own = {c if self._rig.routes else self._rig.ports[c - 1]: p for c, p in part.cables}
        if part.role == "device":
            response = self.devices.get(part.name, self.dut)
        elif part.standard is None:
            response = self._loads[part.port or 1]
        elif part.role == "termination":
            response = _through(self._standards[part.standard.name], self._loads[part.port or 1])
        elif part.port:
            # The sliding short, on the test port itself.
            return Attached(self._mated(_flush, self._visit, own), own, slider=part.port)
        elif part.slide:
            response = self._sliding_load(part.slide)
        else:
            response = self._standards[part.standard.name]
        # A sliding short is mated to the device as a cable is.
        ends = {**own, 0: part.port} if part.role == "device" and part.port else own
        response = self._mated(response, self._visit, ends)
        if part.role != "device":
            return Attached(response, own)
        idle = {
            port: self._mated(load, f"mating of load {port}", {1: 1})
            for port, load in self._loads.items()
            if port not in own.values()
        }
        return Attached(response, own, idle, part.port)

    def _mated(self, response: Response, occasion: str, ports: dict[int, int]) -> Response:
        """`ports` gives the port that each connector, by its number, is mated to."""
        if not (sigma := self._spec.errors.repeatability):
            return response
        steps = {port: _error(self._random(occasion, c), sigma, ()) for c, port in ports.items()}
        return _behind_connectors(response, steps)

    def _device(self, entry: ElementSpec | str | None) -> Response:
        ports, f = self._plan.procedure.ports, self._rig.f
        if entry is None and ports not in _USUAL_DEVICE:
            return devices.lopsided(ports)
        entry = _USUAL_DEVICE[ports] if entry is None else entry
        if isinstance(entry, str) and PureWindowsPath(entry).suffix:
            network = formats.read(self._inputs.path(entry))
            if not isinstance(self._rig.line, Waveguide) and (network.z0 != self._rig.z0).any():
                network = renormalize(network, self._rig.z0)
            response = devices.tabulated(network)
        else:
            element = ElementSpec(element=entry) if isinstance(entry, str) else entry
            setting = circuits.Setting(f, ports, lambda: self.power())
            response = build_element(element, setting, self._units, self._felt)
        if (found := response(f).shape[-1]) != ports:
            raise InputError(f"the device is a {found}-port, and the procedure is for {ports}")
        return response

    def _felt(self, name: str) -> float:
        return self.power() if name == POWER else self.controls.get(name, 0.0)

    def _load(self, port: int) -> Response:
        entry = self._spec.loads.get(port)
        if entry is None:
            entry = self._plan.procedure.load_definitions.get(port)
        if entry is not None:
            response = _defined(self._rig.standards.get(entry))
        else:
            vswr, rng = self._spec.load_vswr or 1.0, np.random.default_rng(port)
            reflection = (vswr - 1) / (vswr + 1) * np.exp(2j * np.pi * rng.random())
            response = devices.reflecting(reflection, rng.uniform(50e-12, 300e-12))
        return self._imperfect(response, self._spec.errors.loads, f"load of port {port}")

    def _real_standards(self) -> dict[str, Response]:
        parts = (
            part for x in (*self._plan.common, *self._plan.measuring) for part in x.setup.parts
        )
        # The sliding short is a standard on a port of its own, and is `slider` here.
        fixed = (x for x in parts if x.role == "termination" or not x.port)
        planned = {x.standard.name: x.standard for x in fixed if x.standard}
        exchanged = self._spec.mistakes.exchanged or ()
        for name in (*self._spec.standards, *exchanged):
            if name not in planned and self._plan.recipes:
                raise InputError(f"the plan has no standard '{name}'; {suggestion(name, planned)}")
        real = {}
        for name, standard in planned.items():
            entry = self._spec.standards.get(name)
            actual = standard if entry is None else self._rig.standards.get(entry)
            if actual.ports != standard.ports:
                raise InputError(f"'{name}' must be a {standard.ports}-port")
            real[name] = self._imperfect(_defined(actual), self._spec.errors.standards, name)
        if exchanged and self._plan.recipes:
            first, second = exchanged
            if planned[first].ports != planned[second].ports:
                raise InputError("only standards with as many ports can be exchanged")
            real[first], real[second] = real[second], real[first]
        return real

    def _sliding_load(self, slide: int) -> Response:
        distance = (slide * _GOLDEN % 1) * np.pi / self._line.gamma(self._rig.f[:1]).imag[0]
        return lambda f: (
            _SLIDING_LOAD * np.exp(-2j * self._line.gamma(f).imag * distance)[:, None, None]
        )

    def _imperfect(self, response: Response, sigma: float, name: str) -> Response:
        error = _error(self._random(name), sigma, response(self._rig.f).shape[1:])
        return lambda f: response(f) + error

    def _random(self, name: str, number: int = 0) -> np.random.Generator:
        """One stream for each thing, so that a resumed run meets the same bench."""
        return np.random.default_rng([self._spec.seed, zlib.crc32(name.encode()), number])


def _defined(standard: Standard) -> Response:
    return lambda f: standard.network(f).s


def _through(adapter: Response, load: Response) -> Response:
    def seen(f: Real) -> Complex:
        (s11, s12), (s21, s22), g = *adapter(f).transpose(1, 2, 0), load(f)[:, 0, 0]
        return np.asarray(s11 + s12 * s21 * g / (1 - s22 * g))[:, None, None]

    return seen


def _flush(f: Real) -> Complex:
    return np.tile(np.array([[0, 1], [1, 0]], complex), (len(f), 1, 1))


def _error(rng: np.random.Generator, sigma: float, shape: tuple[int, ...]) -> Complex:
    return np.asarray(sigma * (rng.normal(size=shape) + 1j * rng.normal(size=shape)))


def _behind_connectors(response: Response, steps: dict[int, Complex]) -> Response:
    """Put a small reflection, the same from both sides, in front of some ports."""

    def seen(f: Real) -> Complex:
        s = response(f)
        ports = s.shape[-1]
        mirrors = np.diag([steps.get(port, 0) for port in range(1, ports + 1)])
        return np.asarray(mirrors + np.linalg.solve(np.eye(ports) - s @ mirrors, s))

    return seen
