"""A whole configuration."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from vnabench.errors import InputError
from vnabench.formats.spec import LineSpec, Spec, Text, key_error
from vnabench.procedures.config.bench import BenchSpec, SweepSpec
from vnabench.procedures.config.calibration import CalibrationSpec, DriftSpec, UncertaintySpec
from vnabench.procedures.config.limits import BatchSpec, LimitSpec
from vnabench.procedures.config.simulate import SimulateSpec
from vnabench.procedures.kinds import AnySettings


class Config(Spec):
    """A vnabench measurement."""

    version: Literal[1] = Field(1, description="Of this file's format")
    name: Text | None = Field(None, description="Of the device; by default, the file's")
    description: Text | None = Field(None, description="Free text, shown in the report")
    active: bool = Field(False, description="The device may amplify, so gain is no warning")
    sweep: SweepSpec | None = Field(None, description="The frequencies; not needed with `files`")
    line: LineSpec | None = Field(None, description="That the short slides in, and offsets are of")
    bench: BenchSpec | None = Field(None, description="The instruments")
    files: dict[Text, Text] = Field({}, description="Instead of a bench, a file for each sweep")
    calibration: CalibrationSpec | None = Field(None, description="How readings are corrected")
    procedure: Annotated[AnySettings, Field(discriminator="kind", description="What is measured")]
    uncertainty: UncertaintySpec = Field(
        default_factory=UncertaintySpec, description="What the intervals include"
    )
    drift: bool | DriftSpec = Field(False, description="Repeat the first sweep at the end")
    limits: list[LimitSpec] = Field([], description="Masks that decide pass or fail")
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
        return self


def schema() -> dict[str, Any]:
    """Return the JSON Schema of a configuration, for editors."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {**dialect, **Config.model_json_schema(), "title": "vnabench configuration"}
