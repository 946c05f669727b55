"""A resonance's frequency and its loaded, unloaded and coupling Q, by a circle fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from vnabench.analysis.bands import Band
from vnabench.analysis.curves import Entry
from vnabench.analysis.readings import Parameter, entry_of, usable_points, variances
from vnabench.analysis.resonance_leakage import settle_leakage
from vnabench.analysis.resonance_model import (
    UNKNOWNS,
    Circle,
    fit_circle,
    misfit_without_resonance,
    stacked,
)
from vnabench.errors import InputError, suggestion
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.grid import describe_band, describe_grid, within
from vnabench.network.intervals import COVERAGE
from vnabench.network.uncertainty import STATED, TRACE_NOISE
from vnabench.units import format_quantity

Kind = Literal["reflection", "transmission", "notch"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_FEWEST_POINTS = 8
_FEWEST_IN_WIDTH = 4
_LEAST_SPAN = 1.5  # widths
_NEIGHBOURHOOD = 4  # widths to each side
# What a resonance must explain, in variances of the noise. The best fit to noise explains about 20.
_SIGNIFICANT = 60
# Shares of the diameter: a systematic residual that is doubtful, and one that leaves no circle.
_POOR, _NO_CIRCLE = 0.01, 0.2
# Loaded over coupling Q is at most 1. Errors may add a little; this much means the wrong kind.
_WRONG_KIND = 2


@dataclass(frozen=True, eq=False)
class Resonance:
    """A fitted resonance. A number that does not exist is NaN, and `findings` say why."""

    kind: Kind
    #: The points that were fitted, and the model at each.
    f: Real
    readings: Complex
    fitted: Complex
    frequency: float = np.nan
    loaded_q: float = np.nan
    unloaded_q: float = np.nan
    coupling_q: float = np.nan
    #: Of the cables, in seconds.
    delay: float = np.nan
    #: The 95 % interval of each of the four numbers that exists, by its name.
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    _circle: Circle | None = field(default=None, repr=False)

    @property
    def residual(self) -> Complex:
        return self.readings - self.fitted

    def curve(self, f: Real) -> Complex:
        """Return the model at any frequencies."""
        return np.full(f.shape, np.nan + 0j) if self._circle is None else self._circle.at(f)

    def without_delay(self, values: Complex, f: Real | None = None) -> Complex:
        """Turn values at `f`, by default the points fitted, so that they lie on the circle."""
        if self._circle is None:
            return values
        return values / self._circle.rotation(self.f if f is None else f)


def fit_resonance(
    network: Network, parameter: Parameter, kind: Kind, band: Band | None = None
) -> Resonance:
    """Fit the strongest resonance of an entry, within `band` in Hz if that is given.

    Flagged points are left out. The grid need not be even.
    """
    entry = entry_of(network, parameter)
    check_resonance(network.f, network.ports, entry, kind, band)
    used = usable_points(network, entry) & _inside(network.f, band)
    f, s = network.f[used], network.s[used, *entry]
    if f.size < _FEWEST_POINTS or not s.any():
        return _nothing(kind, f, s, "too few points have a reading that can be trusted")
    circle, findings = fit_circle(f, s), []
    near = used & (np.abs(network.f - circle.frequency) <= _NEIGHBOURHOOD * circle.width)
    if _misfit(circle, f, s) > _POOR / 10 and _FEWEST_POINTS <= near.sum() < f.size:
        # Over many widths no background is constant.
        findings += _other_features(circle, f, s, near[used])
        used, f, s = near, network.f[near], network.s[near, *entry]
        circle = fit_circle(f, s)
    if cause := _why_no_resonance(circle, f, s):
        return _nothing(kind, f, s, cause)
    circle, alike = settle_leakage(circle, f, s) if kind == "transmission" else (circle, [])
    found = _with_intervals(kind, [circle, *alike], network, entry, used)
    return replace(found, findings=(*findings, *_doubts(found, circle)))


def check_resonance(f: Real, ports: int, entry: Entry, kind: str, band: Band | None) -> None:
    """Refuse what can never be fitted on this sweep."""
    row, column = entry
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a kind of resonance; {suggestion(str(kind), KINDS)}")
    # A file of one trace is read as a one-port, whatever that trace was.
    if ports > 1 and (row == column) != (kind == "reflection"):
        wanted = "a reflection such as S11" if row != column else "a transmission such as S21"
        raise InputError(f"a resonance of the kind {kind} is seen in {wanted}")
    if (count := int(_inside(f, band).sum())) < _FEWEST_POINTS:
        where = "" if band is None else f", {count} of them {describe_band(band)}"
        raise InputError(
            f"a resonance needs {_FEWEST_POINTS} points or more; the sweep has "
            f"{describe_grid(f)}{where}"
        )


def _inside(f: Real, band: Band | None) -> Mask:
    return (f > 0) & within(f, band or (0, np.inf))


def _nothing(kind: Kind, f: Real, s: Complex, cause: str) -> Resonance:
    finding = Finding("no-resonance", f"No resonance was found: {cause}.")
    return Resonance(kind, f, s, np.full_like(s, np.nan), findings=(finding,))


def _misfit(circle: Circle, f: Real, s: Complex) -> float:
    """Return the rms residual that neighbours share, so not noise, as a share of the diameter."""
    residual = s - circle.at(f)
    shared = abs(np.mean(residual[1:] * residual[:-1].conj()))
    by_chance = min(3.5 / np.sqrt(f.size), 0.7) * np.mean(np.abs(residual) ** 2)
    return float(np.sqrt(shared) / abs(circle.diameter)) if shared > by_chance else 0.0


def _why_no_resonance(circle: Circle, f: Real, s: Complex) -> str | None:
    left = circle.misfit(f, s)
    noise = max(left / (2 * f.size - UNKNOWNS), (1e-9 * np.abs(s).max()) ** 2)
    if not misfit_without_resonance(f, s) - left > _SIGNIFICANT * noise:
        return "nothing stands out from the noise and the background"
    if not f[0] <= circle.frequency <= f[-1] or circle.width > 10 * (f[-1] - f[0]):
        return f"none lies {describe_band((f[0], f[-1]))}; move or widen the sweep"
    if circle.width < np.diff(f)[max(int(np.searchsorted(f, circle.frequency)) - 1, 0)] / 4:
        at = format_quantity(circle.frequency, "frequency")
        return f"what lies at {at} is narrower than a step; sweep more points in a smaller span"
    if _misfit(circle, f, s) > _NO_CIRCLE:
        return "the readings do not follow one circle; give a band that holds a single resonance"
    return None


def _other_features(circle: Circle, f: Real, s: Complex, near: Mask) -> list[Finding]:
    if np.abs(s - circle.at(f))[~near].max() < abs(circle.diameter) / 4:
        return []
    band = float(f[near][0]), float(f[near][-1])
    text = (
        f"The sweep holds more than one resonance, or an uneven background. The points "
        f"{describe_band(band)} were fitted; give a band to choose others."
    )
    return [Finding("resonance-chosen", text, (band,))]


def _numbers(kind: Kind, circle: Circle) -> tuple[Real, Real]:
    """Return f0 and each 1/Q, which are nearly linear in the readings, and their gradients."""
    detuned, diameter, by_share = circle.detuned, circle.diameter, np.zeros(UNKNOWNS)
    if kind == "transmission":
        share = abs(diameter)
        by_share[5:] = diameter.real / share, diameter.imag / share
    else:
        # Only the real part is loss to the line: mismatch turns the circle and makes it larger.
        scale = -1 / detuned / (2 if kind == "reflection" else 1)
        share = (scale * diameter).real
        by_share[3:] = np.outer([-scale * diameter / detuned, scale], [1, 1j]).real.ravel()
    loaded, unit = circle.width / circle.frequency, np.eye(UNKNOWNS)
    by_frequency = circle.half_span * unit[0]
    by_loaded = loaded * (unit[1] - by_frequency / circle.frequency)
    by_coupling = share * by_loaded + loaded * by_share
    values = np.array([circle.frequency, loaded, loaded * (1 - share), loaded * share])
    return values, np.array([by_frequency, by_loaded, by_loaded - by_coupling, by_coupling])


def _with_intervals(
    kind: Kind, circles: list[Circle], network: Network, entry: Entry, used: Mask
) -> Resonance:
    """Read the numbers off the first circle. The intervals hold those of the others too."""
    circle, f, s = circles[0], network.f[used], network.s[used, *entry]
    values, gradients = _numbers(kind, circle)
    jacobian = stacked(circle.jacobian(f)[:, circle.free])
    sizes = np.linalg.norm(jacobian, axis=0)
    gains = (gradients[:, circle.free] / sizes) @ np.linalg.pinv(jacobian / sizes)
    reach = _reach(
        gains[:, : f.size] - 1j * gains[:, f.size :], s - circle.at(f), network, entry, used
    )
    others = np.array([_numbers(kind, x)[0] for x in circles]) - values
    lows = (values - np.hypot(reach, others.min(axis=0))).tolist()
    highs = (values + np.hypot(reach, others.max(axis=0))).tolist()
    numbers: dict[str, Any] = {"frequency": float(values[0]), "delay": circle.delay}
    intervals = {"frequency": (lows[0], highs[0])}
    share = values[3] / values[1]
    suits = not _is_dip(circle) if kind == "transmission" else 0 < share < _WRONG_KIND
    for k, name in enumerate(("loaded_q", "unloaded_q", "coupling_q"), 1):
        if values[k] > 0 and (suits or name == "loaded_q"):
            numbers[name] = float(1 / values[k])
            intervals[name] = 1 / highs[k], 1 / lows[k] if lows[k] > 0 else np.inf
    return Resonance(kind, f, s, circle.at(f), intervals=intervals, _circle=circle, **numbers)


def _reach(gains: Complex, residual: Complex, network: Network, entry: Entry, used: Mask) -> Real:
    """Return the half-width of each interval. Scatter beyond the stated noise is noise too."""
    from scipy.special import stdtrit

    known, freedom = variances(network, entry, used, gains), 2 * residual.size - UNKNOWNS
    scatter = float(np.sum(np.abs(residual) ** 2)) / freedom
    budget = (x for kind, x in network.budget.items() if kind.endswith((TRACE_NOISE, STATED)))
    stated = sum(np.nanmean(x[used, *entry][:, [0, 1], [0, 1]]) for x in budget)
    excess = scatter - stated if scatter > stated * (1 + 3 * np.sqrt(2 / freedom)) else 0
    unexplained = excess * np.sum(np.abs(gains) ** 2, axis=1) * stdtrit(freedom, 0.975) ** 2
    return np.asarray(np.sqrt(COVERAGE**2 * known + unexplained))


def _is_dip(circle: Circle) -> bool:
    return bool(abs(circle.detuned + circle.diameter) < abs(circle.detuned))


def _doubts(found: Resonance, circle: Circle) -> list[Finding]:
    f, doubts = found.f, []
    at, width = (
        format_quantity(x, "frequency", n) for x, n in ((found.frequency, 6), (circle.width, 3))
    )
    margin = min(found.frequency - f[0], f[-1] - found.frequency)
    if f[-1] - f[0] < _LEAST_SPAN * circle.width or margin < circle.width / 2:
        text = f"The span is too small for the resonance at {at}, which is {width} wide"
        doubts.append(Finding("resonance-span", f"{text}; sweep two widths to each side of it."))
    if (count := int((np.abs(f - found.frequency) <= circle.width / 2).sum())) < _FEWEST_IN_WIDTH:
        text = f"The resonance at {at} is {width} wide, which holds only {count} of the points"
        doubts.append(Finding("resonance-points", f"{text}; sweep more, or a smaller span."))
    if (misfit := _misfit(circle, f, found.readings)) > _POOR:
        text = (
            f"The readings around {at} stray from the circle by {misfit:.1%} of its diameter, so "
            "Q is less sure than its interval. Look for a second mode, drift or too much power."
        )
        doubts.append(Finding("resonance-misfit", text))
    if np.isnan(found.coupling_q):
        shape = "dip" if _is_dip(circle) else "peak"
        text = f"The resonance at {at} is a {shape}, which does not suit the kind {found.kind}"
        doubts.append(Finding("resonance-coupling", f"{text}; only its loaded Q holds."))
    elif np.isnan(found.unloaded_q):
        text = (
            f"The circle at {at} is too large for a passive resonator, so there is no unloaded Q. "
            "Check the kind and the calibration, or couple more weakly."
        )
        doubts.append(Finding("resonance-coupling", text))
    return doubts
