"""Checks of driver options, which come as SI numbers from scripts and as text from files."""

import math
from numbers import Integral, Real

from vnabench.errors import InputError
from vnabench.units import parse_number, parse_quantity, unit_factor


def finite(value: object, name: str, kind: str | None = None) -> float:
    """Return a number; text must carry a unit of `kind`, if there is one."""
    if isinstance(value, str):
        try:
            return parse_quantity(value, kind) if kind else parse_number(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(value: object, name: str, kind: str | None = None) -> float:
    if (number := finite(value, name, kind)) <= 0:
        raise InputError(f"{name} must be greater than zero, not {value!r}")
    return number


def not_negative(value: object, name: str, kind: str | None = None) -> float:
    if (number := finite(value, name, kind)) < 0:
        raise InputError(f"{name} must not be negative, but is {value!r}")
    return number


def duration(value: object, name: str) -> float:
    return positive(value, name, "time")


def pause(value: object, name: str) -> float:
    return not_negative(value, name, "time")


def whole(value: object, name: str) -> int:
    """Return a whole number from 1."""
    number = int(value) if isinstance(value, str) and value.strip().isdecimal() else value
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < 1:
        raise InputError(f"{name} must be a whole number from 1, not {value!r}")
    return int(number)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def length_unit(value: object, name: str) -> float:
    """Return the size in metres of a unit such as "mm"."""
    try:
        return unit_factor(str(value), "length")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
