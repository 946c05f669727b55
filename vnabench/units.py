"""Quantities as people write them ("8.2 GHz"), to and from SI numbers."""

import math
import re
import unicodedata
from contextlib import suppress
from decimal import Decimal

from vnabench.errors import InputError, suggestion

_LENGTH = {"m": "1", "cm": "1e-2", "mm": "1e-3", "um": "1e-6", "μm": "1e-6", "nm": "1e-9"}
_TIME = {"s": "1", "ms": "1e-3", "us": "1e-6", "μs": "1e-6", "ns": "1e-9", "ps": "1e-12"}

# Decimal factors, so that "8.2 GHz" and "8200 MHz" are the same float.
_UNITS: dict[str, dict[str, str]] = {
    "frequency": {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"},
    "length": {**_LENGTH, "in": "0.0254", "inch": "0.0254", "mil": "0.0000254"},
    "time": {**_TIME, "fs": "1e-15", "min": "60", "h": "3600"},
    "speed": {f"{unit}/s": factor for unit, factor in _LENGTH.items()},
    "power": {"dBm": "1"},
    "level": {"dB": "1"},
    "angle": {"deg": "1", "°": "1", "rad": repr(180 / math.pi)},
    "impedance": {"ohm": "1", "ohms": "1", "Ω": "1", "kohm": "1e3", "kΩ": "1e3"},
    "capacitance": {
        "F": "1",
        "uF": "1e-6",
        "μF": "1e-6",
        "nF": "1e-9",
        "pF": "1e-12",
        "fF": "1e-15",
    },
    "inductance": {"H": "1", "mH": "1e-3", "uH": "1e-6", "μH": "1e-6", "nH": "1e-9", "pH": "1e-12"},
    "conductivity": {"S/m": "1", "MS/m": "1e6"},
}
_SHOWN = {
    "frequency": ("THz", "GHz", "MHz", "kHz", "Hz"),
    "length": ("m", "mm", "um"),
    "time": ("s", "ms", "us", "ns", "ps"),
}
_EXAMPLE = {"frequency": "GHz", "length": "mm", "time": "ps", "speed": "mm/s"}
# The units that a bare number below each size is likely to be in.
_LIKELY: dict[str, dict[float, str]] = {
    "frequency": {50: "GHz", 1e3: "MHz GHz", 1e5: "MHz Hz", math.inf: "Hz"},
    "length": {0.1: "mm m"},
    "time": {1e-6: "s"},
}
_SPELT_OUT = {
    **{
        f"{size}met{end}": f"{size[:1]}m" for size in ("", "centi", "milli") for end in ("re", "er")
    },
    **{"micron": "um", "inche": "in", "mil": "mil", "degree": "deg", "radian": "rad"},
    **{"hertz": "hz", "second": "s", "sec": "s", "minute": "min", "hour": "h"},
}
_PREFIXES = {
    **{"p": "1e-12", "n": "1e-9", "u": "1e-6", "μ": "1e-6", "m": "1e-3", "": "1"},
    **{"k": "1e3", "M": "1e6", "G": "1e9"},
}
# A prefix before one of these scales it. Before another word it may be part of that word.
_SCALABLE = ("V", "A", "W", "T", "K", "G", "Oe", "Pa", "bar", "Torr", "N", "g", "rad", "A/m", "V/m")
# These differ from a known unit by case alone and mean something else.
_NOT_A_SLIP_OF_CASE = {"mHz", "Mm", "Ms", "mS/m"}

# Russian, Japanese and Chinese. A unit counts only as a whole word, so no prefix is lost.
_FOREIGN_UNITS = {
    foreign: unit
    for unit, names in {
        "Hz": "гц ヘルツ 赫兹",
        "kHz": "кгц キロヘルツ 千赫 千赫兹",
        "MHz": "мгц メガヘルツ 兆赫 兆赫兹",
        "GHz": "ггц ギガヘルツ 吉赫 吉赫兹",
        "THz": "тгц テラヘルツ",
        "m": "м メートル",
        "cm": "см センチ センチメートル 厘米",
        "mm": "мм ミリ ミリメートル 毫米",
        "um": "мкм ミクロン マイクロメートル 微米",
        "nm": "нм ナノメートル 纳米",
        "dB": "дб デシベル 分贝",
        "dBm": "дбм",
        "deg": "град градус градусы градусов градусах 度",
        "rad": "рад радиан радианы радианах ラジアン 弧度",
        "ohm": "ом オーム 欧姆",
        "kohm": "ком",
        "ms": "мс",
        "us": "мкс",
        "ns": "нс",
        "ps": "пс",
    }.items()
    for foreign in names.split()
}
# Compiled on first use, as its ranges would slow every start.
_FOREIGN_WORD = r"(?<![^\W\d_])[А-яЁё]+(?![^\W\d_])|[ァ-ー]+|[一-鿿]+"
_FOREIGN_BY_CASE = {"мГц": "mHz", "Мм": "Mm"}

_DASHES = str.maketrans("\u2212\u2013\u2010\u2011", "----", "\u200b\u200e\u200f\u2060")
_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d{1,3})?)\s*(.*)", re.ASCII)
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2}(?:(?:[ '’]\d{3})+|([.,])\d{3}(?:\2\d{3})+))((?:[.,]\d+)? *[^\W\d]\D*|)"
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def unit_factor(unit: str, kind: str) -> float:
    """Return the size of a unit in SI (angles: degrees; power: dBm)."""
    return float(_factor(tidy(unit).strip(), kind))


def parse_quantity(text: object, kind: str) -> float:
    """Read a number and its unit; `kind` is "frequency", "length", "time" and so on."""
    article = "an" if kind[0] in "aeiou" else "a"
    number, unit = _split(text, f"{article} {kind} with its unit")
    if not unit:
        likely = (x for top, x in _LIKELY.get(kind, {}).items() if abs(number) < top)
        units = next(likely, _EXAMPLE.get(kind, next(iter(_UNITS[kind])))).split()
        examples = " or ".join(f"'{text} {unit}'" for unit in units)
        raise InputError(f"'{text}' needs a unit of {kind}, as in {examples}")
    return _finite(number * _factor(unit, kind), text)


def parse_in_unit(text: object, unit: str, *, bare: bool = False) -> float:
    """Read a value as a number of `unit`, which may be any: "500 mV" is 0.5 of "V".

    Only zero may leave its unit out, unless `bare` numbers are allowed.
    """
    number, given = _split(text, f"a value in {unit}" if unit else "a number")
    if given == (unit := tidy(unit).strip()) or (not given and (bare or number == 0)):
        return _finite(number, text)
    if given.lstrip("°").casefold() == unit.lstrip("°").casefold() and unit[:1] not in "mM":
        return _finite(number, text)
    if not given:
        raise InputError(f"'{text}' needs its unit, as in '{text} {unit}'")
    if not unit:
        raise InputError(f"'{text}' has a unit, and the control has none; state its 'unit'")
    for kind, known in _UNITS.items():
        with suppress(InputError):
            if unit in known:
                return _finite(number * _factor(given, kind) / Decimal(known[unit]), text)
    for base in _SCALABLE:
        sizes = {prefix + base: Decimal(size) for prefix, size in _PREFIXES.items()}
        if given in sizes and unit in sizes:
            return _finite(number * sizes[given] / sizes[unit], text)
    raise InputError(f"'{text}' is not in {unit}, or in a multiple of it")


def written_unit(text: object) -> str:
    """Return what follows the number in a value, if anything."""
    match = _QUANTITY.fullmatch(tidy(str(text)).strip())
    return match[2] if match else ""


def parse_number(text: object) -> float:
    """Read a number that has no unit, with a decimal point or comma."""
    number, unit = _split(text, "a number")
    if unit:
        divisor = {"%": 100, ":1": 1}.get(unit.replace(" ", ""))
        hint = f"; write {_finite(number, text) / divisor:g}" if divisor else ""
        raise InputError(f"'{text}' is not a plain number{hint}")
    return _finite(number, text)


def words_and_numbers(text: str) -> list[str | float]:
    """Split a name into text and numbers by turns, so that "at 2 mm" sorts before "at 10 mm"."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", text)
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]


def format_quantity(value: float, kind: str, digits: int = 6) -> str:
    """Write an SI value in the unit that suits its size, in ASCII."""
    units = _SHOWN.get(kind, (next(iter(_UNITS[kind])),))
    fitting = (unit for unit in units if abs(value) >= unit_factor(unit, kind))
    unit = "mm" if kind == "length" and value == 0 else next(fitting, units[-1])
    return f"{value / unit_factor(unit, kind):.{digits}g} {unit}"


def tidy(text: str) -> str:
    """Undo the typographic signs, spaces and digits that editors put in."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_DASHES)


def latin_units(text: str) -> str:
    """Respell units such as ГГц and ミリ, and leave all other words as they are."""
    if text.isascii():
        return text
    return re.sub(
        _FOREIGN_WORD,
        lambda word: _FOREIGN_BY_CASE.get(word[0]) or _FOREIGN_UNITS.get(word[0].lower(), word[0]),
        text,
    )


def _split(text: object, wanted: str) -> tuple[Decimal, str]:
    match = _QUANTITY.fullmatch(tidy(str(text)).strip())
    if match is None:
        raise InputError(f"'{text}' is not {wanted}")
    digits, unit = match.groups()
    if grouped := _GROUPED.fullmatch(match[0]):
        whole = re.sub(r"[^-+\d]", "", grouped[1])
        raise InputError(f"'{text}' has marks between its thousands; write '{whole}{grouped[3]}'")
    if _THOUSANDS_OR_DECIMAL.fullmatch(digits):
        # Three decimals after a point would be as unclear, in a file that has decimal commas.
        decimals = digits.rstrip("0").rstrip(",") if digits.endswith("0") else f"{digits}0"
        raise InputError(
            f"the comma in '{text}' could mark decimals or thousands; "
            f"write {decimals.replace(',', '.')} or {digits.replace(',', '')}"
        )
    return Decimal(digits.replace(",", ".").lower().replace("d", "e")), unit


def _factor(unit: str, kind: str) -> Decimal:
    known = _UNITS[kind]
    if (latin := latin_units(unit)) not in _NOT_A_SLIP_OF_CASE:
        wanted = _SPELT_OUT.get(latin.casefold().removesuffix("s"), latin.casefold())
        for name, factor in known.items():
            if name.casefold() == wanted:
                return Decimal(factor)
    plain = [name for name in known if name.isascii()]
    advice = suggestion(unit, plain)
    # To suggest "m" for a garbled "μm" would be to drop the prefix.
    if unit[1:] in known and unit not in _NOT_A_SLIP_OF_CASE:
        advice = f"its prefix is not known, so choose from {', '.join(plain)}"
    raise InputError(f"'{unit}' is not a unit of {kind}; {advice}")


def _finite(number: Decimal, text: object) -> float:
    if not math.isfinite(value := float(number)):
        raise InputError(f"'{text}' is too large")
    return value
