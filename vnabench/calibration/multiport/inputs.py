"""Checks on what a caller hands to an assembly."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias, TypeVar

import numpy as np

from vnabench.calibration.input_checks import checked_reading, per_frequency
from vnabench.errors import InputError, joined
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.grid import common_grid
from vnabench.network.parameters import Waves

Pair: TypeAlias = tuple[int, int]
Loads: TypeAlias = Mapping[int, Network | complex]

_Value = TypeVar("_Value")

_MOST_PORTS = 256
_MOST_NAMED = 12
# A measured open or short may reflect a little more than everything.
_MOST_REFLECTION = 1.05


@dataclass(frozen=True, eq=False)
class Setup:
    """Checked readings and loads. `loads` lacks the ports whose loads are to be solved."""

    f: Real
    z0: Complex
    waves: Waves
    pairs: Mapping[Pair, Network]
    reflections: Mapping[int, Network]
    loads: Mapping[int, Network]
    assumed_perfect: tuple[int, ...]

    @property
    def ports(self) -> range:
        return range(1, self.z0.shape[1] + 1)

    @property
    def unknown(self) -> list[int]:
        return [port for port in self.ports if port not in self.loads]


def checked_setup(
    pairs: Mapping[Pair, Network],
    terminations: Loads | None,
    solve_terminations: bool,
    ports: int | None = None,
    reflections: Mapping[int, Network] | None = None,
) -> Setup:
    """Return the inputs in one form, or say what is wrong with them."""
    if not isinstance(pairs, Mapping) or not pairs:
        raise InputError("give the pairs as {(1, 2): network, (1, 3): network, ...}")
    pairs = {checked_pair(key): net for key, net in pairs.items()}
    count = checked_port_count(max(map(max, pairs)) if ports is None else ports)
    _check_complete(pairs, count)
    reflections = _by_port(reflections, count, "reflections")
    given = _by_port(terminations, count, "terminations")
    readings: dict[tuple[int, ...], Network] = {(port,): x for port, x in reflections.items()}
    readings = {**{tuple(key): net for key, net in pairs.items()}, **readings}
    for key, net in readings.items():
        checked_reading(net, reading_name(key), len(key))
        if not np.isfinite(net.s).any():
            raise InputError(f"{reading_name(key)} holds no numbers, only NaN")
    f = common_grid({reading_name(key): net.f for key, net in readings.items()})
    z0, waves = _references(readings, f.size, count)
    left_out = () if solve_terminations else tuple(sorted({*range(1, count + 1)} - {*given}))
    loads = {
        port: _checked_load(given.get(port, 0), port, f, z0, waves)
        for port in sorted([*given, *left_out])
    }
    return Setup(f, z0, waves, pairs, reflections, loads, left_out)


def checked_port_count(ports: object) -> int:
    count = _whole(ports)
    if count is None or not 2 <= count <= _MOST_PORTS:
        raise InputError(f"an assembly has 2 to {_MOST_PORTS} ports, not {ports!r:.40}")
    return count


def checked_pair(key: object) -> Pair:
    first, second = map(_whole, key) if isinstance(key, tuple) and len(key) == 2 else (None, None)
    if first is None or second is None or first == second or min(first, second) < 1:
        raise InputError(
            f"{key!r:.40} is not a pair of ports; give two different numbers from 1, as in (1, 2)"
        )
    return first, second


def load_reference(z0: Complex, waves: Waves, port: int) -> Complex:
    """Return the reference (F,) at which a load's reflection is the ratio of the port's waves."""
    return z0[:, port - 1].conj() if waves == "power" else z0[:, port - 1]


def reading_name(key: tuple[int, ...]) -> str:
    return f"pair {key}" if len(key) == 2 else f"the reflection at port {key[0]}"


def listed(noun: str, items: Iterable[object]) -> str:
    """Name things in a sentence, as in "ports 1, 2 and 4"."""
    names = [str(item) for item in items]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return f"{noun}{'s' * (len(names) > 1)} {joined(names)}"


def _whole(value: object) -> int | None:
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    return None


def _check_complete(pairs: Mapping[Pair, Network], count: int) -> None:
    for key in pairs:
        if max(key) > count:
            raise InputError(f"pair {key} names port {max(key)}, but the device has {count} ports")
    wanted = combinations(range(1, count + 1), 2)
    missing = [key for key in wanted if key not in pairs and key[::-1] not in pairs]
    if missing:
        verb = "is" if len(missing) == 1 else "are"
        raise InputError(
            f"{listed('pair', missing)} {verb} missing: a {count}-port needs a reading of each of "
            f"its {count * (count - 1) // 2} pairs, in either order"
        )


def _by_port(values: Mapping[int, _Value] | None, count: int, what: str) -> dict[int, _Value]:
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise InputError(f"give the {what} by port number, as in {{3: ...}}")
    for port in values:
        if _whole(port) not in range(1, count + 1):
            raise InputError(f"the {what} name port {port!r:.40}; the ports are 1 to {count}")
    return {int(port): value for port, value in values.items()}


def _references(
    readings: Mapping[tuple[int, ...], Network], points: int, count: int
) -> tuple[Complex, Waves]:
    z0 = np.empty((points, count), complex)
    first_seen: dict[int, tuple[int, ...]] = {}
    for key, net in readings.items():
        for port, reference in zip(key, net.z0.T, strict=True):
            if first_seen.setdefault(port, key) == key:
                z0[:, port - 1] = reference
            elif not _same_reference(z0[:, port - 1], reference):
                raise InputError(
                    f"{reading_name(first_seen[port])} and {reading_name(key)} give port {port} "
                    "different reference impedances; renormalise one of them"
                )
    kinds = {net.waves for net in readings.values() if net.z0.imag.any()}
    if len(kinds) > 1:
        raise InputError("the readings mix power waves and pseudo-waves; renormalise them to one")
    return z0, kinds.pop() if kinds else "power"


def _same_reference(a: Complex, b: Complex) -> bool:
    return bool((a == b).all() or np.allclose(a, b, rtol=1e-9, atol=0))


def _checked_load(
    load: Network | complex, port: int, f: Real, z0: Complex, waves: Waves
) -> Network:
    name, reference = f"the termination of port {port}", load_reference(z0, waves, port)
    if not isinstance(load, Network):
        load = Network(f, per_frequency(load, name, f), reference, waves=waves)
    checked_reading(load, name, 1)
    common_grid({"the pairs": f, name: load.f})
    if not _same_reference(reference, load.z0[:, 0]) or (
        reference.imag.any() and load.waves != waves
    ):
        ohms = reference[0] if reference[0].imag else reference[0].real
        raise InputError(f"{name} must be referred to {ohms:g} ohm ({waves} waves); renormalise it")
    sizes = np.abs(load.s[np.isfinite(load.s)])
    if not sizes.size:
        raise InputError(f"{name} holds no numbers, only NaN")
    if (size := np.median(sizes)) > _MOST_REFLECTION:
        raise InputError(
            f"{name} has a magnitude of {size:.3g}; give its reflection coefficient (0 if "
            "matched), not ohms, dB or VSWR"
        )
    return load
