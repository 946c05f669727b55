"""The vocabulary of kit files and configurations: quantities with units, lines, and validation."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from vnabench.errors import FileError, InputError, combine
from vnabench.formats.spec_advice import advise
from vnabench.formats.spec_errors import AT_KEY, MISMATCH, UNKNOWN_KEY, Mistake, find_mistakes
from vnabench.formats.spec_shapes import Shape, respelt
from vnabench.formats.text import FilePath
from vnabench.network.lines import Coax, Line, Waveguide, parse_line
from vnabench.units import parse_number, parse_quantity

_Model = TypeVar("_Model", bound=BaseModel)

# The unit to suggest for a bare number under these keys, where the usual hint would mislead.
_USUAL_UNIT = {"if_bandwidth": "Hz", "timeout": "s", "settle": "s", "every": "s"}


def scalar(value: object, expected: str) -> object:
    """Pass on a number or text; anything else belongs to another branch of a union, if any."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise PydanticCustomError(MISMATCH, "expected {expected}", {"expected": expected})
    return value


def key_error(key: str, cause: str) -> PydanticCustomError:
    """Return an error by which a whole model's validator points at one of its keys."""
    return PydanticCustomError(AT_KEY, "{key}: {cause}", {"key": key, "cause": cause})


def quantity(kind: str, unit: str, example: str) -> tuple[Any, ...]:
    """Return the annotations of a quantity that is written with its unit and held in `unit`."""
    # Zero is the same in every linear unit, and a bare impedance can only be in ohms.
    bare_zero, bare_number = not unit.startswith("dB"), kind == "impedance"

    def read(value: object, info: ValidationInfo) -> float:
        value = scalar(value, f"a value such as '{example}'")
        if not isinstance(value, str) and (bare_number or (bare_zero and value == 0)):
            return parse_number(value)
        usual = _USUAL_UNIT.get(info.field_name or "")
        if usual and not str(value).strip("0123456789.,eE+- "):
            raise InputError(f"'{value}' needs a unit of {kind}, as in '{value} {usual}'")
        return parse_quantity(value, kind)

    bare = {"type": "number"} if bare_number else {"const": 0}
    schema = {"anyOf": [{"type": "string"}, bare]} if bare_zero else {"type": "string"}
    return (
        BeforeValidator(read),
        WithJsonSchema({**schema, "examples": [example]}),
    )


def _number(value: object) -> float:
    return parse_number(scalar(value, "a number"))


def _sigma(value: object) -> float:
    if (number := _number(value)) < 0:
        raise InputError(f"an uncertainty cannot be negative ({value})")
    return number


def _text(value: object) -> str:
    return str(scalar(value, "text"))


_NUMERIC = WithJsonSchema({"type": ["number", "string"]})

Frequency = Annotated[float, *quantity("frequency", "Hz", "10 GHz")]
Length = Annotated[float, *quantity("length", "m", "2.5 mm")]
Time = Annotated[float, *quantity("time", "s", "100 ps")]
Power = Annotated[float, *quantity("power", "dBm", "-10 dBm")]
Impedance = Annotated[float, *quantity("impedance", "ohm", "50 ohm")]
Conductivity = Annotated[float, *quantity("conductivity", "S/m", "58 MS/m")]
Number = Annotated[float, BeforeValidator(_number), _NUMERIC]
Sigma = Annotated[float, BeforeValidator(_sigma), _NUMERIC]
Text = Annotated[str, BeforeValidator(_text), WithJsonSchema({"type": ["string", "number"]})]


class Spec(BaseModel):
    """Base of every group of keys: immutable, and strict about spelling."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        # Only here is it known which keys were possible, however deep in unions and lists.
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if unknown := [key for key in data if key not in known]:
                advice, meant = advise(unknown[0], data, Shape((cls,)))
                context = {"key": unknown[0], "advice": advice, "count": len(unknown)}
                context["meant"] = meant
                raise PydanticCustomError(UNKNOWN_KEY, "unknown key '{key}'; {advice}", context)
        for key, field in cls.model_fields.items() if isinstance(data, dict) else ():
            if field.annotation in (int, int | None) and isinstance(data.get(key), bool):
                raise key_error(key, "expected a whole number, not true or false")
        return data


class FilledIn(Spec):
    """Refuses a key left blank: a forgotten offset or uncertainty must not pass for none."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_blanks(cls, data: Any) -> Any:
        for key in cls.model_fields if isinstance(data, dict) else ():
            if key in data and data[key] is None and key != "description":
                raise key_error(key, "the value is missing; give it, or remove the key")
        return data


class LineSpec(Spec):
    """A line: "coax", a waveguide's name such as "WR-90", or its sizes and losses."""

    name: Text | None = Field(None, description="coax, or a WR or BJ name")
    kind: Literal["coax", "waveguide"] | None = Field(None, description="Needed only if unclear")
    a: Length | None = Field(None, description="Inside width of a waveguide")
    b: Length | None = Field(None, description="Inside height of a waveguide")
    inner_diameter: Length | None = Field(None, description="Of a coax's inner conductor")
    outer_diameter: Length | None = Field(None, description="Inside a coax's outer conductor")
    eps_r: Number = Field(1.0, description="Relative permittivity of the filling")
    loss_tangent: Number = Field(0.0, description="Loss tangent of the filling")
    conductivity: Conductivity | None = Field(None, description="Of the walls; else perfect")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        if isinstance(data, dict | LineSpec):
            return data
        return {"name": scalar(data, "coax, a name such as WR-90, or sizes")}

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        schema = handler(core)
        # A name alone is allowed too, and "properties" constrains only objects.
        handler.resolve_ref_schema(schema)["type"] = ["object", "string"]
        return schema

    def build(self) -> Line:
        """Return the line that this describes."""
        named = None if self.name is None else parse_line(self.name)
        guide = isinstance(named, Waveguide) or self.kind == "waveguide" or self._has("a", "b")
        coax = isinstance(named, Coax) or self.kind == "coax"
        coax = coax or self._has("inner_diameter", "outer_diameter")
        if guide == coax:
            raise InputError(
                "a line is either coax or waveguide, and these keys mix the two"
                if guide
                else "say which line this is: add 'name: coax', 'name: WR-90', or a and b"
            )
        materials = self.model_dump(include={"eps_r", "loss_tangent", "conductivity"})
        if guide:
            return Waveguide(self.name, a=self.a, b=self.b, **materials)
        return Coax(
            inner_diameter=self.inner_diameter, outer_diameter=self.outer_diameter, **materials
        )

    def _has(self, *keys: str) -> bool:
        return any(getattr(self, key) is not None for key in keys)


def validate(
    model: type[_Model],
    data: Any,
    path: FilePath,
    line_of: Callable[[Sequence[str | int]], int | None] = lambda keys: None,
    slips: Iterable[Mistake] = (),
) -> _Model:
    """Return `data` as a `model`, or raise one error with each mistake's line, key and cause.

    `slips` are mistakes that are known already.
    """
    if data is None:
        raise FileError(path, "the file is empty")
    data, mistakes = respelt(data, Shape((model,))), {slip.keys: slip for slip in slips}
    try:
        valid = model.model_validate(data)
    except ValidationError as error:
        for mistake in find_mistakes(model, data, error):
            mistakes.setdefault(mistake.keys, mistake)
    if mistakes:
        raise combine(FileError(path, str(x), line_of(x.keys)) for x in mistakes.values())
    return valid
