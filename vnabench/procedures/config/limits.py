"""The section `limits`."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from vnabench.errors import InputError
from vnabench.formats.spec import FilledIn, Frequency, Text, key_error
from vnabench.units import parse_number, parse_quantity

Quantity = Literal["db", "vswr", "phase", "group-delay", "amplitude-balance", "phase-balance"]

_UNIT_KIND = {
    "db": "level",
    "amplitude-balance": "level",
    "phase": "angle",
    "phase-balance": "angle",
    "group-delay": "time",
}


class LimitSpec(FilledIn):
    """A mask that the result must keep to."""

    name: Text | None = Field(None, description="By default, the parameter and the quantity")
    parameter: Text = Field(description="As in S21")
    quantity: Quantity = Field("db", description="What is limited")
    against: Text | None = Field(None, description="The second path of a balance, as in S31")
    band: tuple[Frequency, Frequency] | None = Field(None, description="By default, the sweep")
    lower: Text | tuple[Text, Text] | None = Field(None, description="With its unit; two slope")
    upper: Text | tuple[Text, Text] | None = Field(None, description="With its unit; two slope")
    guarded: bool = Field(False, description="The whole 95 % interval must be inside")

    @field_validator("quantity", mode="before")
    @classmethod
    def _any_spelling(cls, value: object) -> object:
        """Engineers write dB, VSWR and group delay."""
        return "-".join(value.lower().replace("_", " ").split()) if type(value) is str else value

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.arguments()
        return self

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of a `vnabench.report.Limit`."""
        name = self.name or f"{self.parameter} {self.quantity.replace('db', 'dB')}"
        return {**dict(self), "name": name, **{key: self._bound(key) for key in ("lower", "upper")}}

    def _bound(self, key: str) -> float | tuple[float, ...] | None:
        def value(text: str) -> float:
            kind = _UNIT_KIND.get(self.quantity)
            return parse_number(text) if kind is None else parse_quantity(text, kind)

        if (given := getattr(self, key)) is None:
            return None
        try:
            return tuple(map(value, given)) if isinstance(given, tuple) else value(given)
        except InputError as error:
            raise key_error(key, str(error)) from None
