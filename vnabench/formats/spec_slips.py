"""Values that a model would take, but perhaps not as they were meant.

Only what is newly typed is searched for these, so that a stored run always opens.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, get_args

from vnabench.errors import InputError
from vnabench.formats.spec_errors import Mistake
from vnabench.formats.spec_shapes import Keys, Shape
from vnabench.formats.yaml_scanner import name_full_width
from vnabench.units import parse_quantity, tidy

Leaf = tuple[Keys, Any, Shape]

_FREE_TEXT = {"name", "description", "notes", "serials", "connector", "options", "files", "file"}
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2})\.(\d{3})(?: *([^\W\d]\D*))?")
_SPACED_COUNT = re.compile(r"[1-9]\d{0,2}[, '’]\d{3}")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?( *[^\d\s,]\S*)?")
_LOST_KEY = re.compile(r"[A-Za-z_][\w ]*：")
_LARGEST_COUNT = 100_001
_HIGHEST_FREQUENCY = 1e15
# Where 1.500 could mean 1500: never in the first units, always in the second, else below 10.000.
_NEVER_THOUSANDS = re.compile(r"[GT]Hz|dB.*|deg|°|rad|c?m|in|inch|[GM]\w+/.*|[fp][FH].*", re.I)
_OFTEN_THOUSANDS = re.compile(r"[kM]?Hz", re.I)


def slips(values: Sequence[Leaf]) -> Iterator[Mistake]:
    """Find the values that are doubtful by themselves."""
    for keys, value, shape in values:
        if isinstance(value, str) and not _FREE_TEXT.intersection(keys):
            for check in (_lost_key, _grouped_count, _beyond_light):
                if cause := check(keys, value, shape):
                    yield Mistake(keys, cause)


def unclear_points(values: Sequence[Leaf]) -> Iterator[Mistake]:
    """Find the likes of 1.500 MHz among values that have decimal commas."""
    numbers = [
        (keys, tidy(value).strip(), shape)
        for keys, value, shape in values
        if isinstance(value, str) and not _FREE_TEXT.intersection(keys)
    ]
    commas = [
        text
        for keys, text, shape in numbers
        if (match := _DECIMAL_COMMA.fullmatch(text))
        and (match[1] or float in shape.types or {"lower", "upper"}.intersection(keys))
    ]
    for keys, text, _ in numbers if commas else ():
        if not (match := _GROUPED.fullmatch(text)) or not (unit := match[3]):
            continue
        whole, rest = match[1], match[2]
        few = abs(int(whole)) < 10 and not _NEVER_THOUSANDS.fullmatch(unit)
        if few or _OFTEN_THOUSANDS.fullmatch(unit):
            decimals = rest[:2].rstrip("0") or "0" if rest.endswith("0") else f"{rest}0"
            yield Mistake(
                keys,
                f"beside the decimal comma of '{commas[0]}', the point in '{text}' could mark "
                f"thousands; write '{whole}{rest} {unit}' or '{whole},{decimals} {unit}'",
            )


def _lost_key(keys: Keys, text: str, shape: Shape) -> str | None:
    # In place of a section, the word has become the value of its first key.
    in_place = shape.takes_group or keys[-1:] in (("kind",), ("method",))
    return name_full_width(text) if in_place and _LOST_KEY.match(text) else None


def _grouped_count(keys: Keys, text: str, shape: Shape) -> str | None:
    if int not in shape.types or {str, float} & set(shape.types):
        return None
    plain = tidy(text).strip()
    if plain != text.strip() and plain.isdecimal():
        return f"'{text}' is not in ordinary digits; write {plain}"
    if _SPACED_COUNT.fullmatch(plain):
        digits = re.sub(r"\D", "", plain)
        return f"'{text}' is not a plain whole number; if it marks thousands, write {digits}"
    if (match := _GROUPED.fullmatch(plain)) is None or match[3]:
        return None
    limits = (getattr(x, "le", None) for each in shape.annotations for x in get_args(each))
    thousands = int(match[1] + match[2])
    if thousands > min(filter(None, [_LARGEST_COUNT, *limits])):
        return None
    either = f" or {match[1]}" * (match[2] == "000")
    return f"the point in '{text}' could mark thousands or decimals; write {thousands}{either}"


def _beyond_light(keys: Keys, text: str, shape: Shape) -> str | None:
    # The top of a band may be any large number, to mean that there is none.
    if float in shape.types and "band" not in keys:
        with suppress(InputError):
            if parse_quantity(text, "frequency") >= _HIGHEST_FREQUENCY:
                return f"'{text}' is beyond any analyser; is the number in Hz?"
    return None
