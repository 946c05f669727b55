"""What a result is held to: its processing, limits, metrics and plots, all checked beforehand."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnabench import formats
from vnabench.analysis.bands import Band, Samples
from vnabench.analysis.limits import Limit, validate_limits
from vnabench.analysis.metrics import OF_A_RESONANCE, OF_EDGES, Metric, validate_metrics
from vnabench.analysis.mixed_mode import refuse_single_ended
from vnabench.analysis.plots import Plot, validate_plots
from vnabench.analysis.quantities import Subject
from vnabench.analysis.references import same_impedances
from vnabench.errors import InputError, joined
from vnabench.findings import Finding
from vnabench.network import Line, Network, Waveguide
from vnabench.network.entries import ports_of
from vnabench.network.forward import has_zeros_for_reverse, lacks_reverse, without_reverse
from vnabench.network.grid import bands, describe_bands
from vnabench.procedures.config.document import Document
from vnabench.procedures.config.limits import LimitSpec
from vnabench.procedures.config.metrics import MetricSpec, PlotSpec
from vnabench.procedures.job.schema import Requirements
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.process import Steps, prepare_steps
from vnabench.procedures.process.processed import Processed, name_unmeasured, unmeasured
from vnabench.procedures.process.renormalize import Renormalize
from vnabench.report.summary import metric_headings, summary_headings
from vnabench.units import format_quantity

_SIGNS = (
    "A loss is negative here: 'upper: -20 dB' for a return loss, 'lower: -1 dB' for an insertion "
    "loss."
)
_MISMATCHED_PART = (
    "An impedance from a forward sweep keeps the mismatch of analyser port 2, and is off by about "
    "as much as that port reflects. To remove it, calibrate by one-path and use "
    "'procedure: {kind: two-port, symmetric: true}'."
)


@dataclass(frozen=True)
class Specification:
    steps: Steps
    limits: Sequence[Limit]
    metrics: Sequence[Metric]
    plots: Sequence[Plot]
    #: The codes of the findings that do not fail a device; None unless the run is strict.
    accepted: Collection[str] | None
    #: Doubts about these settings, which both `check` and every result state.
    cautions: Sequence[Finding]


def build_specification(
    document: Document, keys: Requirements, inputs: Inputs, blank: Network, *, z0_known: bool = True
) -> Specification:
    """Return the specification for results with the grid, ports and references of `blank`.

    Its entries that are NaN throughout are those that will not be measured.
    """
    f, line = blank.f, keys.line.build() if keys.line else None
    steps = prepare_steps(keys.process, inputs, blank, line, document)
    z0_known |= any(isinstance(step, Renormalize) for step in keys.process)
    limits = _limits(document, keys.limits, inputs, steps.trial, line, z0_known=z0_known)
    metrics = _metrics(document, keys.metrics, limits, steps.trial)
    plots = _plots(document, keys.plots, steps.trial)
    cautions = [] if keys.active else _sign_cautions(limits, metrics)
    cautions += _gate_cautions(limits, metrics, steps.trial)
    if lacks_reverse(blank) and any(x.fixture for x in (*keys.limits, *keys.metrics, *keys.plots)):
        cautions.append(Finding("partial-correction", _MISMATCHED_PART))
    if isinstance(line, Waveguide) and (above := f > 2 * line.cutoff).any():
        second = format_quantity(2 * line.cutoff, "frequency", 4)
        text = f"Above {second}, {line} carries a second mode, which no model here includes."
        cautions.append(Finding("second-mode", text, bands(f, above)))
    accepted = keys.accept if keys.strict else None
    return Specification(steps, limits, metrics, plots, accepted, cautions)


def column_names(limits: Sequence[Limit], metrics: Sequence[Metric] = ()) -> list[str]:
    """Return the names that are taken in the run's tables."""
    margins = [f"{limit.name} margin" for limit in limits]
    return [*summary_headings(limits), *margins, *(x for y in metrics for x in metric_headings(y))]


def _limits(
    document: Document,
    specs: Sequence[LimitSpec],
    inputs: Inputs,
    trial: Processed,
    line: Line | None,
    *,
    z0_known: bool,
) -> list[Limit]:
    """Return the limits, having made sure that each can be judged on a result like the trial."""
    found, blank = [], trial.network
    for index, spec in enumerate(specs):
        arguments = spec.arguments()
        if spec.reference is not None:
            with document.blaming("limits", index, "reference"):
                network = formats.read(inputs.path(spec.reference))
            if has_zeros_for_reverse(network):
                network = without_reverse(network)
            if isinstance(line, Waveguide) and network.ports == blank.ports:
                network = network.replace(z0=blank.z0[0])  # there the ohms are only a label
            arguments["reference"] = network.replace(name=spec.reference)
        with document.blaming("limits", index):
            found.append(limit := Limit(**arguments))
            validate_limits([limit], blank.f, ports_of(blank))
            _refuse_absent(limit.of, trial)
        with document.blaming("limits", index, "reference"):
            if z0_known and limit.reference and not same_impedances(blank, limit.reference):
                raise InputError(
                    f"{spec.reference} is referred to {_ohms(limit.reference)}, and the result to "
                    f"{_ohms(blank)}; the reference is not processed, so renormalise its file"
                )
    return found


def _ohms(network: Network) -> str:
    ohms = [f"{z:g}" for z in network.z0[0].real]
    return f"{joined(ohms if len(set(ohms)) > 1 else ohms[:1])} ohm"


def _metrics(
    document: Document,
    specs: Sequence[MetricSpec],
    limits: Sequence[Limit],
    trial: Processed,
) -> list[Metric]:
    """Return the metrics, each under a name that no column of the run's tables has."""
    found: list[Metric] = []
    f = trial.network.f
    taken = column_names(limits)
    for index, spec in enumerate(specs):
        with document.blaming("metrics", index):
            validate_metrics([metric := spec.build()], f, ports_of(trial.network))
            _refuse_absent(metric.of, trial)
        # A passband lies between its edges, so the ends that a gate spoils have no say in it.
        trusted = f[~trial.seen_by(metric.of).flagged]
        if metric.take in OF_EDGES and metric.band is None and 3 <= trusted.size < f.size:
            metric = replace(metric, band=(trusted[0], trusted[-1]))
        with document.blaming("metrics", index, "name"):
            if any(metric.name == other.name for other in found):
                raise InputError(f"two metrics are named '{metric.name}'; rename one")
            if clash := next((x for x in metric_headings(metric) if x in taken), None):
                raise InputError(f"the results have another column '{clash}'; rename the metric")
        taken += metric_headings(metric)
        found.append(metric)
    return found


def _plots(document: Document, specs: Sequence[PlotSpec], trial: Processed) -> list[Plot]:
    for index, spec in enumerate(specs):
        with document.blaming("plots", index):
            validate_plots([spec.build()], trial.network.f, ports_of(trial.network))
            _refuse_absent(spec.build().of, trial)
    return [spec.build() for spec in specs]


def _sign_cautions(limits: Sequence[Limit], metrics: Sequence[Metric]) -> list[Finding]:
    """Doubt the bounds in dB that every passive device passes, or that none can."""
    levels: list[Limit | Metric] = [x for x in limits if x.reference is None]
    levels += [x for x in metrics if x.take in (None, "min", "max", "mean")]
    found = []
    for each in levels:
        if each.quantity != "db":
            continue
        which = f"the {type(each).__name__.lower()} '{each.name}', {each.requirement}. {_SIGNS}"
        if each.lower is not None and np.max(each.lower) > 0:
            text = f"No passive device can pass {which} For an amplifier, set 'active: true'."
            found.append(Finding("limit-never-passes", text))
        elif each.lower is None and each.upper is not None and np.min(each.upper) > 0:
            found.append(Finding("limit-always-passes", f"Every passive device passes {which}"))
    for metric in metrics:
        if metric.quantity == "db" and metric.level is not None and metric.level > 0:
            text = (
                f"No passive device reaches the level of the metric '{metric.name}'. A loss is "
                f"negative here: write 'level: {-metric.level:g} dB'."
            )
            found.append(Finding("metric-missing", text))
    return found


def _gate_cautions(
    limits: Sequence[Limit], metrics: Sequence[Metric], trial: Processed
) -> list[Finding]:
    """Tell beforehand of bounds that reach into the ends that a gate spoils."""
    rules: list[tuple[Limit | Metric, Band | None]] = [(x, x.band) for x in limits]
    fitted = (*OF_A_RESONANCE, "distance")  # these pass over flagged points
    rules += [(x, x.frequencies) for x in metrics if x.bounded and x.take not in fitted]
    f, found = trial.network.f, []
    for rule, band in rules:
        spoiled = trial.seen_by(rule.of).flagged
        if spoiled.any() and Samples.within(f, band).touch(spoiled).any():
            text = (
                f"The {type(rule).__name__.lower()} '{rule.name}' cannot pass, since the gate "
                f"leaves only {describe_bands(f, ~spoiled)}. Keep its 'band' or 'at' within that, "
                "or widen the sweep."
            )
            found.append(Finding("limit-never-passes", text, bands(f, spoiled)))
    return found


def _refuse_absent(subject: Subject, trial: Processed) -> None:
    for name in (subject.parameter, subject.against):
        refuse_single_ended(name, ports_of(trial.network))
    if (unmeasured(trial.network) & trial.read_by(subject)).any():
        raise InputError(f"there is no {subject.title}: {name_unmeasured(trial.network)}")
