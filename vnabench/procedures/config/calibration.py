"""The keys that all calibration methods share, and the sections `uncertainty` and `drift`."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from vnabench.errors import InputError
from vnabench.formats.spec import FilledIn, Length, Number, Sigma, Spec, Text
from vnabench.procedures.config.common import Level, StandardEntry


def _possible_sigma(value: float) -> float:
    if value >= 1:
        raise InputError(f"an uncertainty of {value:g} m is too large; check its unit")
    if value < 0:
        raise InputError("an uncertainty cannot be negative")
    return value


LengthSigma = Annotated[Length, AfterValidator(_possible_sigma)]


def _below_unity(level: float) -> float:
    if level >= 0:
        raise InputError("a residual term is a small reflection, and so negative, as in '-42 dB'")
    return level


def _possible_tracking(level: float) -> float:
    if not 0 <= level <= 3:
        raise InputError(
            "tracking is the most by which a level is off, as in '0.02 dB'; up to 3 dB"
        )
    return level


Reflection = Annotated[Level, AfterValidator(_below_unity)]
Tracking = Annotated[Level, AfterValidator(_possible_tracking)]


class VerificationSpec(Spec):
    """A known standard, measured after the calibration."""

    standard: StandardEntry = Field(description="What it should read")
    tolerance: Number = Field(gt=0, description="The most by which any entry of S may differ")


class CalibrationSpec(FilledIn):
    """How the analyser is calibrated: by a `method`, or from a `file`."""

    method: str | None = None
    kit: Text | None = Field(None, description="A kit file: YAML or .xkt")
    file: Text | None = Field(None, description="An earlier run's folder, or a .vbcal file")
    interpolate: bool = Field(False, description="Allow frequencies between those of the `file`")
    verify: list[VerificationSpec] = Field([], description="The run fails if one is out")


class ResidualSpec(FilledIn):
    """A data sheet's bounds. Each part of a term has half the bound as its uncertainty."""

    directivity: Reflection | None = Field(None, description="Such as -42 dB")
    source_match: Reflection | None = Field(None, description="Such as -35 dB")
    load_match: Reflection | None = Field(None, description="Such as -42 dB")
    tracking: Tracking | None = Field(None, description="Of every entry, such as 0.02 dB")

    @model_validator(mode="after")
    def _has_a_term(self) -> Self:
        if not self.model_fields_set:
            raise InputError("give 'directivity', 'source_match', 'load_match' or 'tracking'")
        return self


class UncertaintySpec(FilledIn):
    """Standard uncertainties. Those of S apply to the real and the imaginary part alike."""

    noise: Sigma | None = Field(
        None, description="Of a raw reading; else from repeats, residuals or roughness"
    )
    standards: Sigma | None = Field(None, description="Of each standard that states none itself")
    loads: Sigma | None = Field(None, description="Of each idle port's load that states none")
    repeatability: Sigma | None = Field(None, description="Of the reflection at each connection")
    position: LengthSigma | None = Field(None, description="Of each position of the short")
    guide_width: LengthSigma | None = Field(None, description="Of the sliding short's waveguide")
    residual: ResidualSpec | None = Field(None, description="Of a calibration made elsewhere")
    short: Sigma | None = Field(None, description="Of the magnitude of the short's reflection")
    zero: LengthSigma | None = Field(None, description="Of the scale's zero, at all positions")
    monte_carlo: int | None = Field(
        None, ge=20, le=100_000, description="Check the linear result with this many trials"
    )


class DriftSpec(FilledIn):
    """Take the first sweep again at the end, and report the change."""

    tolerance: Number | None = Field(None, gt=0, description="Fail if a raw reading moved more")
