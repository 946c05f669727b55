"""A calibration from the error terms of one that scikit-rf has solved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vnabench.calibration import error_models
from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import ErrorModel
from vnabench.calibration.methods.solt import OnePathCalibration, completed
from vnabench.calibration.skrf_terms import quietly
from vnabench.errors import InputError
from vnabench.network.arrays import Complex
from vnabench.network.core import Network
from vnabench.network.uncertainty import Uncertain

_DIRECTIONS = ("forward", "reverse")


def from_skrf(calibration: Any) -> Calibration:
    """Take the error terms of a scikit-rf calibration, such as `LRRM` or `SixteenTerm`.

    Its switch terms and isolation come along, so the result corrects raw sweeps.
    """
    import skrf

    kinds = skrf.calibration
    if not isinstance(calibration, kinds.Calibration | kinds.MultiportCal):
        raise InputError(f"a scikit-rf calibration is needed, not a {type(calibration).__name__}")
    name = type(calibration).__name__
    try:
        with quietly():
            model, terms, z0 = _taken(calibration, kinds)
    except InputError:
        raise
    except (ArithmeticError, LookupError, ValueError) as error:
        raise InputError(f"scikit-rf could not solve its {name} calibration: {error}") from error
    labels = Network(calibration.frequency.f, np.zeros((len(terms), *[model.ports] * 2)), z0)
    diagnosis = Diagnosis(labels.f)
    errors = Uncertain(diagnosis.settled(terms))
    result = (OnePathCalibration if model is error_models.ONE_PATH else Calibration)(
        method="one-path" if model is error_models.ONE_PATH else f"scikit-rf {name}",
        f=labels.f,
        z0=labels.z0,
        residual=np.full(labels.f.size, np.nan),
        **diagnosis.doubts(),
        _model=model,
        _errors=errors,
    )
    _require_alike(result, calibration)
    return announced(result)


def _taken(calibration: Any, kinds: Any) -> tuple[ErrorModel, Complex, Any]:
    """Return the model, its (F, T) terms, and the reference impedances."""
    if isinstance(calibration, kinds.MultiportCal):
        return (
            error_models.full_model(calibration.nports),
            _from_multiport(calibration),
            calibration.z0,
        )
    by_kind = {
        kinds.OnePort: error_models.THREE_TERM,
        kinds.TwoPortOnePath: error_models.ONE_PATH,
        kinds.TwelveTerm: error_models.TWELVE_TERM,
        kinds.EightTerm: error_models.TWELVE_TERM,
        kinds.SixteenTerm: error_models.SIXTEEN_TERM,
    }
    model = next((x for kind, x in by_kind.items() if isinstance(calibration, kind)), None)
    if model is None:
        raise InputError(f"scikit-rf's {type(calibration).__name__} has no error terms to take")
    coefs = dict(calibration.coefs)
    zero = np.zeros(len(calibration.frequency), complex)
    switch = getattr(calibration, "switch_terms", None)
    for place, direction in enumerate(_DIRECTIONS):
        coefs[f"{direction} switch term"] = zero if switch is None else switch[place].s[:, 0, 0]
        coefs.setdefault(f"{direction} isolation", zero)
    if isinstance(calibration, kinds.EightTerm):
        coefs = _twelve_from_eight(coefs)
    terms = np.array([coefs[name] for name in model.terms], complex).T
    return model, terms, calibration.measured[0].z0[:, : model.ports]


def _twelve_from_eight(coefs: Mapping[str, Complex]) -> dict[str, Complex]:
    port1, port2 = (
        np.stack([coefs[f"{direction} {name}"] for name in error_models.REFLECTION_TERMS])
        for direction in _DIRECTIONS
    )
    switch = [coefs[f"{direction} switch term"] for direction in _DIRECTIONS]
    twelve = error_models.twelve_from_boxes(port1, port2, port2[2] * coefs["k"], *switch)
    leaks = {name: coefs[name] for name in ("forward isolation", "reverse isolation")}
    return dict(zip(error_models.TWELVE_TERM.terms, twelve, strict=True)) | leaks


def _from_multiport(calibration: Any) -> Complex:
    calibration.run()
    ports, paths = {}, {}
    for (i, j), pair in calibration.cals.items():
        twelve = np.array([pair.coefs_12term[name] for name in error_models.TWELVE_TERM.terms])
        ports[i], there, ports[j], back = np.split(twelve, 4)
        paths[i + 1, j + 1], paths[j + 1, i + 1] = list(there), list(back)
    return completed([ports[i] for i in range(calibration.nports)], paths, calibration.isolation.s)


def _require_alike(ours: Calibration, theirs: Any) -> None:
    """A subclass or a hook may correct in a way that its terms do not tell."""
    import skrf

    count = ours.ports
    if count > 2:
        return
    probe = np.array([[0.11 + 0.05j, 0.31 - 0.2j], [0.17 + 0.4j, -0.07j]])[:count, :count]
    raw = np.tile(probe, (ours.f.size, 1, 1))
    one_path = ours._model is error_models.ONE_PATH
    given = [raw * [1, 0], raw[:, ::-1, ::-1] * [1, 0]] if one_path else [raw]
    sweeps = tuple(skrf.Network(frequency=theirs.frequency, s=s) for s in given)
    with quietly():
        expected = theirs.apply_cal(sweeps if one_path else sweeps[0]).s
        found = ours._model.remove(ours._errors.value.T, raw)
        differs = np.abs(found - expected) > 1e-6 * (1 + np.abs(expected))
    if differs.any(axis=(1, 2)).mean() > 0.5:
        raise InputError(
            f"scikit-rf's {type(theirs).__name__} corrects in a way that its error terms do not "
            "describe (a hook, or a source on port 2), so it cannot be taken over"
        )
