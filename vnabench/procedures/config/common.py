"""Kinds of value that several sections of a configuration share."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from vnabench.errors import InputError
from vnabench.formats.kits import StandardSpec
from vnabench.formats.spec import Text, Time, quantity, scalar

MAX_PORTS = 64
_LONGEST_DELAY = 1e-3  # s

Level = Annotated[float, *quantity("level", "dB", "-20 dB")]
Angle = Annotated[float, *quantity("angle", "deg", "90 deg")]
Speed = Annotated[float, *quantity("speed", "m/s", "5 mm/s")]


def _not_yes_or_no(value: object) -> object:
    if isinstance(value, bool):
        raise InputError("expected a whole number, not true or false")
    return value


def _possible_delay(value: float) -> float:
    if abs(value) > _LONGEST_DELAY:
        raise InputError(f"a delay of {value:g} s is too long; check its unit")
    return value


Delay = Annotated[Time, AfterValidator(_possible_delay)]
Whole = Annotated[int, BeforeValidator(_not_yes_or_no)]
"""For lists and alternatives, where `true` would pass for 1."""
Port = Annotated[int, Field(ge=1, le=MAX_PORTS), BeforeValidator(_not_yes_or_no)]

StandardEntry = StandardSpec | Text
"""A definition, the name of one in the kit, a file of data, or a bare kind such as "short"."""


def parse_pair(text: object) -> tuple[int, int]:
    """Read two different ports, as in "1,2"."""
    match = re.fullmatch(r"\(?\s*(\d{1,4})\s*[,-]\s*(\d{1,4})\s*\)?", str(text).strip(), re.ASCII)
    if match is None or int(match[1]) == int(match[2]) or 0 in map(int, match.groups()):
        raise InputError(f"'{text}' is not two different ports, numbered from 1, as in '1,2'")
    return int(match[1]), int(match[2])


def pair_name(pair: tuple[int, ...]) -> str:
    return ",".join(map(str, pair))


Pair = Annotated[
    tuple[int, int],
    BeforeValidator(lambda value: parse_pair(scalar(value, "two ports, as in '1,2'"))),
    WithJsonSchema({"type": "string", "examples": ["1,2"]}),
]
