"""The section `limits`, and the keys that it shares with `metrics` and `plots`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vnabench.analysis.quantities import FIXTURES, QUANTITIES
from vnabench.errors import InputError
from vnabench.formats.spec import FilledIn, Frequency, Text, key_error
from vnabench.units import parse_number, parse_quantity

_UNIT_KIND = {
    "dB": "level",
    "deg": "angle",
    "s": "time",
    "Hz": "frequency",
    "m": "length",
    "ohm": "impedance",
    "H": "inductance",
    "F": "capacitance",
}
_OTHER_SPELLINGS = {"centre": "center", "minimum": "min", "maximum": "max", "μ": "mu", "µ": "mu"}


def _any_spelling(value: object) -> object:
    """Engineers write dB, VSWR, group delay and loaded Q."""
    if type(value) is not str:
        return value
    word = "-".join(value.lower().replace("_", " ").split())
    if word in ("return-loss", "insertion-loss"):
        raise InputError(
            "write 'db', in which a loss is negative: 'upper: -20 dB' for a return loss of 20 dB "
            "or better, 'lower: -1 dB' for an insertion loss of at most 1 dB"
        )
    return _OTHER_SPELLINGS.get(word, word)


ANY_SPELLING = BeforeValidator(_any_spelling)

if TYPE_CHECKING:
    Quantity = str
    Fixture = str
else:
    Quantity = Annotated[Literal[*QUANTITIES], ANY_SPELLING]
    Fixture = Annotated[Literal[*FIXTURES], ANY_SPELLING]


def read_amount(key: str, text: str, unit: str) -> float:
    """Read a value whose unit depends on other keys. Nobody means anything but ohms."""
    try:
        if not unit or (unit == "ohm" and text[-1:].isdigit()):
            return parse_number(text)
        return 0.0 if text == "0" and unit != "dB" else parse_quantity(text, _UNIT_KIND[unit])
    except InputError as error:
        raise key_error(key, str(error)) from None


class SubjectSpec(FilledIn):
    parameter: Text | None = Field(None, description="As in S21 or Sdd21")
    quantity: Quantity = Field("db", description="What is read off it")
    against: Text | None = Field(None, description="The second path of a balance, as in S31")
    fixture: Fixture | None = Field(None, description="How a part lies between two ports")
    band: tuple[Frequency, Frequency] | None = Field(None, description="By default, the sweep")


class LimitSpec(SubjectSpec):
    """A mask that the result must keep to."""

    name: Text | None = Field(None, description="By default, the parameter and the quantity")
    lower: Text | tuple[Text, Text] | None = Field(None, description="With its unit; two slope")
    upper: Text | tuple[Text, Text] | None = Field(None, description="With its unit; two slope")
    guarded: bool = Field(False, description="The whole 95 % interval must be inside")
    reference: Text | None = Field(None, description="A file that the bounds are relative to")

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.arguments()
        return self

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of a `Limit`, with its reference still a file's name."""
        name = self.name or f"{self.parameter or ''} {self.quantity.replace('db', 'dB')}".strip()
        return {**dict(self), "name": name, **{key: self._bound(key) for key in ("lower", "upper")}}

    def _bound(self, key: str) -> float | tuple[float, ...] | None:
        given, unit = getattr(self, key), QUANTITIES[self.quantity].unit
        if isinstance(given, tuple):
            return tuple(read_amount(key, text, unit) for text in given)
        return None if given is None else read_amount(key, given, unit)
