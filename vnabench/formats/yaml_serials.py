"""A list of serial numbers as it is pasted, or typed on other keyboards."""

import re
from collections.abc import Sequence

from vnabench.errors import InputError

_MARKS = re.compile(r"[，、､；\t]")


def split_serials(typed: str, others: Sequence[str]) -> list[str]:
    """Return the serials in one unquoted item of a list. `others` are the list's other items."""
    lines = [line.strip() for line in typed.split("\n")]
    # A program that writes YAML may break a line at the space inside a serial.
    if any("\n" not in x and len(x.split()) == len(typed.split()) for x in others):
        lines = [" ".join(filter(None, lines))]
    pieces = [piece for line in lines for piece in _MARKS.split(line)]
    if not others or re.search(r";(\s|$)", typed):
        pieces = [part for piece in pieces for part in piece.split(";")]
    elif ";" in typed and not all(";" in x for x in others):
        raise _unclear(typed)
    serials = [piece.strip() for piece in pieces if piece.strip()]
    for serial in serials:
        shapes = [re.sub(r"\d", "0", word) for word in serial.split()]
        alike = len(shapes) > 1 and len(set(shapes)) == 1 and "0" in shapes[0]
        if alike and len(serials) + len(others) == 1:
            raise _unclear(serial)
    return serials


def _unclear(text: str) -> InputError:
    return InputError(
        f"'{text:.60}' could be one serial or several; put commas between them, or quote it"
    )
