"""Devices to rehearse on, each built from a circuit and sized to suit the band that is swept."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vnabench.errors import InputError, joined, suggestion
from vnabench.network.arrays import Complex, Real
from vnabench.network.lines import SPEED_OF_LIGHT
from vnabench.simulator.devices import BUILT_IN, Response, built_in, terminated

_Z0 = 50.0
_TEXTBOOK_KEYS = ["attenuation", "phase", "delay"]


@dataclass(frozen=True)
class Setting:
    """What a device is built for."""

    f: Real
    ports: int
    #: The analyser's power just now, in dBm.
    power: Callable[[], float] = lambda: 0.0

    @property
    def middle(self) -> float:
        return float(self.f[0] + self.f[-1]) / 2

    @property
    def span(self) -> float:
        return float(self.f[-1] - self.f[0]) or self.middle / 10


def build(name: str, setting: Setting, **keys: Any) -> Response:
    """Return one of the `CIRCUITS` or a textbook device, with those of its keys that are given."""
    if name not in (names := (*BUILT_IN, *CIRCUITS)):
        raise InputError(f"'{name}' is not a built-in device; {suggestion(name, names)}")
    circuit = CIRCUITS.get(name)
    known = list(inspect.signature(circuit).parameters)[1:] if circuit else _TEXTBOOK_KEYS
    if foreign := [key for key in keys if key not in known]:
        raise InputError(f"the {name} has no '{foreign[0]}'; its keys are {joined(known)}")
    if circuit is None:
        return built_in(name, centre=float(setting.f.mean()), **keys)
    return circuit(setting, **keys)


def _band_pass(
    setting: Setting,
    center: float | None = None,
    bandwidth: float | None = None,
    q: float | None = None,
) -> Response:
    """A Butterworth filter of five resonators, each of unloaded `q`; about 0.5 dB of loss."""
    middle = center or setting.middle
    width = bandwidth or min(setting.span, middle) / 4
    loss = 1 / 56 if q is None else middle / (width * q)

    def response(f: Real) -> Complex:
        p = loss + 1j * middle / width * _detuning(f, middle)
        chain = _series(0 * p)
        for k in range(5):
            element = 2 * np.sin((2 * k + 1) * np.pi / 10) * p
            chain = chain @ (_shunt(element) if k % 2 else _series(element))
        return _scattering(chain)

    return response


def _antenna(
    setting: Setting, center: float | None = None, q: float | None = None, resistance: float = 42.0
) -> Response:
    """A series resonance of this radiation resistance."""
    middle = center or setting.middle
    quality = q or max(4 * middle / setting.span, 5)
    return lambda f: _reflection(resistance / _Z0 * (1 + 1j * quality * _detuning(f, middle)))


def _cable(
    setting: Setting,
    distance: float | None = None,
    velocity_factor: float = 0.66,
    resistance: float = 25.0,
) -> Response:
    """A bad joint of this resistance at `distance`, in a matched cable 1.6 times as long."""
    speed = SPEED_OF_LIGHT * velocity_factor
    step = setting.span / max(setting.f.size - 1, 1)
    near = distance or 0.15 * speed / (2 * step)

    def response(f: Real) -> Complex:
        # The skin effect takes 0.5 dB on the way to the joint, at the top of the band.
        way = 0.0576 * np.sqrt(f / setting.f[-1]) + 2j * np.pi * f * near / speed
        joint = _series(np.full(f.shape, resistance / _Z0 + 0j))
        s = _scattering(_line(way) @ joint @ _line(0.6 * way))
        return terminated(s, [0], np.zeros((f.size, 2), complex)) if setting.ports == 1 else s

    return response


def _resonator(
    setting: Setting,
    center: float | None = None,
    q: float | None = None,
    coupling: float = 0.5,
    resonance: str | None = None,
    delay: float = 0.0,
) -> Response:
    """Of unloaded `q`; the coupling Q is `q / coupling`. `delay` is that of every path."""
    middle = center or setting.middle
    unloaded = q or (1 + coupling) * max(8 * middle / setting.span, 10)
    kind = resonance or ("reflection" if setting.ports == 1 else "transmission")

    def response(f: Real) -> Complex:
        tank = (1 + 1j * unloaded * _detuning(f, middle)) / coupling
        if kind == "reflection":
            s = _reflection(1 / tank)
        else:
            s = _scattering(_shunt(2 / tank) if kind == "notch" else _series(2 * tank))
        return np.asarray(s * np.exp(-2j * np.pi * f * delay)[:, None, None])

    return response


def _coil(
    setting: Setting, inductance: float | None = None, q: float = 60.0, fixture: str | None = None
) -> Response:
    """Of this `q` in mid-band, and resonating with itself at five times the top of the band."""
    henries = inductance or _Z0 / (2 * np.pi * setting.middle)
    if fixture is None and setting.ports > 1:
        fixture = "series"

    def response(f: Real) -> Complex:
        f = np.maximum(f, 1e-3)
        winding = 2 * np.pi * henries * (1j * f + np.sqrt(f * setting.middle) / q)
        farads = 1 / (henries * (2 * np.pi * 5 * setting.f[-1]) ** 2)
        z = 1 / (1 / winding + 2j * np.pi * f * farads) / _Z0
        if fixture is None:
            return _reflection(z)
        return _scattering(_series(z) if fixture == "series" else _shunt(1 / z))

    return response


def _amplifier(setting: Setting, gain: float = 15.0, compression: float = -5.0) -> Response:
    """Of `gain` dB in mid-band, and 1 dB less when the analyser's power is `compression` dBm."""

    def response(f: Real) -> Complex:
        # Rapp's soft limiter, of smoothness 1.
        drive = 10 ** ((setting.power() - compression) / 10)
        level = 10 ** (gain / 20) / np.sqrt(1 + (10**0.1 - 1) * drive)
        x = f / setting.f[-1]
        slope = 10 ** ((setting.middle - f) / setting.span / 20)
        turn, back = np.exp(-2j * x), 10 ** (-(gain + 12) / 20)
        return _matrix(0.15 * turn, back * turn, -level * slope * turn**2, -0.2j * turn)

    return response


CIRCUITS: dict[str, Callable[..., Response]] = {
    "filter": _band_pass,
    "antenna": _antenna,
    "cable": _cable,
    "resonator": _resonator,
    "coil": _coil,
    "amplifier": _amplifier,
}


def _detuning(f: Real, middle: float) -> Real:
    return f / middle - middle / np.maximum(f, 1e-9 * middle)


def _matrix(*entries: Complex | Real | float) -> Complex:
    return np.stack(np.broadcast_arrays(*entries), axis=-1).reshape(-1, 2, 2)


# Chain matrices, with impedances in units of the reference.
def _series(z: Complex | Real) -> Complex:
    return _matrix(1, z, 0, 1)


def _shunt(y: Complex | Real) -> Complex:
    return _matrix(1, 0, y, 1)


def _line(way: Complex) -> Complex:
    return _matrix(np.cosh(way), np.sinh(way), np.sinh(way), np.cosh(way))


def _scattering(chain: Complex) -> Complex:
    """Of a reciprocal two-port."""
    (a, b), (c, d) = chain.transpose(1, 2, 0)
    total = a + b + c + d
    return _matrix((a + b - c - d) / total, 2 / total, 2 / total, (b + d - a - c) / total)


def _reflection(z: Complex | Real) -> Complex:
    return np.asarray((z - 1) / (z + 1), dtype=np.complex128)[:, None, None]
