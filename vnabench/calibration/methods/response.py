"""Response calibration: dividing by the sweep of one known standard."""

from dataclasses import replace

import numpy as np

from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import (
    FORWARD_RESPONSE,
    FORWARD_RESPONSES,
    REFLECTION_RESPONSE,
    TRANSMISSION_RESPONSE,
)
from vnabench.calibration.input_checks import (
    Definition,
    Noise,
    checked_definition,
    checked_noise,
    checked_reading,
    is_one_way,
    refuse_repeated,
    shared_grid,
    with_noise,
)
from vnabench.errors import InputError
from vnabench.network.arrays import Complex
from vnabench.network.core import Network
from vnabench.network.pointwise import pointwise

_WEAKEST = 1e-3


def response(
    measured: Network, ideal: Definition, *, isolation: Network | None = None, noise: Noise = None
) -> Calibration:
    """Solve the tracking alone: of reflection from a one-port sweep, of transmission from a thru.

    `isolation` is a raw sweep with the ports terminated, which is subtracted first. Mismatch is
    not corrected, and the uncertainty does not include it.
    """
    sweep = checked_reading(measured, "the standard", None)
    if sweep.ports > 2:
        raise InputError(f"{sweep.name} is a {sweep.ports}-port; a response takes one port or two")
    sweeps = [sweep]
    if isolation is not None:
        sweeps.append(checked_reading(isolation, "the isolation", sweep.ports))
    f = shared_grid(sweeps)
    refuse_repeated(sweeps)
    if isinstance(sigma := checked_noise(noise, f), str):
        raise InputError(
            "too few readings to estimate noise: a response calibration has none to spare; "
            "state the noise"
        )
    defined = checked_definition(ideal, "the definition of the standard", sweep)
    if sweep.ports == 1:
        model, rows, columns = REFLECTION_RESPONSE, [0], [0]
    elif is_one_way(sweep, defined):
        model, rows, columns = FORWARD_RESPONSE, [1], [0]
    else:
        model, rows, columns = TRANSMISSION_RESPONSE, [1, 0], [0, 1]
    used = np.s_[:, rows, columns]

    def solve(s: Complex, raw: Complex, leak: Complex | None = None) -> Complex:
        offset = np.zeros_like(raw[used]) if leak is None else leak[used]
        pair = [(raw[used] - offset) / s[used], offset]
        pair[0][pair[0] == 0] = np.nan
        return np.stack(pair[::-1] if sweep.ports == 1 else pair, axis=-1).reshape(len(raw), -1)

    diagnosis = Diagnosis(f, [*sweeps, defined])
    for given in (*sweeps, defined):
        diagnosis.check_values(given.name, given.s[used])
    diagnosis.flag(
        "weak-standard",
        np.abs(defined.s[used]).min(axis=1) < _WEAKEST,
        f"{defined.name} is nearly zero",
        "a response needs a short, an open or a thru",
    )
    if len(sweeps) > 1 and np.mean(np.abs(sweeps[1].s[used]) > np.abs(sweep.s[used])) > 0.5:
        diagnosis.condemn(
            "swapped-standards", f"{sweep.name} and {sweeps[1].name} seem to have been exchanged"
        )
    with np.errstate(all="ignore"):
        errors = pointwise(solve, [defined.uncertain, *(with_noise(x, sigma) for x in sweeps)])
    errors.value = diagnosis.settled(errors.value)
    calibration = Calibration(
        method="response",
        f=f,
        z0=defined.z0,
        waves=defined.waves,
        residual=np.full(f.size, np.nan),
        **diagnosis.doubts(),
        noise=sigma,
        _model=model,
        _errors=errors,
    )
    return announced(calibration)


def join_responses(reflection: Calibration, transmission: Calibration) -> Calibration:
    """Return the calibration of S11 and S21, from a response of each with port 1 driving."""
    both = [reflection._errors, transmission._errors]
    errors = pointwise(lambda first, second: np.hstack([first, second[:, :2]]), both)
    flagged = reflection.flagged | transmission.flagged
    joined = replace(transmission, flagged=flagged, _model=FORWARD_RESPONSES, _errors=errors)
    return joined.with_findings(*reflection.findings)
