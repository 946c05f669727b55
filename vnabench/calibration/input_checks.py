"""Checks on what a calibration is given: raw sweeps, definitions and noise.

A checked sweep is a `Network` whose name is the way that messages speak of it.
"""

from collections.abc import Iterable, Iterator, KeysView, Sequence, ValuesView
from copy import copy
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.noise import noise_from_residuals
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real, complex_array
from vnabench.network.core import Network
from vnabench.network.grid import common_grid, describe_bands, describe_grid, same_grid, within
from vnabench.network.lines import Line, checked_line
from vnabench.network.selection import interpolate, neighbours
from vnabench.network.uncertainty import TRACE_NOISE, Uncertain, checked_sigma

Noise: TypeAlias = ArrayLike | Literal["residuals"] | None
CheckedNoise: TypeAlias = Real | Literal["residuals"] | None
Definition: TypeAlias = Network | ArrayLike

# No analyser's two directions differ by 50 dB.
_ONE_WAY = 3e-3


def listed(items: object, what: str) -> list[object]:
    """Return the members of a list, or say that `what` is not one."""
    if not isinstance(items, Iterable) or isinstance(items, str | bytes | dict):
        raise InputError(f"{what} must be a list, not a {type(items).__name__}")
    return list(items)


def unrolled(numbers: object) -> object:
    """Return a generator's or a dictionary's numbers as a list, which numpy can read."""
    return list(numbers) if isinstance(numbers, Iterator | KeysView | ValuesView) else numbers


def checked_reading(raw: object, role: str, ports: int | None) -> Network:
    """Return a raw sweep, named for messages. `ports` of None accepts any number."""
    if not isinstance(raw, Network):
        kind = f"{type(raw).__module__.partition('.')[0]}.{type(raw).__name__}"
        raise InputError(f"{role} must be a vnabench Network, not {kind.removeprefix('builtins.')}")
    name = f"{role} ('{raw.name}')" if raw.name else role
    if ports not in (None, raw.ports):
        advice = "; select the ports that were used" if raw.ports > (ports or 0) else ""
        raise InputError(f"{name} is a {raw.ports}-port, where a {ports}-port is needed{advice}")
    return renamed(raw, name)


def renamed(network: Network, name: str) -> Network:
    return _twin(network, name=name)


def _twin(network: Network, **fields: object) -> Network:
    """As `replace`, without checking every array again: that is a quarter of a SOLT's time."""
    twin = copy(network)
    vars(twin).update(fields)
    return twin


def checked_definition(ideal: object, role: str, sweep: Network) -> Network:
    """Return a standard's definition on the frequencies of its sweep, with as many ports.

    Plain numbers are reflections for a one-port, and a matched transmission for a two-port.
    """
    f = sweep.f
    if not isinstance(ideal, Network):
        values = per_frequency(ideal, role, f)[:, None, None]
        if sweep.ports == 2:
            # One number for all frequencies stays one matrix in memory.
            values = (values if values.strides[0] else values[:1]) * np.array([[0, 1], [1, 0]])
        s = Uncertain(np.broadcast_to(values, sweep.s.shape))
        return _twin(sweep, uncertain=s, name=role, flagged=np.zeros(f.size, bool))
    defined = checked_reading(ideal, role, sweep.ports)
    if same_grid(defined.f, f):
        return defined
    below, above = neighbours(defined.f, f)
    missing = (below != above) | ~within(f, (defined.f[0], defined.f[-1]))
    if missing.any():
        raise InputError(
            f"{defined.name} ({describe_grid(defined.f)}) has no value at "
            f"{describe_bands(f, missing)}; give it on the frequencies of the sweeps"
        )
    return interpolate(defined, f)


def per_frequency(numbers: object, what: str, f: Real) -> Complex:
    """Return one finite number, or one for each frequency, as (F,)."""
    if not isinstance(numbers, int | float | complex | np.generic | np.ndarray | list | tuple):
        raise InputError(f"{what} must be a Network or a number, not {type(numbers).__name__}")
    values = complex_array(numbers, what)
    if values.shape not in ((), f.shape) or not np.isfinite(values).all():
        raise InputError(f"{what} must be one finite number, or one for each of {f.size} points")
    return np.broadcast_to(values, f.shape)


def optional_line(line: object) -> Line | None:
    return None if line is None else checked_line(line)


def shared_grid(sweeps: Iterable[Network]) -> Real:
    return common_grid({sweep.name: sweep.f for sweep in sweeps})


def refuse_repeated(sweeps: Sequence[Network]) -> None:
    """No two real sweeps agree in every digit, so equal ones are one sweep given twice."""
    for first, second in combinations(sweeps, 2):
        if same_sweep(first, second):
            raise repeated(first, second)


def same_sweep(first: Network, second: Network) -> bool:
    # The first point settles nearly every case, at no cost.
    return all(np.array_equal(first.s[:n], second.s[:n], equal_nan=True) for n in (1, None))


def repeated(first: Network, second: Network) -> InputError:
    return InputError(
        f"{first.name} and {second.name} are the same sweep; give each standard its own"
    )


def forward_half(sweep: Network) -> Network:
    """Return a two-port sweep without S12 and S22, which a one-path analyser does not measure."""
    return sweep.replace(s=sweep.uncertain.mapped(lambda s: np.where([True, False], s, 0)))


def is_one_way(sweep: Network, definition: Network | None = None) -> bool:
    """Tell whether a thru's S12 is only zeros or noise beside its S21."""
    step = sweep.f.size // 64 + 1
    s = np.abs(sweep.s[::step])
    defined = np.ones_like(s) if definition is None else np.abs(definition.s[::step])
    forward, reverse = s[:, 1, 0] * defined[:, 0, 1], s[:, 0, 1] * defined[:, 1, 0]
    return bool(np.mean(reverse <= _ONE_WAY * forward) > 0.5)


def refuse_one_way(sweep: Network, definition: Network | None = None) -> None:
    if is_one_way(sweep, definition):
        raise InputError(
            f"{sweep.name} shows no transmission from its port 2 to its port 1; "
            "sweep in both directions, or use a one-path calibration"
        )


def checked_noise(noise: Noise, f: Real) -> CheckedNoise:
    """Return a stated trace noise as (F,), and pass on the two other choices."""
    if noise is None:
        return None
    if isinstance(noise, str):
        if noise != "residuals":
            raise InputError(f"noise must be a number or 'residuals', not '{noise}'")
        return "residuals"
    sigma = checked_sigma(noise, TRACE_NOISE)
    if sigma.shape not in ((), f.shape):
        raise InputError(f"noise must be one number, or one for each of {f.size} points")
    return np.broadcast_to(sigma, f.shape).copy()


def noise_to_use(noise: CheckedNoise, sum_of_squares: Real, freedom: int) -> Real | None:
    """Return the stated trace noise, or on request the one that a fit's raw residuals show."""
    if not isinstance(noise, str):
        return noise
    # The estimate is NaN only where the calibration has no answer.
    return np.nan_to_num(noise_from_residuals(sum_of_squares, freedom))


def carries_noise(quantity: Uncertain) -> bool:
    return any(source.kind == TRACE_NOISE for source in quantity.sources)


def with_noise(sweep: Network, sigma: Real | None) -> Uncertain:
    """Return a sweep's values, with trace noise `sigma` unless it has its own."""
    if sigma is None or carries_noise(sweep.uncertain):
        return sweep.uncertain
    return sweep.uncertain.with_error(TRACE_NOISE, sigma)


def flat(quantity: Uncertain) -> Uncertain:
    """Return a one-port's (F, 1, 1) as (F,)."""
    return quantity.mapped(lambda values: values[:, 0, 0])


def variance(quantity: Uncertain) -> Real:
    """Return the mean squared error of each entry, or zeros if none is known."""
    covariance = quantity.covariance
    if covariance is None:
        return np.zeros(quantity.value.shape)
    return covariance[..., 0, 0] + covariance[..., 1, 1]
