"""The quantities that only kit definitions use, in the units of Keysight's and R&S's sheets."""

import math
import re
import unicodedata
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, WithJsonSchema

from vnabench.errors import InputError
from vnabench.formats.spec import scalar
from vnabench.units import parse_number, parse_quantity, unit_factor

_NUMBER = r"[0-9.,]+(?:[eE][-+]?[0-9]+)?"
_KEYSIGHT_LOSS = re.compile(rf"([-+]?{_NUMBER})([GM]?)(?:ohms?|Ω)/s", re.IGNORECASE)
_RS_LOSS = re.compile(rf"([-+]?{_NUMBER})dB/(?:sqrt|√)\(?GHz\)?", re.IGNORECASE)
_COMPLEX = re.compile(rf"([-+]?{_NUMBER})([-+])(?:j({_NUMBER})|({_NUMBER})j)(.*)")
_PER_FREQUENCY = re.compile(r"(.*)/([a-zA-Z]+)\^?([0-9]?)")
# At 1 GHz no standard's term comes near these; a figure copied without its exponent does.
_LARGEST_TERM = {"capacitance": 1e-9, "inductance": 1e-6}
_LEAST_LOSS = 1e3


class Loss(NamedTuple):
    """An offset's loss: in dB/√GHz if `decibels`, and otherwise in ohms a second."""

    value: float
    decibels: bool

    def ohms_a_second(self, delay: float, z0: float, ports: int) -> float:
        """Convert to Keysight's form. A one-port's decibels count the way there and back."""
        if not self.decibels or self.value == 0:
            return self.value
        if delay <= 0:
            raise InputError("a loss in dB/sqrt(GHz) needs an offset of some length")
        return self.value * math.log(10) / 20 * ports * z0 / delay


def _compact(value: object, expected: str) -> str:
    text = unicodedata.normalize("NFKC", str(scalar(value, expected)))
    # A space inside a number is kept, and so refused.
    return re.sub(r"(?<![0-9])\s+|\s+(?![0-9\s])", "", text.replace("\u2212", "-"))


def _loss(value: object) -> Loss:
    expected = "a loss such as '2.2 Gohm/s' or '0.011 dB/sqrt(GHz)'"
    text = _compact(value, expected)
    if match := _RS_LOSS.fullmatch(text):
        return Loss(parse_number(match[1]), decibels=True)
    if match := _KEYSIGHT_LOSS.fullmatch(text):
        ohms = parse_number(match[1]) * {"G": 1e9, "M": 1e6, "": 1}[match[2].upper()]
        if 0 < ohms < _LEAST_LOSS:
            raise InputError(f"'{value}' is far too small for an offset's loss; is it in Gohm/s?")
        return Loss(ohms, decibels=False)
    if value != 0:
        raise InputError(f"'{value}' is not {expected}")
    return Loss(0.0, decibels=False)


def _impedance(value: object) -> complex:
    text = _compact(value, "an impedance such as '50.2 ohm' or '25+10j ohm'")
    if match := _COMPLEX.fullmatch(text):
        real, sign, leading, trailing, unit = match.groups()
        parts = complex(parse_number(real), parse_number(sign + (leading or trailing)))
        return parts * unit_factor(unit or "ohm", "impedance")
    return parse_quantity(value, "impedance") if isinstance(value, str) else parse_number(value)


def _written_out(read: Any, *examples: str) -> tuple[Any, ...]:
    return (
        PlainValidator(read),
        WithJsonSchema({"type": ["string", "number"], "examples": [*examples]}),
    )


def _coefficient(kind: str, power: int) -> tuple[Any, ...]:
    """Return the annotations of one term of a "capacitance" or "inductance" polynomial."""
    unit, small, exponent = ("F", "fF", 15) if kind == "capacitance" else ("H", "pH", 12)
    per_hz, per_ghz = (["", f"/{x}", f"/{x}^2", f"/{x}^3"][power] for x in ("Hz", "GHz"))
    examples = (
        f"2.5e-{exponent + 9 * power + 3 * bool(power)} {unit}{per_hz}",
        f"2.5 {small}{per_ghz}",
    )
    expected = f"a value such as '{examples[0]}' or '{examples[1]}'"

    def read(value: object) -> float:
        text = _compact(value, expected)
        if value == 0:
            return 0.0
        match = _PER_FREQUENCY.fullmatch(text)
        above, below, order = match.groups() if match else (text, "Hz", "0")
        if int(order or 1) != power or not isinstance(value, str):
            raise InputError(f"'{value}' is not {expected}")
        term = parse_quantity(above, kind) / unit_factor(below, "frequency") ** power
        if abs(term) * 1e9**power > _LARGEST_TERM[kind]:
            raise InputError(f"'{value}' is far too large; write {expected}")
        return float(term)

    return _written_out(read, *examples)


OffsetLoss = Annotated[Loss, *_written_out(_loss, "2.2 Gohm/s", "0.011 dB/sqrt(GHz)")]
ComplexImpedance = Annotated[complex, *_written_out(_impedance, "25+10j ohm")]
C0 = Annotated[float, *_coefficient("capacitance", 0)]
C1 = Annotated[float, *_coefficient("capacitance", 1)]
C2 = Annotated[float, *_coefficient("capacitance", 2)]
C3 = Annotated[float, *_coefficient("capacitance", 3)]
L0 = Annotated[float, *_coefficient("inductance", 0)]
L1 = Annotated[float, *_coefficient("inductance", 1)]
L2 = Annotated[float, *_coefficient("inductance", 2)]
L3 = Annotated[float, *_coefficient("inductance", 3)]
