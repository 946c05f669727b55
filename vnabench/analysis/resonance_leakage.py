"""Leakage past a transmission resonator, which the readings hardly tell from a cable's delay.

To first order a delay turns into leakage in phase with the resonance, and takes as much from the
diameter. The loaded Q is the same either way, but the unloaded Q is not.
"""

from dataclasses import replace

import numpy as np

from vnabench.analysis.resonance_model import UNKNOWNS, Circle, choose_shape, refine
from vnabench.network.arrays import Complex, Real

# Rises of the squared residual, in variances of the noise, that chance exceeds once in 1000 times
# with two unknowns fewer, and once in 20 times with one.
_NO_LEAKAGE, _AS_GOOD = 13.8, 3.84


def settle_leakage(circle: Circle, f: Real, s: Complex) -> tuple[Circle, list[Circle]]:
    """Return the plainest fit that the readings allow, and others of about equal merit."""
    # The change of `turn` that is worth a leakage of the whole diameter.
    unit = 2 * circle.half_span / circle.width
    leakage = circle.detuned / circle.diameter

    def turned(start: Circle, by: float, *, leaks: bool = True, turns: bool = True) -> Circle:
        unknowns = start.unknowns + np.array([0, 0, by])
        return refine(replace(start, unknowns=unknowns, leaks=leaks, turns=turns), f, s)

    best = min(circle, turned(circle, 2 * leakage.real * unit), key=lambda x: x.misfit(f, s))
    least = best.misfit(f, s)
    noise = max(least / (2 * f.size - UNKNOWNS), (1e-9 * abs(circle.diameter)) ** 2)
    plain = choose_shape(turned(circle, leakage.real * unit, leaks=False), f, s)
    if plain.misfit(f, s) < least + _NO_LEAKAGE * noise:
        return plain, []
    reach = abs(leakage.real) + 2 * (noise / abs(circle.diameter) ** 2 / f.size) ** 0.25
    shifts = (leakage.real + reach * np.linspace(-1, 1, 25)) * unit
    tried = [turned(circle, by, turns=False) for by in (-circle.unknowns[2], *shifts)]
    alike = [x for x in (*tried, best, circle) if x.misfit(f, s) < least + _AS_GOOD * noise]
    chosen = tried[0] if tried[0] in alike else best
    if np.abs(leakage) > 10 * (reach - abs(leakage.real)):
        # So much leakage shows its own delay, and the fit is linear again.
        return replace(chosen, turns=True), alike
    return replace(chosen, turns=False), [*alike, *_ends(tried[1:], alike)]


def _ends(tried: list[Circle], alike: list[Circle]) -> list[Circle]:
    """Return the trials next to those that fit, between which the true limit lies."""
    step = abs(tried[1].unknowns[2] - tried[0].unknowns[2])
    turns = np.array([x.unknowns[2] for x in alike])
    return [x for x in tried if np.abs(turns - x.unknowns[2]).min() < 1.01 * step]
