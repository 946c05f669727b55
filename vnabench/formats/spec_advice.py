"""What to say of a key that a group does not have."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from vnabench.errors import InputError, nearest
from vnabench.formats.spec_shapes import Shape
from vnabench.formats.spelling import fold
from vnabench.formats.yaml_scanner import name_full_width
from vnabench.units import parse_quantity

# These look alike and take the same values, so that following the advice would go unnoticed.
_FALSE_FRIENDS = ({"step", "stop"}, {"steps", "stop"}, {"lower", "power"})
_OTHER_WORDS = {"max": "upper", "maximum": "upper", "min": "lower", "minimum": "lower"}


def advise(key: object, group: Mapping[Any, Any], shape: Shape) -> tuple[str, str | None]:
    """Return advice on an unknown key of a group, and the key that was probably meant."""
    if character := name_full_width(str(key)):
        return character, None
    name, colon, value = str(key).partition(":")
    if colon and name in shape.fields:
        return f"put a space after the colon, as in '{name}: {value}'", None
    if (word := _OTHER_WORDS.get(str(fold(key)))) in shape.fields and word not in group:
        return f"did you mean '{word}'?", word
    if twin := next((x for x in shape.fields if x in group and fold(x) == fold(key)), None):
        return f"it means '{twin}', which is given too; keep only one", None
    if fold(key) in ("step", "steps", "stepsize") and "points" in shape.fields:
        return _instead_of_step(group[key], group), None
    free = [name for name in shape.fields if name not in group]
    homes = [name for name in shape.fields if key in shape.under(name).fields]
    unlike = [x for x in shape.fields if {fold(key), x} not in _FALSE_FRIENDS]
    # A key that is spelt rightly for a group further in is more likely misplaced than misspelt.
    if meant := nearest(str(key), unlike, 0.85 if homes else 0.6):
        if meant in group:
            return f"did you mean '{meant}'? That is given too; keep only one", None
        return f"did you mean '{meant}'?", meant
    if homes:
        return f"it belongs under {' or '.join(map(repr, homes))}", None
    return f"choose from {', '.join(free)}" if free else "remove it", None


def _instead_of_step(step: object, group: Mapping[Any, Any]) -> str:
    with suppress(InputError, KeyError, ArithmeticError):
        start, stop, size = (
            parse_quantity(x, "frequency") for x in (group["start"], group["stop"], step)
        )
        steps = (stop - start) / size
        if "points" not in group and steps > 0 and abs(steps - round(steps)) < 1e-6:
            return f"write 'points: {round(steps) + 1}' instead"
    return "the step follows from 'start', 'stop' and the number of 'points'; give only those"
