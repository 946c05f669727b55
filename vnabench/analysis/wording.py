"""Values and bands in words."""

import math

from vnabench.units import format_quantity


def amount(value: float, unit: str, digits: int) -> str:
    """Write a value in ASCII; seconds take the prefix that suits their size."""
    if unit == "s" and math.isfinite(value):
        return format_quantity(value, "time", digits)
    return f"{value:.{digits}g} {unit}".strip()


def span(low: float, high: float, digits: int = 6) -> str:
    return " to ".join(dict.fromkeys(format_quantity(x, "frequency", digits) for x in (low, high)))
