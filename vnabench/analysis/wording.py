"""Values and bands in words."""

import math

# Each unit's prefixes, as far as `units` reads them back.
_PREFIXES = {
    "s": {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12},
    "Hz": {"T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3, "": 1.0},
    "m": {"": 1.0, "m": 1e-3},
    "ohm": {"k": 1e3, "": 1.0},
    "H": {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12},
    "F": {"": 1.0, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15},
}


def scaled_unit(size: float, unit: str) -> tuple[float, str]:
    """Return the factor and the name of the multiple of a unit that suits a size."""
    if unit not in _PREFIXES or not math.isfinite(size):
        return 1.0, unit
    prefixes = _PREFIXES[unit]
    prefix = next((x for x, factor in prefixes.items() if abs(size) >= factor), [*prefixes][-1])
    return prefixes[prefix], prefix + unit


def amount(value: float, unit: str, digits: int) -> str:
    """Write a value in ASCII, with the prefix that suits its size."""
    factor, name = scaled_unit(value, unit)
    return f"{value / factor:.{digits}g} {name}".strip()


def measured(value: float, interval: tuple[float, float] | None, unit: str) -> tuple[str, str]:
    """Write a value and its interval to the second digit of the interval's half-width."""
    factor, name = scaled_unit(value, unit)
    if interval is None or not 0 < interval[1] - interval[0] < math.inf:
        digits = 7 if unit == "Hz" or abs(value / factor) >= 1e5 else 5
        ends = " to ".join(amount(end, unit, digits) for end in interval or ())
        return amount(value, unit, digits), ends
    low, high = (end / factor for end in interval)
    # No velocity factor is known well enough for a distance to less than a tenth of a millimetre.
    most = {"m": 4, "mm": 1}.get(name, 10 if unit == "Hz" else 6)
    places = min(max(1 - math.floor(math.log10((high - low) / 2)), 0), most)
    # Rounded outwards, so that an interval is never shown narrower than it is.
    low, high = math.floor(low * 10**places) / 10**places, math.ceil(high * 10**places) / 10**places
    shown = f"{value / factor:z.{places}f} {name}".strip()
    return shown, f"{low:z.{places}f} to {high:z.{places}f} {name}".strip()


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def json_number(number: float) -> float | str | None:
    """JSON has no NaN or infinity, so they become None and "inf"."""
    if math.isnan(number):
        return None
    return number if math.isfinite(number) else str(number)
