"""What a GRBL board's build options and settings say of one axis's scale."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

HOMING, _HOMES_DOWNWARD, MAX_TRAVEL = 22, 23, 130
# grblHAL has in the bits of $22 what GRBL has in build options.
_HAL_LOCK, _HAL_ORIGIN = 4, 8


class Homing(NamedTuple):
    """How an axis is homed. `space` is its machine space in mm, endless where it has none."""

    enabled: bool = False
    locks_at_power_up: bool = False
    sets_origin: bool = False
    space: tuple[float, float] = (-math.inf, math.inf)


def read_homing(build: Iterable[str], settings: Mapping[int, float], axis: int) -> Homing:
    """Read the replies to `$I` and `$$`; `axis` is 0 for X."""
    bits, text = int(settings[HOMING]), "".join(build)
    if not bits & 1:
        return Homing()
    match = re.search(r"\[OPT:([^,\]]*)", text)
    letters = match[1] if match else "L"
    sets_origin = "Z" in letters or bool(bits & _HAL_ORIGIN)
    is_hal = "[NEWOPT:" in text or "grblhal" in text.casefold()
    locks = bool(bits & _HAL_LOCK) if is_hal else "L" not in letters
    if (length := settings.get(MAX_TRAVEL + axis)) is None:
        return Homing(True, locks, sets_origin)
    length = abs(length) or math.inf
    upward = sets_origin and int(settings.get(_HOMES_DOWNWARD, 0)) >> axis & 1
    return Homing(True, locks, sets_origin, (0.0, length) if upward else (-length, 0.0))
