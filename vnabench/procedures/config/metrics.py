"""The sections `metrics` and `plots`."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from vnabench.analysis.metrics import TAKES, Metric, unit_of
from vnabench.analysis.plots import OVER_DISTANCE, Plot
from vnabench.analysis.quantities import QUANTITIES
from vnabench.analysis.resonance import KINDS
from vnabench.formats.spec import Frequency, Number, Text
from vnabench.procedures.config.limits import ANY_SPELLING, SubjectSpec, read_amount

if TYPE_CHECKING:
    Take = str
    Resonance = str
    Plotted = str
else:
    Take = Annotated[Literal[*TAKES], ANY_SPELLING]
    Resonance = Annotated[Literal[*KINDS], ANY_SPELLING]
    Plotted = Annotated[Literal[*QUANTITIES, *OVER_DISTANCE], ANY_SPELLING]


class MetricSpec(SubjectSpec):
    """One number that is taken from the result."""

    name: Text = Field(description="Of its column and its line")
    at: Frequency | None = Field(None, description="Take the value at this frequency")
    take: Take | None = Field(None, description="What to take, instead")
    drop: Text | None = Field(None, description="The edges lie this far below the peak")
    level: Text | None = Field(None, description="The edges lie at this level, around the minimum")
    resonance: Resonance | None = Field(None, description="The kind that is fitted")
    velocity_factor: Number | None = Field(None, description="Of the line, for a distance")
    lower: Text | None = Field(None, description="With its unit")
    upper: Text | None = Field(None, description="With its unit")
    guarded: bool = Field(False, description="The whole 95 % interval must be inside")

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.build()
        return self

    def build(self) -> Metric:
        own, taken = QUANTITIES[self.quantity].unit, unit_of(self.take, self.quantity)
        amounts = {
            key: read_amount(key, text, unit)
            for key, unit in {"drop": own, "level": own, "lower": taken, "upper": taken}.items()
            if (text := getattr(self, key)) is not None
        }
        return Metric(**{**dict(self), **amounts})


class PlotSpec(SubjectSpec):
    """A plot at the head of the report."""

    quantity: Plotted = Field("db", description="Over frequency; tdr and impulse over distance")
    velocity_factor: Number | None = Field(None, description="Of the line, for tdr and impulse")

    def build(self) -> Plot:
        return Plot(**dict(self))
