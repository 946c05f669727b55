"""A calibration's plan: which standards go where, and the readings that this takes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from vnabench import calibration as cal
from vnabench.errors import InputError, joined
from vnabench.formats.names import safe_file_name
from vnabench.network import Coax, Line, Standard
from vnabench.network.standards import Kind
from vnabench.procedures.config.calibration import CalibrationSpec
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.plan.procedure import Rig
from vnabench.procedures.plan.steps import Part, Reading, Route, Setup
from vnabench.units import format_quantity

_PORTS_OF_METHOD = {"one-port": 1, "one-path": 2, "unknown-thru": 2, "trl": 2}
_SWITCH_TERMS = ("unknown-thru", "trl")


@dataclass(frozen=True)
class Recipe:
    """The readings that calibrate one path, by the part that each plays."""

    reflects: Mapping[int, Sequence[Reading]] = field(default_factory=dict)  # by port
    thrus: Sequence[Reading] = ()
    reflect_pair: Reading | None = None
    isolation: Reading | None = None
    switch_terms: Reading | None = None

    def readings(self) -> Iterator[Reading]:
        for each in self.reflects.values():
            yield from each
        order = (self.isolation, self.reflect_pair, *self.thrus[:1], self.switch_terms)
        yield from (reading for reading in (*order, *self.thrus[1:]) if reading is not None)


def file_name(route: Route) -> str:
    return "-".join(["calibration", *map(str, route)]) + ".vbcal"


def saved(spec: CalibrationSpec, inputs: Inputs, route: Route, ports: int) -> cal.Calibration:
    """Load the calibration that a run reuses for one path."""
    name = str(spec.file)
    if Path(name).suffix.lower() != ".vbcal":
        name = f"{name}/{file_name(route)}"
    elif route:
        raise InputError("each path of a switch has its own calibration; name the run's folder")
    calibration = cal.load(inputs.path(name))
    if calibration.ports != ports:
        raise InputError(
            f"{name} is a {calibration.ports}-port calibration, and the sweeps are {ports}-ports"
        )
    return calibration


def recipe(spec: CalibrationSpec, rig: Rig, route: Route, ports: int) -> Recipe:
    """Return the readings that calibrate so many ports, on one path."""
    method = str(spec.method)
    suits = _PORTS_OF_METHOD.get(method, ports) == ports
    if not suits or (method == "solt" and ports < 2) or (method == "response" and ports > 2):
        advice = {1: "one-port", 2: "solt, one-path, unknown-thru or trl"}.get(ports, "solt")
        raise InputError(
            f"{method} cannot correct the {ports}-port sweeps of this procedure; use {advice}"
        )
    if beyond := [port for port in spec.port_standards if port > ports]:
        raise InputError(
            f"'port_standards' names port {beyond[0]}, and this run calibrates {ports}; "
            "count the analyser ports that it uses from 1"
        )
    bench = _Placing(rig, route)
    every = tuple(range(1, ports + 1))
    if method == "trl":
        reflect = _usable(rig, spec.reflect, ports=1)
        lines = [bench.between(line, (1, 2)) for line in _trl_lines(spec, rig)]
        made = Recipe(thrus=lines, reflect_pair=bench.on_each("reflect", reflect, every))
    else:
        driven = every[:1] if method == "one-path" or ports == 1 else every
        calibrated = () if method == "response" and ports == 2 else driven
        made = Recipe(
            {port: _reflects(spec, bench, port) for port in calibrated},
            [bench.between(_thru(spec, rig), (1, other)) for other in every[1:]],
        )
    if spec.isolation:
        made = replace(made, isolation=bench.on_each("isolation", Standard("load", "load"), every))
    if method in _SWITCH_TERMS and spec.switch_terms:
        name = bench.named("switch-terms")
        made = replace(made, switch_terms=replace(made.thrus[0], name=name, switch_terms=True))
    return made


def verifications(spec: CalibrationSpec, rig: Rig, route: Route, ports: int) -> list[list[Reading]]:
    """Return the readings of each verification: on every port, or between the ports."""
    bench, every = _Placing(rig, route, "verify-"), tuple(range(1, ports + 1))
    found = []
    for entry in spec.verify:
        standard = _usable(rig, entry.standard)
        if standard.ports > ports:
            raise InputError(f"'{standard.name}' is a two-port, and one port is calibrated")
        if standard.ports == 1:
            readings = [bench.on(standard, port) for port in (every[:1] if rig.one_path else every)]
        elif rig.one_path:
            readings = [bench.between(standard, (1, 2)), bench.between(standard, (2, 1))]
        else:
            readings = [bench.between(standard, (1, other)) for other in every[1:]]
        found.append([replace(reading, ports=every) for reading in readings])
    return found


def reference(rig: Rig, recipes: Sequence[Recipe], saved: Sequence[cal.Calibration]) -> float:
    """Return the calibration's reference impedance. A definition referred to another is refused."""

    def of(standard: Standard) -> complex:
        return complex(standard.network(rig.f).z0[0, 0])

    firsts = [each[0] for recipe in recipes for each in recipe.reflects.values()]
    firsts = firsts or [x for recipe in recipes for x in recipe.thrus[:1]]
    ports = [of(standard_of(x)) for x in firsts] + [z for each in saved for z in each.z0[0]]
    for standard in rig.standards.built if ports else ():
        if of(standard) not in ports:
            raise InputError(
                f"'{standard.name}' is referred to {of(standard).real:g} ohm, and the calibration "
                f"to {ports[0].real:g} ohm; give it that 'z0', or renormalise its file"
            )
    return float(ports[0].real) if ports else rig.z0


def fewest_connections(readings: Sequence[Reading]) -> list[Reading]:
    """Put together the readings that share a setup, as the paths of a switch do."""
    order = list(dict.fromkeys(reading.setup.instruction for reading in readings))
    return sorted(readings, key=lambda reading: order.index(reading.setup.instruction))


def trl_line(spec: CalibrationSpec, rig: Rig) -> Line:
    if spec.eps_eff is not None:
        return Coax(spec.eps_eff)
    if rig.line is None:
        raise InputError(
            "TRL needs the 'line' that its standards are made of, or a rough 'eps_eff'"
        )
    return rig.line


def standard_of(reading: Reading) -> Standard:
    standard = reading.setup.parts[0].standard
    assert standard is not None
    return standard


@dataclass(frozen=True)
class _Placing:
    """Puts standards on the ports of one path."""

    rig: Rig
    route: Route
    prefix: str = ""

    def named(self, text: str) -> str:
        path = f"path-{self.route[0]}-{self.route[1]}-" if self.route else ""
        return safe_file_name(f"{self.prefix}{path}{'-'.join(text.split())}")

    def on(self, standard: Standard, port: int, slide: int = 0) -> Reading:
        cable = self._cable(port)
        instruction = f"Connect '{standard.name}' to {self.rig.test_port(cable)}"
        name = f"port{port}-{standard.name}" + (f"-{slide}" if slide else "")
        if slide > 1:
            where = self.rig.test_port(cable)
            instruction = f"Slide '{standard.name}' on {where} to its position {slide}"
        part = Part("standard", ((cable, 1),), standard, slide=slide)
        return Reading(self.named(name), Setup(instruction, (part,)), (port,), self.route)

    def on_each(self, name: str, standard: Standard, ports: tuple[int, ...]) -> Reading:
        cables = sorted(map(self._cable, ports))
        ends = joined(map(self.rig.test_port, cables))
        parts = tuple(Part("standard", ((cable, 1),), standard) for cable in cables)
        setup = Setup(f"Connect a '{standard.name}' to each of {ends}", parts)
        return Reading(self.named(name), setup, ports, self.route)

    def between(self, standard: Standard, ports: tuple[int, int]) -> Reading:
        first, second = map(self._cable, ports)
        ends = f"from {self.rig.test_port(first)} to {self.rig.test_port(second)}"
        part = Part("standard", ((first, 1), (second, 2)), standard)
        name = standard.name + ("" if ports == (1, 2) else f"-{ports[0]}-{ports[1]}")
        setup = Setup(f"Connect '{standard.name}' {ends}", (part,))
        return Reading(self.named(name), setup, tuple(sorted(ports)), self.route)

    def _cable(self, port: int) -> int:
        return self.route[port - 1] if self.route else port


def _usable(rig: Rig, entry: StandardEntry, ports: int | None = None) -> Standard:
    standard = rig.standards.get(entry, rig.uncertainty.standards)
    standard.network(rig.f)
    if ports not in (None, standard.ports):
        raise InputError(
            f"'{standard.name}' is a {standard.ports}-port, and must be a {ports}-port"
        )
    return standard


def _listed(spec: CalibrationSpec, rig: Rig, ports: int) -> list[Standard]:
    """Return the standards with so many ports: those listed, or else those of the kit."""
    kit = rig.standards.kit
    entries = spec.standards
    if not entries and kit is not None:
        usual: tuple[Kind, ...] = ("open", "short", "load") if ports == 1 else ("thru",)
        usual = ("short",) if spec.method == "response" and ports == 1 else usual
        if {standard.kind for standard in kit}.issuperset(usual):
            entries = [kit.find(kind, rig.f).name for kind in usual]
        else:
            entries = [x.name for x in kit if x.ports == ports and x.covers(rig.f)]
    return [x for x in (_usable(rig, entry) for entry in entries) if x.ports == ports]


def _reflects(spec: CalibrationSpec, bench: _Placing, port: int) -> list[Reading]:
    rig, own = bench.rig, spec.port_standards.get(port)
    standards = [_usable(rig, entry, 1) for entry in own] if own else _listed(spec, rig, 1)
    if spec.method == "response" and len(standards) != 1:
        raise InputError(f"a response takes one standard, a short or an open, not {len(standards)}")
    if spec.method != "response":
        _refuse_too_few(standards, rig)
    return [
        bench.on(standard, port, slide)
        for standard in standards
        for slide in (range(1, spec.slides + 1) if standard.kind == "sliding-load" else [0])
    ]


def _refuse_too_few(standards: Sequence[Standard], rig: Rig) -> None:
    names = [standard.name for standard in standards]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two standards are named '{twice[0]}'; give each its own 'name'")
    if sum(standard.kind == "sliding-load" for standard in standards) > 1:
        raise InputError("a port takes one sliding load at most")
    distinct = {(standard.network(rig.f).s.round(9) + 0).tobytes() for standard in standards}
    if len(distinct) < 3:
        given = f"{joined(map(repr, names))} make {len(distinct)}" if names else "there are none"
        raise InputError(f"a port needs three different one-port standards, and {given}")


def _thru(spec: CalibrationSpec, rig: Rig) -> Standard:
    thrus = _listed(spec, rig, 2)
    if spec.method == "unknown-thru" and (spec.thru_delay is not None or not thrus):
        return Standard("thru", "thru", line=rig.line, delay=spec.thru_delay or 0.0)
    if len(thrus) > 1:
        raise InputError(f"{joined(repr(x.name) for x in thrus)} are thrus; list only one")
    if not thrus:
        raise InputError("a thru is needed among the standards; '{kind: thru}' is a flush one")
    return thrus[0]


def _trl_lines(spec: CalibrationSpec, rig: Rig) -> list[Standard]:
    if len(set(spec.lines)) < len(spec.lines):
        raise InputError("each of the TRL lines needs a length of its own")
    names = ["thru", *(f"line {format_quantity(x, 'length')}" for x in spec.lines[1:])]
    line = trl_line(spec, rig)
    return [
        Standard(name, "thru", line=line, length=length)
        for name, length in zip(names, spec.lines, strict=True)
    ]
