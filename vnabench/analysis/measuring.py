"""Taking metrics from a network, and judging them against their bounds."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, cast

import numpy as np

from vnabench.analysis import takes
from vnabench.analysis.bands import Samples
from vnabench.analysis.metrics import OF_EDGES, Metric, validate_metrics
from vnabench.analysis.quantities import Readout
from vnabench.analysis.resonance import Kind, Resonance, fit_resonance
from vnabench.analysis.takes import Taken
from vnabench.analysis.time_domain import largest_echo
from vnabench.analysis.wording import amount, json_number, measured
from vnabench.errors import InputError
from vnabench.findings import Bands, Finding
from vnabench.network.core import Network, checked_network
from vnabench.network.entries import ports_of
from vnabench.network.grid import bands, describe_bands

_OPEN_SIGN = "the sign of the transmission is open; give its phase, or a delay"
_EDGE_FACTORS = {"bandwidth": (-1.0, 1.0), "center": (0.5, 0.5)}
_OF_SAMPLES: dict[str | None, Callable[[Readout, Samples], Taken]] = {
    None: takes.take_value,
    "min": partial(takes.take_extreme, sign=-1),
    "max": partial(takes.take_extreme, sign=1),
    "mean": takes.take_mean,
    "ripple": takes.take_ripple,
}


@dataclass(frozen=True)
class MetricResult:
    """`value` is NaN if it does not exist. `interval` is its 95 % interval, if that is known."""

    metric: Metric
    value: float
    interval: tuple[float, float] | None = None
    #: Where it lies, if it lies anywhere.
    frequency: float | None = None
    #: False only if it has bounds, and breaks them or cannot be judged.
    passed: bool = True
    note: str = ""
    findings: tuple[Finding, ...] = ()
    #: The points of the curve that it comes from, each a frequency or distance and a value.
    marks: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    resonance: Resonance | None = field(default=None, repr=False, compare=False)

    @property
    def name(self) -> str:
        return self.metric.name

    @property
    def unit(self) -> str:
        return self.metric.unit

    @cached_property
    def words(self) -> tuple[str, str, str]:
        """The value, its interval and its frequency in ASCII. The last two may be empty."""
        if math.isnan(self.value):
            return "no value", "", ""
        placed = self.frequency is not None and self.unit != "Hz"
        where = amount(self.frequency or 0, "Hz", 9 if self.resonance else 7) * placed
        return *measured(self.value, self.interval, self.unit), where

    @property
    def detail(self) -> str:
        """The outcome in one line of ASCII."""
        (value, interval, where), metric = self.words, self.metric
        found = value + f" at {where}" * bool(where) + f" (95 %: {interval})" * bool(interval)
        asked = f"; must be {metric.requirement}{', guarded' * metric.guarded}" * metric.bounded
        subject = metric.subject[0].upper() + metric.subject[1:]
        return f"{found}{asked}. {subject}. {self.note}".strip()

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "value": json_number(self.value),
            "unit": self.unit,
            "interval": self.interval and [*map(json_number, self.interval)],
            "frequency": self.frequency,
            "passed": self.passed if self.metric.bounded else None,
            "note": self.note,
            "metric": {key: x for key, x in asdict(self.metric).items() if x is not None},
        }


def measure(
    network: Network, metrics: Iterable[Metric], *, sign_settled: bool = True
) -> dict[str, MetricResult]:
    """Return each metric's result by its name.

    Unless `sign_settled`, what depends on the sign of a transmission cannot pass.
    """
    metrics = tuple(metrics)
    validate_metrics(metrics, checked_network(network).f, ports := ports_of(network))
    # Metrics of one curve, or of one resonance, share the work.
    readout, fit = cache(partial(Readout, network)), cache(partial(fit_resonance, network))
    results = {}
    for metric in metrics:
        if metric.resonance is not None:
            entry, kind = metric.of.entries(ports)[0], cast(Kind, metric.resonance)
            result = _of_resonance(metric, fit(entry, kind, metric.band))
        elif metric.velocity_factor is not None:
            result = _of_echo(metric, network, metric.velocity_factor)
        else:
            result = _of_curve(metric, readout(metric.of, _phase_near(metric)))
        by_difference = metric.take == "ripple" and not (
            metric.fixture or metric.of.of_a_pair(ports)
        )
        if not sign_settled and metric.of.needs_sign(ports) and not by_difference:
            result = doubt_sign(result)
        results[metric.name] = _judged(result, known=network.uncertain.known)
    return results


def doubt_sign(result: MetricResult) -> MetricResult:
    """Doubt a result that rests on an open sign, once."""
    return result if _OPEN_SIGN in result.note else _doubted(result, _OPEN_SIGN)


def _phase_near(metric: Metric) -> float:
    bounds = [x for x in (metric.lower, metric.upper) if x is not None]
    is_phase = metric.unit == "deg" and metric.take != "ripple"
    return float(np.mean(bounds)) if bounds and is_phase else 0.0


@np.errstate(all="ignore")
def _of_curve(metric: Metric, readout: Readout) -> MetricResult:
    samples = Samples.within(readout.f, metric.frequencies)
    may_lead = metric.unit == "s" and min(metric.lower or 0, metric.upper or 0) < 0
    doubts = readout.doubts(samples.points(readout.f.size), may_lead=may_lead)
    trusted, causes = np.ones(samples.f.size, bool), []
    for reason, marked in doubts.items():
        if (lost := trusted & samples.touch(marked)).any():
            causes.append(f"at {describe_bands(samples.f, lost)} {reason}")
            trusted &= ~lost
    if not trusted.any():
        return _missing(metric, "; ".join(causes))
    if metric.take in OF_EDGES:
        factors = _EDGE_FACTORS[metric.take]
        found = takes.take_edges(
            readout, samples, trusted, factors, drop=metric.drop, level=metric.level
        )
    else:
        found = _OF_SAMPLES[metric.take](readout, samples.only(trusted))
    if math.isnan(found.value):
        return _missing(metric, found.note or f"the {readout.kind.title} is infinite there")
    interval, note = None, found.note
    if found.interval is not None and not np.isnan(found.interval).any():
        # Noise biases some numbers by more than their uncertainty; the interval holds them too.
        low, high = map(float, found.interval)
        interval = min(low, found.value), max(high, found.value)
    elif readout.uncertain:
        note = f"{note} The uncertainty is too large for an interval.".strip()
    if readout.kind.unit in ("H", "F") and found.value < 0:
        note += (
            f" It is negative: the part is {'capacitive' if metric.unit == 'H' else 'inductive'}."
        )
    result = MetricResult(
        metric, found.value, interval, found.frequency, note=note.strip(), marks=found.marks
    )
    if not causes:
        return result
    return _doubted(result, f"points are left out: {'; '.join(causes)}", bands(samples.f, ~trusted))


def _of_resonance(metric: Metric, fit: Resonance) -> MetricResult:
    key = str(metric.take).replace("-", "_")
    if math.isnan(value := float(getattr(fit, key))):
        lacking = _missing(metric, "the fit of the resonance gives none", fit.findings)
        return replace(lacking, resonance=fit)
    interval = fit.intervals.get(key)
    return MetricResult(
        metric, value, interval, fit.frequency, findings=fit.findings, resonance=fit
    )


def _of_echo(metric: Metric, network: Network, velocity_factor: float) -> MetricResult:
    try:
        echo = largest_echo(network, metric.of.entries(ports_of(network))[0], velocity_factor)
    except InputError as error:  # the sweep was checked, so it is the readings that fall short
        return _missing(metric, str(error))
    if math.isnan(echo.distance):
        return _missing(metric, "there is no echo", echo.findings)
    level = 20 * math.log10(echo.magnitude)
    note = (
        f"The echo is {level:.1f} dB. Resolution {amount(echo.resolution, 'm', 3)} and range "
        f"{amount(echo.range, 'm', 3)}, taking the velocity factor as exactly {velocity_factor:g}."
    )
    marks = ((echo.distance, level),)
    return MetricResult(
        metric, echo.distance, echo.interval, None, True, note, echo.findings, marks
    )


def _missing(metric: Metric, cause: str, earlier: tuple[Finding, ...] = ()) -> MetricResult:
    where = () if metric.frequencies is None else (metric.frequencies,)
    finding = Finding("metric-missing", f"The metric '{metric.name}' has no value: {cause}.", where)
    note, findings = f"{cause[0].upper()}{cause[1:]}.", (*earlier, finding)
    return MetricResult(metric, math.nan, passed=not metric.bounded, note=note, findings=findings)


def _doubted(result: MetricResult, cause: str, where: Bands = ()) -> MetricResult:
    """Keep a value that cannot be relied on, and let it pass no bound."""
    finding = Finding("metric-doubtful", f"The metric '{result.name}' is in doubt: {cause}.", where)
    note = f"{result.note} In doubt: {cause}.".strip()
    findings = (*result.findings, finding)
    return replace(result, passed=not result.metric.bounded, note=note, findings=findings)


def _judged(result: MetricResult, *, known: bool) -> MetricResult:
    metric, low, high = result.metric, result.value, result.value
    if metric.guarded and not known and result.resonance is None:
        raise InputError(
            f"metric '{metric.name}' is guarded, but the uncertainty of the result is not known; "
            "state an uncertainty, or leave the metric unguarded"
        )
    if metric.guarded:
        low, high = result.interval or (math.nan, math.nan)
    above = metric.lower is None or low >= metric.lower
    below = metric.upper is None or high <= metric.upper
    return replace(result, passed=result.passed and above and below)
