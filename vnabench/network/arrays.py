"""Array types, and the checks that turn a caller's numbers into them."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnabench.errors import InputError

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make an array read-only, in place."""
    array.flags.writeable = False
    return array


def complex_array(values: ArrayLike, what: str) -> Complex:
    """Return a complex copy, or say that `what` is not numbers."""
    try:
        return np.array(values, dtype=np.complex128)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers") from error


def real_array(values: ArrayLike, what: str) -> Real:
    """Return a real copy, or say that `what` is not finite real numbers."""
    numbers = complex_array(values, what)
    if numbers.imag.any() or not np.isfinite(numbers).all():
        raise InputError(f"{what} must be finite real numbers")
    return numbers.real.copy()
