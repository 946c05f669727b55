"""Checks on what a TRL calibration is given."""

import numpy as np
from numpy.typing import ArrayLike

from vnabench.calibration.diagnosis import typical
from vnabench.calibration.input_checks import (
    checked_definition,
    checked_reading,
    listed,
    optional_line,
    per_frequency,
    refuse_one_way,
    refuse_repeated,
    shared_grid,
    unrolled,
)
from vnabench.calibration.methods.trl.roots import Estimate
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real, real_array
from vnabench.network.core import Network
from vnabench.network.lines import SPEED_OF_LIGHT, Line
from vnabench.network.uncertainty import STANDARDS, Source, Uncertain, checked_sigma

# A kit has a line under half a wavelength. Millimetres taken for metres make it hundreds.
_MOST_WAVELENGTHS = 50


def checked_sweeps(lines: object, reflect: object) -> list[Network]:
    given = listed(lines, "lines")
    if len(given) < 2:
        raise InputError("TRL needs at least two lines: the thru, and a line of another length")
    roles = ["the thru", *(f"line {place}" for place in range(2, len(given) + 1))]
    if len(given) == 2:
        roles[1] = "the line"
    sweeps = [checked_reading(sweep, role, 2) for sweep, role in zip(given, roles, strict=True)]
    ends = checked_reading(reflect, "the reflect", 2)
    shared_grid([*sweeps, ends])
    refuse_repeated([*sweeps, ends])
    step = ends.f.size // 64 + 1
    for sweep in sweeps:
        if typical(np.abs(ends.s[::step, 1, 0]) - np.abs(sweep.s[::step, 1, 0])) > 0:
            raise InputError(
                f"{ends.name} transmits more than {sweep.name}; they seem to have been exchanged"
            )
        refuse_one_way(sweep)
    return [*sweeps, ends]


def checked_lengths(lengths: ArrayLike, count: int, estimate: Estimate) -> Real:
    given = real_array(unrolled(lengths), "lengths")
    if given.shape != (count,):
        raise InputError(f"{count} lines need {count} lengths, not {given.size}")
    if not np.ptp(given):
        raise InputError("TRL needs lines of at least two different lengths")
    step = np.diff(np.unique(given)).min()
    if (waves := step * estimate.beta.max() / (2 * np.pi)) > _MOST_WAVELENGTHS:
        raise InputError(
            f"the closest two lengths differ by {waves:.0f} wavelengths; lengths are in metres"
        )
    return given


def uncertain_lengths(f: Real, given: Real, uncertainty: ArrayLike | None) -> Uncertain:
    """Return the lengths as (F,K), alike at every frequency."""
    lengths = np.broadcast_to(given, (f.size, given.size))
    if uncertainty is None:
        return Uncertain(lengths)
    sigma = checked_sigma(uncertainty, "the lengths")
    if sigma.shape not in ((), given.shape):
        raise InputError("length_uncertainty must be one number, or one for each line")
    # A thru of length 0 defines the planes, so one figure for all does not apply to it.
    each = np.diag(sigma if sigma.ndim else sigma * (given != 0))[:, None]
    return Uncertain(
        lengths, {Source(STANDARDS): np.broadcast_to(each, (given.size, *lengths.shape))}
    )


def uncertain_asymmetry(f: Real, sigma: ArrayLike | None) -> Uncertain:
    none = Uncertain(np.zeros(f.size, complex))
    if sigma is None:
        return none
    return none.with_error(STANDARDS, checked_sigma(sigma, "the reflect's symmetry"))


def checked_reflect_estimate(given: object, f: Real) -> Complex:
    expected = checked_definition(given, "reflect_estimate", Network(f, np.zeros(f.size))).s
    if not (np.abs(expected) > 0).all():
        raise InputError("reflect_estimate cannot be zero; give -1 for a short or 1 for an open")
    return expected[:, 0, 0]


def wave_number(f: Real) -> Real:
    return 2 * np.pi * f / SPEED_OF_LIGHT


def checked_estimate(f: Real, eps_eff: ArrayLike, line: Line | None) -> Estimate:
    eps = per_frequency(eps_eff, "eps_eff", f)
    if (eps.real <= 0).any():
        raise InputError("eps_eff must be above zero")
    line = optional_line(line)
    if line is None:
        k = wave_number(f) * np.sqrt(eps.real)
        return Estimate(k, k)
    if (eps != 1).any():
        raise InputError("give eps_eff or line as the estimate, not both")
    return Estimate(line.gamma(f).imag, wave_number(f) * np.sqrt(line.eps_r))
