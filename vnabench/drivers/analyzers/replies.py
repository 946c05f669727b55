"""Making sense of what analysers send: numbers, sweeps, errors and saved settings."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from vnabench.drivers.analyzers.settings import SweepSettings
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real

NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"


def numbers(link: Link, text: str, count: int) -> Real:
    """Return the numbers of a reply, which must be so many."""
    try:
        values = np.array(text.split(), dtype=np.float64)
    except ValueError:
        raise link.error(f"'{shown(text)}' came in place of numbers") from None
    if values.size != count:
        raise link.error(f"{values.size} numbers came in place of {count}")
    return values


def paired(parts: Real) -> Complex:
    """Join the real and imaginary parts that alternate along the last axis."""
    return np.ascontiguousarray(parts, dtype=np.float64).view(np.complex128)


def snp_columns(link: Link, values: Real, ports: int) -> tuple[Real, Real]:
    """Return both halves of each entry, as (F, N * N) column by column, of a Keysight SNP reply."""
    if values.size % (runs := 1 + 2 * ports**2):
        raise link.error(f"{values.size} numbers are no {ports}-port")
    halves = values.reshape(runs, -1)[1:].reshape(ports, ports, 2, -1)
    if ports > 2:  # as in Touchstone, only a two-port comes column by column
        halves = halves.swapaxes(0, 1)
    first, second = halves.reshape(ports**2, 2, -1).transpose(1, 2, 0)
    return first, second


def found_sweep(start: float, stop: float, points: float) -> SweepSettings:
    """Return an instrument's own sweep; one with no span is a single point."""
    if start == stop or points < 2:
        return SweepSettings(start, start, 1)
    return SweepSettings(start, stop, round(points))


def saved_state(found: Mapping[str, str], forms: Mapping[str, str], driver: str) -> dict[str, str]:
    """Check settings that come from a file, since they will be sent to the instrument."""
    for key, form in forms.items():
        value = found.get(key)
        if not (isinstance(value, str) and re.fullmatch(form, value)):
            raise InputError(f"the saved state of {driver} has no usable '{key}'")
    return {key: found[key] for key in forms}


def tells_of_overload(errors: Iterable[str]) -> bool:
    """Makers number these errors as they like, but word them alike."""
    return any(re.search(r"overload|power trip", error, re.IGNORECASE) for error in errors)
