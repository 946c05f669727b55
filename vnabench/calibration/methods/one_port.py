"""One-port calibration from three or more known reflections, or two and a sliding load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import THREE_TERM, reflection
from vnabench.calibration.input_checks import (
    CheckedNoise,
    Definition,
    Noise,
    checked_definition,
    checked_noise,
    checked_reading,
    flat,
    listed,
    noise_to_use,
    refuse_repeated,
    renamed,
    repeated,
    same_sweep,
    shared_grid,
    variance,
    with_noise,
)
from vnabench.calibration.methods.sliding_load import LoadCircle
from vnabench.calibration.methods.swapped_standards import find_mix_up
from vnabench.calibration.numerics.bilinear import BilinearFit, fit_bilinear
from vnabench.calibration.numerics.least_squares import noise_gain, power, squared_norm
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network
from vnabench.network.uncertainty import Uncertain

# The best standards have a noise gain of 1, and short, open and load have 1.7.
_WORST_GAIN = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OnePortCalibration(Calibration):
    """`_again` solves once more with a noise that a two-port method states afterwards."""

    _again: Callable[[Real], "OnePortCalibration"] | None = None


def one_port(
    measured: Sequence[Network],
    ideals: Sequence[Definition],
    *,
    noise: Noise = None,
    sliding_load: Sequence[Network] | None = None,
) -> Calibration:
    """Solve a port's three error terms from raw sweeps of standards and their definitions.

    A definition is a network or a plain reflection. `sliding_load` holds three or more raw sweeps
    of a load slid to unknown positions, and counts as one standard. `noise` is the standard
    deviation of each part of a reading, or "residuals".
    """
    sweeps, definitions = _checked_standards(measured, ideals, sliding_load is not None)
    slid = [] if sliding_load is None else _checked_slide(sliding_load)
    f = shared_grid([*sweeps, *slid])
    refuse_repeated(slid)
    for position in slid:
        for sweep in sweeps:
            refuse_repeated([sweep, position])
    solve = partial(_solve, sweeps, definitions, slid)
    return announced(replace(solve(checked_noise(noise, f)), _again=solve))


def _checked_standards(
    measured: object, ideals: object, sliding: bool
) -> tuple[list[Network], list[Network]]:
    raw, given = listed(measured, "the measured standards"), listed(ideals, "the ideals")
    if len(raw) != len(given):
        raise InputError(f"{len(raw)} sweeps were given for {len(given)} definitions of standards")
    if len(raw) + sliding < 3:
        wanted = "two standards beside the sliding load" if sliding else "three standards"
        raise InputError(f"a one-port calibration needs at least {wanted}, not {len(raw)}")
    sweeps = [
        checked_reading(_named(sweep, ideal), f"standard {place}", 1)
        for place, (sweep, ideal) in enumerate(zip(raw, given, strict=True), 1)
    ]
    shared_grid(sweeps)
    definitions = [
        checked_definition(ideal, f"the definition of standard {place}", sweep)
        for place, (sweep, ideal) in enumerate(zip(sweeps, given, strict=True), 1)
    ]
    for a, b in combinations(range(len(sweeps)), 2):
        if same_sweep(sweeps[a], sweeps[b]) and not same_sweep(definitions[a], definitions[b]):
            raise repeated(sweeps[a], sweeps[b])
    stated = [x for x, ideal in zip(definitions, given, strict=True) if isinstance(ideal, Network)]
    return sweeps, _on_one_reference(definitions, stated)


def _named(sweep: object, ideal: object) -> object:
    if isinstance(sweep, Network) and isinstance(ideal, Network):
        return renamed(sweep, sweep.name or ideal.name)
    return sweep


def _on_one_reference(definitions: list[Network], stated: list[Network]) -> list[Network]:
    """Plain numbers take the reference of the definitions that state one."""
    if not stated:
        return definitions
    first = stated[0]
    for other in stated[1:]:
        same_waves = other.waves == first.waves or not first.z0.imag.any()
        if not (same_waves and np.abs(other.z0 / first.z0 - 1).max() < 1e-9):
            raise InputError(
                f"{first.name} and {other.name} have different reference impedances; "
                "renormalise them to one"
            )
    return [x if x in stated else x.replace(z0=first.z0, waves=first.waves) for x in definitions]


def _checked_slide(sliding_load: object) -> list[Network]:
    positions = listed(sliding_load, "the sweeps of the sliding load")
    if len(positions) < 3:
        raise InputError(f"a sliding load needs at least three positions, not {len(positions)}")
    return [
        checked_reading(sweep, f"position {place} of the sliding load", 1)
        for place, sweep in enumerate(positions, 1)
    ]


def _solve(
    sweeps: list[Network],
    definitions: list[Network],
    slid: list[Network],
    noise: CheckedNoise,
) -> OnePortCalibration:
    inputs = [*sweeps, *definitions, *slid]
    diagnosis = Diagnosis(sweeps[0].f, inputs)
    diagnosis.check_inputs(*inputs)
    with np.errstate(all="ignore"):
        g, readings = _values(definitions), _values(sweeps)
        circle = LoadCircle(_values(slid), g, readings) if slid else None
        if circle:
            g, readings = circle.as_standard(g, readings)
        # Three standards are met exactly by the linear fit.
        freedom = 2 * (len(g) - 3)
        fit = fit_bilinear(g, readings) if freedom else fit_bilinear(g, readings, steps=0)
        squares = fit.sum_of_squares if freedom else np.zeros(fit.a.shape)
        if circle:
            squares, freedom = squares + circle.sum_of_squares, freedom + len(slid) - 3
        sigma = noise_to_use(noise, squares, freedom)
        known = [flat(definition.uncertain) for definition in definitions]
        read = [flat(with_noise(sweep, sigma)) for sweep in sweeps]
        if circle:
            positions = [flat(with_noise(sweep, sigma)) for sweep in slid]
            circle.check(diagnosis, positions[0])
            read = [*read, circle.matched_reading(positions, known, read)]
            known = [*known, Uncertain(g[-1])]
        _check_standards(diagnosis, sweeps, fit)
        residual = np.full(squares.shape, np.nan)
        if freedom:
            residual = _residual(fit, circle)
            diagnosis.check_residual(
                residual, np.sqrt(squares / freedom / _noise(fit, known, read))
            )
    errors = fit.propagate(known, read).mapped(lambda terms: terms.T[[0, 2, 1]].T)
    errors.value = diagnosis.settled(errors.value)
    return OnePortCalibration(
        method="one-port",
        f=diagnosis.f,
        z0=definitions[0].z0,
        waves=definitions[0].waves,
        residual=residual,
        **diagnosis.doubts(),
        noise=sigma,
        _model=THREE_TERM,
        _errors=errors,
    )


def _check_standards(diagnosis: Diagnosis, sweeps: list[Network], fit: BilinearFit) -> None:
    # Definitions given as plain numbers need judging at one frequency only.
    gain = noise_gain(fit.g[:, :1]) if (fit.g == fit.g[:, :1]).all() else fit.noise_gain
    diagnosis.flag(
        "standards-alike",
        ~(gain < _WORST_GAIN),
        "fewer than three of the standards differ enough",
        "add a standard whose reflection is unlike the others there",
    )
    find_mix_up(diagnosis, [*(sweep.name for sweep in sweeps), "the sliding load"], fit)


def _values(networks: list[Network]) -> Complex:
    return np.stack([network.s[:, 0, 0] for network in networks])


def _residual(fit: BilinearFit, circle: LoadCircle | None) -> Real:
    readings = fit.readings
    squares = squared_norm(reflection(np.stack([fit.a, fit.c, fit.p]), readings) - fit.g)
    if circle is None:
        return np.sqrt(squares / len(readings))
    count = len(readings) - 1 + len(circle.readings)
    return np.sqrt((squares + circle.sum_of_squares / power(fit.p)) / count)


def _noise(fit: BilinearFit, known: list[Uncertain], read: list[Uncertain]) -> Real:
    """The variance of each part of a residual that the inputs predict; NaN without trace noise."""
    if not any(reading.known for reading in read):
        return np.full(fit.a.shape, np.nan)
    each = np.stack([variance(x) for x in read])
    each += power(fit.slope) * np.stack([variance(x) for x in known])
    # A reading that the fit leans on leaves little of its error in the residual.
    left = np.maximum(1 - power(fit.basis).sum(axis=0), 1e-9)
    return np.asarray((left * each).sum(axis=0) / left.sum(axis=0) / 2)
