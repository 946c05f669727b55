"""What every analyser calibration is: error terms over frequency, and the correction they make."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from types import MappingProxyType
from typing import Any, Self, TypeVar

import numpy as np

from vnabench.calibration import storage
from vnabench.calibration.error_models import NO_VALUE, ErrorModel
from vnabench.calibration.input_checks import checked_reading, renamed, with_noise
from vnabench.calibration.numerics.interpolation import Regridding, regridding
from vnabench.calibration.origin import Origin
from vnabench.calibration.sensitivities import held
from vnabench.calibration.skrf_terms import to_skrf
from vnabench.errors import InputError
from vnabench.findings import Finding, WithFindings, announce, texts, warn
from vnabench.network.arrays import Complex, Mask, Real, frozen
from vnabench.network.core import Network
from vnabench.network.grid import bands, describe_bands, describe_grid
from vnabench.network.parameters import Waves
from vnabench.network.pointwise import linearised, stacked_differences
from vnabench.network.slices import Rows
from vnabench.network.uncertainty import Source, Tangent, Uncertain, propagate
from vnabench.units import format_quantity

_Kind = TypeVar("_Kind", bound="Calibration")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(WithFindings):
    """An analyser's error terms at the frequencies `f`, as the methods and `load` return them.

    `residual` is the rms distance of the corrected standards from their definitions, and NaN where
    no reading is spare. `noise` is the trace noise given to sweeps that carry none. `facts` are
    plain statements by label, such as what results are referred to; they go into their comments.
    """

    method: str
    f: Real
    z0: Complex
    residual: Real
    flagged: Mask
    warnings: tuple[str, ...] = ()
    noise: Real | None = None
    waves: Waves = "power"
    origin: Origin | None = None
    facts: Mapping[str, str] = field(default_factory=dict)
    _model: ErrorModel
    _errors: Uncertain  # (F, T)
    _solved: Mapping[str, Uncertain] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for array in (self.f, self.z0, self.residual, self.flagged, self._errors.value, self.noise):
            if array is not None:
                frozen(array)
        errors, *solved = held([self._errors, *self._solved.values()])
        vars(self).update(_errors=errors, _solved=dict(zip(self._solved, solved, strict=True)))

    @property
    def ports(self) -> int:
        return self._model.ports

    @property
    def terms(self) -> Mapping[str, Complex]:
        """Each error term (F,) by name."""
        return MappingProxyType(dict(zip(self._model.terms, self._errors.value.T, strict=True)))

    @property
    def sources(self) -> tuple[Source, ...]:
        """The sources of error that the terms carry."""
        return self._errors.sources

    def correct(self, raw: Network, *, interpolate: bool = False) -> Network:
        """Return the device behind a raw sweep.

        Frequencies between the calibrated ones need `interpolate`: tracking terms are then
        interpolated in magnitude and phase, and the others in real and imaginary parts.
        """
        sweep = checked_reading(raw, "the raw sweep", self.ports)
        if self.ports > 1 and not self._model.unanswered:
            self._refuse_unmeasured(sweep)
        corrected = self._corrected(
            [sweep], self._model.remove, interpolate, self._model.derivative
        )
        missing = self._model.unanswered
        if not missing:
            return renamed(corrected, raw.name)
        note = f"Partial correction: a response calibration gives no {missing}."
        return corrected.replace(name=raw.name, comments=[note, *corrected.comments])

    def with_findings(self, *findings: Finding) -> Self:
        """Return a copy that has these findings too, each once."""
        found = (*self.findings, *findings)
        return replace(self, warnings=texts(found), _findings=found)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the calibration, with its uncertainty, to a `.vbcal` file."""
        contents = storage.Contents(
            method=self.method,
            f=self.f,
            z0=self.z0,
            waves=self.waves,
            residual=self.residual,
            flagged=self.flagged,
            noise=self.noise,
            findings=self.findings,
            origin=self.origin,
            facts=self.facts,
            model=self._model,
            errors=self._errors,
            solved=self._solved,
        )
        storage.write(path, contents)

    def to_skrf(self) -> Any:
        """Return a scikit-rf calibration with the same error terms."""
        return to_skrf(self._model, self.f, self.z0, self._errors.value)

    def __repr__(self) -> str:
        return f"<Calibration: {self.method}, {self.ports}-port, {describe_grid(self.f)}>"

    def _refuse_unmeasured(self, sweep: Network) -> None:
        """One-path analysers fill their files with zeros, which no real directivity lets by."""
        directivities = [term for name, term in self.terms.items() if "directivity" in name]
        for port, directivity in enumerate(directivities):
            if not sweep.s[:, :, port].any() and np.nanmax(np.abs(directivity)) > 1e-9:
                raise InputError(
                    f"{sweep.name} holds only zeros with port {port + 1} driving; "
                    "sweep from every port, or use a one-path calibration"
                )

    def _corrected(
        self,
        sweeps: Sequence[Network],
        remove: Callable[..., Complex],
        interpolate: bool,
        derivative: Callable[..., Tangent] | None = None,
    ) -> Network:
        """Apply `remove(terms, *sweeps)`, for sweeps that share a grid."""
        f = sweeps[0].f
        onto = regridding(self.f, f, sweeps[0].name, interpolate)
        errors, flagged = self._errors_on(onto, f)
        noise = None if self.noise is None else self.noise[onto.nearest]

        def solve(terms: Complex, *raw: Complex) -> Complex:
            with np.errstate(all="ignore"):
                s = remove(np.ascontiguousarray(terms.T), *raw)
            s[~np.isfinite(s)] = NO_VALUE
            return s

        inputs = [errors, *(with_noise(sweep, noise) for sweep in sweeps)]
        values = [each.value for each in inputs]
        value = solve(*values)

        def tangent(rows: Rows) -> Tangent:
            terms, *raw = (x[rows] for x in values)
            if derivative is None:
                return stacked_differences(solve, [terms, *raw])
            return derivative(np.ascontiguousarray(terms.T), *raw, value[rows])

        s = linearised(value, inputs, tangent)
        unanswered = _unanswered(s.value)
        flagged = np.logical_or.reduce([flagged, unanswered, *(x.flagged for x in sweeps)])
        z0 = self.z0[0] if (self.z0[1:] == self.z0[:-1]).all() else self.z0[onto.nearest]
        if not onto.unchanged and (hidden := onto.hidden_delay(self.f, f, s.value, flagged)):
            warn(
                "coarse-interpolation",
                "The calibrated points are too far apart to rule out that the cables turn the "
                f"phase by whole turns between them, as {format_quantity(hidden, 'time', 3)} there "
                "and back would; calibrate with more points, or on those of the sweep.",
            )
        comments = [f"{label}: {text}" for label, text in self.facts.items()]
        return Network(f, s, z0, waves=self.waves, flagged=flagged, comments=comments)

    def _errors_on(self, onto: Regridding, f: Real) -> tuple[Uncertain, Mask]:
        if onto.unchanged:
            return self._errors, self.flagged
        polar = np.array(["tracking" in name or name == "k" for name in self._model.terms])
        coarse = onto.too_coarse(self.f, self._errors.value[:, polar])
        if coarse.any():
            warn(
                "coarse-interpolation",
                f"The calibrated points are too far apart to interpolate at "
                f"{describe_bands(f, coarse)}; calibrate with more points.",
                bands(f, coarse),
            )
        errors = propagate(lambda terms: onto.apply(terms, polar), [self._errors])
        return errors, coarse | self.flagged[onto.below] | self.flagged[onto.above]


def _unanswered(s: Complex) -> Mask:
    """A partial correction leaves some entries out at every frequency, and those do not count."""
    missing = np.isnan(s)
    if not missing.any():
        return np.zeros(len(s), bool)
    return np.asarray((missing & ~missing.all(axis=0)).any(axis=(1, 2)) | missing.all(axis=(1, 2)))


def announced(calibration: _Kind, inherited: int = 0) -> _Kind:
    """Issue a new calibration's findings, but for the first few that its ports already have."""
    announce(calibration.findings[inherited:])
    return calibration
