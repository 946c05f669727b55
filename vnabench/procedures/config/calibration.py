"""The sections `calibration`, `uncertainty` and `drift`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from vnabench.errors import InputError
from vnabench.formats.spec import FilledIn, Length, Number, Sigma, Spec, Text, key_error
from vnabench.procedures.config.common import Delay, Port, StandardEntry

Method = Literal["one-port", "response", "solt", "one-path", "unknown-thru", "trl", "none"]

_WITH_REFLECTS = ("one-port", "solt", "one-path", "unknown-thru")
_METHODS_OF_KEY = {
    "standards": (*_WITH_REFLECTS, "response"),
    "port_standards": _WITH_REFLECTS,
    "slides": _WITH_REFLECTS,
    "isolation": ("solt", "one-path", "response"),
    "thru_delay": ("unknown-thru",),
    "switch_terms": ("unknown-thru", "trl"),
    "lines": ("trl",),
    "reflect": ("trl",),
    "eps_eff": ("trl",),
}


def _possible_sigma(value: float) -> float:
    if value >= 1:
        raise InputError(f"an uncertainty of {value:g} m is too large; check its unit")
    if value < 0:
        raise InputError("an uncertainty cannot be negative")
    return value


LengthSigma = Annotated[Length, AfterValidator(_possible_sigma)]


class VerificationSpec(Spec):
    """A known standard, measured after the calibration."""

    standard: StandardEntry = Field(description="What it should read")
    tolerance: Number = Field(gt=0, description="The most by which any entry of S may differ")


class CalibrationSpec(FilledIn):
    """How the analyser is calibrated: by a `method`, or from a `file`."""

    method: Method | None = Field(None, description="none takes the readings as they are")
    kit: Text | None = Field(None, description="A kit file: YAML or .xkt")
    standards: list[StandardEntry] = Field([], description="By default, the kit's")
    port_standards: dict[Port, list[StandardEntry]] = Field(
        {}, description="Other one-port standards for a port, such as one of the other sex"
    )
    slides: int = Field(6, ge=3, le=100, description="Positions of a sliding load")
    isolation: bool = Field(False, description="Also sweep with loads on the ports")
    thru_delay: Delay | None = Field(None, description="The unknown thru's rough one-way delay")
    switch_terms: bool = Field(True, description="false if the sweeps are free of switch terms")
    lines: list[Length] = Field([], description="TRL: the lengths, the thru's first")
    reflect: StandardEntry = Field("short", description="TRL: roughly what the reflect is")
    eps_eff: Number | None = Field(None, gt=0, description="TRL: rough, where no `line` is given")
    file: Text | None = Field(None, description="An earlier run's folder, or a .vbcal file")
    interpolate: bool = Field(False, description="Allow frequencies between those of the `file`")
    verify: list[VerificationSpec] = Field([], description="The run fails if one is out")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method is None and self.file is None:
            raise InputError("give a 'method', or the 'file' of a saved calibration")
        if self.file is not None:
            # The other keys stay as they are, so that one --set reuses a calibration.
            return self
        if self.interpolate:
            raise key_error("interpolate", "this belongs to a calibration from a 'file'")
        for key, methods in _METHODS_OF_KEY.items():
            if key in self.model_fields_set and self.method not in methods:
                raise key_error(key, f"this has no effect with the method {self.method}")
        if self.method == "trl" and len(set(self.lines)) < 2:
            raise key_error("lines", "TRL needs two or more lengths, as in [0 mm, 9.7 mm]")
        return self


class UncertaintySpec(FilledIn):
    """Standard uncertainties. Those of S apply to the real and the imaginary part alike."""

    noise: Sigma | None = Field(
        None, description="Of a raw reading; else from repeats or residuals"
    )
    standards: Sigma | None = Field(None, description="Of each standard that states none itself")
    loads: Sigma | None = Field(None, description="Of each idle port's load that states none")
    repeatability: Sigma | None = Field(None, description="Of the reflection at each connection")
    position: LengthSigma | None = Field(None, description="Of each position of the short")
    guide_width: LengthSigma | None = Field(None, description="Of the sliding short's waveguide")
    monte_carlo: int | None = Field(
        None, ge=20, le=100_000, description="Check the linear result with this many trials"
    )


class DriftSpec(FilledIn):
    """Take the first sweep again at the end, and report the change."""

    tolerance: Number | None = Field(None, gt=0, description="Fail if a raw reading moved more")
