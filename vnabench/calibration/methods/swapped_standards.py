"""Telling from a one-port calibration's readings that its standards were mixed up."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from vnabench.calibration.diagnosis import Diagnosis, typical
from vnabench.calibration.numerics.bilinear import BilinearFit, fit_bilinear
from vnabench.network.arrays import Complex, Real

# Two readings this much closer than their definitions are of one standard.
_ALIKE = 0.02
# A misfit below this share of the readings' spread is not worth explaining.
_SMALL_MISFIT = 0.02
# An exchange must shrink the misfit this many times to be believed.
_CURE = 4
_MOST_STANDARDS = 24
# A source match is suspicious if it is this poor in part of the band, and an exchange leaves less
# than this share of it.
_POOR_MATCH, _BETTER_MATCH = 0.5, 0.5
_FEWEST_POINTS = 5


def find_mix_up(diagnosis: Diagnosis, names: Sequence[str], fit: BilinearFit) -> None:
    """Name two standards that were exchanged, or one that was left on for two sweeps.

    Three standards always fit, but most mix-ups then need a port that reflects more than it
    receives. With more standards the misfit shows as well.
    """
    # Frequencies that lack a reading or a definition are flagged by now.
    sample = diagnosis.sample()
    if not sample.size:
        return
    fit = fit.at(sample)
    g, readings = fit.g, fit.readings
    pairs = list(combinations(range(len(g)), 2)) if len(g) <= _MOST_STANDARDS else []
    if pairs and (alike := _alike(g, readings, pairs)):
        first, second = (names[k] for k in alike)
        diagnosis.condemn(
            "same-standard",
            f"{first} and {second} read alike though their definitions differ; "
            "the same standard seems to have been connected for both",
        )
        return
    misfit = typical(fit.residual / _spread(readings))
    match = typical(np.abs(fit.c))
    if not (match > 1 or misfit > _SMALL_MISFIT):
        if len(g) == 3 and sample.size >= _FEWEST_POINTS:
            _check_match(diagnosis, names, fit)
        return
    allowed = max(misfit / _CURE, _SMALL_MISFIT if match > 1 else 0)
    if cures := _cures(g, readings, pairs, allowed):
        named = ", or ".join(f"{names[a]} and {names[b]}" for a, b in cures)
        diagnosis.condemn(
            "swapped-standards",
            f"{named} seem to have been exchanged; check the order of the standards",
        )
    elif match > 1:
        diagnosis.condemn(
            "swapped-standards",
            f"the source match comes out as {match:.3g}, which no passive port has; "
            "standards seem to have been exchanged, or wrongly defined",
        )


def _check_match(diagnosis: Diagnosis, names: Sequence[str], fit: BilinearFit) -> None:
    """Two exchanged shorts leave a port that is passive, but far worse than it need be."""

    def worst(match: Complex) -> float:
        return float(np.quantile(np.nan_to_num(np.abs(match)), 0.9))

    if (match := worst(fit.c)) < _POOR_MATCH:
        return
    for pair in combinations(range(3), 2):
        if (better := worst(_exchanged(fit.g, fit.readings, pair).c)) < _BETTER_MATCH * match:
            diagnosis.condemn(
                "swapped-standards",
                f"{names[pair[0]]} and {names[pair[1]]} seem to have been exchanged: the source "
                f"match reaches {match:.2f}, and only {better:.2f} the other way round; "
                "check the order of the standards",
            )
            return


def _exchanged(g: Complex, readings: Complex, pair: tuple[int, int]) -> BilinearFit:
    exchanged = readings.copy()
    exchanged[[*pair]] = readings[[*pair[::-1]]]
    return fit_bilinear(g, exchanged, steps=0)


def _spread(values: Complex) -> Real:
    return np.asarray(np.std(values, axis=0))


def _alike(g: Complex, readings: Complex, pairs: list[tuple[int, int]]) -> tuple[int, int] | None:
    first, second = np.transpose(pairs)
    read_apart = np.abs(readings[first] - readings[second]) / _spread(readings)
    defined_apart = np.abs(g[first] - g[second]) / _spread(g)
    share = ((read_apart < _ALIKE * defined_apart) & (defined_apart > 0.5)).mean(axis=1)
    return pairs[int(share.argmax())] if share.max() > 0.5 else None


def _cures(
    g: Complex, readings: Complex, pairs: list[tuple[int, int]], allowed: float
) -> list[tuple[int, int]]:
    """Return the exchanges that leave a good fit and a passive port, the likeliest first."""
    matches = {}
    for a, b in pairs:
        fit = _exchanged(g, readings, (a, b))
        match = typical(np.abs(fit.c))
        if match < 1 and typical(fit.residual / _spread(readings)) < allowed:
            matches[a, b] = match
    ranked = sorted(matches, key=matches.__getitem__)
    return [pair for pair in ranked if matches[pair] < 1.5 * matches[ranked[0]] + 0.05][:2]
