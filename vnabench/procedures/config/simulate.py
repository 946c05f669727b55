"""The section `simulate`: what is really on the simulated bench."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vnabench.formats.spec import (
    Frequency,
    Impedance,
    Length,
    LineSpec,
    Number,
    Power,
    Sigma,
    Spec,
    Text,
    Time,
    quantity,
)
from vnabench.procedures.config.calibration import LengthSigma
from vnabench.procedures.config.common import Angle, Level, Port, Speed, StandardEntry
from vnabench.simulator.faults import Fault

Role = Literal["analyzer", "stage", "switch"]
Inductance = Annotated[float, *quantity("inductance", "H", "100 nH")]


class ElementKeys(Spec):
    """The values of a built-in device."""

    attenuation: Level | None = Field(None, description="Of every path; negative for gain")
    phase: Angle | None = Field(None, description="The lag of every path")
    delay: Time = Field(0.0, description="Of every path")
    center: Frequency | None = Field(None, gt=0, description="Of a filter, antenna or resonator")
    bandwidth: Frequency | None = Field(None, gt=0, description="Of a filter, at 3 dB")
    q: Number | None = Field(None, gt=0, description="Unloaded")
    coupling: Number | None = Field(
        None, gt=0, description="A resonator's unloaded over coupling Q"
    )
    resonance: Literal["reflection", "transmission", "notch"] | None = Field(
        None, description="How a resonator is coupled"
    )
    resistance: Impedance | None = Field(
        None, gt=0, description="Of an antenna, or a cable's fault"
    )
    distance: Length | None = Field(None, gt=0, description="To a cable's fault")
    velocity_factor: Number | None = Field(None, gt=0, le=1, description="Of a cable")
    inductance: Inductance | None = Field(None, gt=0, description="Of a coil")
    fixture: Literal["series", "shunt"] | None = Field(None, description="Of a coil as a two-port")
    gain: Level | None = Field(None, description="Of an amplifier")
    compression: Power | None = Field(None, description="The input power that costs it 1 dB")


class ElementSpec(ElementKeys):
    """A built-in device."""

    element: Text = Field(description="Its name, such as attenuator or magic-tee")
    follows: dict[Text, dict[Text, ElementKeys]] = Field(
        {}, description="For a control, the device's keys at some of its values"
    )


class ErrorsSpec(Spec):
    """Standard deviations of random imperfections, each drawn once from the seed."""

    standards: Sigma = Field(0.0, description="Of each standard from its definition")
    loads: Sigma = Field(0.0, description="Of each idle port's load from its definition")
    repeatability: Sigma = Field(0.0, description="Of the reflection at each connection")
    position: LengthSigma = Field(0.0, description="Of each position of the short")
    guide_width: LengthSigma = Field(0.0, description="Of the sliding short's waveguide")
    short: Sigma = Field(0.0, description="Of the magnitude of the short's reflection")
    zero: LengthSigma = Field(0.0, description="Of the zero of the short's scale")


class ShortSpec(Spec):
    """What the sliding short really is, beside its definition."""

    magnitude: Number = Field(1.0, gt=0, le=1, description="Of its reflection")
    offset: Length = Field(0.0, description="How much further out it is than the scale reads")


class BadPositionSpec(Spec):
    """One position that is not where the scale says."""

    number: int = Field(ge=1, description="Which, counted from 1")
    by: Length = Field(description="How much further out the short is")


class MistakesSpec(Spec):
    """What a user may get wrong."""

    bad_position: BadPositionSpec | None = Field(None, description="One position is off")
    reversed_scale: bool = Field(False, description="The short moves against its scale")
    scale: Number = Field(1.0, gt=0, description="It moves this many times as far as it reads")
    line: LineSpec | None = Field(None, description="The line that it really slides in")
    exchanged: tuple[Text, Text] | None = Field(None, description="Two standards, mixed up")


class FaultSpec(Spec):
    """A fault of an instrument. It does not strike again when the run is resumed."""

    instrument: Role = Field("analyzer", description="Which instrument shows it")
    control: Text | None = Field(None, description="Or which control or sensor does")
    kind: Text = Field(description="drop, late, cut-block, error, overload, stall or limit-switch")
    at: int = Field(1, description="At which sweep, move or switching, counted from 1")
    times: int = Field(1, description="How many times in a row")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.fault()
        return self

    @property
    def victim(self) -> str:
        return self.control or self.instrument

    def fault(self) -> Fault:
        return Fault(self.kind, self.at, self.times)


class SimulateSpec(Spec):
    """The simulated bench. Nothing here is used on a real one."""

    dut: ElementSpec | Text | None = Field(None, description="A file, or a built-in device")
    devices: dict[Text, ElementSpec | Text] = Field({}, description="Other devices, by serial")
    seed: int = Field(1, ge=0, description="Of the noise and the random errors")
    noise: Sigma = Field(1e-4, description="Of each part of a raw reading")
    drift: Angle = Field(0.0, description="The cables' phase turns this far with each sweep")
    realtime: bool = Field(False, description="Sweeps and moves take their real time")
    speed: Speed = Field(0.02, gt=0, description="Of the stage")
    backlash: Length = Field(0.0, ge=0, description="Of the stage")
    prompts: bool = Field(False, description="Wait at each prompt, to practise a run")
    load_vswr: Number | None = Field(None, ge=1, description="Of the loads that are not defined")
    loads: dict[Port, StandardEntry] = Field({}, description="What each port's load really is")
    standards: dict[Text, StandardEntry] = Field({}, description="What a standard really is")
    short: ShortSpec = Field(default_factory=ShortSpec, description="The real sliding short")
    errors: ErrorsSpec = Field(default_factory=ErrorsSpec, description="Random imperfections")
    mistakes: MistakesSpec = Field(default_factory=MistakesSpec, description="A user's mistakes")
    faults: list[FaultSpec] = Field([], description="Faults of the instruments")
    twins: dict[Role, Text] = Field({}, description="Which instrument answers to `driver: auto`")
