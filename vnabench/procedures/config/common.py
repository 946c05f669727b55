"""Kinds of value that several sections of a configuration share."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from vnabench.errors import InputError
from vnabench.formats.kits import StandardSpec
from vnabench.formats.spec import Text, quantity, scalar

MAX_PORTS = 64

Level = Annotated[float, *quantity("level", "dB", "-20 dB")]
Angle = Annotated[float, *quantity("angle", "deg", "90 deg")]
Speed = Annotated[float, *quantity("speed", "m/s", "5 mm/s")]
Port = Annotated[int, Field(ge=1, le=MAX_PORTS)]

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
