"""Handing error terms to scikit-rf."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from vnabench.calibration import error_models
from vnabench.calibration.error_models import ErrorModel
from vnabench.network.arrays import Complex, Real


def to_skrf(model: ErrorModel, f: Real, z0: Complex, errors: Complex) -> Any:
    """Return the scikit-rf calibration that corrects as the terms `errors` (F, T) do."""
    import skrf

    frequency = skrf.Frequency.from_f(f, unit="Hz")
    terms = {name: term.copy() for name, term in zip(model.terms, errors.T, strict=True)}
    with quietly():
        if model.ports > 2:
            return _to_multiport(model.ports, frequency, z0[0, 0], errors)
        if model is error_models.SIXTEEN_TERM:
            result = skrf.calibration.SixteenTerm.from_coefs(frequency, terms)
        elif model.ports == 1:
            terms.setdefault("source match", np.zeros(f.size, complex))
            ones = [skrf.Network(frequency=frequency, s=np.ones(f.size))] * 3
            result = skrf.calibration.OnePort(ones, ones)
            result.coefs = terms
        else:
            one_path = model is error_models.ONE_PATH
            kind = skrf.calibration.TwoPortOnePath if one_path else skrf.calibration.TwelveTerm
            result = kind.from_coefs(frequency, _all_twelve(terms, one_path), n_thrus=1)
        for standard in (*result.measured, *result.ideals):
            standard.z0 = z0.copy()
    return result


@contextmanager
def quietly() -> Iterator[None]:
    """scikit-rf warns about the placeholder standards of a calibration made from terms."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _all_twelve(terms: Mapping[str, Complex], mirrored: bool) -> dict[str, Complex]:
    """Fill in the terms that a model lacks, with those that correct nothing."""
    like = next(iter(terms.values()))
    return {
        name: terms.get(
            name.replace("reverse", "forward") if mirrored else name,
            np.full_like(like, "tracking" in name),
        )
        for name in error_models.TWELVE_TERM.terms
    }


def _to_multiport(count: int, frequency: Any, z0: complex, errors: Complex) -> Any:
    """scikit-rf builds this kind only from standards, so give it those that the terms imply."""
    import skrf

    points = len(errors)
    terms = errors.T.reshape(count, count, 3, points)
    matrices = [-np.eye(2), np.eye(2), np.zeros((2, 2)), 1 - np.eye(2)]
    ideals = [
        skrf.Network(frequency=frequency, s=np.tile(s, (points, 1, 1)), z0=z0) for s in matrices
    ]
    leaks, pairs = np.zeros((points, count, count), complex), {}
    for j in range(count):
        leaks[:, np.delete(np.arange(count), j), j] = terms[j, 1:, 2].T
    for i in range(1, count):
        twelve = np.concatenate([terms[0, 0], terms[0, i], terms[i, 0], terms[i, 1]])
        coefs = dict(zip(error_models.TWELVE_TERM.terms, twelve, strict=True))
        pair = skrf.calibration.TwelveTerm.from_coefs(frequency, coefs, n_thrus=1)
        measured = [pair.embed(ideal) for ideal in ideals]
        pairs[0, i] = {"method": skrf.calibration.SOLT, "measured": measured, "ideals": ideals}
    isolation = skrf.Network(frequency=frequency, s=leaks, z0=z0)
    result = skrf.calibration.MultiportCal(pairs, isolation=isolation)
    result.run()
    return result
