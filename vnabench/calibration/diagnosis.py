"""What a calibration finds wrong with its standards: flagged frequencies, and findings on why."""

from collections.abc import Iterable
from typing import TypedDict

import numpy as np

from vnabench.calibration.error_models import NO_VALUE
from vnabench.errors import InputError
from vnabench.findings import Bands, Code, Finding, texts
from vnabench.network.arrays import Complex, Indices, Mask, Real
from vnabench.network.core import Network
from vnabench.network.grid import bands, describe_bands

# Corrected standards this far from their definitions are wrong, whatever the noise.
_GROSS_RESIDUAL = 0.1
# Even one spare reading and a noise known from three repeats pass 3 times the noise at only
# 3 % of the frequencies.
_EXCESS, _EXCESS_SHARE, _FEWEST_EXCESSES, _OUTLIER = 3, 0.15, 3, 30
_ROUNDING = 1e-9


class Doubts(TypedDict):
    """The fields that a calibration takes from its diagnosis."""

    flagged: Mask
    warnings: tuple[str, ...]
    _findings: tuple[Finding, ...]


class Diagnosis:
    """Gathers the flags and findings of one solve."""

    def __init__(self, f: Real, inputs: Iterable[Network] = ()) -> None:
        self.f = f
        self.flagged: Mask = np.zeros(f.size, bool)
        self.findings: list[Finding] = []
        for given in inputs:
            self.flagged |= given.flagged

    def doubts(self) -> Doubts:
        findings = tuple(self.findings)
        return {"flagged": self.flagged, "warnings": texts(findings), "_findings": findings}

    def say(self, code: Code, sentence: str, frequencies: Bands = ()) -> None:
        self.findings.append(Finding(code, f"{sentence[0].upper()}{sentence[1:]}.", frequencies))

    def flag(self, code: Code, where: Mask, what: str, advice: str) -> None:
        """Flag some frequencies, naming those for which no cause has been given yet."""
        fresh = where & ~self.flagged
        if fresh.any():
            sentence = f"{what} at {describe_bands(self.f, fresh)}; {advice}"
            self.say(code, sentence, bands(self.f, fresh))
            self.flagged = self.flagged | fresh

    def condemn(self, code: Code, sentence: str) -> None:
        """Report a mistake that spoils every frequency."""
        self.say(code, sentence)
        self.flagged = np.ones(self.f.size, bool)

    def check_inputs(self, *inputs: Network) -> None:
        """Take over the flags of sweeps or definitions, and flag where they have no value."""
        for given in inputs:
            self.flagged |= given.flagged
            self.check_values(given.name, given.s)

    def check_values(self, name: str, values: Complex) -> None:
        """Flag the frequencies at which an input has no value."""
        if np.isfinite(values).all():
            return
        missing = ~_complete(values)
        if missing.all():
            raise InputError(f"{name} holds NaN at every frequency")
        self.flag(
            "missing-values", missing, f"{name} holds NaN", "the calibration has no answer there"
        )

    def check_residual(self, residual: Real, over_noise: Real) -> None:
        """Judge the residual by its size, and by its ratio to what the uncertainties predict.

        That ratio is not finite where no uncertainty is known.
        """
        advice = "check the connections and the definitions of the standards"
        self.flag(
            "standards-disagree",
            residual > _GROSS_RESIDUAL,
            "the standards disagree with one another",
            advice,
        )
        judged = np.isfinite(over_noise) & ~self.flagged
        excess = judged & (over_noise > _EXCESS) & (residual > _ROUNDING)
        if excess.sum() >= max(_EXCESS_SHARE * judged.sum(), _FEWEST_EXCESSES):
            self.say(
                "calibration-residual",
                f"the residual is {np.median(over_noise[excess]):.0f} times what the noise "
                f"explains at {describe_bands(self.f, excess)}; {advice}",
                bands_unless_widespread(self.f, excess),
            )
        else:
            outliers = excess & (over_noise > _OUTLIER)
            self.flag(
                "calibration-residual",
                outliers,
                "the residual is far larger than the noise explains",
                advice,
            )

    def settled(self, terms: Complex) -> Complex:
        """Return (F, T) terms with NaN throughout each frequency that lacks any of them."""
        if np.isfinite(terms).all():
            return terms
        missing = ~_complete(terms)
        if missing.all():
            cause = self.findings[-1].text if self.findings else "Check the sweeps and definitions."
            raise InputError(f"the standards give no calibration at any frequency. {cause}")
        self.flag(
            "no-answer", missing, "the standards give no calibration", "check their sweeps there"
        )
        return np.where(missing[:, None], NO_VALUE, terms)

    def sample(self, usable: Mask | bool = True, most: int = 48) -> Indices:
        """Return a few sound frequencies from all over the band: enough to spot a mistake."""
        sound = np.flatnonzero(usable & ~self.flagged)
        return sound[np.linspace(0, sound.size - 1, min(most, sound.size), dtype=np.intp)]


def bands_unless_widespread(f: Real, where: Mask) -> Bands:
    """A fault that shows at many frequencies spoils the rest too, where it only shows less."""
    return () if where.sum() >= max(_EXCESS_SHARE * f.size, _FEWEST_EXCESSES) else bands(f, where)


def _complete(values: Complex) -> Mask:
    """Tell at which frequencies, along the first axis, every value is finite."""
    return np.asarray(np.isfinite(values).all(axis=tuple(range(1, values.ndim))))


def typical(values: Real) -> float:
    """Return the middle one of the finite values, or NaN if there are none."""
    finite = np.sort(values[np.isfinite(values)])
    return float(finite[finite.size // 2]) if finite.size else np.nan
