"""The short slid on a calibrated port: that measures the short, and tests the calibration."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnabench.calibration.diagnosis import bands_unless_widespread
from vnabench.calibration.sliding.bare_port import BareSlide
from vnabench.calibration.sliding.short import MeasuredShort
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.grid import describe_bands
from vnabench.network.pointwise import pointwise
from vnabench.network.uncertainty import (
    REPEATABILITY,
    STANDARDS,
    Array,
    Source,
    Uncertain,
)

# In standard uncertainties of one part. Chance goes so far a few times in a million.
_BEYOND_CHANCE = 5.0
# Chance passes this chi-square of four parts twice in ten thousand times.
_JOINTLY = 22.0
# What a sound kit may leave, where its uncertainty is not stated; and what is rounding.
_USUAL_KIT, _ROUNDING = 0.01, 1e-6
# What no budget holds, such as the second order of its sources.
_SLIGHT = 2e-4
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class PortCheck:
    """A slide of corrected readings. Its directivity and source match should both be zero."""

    slide: BareSlide

    @cached_property
    def short(self) -> MeasuredShort:
        port = self.slide.fit.network
        s = pointwise(lambda s: -s[:, :1, 1:] * s[:, 1:, :1], [port.uncertain])
        network = Network(port.f, s, port.z0[:, :1], waves=port.waves, flagged=port.flagged)
        return MeasuredShort(network, self.slide.departure)

    @cached_property
    def left(self) -> Uncertain:
        """The directivity and the source match (F,2) that the calibration leaves."""
        return self.slide.fit.network.uncertain.mapped(lambda s: s[:, [0, 1], [0, 1]])

    @property
    def summary(self) -> str:
        worst = np.abs(self.left.value[self._trusted]).max(axis=0, initial=_ROUNDING)
        directivity, match = 20 * np.log10(worst)
        return f"directivity {directivity:.0f} dB and source match {match:.0f} dB at the worst"

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Those of the slide, and one if it shows the calibration to be wrong."""
        f, own = self.slide.fit.network.f, self.slide.findings
        covariance = self.left.covariance
        largest = 0.0 if covariance is None else np.linalg.eigvalsh(_finite(covariance))[..., -1]
        floor = _ROUNDING if STANDARDS in self.left.budget else _USUAL_KIT
        allowed = _BEYOND_CHANCE * np.sqrt(largest) + floor
        wrong = (np.abs(self.left.value) > allowed).any(axis=1)
        wrong = (wrong | self._jointly_wrong | self._gains) & self._trusted
        if wrong.sum() <= _LEAST_SHARE * self._trusted.sum():
            return own
        text = (
            f"The sliding short contradicts the calibration at {describe_bands(f, wrong)}: it "
            f"shows {self.summary}, and a short of {self.short.magnitude:.4f}. Check the "
            "standards, their definitions and their stated uncertainty."
        )
        return (*own, Finding("calibration-contradicted", text, bands_unless_widespread(f, wrong)))

    def refine(self, device: Network) -> Network:
        """Take from a device the part of its error that the slide shows.

        This is the joint least-squares fit of standards, slide and device, to first order.
        """
        if self.findings != self.slide.findings or self.slide.fit.mistakes:
            return device
        if not (self.left.known and device.uncertain.known):
            return device
        points, trusted = len(device.f), self._trusted[:, None]
        seen = {x: _parts(term, points) * trusted for x, term in self.left.stream()}
        own = device.uncertain.terms
        normal = sum(np.einsum("mfi,mfj->fij", x, x) for x in seen.values())
        shared = np.zeros((*device.s.shape, 4), complex)
        for source in own.keys() & seen.keys():
            shared += np.einsum("mfij,mfk->fijk", _finite(own[source]), seen[source])
        gain = shared @ np.linalg.pinv(normal, 1e-12, hermitian=True)[:, None]

        def shown(parts: Real) -> Complex:
            return np.asarray(np.einsum("fijk,mfk->mfij", gain, parts))

        def stream() -> Iterator[tuple[Source, Array]]:
            for source in {**own, **seen}:
                term = own.get(source, 0) - (shown(seen[source]) if source in seen else 0)
                yield source, np.asarray(term)

        value = device.s - shown(_parts(self.left.value[None], points))[0]
        return device.replace(s=Uncertain(value, stream))

    @property
    def _jointly_wrong(self) -> Mask:
        """The load's error moves both terms, so together they test the other standards better."""
        points = len(self.left.value)
        if not {STANDARDS, REPEATABILITY} <= {*self.left.budget}:
            return np.zeros(points, bool)
        terms = (_parts(term, points) for _, term in self.left.stream())
        covariance = sum((np.einsum("mfi,mfj->fij", x, x) for x in terms), _SLIGHT**2 * np.eye(4))
        shown = _parts(self.left.value[None], points)[0]
        scaled = np.linalg.solve(covariance, shown[..., None])[..., 0]
        return np.asarray((shown * scaled).sum(axis=1) > _JOINTLY)

    @property
    def _gains(self) -> Mask:
        """No short reflects more than it gets, so that too is the calibration's doing."""
        short = self.short.network
        spread = 0.0 if short.covariance is None else np.einsum("fijkk->f", short.covariance)
        allowed = _USUAL_KIT + _BEYOND_CHANCE * np.sqrt(spread)
        return np.asarray(np.abs(short.s[:, 0, 0]) > 1 + allowed)

    @property
    def _trusted(self) -> Mask:
        return np.asarray(~self.slide.fit.flagged & np.isfinite(self.left.value).all(axis=1))


def _finite(values: Array) -> Array:
    return np.nan_to_num(values, posinf=0, neginf=0)


def _parts(term: Complex, points: int) -> Real:
    """Return (M,F,2) complex numbers as (M,F,4) real ones."""
    return np.stack([_finite(term.real), _finite(term.imag)], axis=-1).reshape(-1, points, 4)
