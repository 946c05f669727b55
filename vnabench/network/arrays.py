"""Array types, and the checks that turn a caller's numbers into them."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from vnabench.errors import InputError

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Whole = NDArray[np.int64]

_Array = TypeVar("_Array", bound=NDArray[Any])
_Function = TypeVar("_Function", bound=Callable[..., Any])


def frozen(array: _Array) -> _Array:
    """Make an array read-only, in place."""
    array.flags.writeable = False
    return array


def complex_array(values: object, what: str) -> Complex:
    """Return a complex copy, or say that `what` is not numbers."""
    try:
        return np.array(values, dtype=np.complex128)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a regular array of numbers") from error


def real_array(values: object, what: str) -> Real:
    """Return a real copy, or say that `what` is not finite real numbers."""
    plain = isinstance(values, np.ndarray) and values.dtype == np.float64
    numbers = np.asarray(values) if plain else complex_array(values, what)
    if (not plain and numbers.imag.any()) or not np.isfinite(numbers).all():
        raise InputError(f"{what} must be finite real numbers")
    return numbers.real.copy()


def real_number(
    value: object, what: str, *, least: float | None = None, above: float | None = None
) -> float:
    """Return one finite real number within the given bounds, or say what is wrong with it."""
    given = np.asarray(value if isinstance(value, int | float | np.generic | np.ndarray) else None)
    if given.shape != () or given.dtype.kind not in "iuf" or not np.isfinite(given):
        raise InputError(f"{what} must be one finite real number, not {value!r:.40}")
    number = float(given)
    if least is not None and number < least:
        raise InputError(f"{what} must be at least {least:g}, not {number:g}")
    if above is not None and number <= above:
        raise InputError(f"{what} must be more than {above:g}, not {number:g}")
    return number


def per_frequency(values: object, f: Real, what: str) -> Complex:
    """Return one number, or one for each frequency, as (F,)."""
    given = complex_array(values, what)
    if values is None or given.shape not in ((), (1,), f.shape):
        raise InputError(f"{what} must be one number, or one for each of the {f.size} frequencies")
    return np.broadcast_to(given, f.shape)


def quietly(compute: _Function) -> _Function:
    """Let a function give infinity and NaN, where those are its answer, without a warning."""

    @wraps(compute)
    def quiet(*args: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"):
            return compute(*args, **options)

    return cast(_Function, quiet)


@quietly
def decibels(power_ratio: Real) -> Real:
    """Return a ratio of powers in dB."""
    return 10 * np.log10(power_ratio)
