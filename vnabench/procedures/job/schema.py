"""A whole configuration: the shared keys, and those of every kind and method."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    WrapValidator,
    create_model,
    model_validator,
)
from pydantic.fields import FieldInfo

from vnabench.errors import InputError, suggestion
from vnabench.findings import CODES
from vnabench.formats.spec import LineSpec, Spec, Text, key_error
from vnabench.procedures.config.batch import BatchSpec
from vnabench.procedures.config.bench import BenchSpec, SweepSpec
from vnabench.procedures.config.calibration import CalibrationSpec, DriftSpec, UncertaintySpec
from vnabench.procedures.config.controls import Values
from vnabench.procedures.config.limits import LimitSpec
from vnabench.procedures.config.metrics import MetricSpec, PlotSpec
from vnabench.procedures.config.simulate import SimulateSpec
from vnabench.procedures.kinds import KINDS
from vnabench.procedures.methods import METHODS
from vnabench.procedures.plan.procedure import Procedure
from vnabench.procedures.process import AnyStep


def _calibration_keys() -> type[CalibrationSpec]:
    """Return a model that takes the keys of every method, and needs none of them."""
    meanings: dict[str, list[FieldInfo]] = {}
    for method in METHODS.values():
        for key, field in method.model_fields.items():
            meanings.setdefault(key, []).append(field)
    keys: dict[str, Any] = {key: _any_of(fields) for key, fields in meanings.items()}
    choice = Field(None, description="none takes the readings as they are")
    keys["method"] = (Literal[*METHODS] | None, choice)
    return create_model(
        "CalibrationSpec", __base__=CalibrationSpec, __doc__=CalibrationSpec.__doc__, **keys
    )


def _any_of(fields: list[FieldInfo]) -> tuple[Any, Any]:
    """Two methods may give one key two meanings; the method that is chosen then checks its own."""
    first, kinds = fields[0], {repr(x.rebuild_annotation()): x.rebuild_annotation() for x in fields}
    default = None if first.is_required() else first.get_default(call_default_factory=True)
    return reduce(or_, kinds.values()), Field(default, description=first.description)


def _as_its_method(data: Any, validate: Callable[[Any], CalibrationSpec]) -> CalibrationSpec:
    spec = validate(data)
    if spec.file is not None:
        # The keys of a method may stay as they are, so that one --set reuses a calibration.
        return spec
    if spec.method is None:
        raise InputError("give a 'method', or the 'file' of a saved calibration")
    if spec.interpolate:
        raise key_error("interpolate", "this belongs to a calibration from a 'file'")
    method = METHODS[spec.method]
    if foreign := [key for key in data if key not in method.model_fields]:
        raise key_error(foreign[0], f"this has no effect with the method {spec.method}")
    return method.model_validate(data)


def _as_notes(given: object) -> object:
    """Whatever is written is text, and a single text needs no label."""
    notes = {"Note": given} if isinstance(given, str) else given
    if not isinstance(notes, dict):
        return notes
    words = {True: "yes", False: "no", None: ""}
    return {key: words[x] if isinstance(x, bool | None) else x for key, x in notes.items()}


def _known_code(code: str) -> str:
    if code not in CODES:
        hint = suggestion(code, CODES)
        hint = hint if hint.endswith("?") else "the manual lists them under 'Findings'"
        raise InputError(f"'{code}' is not the code of a finding; {hint}")
    return code


Notes = Annotated[dict[Text, Text], BeforeValidator(_as_notes)]

if TYPE_CHECKING:
    AnyProcedure = Procedure
    AnyCalibration = CalibrationSpec
else:
    AnyProcedure = reduce(or_, KINDS.values())
    AnyCalibration = Annotated[_calibration_keys(), WrapValidator(_as_its_method)]


class Requirements(Spec):
    """The keys that need no measuring, and so also serve files that exist already."""

    version: Literal[1] = Field(1, description="Of this file's format")
    name: Text | None = Field(None, description="Of the device; by default, the file's")
    description: Text | None = Field(None, description="Free text, shown in the report")
    notes: Notes = Field({}, description="Free text by label, shown in the report")
    active: bool = Field(False, description="The device may amplify, so gain is no warning")
    line: LineSpec | None = Field(None, description="That the short slides in, and offsets are of")
    process: list[AnyStep] = Field([], description="Steps that the result goes through, in order")
    metrics: list[MetricSpec] = Field([], description="Numbers to take, which may have bounds")
    plots: list[PlotSpec] = Field([], description="For the head of the report")
    limits: list[LimitSpec] = Field([], description="Masks that decide pass or fail")
    strict: bool = Field(False, description="Any finding fails the device")
    accept: list[Annotated[Text, AfterValidator(_known_code)]] = Field(
        [], description="The codes of the findings that do not, under `strict`"
    )


class Config(Requirements):
    """A vnabench measurement."""

    sweep: SweepSpec | None = Field(None, description="The frequencies; not needed with `files`")
    bench: BenchSpec | None = Field(None, description="The instruments")
    files: dict[Text, Text] = Field({}, description="Instead of a bench, a file for each sweep")
    calibration: AnyCalibration | None = Field(None, description="How readings are corrected")
    procedure: Annotated[AnyProcedure, Field(discriminator="kind", description="What is measured")]
    uncertainty: UncertaintySpec = Field(
        default_factory=UncertaintySpec, description="What the intervals include"
    )
    drift: bool | DriftSpec = Field(False, description="Repeat the first sweep at the end")
    vary: dict[Text, Values] = Field({}, description="Values to measure at; outermost loop first")
    batch: BatchSpec | None = Field(None, description="Many devices on one calibration")
    simulate: SimulateSpec = Field(default_factory=SimulateSpec, description="For --simulate")

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.bench is None and not self.files:
            raise InputError("give a 'bench' to measure on, or the 'files' of sweeps already taken")
        if self.bench is not None and self.files:
            raise key_error("files", "sweeps come from a 'bench' or from 'files'; give only one")
        if self.bench is not None and self.sweep is None:
            raise InputError("the key 'sweep' is missing; give its start, stop and points")
        if self.files and self.vary:
            raise key_error("vary", "sweeps from 'files' are taken already; it needs a 'bench'")
        if self.files and self.batch is not None and self.batch.scan:
            raise key_error("batch", "sweeps from 'files' need their 'serials' listed, not scanned")
        return self


def schema() -> dict[str, Any]:
    """Return the JSON Schema of a configuration, for editors."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {**dialect, **Config.model_json_schema(), "title": "vnabench configuration"}
