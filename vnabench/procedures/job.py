"""A configuration made ready without an instrument: all checked, and every reading planned."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from vnabench import calibration as cal
from vnabench import drivers, formats
from vnabench.errors import InputError
from vnabench.formats.names import safe_file_name
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.network.grid import same_grid
from vnabench.procedures.config.document import Document
from vnabench.procedures.kinds import PROCEDURES
from vnabench.procedures.methods import standards as scheme
from vnabench.procedures.methods.standards import Recipe
from vnabench.procedures.notices import collected
from vnabench.procedures.plan.inputs import Inputs, Standards
from vnabench.procedures.plan.procedure import Rig
from vnabench.procedures.plan.steps import Reading, Route, Setup
from vnabench.procedures.schema import Config

DRIFT = "drift"
_STRAY = 2e3  # Hz


@dataclass(frozen=True)
class Job:
    """A plan, with all that its reduction will need but the sweeps."""

    document: Document
    config: Config
    inputs: Inputs
    rig: Rig
    #: For each path, the readings that calibrate it, or the calibration that is reused.
    recipes: Mapping[Route, Recipe]
    saved: Mapping[Route, cal.Calibration]
    #: Each verification's tolerance and readings.
    verifications: Sequence[tuple[float, Sequence[Reading]]]
    #: Each device's readings, by serial number and by the name that the procedure gave them.
    devices: Mapping[str | None, Mapping[str, Reading]]
    warnings: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.config.name or "device"

    @property
    def calibrating(self) -> list[Reading]:
        """The readings that come before any device."""
        standards = [x for recipe in self.recipes.values() for x in recipe.readings()]
        checks = [x for _, readings in self.verifications for x in readings]
        return [*scheme.fewest_connections(standards), *scheme.fewest_connections(checks)]

    @property
    def plan(self) -> list[Reading]:
        """Every reading in order, without its repeats."""
        measuring = {x.name: x for each in self.devices.values() for x in each.values()}
        plan = [*self.calibrating, *measuring.values()]
        return [*plan, replace(plan[0], name=DRIFT)] if self.config.drift else plan

    @property
    def readings(self) -> list[Reading]:
        """Every sweep to take, in order."""
        return [replace(x, name=name) for x in self.plan for name in self.repeats(x.name)]

    def repeats(self, name: str) -> list[str]:
        """Name the sweeps that make up one reading."""
        count = self.config.sweep.repeats if self.config.sweep else 1
        return [name, *(f"{name}-repeat-{number}" for number in range(2, count + 1))]

    @property
    def positions(self) -> list[float]:
        """The short's positions for one connection."""
        moves = [x for x in next(iter(self.devices.values())).values() if x.position is not None]
        return [cast(float, x.position) for x in moves if x.setup == moves[0].setup]


def prepare(document: Document, inputs: Inputs, f: Real | None = None) -> Job:
    """Check a configuration and plan it. `f` is the grid of sweeps that are taken already."""
    config = document.config()
    with collected() as warnings:
        rig = _rig(document, config, inputs, f)
        readings = _device_readings(document, config, rig)
        # Whether the analyser is one-path is known only once a saved calibration has been read.
        with document.blaming("calibration", "file"):
            saved = _saved(config, inputs, rig, readings)
        if any(calibration.method == "one-path" for calibration in saved.values()):
            rig = replace(rig, one_path=True)
            readings = _device_readings(document, config, rig)
        with document.blaming("calibration"):
            recipes, verifications = _calibration(config, rig, readings)
            rig = replace(rig, z0=scheme.reference(rig, [*recipes.values()], [*saved.values()]))
    serials = config.batch.serials if config.batch else [None]
    devices = {serial: {x.name: _of(serial, x) for x in readings} for serial in serials}
    job = Job(document, config, inputs, rig, recipes, saved, verifications, devices, (*warnings,))
    names = Counter(reading.name.casefold() for reading in job.readings)
    if twice := [name for name, count in names.items() if count > 1]:
        with document.blaming("calibration"):
            raise InputError(f"two sweeps would both be named '{twice[0]}'; rename one")
    return job


def _rig(document: Document, config: Config, inputs: Inputs, f: Real | None) -> Rig:
    if f is None and config.sweep is not None:
        f = config.sweep.settings().frequencies
    if f is None:
        with document.blaming("files", first := next(iter(config.files))):
            f = formats.read(inputs.locate(config.files[first])).f
    line = config.line.build() if config.line else None
    if line is not None:
        with document.blaming("sweep" if config.sweep else "line"):
            line.gamma(f)
    calibration = config.calibration
    standards = Standards(inputs, calibration.kit if calibration else None, line)
    one_path = calibration is not None and calibration.method == "one-path" and not calibration.file
    rig = Rig(f, line, standards, config.uncertainty, one_path=one_path)
    if (bench := config.bench) is None:
        return rig
    rig = replace(
        rig, ports=bench.analyzer.numbers, routes=(*(bench.switch.paths if bench.switch else ()),)
    )
    if bench.stage is None:
        return rig
    resolution = drivers.Stage.resolution
    if bench.stage.driver == "manual":
        resolution = cast(type[drivers.Stage], drivers.driver_class("stage", "manual")).resolution
    return replace(rig, axis=bench.stage.axis(), resolution=resolution)


def _device_readings(document: Document, config: Config, rig: Rig) -> list[Reading]:
    with document.blaming("procedure"):
        if rig.routes and config.procedure.kind != "multiport":
            raise InputError("a switch serves the kind multiport")
        return PROCEDURES[config.procedure.kind].plan(config.procedure, rig)


def _saved(
    config: Config, inputs: Inputs, rig: Rig, readings: Sequence[Reading]
) -> dict[Route, cal.Calibration]:
    spec, ports = config.calibration, len(readings[0].ports)
    if spec is None or spec.file is None:
        return {}
    saved = {route: scheme.saved(spec, inputs, route, ports) for route in _routes(readings)}
    for calibration in saved.values():
        # A trial shows now, and not after the measuring, whether it covers the sweep.
        f = calibration.f if _same_sweep(calibration.f, rig.f) else rig.f
        blank = Network(f, np.full((f.size, ports, ports), 0.5), name="the sweep")
        with collected():
            calibration.correct(blank, interpolate=spec.interpolate)
    return saved


def _same_sweep(swept: Real, asked: Real) -> bool:
    """Some analysers step by whole hertz, and so stray a little from the frequencies asked for."""
    if swept.size != asked.size or not same_grid(swept[[0, -1]], asked[[0, -1]]):
        return False
    return bool(np.abs(swept - asked).max() <= _STRAY)


def _calibration(
    config: Config, rig: Rig, readings: Sequence[Reading]
) -> tuple[dict[Route, Recipe], list[tuple[float, Sequence[Reading]]]]:
    spec, ports = config.calibration, len(readings[0].ports)
    if spec is None:
        return {}, []
    solved = _routes(readings) if spec.file is None and spec.method != "none" else []
    verifications: list[tuple[float, Sequence[Reading]]] = [
        (entry.tolerance, found)
        for route in _routes(readings)
        for entry, found in zip(
            spec.verify, scheme.verifications(spec, rig, route, ports), strict=True
        )
    ]
    return {route: scheme.recipe(spec, rig, route, ports) for route in solved}, verifications


def _routes(readings: Sequence[Reading]) -> list[Route]:
    return list(dict.fromkeys(reading.route for reading in readings))


def _of(serial: str | None, reading: Reading) -> Reading:
    """Return a procedure's reading for one device of a batch. Loads are measured once for all."""
    if serial is None or reading.setup.parts[0].role != "device":
        return reading
    instruction = reading.setup.instruction.replace("the device", f"device '{serial}'", 1)
    setup = Setup(instruction, tuple(replace(part, serial=serial) for part in reading.setup.parts))
    return replace(reading, name=f"{safe_file_name(serial)}-{reading.name}", setup=setup)
