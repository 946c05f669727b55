"""From a configuration to a job. All that can be refused without an instrument is refused here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from vnabench import drivers, formats
from vnabench.errors import InputError
from vnabench.findings import Finding, collected
from vnabench.formats.tables.serials import read_serials
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.network.forward import without_reverse
from vnabench.procedures.config.batch import BatchSpec, advise_list, check_serials
from vnabench.procedures.config.calibration import DriftSpec
from vnabench.procedures.config.document import Document
from vnabench.procedures.job import calibrations
from vnabench.procedures.job.experiments import (
    build_experiment,
    doubt_controls,
    refuse_clashing_names,
)
from vnabench.procedures.job.schema import Config
from vnabench.procedures.job.slides import with_slide
from vnabench.procedures.job.specification import Specification, build_specification
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.inputs import Inputs, Standards
from vnabench.procedures.plan.method import Method
from vnabench.procedures.plan.plan import Plan, Unit
from vnabench.procedures.plan.procedure import Procedure
from vnabench.procedures.plan.rig import Rig


@dataclass(frozen=True)
class Job:
    document: Document
    config: Config
    inputs: Inputs
    plan: Plan
    #: The devices, as far as they are known before any is scanned.
    units: Sequence[Unit]
    specification: Specification
    #: Doubts about the plan, which the fits will raise again where they matter.
    plan_findings: Sequence[Finding]

    @property
    def name(self) -> str:
        return self.config.name or "device"

    @property
    def is_batch(self) -> bool:
        return self.config.batch is not None

    @property
    def varies(self) -> bool:
        return bool(self.plan.experiment.varied)

    @property
    def has_many_results(self) -> bool:
        return self.is_batch or self.varies

    @property
    def scans(self) -> bool:
        return self.config.batch is not None and self.config.batch.scan

    @property
    def findings(self) -> list[Finding]:
        """All that can be doubted before anything is measured."""
        return [*self.plan_findings, *self.specification.cautions]


def prepare(document: Document, inputs: Inputs, f: Real | None = None) -> Job:
    """Check a configuration and plan it. `f` is the grid of sweeps that are taken already."""
    config = document.validated(Config)
    with collected() as doubts:
        with document.blaming("batch", "serials"):
            units = _units(config.batch, inputs)
        plan = _plan(document, config, inputs, _rig(document, config, inputs, f))
    names = Counter(x.name.casefold() for x in plan.repeated(plan.acquisitions(units)))
    if twice := [name for name, count in names.items() if count > 1]:
        with document.blaming("calibration"):
            raise InputError(f"two sweeps would both be named '{twice[0]}'; rename one")
    rig, ports = plan.rig, plan.procedure.ports
    blank = Network(rig.f, np.zeros((rig.f.size, ports, ports)), rig.z0)
    blank = without_reverse(blank) if rig.forward_only else blank
    # Without a calibration of ours, the analyser or the files will state the reference.
    z0_known = any(plan.recipes.values()) or bool(plan.saved)
    specification = build_specification(document, config, inputs, blank, z0_known=z0_known)
    # No fit raises a doubt about a definition again, so every result has to repeat it.
    lasting = [x for x in dict.fromkeys(doubts) if x.code == "doubtful-standard"]
    specification = replace(specification, cautions=[*lasting, *specification.cautions])
    refuse_clashing_names(document, plan.experiment, specification)
    doubts = [x for x in doubts if x not in lasting]
    doubts += doubt_controls(config, plan.experiment)
    return Job(document, config, inputs, plan, units, specification, doubts)


def _units(batch: BatchSpec | None, inputs: Inputs) -> list[Unit]:
    if batch is None:
        return [Unit()]
    if (serials := batch.serials) is None:
        return []
    if isinstance(serials, str):
        if not (file := inputs.path(serials)).suffix and not file.exists():
            raise InputError(advise_list(serials))
        serials = read_serials(file)
    check_serials(serials)
    return [Unit.of(serial) for serial in serials]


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
    one_path = isinstance(calibration, Method) and calibration.one_path
    rig = Rig(f, line, standards, config.uncertainty, one_path=one_path)
    rig = replace(rig, forward_only=config.procedure.forward_only)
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


def _plan(document: Document, config: Config, inputs: Inputs, rig: Rig) -> Plan:
    spec, procedure = config.calibration, config.procedure
    stage = config.bench and config.bench.stage
    measuring = _measuring(document, procedure, rig)
    # Whether the analyser is one-path is known only once a saved calibration has been read.
    with document.blaming("calibration", "file"):
        saved = calibrations.load_saved(spec, inputs, rig, measuring)
        rig = with_slide(rig, procedure, measuring, spec, saved.values())
    if any(calibration.method == "one-path" for calibration in saved.values()):
        rig = replace(rig, one_path=True)
        measuring = _measuring(document, procedure, rig)
    with document.blaming("calibration"):
        verifications = calibrations.plan_verifications(spec, rig, measuring)
        recipes = calibrations.plan_recipes(spec, rig, measuring)
        rig = replace(rig, z0=calibrations.reference(rig, recipes.values(), saved.values()))
    return Plan(
        rig,
        procedure,
        measuring,
        spec,
        recipes,
        saved,
        verifications,
        repeats=config.sweep.repeats if config.sweep else 1,
        drift=DriftSpec() if config.drift is True else config.drift or None,
        active=config.active,
        files=config.files,
        experiment=build_experiment(document, config),
        manual_stage=bool(stage and stage.driver == "manual"),
    )


def _measuring(document: Document, procedure: Procedure, rig: Rig) -> list[Acquisition]:
    with document.blaming("procedure"):
        if rig.routes and not procedure.uses_switch:
            raise InputError("a switch serves the kind multiport")
        return procedure.plan(rig)
